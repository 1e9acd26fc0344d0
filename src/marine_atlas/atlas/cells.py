"""A store's cells: where they are, which are sea, and reading layers by cell."""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from marine_atlas.arrays import Booleans, Floats, Integers
from marine_atlas.errors import InputError
from marine_atlas.grid.model import Grid
from marine_atlas.grid.stored import decode_grid
from marine_atlas.grid.triangles import Triangles, triangles_of
from marine_atlas.storage.location import concurrently

_BLOCK_VALUES = 8_000_000


def chunks_of(layer: xr.DataArray) -> tuple[int, ...]:
    stored = layer.encoding.get("preferred_chunks", {})
    return tuple(min(stored.get(dim, size), size) for dim, size in layer.sizes.items())


class Cells:
    """A cell's index counts along the rows of its grid."""

    def __init__(self, store: xr.Dataset) -> None:
        self.store = store
        self._counts = store[
            "sample_count" if "sample_count" in store else "sample_count_difference"
        ]
        self.dims, self.shape = tuple(map(str, self._counts.dims)), self._counts.shape

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def grid(self) -> Grid:
        return decode_grid(self.store, self.dims)

    @property
    def is_placed(self) -> bool:
        return "lon" in self.store.coords

    @property
    def is_synthetic(self) -> bool:
        return "synthetic" in self.store.attrs

    @property
    def is_on_earth(self) -> bool:
        """Whether the true coastline bears on it."""
        return self.is_placed and not self.is_synthetic

    @cached_property
    def lonlat(self) -> tuple[Floats, Floats]:
        if not self.is_placed:
            raise InputError(
                "This atlas has no coordinate system, so it has no longitudes. Add crs to the "
                "recipe, or location for a record at one point, and build again; or "
                "select by index, such as atlas.tide.isel(cell=0)."
            )
        sizes = self._counts.sizes
        lon, lat = (self.store[n].variable.set_dims(sizes).values.ravel() for n in ("lon", "lat"))
        return lon, lat

    @cached_property
    def is_sea(self) -> Booleans:
        return np.asarray(np.isfinite(self._counts.values)).ravel()

    @cached_property
    def triangles(self) -> Triangles:
        return triangles_of(self.grid)

    def leading(self, layer: xr.DataArray) -> tuple[str, ...]:
        return tuple(str(dim) for dim in layer.dims if dim not in self.dims)

    def maps(self) -> list[str]:
        """The layers that make maps: all but the tables of two binned quantities."""
        return [
            str(name)
            for name, layer in self.store.data_vars.items()
            if sum(str(dim).endswith("_bin") for dim in layer.dims) < 2
        ]

    def at(self, index: int) -> xr.Dataset:
        """Every layer at one cell, read now, several at a time."""
        mesh = [name for name in map(str, self.store.coords) if name.startswith("mesh")]
        where = dict(zip(self.dims, np.unravel_index(index, self.shape), strict=True))
        cell = self.store.drop_vars(mesh).isel(where)
        concurrently(lambda variable: variable.load(), cell.variables.values())
        return cell

    def _chunk(self, layer: xr.DataArray) -> tuple[int, ...]:
        return chunks_of(layer)[-len(self.dims) :]

    def read(self, layer: xr.DataArray, indices: Integers) -> Floats:
        """As (its other dimensions, cell). Only the chunks that hold these cells are read."""
        chunk, places = self._chunk(layer), np.unravel_index(indices, self.shape)
        blocks = [place // size for place, size in zip(places, chunk, strict=True)]
        keys = np.ravel_multi_index(blocks, self.shape)
        order = np.argsort(keys, kind="stable")
        found = np.empty((*layer.shape[: -len(chunk)], indices.size), np.float32)

        def fill(members: Integers) -> None:
            spans = [slice(place[members].min(), place[members].max() + 1) for place in places]
            within = (p[members] - span.start for p, span in zip(places, spans, strict=True))
            at: tuple[Any, ...] = (..., *within)
            found[..., members] = layer.variable[(..., *spans)].values[at]

        if indices.size:
            concurrently(fill, np.split(order, np.flatnonzero(np.diff(keys[order])) + 1))
        return found

    def blocks(self, layer: xr.DataArray) -> Iterator[tuple[slice, ...]]:
        """Windows of whole chunks that cover the grid, each small enough to hold."""
        sizes = list(self._chunk(layer))
        for axis in reversed(range(len(sizes))):
            room = _BLOCK_VALUES // (layer.size // self.size * math.prod(sizes))
            sizes[axis] = min(sizes[axis] * max(room, 1), self.shape[axis])
        for corner in product(*map(range, [0] * len(sizes), self.shape, sizes, strict=True)):
            yield tuple(slice(at, at + size) for at, size in zip(corner, sizes, strict=True))
