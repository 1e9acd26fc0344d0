"""Whether a record has a surge, and the distribution of its sizes, with a fitted tail."""

from typing import Any, NamedTuple, Self

import numpy as np

from marine_atlas.arrays import Floats, Integers
from marine_atlas.compiling import compiled, lanes
from marine_atlas.compiling.lanes import LANES
from marine_atlas.science.extremes import fit
from marine_atlas.science.extremes.fit import Model
from marine_atlas.science.extremes.likelihood import Rows
from marine_atlas.science.extremes.storm import LEAST_STORMS
from marine_atlas.science.histograms import EDGE_SLACK
from marine_atlas.science.ranking import Ranked, ranked_at, sorted_at
from marine_atlas.science.sampling import YEAR_HOURS, Sampling
from marine_atlas.science.tallying import steps_above

# In m or m/s. A model of the tide alone leaves less than this once its misfit is averaged out.
_LEAST_SURGE = 0.01
# The tail holds at most this share of the time, and no more than so many storms a year, or in all.
# Where storms are few and large, a lower threshold would fit the ordinary weather between them.
_MOST_TAIL_SHARE, _STORMS_A_YEAR, _ENOUGH_STORMS = 0.03, 6, 16
APART_HOURS = 30.0
# The surge's size is taken from the record at these powers of the tail's share of the time, and
# from the fit at these multiples of it.
_BODY, _TAIL = np.linspace(0, 1, 128, endpoint=False), np.geomspace(1, 1e-8, 128)
_TAIL_START = 3 + _BODY.size
# The fit's bounds are found at these shares of its own tail, and interpolated.
_BOUNDED = np.geomspace(1, 1e-8, 9)
_BETWEEN = np.array(
    [np.interp(-np.log(_TAIL), -np.log(_BOUNDED), own) for own in np.eye(_BOUNDED.size)]
)
# No depth or fetch bounds a surge as they do waves, so its tail starts from the exponential.
_SHAPE_PRIOR = (0.0, 0.1)
# Of the fit's lower and upper margins. A short record more often lacks a great storm than has one.
_WIDENING = (0.8, 1.2)


class Surges(NamedTuple):
    """A row for each. The `tail` is the `share` of the time above the `threshold`.

    It has one size for each storm, and then NaN.
    """

    share: Floats
    median: Floats
    threshold: Floats
    body: Floats
    tail: Floats

    @classmethod
    def of(cls, summaries: Floats) -> Self:
        share, median, threshold, body, tail = np.split(summaries, [1, 2, 3, _TAIL_START], axis=1)
        return cls(share, median, threshold, body, tail[:, : np.isfinite(tail).sum(axis=1).max()])


def has_surge(recorded: Floats, tide: Floats, sampling: Sampling) -> bool:
    """A part of the record can show that the whole varies enough, and most often does."""
    day = max(round(25 / sampling.step_hours), 1)
    for steps in (tide.size // 32, tide.size // 6, tide.size):
        whole, part = (np.require(one[: steps + day], "f4", ["C", "W"]) for one in (recorded, tide))
        if _daily_squares(whole, part, steps, day) >= _LEAST_SURGE**2 * tide.size:
            return True
    return False


def summaries(surge: Floats, ordered: Ranked, clock: Floats, years: float) -> Floats:
    """Of the surge and of its negative, each as a row for `Surges.of`."""
    # Every cell's row is as long as that of one without gaps.
    longest = max(years, clock[-1] / YEAR_HOURS + 1)
    most, room = (int(max(_STORMS_A_YEAR * own, _ENOUGH_STORMS)) for own in (years, longest))
    found = np.full((2, _TAIL_START + room), np.nan)
    work = np.empty(surge.size + LANES, "u4"), np.empty(int(clock[-1] / APART_HOURS) + 2, "f4")
    _summarise(surge, *ordered, ordered.known, most, clock, *work, found)
    return found


def distributions(surges: Surges) -> tuple[Floats, Floats]:
    """Sizes as (surge, the estimate and then its bounds, size), and the time above each."""
    tails, (share, median, _, body, _) = _tails(surges), surges
    # The bounds close in on the surge's median.
    reach = np.clip((body - median) / np.maximum(body[:, -1:] - median, 1e-9), 0, 1)
    bodies = body[:, None] + (tails[..., :1] - tails[:, :1, :1]) * reach[:, None]
    sizes = np.maximum.accumulate(np.concatenate([bodies, tails], axis=2), axis=2)
    return sizes, np.hstack([np.exp(np.log(share) * _BODY), share * _TAIL])


def _tails(surges: Surges) -> Floats:
    """Each surge at each of `_TAIL`, as (surge, the estimate and then its bounds, share)."""
    # Shifted to be positive, which the fit's scaling needs.
    storms, lift = np.isfinite(surges.tail).sum(axis=1), surges.body[:, :1]
    sample = np.where(storms[:, None] < LEAST_STORMS, np.nan, surges.tail - lift)
    # With a "year" for each storm, a rate is a share of the time above the threshold.
    is_storm = np.arange(1 + sample.shape[1]) > 0
    values = np.column_stack([surges.threshold - lift, sample])
    rows = Rows(values, 1.0 * is_storm, 1.0 * storms[:, None] * ~is_storm)
    deviations = np.array([np.inf, np.inf, _SHAPE_PRIOR[1]])
    model = Model(
        np.ones((is_storm.size, 1)), np.ones((1, 1)), deviations, _SHAPE_PRIOR[0], _WIDENING
    )
    tail, sizes, bounds = fit.return_values(
        *fit.estimate(rows, model), model, -1 / np.expm1(-_BOUNDED)
    )
    margins = np.hstack([*bounds]) - sizes[:, None]
    margins = np.concatenate([np.zeros_like(margins[:, :1]), margins], axis=1) @ _BETWEEN
    return np.asarray((tail.value_at(_TAIL) + lift)[:, None] + margins)


@compiled
def _daily_squares(recorded: Floats, tide: Floats, steps: int, day: int) -> float:
    """Of the residual's mean over the day around each of the first steps, about their own mean.

    A gap is 0, and the record is mirrored at its ends.
    """
    size, running, total, squares = tide.size, 0.0, 0.0, 0.0
    for step in range(1 - day, steps):
        for sign, at in ((1, step + (day - 1) // 2), (-1, step - day // 2 - 1)):
            at = -1 - at if at < 0 else at if at < size else 2 * size - 1 - at
            if (sign > 0 or step > 0) and 0 <= at < size:
                residual = recorded[at] - tide[at]
                running += sign * residual if residual == residual else 0.0
        if step >= 0:
            total, squares = total + running, squares + running * running
    return (squares - total * total / steps) / day**2


@compiled
def _summarise(
    surge: Floats,
    values: Floats,
    ends: Integers,
    count: int,
    most: int,
    clock: Floats,
    steps: Integers,
    peaks: Floats,
    found: Floats,
) -> None:
    for side in range(2):
        own, sign, last = found[side], 1 - 2 * side, side * (count - 1)
        lowest = sign * sorted_at(values, ends, last + sign * int((1 - _MOST_TAIL_SHARE) * count))
        storms, above = _storms(surge, sign, float(lowest), most, clock, steps, peaks)
        own[0] = share = max(above, 1) / count
        # The tail is that of all high samples, with only as many observations as there are storms.
        for at in range(1, _TAIL_START + storms):
            if at < 3:
                place = count // 2 if at == 1 else int((1 - share) * count) - 1
            elif at < _TAIL_START:
                place = int((1 - share ** _BODY[at - 3]) * count)
            else:
                place = int((1 - share * ((at - _TAIL_START + 0.5) / storms)) * count)
            own[at] = sign * sorted_at(values, ends, last + sign * place)


@compiled
def _storms(
    surge: Floats,
    sign: int,
    lowest: float,
    most: int,
    clock: Floats,
    steps: Integers,
    peaks: Floats,
) -> tuple[Any, Any]:
    """Of sign x the surge: the storms over `lowest`, or the `most` highest; and the samples that
    are over `lowest`, or over the peak of the next storm.
    """
    count, last, peak = np.uint64(0), -np.inf, np.float32(0)
    listed, least = (
        steps_above(surge, np.float32(sign), lowest, steps),
        max(lowest, lowest * EDGE_SLACK),
    )
    for index in range(listed):
        step = steps[index]
        lanes.prefetch(clock, steps[min(index + 64, listed - 1)])
        value, is_new = np.float32(sign) * surge[step], clock[step] - last > APART_HOURS
        if value > least:
            peak = max(value, np.float32(-np.inf) if is_new else peak)
            count, last = count + np.uint64(is_new), clock[step]
            peaks[count] = peak
    if count <= most:
        return np.int64(count), listed
    level, above = ranked_at(peaks[1 : np.int64(count) + 1], np.int64(count) - 1 - most), 0
    for index in range(listed):
        above += np.float32(sign) * surge[steps[index]] > level
    return most, above
