"""The ways in which a record's months are pooled: all together, by month, season or year."""

from dataclasses import dataclass

import numpy as np

from marine_atlas.arrays import Floats, Integers
from marine_atlas.science.monthly import LEAST_HOURS_PER_MONTH, Monthly
from marine_atlas.science.sampling import Sampling

SEASONS = ("DJF", "MAM", "JJA", "SON")


@dataclass(frozen=True)
class Grouping:
    """`of_month` gives the group of each month of the record."""

    of_month: Integers
    size: int
    is_by_year: bool = False

    def reduce(self, join: np.ufunc, values: Floats, empty: float = 0) -> Floats:
        """(cell, month of the record) to (cell, group)."""
        joined = np.full((self.size, len(values)), empty, float)
        for month, group in enumerate(self.of_month):
            join(joined[group], values[:, month], out=joined[group])
        return joined.T

    def weights(self, monthly: Monthly) -> Floats:
        """What one hour of each month counts for. A year that lacks a month counts for nothing."""
        if not self.is_by_year:
            return np.nan_to_num(monthly.annual_weights)
        is_whole = self.reduce(np.add, 1.0 * (monthly.hours >= LEAST_HOURS_PER_MONTH)) == 12
        due = monthly.sampling.month_hours / np.maximum(monthly.hours, LEAST_HOURS_PER_MONTH)
        return np.asarray(due * is_whole[:, self.of_month])


def overall(sampling: Sampling) -> Grouping:
    return Grouping(0 * sampling.calendar_months, 1)


def by_month(sampling: Sampling) -> Grouping:
    return Grouping(sampling.calendar_months, 12)


def by_season(sampling: Sampling) -> Grouping:
    return Grouping((sampling.calendar_months + 1) % 12 // 3, 4)


def by_year(sampling: Sampling) -> Grouping:
    years = sampling.calendar_years - sampling.calendar_years[0]
    return Grouping(years, int(years[-1]) + 1, is_by_year=True)
