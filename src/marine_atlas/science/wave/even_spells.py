"""The spells of a record with one time step and no gap, for all durations at once.

`persistence` defines what is counted. Here time is in steps, and lanes are durations. The spells
are taken from the last to the first, and a month's totals are what the running totals gain in it.
"""

from typing import Any

import numpy as np

from marine_atlas.arrays import Array, Floats, Integers
from marine_atlas.compiling import compiled, lanes
from marine_atlas.compiling.lanes import LANES, Lanes
from marine_atlas.science.sampling import Sampling
from marine_atlas.science.tallying import list_bits

_DURATIONS_AT_ONCE = 8
_ONE, _TWO = np.uint64(1), np.uint64(2)


def fill_even_totals(
    totals: Floats,
    hm0: Floats,
    cells: Integers,
    limits: Floats,
    durations: Floats,
    sampling: Sampling,
) -> None:
    """At the `cells`: the hours in calms, those in storms, and the integral of the wait.

    Each is (cell, calendar month, limit, duration).
    """
    steps, hours = hm0.shape[1], sampling.hours[0]
    lengths = np.ones(durations.size + -durations.size % _DURATIONS_AT_ONCE, np.int32)
    lengths[: durations.size] = np.clip(np.ceil(durations / hours), 1, steps + 1)
    room: tuple[Array, Array, Array] = (
        np.empty((2, limits.size, steps // 64 + 1), np.uint64),
        np.empty(steps + 3 + LANES, np.int32),
        np.zeros((4, 12, _DURATIONS_AT_ONCE)),
    )
    months, units = (sampling.month_starts, sampling.calendar_months), (hours, hours, hours**2 / 2)
    _totals(hm0, cells, limits, lengths, *months, units, *room, totals)


@compiled
def _totals(
    hm0: Floats,
    cells: Integers,
    limits: Floats,
    lengths: Integers,
    starts: Integers,
    calendar: Integers,
    units: tuple[float, ...],
    inside: Integers,
    ends: Integers,
    sums: Floats,
    totals: Floats,
) -> None:
    # A spell that ends as the record starts, so that every other has one before it.
    ends[0], ends[1], durations = -1, 0, totals.shape[4]
    for cell in cells:
        closes = _mark(hm0[cell], limits, inside)
        for limit in range(limits.size):
            for at in range(0, durations, _DURATIONS_AT_ONCE):
                least = lanes.load(lengths, at, _DURATIONS_AT_ONCE)
                # Where a sea never closes, the storms are what lies between the calms.
                for kind in range(1 + closes):
                    own = ends[: 2 + _list_ends(inside[kind, limit], ends[2:])]
                    _add_spells(
                        own, least, starts, calendar, sums, (kind, 1 + 2 * closes, 2 + kind)
                    )
                for row in range(3 * 12):
                    found = lanes.load(sums, row * len(least), least) * units[row // 12]
                    lanes.store(sums, row * len(least), lanes.filled(0.0, least))
                    lanes.store_some(totals[row // 12, cell, row % 12, limit], at, durations, found)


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
    ends: Integers,
    least: Lanes,
    starts: Integers,
    calendar: Integers,
    sums: Floats,
    rows: tuple[int, int, int],
) -> None:
    """To `rows`: the steps in spells of each `least` length, those between, and twice the waits.

    The fourth row takes what is not wanted. A run of n steps before a window waits 1 + 2 + ... + n.
    """
    steps, end, zeros = starts[-1], np.uint64(ends.size), lanes.filled(np.int32(0), least)
    # The last spell runs on into the first. Where the next window opens, 0 stands for nowhere.
    beyond, opens = np.int64(ends[3] if ends[-1] == steps and ends[2] == 0 else 0), zeros
    for first in range(2, ends.size, 2):
        length = ends[first + 1] - ends[first] + (beyond if first + 2 == ends.size else 0)
        is_first = (opens == 0) & (least <= min(length, steps))
        opens = lanes.where(is_first, zeros + (steps + ends[first]), opens)
        if not lanes.bits(opens == 0):
            break
    waits = lanes.where(opens == 0, lanes.filled(np.nan, least), 0)
    within, between, following, needed = zeros, zeros, zeros + steps, least - beyond - 1
    later = waits, waits, waits
    for month in range(calendar.size, -1, -1):
        first = starts[month]
        while ends[end - _TWO] >= first:
            start, stop = zeros + ends[end - _TWO], zeros + ends[end - _ONE]
            within += lanes.where(stop - start >= least, stop - start, 0)
            between += lanes.where(following - stop >= least, following - stop, 0)
            is_window = stop - needed > start
            run = lanes.higher(lanes.where(is_window, opens - (stop - needed), 0), zeros)
            wide = lanes.cast(run, np.float64)
            waits += lanes.multiply_add(wide, wide, wide)
            opens, following = lanes.where(is_window, start, opens), start
            end, needed = end - _TWO, least - 1
        # The spell before those, and what follows it, may lie partly in this month.
        start, stop = zeros + ends[end - _TWO], zeros + ends[end - _ONE]
        cut = lanes.higher(stop, zeros + first)
        run = lanes.higher(opens - lanes.higher(stop - needed, zeros + first), zeros)
        wide = lanes.cast(run, np.float64)
        since = (
            lanes.cast(within + lanes.where(stop - start >= least, cut - first, 0), np.float64),
            lanes.cast(
                between + lanes.where(following - stop >= least, following - cut, 0), np.float64
            ),
            waits + lanes.multiply_add(wide, wide, wide),
        )
        for kind in range(3 if month < calendar.size else 0):
            to = (12 * rows[kind] + calendar[month]) * len(least)
            lanes.store(sums, to, lanes.load(sums, to, least) + (since[kind] - later[kind]))
        later = since
