"""The peak speeds of springs and neaps, from series."""

from functools import lru_cache

import numpy as np

from marine_atlas.arrays import Booleans, Floats, Integers, ratio
from marine_atlas.compiling import compiled, lanes
from marine_atlas.compiling.lanes import LANES
from marine_atlas.science.sampling import Sampling

TIDAL_DAY_HOURS = 24.8412
# In tidal days: the beat of M2 with S2, and that of K1 with O1, which rules a diurnal tide.
_FORTNIGHTS = np.array([354.367, 327.859]) / TIDAL_DAY_HOURS
_LEAST_COVERAGE = 0.8
# A gap this short hides little of a peak, and one this long may hide the day's greatest.
_BRIDGED_HOURS, _HIDING_HOURS = 1.0, 2.5


def springs_and_neaps(speed: Floats, sampling: Sampling) -> Floats:
    """The mean, over weeks of springs, of the fastest day's peak; and at neaps, of the slowest."""
    peaks = daily_peaks(speed, sampling)
    return mean_over(spring_and_neap_days(peaks), peaks)


def spring_and_neap_days(peaks: Floats) -> Booleans:
    """The fastest day of each week of springs and the slowest of neaps, as (which, cell, day).

    The weeks follow each cell's own fortnight: one cut at springs would take the greater of two.
    """
    chosen, days = np.zeros((2, *peaks.shape), bool), peaks.shape[1]
    if days < int(_FORTNIGHTS[0]):
        return chosen
    known = np.isfinite(peaks).sum(axis=1)
    swings = np.nan_to_num(peaks - ratio(np.nansum(peaks, axis=1), known)[:, None])
    beats = (swings @ _beats(days)).view(complex)
    ruling = np.abs(beats).argmax(axis=1)
    turn = np.angle(beats[np.arange(len(beats)), ruling]) / (2 * np.pi)
    _mark_greatest(peaks, _FORTNIGHTS[ruling], turn % 1, chosen[0])
    _mark_greatest(-peaks, _FORTNIGHTS[ruling], (turn + 0.5) % 1, chosen[1])
    # A bare fortnight has one of them cut in two by its ends.
    is_whole = known >= max(_LEAST_COVERAGE * days, _FORTNIGHTS[1])
    for cell in np.flatnonzero(is_whole & ~chosen.any(axis=2).all(axis=0)):
        chosen[:, cell] = False
        chosen[[0, 1], cell, [np.nanargmax(peaks[cell]), np.nanargmin(peaks[cell])]] = True
    return chosen


@lru_cache(maxsize=2)
def _beats(days: int) -> Floats:
    """Each fortnight's phasor on each day, with its two parts side by side."""
    return np.asarray(np.exp(2j * np.pi * np.arange(days)[:, None] / _FORTNIGHTS).view(float))


def mean_over(days: Booleans, peaks: Floats) -> Floats:
    """At springs and at neaps, as (which, cell)."""
    return ratio(np.where(days, peaks, 0).sum(axis=2), days.sum(axis=2))


def daily_peaks(speed: Floats, sampling: Sampling) -> Floats:
    """Of each whole tidal day from the first sample, and NaN for one with too little data.

    Cells without gaps of their own have enough data on the same days, so one stands for all.
    """
    if not (days := int(sampling.span_hours // TIDAL_DAY_HOURS)):
        return np.zeros((len(speed), 0))
    starts = np.searchsorted(sampling.clock, np.arange(days + 1) * TIDAL_DAY_HOURS)
    _peaks_of_days(np.ascontiguousarray(speed, "f4"), starts, peaks := np.empty((len(speed), days)))
    has_gaps = np.isnan(peaks).any(axis=1)
    if sampling.is_even and sampling.step_hours < _HIDING_HOURS and not has_gaps.any():
        return peaks
    own = np.vstack([np.zeros(speed.shape[1], np.float32), speed[has_gaps]])
    covered = np.full((len(own), days), np.nan)
    _peaks_of_covered_days(own, sampling.hours, sampling.clock, starts, covered)
    peaks += covered[0]
    peaks[has_gaps] = covered[1:]
    return peaks


@compiled
def _peaks_of_days(speed: Floats, starts: Integers, peaks: Floats) -> None:
    """NaN for a day with a gap."""
    for cell in range(len(speed)):
        for day in range(peaks.shape[1]):
            peak, is_gap = lanes.filled(np.float32(0)), lanes.filled(False)
            for step in range(starts[day], starts[day + 1], LANES):
                own = lanes.load_some(speed[cell], step, starts[day + 1], 0)
                peak, is_gap = lanes.higher(peak, own), is_gap | (own != own)
            peaks[cell, day] = np.nan if lanes.bits(is_gap) else lanes.greatest(peak)


@compiled
def _peaks_of_covered_days(
    speed: Floats, hours: Floats, clock: Floats, starts: Integers, peaks: Floats
) -> None:
    for cell in range(len(speed)):
        for day in range(peaks.shape[1]):
            peak, covered, longest, last = 0.0, 0.0, 0.0, day * TIDAL_DAY_HOURS
            for step in range(starts[day], starts[day + 1]):
                if not np.isnan(speed[cell, step]):
                    covered += max(hours[step], min(clock[step] - last, _BRIDGED_HOURS))
                    longest = max(longest, clock[step] - last - hours[step])
                    peak, last = max(peak, speed[cell, step]), clock[step]
            if covered >= _LEAST_COVERAGE * TIDAL_DAY_HOURS:
                to_the_end = (day + 1) * TIDAL_DAY_HOURS - last - hours[starts[day]]
                if max(longest, to_the_end) < _HIDING_HOURS:
                    peaks[cell, day] = peak


@compiled
def _mark_greatest(peaks: Floats, fortnight: Floats, turn: Floats, chosen: Booleans) -> None:
    """Over the half of each fortnight whose middle is `turn` of the way through it."""
    for cell in range(len(peaks)):
        length = fortnight[cell]
        for cycle in range(int(peaks.shape[1] / length) + 1):
            middle = (cycle + turn[cell]) * length
            first, last = int(np.ceil(middle - length / 4)), int(np.floor(middle + length / 4))
            greatest, best, days = -np.inf, 0, 0
            for day in range(max(first, 0), min(last + 1, peaks.shape[1])):
                days += not np.isnan(peaks[cell, day])
                if peaks[cell, day] > greatest:
                    greatest, best = peaks[cell, day], day
            if days >= _LEAST_COVERAGE * (last + 1 - first):
                chosen[cell, best] = True
