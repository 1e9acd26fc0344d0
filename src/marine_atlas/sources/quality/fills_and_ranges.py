"""Quality control of single values, on the way from stored numbers to canonical units."""

import json
from dataclasses import astuple, dataclass
from functools import lru_cache

import numpy as np
import xarray as xr

from marine_atlas.arrays import Array, Floats
from marine_atlas.samples import PERIODS, WIND_ROLES
from marine_atlas.sources.describe.conventions import Conversion
from marine_atlas.sources.packing import Packing
from marine_atlas.sources.roles import Role
from marine_atlas.transposing import Table

# A rejected sample keeps its reason, as one of these marks, until the files are merged.
FILL = np.float32(np.inf)
IMPOSSIBLE = np.float32(-np.inf)

_SENTINELS = np.array([1, 9, 9.99, 32767, 32768, 65535, 99, 99.9, 99.99, 999, 999.9, 999.99, 9999])
_SENTINELS = np.concatenate([_SENTINELS, [9999.9, 99999, 999999]]).astype(np.float32)
_HUGE = 1e19
_DIRECTION_MARKS = -_SENTINELS[_SENTINELS < 100]
_NEIGHBOURING_DEGREES = 15
_HEAP = 5
# 999 cm/s would pass as a current, yet is faster than any tidal race.
_FASTEST_RACE = 9.0
# Likewise 99 knots or miles an hour, as a wind.
_HURRICANE = 33.0
# Packing can put a zero slightly below itself.
_SLACK = 1e-3
_UNPACKED = Packing.of(xr.Variable((), 0.0))


@dataclass(frozen=True)
class ValueCheck:
    """`fill_values` are the recipe's, beside those that the file declares."""

    role: Role
    packing: Packing = _UNPACKED
    conversion: Conversion = Conversion()  # noqa: RUF009  (it is a tuple)
    fill_values: tuple[float, ...] = ()

    def coding(self, stored: np.dtype[np.generic], dtype: type) -> str:
        """All that says what 16-bit numbers stand for, as text for `table_of`."""
        role, types = self.role, [np.dtype(own).str[1:] for own in (stored, dtype)]
        limits, packing = (role.name, "", role.units, role.low, role.high), astuple(self.packing)
        return json.dumps(
            [limits, packing, self.conversion, self.fill_values, types], default=float
        )

    def __call__(self, stored: Array, dtype: type = np.float32) -> Floats:
        given, (factor, turn, inverted) = self.packing.unpack(stored), self.conversion
        with np.errstate(divide="ignore", over="ignore"):
            scaled = given if factor == 1 else np.multiply(given, factor, dtype=np.float64)
            if inverted:
                scaled = np.where(scaled == 0, np.nan, 1 / scaled)
            values: Floats = scaled.astype(dtype, copy=False)
        rejected, reasons = self._rejections(given, stored, values)
        role = self.role
        if role.is_direction:
            values = wrapped(values + np.float32(turn))
        elif role.name.rpartition("_")[2] in PERIODS:
            # Models write a period of zero for a flat calm.
            values[values <= _SLACK] = np.nan
        elif role.low == 0:
            np.maximum(values, 0, out=values)
        values[rejected] = reasons
        return values

    def _rejections(
        self, given: Floats, stored: Array, values: Floats
    ) -> tuple[tuple[Array, ...], Floats]:
        role = self.role
        suspect = (values < role.low - _SLACK) | (values > role.high)
        low, high = self.packing.valid
        # WAVEWATCH III long stated an upper limit for its spectra that storms pass.
        if (low > -np.inf or high < np.inf) and role.name != "spectrum":
            slack = _SLACK * abs(self.packing.scale)
            suspect |= (given < low - slack) | (given > high + slack)
        if role.units == "m s-1" and self.conversion.factor < 0.1:
            fast = np.abs(values) > _FASTEST_RACE
            suspect[fast] |= _is_sentinel(given[fast])
        elif role.name in WIND_ROLES and not role.is_direction:
            fast = np.abs(values) > _HURRICANE
            suspect[fast] |= _is_sentinel(given[fast])
        if self.fill_values:
            suspect |= self._is_listed(given, stored)
        if not suspect.any():
            return np.nonzero(suspect[:0]), np.empty(0, np.float32)
        at = np.nonzero(suspect)
        fill = _is_sentinel(given[at]) | _is_sentinel(stored[at])
        return at, np.where(fill | self._is_listed(given[at], stored[at]), FILL, IMPOSSIBLE)

    def _is_listed(self, given: Floats, stored: Array) -> Array:
        listed = np.zeros(given.shape, bool)
        for value in self.fill_values:
            listed |= np.isclose(given, value, rtol=1e-6, atol=0) | (stored == value)
        return listed


def direction_fills(degrees: Floats) -> tuple[float, ...]:
    """The usual negative marks that stand apart from these directions.

    Among directions that run from -180 to 180, a mark must be far commoner than its neighbours.
    """
    if not np.any(degrees < 0):
        return ()
    known = degrees[np.abs(degrees) <= 360].astype(np.float32)
    values, counts = np.unique(known, return_counts=True)
    is_mark = np.isin(values, _DIRECTION_MARKS)
    real, usual = values[~is_mark], counts[~is_mark]
    found = []
    for mark, count in zip(values[is_mark], counts[is_mark], strict=True):
        beside = usual[np.abs(real - mark) <= _NEIGHBOURING_DEGREES].max(initial=0)
        is_heaped = count >= _HEAP * max(beside, 1)
        is_apart = not np.any(real < 0) and (not beside or real.max() > 180)
        # A current along one line has only its two directions.
        if (is_heaped or is_apart) and not np.array_equal(real, [mark + 180]):
            found.append(round(float(mark), 2))
    return tuple(found)


def in_range(values: Floats, role: Role) -> Floats:
    """Checks values that were computed, and so are in canonical units. They keep their marks."""
    return np.where(values == IMPOSSIBLE, IMPOSSIBLE, ValueCheck(role)(values))


def worst_mark(values: Floats) -> Floats:
    """Along the last axis, and 0 where no value has one."""
    filled = np.where((values == FILL).any(-1), FILL, np.float32(0))
    return np.where((values == IMPOSSIBLE).any(-1), IMPOSSIBLE, filled)


def unmarked(values: Floats) -> Floats:
    return np.where(np.isinf(values), np.nan, values)


def known_depths(depths: Floats) -> Floats:
    """NaN for a mark, and for the usual fill values that a depth's range lets through."""
    return np.where(np.isin(depths, (-999, -9999, 9999)), np.nan, unmarked(depths))


def wrapped(degrees: Floats) -> Floats:
    """From 0 up to 360, in place."""
    beyond = (degrees < 0) | (degrees >= 360)
    with np.errstate(invalid="ignore"):
        # Twice, since a hair under zero first rounds to 360.
        degrees[beyond] = degrees[beyond] % np.float32(360) % np.float32(360)
    return degrees


@lru_cache(maxsize=16)
def table_of(coding: str) -> Table:
    role, packing, conversion, fills, (stored, dtype) = json.loads(coding)
    check = ValueCheck(Role(*role), Packing(*packing), Conversion(*conversion), fills)
    values, factor = (
        check(np.arange(2**16, dtype=np.uint16).view(stored), dtype),
        check.conversion.factor,
    )
    read_as = "u2" if check.packing.unsigned else stored
    return Table.of(values, read_as, check.packing.scale * factor, check.packing.offset * factor)


def _is_sentinel(values: Array) -> Array:
    size = np.abs(values.astype(np.float64))
    is_huge = size >= _HUGE
    found: Array = is_huge | np.isin(np.where(is_huge, 0, size).astype(np.float32), _SENTINELS)
    return found
