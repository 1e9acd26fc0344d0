"""Whether a record has a surge, and the distribution of its sizes, with a fitted tail."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from marine_atlas.arrays import Floats, Integers
from marine_atlas.compiling import compiled, lanes
from marine_atlas.compiling.lanes import LANES
from marine_atlas.science.extremes import fit
from marine_atlas.science.extremes.fit import Model
from marine_atlas.science.extremes.likelihood import Rows
from marine_atlas.science.extremes.storm import LEAST_STORMS
from marine_atlas.science.histograms import EDGE_SLACK, steps_above
from marine_atlas.science.sampling import Sampling

# In m or m/s. A model of the tide alone leaves less than this once its misfit is averaged out.
_LEAST_SURGE = 0.01
# The tail holds at most this share of the time, and no more than so many storms a year, or in all.
# Where storms are few and large, a lower threshold would fit the ordinary weather between them.
_MOST_TAIL_SHARE, _STORMS_A_YEAR, _ENOUGH_STORMS = 0.03, 6, 16
APART_HOURS = 30.0
# The surge's size is taken from the record at these powers of the tail's share of the time, and
# from the fit at these multiples of it.
_BODY, _TAIL = np.linspace(0, 1, 128, endpoint=False), np.geomspace(1, 1e-8, 128)
# The fit's bounds are found at these shares of its own tail, and interpolated.
_BOUNDED = np.geomspace(1, 1e-8, 9)
# No depth or fetch bounds a surge as they do waves, so its tail starts from the exponential.
_SHAPE_PRIOR = (0.0, 0.1)
# Of the fit's lower and upper margins. A short record more often lacks a great storm than has one.
_WIDENING = (0.8, 1.2)


class Surge(NamedTuple):
    """Its `tail` is the `share` of the time above the `threshold`, as one size for each storm."""

    least: float
    median: float
    body: Floats
    threshold: float
    share: float
    tail: Floats


def has_surge(recorded: Floats, tide: Floats, sampling: Sampling) -> bool:
    """A part of the record can show that the whole varies enough, and most often does."""
    day = max(round(25 / sampling.step_hours), 1)
    for steps in (tide.size // 32, tide.size // 6, tide.size):
        residual = recorded[: steps + day] - tide[: steps + day]
        residual[np.isnan(residual)] = 0
        # Each sample's mean over the day around it, with the record mirrored at its ends.
        sums = np.cumsum(np.pad(residual, (day // 2 + 1, (day - 1) // 2), "symmetric"), dtype=float)
        daily = (sums[day:] - sums[:-day])[:steps] / day
        if daily.var() * steps >= _LEAST_SURGE**2 * tide.size:
            return True
    return False


def storms_of(surge: Floats, ordered: Floats, clock: Floats) -> Iterator[tuple[float, Floats]]:
    """Of the surge and of its negative: the lowest threshold, and the peaks over it in order."""
    rank = int((1 - _MOST_TAIL_SHARE) * ordered.size)
    lowest = np.array([ordered[rank], -ordered[-1 - rank]])
    peaks = np.empty(int(clock[-1] / APART_HOURS) + 2, np.float32)
    steps = np.empty(surge.size + LANES, np.uint32)
    for sign, own in zip((1, -1), lowest, strict=True):
        count = _peaks(
            surge, sign, float(own) * (EDGE_SLACK if own > 0 else 1), clock, steps, peaks
        )
        yield own, np.sort(peaks[1 : 1 + count])


def summary_of(ordered: Floats, sign: int, lowest: float, peaks: Floats, years: float) -> Surge:
    """Of sign x the surge, whose values in order are sign x `rising`."""
    rising, count = ordered[::sign], ordered.size
    storms = min(peaks.size, int(max(_STORMS_A_YEAR * years, _ENOUGH_STORMS)))
    level = peaks[-1 - storms] if storms < peaks.size else lowest
    place = ordered.searchsorted(sign * level, "right" if sign > 0 else "left")
    share = max(count - place if sign > 0 else place, 1) / count
    # The tail is that of all high samples, with only as many observations as there are storms.
    ranks = (np.arange(storms) + 0.5) / max(storms, 1)
    return Surge(
        least=sign * rising[0],
        median=sign * rising[count // 2],
        body=sign * rising[((1 - share**_BODY) * count).astype(int)],
        threshold=sign * rising[int((1 - share) * count) - 1],
        share=share,
        tail=sign * rising[((1 - share * ranks) * count).astype(int)],
    )


def distributions(surges: tuple[Surge, ...]) -> tuple[Floats, Floats]:
    """Sizes as (surge, the estimate and then its bounds, size), and the time above each."""
    tails = _tails(surges)
    body = np.array([one.body for one in surges])
    median, share = np.array([(one.median, one.share) for one in surges]).T[..., None]
    # The bounds close in on the surge's median.
    reach = np.clip((body - median) / np.maximum(body[:, -1:] - median, 1e-9), 0, 1)
    bodies = body[:, None] + (tails[..., :1] - tails[:, :1, :1]) * reach[:, None]
    sizes = np.maximum.accumulate(np.concatenate([bodies, tails], axis=2), axis=2)
    return sizes, np.hstack([share**_BODY, share * _TAIL])


def _tails(surges: tuple[Surge, ...]) -> Floats:
    """Each surge at each of `_TAIL`, as (surge, the estimate and then its bounds, share)."""
    storms = np.array([one.tail.size for one in surges])
    # Shifted to be positive, which the fit's scaling needs.
    lift, threshold = np.array([(one.least, one.threshold) for one in surges], float).T
    lift, sample = lift[:, None], np.full((storms.size, storms.max()), np.nan)
    sample[np.arange(storms.max()) < storms[:, None]] = np.concatenate([s.tail for s in surges])
    sample = np.where(storms[:, None] < LEAST_STORMS, np.nan, sample - lift)
    # With a "year" for each storm, a rate is a share of the time above the threshold.
    is_storm = np.arange(1 + sample.shape[1]) > 0
    values = np.column_stack([threshold - lift[:, 0], sample])
    rows = Rows(values, 1.0 * is_storm, 1.0 * storms[:, None] * ~is_storm)
    deviations = np.array([np.inf, np.inf, _SHAPE_PRIOR[1]])
    model = Model(
        np.ones((is_storm.size, 1)), np.ones((1, 1)), deviations, _SHAPE_PRIOR[0], _WIDENING
    )
    tail, sizes, bounds = fit.return_values(
        *fit.estimate(rows, model), model, -1 / np.expm1(-_BOUNDED)
    )
    margins = np.hstack([*bounds]) - sizes[:, None]
    between = [np.interp(-np.log(_TAIL), -np.log(_BOUNDED), own) for own in np.eye(_BOUNDED.size)]
    margins = np.pad(margins @ between, ((0, 0), (1, 0), (0, 0)))
    return np.asarray((tail.value_at(_TAIL) + lift)[:, None] + margins)


@compiled
def _peaks(
    surge: Floats, sign: int, lowest: float, clock: Floats, steps: Integers, peaks: Floats
) -> int:
    """Counts the peaks of sign x the surge over `lowest`. They go from the second place on."""
    count, last, peak = np.uint64(0), -np.inf, np.float32(0)
    listed = steps_above(surge, np.float32(sign), lowest, steps)
    for index in range(listed):
        step = steps[index]
        lanes.prefetch(clock, steps[min(index + 64, listed - 1)])
        value, is_new = np.float32(sign) * surge[step], clock[step] - last > APART_HOURS
        peak = max(value, np.float32(-np.inf) if is_new else peak)
        count, last = count + np.uint64(is_new), clock[step]
        peaks[count] = peak
    return int(count)
