"""Weather windows: spells at or below a limit of Hm0, spells above it, and the wait for a calm."""

from typing import NamedTuple

import numpy as np

from marine_atlas.arrays import Booleans, Floats, Integers, ratio
from marine_atlas.science.compiling import compiled
from marine_atlas.science.histograms import EDGE_SLACK
from marine_atlas.science.monthly import Monthly, by_calendar_month

_SLACK_HOURS = 1e-6
_MISSING = 255

_Record = tuple[Floats, Floats, Integers, Integers]


class Persistence(NamedTuple):
    """Each is (cell, calendar month, limit, duration). `wait` is in hours."""

    calm_share: Floats
    storm_share: Floats
    wait: Floats


def persistence(hm0: Floats, heights: Monthly, limits: Floats, durations: Floats) -> Persistence:
    """A gap ends a spell. For the wait, the record's end runs on into its own start."""
    sampling = heights.sampling
    totals = np.zeros((3, len(hm0), limits.size, durations.size, sampling.month_starts.size - 1))
    time = (sampling.hours, sampling.clock, sampling.follows_a_gap, sampling.span_hours)
    is_whole = heights.count.sum(axis=1) == sampling.hours.size
    # Unsigned indices spare the loops a test for negative ones.
    edges = (limits * EDGE_SLACK).astype(np.float32), durations - _SLACK_HOURS
    months = (sampling.month_of_step.astype(np.uint32), sampling.month_starts.astype(np.uint32))
    _totals(np.ascontiguousarray(hm0, np.float32), is_whole, edges, time, months, totals)
    by_month = by_calendar_month(totals.reshape(-1, totals.shape[-1]), sampling)
    hours = by_calendar_month(heights.hours, sampling)[:, :, None, None]
    return Persistence(*ratio(np.moveaxis(by_month.reshape(*totals.shape[:-1], 12), -1, 2), hours))


@compiled
def _totals(
    hm0: Floats,
    is_whole: Booleans,
    edges: tuple[Floats, Floats],
    time: tuple[Floats, Floats, Booleans, float],
    months: tuple[Integers, Integers],
    totals: Floats,
) -> None:
    (hours, clock, follows_a_gap, span), (limits, durations) = time, edges
    steps = hours.size
    # Running sums over the samples that are there: of hours, and of hours times the clock.
    held, timed = np.zeros(steps + 1), np.zeros(steps + 1)
    levels, changes = np.empty(steps, np.uint8), np.empty(steps + 1, np.uint32)
    ends, calms = np.empty(steps + 2, np.uint32), np.empty(steps + 1, np.uint32)
    record = (held, timed, months[0], months[1])
    for cell in range(len(hm0)):
        series = hm0[cell]
        for step in range(0 if cell and is_whole[cell] and is_whole[cell - 1] else steps):
            own = 0.0 if np.isnan(series[step]) else hours[step]
            held[step + 1], timed[step + 1] = held[step] + own, timed[step] + own * clock[step]
        count = _changes(series, limits, follows_a_gap, levels, changes)
        for limit in range(limits.size):
            spells = _spells(levels, limit, changes[:count], follows_a_gap, ends)
            sums = totals[:, cell, limit]
            count_of_calms = _shares(
                levels, limit, ends[: spells + 1], durations, record, sums, calms
            )
            # The last calm runs on into the first.
            beyond = held[ends[1]] if levels[0] <= limit else 0.0
            _waits(
                ends[: spells + 1],
                calms[:count_of_calms],
                beyond,
                durations,
                clock,
                span,
                record,
                sums[2],
            )


@compiled
def _changes(
    series: Floats, limits: Floats, follows_a_gap: Booleans, levels: Integers, changes: Integers
) -> int:
    """How many limits each sample is above, and the steps at which any spell may end."""
    for step in range(series.size):
        levels[step] = 0 if series[step] == series[step] else _MISSING
    for index in range(limits.size):
        limit = limits[index]
        for step in range(series.size):
            levels[step] += series[step] > limit
    count, before = np.uint64(0), levels[0]
    for at in range(np.uint64(1), np.uint64(series.size)):
        changes[count] = at
        count += np.uint64((levels[at] != before) | follows_a_gap[at])
        before = levels[at]
    return np.int64(count)  # type: ignore[return-value]


@compiled
def _spells(
    levels: Integers, limit: int, changes: Integers, follows_a_gap: Booleans, ends: Integers
) -> int:
    """Spell n runs from `ends[n]` to `ends[n + 1]`. A run of missing samples has no length."""
    count, before = np.uint64(1), (levels[0] > limit) + (levels[0] == _MISSING)
    ends[0] = 0
    for at in changes:
        now = (levels[at] > limit) + (levels[at] == _MISSING)
        ends[count] = at
        count += np.uint64((now != before) | follows_a_gap[at])
        before = now
    ends[count] = levels.size
    return np.int64(count)  # type: ignore[return-value]


@compiled
def _shares(
    levels: Integers,
    limit: int,
    ends: Integers,
    durations: Floats,
    record: _Record,
    totals: Floats,
    calms: Integers,
) -> int:
    """Adds the hours in calms and in storms of each duration, and lists the calms."""
    held, _, month_of, starts = record
    # By the number of durations that a spell reaches.
    hours, count = np.zeros((2, durations.size + 1, starts.size - 1)), 0
    for spell in range(ends.size - 1):
        start, stop = np.uint64(ends[spell]), np.uint64(ends[spell + 1])
        length, is_storm, reached = (
            held[stop] - held[start],
            np.uint64(levels[start] > limit),
            np.uint64(0),
        )
        for index in range(durations.size):
            reached += np.uint64(length >= durations[index])
        calms[np.uint64(count)] = spell
        count += not is_storm
        month = month_of[start]
        while stop > np.uint64(starts[month + 1]):
            end = np.uint64(starts[month + 1])
            hours[is_storm, reached, month] += held[end] - held[start]
            start, month = end, month + 1
        hours[is_storm, reached, month] += held[stop] - held[start]
    for side in range(2):
        for month in range(starts.size - 1):
            total = 0.0
            for index in range(durations.size - 1, -1, -1):
                total += hours[side, index + 1, month]
                totals[side, index, month] = total
    return count


@compiled
def _waits(
    ends: Integers,
    calms: Integers,
    beyond: float,
    durations: Floats,
    clock: Floats,
    span: float,
    record: _Record,
    totals: Floats,
) -> None:
    """Adds the integral of the wait. Durations rise, so each keeps only the calms of the last."""
    held, timed, month_of, starts = record
    steps, count = clock.size, calms.size
    for index in range(durations.size):
        duration, kept = durations[index], 0
        # A record that is one long calm has no end to run into.
        last_extra = beyond if ends.size > 2 else duration * (held[steps] >= duration)
        for place in range(count):
            spell = calms[place]
            start, stop = ends[spell], ends[spell + 1]
            calms[np.uint64(kept)] = spell
            kept += held[stop] - held[start] + (last_extra if stop == steps else 0.0) >= duration
        count, waiting, back = kept, np.int64(0), np.int64(0)
        for place in range(count + 1):
            start = np.int64(ends[calms[place]]) if place < count else steps
            opens = (
                clock[start] if place < count else span + clock[ends[calms[0]]] if count else np.nan
            )
            while waiting < start:
                at = np.uint32(waiting)
                month = month_of[at]
                end = np.uint32(min(start, starts[month + 1]))
                totals[index, month] += opens * (held[end] - held[at]) - (timed[end] - timed[at])
                waiting = np.int64(end)
            if place < count:
                # Too little of the calm is left from here on. That is mostly as far back as before.
                stop = np.int64(ends[calms[place] + 1])
                latest = held[stop] + (last_extra if stop == steps else 0.0) - duration
                waiting = np.int64(max(stop - back, start + 1))
                while waiting < stop and held[np.uint32(waiting)] <= latest:
                    waiting += 1
                while waiting > start + 1 and held[np.uint32(waiting - 1)] > latest:
                    waiting -= 1
                back = stop - waiting
