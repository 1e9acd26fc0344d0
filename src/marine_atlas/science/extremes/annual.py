"""The `annual` method: L-moments of annual maxima, with the shape drawn toward a prior."""

from dataclasses import dataclass
from enum import IntFlag
from functools import lru_cache

import numpy as np
from scipy.special import exprel

from marine_atlas.arrays import Floats, Integers
from marine_atlas.science.extremes.gev import Gev, LMoments, l_moments, shape_from_skew, with_shape

CONFIDENCES = (0.9, 0.95)
LEAST_YEARS = 5

_PRIOR_SHAPE = -0.05
_PRIOR_WEIGHT_YEARS = 25
_PRIOR_DEVIATION = 0.1
_SIMULATED_RECORDS = 60_000
_SKEW_CLASSES = 12
# A fit is doubted when it gives the record's own maximum less chance than this.
_IMPLAUSIBLE = 0.02


class GevStatus(IntFlag):
    """These values are stored: never renumber them."""

    TOO_LITTLE_DATA = 1
    SHORT_RECORD = 2
    NO_FIT = 4
    MAXIMUM_IMPLAUSIBLE = 8


@dataclass(frozen=True)
class ReturnValues:
    """`value` is (cell, return period); the bounds are (cell, confidence, return period)."""

    value: Floats
    lower: Floats
    upper: Floats
    status: Integers


def annual_return_values(maxima: Floats, record_maximum: Floats, periods: Floats) -> ReturnValues:
    years = np.isfinite(maxima).sum(axis=1)
    moments = l_moments(maxima)
    enough = years >= LEAST_YEARS
    fitted = enough & (moments.spread > 1e-6 * np.abs(moments.mean))
    status = np.where(enough, np.where(fitted, 0, GevStatus.NO_FIT), GevStatus.TOO_LITTLE_DATA)
    status[fitted & (years < 0.2 * periods.max())] |= GevStatus.SHORT_RECORD
    value = np.full((years.size, periods.size), np.nan)
    bounds = np.full((2, years.size, len(CONFIDENCES), periods.size), np.nan)
    for count in np.unique(years[fitted]):
        cells = np.flatnonzero(fitted & (years == count))
        own = LMoments(*(moment[cells] for moment in moments))
        fit = _fit(own, int(count))
        value[cells] = fit.return_value(periods)
        errors = _errors_given_skew(own.skew, int(count), periods)
        bounds[:, cells] = value[cells][:, None] + own.spread[:, None, None] * errors
        doubted = 1 - fit.probability(record_maximum[cells]) ** count < _IMPLAUSIBLE
        status[cells[doubted]] |= GevStatus.MAXIMUM_IMPLAUSIBLE
    lower, upper = np.minimum(bounds[0], value[:, None]), np.maximum(bounds[1], value[:, None])
    return ReturnValues(value, np.maximum(lower, 0), upper, status)


def _fit(moments: LMoments, years: int) -> Gev:
    weight = years / (years + _PRIOR_WEIGHT_YEARS)
    return with_shape(moments, weight * shape_from_skew(moments.skew) + (1 - weight) * _PRIOR_SHAPE)


def _errors_given_skew(skew: Floats, years: int, periods: Floats) -> Floats:
    """(lower or upper, cell, confidence, return period), in units of the sample's l2."""
    skews, table = _error_table(years, tuple(periods))
    position = np.interp(skew, skews, np.arange(skews.size))
    below = np.minimum(position.astype(int), skews.size - 2)
    share = (position - below)[:, None, None, None]
    return np.asarray(np.moveaxis(table[below] * (1 - share) + table[below + 1] * share, 1, 0))


@lru_cache(maxsize=128)
def _error_table(years: int, periods: tuple[float, ...]) -> tuple[Floats, Floats]:
    """Quantiles of (truth - estimate) / l2, by class of sample skew.

    That ratio depends on neither location nor scale, so one seeded simulation, with shapes drawn
    from the prior, serves every cell with this many years. It keeps a return value's skew.
    """
    random = np.random.default_rng(years)
    shape = random.normal(_PRIOR_SHAPE, _PRIOR_DEVIATION, _SIMULATED_RECORDS)
    batches = []
    for shapes in np.array_split(shape, years):
        gumbel = random.gumbel(size=(shapes.size, years))
        batches.append(l_moments(gumbel * exprel(shapes[:, None] * gumbel)))
    moments = LMoments(*np.concatenate(batches, axis=1))
    truth = Gev(np.zeros_like(shape), np.ones_like(shape), shape).return_value(np.array(periods))
    errors = (truth - _fit(moments, years).return_value(np.array(periods))) / moments.spread[
        :, None
    ]
    tails = (1 - np.array(CONFIDENCES)) / 2
    classes = np.array_split(np.argsort(moments.skew), _SKEW_CLASSES)
    table = [np.quantile(errors[members], [tails, 1 - tails], axis=0) for members in classes]
    return np.array([np.median(moments.skew[members]) for members in classes]), np.array(table)
