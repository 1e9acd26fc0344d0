"""The generalised extreme value distribution and its L-moment fit, for many cells at once.

The shape follows Coles: above 0 the tail is heavy. SciPy's `c` is its negative.
"""

import math
from typing import NamedTuple

import numpy as np

from marine_atlas.arrays import Floats
from marine_atlas.science.elementary import exprel

_LN2, _LN3 = np.log(2), np.log(3)


def rate_of(years: Floats) -> Floats:
    """The N-year value has P(annual maximum <= x) = 1 - 1/N.

    That has no meaning for one year, whose value is the one exceeded once a year on average.
    """
    return np.where(years == 1, 1.0, -np.log1p(-1 / np.where(years == 1, 2, years)))


class Gev(NamedTuple):
    location: Floats
    scale: Floats
    shape: Floats

    def quantile(self, probability: Floats) -> Floats:
        """As (cell, probability)."""
        gumbel = -np.log(-np.log(probability))
        reduced = gumbel * exprel(self.shape[:, None] * gumbel)
        return np.asarray(self.location[:, None] + self.scale[:, None] * reduced)

    def return_value(self, years: Floats) -> Floats:
        return self.quantile(np.exp(-rate_of(years)))

    def probability(self, value: Floats) -> Floats:
        """P(maximum <= value), with the parameters broadcast against the values."""
        shape = np.where(np.abs(self.shape) < 1e-9, 1e-9, self.shape)
        reduced = np.maximum(shape * (value - self.location) / self.scale, -1)
        with np.errstate(divide="ignore", over="ignore"):
            return np.asarray(np.exp(-np.exp(-np.log1p(reduced) / shape)))


class LMoments(NamedTuple):
    mean: Floats
    spread: Floats
    skew: Floats


def l_moments(maxima: Floats) -> LMoments:
    """Unbiased l1, l2 and t3 of each row, leaving out NaN. A row needs three values."""
    ordered = np.sort(maxima, axis=1)
    count = np.isfinite(ordered).sum(axis=1, keepdims=True)
    rank, values = np.arange(ordered.shape[1]), np.nan_to_num(ordered)
    with np.errstate(divide="ignore", invalid="ignore"):
        first = rank / (count - 1)
        second = first * (rank - 1) / (count - 2)
        b0, b1, b2 = ((values * weight / count).sum(axis=1) for weight in (1, first, second))
        return LMoments(b0, 2 * b1 - b0, (6 * b2 - 6 * b1 + b0) / (2 * b1 - b0))


def shape_from_skew(skew: Floats) -> Floats:
    """Hosking's approximation, as published fits use it: within 0.0009 for shapes up to 0.5."""
    c = 2 / (3 + skew) - _LN2 / _LN3
    return np.asarray(-(7.859 * c + 2.9554 * c**2))


def _log_gamma(x: float) -> float:
    return x if math.isnan(x) else math.inf if x <= 0 and x.is_integer() else math.lgamma(x)


def with_shape(moments: LMoments, shape: Floats) -> Gev:
    """The distribution of this shape that has the sample's l1 and l2."""
    nonzero = np.where(np.abs(shape) < 1e-7, 1e-7, shape)
    log_gamma = np.reshape([*map(_log_gamma, np.ravel(1 - nonzero).tolist())], nonzero.shape)
    scale = moments.spread / (_LN2 * exprel(shape * _LN2) * np.exp(log_gamma))
    return Gev(moments.mean - scale * np.expm1(log_gamma) / nonzero, scale, shape)
