"""Counting and listing samples, for other kernels to call."""

from typing import Any

import numpy as np

from marine_atlas.arrays import Array, Floats, Integers
from marine_atlas.compiling import compiled, lanes
from marine_atlas.compiling.lanes import LANES

# For each byte, the positions of its set bits come first.
_SET_BITS = np.argsort(~np.arange(256)[:, None] >> np.arange(8) & 1, stable=True).astype(np.int32)


@compiled
def count_into(counts: Integers, bins: Integers) -> None:
    """As `np.add.at(counts, bins, 1)`, of unsigned bins."""
    fours = bins.size - bins.size % 4
    for first in range(np.uint64(0), np.uint64(fours), np.uint64(4)):
        count_four(counts, bins, first)
    for step in range(fours, bins.size):
        counts[bins[step]] += 1


@compiled
def count_four(counts: Integers, bins: Integers, first: Any) -> None:
    a, b, c, d = four_at(bins, first)
    counts[a] += 1
    counts[b] += 1
    counts[c] += 1
    counts[d] += 1


@compiled
def four_at(values: Array, at: Any) -> tuple[Any, Any, Any, Any]:
    """Places that are read before any is written to do not wait for that."""
    return (
        values[at],
        values[at + np.uint64(1)],
        values[at + np.uint64(2)],
        values[at + np.uint64(3)],
    )


@compiled
def steps_above(values: Floats, sign: np.float32, lowest: float, steps: Integers) -> Any:
    """Lists and counts the few steps where sign x the value is over `lowest`.

    `steps` needs room for `LANES` more than there are values.
    """
    count, limit = np.uint64(0), np.float32(lowest)
    # No value lies between the two, so that single precision gives the same answer.
    if limit > lowest:
        limit = np.nextafter(limit, np.float32(-np.inf))
    for first in range(0, values.size, 64):
        over = np.uint64(0)
        for at in range(0, 64, LANES):
            own = sign * lanes.load_some(values, min(first + at, values.size), values.size, np.nan)
            over |= lanes.bits(own > limit) << np.uint64(at)
        if over:
            count = list_bits(over, first, steps, count)
    return np.int64(count)


@compiled
def list_bits(word: np.uint64, first: int, steps: Integers, count: np.uint64) -> np.uint64:
    """After the `count` in `steps`, lists `first` + each set bit's position."""
    firsts = lanes.filled(np.int32(first), 8)
    for at in range(0, 64, 8):
        count = list_byte(word >> np.uint64(at) & np.uint64(255), firsts + at, steps, count)
    return count


@compiled
def list_byte(byte: np.uint64, first: Any, steps: Integers, count: np.uint64) -> np.uint64:
    """As `list_bits`. It writes all 8 places, since a wrong guess at a branch is slower."""
    found = lanes.load(_SET_BITS, 8 * np.int64(byte), 8) + first
    lanes.store(steps, count, lanes.cast(found, steps.dtype))
    return count + np.uint64(lanes.count_bits(byte))
