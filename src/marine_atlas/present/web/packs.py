"""A store as the binary files that the page draws and computes from.

A pack is gzip of: the header's length, a JSON header, and arrays of four-byte numbers. Integers
are held as steps, and each array a byte at a time, so that a regular grid takes almost no room.
"""

import gzip
import json
import math
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import cache, cached_property, partial
from itertools import islice
from typing import Any

import numpy as np
import shapely
import xarray as xr

from marine_atlas.arrays import Array, Floats, Integers
from marine_atlas.atlas.cells import Cells
from marine_atlas.findings.model import Finding
from marine_atlas.grid.triangles import near_longitude
from marine_atlas.present.coast import land_round
from marine_atlas.present.colours import scale_for
from marine_atlas.present.web.doubts import Doubts
from marine_atlas.studies.raster import Painter

# Past this, the server draws the map as tiles.
MOST_CELLS_IN_A_BROWSER = 2_000_000

_VALUES_IN_A_PART = 250_000
_VALUES_AT_ONCE = 40_000_000
_PALETTE = 65
_LEAST_MARGIN_DEGREES = 1.5
_COAST_PIXELS = {"near": 16_000, "world": 4000}
# Land covers cells that are coarser than the coastline, and finer cells cover the land.
_COARSE_METRES = 2000


def pack(header: Mapping[str, Any], **arrays: Array) -> bytes:
    listed, parts = [], []
    for name, values in arrays.items():
        is_float = values.dtype.kind == "f"
        flat = np.ascontiguousarray(values, "<f4" if is_float else "<i4").ravel()
        flat = flat if is_float else np.diff(flat, prepend=np.int32(0))
        listed.append([name, is_float, flat.size])
        parts.append(flat.view(np.uint8).reshape(-1, 4).T.tobytes())
    head = json.dumps({**header, "arrays": listed}).encode()
    return gzip.compress(b"".join([len(head).to_bytes(4, "little"), head, *parts]), 1, mtime=0)


def _millionths(degrees: Floats) -> Integers:
    """A cell with no position is put beyond the pole."""
    return np.round(np.where(np.isfinite(degrees), degrees, 999) * 1e6).astype(np.int32)


class Packs:
    def __init__(self, cells: Cells, findings: list[Finding]) -> None:
        self.cells, self.doubts = cells, Doubts(cells, findings)
        self._painter = Painter(cells, "degrees")
        self.is_large = cells.size > MOST_CELLS_IN_A_BROWSER
        self.maps_in_a_part = max(_VALUES_IN_A_PART // cells.size, 1)

    @cached_property
    def bounds(self) -> list[float]:
        return [float(own) for own in self._painter.bounds]

    @cached_property
    def coast_boxes(self) -> dict[str, list[float]]:
        """The detailed coast round the atlas, and a rough one for the rest."""
        if not self.cells.is_on_earth:
            return {}
        west, south, east, north = self.bounds
        margin = max(east - west, north - south, _LEAST_MARGIN_DEGREES)
        middle, reach = (west + east) / 2, min((east - west) / 2 + margin, 180)
        near = [middle - reach, max(south - margin, -86), middle + reach, min(north + margin, 86)]
        return {"near": near, "world": [-180, -86, 180, 86]}

    @cached_property
    def shared(self) -> dict[str, Callable[[], bytes]]:
        """The files that all the layers use, by name."""
        made: dict[str, Callable[[], bytes]] = {
            f"coast-{name}": partial(self._coast, name) for name in self.coast_boxes
        }
        if not self.is_large:
            made["grid"] = self._grid
            for at, one in enumerate(self.doubts.findings):
                if self.doubts.has_cells(one):
                    made[f"finding-{at}"] = partial(self._finding, at)
        return {name: cache(make) for name, make in made.items()}

    def _finding(self, at: int) -> bytes:
        return pack({}, cells=self.doubts.cells_of(self.doubts.findings[at]))

    def _grid(self) -> bytes:
        own, (lon, lat) = self._painter.triangles, self.cells.lonlat
        sample = own.only(np.arange(0, len(own.corners), len(own.corners) // 1000 + 1))
        is_coarse = 2 * np.median(sample.square_metres()) > _COARSE_METRES**2
        mesh = self.cells.grid.mesh
        owners = {} if mesh and mesh.location == "node" else {"owners": own.owners[:, 0]}
        middle = (self.bounds[0] + self.bounds[2]) / 2
        positions = {"x": own.x, "y": own.y, "lon": near_longitude(lon, middle), "lat": lat}
        return pack(
            {"is_coarse": bool(is_coarse)},
            **{name: _millionths(values) for name, values in positions.items()},
            **dict(zip("abc", own.corners.T, strict=True)),
            **owners,
            is_sea=self.cells.is_sea,
        )

    def _coast(self, name: str) -> bytes:
        # Cut wider than it is shown, so that the cut is not drawn as a shore.
        box = np.add(self.coast_boxes[name], [-0.5, -0.5, 0.5, 0.5]).tolist()
        land = shapely.orient_polygons(land_round(self.cells, box, _COAST_PIXELS[name]))
        rings = shapely.get_rings(land)
        x, y = map(_millionths, shapely.get_coordinates(rings).T)
        return pack({}, x=x, y=y, ends=np.cumsum(shapely.get_num_coordinates(rings)))

    def part_count(self, layer: xr.DataArray) -> int:
        return math.ceil(layer.size // self.cells.size / self.maps_in_a_part)

    def part(self, layer: xr.DataArray, number: int) -> bytes:
        """Some of a layer's maps, counted along its dimensions with the last the fastest."""
        shape, first = layer.shape[: -len(self.cells.dims)], number * self.maps_in_a_part
        wanted = np.arange(first, min(first + self.maps_in_a_part, math.prod(shape)))
        places = np.unravel_index(wanted, shape) if shape else ()
        spans = [slice(own.min(), own.max() + 1) for own in places]
        within = tuple(own - span.start for own, span in zip(places, spans, strict=True))
        return self._part(layer, layer.variable[(*spans, ...)].values[within])

    def parts(self, layer: xr.DataArray) -> Iterator[bytes]:
        """Every `part`, with the layer read as few times as memory allows."""
        maps = self._maps(layer.variable)
        while some := list(islice(maps, self.maps_in_a_part)):
            yield self._part(layer, np.array(some))

    def _maps(self, values: xr.Variable[Any, Any, Any]) -> Iterator[Floats]:
        if values.size <= max(_VALUES_AT_ONCE, self.cells.size):
            yield from values.compute().values.reshape(-1, self.cells.size)
            return
        step = _VALUES_AT_ONCE // (values.size // len(values))
        for at in range(0, len(values), step or 1):
            yield from self._maps(values[at : at + step] if step else values[at])

    def _part(self, layer: xr.DataArray, maps: Floats) -> bytes:
        maps = maps.astype(np.float32).reshape(-1, self.cells.size)
        scales = [scale_for(layer, own) for own in maps]
        described = [
            {
                "low": own.low,
                "high": own.high,
                "classes": [[*stop, own.classes[int(stop[0])]] for stop in own.stops()]
                if own.classes
                else [],
            }
            for own in scales
        ]
        header = {"scales": described, "palette": [own for _, own in scales[0].stops(_PALETTE)]}
        return pack(header) if self.is_large else pack(header, values=maps)

    def raw_bytes(self, names: Collection[str]) -> int:
        return 4 * sum(self.cells.store[name].size for name in names)
