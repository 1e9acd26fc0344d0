"""Packs series without loss, as their differences from the cell before. Neighbours are alike.

That leaves smooth fields smaller than a fast general compressor does, in a fraction of its time.
Each run of 64 differences is held as one word for each binary digit that its largest one needs.
"""

import math

import numpy as np

from marine_atlas.arrays import Array, Integers
from marine_atlas.compiling import compiled, lanes

_RUN = 64


def packed(series: Array) -> Integers:
    """Of (..., time), as bytes: the words, then how many each run has. Floats go by their bits."""
    numbers, counts = _room(series.shape, series.dtype), np.empty(-(-series.size // _RUN), np.uint8)
    numbers[: series.size].reshape(series.shape)[...] = series.view(numbers.dtype)
    numbers[series.size :] = 0
    words = np.empty(numbers.nbytes // 8, np.uint64)
    used = _pack(numbers, _distance(series.shape), counts, words)
    return np.concatenate([words[:used].view(np.uint8), counts])


def unpacked(content: Integers, shape: tuple[int, ...], dtype: np.dtype[np.generic]) -> Array:
    numbers = _room(shape, dtype)
    words, counts = np.split(content, [-numbers.size // _RUN])
    if counts.size * _RUN != numbers.size or words.size != 8 * counts.sum(dtype=int):
        raise ValueError(f"these are not series of {shape}")
    _unpack(words.view(np.uint64), counts, _distance(shape), numbers)
    return numbers[: math.prod(shape)].view(dtype).reshape(shape)


def _room(shape: tuple[int, ...], dtype: np.dtype[np.generic]) -> Array:
    size = -(-math.prod(shape) // _RUN) * _RUN
    return np.asarray(lanes.aligned(size, f"u{dtype.itemsize}", np.empty))


def _distance(shape: tuple[int, ...]) -> int:
    """Back to the same step of the nearest cell that lies in an earlier run."""
    return -(-_RUN // shape[-1]) * shape[-1]


@compiled
def _pack(numbers: Integers, distance: int, counts: Integers, words: Integers) -> int:
    used, top = 0, 8 * numbers.itemsize - 1
    for run in range(counts.size):
        own, before = lanes.load(numbers, run * _RUN, _RUN), used
        if run * _RUN >= distance:
            own -= lanes.load(numbers, run * _RUN - distance, _RUN)
        # The sign becomes the lowest digit, so that a small difference either way stays small.
        own = (own + own) ^ (0 - (own >> top))
        while lanes.bits(own != 0):
            words[used] = lanes.bits(own & 1 != 0)
            own, used = own >> 1, used + 1
        counts[run] = used - before
    return used


@compiled
def _unpack(words: Integers, counts: Integers, distance: int, numbers: Integers) -> None:
    used = 0
    for run in range(counts.size):
        own, used = lanes.filled(numbers[0], _RUN) & 0, used + counts[run]
        for back in range(counts[run]):
            own = lanes.where(lanes.mask_of(words[used - 1 - back]), own + own + 1, own + own)
        own = (own >> 1) ^ (0 - (own & 1))
        if run * _RUN >= distance:
            own += lanes.load(numbers, run * _RUN - distance, _RUN)
        lanes.store(numbers, run * _RUN, own)
