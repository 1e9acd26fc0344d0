"""Short names for the array types that pass between packages, and a few helpers for arrays."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Booleans = NDArray[np.bool_]
Times = NDArray[np.datetime64]


class Room:
    """Arrays that are used again, since the system is slow to give fresh memory.

    `opened` is for whatever else one read can leave for the next.
    """

    def __init__(self) -> None:
        self._held: dict[str, Array] = {}
        self.opened: dict[Any, Any] = {}

    def empty(self, name: str, shape: tuple[int, ...], dtype: Any) -> Array:
        """It overwrites the last array of that name."""
        size = math.prod(shape) * np.dtype(dtype).itemsize
        if name not in self._held or self._held[name].size < size:
            self._held.pop(name, None)
            self._held[name] = np.empty(size, np.uint8)
        return np.asarray(self._held[name][:size].view(dtype).reshape(shape))


def ratio(numerator: Array | np.floating, denominator: Array | np.floating) -> Floats:
    """NaN where the denominator is not positive."""
    return numerator / np.where(denominator > 0, denominator, np.nan)


def distinct(values: Array) -> Array:
    """As `np.unique`, which hashes, and on a long series is many times slower than a sort."""
    return np.unique(values, return_counts=True)[0]
