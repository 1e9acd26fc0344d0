"""Geodesic areas of cells and lengths of depth contours, inside and outside polygons."""

from typing import Any

import numpy as np
import pyproj
import shapely

from marine_atlas.arrays import Booleans, Floats, Integers, ratio
from marine_atlas.atlas.cells import Cells

GEOD = pyproj.Geod(ellps="WGS84")


def all_round(polygon: Any) -> Any:
    """With copies a whole turn away, so that either way of counting longitude meets it."""
    turns = [
        shapely.transform(polygon, lambda xy, n=n: xy + np.array([n, 0])) for n in (-360, 0, 360)
    ]
    joined = shapely.union_all(turns)
    shapely.prepare(joined)
    return joined


def centres_inside(cells: Cells, polygon: Any) -> Booleans:
    return np.asarray(shapely.intersects_xy(polygon, *cells.lonlat))


def _share_inside(x: Floats, y: Floats, polygon: Any, are_lines: bool = False) -> Floats:
    """Of each triangle's area, or of each line's length."""
    make, measure = (
        (shapely.linestrings, shapely.length) if are_lines else (shapely.polygons, shapely.area)
    )
    shares, near = np.zeros(len(x)), np.zeros(len(x), bool)
    low_x, low_y, high_x, high_y = x.min(axis=1), y.min(axis=1), x.max(axis=1), y.max(axis=1)
    parts = shapely.get_parts(polygon)
    for west, south, east, north in shapely.bounds(parts if parts.size < 100 else [polygon]):
        near |= (high_x >= west) & (low_x <= east) & (high_y >= south) & (low_y <= north)
    at = np.flatnonzero(near)
    shapes = make(np.stack([x[at], y[at]], axis=-1))
    is_within = shapely.contains_properly(polygon, shapes)
    shares[at[is_within]] = 1
    crossing = np.flatnonzero(~is_within & (measure(shapes) > 0))
    own, part = shapely.STRtree(parts).query(shapes[crossing], "intersects")
    cut = shapes[crossing[own]]
    np.add.at(
        shares, at[crossing[own]], measure(shapely.intersection(cut, parts[part])) / measure(cut)
    )
    return shares


def square_km(cells: Cells, polygon: Any = None) -> Floats:
    """Each cell's area, or the part of it inside `polygon`."""
    triangles = cells.triangles
    areas = triangles.square_metres() / 1e6
    if polygon is not None:
        areas *= _share_inside(*triangles.lonlat(), polygon)
    return 1.0 * np.bincount(triangles.owners.ravel(), np.repeat(areas / 3, 3), cells.size)


def contour_km(cells: Cells, depth: Floats, level: float, excluded: Any = None) -> Floats:
    """The length of a depth contour in each cell, less what lies inside `excluded`."""
    triangles = cells.triangles
    known = np.isfinite(depth[triangles.owners])
    corners, count = triangles.corners[known], triangles.x.size
    # Each vertex takes the mean of the cells round it, however many triangles each has there.
    pairs = np.unique(corners.astype(np.int64) * cells.size + triangles.owners[known])
    vertex, owner = np.divmod(pairs, cells.size)
    at_vertex = ratio(
        1.0 * np.bincount(vertex, depth[owner], count), 1.0 * np.bincount(vertex, None, count)
    )
    above = at_vertex[triangles.corners] - level
    crossed = np.flatnonzero(known.all(axis=1) & (above.max(axis=1) > 0) & (above.min(axis=1) <= 0))
    triangles, above = triangles.only(crossed), above[crossed]
    weights = _crossings(above)
    lon, lat = (np.einsum("tec,tc->te", weights, values) for values in triangles.lonlat())
    lengths = GEOD.inv(lon[:, 0], lat[:, 0], lon[:, 1], lat[:, 1])[2] / 1000
    if excluded is not None:
        lengths *= 1 - _share_inside(lon, lat, excluded, are_lines=True)
    nearest: Integers = weights.sum(axis=1).argmax(axis=1)
    return 1.0 * np.bincount(
        triangles.owners[np.arange(crossed.size), nearest], lengths, cells.size
    )


def _crossings(above: Floats) -> Floats:
    """The two ends of the zero line in each triangle, as (triangle, end, weight of each corner)."""
    is_above, rows = above > 0, np.arange(len(above))
    alone = (is_above == (is_above.sum(axis=1) == 1)[:, None]).argmax(axis=1)
    weights = np.zeros((len(above), 2, 3))
    for end in range(2):
        other = (alone + 1 + end) % 3
        along = above[rows, alone] / (above[rows, alone] - above[rows, other])
        weights[rows, end, alone], weights[rows, end, other] = 1 - along, along
    return weights
