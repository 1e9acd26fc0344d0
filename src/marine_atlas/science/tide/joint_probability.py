"""Extreme levels and currents from the tide and the surge, taken as independent (D2.7 3.5.3).

The share of time above a value is the tide's distribution convolved with the surge's, whose tail
is generalised Pareto. Samples above a high value come in clusters, and only a cluster is an event.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from marine_atlas.arrays import Floats, Integers
from marine_atlas.compiling import compiled, lanes
from marine_atlas.compiling.lanes import LANES
from marine_atlas.science.elementary import normal_deviations
from marine_atlas.science.extremes.fit import CONFIDENCES
from marine_atlas.science.extremes.gev import rate_of
from marine_atlas.science.sampling import YEAR_HOURS, Sampling
from marine_atlas.science.tide.clusters import highest_totals, samples_a_year
from marine_atlas.science.tide.surge import Surge, distributions, storms_of, summary_of

_TIDE_CLASSES = 128
# A return value is found to one of this many equal steps between the least and greatest totals.
_TOTALS = 2**18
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


class _Side(NamedTuple):
    """What is kept of an axis, toward one of its ends.

    The tide has `weights` in its `classes`. `shares` is the time above each return value, and
    `blur` is the error that the surge leaves in the fitted tide.
    """

    surge: Surge
    classes: Floats
    weights: Floats
    shares: Floats
    blur: float


def return_values(
    axes: Iterable[Axis], sampling: Sampling, periods: Floats
) -> tuple[Floats, Floats]:
    """The N-year greatest of tide + surge, and of its negative, as (axis, which, return period);
    and their bounds as (axis, which, lower or upper, confidence, return period).

    A bound is the return value with every size of surge at its own bound.
    """
    years, rates = float(sampling.hours.sum()) / YEAR_HOURS, rate_of(periods)
    sides = [side for axis in axes for side in _sides(axis, sampling, years, rates)]
    surges, *parts = zip(*sides, strict=True)
    classes, weights, shares, blur = map(np.array, parts)
    sizes, above = distributions(surges)
    found = np.full((*sizes.shape[:2], periods.size), np.nan)
    _solve(classes, weights, sizes, above, shares, found)
    found[~np.isfinite(sizes).all(axis=(1, 2))] = np.nan
    value, bounds = found[:, 0], found[:, 1:].reshape(len(found), 2, -1, periods.size)
    steps = normal_deviations(CONFIDENCES)[:, None]
    margins = np.hypot(bounds - value[:, None, None], steps * blur[:, None, None, None])
    bounds = value[:, None, None] + np.array([-1, 1])[:, None, None] * margins
    return value.reshape(-1, 2, periods.size), bounds.reshape(-1, 2, *bounds.shape[1:])


def _sides(axis: Axis, sampling: Sampling, years: float, rates: Floats) -> Iterator[_Side]:
    """An axis at a time, so that its series stay in cache. Its two ends share one sort.

    `years` is the record's length without the surge's own gaps taken off.
    """
    ordered, thinned, clock = np.sort(axis.surge), axis.surge[::7].astype(float), sampling.clock
    if np.isnan(ordered[-1]):
        known = np.isfinite(axis.surge)
        ordered, thinned = ordered[: known.sum()], thinned[known[::7]]
        years = float(sampling.hours[known].sum()) / YEAR_HOURS
    variance = thinned @ thinned / thinned.size - (thinned.sum() / thinned.size) ** 2
    blur = _TIDE_ERROR * np.sqrt(max(variance, 0) / years)
    ends = (
        storms_of(axis.surge, ordered, clock),
        highest_totals(axis.tide, axis.surge, clock),
        _classes(axis.cycle),
    )
    for sign, storms, highest, classes in zip((1, -1), *ends, strict=True):
        shares = samples_a_year(*highest, clock, rates) * years / ordered.size
        yield _Side(summary_of(ordered, sign, *storms, years), *classes, shares, blur)


def _classes(cycle: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Of the tide and of its negative: the middles of even classes, and their shares."""
    counts, places = np.zeros((_TIDE_CLASSES,) * 2, np.uint32), np.empty(cycle.size, np.uint16)
    low, high, width = _count_classes(cycle, places, counts.ravel())
    for first, others in ((low, 1), (-high, 0)):
        shares = counts.sum(axis=others, dtype=np.uint32) / cycle.size
        yield first + width * (np.arange(_TIDE_CLASSES) + 0.5), shares


@compiled
def _count_classes(
    values: Floats, places: Integers, counts: Integers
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
    for at in range(0, size, LANES):
        wide = lanes.cast(lanes.load_some(values, at, size, values[0]), np.float64)
        up = lanes.cast((wide - low) * (1 / width), np.int32) & _TIDE_CLASSES - 1
        down = lanes.cast((high - wide) * (1 / width), np.int32) & _TIDE_CLASSES - 1
        lanes.store_some(places, at, size, lanes.cast(up * _TIDE_CLASSES + down, np.uint16))
    for at in range(size):
        counts[places[at]] += 1
    return low, high, width


@compiled
def _solve(
    tides: Floats, weights: Floats, surges: Floats, above: Floats, shares: Floats, found: Floats
) -> None:
    """The totals that are exceeded for these shares of the time, as (side, surge, share).

    The log of the share is nearly straight in the total, so a secant soon brackets each.
    """
    for side in range(len(found)):
        for row in range(found.shape[1]):
            sizes = surges[side, row]
            first = tides[side, 0] + sizes[0]
            unit = (tides[side, -1] + sizes[-1] - first) / _TOTALS
            tried = log_share = slope = np.nan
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
    exceeded, at, stride = 0.0, 0, 16
    while at + stride < sizes.size and sizes[at + stride] <= total - tides[-1]:
        at += stride
    # From the highest tide down, so that the surge needed only grows.
    for tide in range(tides.size - 1, -1, -1):
        needed = total - tides[tide]
        while at < sizes.size and sizes[at] <= needed:
            at += 1
        if at == sizes.size:
            break
        share = above[at]
        if at:
            part = (sizes[at] - needed) / (sizes[at] - sizes[at - 1])
            share += part * (above[at - 1] - share)
        exceeded += weights[tide] * share
    return exceeded
