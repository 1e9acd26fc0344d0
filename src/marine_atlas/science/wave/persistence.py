"""Weather windows: spells at or below a limit of Hm0, spells above it, and the wait for a calm."""

from typing import NamedTuple

import numpy as np

from marine_atlas.arrays import Booleans, Floats, Integers, ratio
from marine_atlas.compiling import compiled
from marine_atlas.science.histograms import EDGE_SLACK
from marine_atlas.science.monthly import Monthly, by_calendar_month
from marine_atlas.science.sampling import Sampling
from marine_atlas.science.wave.even_spells import fill_even_totals

# Time stamps wander by a minute or two.
_SLACK_HOURS = 0.05
_CLOSED = 255

# When each sample starts and ends; running sums of hours, and of hours times the start; each
# sample's month, and each month's first sample.
_Record = tuple[Floats, Floats, Floats, Floats, Integers, Integers]


class Persistence(NamedTuple):
    """Each is (cell, calendar month, limit, duration), but `long_gaps` is a count for each cell."""

    calm_share: Floats
    storm_share: Floats
    wait: Floats
    long_gaps: Integers


def persistence(
    hm0: Floats, known: Monthly, limits: Floats, durations: Floats, gap_hours: float
) -> Persistence:
    """A negative Hm0 is a sea closed by ice or drying: neither a calm nor a storm, but waited out.

    A spell runs on over a gap of up to `gap_hours`. A longer gap ends it, and adds nothing to a
    wait, since what it hides is unknown. For the wait, the record's end runs on into its own start.
    `known` has the totals of the samples that are not NaN, over which the means are taken.
    """
    sampling, hm0 = known.sampling, np.ascontiguousarray(hm0, np.float32)
    is_whole = known.count.sum(axis=1) == sampling.hours.size
    edges = (limits * EDGE_SLACK).astype(np.float32), durations - _SLACK_HOURS
    totals = np.empty((3, len(hm0), 12, limits.size, durations.size))
    long_gaps, is_even = np.zeros(len(hm0), np.int64), is_whole & sampling.is_even
    if is_even.any():
        fill_even_totals(totals, hm0, np.flatnonzero(is_even), *edges, sampling)
    if (cells := np.flatnonzero(~is_even)).size:
        own = np.zeros((3, cells.size, limits.size, durations.size, sampling.month_starts.size - 1))
        time = (sampling.hours, sampling.clock, sampling.month_starts, gap_hours + _SLACK_HOURS)
        _totals(hm0, cells, is_whole, edges, time, own, long_gaps)
        by_month = by_calendar_month(own.reshape(-1, own.shape[-1]), sampling)
        totals[:, cells] = np.moveaxis(by_month.reshape(*own.shape[:-1], 12), -1, 2)
    calm, storm, wait = ratio(totals, by_calendar_month(known.hours, sampling)[:, :, None, None])
    return Persistence(calm, storm, wait, long_gaps)


def waits_from(
    steps: Integers, hm0: Floats, sampling: Sampling, limit: float, hours: float, gap_hours: float
) -> Floats:
    """In one series, the wait from each of these steps, by making each a month of its own."""
    starts = np.unique(np.concatenate([[0, hm0.size], steps, steps + 1]))
    edges = np.array([limit * EDGE_SLACK], np.float32), np.array([hours - _SLACK_HOURS])
    time = (sampling.hours, sampling.clock, starts, gap_hours + _SLACK_HOURS)
    totals, first = np.zeros((3, 1, 1, 1, starts.size - 1)), np.zeros(1, np.int64)
    _totals(hm0[None], first, np.zeros(1, bool), edges, time, totals, first.copy())
    return np.asarray(totals[2, 0, 0, 0, np.searchsorted(starts, steps)] / sampling.hours[steps])


@compiled
def _totals(
    hm0: Floats,
    cells: Integers,
    is_whole: Booleans,
    edges: tuple[Floats, Floats],
    time: tuple[Floats, Floats, Integers, float],
    totals: Floats,
    long_gaps: Integers,
) -> None:
    (limits, durations), steps = edges, hm0.shape[1]
    clock, finish = np.empty(steps), np.empty(steps)
    # Unsigned indices spare the loops a test for negative ones.
    months = (np.empty(steps, np.uint32), np.empty(time[2].size, np.uint32))
    record = (clock, finish, np.zeros(steps + 1), np.zeros(steps + 1), months[0], months[1])
    present, is_cut = np.empty(steps, np.float32), np.empty(steps, np.bool_)
    all_levels, changes = np.empty(steps, np.uint8), np.empty(steps + 1, np.uint32)
    all_ends, calms = np.empty(steps + 2, np.uint32), np.empty(steps + 1, np.uint32)
    size = cuts = 0
    for index in range(cells.size):
        cell = cells[index]
        series = hm0[cell]
        if not (index and is_whole[cell] and is_whole[cells[index - 1]]):
            size, cuts = _close_up(series, time, present, is_cut, record)
            series = present[:size]
        long_gaps[cell], levels = cuts, all_levels[:size]
        if not size:
            continue
        count = _changes(series, limits, is_cut, levels, changes)
        for limit in range(limits.size):
            ends = all_ends[: _spells(levels, limit, changes[:count], is_cut, all_ends) + 1]
            sums = totals[:, index, limit]
            count_of_calms = _shares(levels, limit, ends, durations, record, sums, calms)
            # The last calm runs on into the first.
            beyond = finish[ends[1] - 1] - clock[0] if levels[0] <= limit else 0.0
            _waits(ends, calms[:count_of_calms], beyond, durations, record, sums[2])


@compiled
def _close_up(
    series: Floats,
    time: tuple[Floats, Floats, Integers, float],
    present: Floats,
    is_cut: Booleans,
    record: _Record,
) -> tuple[int, int]:
    """Lists the samples that are there, on a clock that stops during long gaps, and counts both."""
    (hours, true_clock, true_starts, most_gap), (clock, finish, held, timed, month_of, starts) = (
        time,
        record,
    )
    size = cuts = last = 0
    stopped = 0.0
    for month in range(true_starts.size - 1):
        starts[month] = size
        for step in range(true_starts[month], true_starts[month + 1]):
            if np.isnan(series[step]):
                continue
            apart = true_clock[step] - true_clock[last] if size else 0.0
            is_gap = apart > 1.5 * max(hours[last], hours[step])
            is_cut[size] = is_gap and apart - hours[last] > most_gap
            if is_cut[size]:
                stopped, cuts = stopped + apart - hours[last], cuts + 1
            clock[size] = true_clock[step] - stopped
            finish[size] = clock[size] + hours[step]
            if size and not is_gap:
                finish[size - 1] = clock[size]
            held[size + 1] = held[size] + hours[step]
            timed[size + 1] = timed[size] + hours[step] * clock[size]
            present[size], month_of[size] = series[step], month
            size, last = size + 1, step
    starts[true_starts.size - 1] = size
    return size, cuts


@compiled
def _changes(
    series: Floats, limits: Floats, is_cut: Booleans, levels: Integers, changes: Integers
) -> int:
    """How many limits each sample is above, and the steps at which any spell may end."""
    for step in range(series.size):
        levels[step] = 0 if series[step] >= 0 else _CLOSED
    for index in range(limits.size):
        limit = limits[index]
        for step in range(series.size):
            levels[step] += series[step] > limit
    count, before = np.uint64(0), levels[0]
    for at in range(np.uint64(1), np.uint64(series.size)):
        changes[count] = at
        count += np.uint64((levels[at] != before) | is_cut[at])
        before = levels[at]
    return np.int64(count)  # type: ignore[return-value]


@compiled
def _spells(
    levels: Integers, limit: int, changes: Integers, is_cut: Booleans, ends: Integers
) -> int:
    """Spell n runs from `ends[n]` to `ends[n + 1]`."""
    count, before = np.uint64(1), (levels[0] > limit) + (levels[0] == _CLOSED)
    ends[0] = 0
    for at in changes:
        now = (levels[at] > limit) + (levels[at] == _CLOSED)
        ends[count] = at
        count += np.uint64((now != before) | is_cut[at])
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
    clock, finish, held, _, month_of, starts = record
    # By the number of durations that a spell reaches.
    hours, count = np.zeros((2, durations.size + 1, starts.size - 1)), 0
    for spell in range(ends.size - 1):
        start, stop = np.uint64(ends[spell]), np.uint64(ends[spell + 1])
        if levels[start] == _CLOSED:
            continue
        length = finish[stop - np.uint64(1)] - clock[start]
        is_storm, reached = np.uint64(levels[start] > limit), np.uint64(0)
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
    record: _Record,
    totals: Floats,
) -> None:
    """Adds the integral of the wait. Durations rise, so each keeps only the calms of the last."""
    clock, finish, held, timed, month_of, starts = record
    steps, count = np.int64(ends[-1]), calms.size
    span = finish[steps - 1] - clock[0]
    for index in range(durations.size):
        duration, kept = durations[index], 0
        # A record that is one long calm has no end to run into.
        last_extra = beyond if ends.size > 2 else duration * (span >= duration)
        for place in range(count):
            spell = calms[place]
            start, stop = ends[spell], ends[spell + 1]
            calms[np.uint64(kept)] = spell
            length = finish[stop - 1] - clock[start]
            kept += length + (last_extra if stop == steps else 0.0) >= duration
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
                latest = finish[stop - 1] + (last_extra if stop == steps else 0.0) - duration
                waiting = np.int64(max(stop - back, start + 1))
                while waiting < stop and clock[np.uint32(waiting)] <= latest:
                    waiting += 1
                while waiting > start + 1 and clock[np.uint32(waiting - 1)] > latest:
                    waiting -= 1
                back = stop - waiting
