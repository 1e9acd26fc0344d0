"""Stores a synthetic sea as a producer would: packed integers in Zarr."""

import math
from itertools import product

import numpy as np

from marine_atlas.arrays import Array, Times
from marine_atlas.grid.model import WGS84, Grid
from marine_atlas.grid.stored import encode_grid
from marine_atlas.samples import SYNTHETIC, Kind
from marine_atlas.sources.roles import ROLES
from marine_atlas.sources.synthetic.tides import SyntheticTides
from marine_atlas.sources.synthetic.waves import SyntheticWaves
from marine_atlas.storage.location import Location, concurrently
from marine_atlas.storage.zarr_writing import ArraySpec, metadata, whole_array
from marine_atlas.windows import Span, Window

_SAMPLES_AT_ONCE = 1_000_000
_FILL = -32767
_SCALES = {"hm0": 0.01, "te": 0.01, "direction": 0.1, "u": 0.001, "v": 0.001, "level": 0.001}


def times_of(first_year: int, years: int, step_hours: int) -> Times:
    start, stop = (np.datetime64(str(year), "s") for year in (first_year, first_year + years))
    return np.arange(start, stop, np.timedelta64(step_hours, "h"))


def write_synthetic(
    sea: SyntheticWaves | SyntheticTides, output: Location, chunks: tuple[int, int, int]
) -> None:
    """`chunks` is steps, rows and columns."""
    kind: Kind = "wave" if isinstance(sea, SyntheticWaves) else "tide"
    coast, dims = sea.coast, ("time", "lat", "lon")
    shape = (sea.times.size, coast.rows, coast.columns)
    chunks = (min(chunks[0], shape[0]), min(chunks[1], shape[1]), min(chunks[2], shape[2]))
    specs, objects = encode_grid(Grid("geographic", coast.lon, coast.lat, WGS84))
    for spec, chunk in (
        whole_array(
            "time", dims[:1], sea.times.astype(np.int64), {"units": "seconds since 1970-01-01"}
        ),
        whole_array("depth", dims[1:], coast.depth.astype(np.float32), _attributes(kind, "depth")),
    ):
        specs.append(spec)
        objects |= chunk
    arrays = {
        role: ArraySpec(role, dims, shape, chunks, "<i2", _FILL, _attributes(kind, role))
        for role in sea.series(Window(Span(0, 1), Span(0, 1)), Span(0, 1))
    }

    # Several chunks are made at once where they are small.
    batch = (chunks[0] * max(1, _SAMPLES_AT_ONCE // math.prod(chunks)), *chunks[1:])
    for corner in product(*map(range, (0, 0, 0), shape, batch, strict=True)):
        steps, rows, columns = (
            Span(at, min(at + n, end)) for at, n, end in zip(corner, batch, shape, strict=True)
        )
        for role, values in sea.series(Window(rows, columns), steps).items():
            packed = np.where(np.isnan(values), _FILL, np.round(values / _SCALES[role])).astype(
                "<i2"
            )
            _write_chunks(output, arrays[role], packed, corner)
    attrs = {
        "Conventions": "CF-1.11",
        "title": f"Synthetic {kind} hindcast",
        "synthetic": SYNTHETIC,
    }
    objects |= metadata([*specs, *arrays.values()], attrs)
    for key, content in objects.items():
        (output / key).write(content)


def _write_chunks(
    output: Location, array: ArraySpec, packed: Array, corner: tuple[int, ...]
) -> None:
    def write(start: int) -> None:
        content = array.encode(packed[start : start + array.chunks[0]])
        (output / array.chunk_key((corner[0] + start, *corner[1:]))).write(content, durable=False)

    concurrently(write, range(0, len(packed), array.chunks[0]))


def _attributes(kind: Kind, name: str) -> dict[str, object]:
    role = ROLES[kind][name]
    attrs = {"standard_name": role.standard_names[0], "units": role.units}
    return {**attrs, "scale_factor": _SCALES[name]} if name in _SCALES else dict(attrs)
