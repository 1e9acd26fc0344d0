"""How much time each sample stands for, and in which month."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import scipy

from marine_atlas.arrays import Booleans, Floats, Integers, Times

YEAR_HOURS = 8766

_HOUR = np.timedelta64(1, "h")
# Wide enough that a run of missed samples is a gap, and not a change of step.
_NEIGHBOURS = 49
# Time stamps that only wander are never this early.
_EARLY = 0.8
_LONGEST_TIDAL_HOURS = 3


@dataclass(frozen=True)
class Sampling:
    """Months run from the record's first to its last, with none left out."""

    times: Times
    hours: Floats

    @classmethod
    def of(cls, times: Times) -> Self:
        """A sample stands for the usual step around it, so a gap lengthens none.

        It stands for less where the next comes early, as when a buoy records more often in storms.
        """
        steps = np.diff(times) / _HOUR
        if not steps.size:
            return cls(times, np.ones(1))
        if steps.size < _NEIGHBOURS or not np.ptp(steps):
            usual = np.full(steps.size, np.quantile(steps, 0.5, method="lower"))
        else:
            usual = scipy.ndimage.median_filter(steps, _NEIGHBOURS, mode="reflect")
        is_early = (steps > 0) & (steps < _EARLY * usual)
        return cls(times, np.append(np.where(is_early, steps, usual), usual[-1]))

    @cached_property
    def key(self) -> bytes:
        """Of the times, for caches. Python hashes it only once."""
        return self.times.tobytes()

    @property
    def span_hours(self) -> float:
        return float((self.times[-1] - self.times[0]) / _HOUR + self.hours[-1])

    @cached_property
    def step_hours(self) -> float:
        return float(np.median(self.hours))

    @property
    def coarse_step_hours(self) -> float:
        """The step that a tenth of the time reaches, so a fine part hides no coarse one."""
        return float(np.quantile(self.hours, 0.9, weights=self.hours, method="inverted_cdf"))

    @cached_property
    def _month_edges(self) -> Times:
        first, last = self.times[[0, -1]].astype("datetime64[M]")
        return np.arange(first, last + np.timedelta64(2, "M"))

    @cached_property
    def month_starts(self) -> Integers:
        """The index of each month's first sample, then the number of samples."""
        return np.searchsorted(self.times, self._month_edges.astype(self.times.dtype))

    @cached_property
    def month_of_step(self) -> Integers:
        return np.repeat(np.arange(self.month_starts.size - 1), np.diff(self.month_starts))

    @cached_property
    def ticks(self) -> Integers:
        """`hours` as whole numbers, in the finest halving of a second that fits a month."""
        seconds = 3600 * self.hours
        longest = np.bincount(self.month_of_step, seconds).max()
        ticks = np.rint(seconds * 2 ** np.floor(np.log2(2**30 / longest)))
        return np.asarray(np.maximum(ticks, 1), np.uint32)

    @cached_property
    def month_hours(self) -> Floats:
        return np.diff(self._month_edges.astype("datetime64[h]")) / _HOUR

    @cached_property
    def calendar_months(self) -> Integers:
        """For each month of the record, 0 for January to 11 for December."""
        return self._month_edges[:-1].astype(np.int64) % 12

    @cached_property
    def calendar_years(self) -> Integers:
        """For each month of the record, its year."""
        return self._month_edges[:-1].astype(np.int64) // 12 + 1970

    @cached_property
    def clock(self) -> Floats:
        """Hours since the first sample."""
        return np.asarray((self.times - self.times[0]) / _HOUR)

    @cached_property
    def has_one_length(self) -> bool:
        """Whether every sample stands for as long. There may still be gaps."""
        return not np.ptp(self.hours)

    @property
    def lengths(self) -> Floats:
        """For kernels: `hours`, or only the one where all are equal."""
        return self.hours[:1] if self.has_one_length else self.hours

    @cached_property
    def single_hours(self) -> Floats:
        return self.hours.astype(np.float32)

    @cached_property
    def is_even(self) -> bool:
        """Whether there is one step throughout, and no time is left out."""
        return self.has_one_length and bool(np.all(np.diff(self.times) / _HOUR == self.hours[0]))

    @cached_property
    def follows_a_gap(self) -> Booleans:
        usual = np.maximum(self.hours[:-1], self.hours[1:])
        return np.append(True, np.diff(self.clock) > 1.5 * usual)


def days_with_data(times: Times) -> float:
    """Down to a tenth of a day. No sample of a tide stands for longer than can follow one."""
    if times.size < 2:
        return 0.0
    hours = np.minimum(Sampling.of(times).hours, _LONGEST_TIDAL_HOURS).sum()
    return float(np.floor(hours / 2.4 + 1e-6) / 10)
