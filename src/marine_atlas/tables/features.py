"""Points and polygons from people's files, in degrees on WGS 84."""

import os
import re
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely

from marine_atlas import text
from marine_atlas.arrays import Array
from marine_atlas.errors import InputError, some_of, suggest
from marine_atlas.storage.location import Location
from marine_atlas.tables.angles import angles
from marine_atlas.tables.cells import heading, is_summary, is_unit, kind_of, plain
from marine_atlas.tables.rows import bounded_content, read_rows
from marine_atlas.tables.table import Column

MOST_FEATURES = 200_000

_GIS = re.compile(r"(.*\.(?:gpkg|shp|geojson|json|kml|fgb|gml|gpx|zip))(?:\|(.+))?", re.IGNORECASE)
_LONGITUDES = ("lon", "longitude", "long", "lng", "x")
_LATITUDES = ("lat", "latitude", "y")
_NAMES = ("name", "site", "sitename", "station", "label", "id")
# An edge that is straight on a projection curves in degrees.
_PIECES_OF_AN_EXTENT = 200


def read_polygons(given: Any) -> Any:
    """One shape, from a GIS file, anything with `__geo_interface__`, or a list of (lon, lat)."""
    if isinstance(given, str | os.PathLike):
        origin, (shapes, _) = os.fspath(given), _read_gis(os.fspath(given))
    else:
        origin, shapes = "The polygon", _shapes_in_memory(given)
    shapes = shapely.get_parts(shapely.get_parts(shapes))
    others = {shape.geom_type for shape in shapes} - {"Polygon"}
    if others or not shapes.size:
        raise InputError(
            f"{origin} holds {some_of(sorted(others)) if others else 'nothing'}, and polygons are "
            "needed. Buffer any points and lines in your GIS first."
        )
    return shapely.union_all(shapely.make_valid(shapes, method="structure", keep_collapsed=False))


def read_points(given: Any) -> pd.DataFrame:
    """`name`, `lon` and `lat`, from a table, a GIS file, a DataFrame, or a list of (lon, lat)."""
    names: Any = None
    if isinstance(given, str | os.PathLike) and not _GIS.fullmatch(os.fspath(given)):
        names, lon, lat = _points_in_a_table(Location.of(given))
    elif isinstance(given, str | os.PathLike):
        shapes, names = _read_gis(os.fspath(given))
        lon, lat = _coordinates(shapes, os.fspath(given))
    elif isinstance(given, pd.DataFrame):
        at = _column(list(map(str, given.columns)), _NAMES)
        names = given.index if at is None else pd.Index(given.iloc[:, at])
        kept = [_is_a_site([str(name)], "The table") for name in names]
        given, names = given[kept], names[kept]
        if hasattr(given, "geometry") and hasattr(given, "crs"):
            lon, lat = _coordinates(_shapes_in_memory(given), "The table")
        else:
            columns = _positions(list(map(str, given.columns)), "The table")
            lon, lat = (given.iloc[:, column].to_numpy(float) for column in columns)
    else:
        lon, lat = pairs_of(given).T
    if len(lon) > MOST_FEATURES:
        raise InputError(f"That is over {MOST_FEATURES:,} sites. Use the layers themselves.")
    names = range(1, len(lon) + 1) if names is None else names
    return pd.DataFrame({"name": [str(name) for name in names], "lon": lon, "lat": lat})


def pairs_of(given: Any) -> Array:
    try:
        pairs = np.array(given, float)
    except ValueError, TypeError:
        pairs = np.empty(0)
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise InputError("Give positions as a list of (lon, lat), such as [(-74.1, 12.05), ...].")
    return pairs


def _coordinates(shapes: Array, origin: str) -> tuple[Array, Array]:
    if np.any(shapely.get_num_coordinates(shapes) != 1):
        raise InputError(f"{origin} holds shapes that are not single points. Give their centroids.")
    lon, lat = shapely.get_coordinates(shapes).T
    return lon, lat


def _column(headers: list[str], names: tuple[str, ...]) -> int | None:
    own = [re.sub(r"(wgs84|dd|degrees?|deg)$", "", plain(heading(h).name)) for h in headers]
    return next((own.index(name) for name in names if name in own), None)


def _positions(headers: list[str], origin: str) -> tuple[int, int]:
    lon, lat = _column(headers, _LONGITUDES), _column(headers, _LATITUDES)
    if lon is None or lat is None:
        raise InputError(f"{origin} needs columns named lon and lat, in decimal degrees.")
    return lon, lat


def _points_in_a_table(location: Location) -> tuple[list[str] | None, Array, Array]:
    if location.entry() is None:
        raise InputError(f"{location} does not exist. Correct the path.")
    saved = read_rows(location, None, None)
    rows = list(saved.rows())
    is_header = (None not in (_column(r.cells, n) for n in (_LONGITUDES, _LATITUDES)) for r in rows)
    top = next((n for n, found in enumerate(is_header) if found), 0)
    header = rows[top].cells if rows else []
    positions = _positions(header, str(location))
    body = [r for r in rows[top + 1 :] if not r.is_comment and r.cells != header]
    is_units = body and not any(re.search(r"\d", cell) for cell in body[0].cells)
    units = body.pop(0).cells if is_units and any(map(is_unit, body[0].cells)) else []
    while body and sum(map(bool, body[-1].cells)) < 2:
        body.pop()
    body = [r for r in body if _is_a_site(r.cells, f"{location}, line {r.line}")]
    if not body:
        raise InputError(f"{location} has no site under its header. Add a row for each.")
    for row in (row for row in body if any(row.cells[len(header) :])):
        raise InputError(
            f"{location}, line {row.line}, has more cells than there are names. Put quotes round "
            "a name that holds a comma or a space."
        )

    def column(at: int) -> Column:
        cells = ["".join(row.cells[at : at + 1]) for row in body]
        return Column(
            str(location),
            heading(header[at], "".join(units[at : at + 1])),
            cells,
            [row.line for row in body],
        )

    both = [column(at) for at in positions]
    lon, lat = map(angles, both)
    for own, values in zip(both, (lon, lat), strict=True):
        for row in np.flatnonzero(np.isnan(values))[:1]:
            raise own.fault(row, "is no position. Fill it in, or delete the line.")
    at = _column(header, _NAMES)
    names = None if at is None else list(column(at).cells)
    if saved.code_page and (accented := [name for name in names or () if not name.isascii()]):
        warnings.warn(
            f"{location} is not UTF-8. Read as {saved.code_page}, it names {some_of(accented, 3)}. "
            "If that is wrong, save it as UTF-8.",
            stacklevel=2,
        )
    return names, lon, lat


def _is_a_site(cells: list[str], where: str) -> bool:
    """A spreadsheet's row of totals or means has numbers that could pass for a position."""
    label = next((cell for cell in cells if kind_of(cell) == "text"), "")
    if is_summary(label):
        warnings.warn(
            f"{where}: '{label}' is taken to sum up the other rows, and is left out. If it is a "
            f"site, give it a longer name, such as '{label} 1'.",
            stacklevel=2,
        )
    return not is_summary(label)


def _shapes_in_memory(given: Any) -> Array:
    if hasattr(given, "geometry") and hasattr(given, "crs"):
        return _in_degrees(np.array(list(given.geometry)), given.crs, "The table")
    if hasattr(given, "__geo_interface__") or isinstance(given, dict):
        shape = shapely.geometry.shape(given)
    elif len(pairs := pairs_of(given)) > 2:
        shape = shapely.Polygon(pairs)
    else:
        raise InputError("A polygon needs three corners or more.")
    return _in_degrees(np.array([shape]), "EPSG:4326", "The polygon")


@contextmanager
def _on_disk(location: Location) -> Iterator[str]:
    if location.entry() is None:
        raise InputError(f"{location} does not exist. Correct the path.")
    is_json = location.name.lower().endswith("json")
    if location.is_local and not is_json:
        yield location.url
        return
    content = bounded_content(location)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / location.name
        path.write_bytes(
            text.decode(content, str(location), guess=True).encode() if is_json else content
        )
        yield str(path)


def _read_gis(given: str) -> tuple[Array, list[Any] | None]:
    """The shapes and their names. `file.gpkg|layer` chooses a layer, as in QGIS."""
    import pyogrio

    match = _GIS.fullmatch(given)
    if match is None:
        raise InputError(
            f"{given} is not a GeoPackage, Shapefile, GeoJSON, KML, GML, GPX or FlatGeobuf file. "
            "Save it as one."
        )
    location, layer = Location.of(match[1]), match[2] and match[2].removeprefix("layername=")
    with _on_disk(location) as path, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            layers = [name for name, shape in pyogrio.list_layers(path) if shape]
            if (layer and layer not in layers) or (not layer and len(layers) != 1):
                raise InputError(
                    f"{location} has {len(layers)} layers. Choose one, as '{location.name}|NAME'. "
                    f"{suggest(layer or '', layers)}"
                )
            meta, _, wkb, fields = pyogrio.raw.read(
                path, layer or layers[0], force_2d=True, max_features=MOST_FEATURES + 1
            )
        except pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError:
            raise InputError(
                f"{location} is damaged, or is not a GIS file. Save it again."
            ) from None
    if len(wkb) > MOST_FEATURES:
        raise InputError(f"{location} has over {MOST_FEATURES:,} features. Clip it to the region.")
    shapes, at = shapely.from_wkb(wkb), _column(list(meta["fields"]), _NAMES)
    kept = ~(shapely.is_missing(shapes) | shapely.is_empty(shapes))
    names = None if at is None else list(fields[at][kept])
    return _in_degrees(shapes[kept], meta["crs"], str(location)), names


def _in_degrees(shapes: Array, crs: Any, origin: str) -> Array:
    if crs is None:
        raise InputError(f"{origin} names no coordinate system. Give it one, or add its .prj file.")
    if not shapes.size:
        return shapes
    west, south, east, north = shapely.total_bounds(shapes)
    if pyproj.CRS(crs).is_geographic and not (
        west >= -360 and east <= 360 and max(-south, north) <= 90
    ):
        raise InputError(
            f"{origin} claims to be in degrees, and is not. Correct its coordinate system."
        )
    change = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    if pyproj.CRS(crs).is_geographic:
        return np.asarray(shapely.transform(shapes, change.transform, interleaved=False))
    longest = max(east - west, north - south, 1) / _PIECES_OF_AN_EXTENT
    middle = change.transform((west + east) / 2, (south + north) / 2)[0]

    def in_one_piece(x: Array, y: Array) -> tuple[Array, Array]:
        lon, lat = change.transform(x, y)
        return lon - 360 * np.round((lon - middle) / 360), lat

    pieces = shapely.segmentize(shapes, longest)
    return np.asarray(shapely.transform(pieces, in_one_piece, interleaved=False))
