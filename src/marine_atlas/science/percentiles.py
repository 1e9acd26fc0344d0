"""Exact weighted percentiles for many groups of months, without sorting the series.

Weights are scaled to a mean of 1 and laid end to end in order of value. A percentile is the mean
value over the unit that starts at q (n - 1). With equal weights that is NumPy's default method.

One pass puts each sample in a bucket by its value. A group's totals then show which bucket holds a
percentile, and only the few samples in that one are looked at again.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from marine_atlas.arrays import Array, Floats, Integers
from marine_atlas.compiling import compiled, lanes
from marine_atlas.compiling.lanes import LANES, aligned
from marine_atlas.science.groupings import Grouping
from marine_atlas.science.monthly import Monthly
from marine_atlas.science.tallying import count_four, count_into, list_byte

# The first holds only the least value, which under ice is very common. The last is for NaN.
_BUCKETS = 256
# The buckets of so many steps are searched at once. Each month fills an even number of such runs.
_RUN = 64
# There are 64 buckets to an octave, from 1 up to this.
_TOP, _BITS_OF_ONE = np.float32(15.7), int(np.float32(1).view(np.uint32)) >> 17
_ONE = np.uint64(1)


def percentiles(
    values: Floats, monthly: Monthly, groupings: Sequence[Grouping], shares: Floats
) -> list[Floats]:
    """For each grouping, (cell, group, share). The values may not be negative."""
    sampling, sizes = monthly.sampling, [grouping.size for grouping in groupings]
    groups = np.hstack([g.of_month + sum(sizes[:at]) for at, g in enumerate(groupings)])
    starts, calendar = sampling.month_starts, sampling.calendar_months
    order, places, *layout = _layout(starts.tobytes(), calendar[0], groups.tobytes(), sum(sizes))
    weights = np.hstack([grouping.weights(monthly) for grouping in groupings]).take(order, axis=1)
    found, room = np.full((len(values), sum(sizes), shares.size), np.nan), places[-1] + _RUN
    (buckets := aligned(room, np.uint8)).fill(_BUCKETS - 1)
    # Where all are equal, counting is faster than adding them up.
    ticks = np.empty(0, np.uint32) if sampling.has_one_length else sampling.ticks
    given: tuple[Array, ...] = (
        *(np.ascontiguousarray(values, np.float32), _scales(monthly), ticks, starts, places),
        *(np.ascontiguousarray(monthly.count), weights, *layout, np.array(shares, float)),
        *(buckets, aligned((calendar.size, _BUCKETS), np.int32, np.empty), aligned(_BUCKETS)),
        *(np.empty(layout[-1].shape[1] + 8, "u8"), np.empty(room, "u4")),
        *(aligned(room, "f4", np.empty), aligned(room, float, np.empty), found),
    )
    _percentiles(*given)
    return np.split(found, np.cumsum(sizes[:-1], dtype=int), axis=1)


@lru_cache(4)
def _layout(
    month_starts: bytes, first_month: int, month_groups: bytes, count: int
) -> tuple[Integers, ...]:
    """An entry is a month in a group. They are put in `order`, one group after another.

    Then come the `places` of each month's buckets; each group's first entry; each entry's month;
    each group's first run; and for each run, the place of its buckets, its step and its entry.
    """
    starts, groups = (np.frombuffer(own, int) for own in (month_starts, month_groups))
    months = np.arange(groups.size) % (starts.size - 1)
    order = np.lexsort(((months + first_month) % 12, groups))
    firsts, months = np.searchsorted(groups[order], np.arange(count + 1)), months[order]
    lengths = 2 * -(-np.diff(starts) // (2 * _RUN))
    places, ends = (np.append(0, np.cumsum(own)) for own in (_RUN * lengths, lengths[months]))
    entry = np.arange(months.size).repeat(lengths[months])
    month, within = months[entry], _RUN * (np.arange(entry.size) - ends[entry])
    runs = np.array([places[month] + within, starts[month] + within, entry])
    return order, places, *(own.astype(np.uint32) for own in (firsts, months, ends[firsts], runs))


def _scales(monthly: Monthly) -> Floats:
    """Each cell's least value, and the factor that takes the rest over four octaves.

    Power has a long tail, so buckets widen with the value, and end a little over a usual month's
    greatest. The last takes the rest.
    """
    least, held = monthly.minimum, np.maximum((monthly.count > 0).sum(axis=1), 1)
    top = 1.2 * (np.fmax(monthly.highest - least[:, None], 0).sum(axis=1) / held)
    return np.column_stack([least, 15 / np.maximum(top, 1e-12)]).astype(np.float32)


@compiled
def _percentiles(
    every_value: Floats,
    scales: Floats,
    ticks: Integers,
    starts: Integers,
    places: Integers,
    counts: Integers,
    every_weight: Floats,
    firsts: Integers,
    months: Integers,
    first_runs: Integers,
    runs: Integers,
    shares: Floats,
    buckets: Integers,
    tallies: Integers,
    totals: Floats,
    masks: Integers,
    queue: Integers,
    members: Floats,
    loads: Floats,
    found: Floats,
) -> None:
    """From `buckets` to `loads` is room to work in."""
    run_places, run_steps, run_entries = runs[0], runs[1], runs[2]
    for cell in range(len(found)):
        values, weights = every_value[cell], every_weight[cell]
        _file(values, scales[cell], ticks, starts, places, buckets, tallies)
        for group in range(firsts.size - 1):
            whole = number = 0.0
            for bucket in range(0, _BUCKETS, _RUN):
                lanes.store(totals, bucket, lanes.filled(0.0, _RUN))
                time, stop = lanes.filled(np.int32(0), _RUN), firsts[group + 1]
                for at in range(firsts[group], stop):
                    time += lanes.load(tallies, months[at] * _BUCKETS + bucket, _RUN)
                    # Counts of equal weight are added up as they are. Ticks might overflow.
                    if ticks.size or at + 1 == stop or weights[at + 1] != weights[at]:
                        total = lanes.load(totals, bucket, _RUN)
                        total = lanes.multiply_add(lanes.cast(time, np.float64), weights[at], total)
                        lanes.store(totals, bucket, total)
                        time &= 0
                whole += lanes.total(lanes.load(totals, bucket, _RUN))
            for at in range(firsts[group], firsts[group + 1]):
                number += counts[cell, months[at]] if weights[at] > 0 else 0
            unit = whole / number
            for index in range(shares.size if unit > 0 else 0):
                low, high, start, held = _holding(totals, shares[index] * (number - 1) * unit, unit)
                done = count = np.uint64(0)
                first, last = np.uint64(first_runs[group]), np.uint64(first_runs[group + 1])
                for bucket in range(max(low, 1), high + 1):
                    if not totals[bucket]:
                        continue
                    lanes.store(masks, last, lanes.filled(np.uint64(0), 8))
                    for run in range(first, last, _ONE + _ONE):
                        place: Any = np.int64(run_places[run])
                        masks[run] = lanes.bits(lanes.load(buckets, place, _RUN) == bucket)
                        masks[run + _ONE] = lanes.bits(
                            lanes.load(buckets, place + _RUN, _RUN) == bucket
                        )
                    # The runs with samples in it join a queue, and rejoin it for each one.
                    for run in range(first, last, np.uint64(8)):
                        count = list_byte(
                            lanes.bits(lanes.load(masks, run, 8) != 0), run, queue, count
                        )
                    while done < count:
                        own = queue[done]
                        mask, load = masks[own], weights[run_entries[own]]
                        step = np.uint64(run_steps[own] + lanes.lowest_bit(mask))
                        members[done] = values[step]
                        loads[done] = load * ticks[step] if ticks.size else load
                        masks[own] = mask = mask & (mask - _ONE)
                        queue[count], count, done = own, count + np.uint64(mask > 0), done + _ONE
                members[count], loads[count] = scales[cell, 0], totals[0]
                size: Any = np.int64(count) + (low == 0)
                found[cell, group, index] = _mean(members, loads, size, held, start, unit)


@compiled
def _file(
    values: Floats,
    scale: Floats,
    ticks: Integers,
    starts: Integers,
    places: Integers,
    buckets: Integers,
    tallies: Integers,
) -> None:
    """Sets each sample's bucket, and each month's time in each bucket but NaN's."""
    least, factor = scale[0], scale[1]
    for month in range(len(tallies)):
        first, stop, own, tally = (
            starts[month],
            starts[month + 1],
            buckets[places[month] :],
            tallies[month],
        )
        lanes.store(tally, 0, lanes.filled(np.int32(0), _BUCKETS))
        counted = 0
        for step in range(first, stop, LANES):
            value = lanes.load_some(values, step, stop, np.nan)
            # The leading bits of a float go nearly as its logarithm, and those of NaN are the last.
            scaled = lanes.multiply_add(value - least, factor, 1)
            place = lanes.reinterpret(lanes.lower(scaled, lanes.filled(_TOP)), np.uint32) >> 17
            place += lanes.cast(value > least, np.uint32) - _BITS_OF_ONE
            place = lanes.lower(place, lanes.filled(np.uint32(_BUCKETS - 1)))
            lanes.store(own, step - first, lanes.cast(place, np.uint8))
            # Counting keeps other parts of the processor busy, so it goes on a little behind.
            if step - first >= 2 * LANES and not ticks.size:
                for four in range(0, LANES, 4):
                    count_four(tally, own, np.uint64(counted + four))
                counted += LANES
        for step in range(stop - first if ticks.size else 0):
            tally[own[step]] += ticks[first + step]
        count_into(tally, own[counted : 0 if ticks.size else stop - first])
        tally[-1] = 0


@compiled
def _holding(totals: Floats, start: float, unit: float) -> tuple[int, int, float, float]:
    """The first and last buckets that hold the unit from `start`, its start there, their total."""
    low = 0
    for _ in range(_BUCKETS // LANES - 1):
        part = lanes.total(lanes.load(totals, low))
        if part > start:
            break
        low, start = low + LANES, start - part
    while low < _BUCKETS - 2 and totals[low] <= start:
        low, start = low + 1, start - totals[low]
    high, reached = low, totals[low]
    while high < _BUCKETS - 2 and reached < start + unit:
        high, reached = high + 1, reached + totals[high + 1]
    return low, high, start, reached


@compiled
def _mean(
    values: Floats, weights: Floats, count: int, whole: float, start: float, unit: float
) -> float:
    """Over the unit from `start`, were the first `count` values, of `whole` weight, in order.

    It closes in on the value at which the unit starts, and then goes up a value at a time.
    """
    lanes.store(values, count, lanes.filled(np.float32(np.nan)))
    lowest, highest = lanes.filled(np.float32(np.inf)), lanes.filled(np.float32(-np.inf))
    for at in range(0, count, LANES):
        own = lanes.load(values, at)
        lowest = lanes.lower(lowest, own)
        highest = lanes.higher(highest, own)
    low, top = lanes.least(lowest), lanes.greatest(highest)
    stop, total, covered, before = start + unit, 0.0, 0.0, 0.0
    while start < stop and low < np.inf:
        # The values from `low` to `high` have the weight from `before` to `through`.
        high, through, following, turns = top, whole, np.float32(np.inf), 0
        while low < high:
            # Values lie fairly evenly in a bucket. Halving at times bounds the work if they do not.
            share = (start - before) / (through - before) if turns & 3 < 3 else 0.5
            pivot, turns = low + (high - low) * np.float32(share), turns + 1
            pivot = pivot if (low < pivot) & (pivot < high) else low
            under, over = lanes.filled(low), lanes.filled(np.float32(np.inf))
            below = lanes.filled(0.0)
            for at in range(0, count, LANES):
                own = lanes.load(values, at)
                below += lanes.where(own <= pivot, lanes.load(weights, at), 0)
                under = lanes.higher(under, lanes.where(own <= pivot, own, 0))
                over = lanes.lower(over, lanes.where(own > pivot, own, np.inf))
            reached = lanes.total(below)
            if reached > start:
                high, through, following = lanes.greatest(under), reached, lanes.least(over)
            else:
                low, before = lanes.least(over), reached
        part = max(min(through, stop) - start, 0.0)
        total, covered = total + part * low, covered + part
        low, before, start = following, through, max(through, start)
    return total / covered
