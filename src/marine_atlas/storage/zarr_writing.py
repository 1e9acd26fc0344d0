"""Encodes Zarr format 2 in memory, so that callers decide when and how each object is stored."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import zarr
from numcodecs import Blosc

from marine_atlas.arrays import Array

# Every GDAL that reads Zarr has this codec.
_COMPRESSOR = Blosc(cname="zstd", clevel=3, shuffle=Blosc.SHUFFLE)

CONSOLIDATED = ".zmetadata"


@dataclass(frozen=True)
class ArraySpec:
    """Everything about a stored array but its values."""

    name: str
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    dtype: str
    fill: float | int | None
    attrs: dict[str, Any] = field(default_factory=dict)

    def chunk_key(self, corner: tuple[int, ...]) -> str:
        """The key of the chunk that starts at these indices."""
        index = ".".join(str(at // size) for at, size in zip(corner, self.chunks, strict=True))
        return f"{self.name}/{index or 0}"

    def encode(self, values: Array) -> bytes:
        """One chunk, padded to full size as the format asks."""
        chunk = np.full(self.chunks, self.fill or 0, self.dtype)
        chunk[tuple(slice(size) for size in values.shape)] = values
        return bytes(_COMPRESSOR.encode(chunk))

    def decode(self, content: bytes) -> Array:
        return np.frombuffer(_COMPRESSOR.decode(content), self.dtype).reshape(self.chunks)


def whole_array(
    name: str, dims: tuple[str, ...], values: Array, attrs: Mapping[str, Any]
) -> tuple[ArraySpec, dict[str, bytes]]:
    """A small array, such as a coordinate, as a single chunk."""
    attrs = dict(attrs)
    fill = attrs.pop("_FillValue", np.nan if values.dtype.kind == "f" else None)
    spec = ArraySpec(name, dims, values.shape, values.shape, values.dtype.str, fill, attrs)
    return spec, {spec.chunk_key((0,) * values.ndim): spec.encode(values)}


def metadata(specs: list[ArraySpec], attrs: Mapping[str, Any]) -> dict[str, bytes]:
    """The metadata objects of a store, the consolidated one among them."""
    objects: dict[str, Any] = {}
    store = zarr.storage.MemoryStore(objects)
    group = zarr.create_group(store, zarr_format=2, attributes=dict(attrs))
    for spec in specs:
        group.create_array(
            spec.name,
            shape=spec.shape,
            chunks=spec.chunks,
            dtype=spec.dtype,
            fill_value=spec.fill,
            compressors=_COMPRESSOR,
            attributes={**spec.attrs, "_ARRAY_DIMENSIONS": list(spec.dims)},
        )
    zarr.consolidate_metadata(store, zarr_format=2)
    return {key: buffer.to_bytes() for key, buffer in objects.items()}
