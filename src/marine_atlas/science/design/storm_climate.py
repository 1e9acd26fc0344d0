"""How a cell's storms rise and fall, and what periods they have: all that single waves need."""

import math
from typing import Any, NamedTuple

import numpy as np

from marine_atlas.arrays import Floats, Integers
from marine_atlas.compiling import compiled, vectorised
from marine_atlas.compiling.lanes import LANES
from marine_atlas.science.elementary import log
from marine_atlas.science.extremes.curve import Curve
from marine_atlas.science.extremes.tail import Tail
from marine_atlas.science.histograms import steps_above
from marine_atlas.science.monthly import Monthly
from marine_atlas.science.sampling import YEAR_HOURS

# Storms a year: above the level where the tail takes over, in a decade, and at the top.
_RATES = np.array([2.0, 0.1, 1e-7])
# Sea states rise by a constant factor, so that a storm has one shape in them whatever its peak.
STATES = 48
# Lower seas than this share of a storm's peak hold no extreme wave.
LOWEST_SHARE = 0.5
_HOURS_EACH_SIDE = 48.0
# Periods are taken from the seas over this share of the Hm0 at which storms begin.
_PERIOD_SHARE = 0.7


class StormClimate(NamedTuple):
    """All that the series say of how a cell's storms rise and fall, and of their periods.

    `hours` is (cell, 2, state): a year's outside storms, and the mean storm's by states below its
    peak. `terms` is (cell, 5): the Hm0 at which storms begin, the log of the factor between
    states, and a line of log Te in log Hm0 as a point and a slope.
    """

    hours: Floats
    terms: Floats


def storm_climate(hm0: Floats, te: Floats, totals: Monthly, tail: Tail) -> StormClimate:
    """`totals` are those of Hm0."""
    join, decade, top = tail.value_at(_RATES).T
    join = np.minimum(np.maximum(join, decade / 4), 0.999 * totals.maximum)
    join = np.where((join > 0) & (top > join), join, np.nan)
    growth, sampling = np.log(top / (LOWEST_SHARE * join)) / STATES, totals.sampling
    hours, sums = np.zeros((len(hm0), 2, STATES)), np.zeros((5, len(hm0)))
    steps = sampling.hours.size
    hm0, te = (np.ascontiguousarray(own, np.float32) for own in (hm0, te))
    room = np.empty(steps + LANES, np.uint32), np.empty((2, steps))
    _high_seas(hm0, te, join, growth, sampling.hours, sampling.clock, *room, hours, sums)
    hours[:, 0] *= YEAR_HOURS / np.maximum(totals.hours.sum(axis=1, keepdims=True), 1)
    # Te grows as a power of Hm0, between not at all and at constant steepness.
    n, x, y, xx, xy = sums
    with np.errstate(divide="ignore", invalid="ignore"):
        slope = np.clip(np.nan_to_num((n * xy - x * y) / (n * xx - x * x), nan=0.5), 0, 0.5)
        return StormClimate(hours, np.column_stack([join, growth, x / n, y / n, slope]))


def stretched(climate: StormClimate, tail: Curve) -> StormClimate:
    """The same hours, in states that reach the top of another tail."""
    terms, hours = climate.terms.astype(float), np.zeros(climate.hours.shape)
    top = np.maximum(tail.value_at(_RATES[-1:])[:, 0], 1.1 * terms[:, 0])
    terms[:, 1] = np.log(top / (LOWEST_SHARE * terms[:, 0])) / STATES
    middles = np.array([[0.5], [0]])
    at = (np.arange(STATES) + middles) * (climate.terms[:, 1] / terms[:, 1])[:, None, None]
    at = np.clip(np.nan_to_num(at) - middles, 0, STATES - 1.001)
    cell, kind, _ = np.indices(at.shape, sparse=True)
    np.add.at(hours, (cell, kind, at.astype(int)), climate.hours * (1 - at % 1))
    np.add.at(hours, (cell, kind, at.astype(int) + 1), climate.hours * (at % 1))
    return StormClimate(hours, terms)


@vectorised
def _high_seas(
    hm0: Floats,
    te: Floats,
    join: Floats,
    growth: Floats,
    hours: Floats,
    clock: Floats,
    high: Integers,
    logs: Floats,
    found: Floats,
    sums: Floats,
) -> None:
    """Finds the hours of a `StormClimate`, and the sums for its line of log Te in log Hm0."""
    log_hm0, log_te = logs[0], logs[1]
    for cell in range(len(hm0)):
        series, periods, outside, within = hm0[cell], te[cell], found[cell, 0], found[cell, 1]
        lowest, per_state, storms = LOWEST_SHARE * join[cell], 1 / growth[cell], 0
        count = steps_above(series, np.float32(1), lowest, high)
        for index in range(count):
            log_hm0[index], log_te[index] = series[high[index]], periods[high[index]]
        n = x = y = xx = xy = 0.0
        least = _PERIOD_SHARE * join[cell]
        for index in range(count):
            is_used = (log_hm0[index] > least) & (log_te[index] > 0)
            a, b = log(log_hm0[index]), log(log_te[index])
            log_hm0[index], a, b = a, a if is_used else 0.0, b if is_used else 0.0
            n, x, y, xx, xy = n + is_used, x + a, y + b, xx + a * a, xy + a * b
        sums[0, cell], sums[1, cell], sums[2, cell], sums[3, cell], sums[4, cell] = n, x, y, xx, xy
        # A storm takes the listed samples around its peak: they lose their logarithm.
        for index in range(count):
            at = np.int64(high[index])
            if series[at] <= join[cell] or log_hm0[index] != log_hm0[index]:
                continue
            first, stop, stretch = _storm_around(series, at, hours, clock)
            storms += stop > first
            member, log_peak = np.int64(index), log_hm0[index]
            while stop > first and member and high[member - 1] >= first:
                member -= 1
            while member < count and high[member] < stop:
                step, own = high[member], log_hm0[member]
                if series[step] > LOWEST_SHARE * series[at] and own == own:
                    below = min((log_peak - own) * per_state, STATES - 2.0)
                    state, time = int(below), hours[step] * stretch
                    within[state] += time * (state + 1 - below)
                    within[state + 1] += time * (below - state)
                log_hm0[member], member = np.nan, member + 1
        log_lowest, log_join = math.log(lowest), math.log(join[cell])
        for index in range(count):
            own = log_hm0[index]
            if own == own:
                above = (min(own, log_join) - log_lowest) * per_state
                outside[np.uint32(min(max(above, 0.0), STATES - 1.0))] += hours[high[index]]
        for state in range(STATES):
            within[state] /= storms


@compiled
def _storm_around(hm0: Floats, peak: Any, hours: Floats, clock: Floats) -> tuple[int, int, float]:
    """A storm's steps, or none if one is above `peak`; and its length over its recorded time."""
    first, stop, recorded = peak, peak + 1, 0.0
    while stop < hm0.size and clock[stop] - clock[peak] <= _HOURS_EACH_SIDE:
        if hm0[stop] > hm0[peak]:
            return 0, 0, 0.0
        stop += 1
    while first and clock[peak] - clock[first - 1] <= _HOURS_EACH_SIDE:
        if hm0[first - 1] > hm0[peak]:
            return 0, 0, 0.0
        first -= 1
    for step in range(first, stop):
        recorded += hours[step] if hm0[step] == hm0[step] else 0.0
    return first, stop, min(max(2 * _HOURS_EACH_SIDE / recorded, 1.0), 2.0)
