"""A grid, whatever file it came from."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pyproj

from marine_atlas.arrays import Floats, Integers

GridKind = Literal["geographic", "projected", "curvilinear", "cells"]

WGS84 = pyproj.CRS("EPSG:4326")

_PROBED_CELLS = 1000


@dataclass(frozen=True)
class Mesh:
    """Faces list their nodes from 0, padded with -1. Values live on the nodes or on the faces."""

    node_x: Floats
    node_y: Floats
    faces: Integers
    location: Literal["node", "face"]


@dataclass(frozen=True)
class Grid:
    """`x` and `y` are two axes on a geographic or projected grid, and per cell on the others.

    `crs` is None where the source names none: such cells have no place on the Earth. Cells that
    are stations may have `names`.
    """

    kind: GridKind
    x: Floats
    y: Floats
    crs: pyproj.CRS | None
    mesh: Mesh | None = None
    names: tuple[str, ...] = ()

    @property
    def has_axes(self) -> bool:
        return self.kind in {"geographic", "projected"}

    @property
    def is_geographic(self) -> bool:
        return self.crs is not None and self.crs.is_geographic

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns. Meshes and points are a single row."""
        if self.has_axes:
            return self.y.size, self.x.size
        return (1, self.x.size) if self.kind == "cells" else (self.x.shape[0], self.x.shape[1])

    @property
    def dims(self) -> tuple[str, ...]:
        return {"geographic": ("lat", "lon"), "cells": ("cell",)}.get(self.kind, ("y", "x"))

    def stored(self, rows: int, columns: int) -> tuple[int, ...]:
        """A size or an index in the dimensions that a stored array has."""
        return (columns,) if self.kind == "cells" else (rows, columns)

    @property
    def points(self) -> tuple[Floats, Floats]:
        """x and y of every cell, as (row, column)."""
        if self.has_axes:
            return np.broadcast_to(self.x, self.shape), np.broadcast_to(self.y[:, None], self.shape)
        return self.x.reshape(self.shape), self.y.reshape(self.shape)

    @cached_property
    def lonlat(self) -> tuple[Floats, Floats] | None:
        if self.crs is None:
            return None
        return self.points if self.is_geographic else to_lonlat(self.crs, *self.points)

    def x_axis_angle(self) -> Floats | None:
        """Radians anticlockwise from east to the grid's x axis; None if it is 0 or unknown."""
        if self.lonlat is None:
            return None
        lon, lat = self.lonlat
        if not self.is_geographic:
            x, y = self.points
            next_lon, next_lat = to_lonlat(self.crs, x + 1, y)
            east, north = (next_lon - lon + 180) % 360 - 180, next_lat - lat
        elif self.kind == "curvilinear" and self.shape[1] > 1:
            # From the neighbours on both sides, or on one where the other has no position.
            steps = np.nan_to_num((np.diff([lon, lat]) + 180) % 360 - 180)
            steps = np.pad(steps, ((0, 0), (0, 0), (1, 1)))
            east, north = steps[..., 1:] + steps[..., :-1]
        else:
            return None
        angle: Floats = np.arctan2(north, east * np.cos(np.radians(lat)))
        return angle

    def outline(self) -> Outline:
        rows, columns = self.shape
        cells = np.unique(np.linspace(0, rows * columns - 1, _PROBED_CELLS).astype(int))
        at = np.unravel_index(cells, self.shape)
        return Outline(self.shape, np.array([values[at] for values in self.points]))

    def describe(self) -> str:
        rows, columns = self.shape
        if self.mesh:
            return f"mesh of {columns:,} {self.mesh.location}s"
        if self.kind == "cells":
            return "one point" if columns == 1 else f"{columns:,} points"
        return f"{self.kind} grid of {rows} x {columns}"


@dataclass(frozen=True)
class Outline:
    """Enough of a grid to tell whether another file shares it."""

    shape: tuple[int, int]
    positions: Floats

    def matches(self, other: Outline) -> bool:
        if self.shape != other.shape:
            return False
        # Coordinates may be packed into 16 bits, or held as float32, differently in each file.
        extent = np.nanmax(self.positions, axis=1) - np.nanmin(self.positions, axis=1)
        slack = 2e-5 * extent[:, None] + 2e-7 * np.abs(self.positions) + 4e-5
        return not np.any(np.abs(self.positions - other.positions) > slack)


def to_lonlat(crs: pyproj.CRS | None, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    lon, lat = pyproj.Transformer.from_crs(crs, WGS84, always_xy=True).transform(x, y)
    # A cell with no position comes back as infinity.
    return np.where(np.isinf(lon), np.nan, lon), np.where(np.isinf(lat), np.nan, lat)
