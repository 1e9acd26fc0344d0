"""Statistics of a series in each group of months, and how they vary between the groups."""

import numpy as np

from marine_atlas.arrays import Floats, ratio
from marine_atlas.science.groupings import Grouping
from marine_atlas.science.monthly import Monthly

LEAST_YEARS_FOR_A_TREND = 3


def group_statistics(monthly: Monthly, grouping: Grouping) -> dict[str, Floats]:
    """The mean, standard deviation, least and greatest value, each as (cell, group)."""
    weights = grouping.weights(monthly)
    hours, first, second = (
        grouping.sums(total * weights)
        for total in (monthly.hours, monthly.integral, monthly.squares)
    )
    hours[hours == 0] = np.nan
    mean = first / hours
    return {
        "mean": mean,
        "std": np.sqrt(np.maximum(second / hours - mean**2, 0)),
        "min": grouping.extreme(np.fmin, monthly.lowest) + 0 * mean,
        "max": grouping.extreme(np.fmax, monthly.highest) + 0 * mean,
    }


def variability(group_means: Floats, mean: Floats) -> Floats:
    """(highest mean - lowest mean) / annual mean. NaN where a group has no mean."""
    return ratio(np.ptp(group_means, axis=1), mean)


def between_years(means: Floats) -> tuple[Floats, Floats, Floats]:
    """The yearly means' coefficient of variation, least-squares slope, and its standard error."""
    known = np.isfinite(means)
    count = known.sum(axis=1)

    def centred(values: Floats) -> tuple[Floats, Floats]:
        centre = ratio(np.where(known, values, 0).sum(axis=1), 1.0 * count)
        return centre, np.where(known, values - centre[:, None], 0)

    (mean, y), (_, x) = centred(means), centred(np.arange(means.shape[1], dtype=float))
    variation = ratio(np.sqrt(ratio((y**2).sum(axis=1), count - 1.0)), mean)
    spread = np.where(count >= LEAST_YEARS_FOR_A_TREND, (x**2).sum(axis=1), np.nan)
    slope = (x * y).sum(axis=1) / spread
    residual = ratio(((y - slope[:, None] * x) ** 2).sum(axis=1), count - 2.0)
    return variation, slope, np.sqrt(residual / spread)
