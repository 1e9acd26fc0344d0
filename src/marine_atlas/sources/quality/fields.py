"""The one way to read samples: unpacked, converted, checked and flagged."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import xarray as xr

from marine_atlas.arrays import Array, Floats
from marine_atlas.recipe.source import SourceSpec
from marine_atlas.samples import COMPANIONS
from marine_atlas.sources.describe.companions import companion_conversion
from marine_atlas.sources.describe.conventions import conversion_for
from marine_atlas.sources.lazy import attribute, chunks_of
from marine_atlas.sources.packing import Packing
from marine_atlas.sources.producers.producer import Producer
from marine_atlas.sources.quality.fills_and_ranges import FILL, ValueCheck, table_of
from marine_atlas.sources.quality.flags import Flag, FlagRules
from marine_atlas.sources.roles import MASKS, STATIC, Role
from marine_atlas.sources.variable import Variable

Dims = tuple[str | None, ...]
# A slice for each of the first few of some Dims. The rest are read whole.
Region = tuple[slice, ...]

# Set on a variable that was made from fields, and so needs no second check.
CHECKED = "checked"

_WORTH_A_TABLE = 2**17


@dataclass(frozen=True)
class Plain:
    """All that reading takes, where a role is one stored variable along `dims`, with no flags."""

    dims: tuple[str, ...]
    axes: Dims
    check: ValueCheck


@dataclass(frozen=True)
class Stored:
    """How a role lies in a file, by (time, row, column).

    `weight` is how many values stand behind each one that is read, and `chunk_bytes` is what the
    smallest read holds. `fills` are marks that were found among its values. `chunk_key` is the
    folder of its chunks in a store, and their names as a format of the three indices.
    """

    name: str
    units: str
    chunks: tuple[int, int, int]
    weight: int
    chunk_bytes: int
    fills: tuple[float, ...] = ()
    chunk_key: tuple[str, str] | None = None
    plain: Plain | None = None


@dataclass(frozen=True)
class Field:
    """A variable, read in the order of `dims`, with a mark in place of each rejected sample.

    Reductions get fields and never bare variables, so quality control always comes first. One may
    widen `dtype`, so that its result is rounded only once, or `collapse` the last of the `dims`.
    """

    name: str
    variable: Variable
    dims: Dims
    check: ValueCheck | None
    flags: tuple[Flag, ...]
    inputs: tuple[str, ...]
    dtype: type = np.float32
    collapse: Callable[[Floats, Region], Floats] | None = None

    def numbers(self, region: Region) -> Array:
        """As they are stored."""
        return arranged(self.variable, self.dims, region)

    def read(self, region: Region = ()) -> Floats:
        values, coding = self.read_coded(region)
        return table_of(coding)[values] if coding else values

    def read_coded(self, region: Region, however_few: bool = False) -> tuple[Array, str]:
        """As `read`, with ""; or else 16-bit numbers, and the coding that gives their values."""
        stored = self.numbers(region)
        is_short = stored.dtype.kind in "iu" and stored.itemsize == 2
        if self.check is None:
            values: Floats = stored.astype(self.dtype)
        elif not (is_short and (however_few or stored.size > _WORTH_A_TABLE)):
            values = self.check(stored, self.dtype)
        else:
            coding = self.check.coding(stored.dtype, self.dtype)
            bits = stored.astype(stored.dtype.newbyteorder("="), copy=False).view(np.uint16)
            if not self.flags and not self.collapse:
                return bits, coding
            values = table_of(coding)[bits]
        for flag in self.flags:
            is_bad = flag.is_bad(unpacked_as(flag.variable, self.dims, region))
            values[is_bad & ~np.isnan(values)] = FILL
        return self.collapse(values, region) if self.collapse else values, ""

    def without(self, fills: tuple[float, ...]) -> Self:
        if not (fills and self.check):
            return self
        return replace(self, check=replace(self.check, fill_values=self.check.fill_values + fills))

    def stored(self, copies: int = 1) -> Stored:
        """`copies` is how many such fields are held at once."""
        variable, chunks = self.variable, chunks_of(self.variable)
        steps, rows, columns = (chunks.get(dim or "", 1) for dim in self.dims[:3])
        weight = copies * math.prod(variable.sizes.get(dim, 1) for dim in self.dims[3:])
        # Unchunked data can be read in any pieces.
        values = math.prod((variable.encoding.get("preferred_chunks") or {}).values())
        # A chunk that is only part of a spectrum or a profile is read with the rest.
        values = max(values, steps * rows * columns * weight if values > 1 and weight > 1 else 0)
        return Stored(
            self.name,
            attribute(variable, "units"),
            (steps, rows, columns),
            weight,
            values * int(variable.dtype.itemsize),
            chunk_key=self._chunk_key(),
        )

    def _chunk_key(self) -> tuple[str, str] | None:
        """None unless the variable is a whole array of its own store."""
        variable, axes = self.variable, self.dims[:3]
        if "lent" in variable.encoding or not (origin := variable.encoding.get("chunk_key")):
            return None
        folder, pattern, sizes = origin
        if any(size != (variable.sizes.get(d, 1) if d in axes else 1) for d, size in sizes.items()):
            return None
        return folder, pattern.format(*(f"{{{axes.index(d)}}}" if d in axes else 0 for d in sizes))


@dataclass(frozen=True)
class QualityControl:
    """Makes the fields of one dataset."""

    dataset: xr.Dataset
    spec: SourceSpec
    producer: Producer

    @property
    def flag_rules(self) -> FlagRules:
        spec, producer = self.spec, self.producer
        names = producer.names(spec.kind, "flag")
        return FlagRules(spec.variables.get("flag"), spec.good_flags, names, producer.good_flags)

    def field(self, name: str, role: Role, dims: Dims, peers: Sequence[str] = ()) -> Field:
        """The flags of `peers` bear on it too."""
        variable, check = self.dataset.variables[name], None
        if CHECKED in variable.attrs:
            pass
        elif role.units == "1" and role.name != "ice":
            check = ValueCheck(role, Packing.of(variable))
        else:
            convert = companion_conversion if role.name in COMPANIONS else conversion_for
            conversion = convert(self.dataset, name, role, self.spec, self.producer)
            check = ValueCheck(role, Packing.of(variable), conversion, self.spec.fill_values)
        is_sample = role.name not in (*MASKS, *STATIC)
        flags = tuple(self.flag_rules.flags(self.dataset, name, peers)) if is_sample else ()
        read = {name: variable} | {flag.name: flag.variable for flag in flags}
        inputs = (*read, *(key for own in read.values() for key in own.encoding.get("inputs", ())))
        return Field(name, squeezed(variable, dims), dims, check, flags, inputs)


def arranged(variable: Variable, dims: Dims, region: Region) -> Array:
    """Its stored numbers in the order of `dims`, with size 1 where it lacks one."""
    at = {dim: part for dim, part in zip(dims, region, strict=False) if dim}
    variable = squeezed(variable, dims).isel(at, missing_dims="ignore")
    order = [variable.get_axis_num(dim) for dim in dims if dim in variable.dims]
    absent = [axis for axis, dim in enumerate(dims) if dim not in variable.dims]
    return np.expand_dims(variable.values.transpose(order), tuple(absent))


def unpacked_as(variable: Variable, dims: Dims, region: Region) -> Floats:
    """As `arranged`, in float64. It is for flags and heights, and never for samples."""
    values = Packing.of(variable).unpack(arranged(variable, dims, region))
    return values.astype(np.float64, copy=False)


def squeezed(variable: Variable, dims: Dims) -> Variable:
    single = {dim: 0 for dim, size in variable.sizes.items() if size == 1 and dim not in dims}
    return variable.isel(single) if single else variable
