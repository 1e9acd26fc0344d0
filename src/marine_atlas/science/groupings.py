"""The ways in which a record's months are pooled: all together, by month, season or year."""

from dataclasses import dataclass

import numpy as np

from marine_atlas.arrays import Floats, Integers
from marine_atlas.science.monthly import LEAST_HOURS_PER_MONTH, Monthly, summed_by
from marine_atlas.science.sampling import Sampling

SEASONS = ("DJF", "MAM", "JJA", "SON")


@dataclass(frozen=True)
class Grouping:
    """`of_month` gives the group of each month of the record."""

    of_month: Integers
    size: int
    is_by_year: bool = False

    def sums(self, values: Floats) -> Floats:
        """(cell, month of the record) to (cell, group)."""
        return summed_by(values, self.of_month, self.size)

    def extreme(self, pick: np.ufunc, values: Floats) -> Floats:
        """The same by `np.fmin` or `np.fmax`, with NaN for a group that has no month."""
        order = np.argsort(self.of_month, kind="stable")
        held, firsts = np.unique(self.of_month[order], return_index=True)
        found = np.full((len(values), self.size), np.nan)
        found[:, held] = pick.reduceat(values[:, order], firsts, axis=1)
        return found

    def weights(self, monthly: Monthly) -> Floats:
        """What one hour of each month counts for. A year that lacks a month counts for nothing."""
        if not self.is_by_year:
            return np.nan_to_num(monthly.annual_weights)
        is_whole = self.sums(1.0 * (monthly.hours >= LEAST_HOURS_PER_MONTH)) == 12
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
