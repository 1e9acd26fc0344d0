"""Counting samples into bins, with lower < value <= upper and both outer bins open."""

import math
from typing import Any

import numpy as np

from marine_atlas.arrays import Floats, Integers, ratio
from marine_atlas.compiling import compiled, lanes
from marine_atlas.compiling.lanes import LANES, Lanes
from marine_atlas.science.groupings import Grouping
from marine_atlas.science.sampling import Sampling

# A few float32 steps: a value that stands for an edge, such as 150 x 0.01, is on that edge.
EDGE_SLACK = 1 + 3e-7

_SLICES = 2048
# Neighbouring steps often share a bin, and would wait for each other in one tally.
_TALLIES = 4
_PAIRS, _HIGH_ONE = 2 * LANES, np.array([0, 1], np.float32).view(np.uint64)[0]


def scatter(
    rows: Floats,
    columns: Floats,
    amounts: Floats,
    edges: tuple[Floats, Floats],
    sampling: Sampling,
    weights: Floats,
    grouping: Grouping,
    needs_column: bool = False,
) -> tuple[Integers, Floats]:
    """Counts, and sums of amount x hours x the month's weight: (cell, group, row bin, column bin).

    The edges are even. A sample is left out where its amount is NaN. A NaN column value falls in
    the first bin, or with `needs_column` is left out too.
    """
    shape = (len(rows), grouping.size, edges[0].size + 1, edges[1].size + 1)
    counts, sums = np.empty(shape, np.int32), np.empty(shape, np.float32)
    # The samples that are left out go to one more bin, so that no branch is needed.
    size, steps = math.prod(shape[1:]), sampling.hours.size + _TALLIES + LANES
    rows, columns, amounts = (np.ascontiguousarray(own, "f4") for own in (rows, columns, amounts))
    axes = np.array([_even_axis(own) for own in edges], np.float32)
    firsts = grouping.of_month * (shape[2] * shape[3])
    _scatter(
        *(rows, columns, amounts, axes, needs_column),
        *(sampling.lengths, sampling.month_starts, firsts, np.ascontiguousarray(weights)),
        *(np.full(steps, 2 * size, np.uint32), np.zeros(2 * steps, np.float32)),
        np.zeros(2 * (size + LANES)),
        counts.reshape(-1, size),
        sums.reshape(-1, size),
    )
    return counts, sums


def _even_axis(edges: Floats) -> tuple[float, ...]:
    """The bins to a unit and the place of zero among them, both with the slack; the last bin."""
    per_unit = (edges.size - 1) / (edges[-1] - edges[0]) if edges.size > 1 else 1
    return per_unit / EDGE_SLACK, -edges[0] * per_unit, edges.size


def exceedance(values: Floats, thresholds: Floats, sampling: Sampling) -> Floats:
    """The share of time strictly above each threshold, as (cell, threshold)."""
    edges = thresholds * EDGE_SLACK
    # Thresholds are uneven, so a table gives the bin that each thin slice of values starts in.
    width = max(edges[-1], 1e-9) / _SLICES
    firsts = np.searchsorted(edges, (np.arange(_SLICES + 1) - 0.01) * width)
    firsts[0] = 0
    uppers, hours = (
        np.append(edges, [np.inf] * 2),
        np.zeros((len(values), edges.size + 2, _TALLIES)),
    )
    table = uppers, np.append(firsts, edges.size + 1).astype(np.uint32), np.float32(1 / width)
    slices = np.empty(values.shape[1] + LANES, np.uint16)
    _hours_in_bins(np.ascontiguousarray(values, np.float32), *table, sampling.hours, slices, hours)
    above = np.cumsum(hours[:, -2::-1].sum(axis=2), axis=1)[:, ::-1]
    return ratio(above[:, 1:], above[:, :1])


@compiled
def _scatter(
    every_row: Floats,
    every_column: Floats,
    every_amount: Floats,
    axes: Floats,
    needs_column: bool,
    hours: Floats,
    starts: Integers,
    firsts: Integers,
    weights: Floats,
    bins: Integers,
    parts: Floats,
    pairs: Floats,
    counts: Integers,
    sums: Floats,
) -> None:
    """`firsts` has each month's first bin. From `bins` to `pairs` is room to work in.

    A bin's sum and its count lie side by side, as do a sample's part and a 1: one step adds both.
    """
    size, apart = counts.shape[1], np.uint64(-(-every_row.shape[1] // _TALLIES))
    row_axis, column_axis = (
        (axes[0, 0], axes[0, 1], axes[0, 2]),
        (axes[1, 0], axes[1, 1], axes[1, 2]),
    )
    for cell in range(len(counts)):
        rows, columns, amounts = every_row[cell], every_column[cell], every_amount[cell]
        for month in range(starts.size - 1):
            stop, first, weight = starts[month + 1], firsts[month], weights[cell, month]
            time = lanes.filled(np.float32(hours[0] * weight))
            for step in range(starts[month], stop, LANES):
                amount = lanes.load_some(amounts, step, stop, np.nan)
                across = lanes.load_some(columns, step, stop, 0)
                row = _bin_of(lanes.load_some(rows, step, stop, 0), row_axis)
                place = lanes.multiply_add(_bin_of(across, column_axis), 2, 2 * first)
                place = lanes.multiply_add(row, 2 * column_axis[2] + 2, place)
                needed = amount + across if needs_column else amount
                place = lanes.cast(lanes.where(needed == needed, place, 2 * size), np.int32)
                lanes.store(bins, step, lanes.cast(place, np.uint32))
                if hours.size > 1:
                    time = lanes.cast(lanes.load_some(hours, step, stop, 0) * weight, np.float32)
                part = lanes.cast(lanes.reinterpret(amount * time, np.uint32), np.uint64)
                lanes.store(parts, 2 * step, lanes.reinterpret(part | _HIGH_ONE, np.float32))
        for early in range(apart):
            steps = early, early + apart, early + apart + apart, early + apart + apart + apart
            places = bins[steps[0]], bins[steps[1]], bins[steps[2]], bins[steps[3]]
            for turn in range(_TALLIES):
                part = lanes.cast(lanes.load(parts, 2 * np.int64(steps[turn]), 2), np.float64)
                lanes.store(pairs, places[turn], lanes.load(pairs, places[turn], 2) + part)
        for at in range(0, size, LANES):
            lanes.prefetch(counts[cell], at + 32 * LANES)
            lanes.prefetch(sums[cell], at + 32 * LANES)
            both = lanes.cast(lanes.load(pairs, 2 * at, _PAIRS), np.float32)
            lanes.store(pairs, 2 * at, lanes.filled(0.0, _PAIRS))
            both = lanes.reinterpret(both, np.uint64)
            count = lanes.reinterpret(lanes.cast(both >> 32, np.uint32), np.float32)
            lanes.store_some(counts[cell], at, size, lanes.cast(count, np.int32))
            total = lanes.reinterpret(lanes.cast(both, np.uint32), np.float32)
            lanes.store_some(sums[cell], at, size, total)


@compiled
def _bin_of(values: Lanes, axis: tuple[Any, ...]) -> Lanes:
    """Its rounding is less than the slack."""
    per_unit, zero, last = axis
    place = np.ceil(lanes.multiply_add(values, per_unit, zero))
    return lanes.lower(lanes.higher(lanes.filled(np.float32(0)), place), lanes.filled(last))


@compiled
def _hours_in_bins(
    values: Floats,
    uppers: Floats,
    firsts: Integers,
    per_slice: np.float32,
    hours: Floats,
    slices: Integers,
    totals: Floats,
) -> None:
    """NaN has the last slice and the last bin."""
    top = lanes.filled(np.float32(_SLICES))
    for cell in range(len(values)):
        own, tallies = values[cell], totals[cell]
        for step in range(0, own.size, LANES):
            place = lanes.load_some(own, step, own.size, 0) * per_slice
            inside = lanes.lower(top, lanes.higher(top * 0, place))
            inside = lanes.cast(lanes.where(place == place, inside, _SLICES + 1), np.int32)
            lanes.store(slices, step, lanes.cast(inside, np.uint16))
        for step in range(np.uint64(own.size)):
            index = np.uint64(firsts[slices[step]])
            while own[step] > uppers[index]:
                index += np.uint64(1)
            tallies[index, step & np.uint64(_TALLIES - 1)] += hours[step]
