"""What every method returns, and the fit and intervals of those that use the likelihood."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from marine_atlas.arrays import Floats
from marine_atlas.science.elementary import normal_deviations
from marine_atlas.science.extremes.curve import CURVE_RATES, bounds_at
from marine_atlas.science.extremes.gev import rate_of
from marine_atlas.science.extremes.likelihood import Estimate, Rows, maximise
from marine_atlas.science.extremes.tail import Tail

CONFIDENCES = (0.9, 0.95)


@dataclass(frozen=True)
class Fit:
    """`value` is (cell, return period), and the bounds (cell, confidence, return period).

    `probabilities` is the fitted P(X <= x) of each maximum or peak. All are NaN where no fit is.
    """

    tail: Tail
    value: Floats
    lower: Floats
    upper: Floats
    probabilities: Floats

    def at(self, periods: Floats) -> Self:
        """From a fit at `CURVE_PERIODS`, by the steps that a stored atlas takes to a new period."""
        value, bounds = self.tail.return_value(periods), np.array([self.lower, self.upper])
        lower, upper = bounds_at(value, self.value, bounds, CURVE_RATES, rate_of(periods))
        return replace(self, value=value, lower=lower, upper=upper).ordered()

    def ordered(self) -> Self:
        """With bounds that enclose the value, and none below zero."""
        value = self.value[:, None]
        lower = np.maximum(np.minimum.accumulate(np.minimum(self.lower, value), axis=1), 0)
        return replace(
            self, lower=lower, upper=np.maximum.accumulate(np.maximum(self.upper, value), axis=1)
        )


class Model(NamedTuple):
    """`design` has a row for each observation, and `parts` one for each part of the year.

    `deviations` is each parameter's prior, for data scaled to a mean of 1; infinite for none.
    `widening` stretches the lower and upper bounds, for the error in the model itself.
    """

    design: Floats
    parts: Floats
    deviations: Floats
    shape_mean: float = 0.0
    widening: tuple[float, float] = (1.0, 1.0)

    def tail(self, parameters: Floats, unit: Floats) -> Tail:
        """`parameters` is (cell, parameter), or (cell, some, parameter) for some tails a cell."""
        terms, parameters = (
            self.parts.shape[1],
            parameters.reshape(unit.size, -1, parameters.shape[-1]),
        )
        location, log_scale = (
            parameters[..., first : first + terms] @ self.parts.T for first in (0, terms)
        )
        scale, location = np.exp(log_scale) * unit[:, None, None], location * unit[:, None, None]
        flat = (-1, len(self.parts))
        return Tail(location.reshape(flat), scale.reshape(flat), parameters[..., -1].ravel())


def estimate(rows: Rows, model: Model) -> tuple[Estimate, Floats]:
    """The estimate for values divided by their mean, and that mean."""
    used = np.isfinite(rows.values) & (rows.events > 0)
    count = np.maximum(used.sum(axis=1), 1)
    unit = np.where(used, rows.values, 0).sum(axis=1) / count
    unit = np.where(unit > 0, unit, np.nan)
    values = rows.values / unit[:, None]
    # A first guess at the harmonics, if there are any. The scale mostly follows the location.
    waves, terms = model.design[:, 1:], model.parts.shape[1]
    harmonics = np.where(used, values - 1, 0)[:, None] @ waves * (2 / count[:, None, None])
    level = 1 + (values - 1 - (swing := (harmonics @ waves.T)[:, 0])) * np.exp(-swing)
    spread = np.sqrt(np.where(used, (level - 1) ** 2, 0).sum(axis=1) / count)
    scale = np.where(spread > 1e-6, 0.78 * spread, np.nan)
    # A Gumbel distribution with the right number of events.
    exposure = np.where(np.isfinite(values), rows.exposure, 0)
    with np.errstate(divide="ignore", over="ignore"):
        expected = np.nansum(exposure * np.exp((1 - level) / scale[:, None]), axis=1)
        location = 1 + scale * np.log(count / expected)
    start, means = np.zeros((len(values), model.deviations.size)), np.zeros(model.deviations.size)
    start[:, 0], start[:, terms], means[-1] = location, np.log(scale), model.shape_mean
    start[:, 1:terms] = harmonics[:, 0] * location[:, None]
    start[:, terms + 1 : -1] = harmonics[:, 0]
    prior = (means, model.deviations**-2.0)
    return maximise(rows._replace(values=values), model.design, start, prior), unit


def return_values(
    found: Estimate, unit: Floats, model: Model, periods: Floats, shares: Floats | None = None
) -> tuple[Tail, Floats, Floats]:
    """The tail, the values, and the bounds as (lower or upper, cell, confidence, return period).

    A bound is the return value at the parameters that lie so many standard errors along the
    direction in which it changes fastest. The value curves in the shape, so bounds are skew.
    `shares` is how much of each part of the year has waves, if not all.
    """
    shares = np.ones((len(unit), len(model.parts))) if shares is None else shares
    whole = model.tail(found.parameters, unit)
    is_thin = (shares < 1).any()
    tail = whole.thinned(shares) if is_thin else whole
    values = tail.return_value(periods)
    steps = normal_deviations(CONFIDENCES)
    steps = np.outer([-model.widening[0], model.widening[1]], steps).ravel()
    slope = _slope(whole, shares, values, model.parts, unit)
    along = slope @ found.covariance
    along /= np.sqrt((along * slope).sum(axis=-1, keepdims=True))
    tails = model.tail(
        found.parameters[:, None, None] + steps[:, None, None] * along[:, None], unit
    )
    if is_thin:
        tails = tails.thinned(np.repeat(shares, steps.size * periods.size, axis=0))
    bounds = tails.value_at(np.tile(rate_of(periods), len(values) * steps.size)[:, None])
    return tail, values, np.moveaxis(bounds.reshape(len(values), 2, -1, periods.size), 1, 0)


def _slope(tail: Tail, shares: Floats, values: Floats, parts: Floats, unit: Floats) -> Floats:
    """The gradient of each value in the parameters, but for a positive factor."""
    shape = np.where(np.abs(tail.shape) < 1e-6, 1e-6, tail.shape)[:, None, None]
    shares, scale = shares[:, None], tail.scale[:, None]
    z = (values[..., None] - tail.location[:, None]) / scale
    t = np.maximum(1 + shape * z, 1e-12)
    y = np.log(t) / shape
    rate = shares * np.exp(-np.where(shares > 0, y, 0)) * (t > 1e-12)
    by_location, by_log_scale = rate / t / scale * unit[:, None, None], rate / t * z
    by_shape = (rate * (y - z / t) / shape).sum(axis=-1, keepdims=True)
    return np.concatenate([by_location @ parts, by_log_scale @ parts, by_shape], axis=-1)
