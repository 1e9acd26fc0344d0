"""The `seasonal` method: a GEV of monthly maxima whose location and log scale follow the year."""

import numpy as np

from marine_atlas.arrays import Floats
from marine_atlas.science.extremes.fit import Fit, Model, estimate, return_values
from marine_atlas.science.extremes.gev import Gev
from marine_atlas.science.extremes.likelihood import Rows
from marine_atlas.science.monthly import Monthly

SHAPE_PRIOR = (-0.07, 0.1)

_LEAST_MONTH_COVERAGE = 0.5
# For the mean, the annual harmonic, and the half-yearly one that monsoons and trade winds need.
_LOCATION_DEVIATIONS = (np.inf, np.inf, np.inf, 0.1, 0.1)
_LOG_SCALE_DEVIATIONS = (np.inf, 0.5, 0.5, 0.1, 0.1)
# The true value lies above the plain interval more often than below it, and that is the worse miss.
_WIDENING = (1.0, 1.15)


def harmonics(count: int) -> Floats:
    """(month, term): 1, then a cosine and a sine for each harmonic."""
    phase = 2 * np.pi * (np.arange(12) + 0.5) / 12
    waves = [wave(n * phase) for n in range(1, count + 1) for wave in (np.cos, np.sin)]
    return np.column_stack([np.ones(12), *waves])


def seasonal_model(heights: Monthly, regularised: bool = True) -> Model:
    parts = harmonics(2 if regularised else 1)
    deviations = np.array([*_LOCATION_DEVIATIONS, *_LOG_SCALE_DEVIATIONS, SHAPE_PRIOR[1]])
    deviations = deviations if regularised else np.full(7, np.inf)
    design = parts[heights.sampling.calendar_months]
    return Model(design, parts, deviations, SHAPE_PRIOR[0], _WIDENING)


def fit_seasonal(heights: Monthly, periods: Floats, model: Model) -> Fit:
    """A month with gaps counts as that share of a month, and one under half full is dropped."""
    coverage = np.minimum(heights.hours / heights.sampling.month_hours, 1)
    maxima = np.where(coverage >= _LEAST_MONTH_COVERAGE, heights.highest, np.nan)
    found, unit = estimate(Rows(maxima, np.ones(1), coverage), model)
    tail, values, (lower, upper) = return_values(found, unit, model, periods)
    months = heights.sampling.calendar_months
    each = Gev(tail.location[:, months], tail.scale[:, months], tail.shape[:, None])
    return Fit(tail, values, lower, upper, each.probability(maxima) ** coverage).ordered()
