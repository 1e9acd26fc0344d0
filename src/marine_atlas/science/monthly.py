"""Monthly totals in one pass, and the means that follow from them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from marine_atlas.arrays import Array, Booleans, Floats, Integers
from marine_atlas.compiling import compiled, lanes
from marine_atlas.compiling.lanes import FEW
from marine_atlas.science.sampling import Sampling

# With less than this, a month's own mean is too rough to stand for it.
LEAST_HOURS_PER_MONTH = 7 * 24
_LEAST_SAMPLES_PER_MONTH = 7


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

    @cached_property
    def minimum(self) -> Floats:
        return np.asarray(np.fmin.reduce(self.lowest, axis=1))

    @cached_property
    def maximum(self) -> Floats:
        return np.asarray(np.fmax.reduce(self.highest, axis=1))

    @property
    def time_mean(self) -> Floats:
        """The mean of the record as it stands."""
        return np.asarray((self.integral * self._even_weights).sum(axis=1))

    @cached_property
    def annual_mean(self) -> Floats:
        """The mean over a year in which each calendar month has its due share."""
        return np.asarray((self.integral * self.annual_weights).sum(axis=1))

    @property
    def least_month_hours(self) -> Floats:
        """The time in the emptiest calendar month, over all years."""
        return np.asarray(self._calendar_hours.min(axis=1))

    @cached_property
    def has_every_month(self) -> Booleans:
        """Samples far apart stand for much time each, so their number counts too."""
        fewest = by_calendar_month(1.0 * self.count, self.sampling).min(axis=1)
        is_long_enough = self.least_month_hours >= LEAST_HOURS_PER_MONTH
        return np.asarray(is_long_enough & (fewest >= _LEAST_SAMPLES_PER_MONTH))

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
        return np.where(
            self.has_every_month[:, None], balanced.take(calendar, axis=1), self._even_weights
        )

    @cached_property
    def known_weights(self) -> Floats:
        """`annual_weights`, with 0 for a cell that has no sample."""
        return np.asarray(np.fmax(self.annual_weights, 0))

    @cached_property
    def year_weights(self) -> Floats:
        """What one hour of each month counts for in its year: nothing, if that lacks a month."""
        years = self.sampling.calendar_years - self.sampling.calendar_years[0]
        is_whole = summed_by(self.hours >= LEAST_HOURS_PER_MONTH, years, years[-1] + 1) == 12
        due = self.sampling.month_hours / np.maximum(self.hours, LEAST_HOURS_PER_MONTH)
        return np.asarray(due * is_whole.take(years, axis=1))

    @property
    def _even_weights(self) -> Floats:
        total = self.hours.sum(axis=1, keepdims=True)
        return np.asarray(1 / np.where(total > 0, total, np.nan))

    @cached_property
    def _calendar_hours(self) -> Floats:
        return by_calendar_month(self.hours, self.sampling)


def by_calendar_month(values: Floats, sampling: Sampling) -> Floats:
    """Sums over the years: (cell, month of the record) to (cell, 12)."""
    return summed_by(values, sampling.calendar_months, 12)


def summed_by(values: Array, groups: Integers, count: int) -> Floats:
    sums = np.zeros((len(values), count))
    _add_by(np.ascontiguousarray(values, float), groups, sums)
    return sums


def monthly(values: Floats, sampling: Sampling, balances_months: bool = True) -> Monthly:
    values = np.ascontiguousarray(values, np.float32)
    shape = (len(values), sampling.month_starts.size - 1)
    count, totals = np.empty(shape, np.int64), np.empty((5, *shape))
    _totals(values, sampling.lengths, sampling.month_starts, count, totals)
    hours, integral, squares, lowest, highest = totals
    return Monthly(sampling, count, hours, integral, squares, lowest, highest, balances_months)


@compiled
def _add_by(values: Floats, groups: Integers, sums: Floats) -> None:
    for cell in range(len(values)):
        for month in range(groups.size):
            sums[cell, groups[month]] += values[cell, month]


@compiled
def _totals(
    values: Floats, hours: Floats, starts: Integers, counts: Integers, totals: Floats
) -> None:
    for cell in range(len(values)):
        own = values[cell]
        for month in range(starts.size - 1):
            first, stop = starts[month], starts[month + 1]
            integral = square = lanes.filled(0.0, FEW)
            count, low = lanes.filled(np.int32(0), FEW), lanes.filled(np.float32(np.inf), FEW)
            high = 0 - low
            for step in range(first, stop, FEW):
                sample = lanes.load_some(own, step, stop, np.nan, FEW)
                value = lanes.cast(lanes.where(sample == sample, sample, 0), np.float64)
                count += lanes.cast(sample == sample, np.int32)
                integral, square = integral + value, lanes.multiply_add(value, value, square)
                low, high = lanes.lower(low, sample), lanes.higher(high, sample)
            number, unit = lanes.total(count), hours[0]
            time = 1.0 * number
            if hours.size > 1:
                times = integral = square = lanes.filled(0.0, FEW)
                for step in range(first, stop, FEW):
                    value = lanes.cast(lanes.load_some(own, step, stop, np.nan, FEW), np.float64)
                    length = lanes.where(
                        value == value, lanes.load_some(hours, step, stop, 0, FEW), 0
                    )
                    value = lanes.where(value == value, value, 0)
                    times, integral = times + length, integral + value * length
                    square = lanes.multiply_add(value * length, value, square)
                time, unit = lanes.total(times), 1.0
            counts[cell, month], totals[0, cell, month] = number, unit * time
            totals[1, cell, month] = unit * lanes.total(integral)
            totals[2, cell, month] = unit * lanes.total(square)
            totals[3, cell, month] = lanes.least(low) if number else np.nan
            totals[4, cell, month] = lanes.greatest(high) if number else np.nan
