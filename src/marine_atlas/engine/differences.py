"""Packs series without loss, as their differences from a neighbour's. Neighbours are alike.

That leaves smooth fields smaller than a fast general compressor does, in a fraction of its time.
Each run of 64 differences is held as one word for each binary digit that its largest one needs.
A row's last run overlaps the one before it, where it would be cut short.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import as_strided

from marine_atlas.arrays import Array, Integers
from marine_atlas.compiling import compiled, lanes

_RUN = 64


def packed(series: Array) -> Integers:
    """Of (row, column, time), as bytes: the words, then how many each run has.

    Floats go by their bits.
    """
    (rows, length), size = _rows(series.shape), series.itemsize
    numbers = series.view(f"u{size}")
    if length != series[0].size or not series[0].flags.c_contiguous or series.strides[0] < 0:
        numbers = np.resize(numbers, (rows, length))
    # The rows may be parts of longer ones, and are read where they lie.
    stride = numbers.strides[0] // size
    numbers = as_strided(numbers, [(rows - 1) * stride + length], [size])
    counts = np.empty((rows, -(-length // _RUN)), np.uint8)
    words = np.empty(counts.size * 8 * size, np.uint64)
    used = _pack(numbers, length, stride, _distance(series.shape), counts, words)
    return np.concatenate([words[:used].view(np.uint8), counts.ravel()])


def unpacked(content: Integers, shape: tuple[int, ...], dtype: np.dtype[np.generic]) -> Array:
    rows, length = _rows(shape)
    runs = rows * -(-length // _RUN)
    words, counts = content[:-runs], content[-runs:]
    if counts.size != runs or words.size != 8 * counts.sum(dtype=int):
        raise ValueError(f"these are not series of {shape}")
    numbers = lanes.aligned(rows * length, f"u{dtype.itemsize}", np.empty)
    _unpack(words.view(np.uint64), counts.reshape(rows, -1), length, _distance(shape), numbers)
    return np.asarray(numbers[: math.prod(shape)].view(dtype).reshape(shape))


def _rows(shape: tuple[int, ...]) -> tuple[int, int]:
    """Their number and length. Those that are shorter than a run are taken as one."""
    length = math.prod(shape[1:])
    return (shape[0], length) if length >= _RUN else (1, max(math.prod(shape), _RUN))


def _distance(shape: tuple[int, ...]) -> int:
    """Back to the same step of the nearest cell that lies in an earlier run."""
    return -(-_RUN // shape[-1]) * shape[-1]


@compiled
def _pack(
    numbers: Integers, length: int, stride: int, distance: int, counts: Integers, words: Integers
) -> int:
    used, top = 0, 8 * numbers.itemsize - 1
    for row in range(len(counts)):
        for run in range(counts.shape[1]):
            at, before = min(run * _RUN, length - _RUN), used
            own = lanes.load(numbers, row * stride + at, _RUN)
            back = distance if at >= distance else stride if row else 0
            if back:
                own -= lanes.load(numbers, row * stride + at - back, _RUN)
            # The sign becomes the lowest digit, so that a small difference either way stays small.
            own = (own + own) ^ (0 - (own >> top))
            while lanes.bits(own != 0):
                words[used] = lanes.bits(own & 1 != 0)
                own, used = own >> 1, used + 1
            counts[row, run] = used - before
    return used


@compiled
def _unpack(
    words: Integers, counts: Integers, length: int, distance: int, numbers: Integers
) -> None:
    used = 0
    for row in range(len(counts)):
        for run in range(counts.shape[1]):
            own, used = lanes.filled(numbers[0], _RUN) & 0, used + counts[row, run]
            for digit in range(counts[row, run]):
                own = lanes.where(lanes.mask_of(words[used - 1 - digit]), own + own + 1, own + own)
            own, at = (own >> 1) ^ (0 - (own & 1)), min(run * _RUN, length - _RUN)
            back = distance if at >= distance else length if row else 0
            if back:
                own += lanes.load(numbers, row * length + at - back, _RUN)
            lanes.store(numbers, row * length + at, own)
