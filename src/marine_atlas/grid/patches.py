"""Cuts the cells in use into patches of a given size, and finds which patches touch."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from marine_atlas.arrays import Booleans, Floats, Integers
from marine_atlas.grid.model import Grid

_EARTH_KM = 6371.0
_LINKS_OF_A_POINT = 8
_CELLS_AT_ONCE = 2**18


class Patches(NamedTuple):
    """`of_cell` is -1 for a cell in none. `links` is (2, pair), with each pair once."""

    of_cell: Integers
    links: Integers


def positions_km(grid: Grid, cells: Integers) -> Floats:
    """As (cell, 3), from the Earth's centre. A grid with no place is flat, and in metres."""
    at = np.unravel_index(cells, grid.shape)
    if grid.lonlat is None:
        return np.column_stack([grid.points[0][at], grid.points[1][at], 0.0 * cells]) / 1000
    lon, lat = (np.radians(own[at], dtype=float) for own in grid.lonlat)
    across = np.cos(lat)
    upward = np.column_stack([across * np.cos(lon), across * np.sin(lon), np.sin(lat)])
    return np.asarray(_EARTH_KM * upward)


def patches_of(grid: Grid, is_used: Booleans, km: float) -> Patches:
    """A patch is the cells of one box that join within it, so none spans a strip of unused cells.

    Loose points do not show what lies between them: each box is linked to the nearest others.
    """
    boxes, used = np.full(is_used.size, -1), np.flatnonzero(is_used)
    for cells in np.array_split(used, used.size // _CELLS_AT_ONCE + 1):
        corner = np.floor(positions_km(grid, cells) / km).astype(np.int64) % 2**20
        boxes[cells] = corner @ [2**40, 2**20, 1]
    if grid.kind == "cells" and not grid.mesh:
        return _of_points(grid, boxes, used)
    labels, across = np.arange(boxes.size, dtype=np.int32), []
    for first, second in _neighbours(grid, is_used):
        is_pair, is_within = is_used[first] & is_used[second], boxes[first] == boxes[second]
        across.append(np.array([first[is_pair & ~is_within], second[is_pair & ~is_within]]))
        ends = labels[first[is_pair & is_within]], labels[second[is_pair & is_within]]
        graph = scipy.sparse.coo_array((np.ones(ends[0].size, bool), ends), (boxes.size,) * 2)
        labels = scipy.sparse.csgraph.connected_components(graph, directed=False)[1][labels]
    of_cell = np.full(boxes.size, -1, np.int32)
    of_cell[used] = np.unique(labels[used], return_inverse=True)[1]
    return Patches(of_cell, _distinct(of_cell[np.hstack(across)]))


def _neighbours(grid: Grid, is_used: Booleans) -> Iterator[tuple[Integers, Integers]]:
    """Pairs of cells that touch, a lot at a time."""
    if grid.mesh is None:
        cells = np.arange(is_used.size, dtype=np.int32).reshape(grid.shape)
        yield cells[:, :-1].ravel(), cells[:, 1:].ravel()
        yield cells[:-1].ravel(), cells[1:].ravel()
        first, second, last = (
            positions_km(grid, cells[:, at % grid.shape[1]]) for at in (0, 1, -1)
        )
        steps = (np.linalg.norm(first - other, axis=1) for other in (last, second))
        goes_round = next(steps) < 1.5 * next(steps)
        yield cells[goes_round, 0], cells[goes_round, -1]
    elif grid.mesh.location == "node":
        faces = grid.mesh.faces
        faces = np.where(faces < 0, faces[:, :1], faces)
        yield from zip(faces.T, np.roll(faces, 1, axis=1).T, strict=True)
    else:
        faces, corners = np.nonzero((grid.mesh.faces >= 0) & is_used[:, None])
        nodes = grid.mesh.faces[faces, corners]
        order = np.argsort(nodes, kind="stable")
        shares_a_node = np.diff(nodes[order]) == 0
        yield faces[order[:-1][shares_a_node]], faces[order[1:][shares_a_node]]


def _of_points(grid: Grid, boxes: Integers, used: Integers) -> Patches:
    of_cell = np.full(boxes.size, -1, np.int32)
    _, firsts, of_cell[used] = np.unique(boxes[used], return_index=True, return_inverse=True)
    places = positions_km(grid, used[firsts])
    nearest = scipy.spatial.KDTree(places).query(places, _LINKS_OF_A_POINT + 1)[1]
    pairs = np.array([np.repeat(np.arange(firsts.size), nearest.shape[1]), nearest.ravel()])
    return Patches(of_cell, _distinct(pairs[:, pairs[1] < firsts.size]))


def _distinct(pairs: Integers) -> Integers:
    return np.unique(np.sort(pairs[:, pairs[0] != pairs[1]], axis=0), axis=1)
