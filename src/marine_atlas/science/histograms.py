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
    axes = np.array([_even_axis(own * EDGE_SLACK) for own in edges])
    firsts = grouping.of_month * (shape[2] * shape[3])
    _scatter(
        *(rows, columns, amounts, axes, needs_column),
        *(sampling.hours, sampling.month_starts, firsts, np.ascontiguousarray(weights)),
        *(np.full(steps, size, np.int32), np.zeros(steps), np.zeros(size + LANES, np.int32)),
        *(np.zeros(size + LANES), counts.reshape(-1, size), sums.reshape(-1, size)),
    )
    return counts, sums


def _even_axis(edges: Floats) -> tuple[float, float, float]:
    """The first edge, the bins to a unit, and the last bin."""
    per_unit = (edges.size - 1) / (edges[-1] - edges[0]) if edges.size > 1 else 1
    return edges[0], per_unit, edges.size


def exceedance(values: Floats, thresholds: Floats, sampling: Sampling) -> Floats:
    """The share of time strictly above each threshold, as (cell, threshold)."""
    edges = thresholds * EDGE_SLACK
    # Thresholds are uneven, so a table gives the bin that each thin slice of values starts in.
    width = max(edges[-1], 1e-9) / _SLICES
    firsts = np.searchsorted(edges, (np.arange(_SLICES + 1) - 1e-6) * width)
    firsts[0] = 0
    uppers, hours = np.append(edges, np.inf), np.zeros((len(values), edges.size + 2, _TALLIES))
    firsts = np.append(firsts, uppers.size).astype(np.uint32)
    slices = np.empty(values.shape[1], np.uint16)
    table = (np.append(uppers, np.inf), firsts, 1 / width)
    _hours_in_bins(values, *table, sampling.hours, slices, hours)
    above = np.cumsum(hours[:, -2::-1].sum(axis=2), axis=1)[:, ::-1]
    return ratio(above[:, 1:], above[:, :1])


@compiled
def steps_above(values: Floats, sign: np.float32, lowest: float, steps: Integers) -> Any:
    """For other kernels: lists and counts the few steps where sign x the value is over `lowest`.

    `steps` needs room for `LANES` more than there are values.
    """
    count = np.uint64(0)
    for first in range(0, values.size, 64):
        over = np.uint64(0)
        for at in range(0, min(values.size - first, 64), LANES):
            own = sign * lanes.load_some(values, first + at, values.size, np.nan)
            over |= lanes.bits(lanes.cast(own, np.float64) > lowest) << np.uint64(at)
        # Four at a time, whether or not there are so many, since a wrong guess of the end is slow.
        stop = count + np.uint64(lanes.count_bits(over))
        while over:
            for _ in range(4):
                steps[count], count = first + lanes.lowest_bit(over), count + np.uint64(1)
                over &= over - np.uint64(1)
        count = stop
    return np.int64(count)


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
    cell_counts: Integers,
    cell_sums: Floats,
    counts: Integers,
    sums: Floats,
) -> None:
    """`firsts` has each month's first bin. From `bins` to `cell_sums` is room to work in."""
    size, apart = counts.shape[1], np.uint64(-(-hours.size // _TALLIES))
    for cell in range(len(counts)):
        rows, columns, amounts = every_row[cell], every_column[cell], every_amount[cell]
        row_axis = axes[0, 0], axes[0, 1], axes[0, 2]
        column_axis = axes[1, 0], axes[1, 1], axes[1, 2]
        for month in range(starts.size - 1):
            stop, first, weight = starts[month + 1], firsts[month], weights[cell, month]
            for step in range(starts[month], stop, LANES):
                amount = lanes.load_some(amounts, step, stop, np.nan)
                across = lanes.load_some(columns, step, stop, 0)
                is_kept = (amount == amount) & ((across == across) | (not needs_column))
                row = _bin_of(lanes.load_some(rows, step, stop, 0), row_axis)
                place = lanes.multiply_add(row, column_axis[2] + 1, _bin_of(across, column_axis))
                lanes.store(
                    bins, step, lanes.where(is_kept, lanes.cast(place, np.int32) + first, size)
                )
                time = lanes.load_some(hours, step, stop, 0) * weight
                lanes.store(parts, step, lanes.cast(amount, np.float64) * time)
        for early in range(apart):
            for turn in range(np.uint64(_TALLIES)):
                own, part = np.uint32(bins[early + turn * apart]), parts[early + turn * apart]
                cell_counts[own] += 1
                cell_sums[own] += part
        for at in range(0, size, LANES):
            lanes.prefetch(counts[cell], at + 32 * LANES)
            lanes.prefetch(sums[cell], at + 32 * LANES)
            lanes.store_some(counts[cell], at, size, lanes.load(cell_counts, at))
            lanes.store_some(
                sums[cell], at, size, lanes.cast(lanes.load(cell_sums, at), np.float32)
            )
            lanes.store(cell_counts, at, lanes.filled(np.int32(0)))
            lanes.store(cell_sums, at, lanes.filled(0.0))


@compiled
def _bin_of(values: Lanes, axis: tuple[float, float, float]) -> Lanes:
    first, per_unit, last = axis
    place = np.ceil(lanes.multiply_add(lanes.cast(values, np.float64), per_unit, -first * per_unit))
    place = lanes.where(place > 0, place, 0)
    return lanes.where(place < last, place, last)


@compiled
def _hours_in_bins(
    values: Floats,
    uppers: Floats,
    firsts: Integers,
    per_slice: float,
    hours: Floats,
    slices: Integers,
    totals: Floats,
) -> None:
    """NaN has the last slice and the last bin."""
    for cell in range(len(values)):
        own, tallies = values[cell], totals[cell]
        for step in range(own.size):
            place = own[step] * per_slice
            inside = (place if place < _SLICES else _SLICES) if place > 0 else 0.0
            slices[step] = np.int32(inside if place == place else _SLICES + 1.0)
        for step in range(own.size):
            index = np.uint64(firsts[slices[step]])
            while own[step] > uppers[index]:
                index += np.uint64(1)
            tallies[index, step % _TALLIES] += hours[step]
