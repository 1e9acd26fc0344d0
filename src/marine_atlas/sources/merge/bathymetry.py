"""Depth from a file on a grid of its own: NetCDF, Zarr, GeoTIFF, or a table of soundings."""

import re
from collections.abc import Callable

import numpy as np
import pyproj
import scipy
import xarray as xr

from marine_atlas.arrays import Floats
from marine_atlas.errors import InputError, some_of
from marine_atlas.grid.model import WGS84, Grid
from marine_atlas.recipe.source import SourceSpec
from marine_atlas.sources.describe.positions import find_geometry, read_grid
from marine_atlas.sources.describe.variable_names import named
from marine_atlas.sources.files.geotiff import open_geotiff
from marine_atlas.sources.files.listing import SourceFile
from marine_atlas.sources.files.soundings import open_soundings
from marine_atlas.sources.lazy import attribute
from marine_atlas.sources.opening import open_file
from marine_atlas.sources.packing import unpacked
from marine_atlas.sources.roles import ROLES
from marine_atlas.sources.units import conversion
from marine_atlas.sources.variable import Variable

_DOWNWARD = re.compile(r"depth.*|dpt|wmb|h|model_bathymetry|sea_floor_depth.*|water.?depth")
_UPWARD = re.compile(r"elevation|altitude|height.*|topo.*|bedrock_altitude|surface_altitude")
_UNSIGNED = re.compile(r"z|bathy.*|band1")
_SOUNDINGS = re.compile(r".*\.(csv|tsv|txt|xyz|dat|xlsx)(\.gz)?", re.IGNORECASE)
_BLOCK = 1024
_DEEPEST_METRES = 11_100


def depth_on(grid: Grid, file: SourceFile, spec: SourceSpec) -> Floats:
    """Metres below the surface at each cell of `grid`, and NaN outside the file."""
    name = file.location.name
    if name.lower().endswith((".tif", ".tiff")):
        with open_geotiff(file) as dataset:
            return _sampled(dataset, grid, spec, str(file))
    if _SOUNDINGS.fullmatch(name):
        return _sampled(open_soundings(file.location, spec.decimal), grid, spec, str(file))
    with open_file(file, spec) as dataset:
        return _sampled(dataset, grid, spec, str(file))


def _sampled(dataset: xr.Dataset, grid: Grid, spec: SourceSpec, file: str) -> Floats:
    name = _depth_variable(dataset, spec, file)
    variable = dataset.variables[name]
    geometry = find_geometry(dataset, variable, None)
    if geometry.dims[1] is None:
        raise InputError(f"{file} has no longitude and latitude, or x and y, for '{name}'.")
    variable = variable.isel({dim: 0 for dim in variable.dims if dim not in geometry.dims})
    variable = variable.transpose(*(dim for dim in geometry.dims if dim in variable.dims))
    own = read_grid(dataset, variable, geometry)
    x, y = _positions(grid, own, file)
    if own.has_axes and min(own.shape) > 1:
        values = _bilinear(lambda rows, columns: unpacked(variable[rows, columns]), own, x, y)
    else:
        values = _nearest(unpacked(variable).ravel(), own, x, y)
    factor = conversion(spec.units.get("depth") or attribute(variable, "units") or "m", "m")
    if factor is None:
        raise InputError(f"{file}: '{name}' is not a length. Add units = {{ depth = \"m\" }}.")
    depth = values * factor * _sign(values, name, variable, spec, file)
    if not np.any(depth > 0):
        raise InputError(
            f"{file} has no water at any cell of the source. Check that it covers the area; if "
            'its sign is misread, add depth_positive = "up" or depth_positive = "down".'
        )
    return depth.reshape(grid.shape).astype(np.float32)


def _depth_variable(dataset: xr.Dataset, spec: SourceSpec, file: str) -> str:
    maps = {
        str(name): variable
        for name, variable in dataset.variables.items()
        if variable.ndim and name not in dataset.dims
    }
    if "depth" in spec.variables and (name := named(dataset, spec.variables["depth"])):
        return name
    standard_names = ROLES["wave"]["depth"].standard_names
    found = [n for n, v in maps.items() if attribute(v, "standard_name") in standard_names] or [
        name
        for name in maps
        if any(form.fullmatch(name.lower()) for form in (_DOWNWARD, _UPWARD, _UNSIGNED))
    ]
    if len(found) != 1:
        raise InputError(
            f"Cannot tell which variable of {file} is the depth. It has: {some_of(maps)}. Name "
            'it: variables = { depth = "..." }.'
        )
    return found[0]


def _sign(values: Floats, name: str, variable: Variable, spec: SourceSpec, file: str) -> int:
    stated = spec.depth_positive or attribute(variable, "positive").lower()
    if stated in {"up", "down"}:
        return 1 if stated == "down" else -1
    names = (attribute(variable, "standard_name").lower(), name.lower())
    if not np.any(values > 0) or any(map(_UPWARD.fullmatch, names)):
        return -1
    # A variable named "depth" that is mostly negative holds heights as often as not.
    below = np.sum(values < 0)
    if not below or (any(map(_DOWNWARD.fullmatch, names)) and below < 0.2 * np.sum(values > 0)):
        return 1
    raise InputError(
        f"{file}: '{name}' has values of both signs, and does not say which is under water. Add "
        'depth_positive = "up" if the sea bed is negative, or "down" if it is positive.'
    )


def _positions(grid: Grid, own: Grid, file: str) -> tuple[Floats, Floats]:
    """The cells in the file's coordinates. A file that names none shares the source's."""
    x, y = (axis.ravel() for axis in grid.points)
    if own.crs is not None:
        if grid.crs is None:
            raise InputError(
                f"The source names no coordinate system, so {file} cannot be laid over it. Add "
                'it, such as crs = "EPSG:2193".'
            )
        if not (own.crs == WGS84 == grid.crs):
            x, y = pyproj.Transformer.from_crs(grid.crs, own.crs, always_xy=True).transform(x, y)
    if own.is_geographic or (own.crs is None and grid.is_geographic):
        middle = (np.nanmin(own.x) + np.nanmax(own.x)) / 2
        x = x - 360 * np.round((x - middle) / 360)
    return x, y


def _plausible(values: Floats) -> Floats:
    return np.where((np.abs(values) > _DEEPEST_METRES) | (np.abs(values) == 9999), np.nan, values)


def _fractional_index(axis: Floats, at: Floats) -> Floats:
    """NaN further than half a cell outside the axis."""
    order = np.argsort(axis)
    ordered = axis[order]
    low, high = 1.5 * ordered[0] - 0.5 * ordered[1], 1.5 * ordered[-1] - 0.5 * ordered[-2]
    return np.where((at >= low) & (at <= high), np.interp(at, ordered, order), np.nan)


def _bilinear(read: Callable[[slice, slice], Floats], own: Grid, x: Floats, y: Floats) -> Floats:
    """Block by block, since a global grid does not fit in memory."""
    row, column = _fractional_index(own.y, y), _fractional_index(own.x, x)
    inside = np.flatnonzero(np.isfinite(row + column))
    blocks = row[inside] // _BLOCK * 1e6 + column[inside] // _BLOCK
    result = np.full(x.size, np.nan)
    for block in np.unique(blocks):
        cells = inside[blocks == block]
        top = np.minimum(row[cells].astype(int), own.shape[0] - 2)
        left = np.minimum(column[cells].astype(int), own.shape[1] - 2)
        values = _plausible(
            read(slice(top.min(), top.max() + 2), slice(left.min(), left.max() + 2))
        )
        total, weights = np.zeros(cells.size), np.zeros(cells.size)
        for down, right in np.ndindex(2, 2):
            corner = values[top - top.min() + down, left - left.min() + right]
            weight = (1 - abs(row[cells] - top - down)) * (1 - abs(column[cells] - left - right))
            total += np.nan_to_num(corner) * weight
            weights += weight * np.isfinite(corner)
        result[cells] = total / np.where(weights > 1e-6, weights, np.nan)
    return result


def _nearest(values: Floats, own: Grid, x: Floats, y: Floats) -> Floats:
    """The nearest sounding, unless it is further off than soundings there lie apart."""
    squeeze = np.cos(np.radians(np.nanmean(own.y))) if own.is_geographic else 1
    points = np.column_stack([own.points[0].ravel() * squeeze, own.points[1].ravel()])
    known = np.isfinite(_plausible(values)) & np.isfinite(points).all(axis=1)
    wanted = np.isfinite(x + y)
    result = np.full(x.size, np.nan)
    if known.any():
        tree = scipy.spatial.KDTree(points[known])
        distance, nearest = tree.query(np.column_stack([x * squeeze, y])[wanted])
        spacing = tree.query(tree.data[nearest], k=[min(9, tree.n)])[0][:, 0]
        result[wanted] = np.where(distance <= spacing + 1e-9, values[known][nearest], np.nan)
    return result
