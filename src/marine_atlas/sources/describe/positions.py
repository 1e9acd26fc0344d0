"""Finds where a file's cells are, from CF and UGRID attributes or from common names."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pyproj
import xarray as xr

from marine_atlas.arrays import Floats, Integers
from marine_atlas.errors import InputError
from marine_atlas.grid.model import WGS84, Grid, Mesh, to_lonlat
from marine_atlas.sources.files.ugrid import face_nodes
from marine_atlas.sources.lazy import attribute
from marine_atlas.sources.packing import unpacked
from marine_atlas.sources.units import conversion
from marine_atlas.sources.variable import Variable

# For each coordinate: its standard names, its units, and the names it commonly has.
_SIGNS = {
    "lon": ("longitude", r"degrees?_?e(ast)?", "lon|long|longitude|nav_lon|lons"),
    "lat": ("latitude", r"degrees?_?n(orth)?", "lat|latitude|nav_lat|lats"),
    "x": ("projection_x_coordinate|grid_longitude", "", "x|easting|rlon"),
    "y": ("projection_y_coordinate|grid_latitude", "", "y|northing|rlat"),
}
_STATION_NAME = re.compile(r"(?i)(meta)?(station|site|platform|point)s?_?(name|id|code)?")
_STATION_ATTRIBUTES = ("platform_code", "station_name", "site_code", "site_name", "station")
# A moored buoy swings about its anchor; further than this, it is a track and not a point.
_MOST_DRIFT_DEGREES = 0.1


@dataclass(frozen=True)
class Geometry:
    """The variables that hold x and y, and the dimensions that are rows and columns."""

    dims: tuple[str | None, str | None]
    names: tuple[str, str] | None = None
    topology: str | None = None


def find_geometry(dataset: xr.Dataset, sample: Variable, time_dim: str | None) -> Geometry:
    space = [str(dim) for dim in sample.dims if dim != time_dim]
    for name, mesh in _meshes(dataset).items():
        node_x, node_y = attribute(mesh, "node_coordinates").split()[:2]
        on_nodes, on_faces = str(dataset[node_x].dims[0]), _face_dim(dataset, mesh)
        if on_nodes in space:
            return Geometry((None, on_nodes), (node_x, node_y), name)
        if on_faces in space:
            centres = _pair(dataset, sample, [on_faces], _is_lonlat(dataset, node_x))
            return Geometry((None, on_faces), centres, name)
    lonlat, projected = _pair(dataset, sample, space, True), _pair(dataset, sample, space, False)
    names = lonlat or projected
    if lonlat and projected and not _are_axes(dataset, lonlat):
        # Axes with a known projection say more than the longitudes computed from them.
        crs = _stated_crs(dataset, sample)
        names = projected if crs and crs.is_projected else lonlat
    if names is None:
        return Geometry((None, None))
    x, y = (dataset.variables[name] for name in names)
    if _are_axes(dataset, names):
        return Geometry((next(map(str, y.dims), None), next(map(str, x.dims), None)), names)
    dims = [None, None, *(dim for dim in space if dim in x.dims)]
    return Geometry((dims[-2], dims[-1]), names)


def read_grid(
    dataset: xr.Dataset,
    sample: Variable,
    found: Geometry,
    given_crs: str | None = None,
    location: tuple[float, float] | None = None,
) -> Grid:
    """The grid in the file's own order."""
    if found.dims == (None, None):
        return _with_names(_point(dataset, location), dataset, None)
    mesh = dataset.variables[found.topology] if found.topology else None
    nodes = [] if mesh is None else attribute(mesh, "node_coordinates").split()
    names = found.names or nodes
    # Some models call their coordinates lon and lat even when they hold metres.
    is_degrees = _is_lonlat(dataset, names[0]) and not (
        given_crs and np.nanmax(np.abs(unpacked(dataset.variables[names[1]]))) > 90.01
    )
    crs = (
        WGS84
        if is_degrees
        else pyproj.CRS(given_crs)
        if given_crs
        else _stated_crs(dataset, sample)
    )
    if mesh is not None:
        return _mesh_grid(dataset, mesh, found, crs)
    x, y = (_coordinate(dataset, name, found, crs) for name in names)
    if not _are_axes(dataset, (names[0], names[1])):
        grid = Grid("curvilinear" if x.ndim > 1 else "cells", x, y, crs)
        grid = _with_names(grid, dataset, found.dims[1]) if x.ndim == 1 else grid
    elif crs and crs.is_derived and crs.is_geographic:
        grid = Grid("curvilinear", *to_lonlat(crs, *np.meshgrid(x, y)), WGS84)
    else:
        grid = Grid("geographic" if crs and crs.is_geographic else "projected", x, y, crs)
    return _checked(grid)


def corners_of(dataset: xr.Dataset, face_dim: str) -> Integers | None:
    """The nodes of each face, where `face_dim` counts the faces of a mesh."""
    for mesh in _meshes(dataset).values():
        if _face_dim(dataset, mesh) == face_dim:
            nodes = dataset.variables[attribute(mesh, "node_coordinates").split()[0]]
            table = dataset.variables[attribute(mesh, "face_node_connectivity")]
            return face_nodes(table, face_dim, nodes.size)
    return None


def _meshes(dataset: xr.Dataset) -> dict[str, Variable]:
    return {
        str(name): mesh
        for name, mesh in dataset.variables.items()
        if attribute(mesh, "cf_role") == "mesh_topology" and _has_faces(dataset, mesh)
    }


def _has_faces(dataset: xr.Dataset, mesh: Variable) -> bool:
    names = [
        *attribute(mesh, "node_coordinates").split(),
        attribute(mesh, "face_node_connectivity"),
    ]
    return len(names) > 2 and all(name in dataset.variables for name in names)


def _face_dim(dataset: xr.Dataset, mesh: Variable) -> str:
    faces = dataset.variables[attribute(mesh, "face_node_connectivity")]
    stated = attribute(mesh, "face_dimension")
    return stated if stated in faces.dims else str(faces.dims[0])


def _is(variable: Variable, name: str, coordinate: str) -> bool:
    standard_names, units, names = _SIGNS[coordinate]
    standard_name = attribute(variable, "standard_name").lower()
    if re.fullmatch(standard_names, standard_name):
        return True
    if re.fullmatch("projection_._coordinate|grid_longitude|grid_latitude", standard_name):
        return False
    has_units = units and re.fullmatch(units, attribute(variable, "units").lower())
    return bool(has_units or re.fullmatch(names, name.lower()))


def _is_lonlat(dataset: xr.Dataset, name: str) -> bool:
    return _is(dataset.variables[name], name, "lon")


def _pair(
    dataset: xr.Dataset, sample: Variable, space: list[str], lonlat: bool
) -> tuple[str, str] | None:
    listed = attribute(sample, "coordinates").split()

    def best(coordinate: str) -> str | None:
        found = [
            (name not in listed, -variable.ndim, str(name))
            for name, variable in dataset.variables.items()
            if set(variable.dims) <= set(space) and variable.dtype.kind in "fiu"
            if _is(variable, str(name), coordinate)
        ]
        return min(found)[-1] if found else None

    x, y = (best("lon"), best("lat")) if lonlat else (best("x"), best("y"))
    return (x, y) if x and y else None


def _are_axes(dataset: xr.Dataset, names: tuple[str, str]) -> bool:
    x, y = (dataset.variables[name] for name in names)
    return x.dims != y.dims and x.ndim <= 1 and y.ndim <= 1


def _coordinate(dataset: xr.Dataset, name: str, found: Geometry, crs: pyproj.CRS | None) -> Floats:
    variable = dataset.variables[name]
    if variable.ndim > 1:
        variable = variable.transpose(*found.dims)
    values = np.atleast_1d(unpacked(variable))
    if crs and crs.is_geographic:
        # float32 holds 12.05 as 12.0500002.
        return values.round(5) if variable.dtype == np.float32 else values
    metres = conversion(attribute(variable, "units") or "none", "m")
    metres_per_unit = crs.axis_info[0].unit_conversion_factor if crs else 1
    return values * (metres / metres_per_unit) if metres else values


def _mesh_grid(
    dataset: xr.Dataset, mesh: Variable, found: Geometry, crs: pyproj.CRS | None
) -> Grid:
    names = attribute(mesh, "node_coordinates").split()[:2]
    node_x, node_y = (_coordinate(dataset, name, found, crs) for name in names)
    face_dim = _face_dim(dataset, mesh)
    table = dataset.variables[attribute(mesh, "face_node_connectivity")]
    faces = face_nodes(table, face_dim, node_x.size)
    location: Literal["node", "face"] = "face" if found.dims[1] == face_dim else "node"
    if found.names:
        x, y = (_coordinate(dataset, name, found, crs) for name in found.names)
    else:
        corner_x, corner_y = (np.where(faces < 0, np.nan, axis[faces]) for axis in (node_x, node_y))
        if crs and crs.is_geographic:
            corner_x -= 360 * np.round((corner_x - corner_x[:, :1]) / 360)
        x, y = np.nanmean(corner_x, axis=1), np.nanmean(corner_y, axis=1)
    return _checked(Grid("cells", x, y, crs, Mesh(node_x, node_y, faces, location)))


def _checked(grid: Grid) -> Grid:
    if grid.is_geographic and (np.any(np.abs(grid.y) > 90.01) or np.any(np.abs(grid.x) > 720)):
        raise InputError(
            f"The grid's y reaches {np.nanmax(np.abs(grid.y)):,.0f} and its x "
            f"{np.nanmax(np.abs(grid.x)):,.0f}, which cannot be degrees. Name its projection, "
            'such as crs = "EPSG:32630".'
        )
    return grid


def _stated_crs(dataset: xr.Dataset, sample: Variable) -> pyproj.CRS | None:
    name = attribute(sample, "grid_mapping").split(":")[0]
    mapping = dataset.variables.get(name)
    if mapping is None:
        mappings = [v for v in dataset.variables.values() if "grid_mapping_name" in v.attrs]
        mapping = mappings[0] if len(mappings) == 1 else xr.Variable((), 0)
    texts = [attribute(mapping, key) for key in ("crs_wkt", "spatial_ref", "wkt", "EPSG_code")]
    texts += [f"EPSG:{attribute(mapping, 'epsg')}", attribute(mapping, "proj4")]
    for text in filter(None, [*texts, attribute(dataset, "crs")]):
        with suppress(pyproj.exceptions.CRSError):
            return pyproj.CRS(text)
    with suppress(pyproj.exceptions.CRSError, KeyError):
        return pyproj.CRS.from_cf(mapping.attrs)
    return None


def _with_names(grid: Grid, dataset: xr.Dataset, dim: str | None) -> Grid:
    """Text comes before numbers, and what CF marks as an identifier before a likely name."""
    found: list[tuple[bool, int, tuple[str, ...]]] = []
    for key, variable in dataset.variables.items():
        is_marked = attribute(variable, "cf_role") == "timeseries_id"
        if is_marked or _STATION_NAME.fullmatch(str(key)):
            names = _labels(variable, dim)
            if len(set(names) - {""}) == grid.x.size:
                found.append((variable.dtype.kind in "iu", not is_marked, names))
    stated = [attribute(dataset, key) for key in _STATION_ATTRIBUTES if grid.x.size == 1]
    found += [(False, 2, (name,)) for name in filter(None, stated)][:1]
    return replace(grid, names=min(found, key=lambda own: own[:2])[-1]) if found else grid


def _labels(variable: Variable, dim: str | None) -> tuple[str, ...]:
    if dim and dim not in variable.dims:
        return ()
    variable = variable.transpose(dim, ...) if dim else variable
    if variable.dtype.kind not in "SUOiu" or variable.ndim > bool(dim) + 1:
        return ()
    # Classic NetCDF holds a text as a row of letters.
    is_spelt = variable.dtype == "S1"
    values = np.atleast_1d(variable.values)
    rows = [b"".join(row) for row in np.atleast_2d(values)] if is_spelt else values.ravel()
    texts = (own.decode(errors="replace") if isinstance(own, bytes) else str(own) for own in rows)
    return tuple(text.strip() for text in texts)


def _point(dataset: xr.Dataset, location: tuple[float, float] | None) -> Grid:
    if location:
        return Grid("cells", np.array(location[:1]), np.array(location[1:]), WGS84)
    position, drift = [], 0.0
    for coordinate in ("lon", "lat"):
        matches = [v for n, v in dataset.variables.items() if _is(v, str(n), coordinate)]
        names = f"{_SIGNS[coordinate][2]}|geospatial_{coordinate}_m(in|ax)"
        stated = [v for key, v in dataset.attrs.items() if re.fullmatch(names, str(key).lower())]
        choices = [unpacked(own).ravel() for own in sorted(matches, key=lambda own: own.size)]
        with suppress(ValueError, TypeError):
            choices.append(np.array(stated, float).ravel())
        known = (own[np.abs(own) <= 360] for own in choices)
        if (values := next((own for own in known if own.size), None)) is None:
            return Grid("cells", np.zeros(1), np.zeros(1), None)
        # A few fixes are wild, or were taken on the way out.
        drift = max(drift, float(np.ptp(np.quantile(values, [0.05, 0.95], method="nearest"))))
        position.append(np.median(values).round(5).reshape(1))
    if drift > _MOST_DRIFT_DEGREES:
        raise InputError(
            f"The record's position moves by {drift:.2f} degrees, so it holds several sites or a "
            "track. Keep one site in each file; if it is one mooring, add "
            f"location = [{position[0][0]:g}, {position[1][0]:g}]."
        )
    return _checked(Grid("cells", position[0], position[1], WGS84))
