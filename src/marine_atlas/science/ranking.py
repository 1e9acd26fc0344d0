"""The values that a sort would put at a few hundred places, in a fraction of its time.

Samples are dealt into buckets by value, and only the bucket that holds a place is looked at again.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from marine_atlas.arrays import Floats, Integers
from marine_atlas.compiling import compiled, lanes
from marine_atlas.compiling.lanes import LANES
from marine_atlas.science.tallying import count_into, four_at

# The first and the last are open. One more takes NaN.
_BUCKETS = 4096
_SAMPLED = 256


class Ranked(NamedTuple):
    """A series' `values` bucket by bucket, and where each bucket `ends`."""

    values: Floats
    ends: Integers

    @classmethod
    def of(cls, series: Floats) -> Self:
        ranked = cls(np.empty_like(series), np.zeros(_BUCKETS + 1, np.uint32))
        _deal(series, np.empty(series.size + LANES, np.uint16), ranked.ends, ranked.values)
        return ranked

    @property
    def known(self) -> int:
        return int(self.ends[-2])


@compiled
def sorted_at(values: Floats, ends: Integers, place: int) -> np.float32:
    """For other kernels: the value at this place among a `Ranked` series' known ones."""
    bucket, stride = 0, _BUCKETS // 2
    while stride:
        bucket += stride if ends[np.uint64(bucket + stride - 1)] <= place else 0
        stride //= 2
    start = np.int64(ends[bucket - 1]) if bucket else 0
    return ranked_at(values[start : ends[bucket]], place - start)


@compiled
def ranked_at(values: Floats, place: Any) -> np.float32:
    """For other kernels: `np.sort(values)[place]`. It halves their range until one is left."""
    most = lanes.filled(np.float32(np.inf))
    lowest, highest = most, 0 - most
    for at in range(0, values.size, LANES):
        own = lanes.load_some(values, at, values.size, np.nan)
        lowest, highest = lanes.lower(lowest, own), lanes.higher(highest, own)
    low, high = lanes.least(lowest), lanes.greatest(highest)
    while low < high:
        pivot = low + (high - low) * np.float32(0.5)
        pivot, reached, under, over = pivot if pivot < high else low, 0, 0 - most, most
        for at in range(0, values.size, LANES):
            own = lanes.load_some(values, at, values.size, np.nan)
            reached += lanes.count_bits(lanes.bits(own <= pivot))
            under = lanes.higher(under, lanes.where(own <= pivot, own, -np.inf))
            over = lanes.lower(over, lanes.where(own > pivot, own, np.inf))
        low, high = (low, lanes.greatest(under)) if reached > place else (lanes.least(over), high)
    return np.float32(low)


@compiled
def _deal(series: Floats, buckets: Integers, ends: Integers, values: Floats) -> None:
    """Into `values`, bucket by bucket. The buckets span a sample, and need only keep the order."""
    low, high = np.float32(np.inf), np.float32(-np.inf)
    for step in range(0, series.size, series.size // _SAMPLED + 1):
        low = series[step] if series[step] < low else low
        high = series[step] if series[step] > high else high
    low, per_unit = low - (high - low) / 4, _BUCKETS / (1.5 * (high - low))
    for step in range(0, series.size, LANES):
        own = lanes.load_some(series, step, series.size, np.nan)
        place = lanes.higher(lanes.filled(np.float32(0)), (own - low) * per_unit)
        place = lanes.lower(lanes.filled(np.float32(_BUCKETS - 1)), place)
        place = lanes.cast(lanes.where(own == own, place, _BUCKETS), np.int32)
        lanes.store(buckets, step, lanes.cast(place, np.uint16))
    count_into(ends, buckets[: series.size])
    start = np.uint32(0)
    for bucket in range(ends.size):
        ends[bucket], start = start, np.uint32(start + ends[bucket])
    fours = series.size - series.size % 4
    for first in range(np.uint64(0), np.uint64(fours), np.uint64(4)):
        (a, b, c, d), own = four_at(buckets, first), four_at(series, first)
        a, b, c, d = _next_in(ends, a), _next_in(ends, b), _next_in(ends, c), _next_in(ends, d)
        values[a], values[b], values[c], values[d] = own
    for step in range(fours, series.size):
        values[_next_in(ends, buckets[step])] = series[step]


@compiled
def _next_in(ends: Integers, bucket: np.uint16) -> Any:
    place = ends[bucket]
    ends[bucket] = place + 1
    return place
