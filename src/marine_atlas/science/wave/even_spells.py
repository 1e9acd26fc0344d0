"""The spells of a record with one time step and no gap, for all durations at once.

`persistence` defines what is counted. Here time is in steps, and lanes are durations. The spells
are taken from the last to the first, and a month's totals are what the running totals gain in it.
"""

from typing import Any

import numpy as np

from marine_atlas.arrays import Floats, Integers
from marine_atlas.compiling import compiled, lanes
from marine_atlas.compiling.lanes import LANES, Lanes
from marine_atlas.science.sampling import Sampling
from marine_atlas.science.tallying import list_bits

_DURATIONS_AT_ONCE = 8
_ONE, _TWO = np.uint64(1), np.uint64(2)


def even_totals(
    hm0: Floats, cells: Integers, limits: Floats, durations: Floats, sampling: Sampling
) -> Floats:
    """The hours in calms, those in storms, and the integral of the wait.

    Each is (cell, calendar month, limit, duration), for the `cells` of `hm0`.
    """
    steps, hours = hm0.shape[1], sampling.hours[0]
    lengths = np.ones(durations.size + -durations.size % _DURATIONS_AT_ONCE, np.int32)
    lengths[: durations.size] = np.clip(np.ceil(durations / hours), 1, steps + 1)
    totals = np.zeros((cells.size, limits.size, 3, 12, lengths.size))
    room = (
        np.empty((2, limits.size, steps // 64 + 1), np.uint64),
        np.empty(steps + LANES, np.int32),
    )
    months = sampling.month_starts, sampling.calendar_months
    _totals(hm0, cells, limits, lengths, *months, *room, totals)
    units = np.array([hours, hours, hours**2])[:, None, None, None, None]
    return np.asarray(totals[..., : durations.size].transpose(2, 0, 3, 1, 4) * units)


@compiled
def _totals(
    hm0: Floats,
    cells: Integers,
    limits: Floats,
    lengths: Integers,
    starts: Integers,
    calendar: Integers,
    inside: Integers,
    ends: Integers,
    totals: Floats,
) -> None:
    for index in range(cells.size):
        series = hm0[cells[index]]
        closes = _mark(series, limits, inside)
        for limit in range(limits.size):
            found, count = totals[index, limit], _list_ends(inside[0, limit], ends[1:])
            for at in range(0, lengths.size, _DURATIONS_AT_ONCE):
                least = lanes.load(lengths, at, _DURATIONS_AT_ONCE)
                _add_spells(ends[1 : count + 1], least, starts, calendar, found[0], at)
                _add_waits(ends[1 : count + 1], least, starts, calendar, found[2], at)
            # In a sea that never closes, the storms are what lies between the calms.
            ends[0], ends[count + 1] = 0, series.size
            count = _list_ends(inside[1, limit], ends) if closes else count + 2
            for at in range(0, lengths.size, _DURATIONS_AT_ONCE):
                least = lanes.load(lengths, at, _DURATIONS_AT_ONCE)
                _add_spells(ends[:count], least, starts, calendar, found[1], at)


@compiled
def _list_ends(inside: Integers, ends: Integers) -> Any:
    """Each spell's start and then its stop, and how many of those there are."""
    count, before = np.uint64(0), np.uint64(0)
    for word in range(inside.size):
        own = inside[word]
        count = list_bits(own ^ (own + own + before), 64 * word, ends, count)
        before = own >> np.uint64(63)
    return np.int64(count)


@compiled
def _mark(series: Floats, limits: Floats, inside: Integers) -> bool:
    """A bit for each step, as (calm or storm, limit, word). Gives whether the sea ever closes."""
    opened = 0
    for word in range(inside.shape[2]):
        a = lanes.load_some(series, 64 * word, series.size, -1)
        b = lanes.load_some(series, min(64 * word + LANES, series.size), series.size, -1)
        c = lanes.load_some(series, min(64 * word + 2 * LANES, series.size), series.size, -1)
        d = lanes.load_some(series, min(64 * word + 3 * LANES, series.size), series.size, -1)
        own = lanes.joined(lanes.joined(a, b), lanes.joined(c, d))
        is_open = lanes.bits(own >= 0)
        opened += lanes.count_bits(is_open)
        for limit in range(limits.size):
            above = lanes.bits(own > limits[limit])
            inside[0, limit, word], inside[1, limit, word] = is_open & ~above, above
    return bool(opened < series.size)


@compiled
def _add_spells(
    ends: Integers, least: Lanes, starts: Integers, calendar: Integers, totals: Floats, at: int
) -> None:
    """The steps in spells of each `least` length."""
    whole = later = lanes.filled(np.int32(0), least)
    end = np.uint64(ends.size)
    for month in range(calendar.size - 1, -1, -1):
        first = starts[month]
        while end and ends[end - _TWO] >= first:
            length = lanes.filled(ends[end - _ONE], least) - ends[end - _TWO]
            whole, end = whole + lanes.where(length >= least, length, 0), end - _TWO
        since = whole
        if end:
            stop = lanes.filled(ends[end - _ONE], least)
            since += lanes.where(
                (stop - ends[end - _TWO] >= least) & (stop > first), stop - first, 0
            )
        to = calendar[month] * totals.shape[1] + at
        lanes.store(
            totals, to, lanes.load(totals, to, least) + lanes.cast(since - later, np.float64)
        )
        later = since


@compiled
def _add_waits(
    ends: Integers, least: Lanes, starts: Integers, calendar: Integers, totals: Floats, at: int
) -> None:
    """The sum over the steps of the wait for a window. A run of n steps waits 1 + 2 + ... + n."""
    steps, end, zeros = starts[-1], np.uint64(ends.size), lanes.filled(np.int32(0), least)
    # The last calm runs on into the first. Where the next window opens, 0 stands for nowhere.
    beyond, opens = np.int64(ends[1] if end and ends[0] == 0 and ends[-1] == steps else 0), zeros
    for first in range(0, ends.size, 2):
        start, stop = ends[first], ends[first + 1] + (beyond if first + 2 == ends.size else 0)
        is_first = (opens == 0) & (least <= min(stop - start, steps))
        opens = lanes.where(is_first, zeros + (steps + start), opens)
        if not lanes.bits(opens == 0):
            break
    whole = later = lanes.where(opens == 0, lanes.filled(np.nan, least), 0)
    for month in range(calendar.size, -1, -1):
        first = starts[month]
        while end and ends[end - _TWO] >= first:
            begins, shuts = zeros + ends[end - _TWO], ends[end - _ONE] + beyond + 1 - least
            is_window = shuts > begins
            run = lanes.cast(
                lanes.higher(shuts, lanes.where(is_window, opens, shuts)) - shuts, np.float64
            )
            whole += lanes.multiply_add(run, run, run)
            opens, end, beyond = lanes.where(is_window, begins, opens), end - _TWO, np.int64(0)
        shuts = (ends[end - _ONE] + beyond if end else 0) + 1 - least
        run = lanes.cast(opens - lanes.higher(shuts, zeros + first), np.float64)
        run = lanes.where(run > 0, run, 0)
        since = (whole + lanes.multiply_add(run, run, run)) * 0.5
        if month < calendar.size:
            to = calendar[month] * totals.shape[1] + at
            lanes.store(totals, to, lanes.load(totals, to, least) + (since - later))
        later = since
