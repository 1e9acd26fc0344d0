"""Exact weighted percentiles for many groups of months, without sorting the series.

Weights are scaled to a mean of 1 and laid end to end in order of value. A percentile is the mean
value over the unit that starts at q (n - 1). With equal weights that is NumPy's default method.
"""

from collections.abc import Sequence

import numpy as np

from marine_atlas.arrays import Floats, Integers
from marine_atlas.science.compiling import compiled
from marine_atlas.science.groupings import Grouping
from marine_atlas.science.monthly import Monthly

_BUCKETS = 256


def percentiles(
    values: Floats, monthly: Monthly, groupings: Sequence[Grouping], shares: Floats
) -> list[Floats]:
    """For each grouping, (cell, group, share). The values may not be negative."""
    sampling, firsts = monthly.sampling, np.cumsum([0, *(g.size for g in groupings)])
    groups = np.stack([g.of_month + first for g, first in zip(groupings, firsts, strict=False)])
    weights = np.stack([g.weights(monthly) * np.ones(monthly.hours.shape) for g in groupings], 1)
    ranges = np.stack([monthly.minimum, monthly.maximum], axis=1)
    months = (sampling.month_starts, sampling.month_of_step, groups)
    found = np.full((len(values), firsts[-1], shares.size), np.nan)
    time = (sampling.hours, weights, monthly.count)
    _percentiles(values, ranges, time, months, firsts, shares, found)
    return np.split(found, firsts[1:-1], axis=1)


@compiled
def _percentiles(
    values: Floats,
    ranges: Floats,
    time: tuple[Floats, Floats, Integers],
    months: tuple[Integers, Integers, Integers],
    first_groups: Integers,
    shares: Floats,
    found: Floats,
) -> None:
    hours, weights, counts = time
    starts, month_of, groups = months
    own = np.empty(starts.size - 1)
    for cell in range(len(values)):
        if np.isnan(ranges[cell, 0]):
            continue
        order, firsts, bucket_hours = _bucketed(values[cell], ranges[cell], hours, starts)
        series = (values[cell], hours, month_of, order, firsts)
        for way in range(len(groups)):
            for group in range(first_groups[way], first_groups[way + 1]):
                totals, count = np.zeros(_BUCKETS), 0
                for month in range(own.size):
                    own[month] = weights[cell, way, month] if groups[way, month] == group else 0.0
                    if own[month] > 0:
                        count += counts[cell, month]
                        for bucket in range(_BUCKETS):
                            totals[bucket] += own[month] * bucket_hours[month, bucket]
                if not count:
                    continue
                for bucket in range(1, _BUCKETS):
                    totals[bucket] += totals[bucket - 1]
                unit = totals[-1] / count
                for index in range(shares.size):
                    start = shares[index] * (count - 1) * unit
                    found[cell, group, index] = _mean_between(
                        series, own, totals, start, start + unit
                    )


@compiled
def _bucketed(
    values: Floats, limits: Floats, hours: Floats, starts: Integers
) -> tuple[Integers, Integers, Floats]:
    """A counting sort: steps by bucket, where each bucket starts, and each month's hours in it."""
    # Buckets are even in the square root, since power has a long tail.
    low = np.float32(np.sqrt(np.float32(limits[0])))
    scale = np.float32((_BUCKETS - 1) / max(np.sqrt(limits[1]) - low, 1e-6))
    buckets = np.empty(values.size, np.int32)
    for step in range(values.size):
        position = (np.sqrt(values[step]) - low) * scale
        buckets[step] = np.int32(min(position, _BUCKETS - 1)) if position >= 0 else _BUCKETS
    bucket_hours = np.zeros((starts.size - 1, _BUCKETS + 1))
    firsts = np.zeros(_BUCKETS + 2, np.int32)
    for month in range(starts.size - 1):
        for step in range(starts[month], starts[month + 1]):
            bucket_hours[month, buckets[step]] += hours[step]
            firsts[buckets[step] + 1] += 1
    order, free = np.empty(values.size, np.int32), np.empty(_BUCKETS + 1, np.int32)
    for bucket in range(_BUCKETS + 1):
        free[bucket] = firsts[bucket]
        firsts[bucket + 1] += firsts[bucket]
    for step in range(values.size):
        order[free[buckets[step]]] = step
        free[buckets[step]] += 1
    return order, firsts, bucket_hours


@compiled
def _mean_between(
    series: tuple[Floats, Floats, Integers, Integers, Integers],
    weights: Floats,
    totals: Floats,
    start: float,
    stop: float,
) -> float:
    """Only the buckets that the unit touches are sorted."""
    values, hours, month_of, order, firsts = series
    first = 0
    while first < _BUCKETS - 1 and totals[first] <= start:
        first += 1
    last = first
    while last < _BUCKETS - 1 and totals[last] < stop:
        last += 1
    steps, count = np.empty(firsts[last + 1] - firsts[first], np.int32), 0
    for index in range(firsts[first], firsts[last + 1]):
        steps[count] = order[index]
        count += weights[month_of[order[index]]] > 0
    _shell_sort(steps, count, values)
    reached, total, covered = totals[first - 1] if first else 0.0, 0.0, 0.0
    for index in range(count):
        step = steps[index]
        after = reached + weights[month_of[step]] * hours[step]
        if after > start and reached < stop:
            overlap = min(after, stop) - max(reached, start)
            total, covered = total + overlap * values[step], covered + overlap
        reached = after
    return total / covered


@compiled
def _shell_sort(steps: Integers, count: int, values: Floats) -> None:
    gap = count
    while gap > 1:
        gap = gap // 3 + 1
        for index in range(gap, count):
            step, place = steps[index], index
            while place >= gap and values[steps[place - gap]] > values[step]:
                steps[place] = steps[place - gap]
                place -= gap
            steps[place] = step
