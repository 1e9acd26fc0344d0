"""Turns maps into series, and stored numbers into values, in blocks that stay in cache."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from marine_atlas.arrays import Array, Floats, Integers
from marine_atlas.compiling import compiled, lanes
from marine_atlas.compiling.lanes import LANES

# Rows a power of two apart would crowd one another out of the cache.
_BLOCK_STEPS = 544
_WORTH_COMPILING, _WORTH_A_CALL = 1_000_000, 10_000
_NO_LINE = 0, 0, np.ones(2, np.float32)


@dataclass(frozen=True)
class Table:
    """What each 16-bit number stands for, by its bits read as unsigned.

    Most are faster worked out than looked up: so many from the first, in its `line`, stand for
    (number + shift) / divisor, with those two in `terms`.
    """

    values: Floats
    line: tuple[int, int]
    terms: Floats

    @classmethod
    def of(cls, values: Floats, stored: str, scale: float, offset: float) -> Self:
        """Its line is the longest run of `stored` numbers for which that gives the same bits."""
        numbers = np.arange(np.iinfo(stored).min, np.iinfo(stored).max + 1)
        given, tables = values[numbers], []
        # Single precision is the faster, and is enough for a scale such as 0.01.
        for dtype in (np.float32, np.float64):
            with np.errstate(all="ignore"):
                terms = (np.array([offset, 1]) / (scale or 1e-30)).astype(dtype)
                worked = ((numbers.astype(dtype) + terms[0]) / terms[1]).astype(values.dtype)
            is_on = np.isfinite(given) & (worked == given)
            is_on &= np.signbit(worked) == np.signbit(given)
            breaks = np.flatnonzero(np.r_[True, ~is_on, True]) - 1
            at = np.diff(breaks).argmax()
            line = int(numbers[0] + breaks[at] + 1), int(breaks[at + 1] - breaks[at] - 1)
            tables.append(cls(values, line, terms))
        return max(tables, key=lambda table: table.line[1])

    def __getitem__(self, numbers: Integers) -> Floats:
        return self.values[numbers]


def into_series(
    stored: Array, table: Table | None, series: Array, corner: tuple[int, int, int]
) -> bool:
    """(time, row, column) into (row, column, time) at `corner`, through `table` if there is one.

    Returns whether any value may be infinite, which here costs next to nothing to see.
    """
    steps, rows, columns = stored.shape
    at = tuple(slice(own, own + n) for own, n in zip(corner, (rows, columns, steps), strict=True))
    is_single = series.dtype == (stored if table is None else table.values).dtype == np.float32
    is_large = series.size > _WORTH_COMPILING and stored.size > _WORTH_A_CALL
    if not (is_single and is_large and series.flags.c_contiguous):
        series[at] = (stored if table is None else table[stored]).transpose(1, 2, 0)
        return True
    cells = np.arange(math.prod(series.shape[:2])).reshape(series.shape[:2])[at[:2]].ravel()
    starts = cells * series.shape[2] + corner[2]
    values, line = (None, _NO_LINE) if table is None else (table.values, (*table.line, table.terms))
    if abs(stored.strides[0]) == stored.itemsize:
        numbers = np.require(stored.transpose(1, 2, 0), None, ["C", "W"]).reshape(-1, steps)
        return _look_up(numbers, values, line, series, starts, 0)
    maps = np.require(stored, None, ["C", "W"]).reshape(steps, -1)
    if min(maps.shape) < LANES:
        return _look_up(maps.T.copy(), values, line, series, starts, 0)
    room = lanes.aligned((LANES, min(steps, _BLOCK_STEPS)), maps.dtype, np.empty)
    return _turn_and_look_up(maps, room, values, line, series, starts)


def turned(maps: Array, first: int, count: int) -> Array:
    """(time, cell) to (cell, time), for `count` cells from the `first`."""
    if min(len(maps), count) < LANES:
        return maps[:, first : first + count].T.copy()
    series = lanes.aligned((count, len(maps)), maps.dtype, np.empty)
    _turn(np.require(maps, None, ["C", "W"]), first, series)
    return np.asarray(series)


@compiled
def _turn(maps: Array, first: int, series: Array) -> None:
    """A last square that would be cut short overlaps the one before it."""
    (cells, steps), width = series.shape, maps.shape[1]
    # Narrow maps are soon crossed, and then the next block of steps is what comes next.
    ahead = 4 * LANES if width > 16 * LANES else len(maps) * width
    for strip in range(0, steps, _BLOCK_STEPS):
        for cell in range(0, cells, LANES):
            cell = min(cell, cells - LANES)
            for step in range(strip, min(strip + _BLOCK_STEPS, steps), LANES):
                step = min(step, steps - LANES)
                at = step * width + first + cell
                for row in range(LANES):
                    lanes.prefetch(maps, at + row * width + ahead)
                lanes.turn(maps, at, width, series, cell * steps + step, steps)


@compiled
def _turn_and_look_up(
    maps: Array,
    room: Array,
    table: Floats | None,
    line: tuple[Any, ...],
    series: Floats,
    starts: Integers,
) -> bool:
    """A block at a time, in `room`. A last one that would be cut short overlaps the one before."""
    (cells, steps), is_infinite = room.shape, False
    for step in range(0, len(maps), steps):
        step = min(step, len(maps) - steps)
        for cell in range(0, starts.size, cells):
            first = min(cell, starts.size - cells)
            _turn(maps[step : step + steps], first, room)
            is_infinite |= _look_up(
                room[cell - first :], table, line, series, starts[cell : first + cells], step
            )
    return is_infinite


@compiled
def _look_up(
    numbers: Array,
    table: Floats | None,
    line: tuple[Any, ...],
    series: Floats,
    starts: Integers,
    later: int,
) -> bool:
    first, count, terms = line
    shift, divisor = terms[0], terms[1]
    steps, is_infinite = numbers.shape[1], lanes.filled(False)
    for cell in range(starts.size):
        own, start = numbers[cell], starts[cell] + later
        following = starts[min(cell + 1, starts.size - 1)] + later
        for step in range(0, steps, LANES):
            some = lanes.load_some(own, step, steps, own[0])
            lanes.prefetch(series, following + step)
            if table is not None:
                along = lanes.cast(some - first, np.int32)
                if not lanes.bits(along >= count):
                    worked = (lanes.cast(along + first, terms.dtype) + shift) / divisor
                    lanes.store_some(
                        series, start + step, start + steps, lanes.cast(worked, np.float32)
                    )
                    continue
            values = lanes.gather(table, some)
            is_infinite |= abs(values) == np.inf
            lanes.store_some(series, start + step, start + steps, values)
    return bool(lanes.bits(is_infinite))
