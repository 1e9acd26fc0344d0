"""Named arrays in one scratch object: compressed, checksummed, and readable in part."""

import json
import math
import struct
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple, Self

import google_crc32c
import numpy as np
from numcodecs import Blosc

from marine_atlas.arrays import Array, Booleans, Integers
from marine_atlas.engine.scratch import discard_damaged, read_scratch
from marine_atlas.storage.location import Location

_CODEC = Blosc(cname="lz4", clevel=1, shuffle=Blosc.SHUFFLE, blocksize=2**17)
_LEAST_COMPRESSED = 1024
# The length of the index, and its checksum.
_START = struct.Struct("<II")
_FIRST_READ_BYTES = 2**16
_USED = " used"
_WORTH_THINNING = 256


class Thinned(NamedTuple):
    """A table for each cell, less the entries that are zero for all. `values` is (cell, entry)."""

    used: Booleans
    values: Array

    @classmethod
    def of(cls, tables: Array) -> Array | Thinned:
        """The tables as they are, where that would save little."""
        if not len(tables) or tables[0].size < _WORTH_THINNING:
            return tables
        # By their bits, so that a negative zero is kept.
        used = np.bitwise_or.reduce(tables.view(f"u{tables.itemsize}")) != 0
        if used.mean() > 0.5:
            return tables
        return cls(used, np.take(tables.reshape(len(tables), -1), np.flatnonzero(used), axis=1))

    def whole(self) -> Array:
        tables = np.zeros((len(self.values), *self.used.shape), self.values.dtype)
        tables[:, self.used] = self.values
        return tables


# The flat indices of some of a window's cells, and their results.
Lot = tuple[Integers, Mapping[str, Array | Thinned]]


def entries_of(tables: Array | Thinned) -> int:
    """In one cell's table."""
    return tables.used.size if isinstance(tables, Thinned) else math.prod(tables.shape[1:])


def joined(parts: Sequence[Array | Thinned]) -> Array | Thinned:
    """The cells of one after those of another. Tables keep the entries that any part uses."""
    thinned = [own for own in parts if isinstance(own, Thinned)]
    if len(parts) == 1:
        return parts[0]
    if len(thinned) < len(parts):
        return np.concatenate([own.whole() if isinstance(own, Thinned) else own for own in parts])
    used, start = np.logical_or.reduce([own.used for own in thinned]), 0
    cells = sum(len(own.values) for own in thinned)
    values = np.zeros((cells, np.count_nonzero(used)), thinned[0].values.dtype)
    for own in thinned:
        values[start : (start := start + len(own.values)), own.used[used]] = own.values
    return Thinned(used, values)


def bundled(named: Mapping[str, Array | Thinned]) -> bytes:
    arrays: dict[str, Array] = {}
    for name, own in named.items():
        is_thinned = isinstance(own, Thinned)
        arrays |= {name: own[1], name + _USED: own[0]} if is_thinned else {name: np.asarray(own)}
    index, blobs, offset = {}, [], 0
    for name, array in arrays.items():
        blob = _compressed(np.ascontiguousarray(array))
        stop = offset + len(blob)
        index[name] = (array.dtype.str, array.shape, offset, stop, google_crc32c.value(blob))
        blobs.append(blob)
        offset = stop
    header = json.dumps(index).encode()
    return b"".join([_START.pack(len(header), google_crc32c.value(header)), header, *blobs])


def _compressed(array: Array) -> memoryview:
    """Or as it is, where that is no larger. Bytes are taken to be packed already."""
    plain = array.reshape(-1).view(np.uint8).data
    if array.nbytes < _LEAST_COMPRESSED or array.dtype == np.uint8:
        return plain
    return min(plain, memoryview(_CODEC.encode(array)), key=len)


def _checked[Content: (bytes, memoryview)](content: Content, crc: int) -> Content:
    if google_crc32c.value(content) != crc:
        raise ValueError("it is not as it was written")
    return content


@lru_cache(64)
def _index_in(header: bytes) -> dict[str, list[Any]]:
    """Several regions read each tile."""
    return dict(json.loads(header))


@dataclass(frozen=True)
class Bundle:
    """Some arrays of a bundle, fetched and checked but not yet unpacked."""

    blobs: dict[str, tuple[np.dtype[np.generic], tuple[int, ...], memoryview]]

    @classmethod
    def at(cls, location: Location, names: Collection[str]) -> Self:
        return cls.of(location, read_scratch(location, 0, _FIRST_READ_BYTES), names)

    @classmethod
    def of(cls, location: Location, head: bytes, names: Collection[str] | None = None) -> Self:
        """The named arrays, by default all. What `head` does not reach comes from `location`."""
        blobs = {}
        try:
            length, crc = _START.unpack_from(head)
            body = _START.size + length
            index = _index_in(_checked(head[_START.size : body], crc))
            keys = index if names is None else (n + end for n in names for end in ("", _USED))
            wanted = {key: index[key] for key in keys if key in index}
            beyond = [entry[2:4] for entry in wanted.values() if body + entry[3] > len(head)]
            first, last = (min(beyond)[0], max(beyond)[1]) if beyond else (0, 0)
            rest = read_scratch(location, body + first, body + last) if last > first else b""
            for name, (dtype, shape, start, stop, crc) in wanted.items():
                within, shift = (head, body) if body + stop <= len(head) else (rest, -first)
                blob = memoryview(within)[start + shift : stop + shift]
                blobs[name] = np.dtype(dtype), tuple(shape), _checked(blob, crc)
        except ValueError, struct.error:
            discard_damaged(location)
        return cls(blobs)

    def array(self, name: str) -> Array:
        """As it is stored."""
        dtype, shape, blob = self.blobs[name]
        if len(blob) == dtype.itemsize * math.prod(shape):
            return np.frombuffer(blob, dtype).reshape(shape).copy()
        return np.asarray(_CODEC.decode(blob, out=np.empty(shape, dtype)))

    def arrays(self) -> dict[str, Array | Thinned]:
        found: dict[str, Array | Thinned] = {}
        for name in (name for name in self.blobs if not name.endswith(_USED)):
            own, used = self.array(name), name + _USED
            found[name] = Thinned(self.array(used), own) if used in self.blobs else own
        return found

    def whole(self) -> dict[str, Array]:
        found = self.arrays().items()
        return {name: own.whole() if isinstance(own, Thinned) else own for name, own in found}
