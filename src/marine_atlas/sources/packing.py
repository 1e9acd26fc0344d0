"""Stored numbers to the values they stand for, by the CF rules."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from marine_atlas.arrays import Array, Floats
from marine_atlas.sources.variable import Variable

PACKING_ATTRIBUTES = (
    *("scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned"),
    *("valid_min", "valid_max", "valid_range"),
)

SAMPLE_VALUES = 2_000_000

# What the NetCDF library leaves where nothing was written, and xarray for no time.
_UNWRITTEN = {"i2": -32767, "i4": -2147483647, "i8": -(2**63), "f4": 9.969209968386869e36}


@dataclass(frozen=True)
class Packing:
    scale: float
    offset: float
    fills: tuple[float, ...]
    unsigned: bool
    valid: tuple[float, float]

    @classmethod
    def of(cls, variable: Variable) -> Self:
        attrs = variable.attrs
        scale = as_typed(attrs.get("scale_factor", 1))
        offset = as_typed(attrs.get("add_offset", 0))
        fills = [v for key in ("_FillValue", "missing_value") for v in _numbers(attrs.get(key))]
        if not fills and (unwritten := _UNWRITTEN.get(variable.dtype.str[1:])):
            fills = [unwritten]
        fills += _numbers(variable.encoding.get("absent"))
        unsigned = str(attrs.get("_Unsigned")).lower() == "true" and variable.dtype.kind == "i"
        valid = (-np.inf, np.inf) if unsigned else _valid_range(variable, scale, offset)
        return cls(scale, offset, tuple(fill for fill in fills if fill == fill), unsigned, valid)

    def unpack(self, stored: Array) -> Floats:
        """NaN for a declared fill value."""
        plain = stored.dtype.kind == "f" and (self.scale, self.offset) == (1, 0)
        numbers = stored.view(stored.dtype.str.replace("i", "u")) if self.unsigned else stored
        values = np.array(numbers, stored.dtype.newbyteorder("=") if plain else np.float64)
        if not plain:
            values *= self.scale
            values += self.offset
        with np.errstate(over="ignore"):
            for fill in self.fills:
                values[stored == fill] = np.nan
        return values


def unpacked(variable: Variable, at: Mapping[str, Any] | None = None) -> Floats:
    """A variable, or the part that `at` selects, as float64."""
    stored = variable.isel(at or {}, missing_dims="ignore").values
    return Packing.of(variable).unpack(stored).astype(np.float64, copy=False)


def sample_of(variable: Variable) -> Floats:
    """All of a small variable. Of a large one, a corner, cut first along its first dimensions."""
    at, room = {}, SAMPLE_VALUES
    for dim, size in reversed(list(variable.sizes.items())):
        at[str(dim)], room = slice(0, max(room, 1)), room // max(size, 1)
    return unpacked(variable, at)


def unpacked_attributes(variable: Variable) -> dict[Any, Any]:
    return {key: value for key, value in variable.attrs.items() if key not in PACKING_ATTRIBUTES}


def as_typed(value: Any) -> float:
    """A float32 0.01 is 0.00999999978. Its writer meant 0.01, and bin edges can tell."""
    number = float(np.ravel(value)[0])
    short = float(f"{number:.6g}")
    return short if np.float32(short) == np.float64(number) else number


def _numbers(value: Any) -> list[float]:
    try:
        return [] if value is None else [float(item) for item in np.ravel(value)]
    except ValueError:
        return []


def _valid_range(variable: Variable, scale: float, offset: float) -> tuple[float, float]:
    attrs = variable.attrs
    ends = np.ravel(attrs.get("valid_range", ())).tolist()
    if len(ends) != 2:
        ends = [np.ravel(attrs.get(key, np.nan)).tolist()[0] for key in ("valid_min", "valid_max")]
    # CF gives the range in stored numbers. A float beside integer data must mean real values.
    low, high = (
        (end if isinstance(end, float) and variable.dtype.kind != "f" else end * scale + offset)
        if isinstance(end, int | float)
        else np.nan
        for end in ends
    )
    if scale < 0:
        low, high = high, low
    return float(np.fmax(low, -np.inf)), float(np.fmin(high, np.inf))
