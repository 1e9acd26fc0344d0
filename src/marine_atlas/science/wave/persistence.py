"""Weather windows: spells at or below a limit of Hm0, spells above it, and the wait for a calm."""

from typing import NamedTuple

import numpy as np

from marine_atlas.arrays import Booleans, Floats, Integers, ratio
from marine_atlas.science.compiling import compiled
from marine_atlas.science.histograms import EDGE_SLACK
from marine_atlas.science.monthly import Monthly, by_calendar_month

_SLACK_HOURS = 1e-6

_Record = tuple[Floats, Floats, Integers, Integers, Integers]


class Persistence(NamedTuple):
    """Each is (cell, calendar month, limit, duration). `wait` is in hours."""

    calm_share: Floats
    storm_share: Floats
    wait: Floats


def persistence(hm0: Floats, heights: Monthly, limits: Floats, durations: Floats) -> Persistence:
    """A gap ends a spell. For the wait, the record's end runs on into its own start."""
    sampling = heights.sampling
    time = (sampling.hours, sampling.clock, sampling.follows_a_gap, sampling.span_hours)
    months = (sampling.month_of_step, sampling.month_starts, sampling.calendar_months)
    totals = _totals(hm0, limits * EDGE_SLACK, durations - _SLACK_HOURS, time, months)
    hours = by_calendar_month(heights.hours, sampling)[:, :, None, None]
    return Persistence(*ratio(totals, hours))


@compiled
def _totals(
    hm0: Floats,
    limits: Floats,
    durations: Floats,
    time: tuple[Floats, Floats, Booleans, float],
    months: tuple[Integers, Integers, Integers],
) -> Floats:
    hours, clock, follows_a_gap, span = time
    month_of, starts, calendar = months
    steps = hours.size
    totals = np.zeros((3, len(hm0), 12, limits.size, durations.size))
    # Running sums over the samples that are there: of hours, and of hours times the clock.
    held, timed = np.zeros(steps + 1), np.zeros(steps + 1)
    record = (held, timed, month_of, starts, calendar)
    for cell in range(len(hm0)):
        series = hm0[cell]
        for step in range(steps):
            own = 0.0 if np.isnan(series[step]) else hours[step]
            held[step + 1], timed[step + 1] = held[step] + own, timed[step] + own * clock[step]
        for limit in range(limits.size):
            ends = _spell_ends(series, limits[limit], follows_a_gap)
            for index in range(durations.size):
                own = totals[:, cell, :, limit, index]
                _tally(series, limits[limit], ends, durations[index], clock, span, record, own)
    return totals


@compiled
def _spell_ends(series: Floats, limit: float, follows_a_gap: Booleans) -> Integers:
    ends, count = np.empty(series.size, np.int64), 0
    for step in range(1, series.size):
        before, now = series[step - 1], series[step]
        changes = ((before <= limit) != (now <= limit)) | ((before > limit) != (now > limit))
        ends[count] = step
        count += changes | follows_a_gap[step]
    ends[count] = series.size
    return ends[: count + 1]


@compiled
def _tally(
    series: Floats,
    limit: float,
    ends: Integers,
    duration: float,
    clock: Floats,
    span: float,
    record: _Record,
    totals: Floats,
) -> None:
    held = record[0]
    calm, storm, wait = totals[0], totals[1], totals[2]
    start, waiting_from, first_window = 0, 0, np.nan
    for stop in ends:
        length, is_calm = held[stop] - held[start], series[start] <= limit
        if length >= duration:
            _add(calm if is_calm else storm, start, stop, 1.0, 0.0, record)
        beyond = held[ends[0]] if stop == series.size and series[0] <= limit and start else 0.0
        if not start and stop == series.size and length >= duration:
            beyond = duration
        if is_calm and length + beyond >= duration:
            _add(wait, waiting_from, start, clock[start], -1.0, record)
            waiting_from = stop
            while held[stop] - held[waiting_from - 1] + beyond < duration:
                waiting_from -= 1
            first_window = clock[start] if np.isnan(first_window) else first_window
        start = stop
    _add(wait, waiting_from, series.size, span + first_window, -1.0, record)


@compiled
def _add(
    totals: Floats, start: int, stop: int, constant: float, per_hour: float, record: _Record
) -> None:
    """Adds the integral of constant + per_hour x clock over these steps, month by month."""
    held, timed, month_of, starts, calendar = record
    while start < stop:
        month = month_of[start]
        end = min(stop, starts[month + 1])
        amount = constant * (held[end] - held[start]) + per_hour * (timed[end] - timed[start])
        totals[calendar[month]] += amount
        start = end
