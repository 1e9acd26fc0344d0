"""The uncertainty of a yield, and the yield that is exceeded with a given probability.

Every error is a standard deviation, as a share of the yield.
"""

from typing import NamedTuple

import numpy as np
import scipy

from marine_atlas.arrays import Booleans, Floats, ratio
from marine_atlas.science.devices.interannual import LEAST_YEARS

PROBABILITIES = np.array([0.5, 0.75, 0.9, 0.99])
HORIZONS = np.array([1, 10, 20])

# A few years say little of how one follows another, so their correlation is drawn toward this
# one, which counts for so many years.
_USUAL_PERSISTENCE, _ITS_WEIGHT = 0.2, 20
_MOST_PERSISTENCE = 0.8
_HALVINGS = 18


class Weather(NamedTuple):
    """By cell: one year's deviation, its correlation with the next, and the degrees of freedom."""

    deviation: Floats
    persistence: Floats
    freedom: Floats

    @property
    def is_measured(self) -> Booleans:
        return np.asarray(np.isfinite(self.freedom))

    def or_else(self, assumed: Floats, is_spoilt: Booleans) -> Weather:
        """With an assumed deviation where the years gave none, or one that `is_spoilt`."""
        is_kept = np.isfinite(self.deviation) & ~is_spoilt
        others: tuple[Floats | float, ...] = (assumed, _USUAL_PERSISTENCE, np.inf)
        return Weather(
            *(np.where(is_kept, own, other) for own, other in zip(self, others, strict=True))
        )

    def of_a_mean(self, years: Floats) -> Floats:
        """The deviation of a mean over so many years. `years` and the result are (cell, any)."""
        return np.asarray(
            self.deviation[:, None] * np.sqrt(_variance_of_a_mean(self.persistence[:, None], years))
        )


def weather_of(yearly: Floats) -> Weather:
    """From each year's yield as (cell, year). The deviation is NaN where they are too few."""
    count = np.isfinite(yearly).sum(axis=1).astype(float)
    is_enough = count >= LEAST_YEARS
    count = np.maximum(count, LEAST_YEARS)
    mean = np.nansum(yearly, axis=1) / count
    anomalies = ratio(yearly, mean[:, None]) - 1
    squares = np.nansum(anomalies**2, axis=1)
    own = np.nan_to_num(ratio(np.nansum(anomalies[:, 1:] * anomalies[:, :-1], axis=1), squares))
    # A sample's correlation runs low by (1 + 4 rho) / n.
    own += (1 + 4 * _USUAL_PERSISTENCE) / count
    trust = count / (count + _ITS_WEIGHT)
    persistence = np.clip(trust * own + (1 - trust) * _USUAL_PERSISTENCE, 0, _MOST_PERSISTENCE)
    # Years that follow one another stray less from their own mean than from the climate's.
    deviation = np.sqrt(squares / count / (1 - _variance_of_a_mean(persistence, count)))
    freedom = (count - 1) * (1 - persistence**2) / (1 + persistence**2)
    return Weather(np.where(is_enough, deviation, np.nan), persistence, freedom)


def _variance_of_a_mean(persistence: Floats, years: Floats) -> Floats:
    """Of a first-order autoregression of variance 1. Part of a year is taken to have no memory."""
    whole = np.maximum(years, 1)
    ends = 2 * persistence * (1 - persistence**whole) / (whole * (1 - persistence) ** 2)
    return np.asarray(((1 + persistence) / (1 - persistence) - ends) / years)


def running_means(cycle: Floats, years: int) -> Floats:
    """A cycle's mean over so many years, from each of its years on. Both are (cell, year)."""
    length = cycle.shape[1]
    return np.asarray(cycle[:, (np.arange(length)[:, None] + np.arange(years)) % length].mean(-1))


def exceeded(cycle: Floats, sampled: Floats, freedom: Floats, stated: Floats) -> Floats:
    """The yield that a mean over each horizon exceeds, as (cell, probability, horizon).

    `cycle` is the expected yield in each year of a cycle, any of which may be the first. It has
    one year where there is no cycle. The errors add in quadrature: `stated` is (cell, horizon),
    and so is `sampled`, which rests on few years and so takes Student's t.
    """
    normal = scipy.special.ndtri(PROBABILITIES)
    # At the median the ratio is 0 / 0, and next to no matter.
    widening = np.ones((len(cycle), normal.size))
    widening[:, 1:] = (
        scipy.special.stdtrit(np.minimum(freedom, 1e6)[:, None], PROBABILITIES[1:]) / normal[1:]
    )
    spread = np.hypot(widening[..., None] * sampled[:, None], stated[:, None])
    if cycle.shape[1] == 1:
        return np.asarray(cycle[..., None] * np.maximum(1 - normal[:, None] * spread, 0))
    # The years of a cycle are far from normal, so each start has a distribution of its own.
    means = np.stack([running_means(cycle, years) for years in HORIZONS], axis=1)[:, None]
    deviations = np.maximum(means * spread[..., None], 1e-12)
    by_start = means - normal[:, None, None] * deviations
    low, high = by_start.min(axis=-1), by_start.max(axis=-1)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        chance = scipy.special.ndtr((means - middle[..., None]) / deviations).mean(axis=-1)
        is_low = chance > PROBABILITIES[:, None]
        low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
    return np.asarray(np.maximum((low + high) / 2, 0))
