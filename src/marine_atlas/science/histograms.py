"""Counting samples into bins, with lower < value <= upper and both outer bins open."""

import numpy as np

from marine_atlas.arrays import Floats, Integers, ratio
from marine_atlas.science.compiling import compiled
from marine_atlas.science.groupings import Grouping
from marine_atlas.science.sampling import Sampling

# A few float32 steps: a value that stands for an edge, such as 150 x 0.01, is on that edge.
EDGE_SLACK = 1 + 3e-7

_SLICES = 2048


def scatter(
    rows: Floats,
    columns: Floats,
    amounts: Floats,
    edges: tuple[Floats, Floats],
    sampling: Sampling,
    weights: Floats,
    grouping: Grouping,
) -> tuple[Integers, Floats]:
    """Counts, and sums of amount x hours x the month's weight: (cell, group, row bin, column bin).

    A sample is left out where its amount is NaN. A NaN column value falls in the first bin.
    """
    row_edges, column_edges = (edge * EDGE_SLACK for edge in edges)
    hours, starts = sampling.hours, sampling.month_starts
    months = (starts, grouping.of_month, grouping.size)
    return _scatter(rows, columns, amounts, row_edges, column_edges, hours, months, weights)


def exceedance(values: Floats, thresholds: Floats, sampling: Sampling) -> Floats:
    """The share of time strictly above each threshold, as (cell, threshold)."""
    edges = thresholds * EDGE_SLACK
    # Thresholds are uneven, so a table gives the bin that each thin slice of values starts in.
    width = max(edges[-1], 1e-9) / _SLICES
    firsts = np.searchsorted(edges, (np.arange(_SLICES + 1) - 1e-6) * width)
    firsts[0] = 0
    hours = _hours_in_bins(values, np.append(edges, np.inf), firsts, 1 / width, sampling.hours)
    above = np.cumsum(hours[:, ::-1], axis=1)[:, ::-1]
    return ratio(above[:, 1:], above[:, :1])


@compiled
def _bin(value: float, edges: Floats, per_unit: float) -> int:
    """Exact for any rising edges; the first guess is right when they are even."""
    index = int(min((value - edges[0]) * per_unit + 1, edges.size)) if value > edges[0] else 0
    while index and value <= edges[index - 1]:
        index -= 1
    while index < edges.size and value > edges[index]:
        index += 1
    return index


@compiled
def _bins_per_unit(edges: Floats) -> float:
    return float((edges.size - 1) / (edges[-1] - edges[0])) if edges.size > 1 else 0.0


@compiled
def _scatter(
    rows: Floats,
    columns: Floats,
    amounts: Floats,
    row_edges: Floats,
    column_edges: Floats,
    hours: Floats,
    months: tuple[Integers, Integers, int],
    weights: Floats,
) -> tuple[Integers, Floats]:
    starts, groups, group_count = months
    shape = (rows.shape[0], group_count, row_edges.size + 1, column_edges.size + 1)
    counts, sums = np.zeros(shape, np.int32), np.zeros(shape)
    row_scale, column_scale = _bins_per_unit(row_edges), _bins_per_unit(column_edges)
    for cell in range(shape[0]):
        for month in range(starts.size - 1):
            weight, group = weights[cell, month], groups[month]
            for step in range(starts[month], starts[month + 1]):
                amount = amounts[cell, step]
                if not np.isnan(amount):
                    row = _bin(rows[cell, step], row_edges, row_scale)
                    column = _bin(columns[cell, step], column_edges, column_scale)
                    counts[cell, group, row, column] += 1
                    sums[cell, group, row, column] += amount * hours[step] * weight
    return counts, sums


@compiled
def _hours_in_bins(
    values: Floats, uppers: Floats, firsts: Integers, per_slice: float, hours: Floats
) -> Floats:
    totals = np.zeros((values.shape[0], uppers.size))
    for cell in range(values.shape[0]):
        for step in range(values.shape[1]):
            value = values[cell, step]
            if not np.isnan(value):
                index = firsts[int(min(max(value * per_slice, 0), _SLICES))]
                while value > uppers[index]:
                    index += 1
                totals[cell, index] += hours[step]
    return totals
