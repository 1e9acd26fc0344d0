"""Monthly totals in one pass, and the means that follow from them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from marine_atlas.arrays import Booleans, Floats, Integers
from marine_atlas.science.compiling import compiled
from marine_atlas.science.sampling import Sampling

# With less than this, a month's own mean is too rough to stand for it.
LEAST_HOURS_PER_MONTH = 7 * 24


@dataclass(frozen=True)
class Monthly:
    """Each array is (cell, month of the record).

    `integral` is the sum of value times hours, and `squares` that of value squared times hours.
    """

    sampling: Sampling
    count: Integers
    hours: Floats
    integral: Floats
    squares: Floats
    lowest: Floats
    highest: Floats
    balances_months: bool = True

    @property
    def coverage(self) -> Floats:
        return np.asarray(np.minimum(self.hours.sum(axis=1) / self.sampling.span_hours, 1))

    @property
    def minimum(self) -> Floats:
        return np.asarray(np.fmin.reduce(self.lowest, axis=1))

    @property
    def maximum(self) -> Floats:
        return np.asarray(np.fmax.reduce(self.highest, axis=1))

    @property
    def time_mean(self) -> Floats:
        """The mean of the record as it stands."""
        return np.asarray((self.integral * self._even_weights).sum(axis=1))

    @property
    def annual_mean(self) -> Floats:
        """The mean over a year in which each calendar month has its due share."""
        return np.asarray((self.integral * self.annual_weights).sum(axis=1))

    @property
    def has_every_month(self) -> Booleans:
        return np.asarray((self._calendar_hours >= LEAST_HOURS_PER_MONTH).all(axis=1))

    @cached_property
    def annual_weights(self) -> Floats:
        """The share of a year that one hour of each month stands for.

        For whole years without gaps, and where a calendar month is missing, all are equal.
        """
        if not self.balances_months:
            return self._even_weights * np.ones(self.hours.shape)
        calendar = self.sampling.calendar_months
        lengths = np.bincount(calendar, self.sampling.month_hours, 12)
        due = lengths / np.maximum(np.bincount(calendar, minlength=12), 1)
        balanced = due / due.sum() / np.maximum(self._calendar_hours, LEAST_HOURS_PER_MONTH)
        return np.where(self.has_every_month[:, None], balanced[:, calendar], self._even_weights)

    @property
    def _even_weights(self) -> Floats:
        total = self.hours.sum(axis=1, keepdims=True)
        return np.asarray(1 / np.where(total > 0, total, np.nan))

    @cached_property
    def _calendar_hours(self) -> Floats:
        return by_calendar_month(self.hours, self.sampling)


def by_calendar_month(values: Floats, sampling: Sampling) -> Floats:
    """Sums over the years: (cell, month of the record) to (cell, 12)."""
    calendar = sampling.calendar_months
    return np.stack([values[:, calendar == month].sum(axis=1) for month in range(12)], axis=1)


def monthly(values: Floats, sampling: Sampling, balances_months: bool = True) -> Monthly:
    return Monthly(
        sampling, *_totals(values, sampling.hours, sampling.month_starts), balances_months
    )


@compiled
def _totals(
    values: Floats, hours: Floats, starts: Integers
) -> tuple[Integers, Floats, Floats, Floats, Floats, Floats]:
    shape = (values.shape[0], starts.size - 1)
    counts, covered, integrals = np.zeros(shape, np.int64), np.zeros(shape), np.zeros(shape)
    squares = np.zeros(shape)
    lowest, highest = np.full(shape, np.nan), np.full(shape, np.nan)
    for cell in range(shape[0]):
        for month in range(shape[1]):
            count, time, integral, square, low, high = 0, 0.0, 0.0, 0.0, np.inf, -np.inf
            for step in range(starts[month], starts[month + 1]):
                value = values[cell, step]
                if not np.isnan(value):
                    count += 1
                    time += hours[step]
                    integral += value * hours[step]
                    square += value * hours[step] * value
                    low, high = min(low, value), max(high, value)
            counts[cell, month], covered[cell, month] = count, time
            integrals[cell, month], squares[cell, month] = integral, square
            if count:
                lowest[cell, month], highest[cell, month] = low, high
    return counts, covered, integrals, squares, lowest, highest
