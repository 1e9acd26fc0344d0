"""Extreme levels and currents from the tide and the surge, taken as independent (D2.7 3.5.3).

The share of time above a value is the tide's distribution convolved with the surge's, whose tail
is generalised Pareto. Samples above a high value come in clusters, and only a cluster is an event.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from marine_atlas.arrays import Floats, Integers
from marine_atlas.compiling import compiled, lanes
from marine_atlas.compiling.lanes import LANES
from marine_atlas.science.elementary import normal_deviations
from marine_atlas.science.extremes.fit import CONFIDENCES
from marine_atlas.science.extremes.gev import rate_of
from marine_atlas.science.ranking import Ranked
from marine_atlas.science.sampling import YEAR_HOURS, Sampling
from marine_atlas.science.tallying import count_into
from marine_atlas.science.tide.clusters import highest_clusters, samples_a_year
from marine_atlas.science.tide.surge import Surges, distributions, summaries

_TIDE_CLASSES = 128
# A value's place among the classes is found to so many binary digits of one.
_FINE_BITS = 23
_MIDDLES = np.arange(_TIDE_CLASSES) + 0.5
# A return value is found to one of this many equal steps between the least and greatest totals.
_TOTALS = 2**18
_STRIDE = np.uint64(16)
# The error of a high tide fitted to one year, over the surge's deviation.
_TIDE_ERROR = 0.15


class Axis(NamedTuple):
    """A cell's level, or its current along one line. Only the surge has gaps.

    `tide` is at the record's times, and shows how samples cluster. `cycle` is the tide through a
    whole nodal cycle, and gives its distribution.
    """

    tide: Floats
    surge: Floats
    cycle: Floats


class _Sides(NamedTuple):
    """What is kept of an axis. Each is first toward its positive end, then toward its negative.

    The tide has `weights` in even classes, of which `classes` has the start and the width.
    `highest` has the samples and the clusters among the highest totals. A sample is this `share` of
    a year, and `blur` is the error that the surge leaves in the fitted tide.
    """

    surge: Floats
    classes: Sequence[tuple[float, float]]
    weights: Floats
    highest: Sequence[tuple[int, int]]
    share: Sequence[float]
    blur: Sequence[float]


def return_values(
    axes: Iterable[Axis], sampling: Sampling, periods: Floats
) -> tuple[Floats, Floats]:
    """The N-year greatest of tide + surge, and of its negative, as (axis, which, return period);
    and their bounds as (axis, which, lower or upper, confidence, return period).

    A bound is the return value with every size of surge at its own bound.
    """
    years, rates = float(sampling.hours.sum()) / YEAR_HOURS, rate_of(periods)
    each = zip(*(_sides(axis, sampling, years) for axis in axes), strict=True)
    surges, classes, weights, highest, share, blur = map(np.concatenate, each)
    shares = samples_a_year(highest[:, 0], highest[:, 1], sampling.clock, rates) * share[:, None]
    classes = classes[:, :1] + classes[:, 1:] * _MIDDLES
    sizes, above = distributions(Surges.of(surges))
    found = np.full((*sizes.shape[:2], periods.size), np.nan)
    _solve(classes, weights, sizes, above, shares, found)
    found[~np.isfinite(sizes).all(axis=(1, 2))] = np.nan
    value, bounds = found[:, 0], found[:, 1:].reshape(len(found), 2, -1, periods.size)
    steps = normal_deviations(CONFIDENCES)[:, None]
    margins = np.hypot(bounds - value[:, None, None], steps * blur[:, None, None, None])
    bounds = value[:, None, None] + np.array([-1, 1])[:, None, None] * margins
    return value.reshape(-1, 2, periods.size), bounds.reshape(-1, 2, *bounds.shape[1:])


def _sides(axis: Axis, sampling: Sampling, years: float) -> _Sides:
    """An axis at a time, so that its series stay in cache. Its two ends share one ranking.

    `years` is the record's length without the surge's own gaps taken off.
    """
    ordered, clock = Ranked.of(axis.surge), sampling.clock
    if ordered.known < clock.size:
        years = float(sampling.hours @ np.isfinite(axis.surge)) / YEAR_HOURS
    blur = _TIDE_ERROR * math.sqrt(_rough_variance(axis.surge) / years)
    surge = summaries(axis.surge, ordered, clock, years)
    highest = [*highest_clusters(axis.tide, axis.surge, clock)]
    return _Sides(surge, *_classes(axis.cycle), highest, [years / ordered.known] * 2, [blur] * 2)


def _classes(cycle: Floats) -> tuple[list[tuple[float, float]], Floats]:
    counts, places = np.zeros(_TIDE_CLASSES**2, np.uint32), np.empty(cycle.size, np.uint16)
    low, high, width = _count_classes(
        cycle, places, counts, weights := np.zeros((2, _TIDE_CLASSES))
    )
    return [(low, width), (-high, width)], weights


@compiled
def _rough_variance(values: Floats) -> float:
    """Of every seventh, which follows no tide."""
    count = total = squares = 0.0
    for step in range(0, values.size, 7):
        own = np.float64(values[step])
        if own == own:
            count, total, squares = count + 1, total + own, squares + own * own
    return max(squares / count - (total / count) ** 2, 0.0)


@compiled
def _count_classes(
    values: Floats, places: Integers, counts: Integers, shares: Floats
) -> tuple[float, float, float]:
    """By class up from the least and down from the greatest. Gives those two, and the width."""
    size, lowest = values.size, lanes.filled(values[0])
    highest = lowest
    for at in range(0, size, LANES):
        own = lanes.load_some(values, at, size, values[0])
        lowest = lanes.lower(lowest, own)
        highest = lanes.higher(highest, own)
    low, high = np.float64(lanes.least(lowest)), np.float64(lanes.greatest(highest))
    width = (high + 1e-4 - low) / _TIDE_CLASSES
    per_unit = 2**_FINE_BITS / width
    top = int((high - low) * per_unit + 1.5)
    for at in range(0, size, LANES):
        wide = lanes.cast(lanes.load_some(values, at, size, low), np.float64)
        fine = lanes.cast(lanes.multiply_add(wide, per_unit, 0.5 - low * per_unit), np.int32)
        up, down = (
            fine >> _FINE_BITS & _TIDE_CLASSES - 1,
            top - fine >> _FINE_BITS & _TIDE_CLASSES - 1,
        )
        lanes.store_some(places, at, size, lanes.cast(up * _TIDE_CLASSES + down, np.uint16))
    count_into(counts, places)
    for row in range(_TIDE_CLASSES):
        for at in range(0, _TIDE_CLASSES, LANES):
            both = lanes.cast(lanes.load(counts, row * _TIDE_CLASSES + at), np.int32)
            if not lanes.bits(both != 0):
                continue
            part = lanes.cast(both, np.float64) * (1 / size)
            shares[0, row] += lanes.total(part)
            lanes.store(shares[1], at, lanes.load(shares[1], at) + part)
    return low, high, width


@compiled
def _solve(
    tides: Floats, weights: Floats, surges: Floats, above: Floats, shares: Floats, found: Floats
) -> None:
    """The totals that are exceeded for these shares of the time, as (side, surge, share).

    The log of the share is nearly straight in the total, so a secant soon brackets each.
    """
    for side in range(len(found)):
        slope = np.nan
        for row in range(found.shape[1]):
            sizes = surges[side, row]
            first = tides[side, 0] + sizes[0]
            unit = (tides[side, -1] + sizes[-1] - first) / _TOTALS
            # A bound lies near the last one, or the value.
            tried = (found[side, row - 1, 0] - first) / unit if row else np.nan
            log_share = np.log(shares[side, 0])
            for index in range(found.shape[2] if unit > 0 else 0):
                low, high, wanted = 0.0, 1.0 * _TOTALS, np.log(shares[side, index])
                tries = 0
                while high - low > 1:
                    at = tried + (wanted - log_share) * slope
                    at = at if low <= at <= high and tries < 10 else (low + high) / 2
                    at = min(max(np.floor(at + 0.5), low + 1), high - 1)
                    total = first + at * unit
                    own = np.log(_exceeded(total, tides[side], weights[side], sizes, above[side]))
                    low, high = (at, high) if own > wanted else (low, at)
                    slope, tried, log_share = (at - tried) / (own - log_share), at, own
                    tries += 1
                found[side, row, index] = first + (low + 0.5) * unit


@compiled
def _exceeded(total: float, tides: Floats, weights: Floats, sizes: Floats, above: Floats) -> float:
    """The share of the time: the sum over the tide's classes of weight x P(surge > the rest)."""
    # Unsigned indices spare the loops a test for negative ones.
    exceeded, at, count, one = 0.0, np.uint64(0), np.uint64(sizes.size), np.uint64(1)
    while at + _STRIDE < count and sizes[at + _STRIDE] <= total - tides[-1]:
        at += _STRIDE
    # From the highest tide down, so that the surge needed only grows.
    for tide in range(tides.size - 1, -1, -1):
        needed = total - tides[np.uint64(tide)]
        while at < count and sizes[at] <= needed:
            at += one
        if at == count:
            break
        share = above[at]
        if at:
            part = (sizes[at] - needed) / (sizes[at] - sizes[at - one])
            share += part * (above[at - one] - share)
        exceeded += weights[np.uint64(tide)] * share
    return exceeded
