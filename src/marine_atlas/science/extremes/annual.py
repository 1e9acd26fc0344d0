"""The `annual` method: a GEV of annual maxima, by L-moments or by maximum likelihood."""

from functools import lru_cache

import numpy as np

from marine_atlas.arrays import Floats
from marine_atlas.science.elementary import exprel
from marine_atlas.science.extremes.fit import CONFIDENCES, Fit, Model, estimate, return_values
from marine_atlas.science.extremes.gev import Gev, LMoments, l_moments, shape_from_skew, with_shape
from marine_atlas.science.extremes.likelihood import Rows
from marine_atlas.science.extremes.tail import Tail

LEAST_YEARS = 5

_PRIOR_SHAPE = -0.05
_PRIOR_WEIGHT_YEARS = 25
_PRIOR_DEVIATION = 0.1
_SIMULATED_RECORDS = 60_000
_SKEW_CLASSES = 12


def annual_model(years: int) -> Model:
    return Model(np.ones((years, 1)), np.ones((1, 1)), np.full(3, np.inf))


def fit_annual_likelihood(maxima: Floats, periods: Floats) -> Fit:
    model = annual_model(maxima.shape[1])
    found, unit = estimate(Rows(maxima, np.ones(1), np.ones(1)), model)
    tail, values, (lower, upper) = return_values(found, unit, model, periods)
    each = Gev(tail.location, tail.scale, tail.shape[:, None])
    return Fit(tail, values, lower, upper, each.probability(maxima)).ordered()


def annual_gev(maxima: Floats, regularised: bool = True) -> Gev:
    """By L-moments. `regularised` draws the shape toward a prior. NaN where no fit is."""
    years, moments = np.isfinite(maxima).sum(axis=1), l_moments(maxima)
    fitted = (years >= LEAST_YEARS) & (moments.spread > 1e-6 * np.abs(moments.mean))
    return _fitted(LMoments(*(np.where(fitted, m, np.nan) for m in moments)), years, regularised)


def fit_annual(maxima: Floats, periods: Floats, regularised: bool = True) -> Fit:
    years, moments = np.isfinite(maxima).sum(axis=1), l_moments(maxima)
    gev = annual_gev(maxima, regularised)
    values = gev.return_value(periods)
    bounds = np.full((2, years.size, len(CONFIDENCES), periods.size), np.nan)
    fitted = np.isfinite(gev.scale)
    for count in np.unique(years[fitted]):
        cells = np.flatnonzero(fitted & (years == count))
        errors = _errors_given_skew(
            moments.skew[cells], _error_table(int(count), tuple(periods), regularised)
        )
        bounds[:, cells] = values[cells][:, None] + moments.spread[cells, None, None] * errors
    each = Gev(*(parameter[:, None] for parameter in gev))
    return Fit(Tail.of(gev), values, bounds[0], bounds[1], each.probability(maxima)).ordered()


def _fitted(moments: LMoments, years: np.ndarray | int, regularised: bool) -> Gev:
    weight = years / (years + _PRIOR_WEIGHT_YEARS) if regularised else 1
    return with_shape(moments, weight * shape_from_skew(moments.skew) + (1 - weight) * _PRIOR_SHAPE)


def _errors_given_skew(skew: Floats, errors: tuple[Floats, Floats]) -> Floats:
    """(lower or upper, cell, confidence, return period), in units of the sample's l2."""
    skews, table = errors
    position = np.interp(skew, skews, np.arange(skews.size))
    below = np.minimum(position.astype(int), skews.size - 2)
    share = (position - below)[:, None, None, None]
    return np.asarray(np.moveaxis(table[below] * (1 - share) + table[below + 1] * share, 1, 0))


@lru_cache(maxsize=128)
def _error_table(
    years: int, periods: tuple[float, ...], regularised: bool
) -> tuple[Floats, Floats]:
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
    estimates = _fitted(moments, years, regularised).return_value(np.array(periods))
    errors = (truth - estimates) / moments.spread[:, None]
    tails = (1 - np.array(CONFIDENCES)) / 2
    classes = np.array_split(np.argsort(moments.skew), _SKEW_CLASSES)
    table = [np.quantile(errors[members], [tails, 1 - tails], axis=0) for members in classes]
    return np.array([np.median(moments.skew[members]) for members in classes]), np.array(table)
