"""How a cell's storms rise and fall, and what periods they have: all that single waves need."""

import math
from typing import Any, NamedTuple

import numpy as np

from marine_atlas.arrays import Floats, Integers
from marine_atlas.compiling import compiled, lanes
from marine_atlas.compiling.lanes import LANES, SINGLE_RUN
from marine_atlas.science.elementary import single_log
from marine_atlas.science.extremes.curve import Curve
from marine_atlas.science.extremes.tail import Tail
from marine_atlas.science.monthly import Monthly
from marine_atlas.science.sampling import YEAR_HOURS
from marine_atlas.science.tallying import steps_above

# Storms a year: above the level where the tail takes over, in a decade, and at the top.
_RATES = np.array([2.0, 0.1, 1e-7])
# Sea states rise by a constant factor, so that a storm has one shape in them whatever its peak.
STATES = 48
# Lower seas than this share of a storm's peak hold no extreme wave.
LOWEST_SHARE = 0.5
# As the log of a height over the lowest. It spares most samples a second look.
_NEARLY_A_STORM = np.float32(-math.log(LOWEST_SHARE) - 1e-3)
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
    room = (
        np.empty(steps + LANES, np.uint32),
        np.empty(steps + LANES, np.float32),
        np.empty(steps + LANES, np.uint32),
    )
    _high_seas(hm0, te, join, growth, sampling.hours, sampling.clock, *room, hours, sums)
    hours[:, 0] *= YEAR_HOURS / np.maximum(totals.hours.sum(axis=1, keepdims=True), 1)
    # Te grows as a power of Hm0, between not at all and at constant steepness.
    n, x, y, xx, xy = sums
    with np.errstate(divide="ignore", invalid="ignore"):
        slope = np.clip(np.nan_to_num((n * xy - x * y) / (n * xx - x * x), nan=0.5), 0, 0.5)
        log_hm0 = x / n + np.log(LOWEST_SHARE * join)
        return StormClimate(hours, np.column_stack([join, growth, log_hm0, y / n, slope]))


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


@compiled
def _high_seas(
    hm0: Floats,
    te: Floats,
    join: Floats,
    growth: Floats,
    hours: Floats,
    clock: Floats,
    high: Integers,
    log_hm0: Floats,
    states: Integers,
    found: Floats,
    sums: Floats,
) -> None:
    """Finds the hours of a `StormClimate`, and the sums for its line of log Te in log Hm0."""
    for cell in range(len(hm0)):
        series, periods, outside, within = hm0[cell], te[cell], found[cell, 0], found[cell, 1]
        lowest, per_state, storms = LOWEST_SHARE * join[cell], 1 / growth[cell], 0
        count = steps_above(series, np.float32(1), lowest, high)
        # Logarithms are of the height over the lowest, so that single precision is enough.
        for first in range(0, count, SINGLE_RUN):
            n = x = y = xx = xy = lanes.filled(np.float32(0))
            for index in range(first, min(first + SINGLE_RUN, count), LANES):
                steps = lanes.load_some(high, index, count, 0)
                height, period = lanes.gather(series, steps), lanes.gather(periods, steps)
                lanes.prefetch(periods, high[min(index + 4 * LANES, count - 1)])
                is_listed = lanes.load_some(high, index, count, series.size) < series.size
                is_used = is_listed & (height > _PERIOD_SHARE * join[cell]) & (period > 0)
                a, b = single_log(height / lowest), lanes.where(is_used, single_log(period), 0)
                lanes.store(log_hm0, index, a)
                a = lanes.where(is_used, a, 0)
                n, x, y = n + lanes.cast(is_used, np.float32), x + a, y + b
                xx, xy = lanes.multiply_add(a, a, xx), lanes.multiply_add(a, b, xy)
            each = n, x, y, xx, xy
            for index in range(5):
                sums[index, cell] += lanes.total(each[index])
        # A storm takes the listed samples around its peak: they lose their logarithm.
        for index in range(count):
            at = np.int64(high[index])
            if not (log_hm0[index] > _NEARLY_A_STORM and series[at] > join[cell]):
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
        top = min(-math.log(LOWEST_SHARE) * per_state, STATES - 1.0)
        for index in range(0, count, LANES):
            above = lanes.load(log_hm0, index) * per_state
            above = lanes.lower(lanes.higher(above, above * 0), lanes.filled(np.float32(top)))
            above = lanes.cast(lanes.where(above == above, above, STATES), np.int32)
            lanes.store(states, index, lanes.cast(above, np.uint32))
        for index in range(count):
            if states[index] < STATES:
                outside[states[index]] += hours[high[index]]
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
