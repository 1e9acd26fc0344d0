"""The yield that one year in two, and nine years in ten, will reach."""

import numpy as np
import scipy

from marine_atlas.arrays import Floats, ratio

LEAST_YEARS = 3


def from_a_sample(yearly: Floats) -> Floats:
    """P50 and P90 as (cell, 2), for years drawn from a normal distribution.

    Student's t allows for so few years fixing its mean and deviation poorly.
    """
    count = np.isfinite(yearly).sum(axis=1).astype(float)
    count[count < LEAST_YEARS] = np.nan
    mean = np.nansum(yearly, axis=1) / count
    deviation = np.sqrt(ratio(np.nansum((yearly - mean[:, None]) ** 2, axis=1), count - 1))
    margin = scipy.special.stdtrit(count - 1, 0.9) * deviation * np.sqrt(1 + 1 / count)
    return np.column_stack([mean, np.maximum(mean - margin, 0)])


def from_a_cycle(yearly: Floats) -> Floats:
    """The same, where the years are all that there are: those of a nodal cycle."""
    return np.asarray(np.percentile(yearly, [50, 10], axis=1).T)
