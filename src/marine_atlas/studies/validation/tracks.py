"""A hindcast's heights at the times and places of a track."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
import pyproj
import scipy

from marine_atlas.arrays import Floats, Integers
from marine_atlas.errors import InputError
from marine_atlas.grid.model import WGS84, Grid
from marine_atlas.grid.sphere import on_the_sphere
from marine_atlas.grid.triangles import near_longitude
from marine_atlas.science.sampling import Sampling
from marine_atlas.sources.merge.chunking import chunking_of
from marine_atlas.sources.merge.source import Source
from marine_atlas.sources.tracks import Track
from marine_atlas.windows import Span, Window

_VALUES_AT_ONCE = 8_000_000
_SAMPLES_AT_ONCE = 500_000
_NEIGHBOURS = 5
# A station speaks for no more of the sea than this, however far off the next one is.
_MOST_KM_FROM_A_POINT = 25.0

# Indices and their weights, each as (neighbour, sample). Weights are NaN where there are none.
Stencil = tuple[Integers, Floats]


@dataclass
class Surroundings:
    """All that lies within `km` of a grid's cells."""

    grid: Grid
    km: float

    @cached_property
    def _tree(self) -> scipy.spatial.KDTree:
        cells = on_the_sphere(*(axis.ravel() for axis in self.grid.lonlat or ()))
        return scipy.spatial.KDTree(cells[np.isfinite(cells).all(axis=1)])

    def part_of(self, track: Track) -> Track:
        if self.grid.lonlat is None:
            return track
        points = on_the_sphere(track.lon, track.lat)
        return track.only(np.isfinite(self._tree.query(points, distance_upper_bound=self.km)[0]))


def along_track(
    source: Source, track: Track, is_nearest_step: bool = False
) -> tuple[Floats, Integers]:
    """The heights, NaN where any neighbour has none, and the flat index of the nearest cell.

    They are linear in time, and in space on a grid with axes. Elsewhere the nearest cell serves.
    """
    grid = source.statics.grid
    if grid.lonlat is None:
        raise InputError('The source has no coordinate system. Add one, such as crs = "EPSG:2193".')
    if (size := track.times.size) > _SAMPLES_AT_ONCE:
        halves = np.array_split(np.arange(size), 2)
        early, late = (along_track(source, track.only(half), is_nearest_step) for half in halves)
        return np.append(early[0], late[0]), np.append(early[1], late[1])
    cells, in_space = (_between_cells if grid.has_axes else _nearest_cell)(grid, track)
    sampling = Sampling.of(source.times)
    steps, in_time = _between(
        sampling.clock, (track.times - source.times[0]) / np.timedelta64(1, "h")
    )
    in_time[:, sampling.follows_a_gap[steps[1]] & (in_time.min(axis=0) > 0)] = np.nan
    if is_nearest_step:
        in_time = np.array([1 - np.round(in_time[1]), np.round(in_time[1])])
    weights = in_time[:, None] * in_space
    needed = weights > 0
    values = np.zeros(weights.shape)
    wanted = (np.broadcast_to(own, weights.shape)[needed] for own in (steps[:, None], cells))
    values[needed] = _samples(source, *wanted)
    nearest = np.take_along_axis(cells, np.nan_to_num(in_space).argmax(axis=0)[None], 0)[0]
    return (weights * values).sum(axis=(0, 1)), nearest


def _between(axis: Floats, wanted: Floats) -> Stencil:
    order = np.argsort(axis)
    place = np.interp(wanted, axis[order], np.arange(axis.size), np.nan, np.nan)
    below = np.clip(np.nan_to_num(place).astype(int), 0, max(axis.size - 2, 0))
    share = place - below
    return order[np.array([below, np.minimum(below + 1, axis.size - 1)])], np.array(
        [1 - share, share]
    )


def _between_cells(grid: Grid, track: Track) -> Stencil:
    across, width = grid.x.astype(float), grid.x.size
    if grid.is_geographic:
        across = np.unwrap(across, period=360)
        if width > 2 and np.isclose(abs(2 * across[-1] - across[-2] - across[0]), 360, atol=0.01):
            # It goes round the Earth, so its first column also follows its last.
            across = np.append(across, 2 * across[-1] - across[-2])
        x, y = near_longitude(track.lon, (across[0] + across[-1]) / 2), track.lat
    else:
        x, y = pyproj.Transformer.from_crs(WGS84, grid.crs, always_xy=True).transform(
            track.lon, track.lat
        )
    (rows, down), (columns, along) = _between(grid.y.astype(float), y), _between(across, x)
    corners = list(product(range(2), repeat=2))
    return (
        np.array([rows[i] * width + columns[j] % width for i, j in corners]),
        np.array([down[i] * along[j] for i, j in corners]),
    )


def _nearest_cell(grid: Grid, track: Track) -> Stencil:
    assert grid.lonlat is not None
    points = on_the_sphere(*(axis.ravel() for axis in grid.lonlat))
    placed = np.flatnonzero(np.isfinite(points).all(axis=1))
    tree = scipy.spatial.KDTree(points[placed])
    km, nearest = tree.query(on_the_sphere(track.lon, track.lat))
    spacing = tree.query(points[placed[nearest]], [_NEIGHBOURS])[0][:, 0]
    if grid.kind == "cells" and not grid.mesh:
        spacing = np.minimum(spacing, _MOST_KM_FROM_A_POINT)
    return placed[nearest][None], np.where(km <= spacing, 1, np.nan)[None]


def _samples(source: Source, steps: Integers, cells: Integers) -> Floats:
    """Hm0 at each step and cell, read in boxes of whole chunks, and only where it is wanted."""
    found, shape = np.full(steps.size, np.nan), source.statics.grid.shape
    reader = source.reader(("hm0",))
    chunking, at = chunking_of(reader, shape), np.array([steps, *np.divmod(cells, shape[1])])
    for own in _boxes(at, np.arange(steps.size), (chunking.steps, chunking.rows, chunking.columns)):
        first, last = at[:, own].min(axis=1), at[:, own].max(axis=1)
        span, rows, columns = (Span(int(a), int(b) + 1) for a, b in zip(first, last, strict=True))
        step, row, column = at[:, own] - first[:, None]
        found[own] = reader.read(Window(rows, columns), span).values["hm0"][row, column, step]
    return found


def _boxes(at: Integers, own: Integers, cuts: tuple[Integers, ...]) -> Iterator[Integers]:
    """Halves the samples until each part's box is small: between chunks, for as long as it can."""
    if not own.size:
        return
    first, last = at[:, own].min(axis=1), at[:, own].max(axis=1)
    if np.prod(last - first + 1.0) <= _VALUES_AT_ONCE:
        yield own
        return
    inner = [cut[(cut > a) & (cut <= b)] for cut, a, b in zip(cuts, first, last, strict=True)]
    axis = int(np.argmax([cut.size for cut in inner]))
    if inner[axis].size:
        middle = inner[axis][inner[axis].size // 2]
    else:
        axis = int(np.argmax(last - first))
        middle = (first[axis] + last[axis] + 1) // 2
    for part in (own[at[axis, own] < middle], own[at[axis, own] >= middle]):
        yield from _boxes(at, part, cuts)


def centre_of(track: Track) -> tuple[float, float]:
    x, y, z = on_the_sphere(track.lon, track.lat).mean(axis=0)
    return float(np.degrees(np.arctan2(y, x))), float(np.degrees(np.arctan2(z, np.hypot(x, y))))


def km_from(track: Track, lon: float, lat: float) -> Floats:
    apart = on_the_sphere(track.lon, track.lat) - on_the_sphere(*np.array([lon, lat]))
    return np.asarray(np.linalg.norm(apart, axis=1))
