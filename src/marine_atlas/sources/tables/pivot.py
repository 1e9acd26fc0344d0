"""Rows laid out by time, and by station and level where a table has several."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from marine_atlas.arrays import Floats, Integers, Times
from marine_atlas.errors import InputError
from marine_atlas.sources.files.listing import Roster, Station
from marine_atlas.sources.lazy import Slices, lazy_variable
from marine_atlas.sources.tables.stations import Rows
from marine_atlas.sources.variable import Variable

_MOST_SLOTS = 100_000_000
_NO_ROW = -1


@dataclass(frozen=True)
class Level:
    """The dimension, the column that it comes from, and each row's value of it."""

    dim: str
    name: str
    values: Floats


@dataclass(frozen=True)
class Record:
    """`flat` runs along all of a table's rows, and the other arrays along those that are `kept`.

    The variables in `per_time` are the same at every level.
    """

    name: str
    flat: xr.Dataset
    kept: Integers
    rows: Rows
    stations: dict[Station, Integers]
    level: Level | None
    per_time: list[str]

    @cached_property
    def _slots(self) -> tuple[Times, Floats, Integers]:
        """The times, the levels, and the row at each (time, station, level)."""
        own = np.concatenate([*self.stations.values()])
        station = np.repeat(range(len(self.stations)), [*map(len, self.stations.values())])
        if self.level is None and len(self.stations) == 1:
            return self.rows.times[own], np.zeros(1), self.kept[own].reshape(-1, 1, 1)
        heights = self.level.values[own] if self.level else np.zeros(own.size)
        is_known = ~np.isnan(heights)
        own, station, heights = own[is_known], station[is_known], heights[is_known]
        levels, level = np.unique(heights, return_inverse=True)
        keys = pd.DataFrame({"time": self.rows.times[own], "station": station, "level": level})
        # A repeat gets a step of its own, so that merging sees it and counts any conflict.
        turn = keys.groupby([*keys.columns]).cumcount().to_numpy()
        stamps = self.rows.times[own].astype("M8[ms]").astype(np.int64)
        _, first, step = np.unique(
            np.column_stack([stamps, turn]), axis=0, return_index=True, return_inverse=True
        )
        shape = (first.size, len(self.stations), levels.size)
        if np.prod(shape, dtype=float) > _MOST_SLOTS:
            raise InputError(
                f"{self.name} has {shape[0]:,} times at {shape[1] * shape[2]:,} places, which is "
                f'too many for a table. Pick one: station = "{next(iter(self.stations)).name}".'
            )
        slots = np.full(shape, _NO_ROW, np.int32)
        slots[step.ravel(), station, level] = self.kept[own]
        return self.rows.times[own][first], levels, slots

    def dataset(self, roster: Roster | None = None) -> xr.Dataset:
        """`roster` puts its stations among those of the source's other tables."""
        if not self.stations:
            return self._track()
        times, levels, slots = self._slots
        stations = list(roster.stations if roster else self.stations)
        cells = np.full(len(stations), _NO_ROW)
        cells[list(roster.cells) if roster else slice(None)] = range(len(self.stations))
        is_one_point = len(stations) == 1 and self.rows.is_geographic
        sizes = {"step": times.size} | ({} if is_one_point else {"station": len(stations)})
        level = self.level
        found: dict[str, Variable] = {}
        for key, variable in self.flat.variables.items():
            if level and key == level.name:
                found[level.dim] = xr.Variable(level.dim, levels, variable.attrs)
            elif key == "_line":
                found["_line"] = xr.Variable("step", variable.values[slots.max(axis=(1, 2))])
            elif "step" in variable.dims or (variable.ndim == 0 and not is_one_point):
                by_level = {level.dim: levels.size} if level and key not in self.per_time else {}
                found[str(key)] = _gathered(variable, slots, cells, sizes | by_level)
            else:
                found[str(key)] = variable
        found["time"] = xr.Variable("step", times, {"in_utc": 1})
        found |= _places(stations, self.rows.is_geographic, is_one_point)
        return xr.Dataset(found, attrs={**self.flat.attrs, "_stations": tuple(self.stations)})

    def _track(self) -> xr.Dataset:
        """The rows as they stand, each with its own position."""
        rows, names = self.rows, ("lon", "lat") if self.rows.is_geographic else ("x", "y")
        places = {name: ("step", own) for name, own in zip(names, (rows.x, rows.y), strict=True)}
        time = xr.Variable("step", rows.times, {"in_utc": 1})
        return self.flat.isel(step=self.kept).assign({**places, "time": time})


def _gathered(
    variable: Variable, slots: Integers, cells: Integers, sizes: dict[str, int]
) -> Variable:
    level = next((dim for dim in sizes if dim not in {"step", "station"}), None)
    inner = {str(dim): size for dim, size in variable.sizes.items() if dim != "step"}

    def read(at: Slices) -> Floats:
        own = cells[at.get("station", slice(None))]
        rows = np.where(own[:, None] == _NO_ROW, _NO_ROW, slots[at["step"]][:, own])
        rows = rows[..., at[level]] if level else rows.max(axis=-1)
        rows = rows if "station" in sizes else rows[:, 0]
        if not variable.ndim:
            return np.where(rows == _NO_ROW, np.nan, variable.values)
        values = np.asarray(
            variable.values[(slice(None), *(at[dim] for dim in inner))][rows], float
        )
        values[rows == _NO_ROW] = np.nan
        return values

    chunks = {"step": sizes["step"], **inner} | ({"station": 1} if "station" in sizes else {})
    return lazy_variable(sizes | inner, read, variable.attrs, chunks=chunks)


def _places(stations: list[Station], is_geographic: bool, is_one: bool) -> dict[str, Variable]:
    def along(values: list[float] | list[str], **attrs: str) -> Variable:
        return (
            xr.Variable((), values[0], attrs) if is_one else xr.Variable("station", values, attrs)
        )

    found = {}
    if any(station.name for station in stations):
        found["station_name"] = along([own.name for own in stations], cf_role="timeseries_id")
    if any(np.isfinite(station.x) for station in stations):
        x, y = ("lon", "lat") if is_geographic else ("x", "y")
        found |= {x: along([own.x for own in stations]), y: along([own.y for own in stations])}
    return found
