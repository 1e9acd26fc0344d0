"""The `regional` method: neighbours lend a place the storms that missed it.

Each lender's monthly maxima are divided by an index of its ordinary climate. Pooled, they say how
often each multiple of the index is passed: the growth curve. A storm counts once in the intervals
however many lenders it hit, since what it did falls in one month.
"""

from typing import NamedTuple

import numpy as np
import scipy

from marine_atlas.arrays import Floats, Integers
from marine_atlas.compiling import vectorised
from marine_atlas.science.elementary import exprel, normal_deviations
from marine_atlas.science.extremes.curve import CURVE_PERIODS, CURVE_RATES
from marine_atlas.science.extremes.fit import CONFIDENCES

# The highest months are left out of the index, so that a cyclone's chance visit does not move it.
_ORDINARY_SHARE = 0.85
# A lender's weight falls by about a third at this difference in the log of its index, in the log of
# its spread, or in its index over its depth.
_TRAIT_UNITS = np.array([0.5, 0.4, 0.08])
_LEVELS = np.geomspace(0.3, 20, 240)
_STORMY_MONTHS = 6
# The pooled record is used as it stands up to the 7-year value, and fitted beyond. Given the mean
# excess over that value, the 50-year one hardly depends on the shape.
_JOIN, _FIFTY = (int(np.flatnonzero(years == CURVE_PERIODS)[0]) for years in (7, 50))
_SHAPE, _SHAPE_DEVIATION = -0.05, 0.12
# Where cyclones rule, the mean excess is drawn toward this share of the 7-year value, with the
# weight of this many storms. It sets in as the pooled value rises over the lenders' own.
_USUAL_EXCESS, _PRIOR_STORMS, _PRIOR_SETS_IN = 0.38, 2.0, (1.2, 1.5)
# What no number of neighbours can tell: how far a cell's own growth differs from theirs.
_UNLIKENESS = 0.03
# Nor can they tell of a kind of storm that none of them saw. This is for each e-fold of rarity.
_UNSEEN = 0.035
# A record that lacks the great storms also understates the doubt, so the truth is more often above.
_WIDENING = (0.8, 1.25)


class Lenders(NamedTuple):
    """`peaks` is (lender, month) and `own` the 50-year value of its own fit, both over the index.

    `traits` is (lender, 3), and `places` is (lender, 3) in km.
    """

    peaks: Floats
    years: Floats
    own: Floats
    traits: Floats
    places: Floats

    def of(self, some: Integers) -> Lenders:
        return Lenders(*(field[some] for field in self))


class Growth(NamedTuple):
    """Multiples of the index, and the standard errors of their logs, as (place, rate).

    `gain` is the pooled 50-year value over the mean of those from the lenders' own fits.
    """

    factors: Floats
    errors: Floats
    gain: Floats


def ordinary_climate(maxima: Floats, depth: Floats) -> tuple[Floats, Floats]:
    """Each cell's index, the mean of its ordinary monthly maxima; and its traits."""
    ordered = np.sort(np.where(maxima > 0, maxima, np.nan), axis=1).astype(float)
    count = np.floor(_ORDINARY_SHARE * np.isfinite(ordered).sum(axis=1))
    is_ordinary = np.arange(ordered.shape[1]) < count[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        index = np.where(is_ordinary, ordered, 0).sum(axis=1) / count
        variance = np.where(is_ordinary, (ordered / index[:, None] - 1) ** 2, 0).sum(axis=1) / count
        shallowness = np.where(depth > 0, index / depth, 0)
        traits = np.column_stack([np.log(index), np.log(variance + 1e-4) / 2, shallowness])
    return index, traits / _TRAIT_UNITS


def pooled_growth(
    lenders: Lenders, near: scipy.sparse.csr_array, wide: scipy.sparse.csr_array
) -> Growth:
    """The weights are (place, lender), and each row sums to 1.

    How often storms come varies from place to place, and takes few of them to learn, so that is
    from the `near` pool. How high they rise takes many, and is from the `wide` one.
    """
    counts = _counts_above(lenders.peaks)
    body = _levels(lenders, counts, near, CURVE_RATES[: _JOIN + 1])
    level = _levels(lenders, counts, wide, CURVE_RATES[_JOIN : _JOIN + 1])
    storms, _ = _storms_over(body, lenders, near)
    _, (mean, square, great_storms) = _storms_over(level, lenders, wide)
    slopes = np.diff(body) / -np.diff(np.log(CURVE_RATES[: _JOIN + 1]))

    # Where cyclones are rare, most of what passes the level is ordinary, and passes it by little.
    # The excesses then vary more than exponential ones, and that gives the cyclones' share.
    share = np.minimum(2 * mean**2 / square, 1)
    beyond = np.log(CURVE_RATES[_JOIN] / CURVE_RATES[_JOIN:])
    own_beyond = np.maximum(beyond + np.log(share), 0)
    reduced = (1 - _SHAPE) * own_beyond * exprel(_SHAPE * own_beyond)
    ordinary = np.minimum(slopes[:, :1], mean) / 2 * beyond

    def tail(excess: Floats) -> Floats:
        return np.asarray(body[:, -1:] + np.maximum(excess * reduced, ordinary))

    gain = tail(excess := mean / share)[:, _FIFTY - _JOIN] / (near @ lenders.own)
    prior = _PRIOR_STORMS * np.interp(gain, _PRIOR_SETS_IN, (0, 1))[:, None]
    excess = excess * (_USUAL_EXCESS * level / excess) ** (prior / (prior + great_storms))
    factors = np.hstack([body[:, :-1], tail(excess)])

    # Storms come at random, so the log of a rate has a variance of one over their number.
    of_rate = 1 / np.minimum(storms[:, -1:], great_storms)
    of_shape = _SHAPE_DEVIATION * (beyond / 2 - 1)
    in_tail = excess**2 * (of_rate + reduced**2 * (1 / great_storms + of_shape**2))
    in_tail[:, :1] *= share**2
    in_tail += (_UNSEEN * np.minimum(beyond, 4) * factors[:, _JOIN:]) ** 2
    variance = np.hstack([slopes**2 / storms[:, :-1], in_tail])
    return Growth(factors, np.hypot(np.sqrt(variance) / factors, _UNLIKENESS), gain)


def bounds_of(heights: Floats, errors: Floats) -> Floats:
    """As (lower or upper, cell, confidence, rate). A rarer value's bound is never the lower."""
    steps = np.outer([-_WIDENING[0], _WIDENING[1]], normal_deviations(CONFIDENCES))
    bounds = heights[:, None] * np.exp(steps[:, None, :, None] * errors[:, None])
    return np.asarray(np.maximum.accumulate(bounds, axis=-1))


def _levels(
    lenders: Lenders, counts: Floats, weights: scipy.sparse.csr_array, rates: Floats
) -> Floats:
    """What each pool passed at each rate. A month's maximum hides the month's other storms."""
    due = (weights @ lenders.years)[:, None] * -_STORMY_MONTHS * np.expm1(-rates / _STORMY_MONTHS)
    pairs = zip(due, weights @ counts, strict=True)
    return np.array([np.interp(-own, -passing, _LEVELS) for own, passing in pairs])


def _storms_over(
    levels: Floats, lenders: Lenders, weights: scipy.sparse.csr_array
) -> tuple[Floats, tuple[Floats, Floats, Floats]]:
    """How many equal storms those over each level are worth. Then, for the last level alone, the
    mean excess, its mean square, and how many storms those two rest on.
    """
    shares = np.zeros((*levels.shape, lenders.peaks.shape[1]))
    moments = np.zeros((len(levels), 2, lenders.peaks.shape[1]))
    pools = weights.indptr, weights.indices, weights.data
    _add_by_month(*pools, lenders.peaks, levels, shares, moments)
    total = np.maximum(shares[:, -1:].sum(axis=-1), 1e-9)
    mean, square = np.split(np.maximum(moments.sum(axis=-1) / total, [1e-3, 1e-6]), 2, axis=1)
    storms = _worth(shares)
    # Exponential excesses are worth half as many storms as equal ones.
    return storms, (mean, square, np.minimum(storms[:, -1:], 2 * _worth(moments[:, :1])))


def _worth(by_month: Floats) -> Floats:
    squares = np.maximum((by_month**2).sum(axis=-1), 1e-18)
    return np.asarray(np.maximum(by_month.sum(axis=-1) ** 2 / squares, 1))


def _counts_above(peaks: Floats) -> Floats:
    """How many of each lender's months pass each level."""
    passed = np.searchsorted(_LEVELS, peaks) + (_LEVELS.size + 1) * np.arange(len(peaks))[:, None]
    counts = np.bincount(passed.ravel(), minlength=len(peaks) * (_LEVELS.size + 1))
    return np.cumsum(counts.reshape(len(peaks), -1)[:, :0:-1], axis=1, dtype=float)[:, ::-1]


@vectorised
def _add_by_month(
    starts: Integers,
    lenders: Integers,
    weights: Floats,
    peaks: Floats,
    levels: Floats,
    shares: Floats,
    moments: Floats,
) -> None:
    """By month, the share of each pool that passed each level, and two moments over the last."""
    for place in range(len(levels)):
        first, second, last = moments[place, 0], moments[place, 1], levels[place, -1]
        for entry in range(starts[place], starts[place + 1]):
            own, weight = peaks[lenders[entry]], weights[entry]
            for knot in range(levels.shape[1]):
                level, passed = levels[place, knot], shares[place, knot]
                for month in range(own.size):
                    passed[month] += weight if own[month] > level else 0.0
            for month in range(own.size):
                excess = max(own[month] - last, 0.0)
                first[month] += weight * excess
                second[month] += weight * excess * excess
