"""Several numbers at once, for compiled loops that the compiler would take one number at a time.

In a kernel, lanes are a vector of the processor's, or a few where its vectors are short. Arithmetic
and comparisons act on each lane, and a plain number beside lanes takes their type. Each function
here says in NumPy what it means, and `lowering` makes the machine code.

An array must be contiguous. It is taken as flat, and no index is checked.
"""

import ctypes
import math
from typing import Any

import numpy as np

LANES = 16
# For doubles in long formulas, where more would not stay in every processor's registers.
FEW = 8
# As a count, a multiple of this stands for so many of the processor's vectors, or pairs of short
# ones. Sixteen such vectors stay in its registers.
VECTOR = -1
# So many steps may be summed in single precision, before their total joins one in double.
SINGLE_RUN = 512

Lanes = Any

_CACHE_LINE = 64


def aligned(shape: int | tuple[int, ...], dtype: Any = float, make: Any = np.zeros) -> Any:
    """An array from the start of a cache line, since lanes that lie across two cost twice as much.

    It is for the code that calls a kernel.
    """
    size = math.prod(shape if isinstance(shape, tuple) else [shape]) * np.dtype(dtype).itemsize
    room = make(size + _CACHE_LINE, np.uint8)
    return (
        room[-ctypes.addressof(ctypes.c_char.from_buffer(room)) % _CACHE_LINE :][:size]
        .view(dtype)
        .reshape(shape)
    )


def counted(count: Any, item_bytes: int, vector_bytes: int = 32) -> int:
    if not isinstance(count, int):
        return len(count)
    return count if count > 0 else -count * vector_bytes // item_bytes


def load(array: Any, at: Any, count: Any = LANES) -> Lanes:
    """`count` must be a constant, or lanes of which there are as many."""
    return array.reshape(-1)[at:][: counted(count, array.itemsize)].copy()


def load_some(array: Any, at: Any, stop: Any, blank: Any, count: Any = LANES) -> Lanes:
    """Lanes from `stop` on are `blank`, and their memory is not touched."""
    lanes = np.full(counted(count, array.itemsize), blank, array.dtype)
    own = array.reshape(-1)[at:stop][: lanes.size]
    lanes[: own.size] = own
    return lanes


def store(array: Any, at: Any, lanes: Lanes) -> None:
    array.reshape(-1)[at:][: lanes.size] = lanes


def store_some(array: Any, at: Any, stop: Any, lanes: Lanes) -> None:
    own = array.reshape(-1)[at:stop][: lanes.size]
    own[:] = lanes[: own.size]


def gather(table: Any, places: Lanes) -> Lanes:
    """With None for a table, the lanes stand for themselves."""
    return places if table is None else table.reshape(-1)[places]


def prefetch(array: Any, at: Any) -> None:
    """Starts to bring that place into the cache. It may lie outside the array."""


def turn(source: Any, at: Any, stride: Any, target: Any, to: Any, target_stride: Any) -> None:
    """Transposes a square of `LANES` each way. The strides are from one row to the next."""
    rows = np.arange(LANES)[:, None]
    square = source.reshape(-1)[at + rows * stride + rows.T]
    target.reshape(-1)[to + rows * target_stride + rows.T] = square.T


def filled(value: Any, count: Any = LANES) -> Lanes:
    return np.full(counted(count, np.array(value).itemsize), value)


def joined(first: Lanes, second: Lanes) -> Lanes:
    return np.concatenate([first, second])


def cast(lanes: Lanes, dtype: Any) -> Lanes:
    """A float must fit the integer that it is cast to."""
    return lanes.astype(dtype)


def reinterpret(lanes: Lanes, dtype: type) -> Lanes:
    return lanes.view(dtype)


def where(mask: Lanes, chosen: Lanes, other: Lanes) -> Lanes:
    return np.where(mask, chosen, other)


def lower(so_far: Lanes, new: Lanes) -> Lanes:
    """A new NaN is passed over."""
    return np.where(new < so_far, new, so_far)


def higher(so_far: Lanes, new: Lanes) -> Lanes:
    """A new NaN is passed over."""
    return np.where(new > so_far, new, so_far)


def multiply_add(first: Lanes, second: Lanes, added: Lanes) -> Lanes:
    """It is rounded only once, where the processor can do that."""
    return first * second + added


def total(lanes: Lanes) -> Any:
    return lanes.sum(dtype=lanes.dtype)


def least(lanes: Lanes) -> Any:
    """Of lanes with no NaN."""
    return lanes.min()


def greatest(lanes: Lanes) -> Any:
    """Of lanes with no NaN."""
    return lanes.max()


def bits(mask: Lanes) -> np.uint64:
    """The first lane is the lowest bit."""
    return np.uint64(sum(1 << int(lane) for lane in np.flatnonzero(mask)))


def mask_of(word: np.uint64) -> Lanes:
    """The inverse of `bits`, for 64 lanes."""
    return (word >> np.arange(64, dtype=np.uint64) & 1).astype(bool)


def lowest_bit(word: np.uint64) -> int:
    """Its position, or 64 if none is set."""
    return (int(word) & -int(word)).bit_length() - 1 if word else 64


def count_bits(word: np.uint64) -> int:
    return int(word).bit_count()
