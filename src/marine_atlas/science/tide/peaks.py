"""Springs and neaps, and high and low waters, from series."""

import numpy as np

from marine_atlas.arrays import Floats, ratio
from marine_atlas.science.compiling import compiled
from marine_atlas.science.sampling import Sampling

_TIDAL_DAY_HOURS = 24.8412
_FORTNIGHT_HOURS = 354.367
_LEAST_COVERAGE = 0.8
# A gap this short hides little of a peak.
_BRIDGED_HOURS = 1.0


def springs_and_neaps(speed: Floats, sampling: Sampling) -> tuple[Floats, Floats]:
    """The means, over spring-neap cycles, of the fastest and the slowest tidal day's peak."""
    days = int(sampling.span_hours // _TIDAL_DAY_HOURS)
    peaks = _daily_peaks(speed, sampling.hours, sampling.clock, days)
    cycle_of = ((np.arange(days) + 0.5) * _TIDAL_DAY_HOURS // _FORTNIGHT_HOURS).astype(int)
    totals, cycles = np.zeros((2, len(speed))), np.zeros(len(speed))
    for cycle in range(int(sampling.span_hours // _FORTNIGHT_HOURS)):
        own = peaks[:, cycle_of == cycle]
        is_whole = np.isfinite(own).mean(axis=1) >= _LEAST_COVERAGE
        totals += np.where(is_whole, [np.fmax.reduce(own, axis=1), np.fmin.reduce(own, axis=1)], 0)
        cycles += is_whole
    springs, neaps = ratio(totals, cycles)
    return springs, neaps


@compiled
def _daily_peaks(speed: Floats, hours: Floats, clock: Floats, days: int) -> Floats:
    peaks = np.full((len(speed), days), np.nan)
    starts = np.searchsorted(clock, np.arange(days + 1) * _TIDAL_DAY_HOURS)
    for cell in range(len(speed)):
        for day in range(days):
            peak, covered, last = 0.0, 0.0, np.inf
            for step in range(starts[day], starts[day + 1]):
                if not np.isnan(speed[cell, step]):
                    covered += max(hours[step], min(clock[step] - last, _BRIDGED_HOURS))
                    peak, last = max(peak, speed[cell, step]), clock[step]
            if covered >= _LEAST_COVERAGE * _TIDAL_DAY_HOURS:
                peaks[cell, day] = peak
    return peaks


@compiled
def mean_high_and_low_water(level: Floats, mean: Floats) -> Floats:
    """(high or low, cell). Each excursion from the mean counts once, so a double high is one."""
    found = np.empty((2, len(level)))
    for cell in range(len(level)):
        totals, counts, furthest, is_whole = np.zeros(2), np.zeros(2), 0.0, False
        for step in range(level.shape[1]):
            height = level[cell, step] - mean[cell]
            if height * furthest < 0:
                totals[int(furthest < 0)] += furthest * is_whole
                counts[int(furthest < 0)] += is_whole
                furthest, is_whole = height, True
            elif abs(height) > abs(furthest):
                furthest = height
        found[:, cell] = mean[cell] + totals / np.maximum(counts, 1)
    return found
