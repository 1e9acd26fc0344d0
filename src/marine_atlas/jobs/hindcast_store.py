"""The stored form of an ingested hindcast."""

import json
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from marine_atlas.arrays import Times
from marine_atlas.errors import InputError
from marine_atlas.grid.model import Grid
from marine_atlas.grid.stored import attributes_on, encode_grid
from marine_atlas.layers.declaration import flag_attributes
from marine_atlas.samples import SYNTHETIC, Kind, Quality
from marine_atlas.science.sampling import Sampling
from marine_atlas.sources.merge.source import Source
from marine_atlas.sources.notes import stored_notes
from marine_atlas.sources.producers.ingested import FORMAT_KEY, FORMAT_VERSION, check_version
from marine_atlas.sources.roles import ROLES
from marine_atlas.storage.location import Location, concurrently
from marine_atlas.storage.zarr_writing import CONSOLIDATED, ArraySpec, metadata, whole_array

SCRATCH = ".ingest"

_HOURS_PER_CHUNK = 8784
_MOST_CHUNK_BYTES = 4_000_000


@dataclass(frozen=True)
class Shape:
    """What every period of one hindcast shares. `grain` is a chunk's rows and columns."""

    kind: Kind
    roles: tuple[str, ...]
    chunk_steps: int
    grain: tuple[int, int]


def shape_for(source: Source, roles: tuple[str, ...]) -> Shape:
    """A chunk holds about a year, so that adding a month rewrites little."""
    steps = math.ceil(_HOURS_PER_CHUNK / max(Sampling.of(source.times).step_hours, 1))
    side = 16 if 4 * steps * 16**2 <= _MOST_CHUNK_BYTES else 8
    grid = source.statics.grid
    grain = (1, side**2) if grid.kind == "cells" else (side, side)
    rows, columns = map(min, grain, grid.shape, strict=True)
    return Shape(source.spec.kind, roles, steps, (rows, columns))


def read_existing(output: Location) -> tuple[Shape, dict[str, Any]] | None:
    """The shape and attributes of the hindcast at `output`, or None if one can be started there."""
    content = (output / CONSOLIDATED).read_if_present() if output.entry() is None else b""
    if content is None and (not (names := output.children()) or SCRATCH in names):
        return None
    try:
        stored = json.loads(content or b"")["metadata"]
        attrs = stored[".zattrs"]
        check_version(attrs, str(output))
        steps, *cells = stored["quality/.zarray"]["chunks"]
        rows, columns = (1, *cells)[-2:]
        return Shape(attrs["kind"], tuple(attrs["roles"]), steps, (rows, columns)), attrs
    except json.JSONDecodeError, KeyError:
        raise InputError(
            f"{output} holds something other than a hindcast that `ingest` wrote, and is left "
            "alone. Choose a new path."
        ) from None


def series_arrays(shape: Shape, grid: Grid, steps: int) -> dict[str, ArraySpec]:
    def array(name: str, dtype: str, fill: float | None, attrs: dict[str, Any]) -> ArraySpec:
        return ArraySpec(
            name,
            ("time", *grid.dims),
            (steps, *grid.stored(*grid.shape)),
            (shape.chunk_steps, *grid.stored(*shape.grain)),
            dtype,
            fill,
            attrs | attributes_on(grid),
        )

    flags = {"long_name": "what quality control found", **flag_attributes(Quality)}
    arrays = {
        role: array(role, "<f4", np.nan, _attributes(role, shape.kind, grid))
        for role in shape.roles
    }
    return arrays | {"quality": array("quality", "|u1", None, flags)}


def _attributes(name: str, kind: Kind, grid: Grid) -> dict[str, Any]:
    role = ROLES[kind][name]
    attrs = {"long_name": role.meaning, "units": role.units}
    if name in {"u", "v"} and grid.crs is None:
        # Without a coordinate system, east is not known.
        axis = "x" if name == "u" else "y"
        attrs |= {
            "long_name": f"current along {axis}",
            "standard_name": f"sea_water_{axis}_velocity",
        }
    elif role.standard_names:
        attrs["standard_name"] = role.standard_names[0]
    return attrs


def commit(
    output: Location, shape: Shape, source: Source, times: Times, earlier: dict[str, Any]
) -> None:
    """Make the chunks that were written part of the hindcast. The last write is what does it.

    `source` supplies the grid and depth, and `earlier` is the attributes before this period.
    """
    grid = source.statics.grid
    specs, objects = encode_grid(grid)
    arrays = series_arrays(shape, grid, times.size)
    if "power" in arrays:
        arrays["power"].attrs.update(source.statics.power_origin)
    if source.statics.depth is not None and "depth" not in shape.roles:
        attrs = _attributes("depth", shape.kind, grid) | attributes_on(grid)
        depth = source.statics.depth.reshape(grid.stored(*grid.shape)).astype("<f4")
        spec, chunk = whole_array("depth", grid.dims, depth, attrs)
        specs.append(spec)
        objects |= chunk
    clock = {
        "standard_name": "time",
        "units": "seconds since 1970-01-01",
        "calendar": "proleptic_gregorian",
    }
    time = ArraySpec("time", ("time",), times.shape, (shape.chunk_steps,), "<i8", None, clock)
    for start in range(0, times.size, shape.chunk_steps):
        seconds = times[start : start + shape.chunk_steps].astype(np.int64)
        objects[time.chunk_key((start,))] = time.encode(seconds)
    described = metadata([*specs, time, *arrays.values()], earlier)
    last = {CONSOLIDATED: described.pop(CONSOLIDATED)}
    for batch in (objects, described, last):
        concurrently(lambda item: (output / item[0]).write(item[1]), batch.items())


def attributes_after(source: Source, shape: Shape, earlier: dict[str, Any]) -> dict[str, Any]:
    """The assumptions made in reading stay with the data, and are told again at each build."""
    notes = stored_notes(source.notes)
    kept = earlier.get("assumptions", [])
    producers = list(dict.fromkeys([*earlier.get("producers", []), *source.producers]))
    attrs = earlier | {
        "Conventions": "CF-1.11" + (" UGRID-1.0" if source.statics.grid.mesh else ""),
        "title": f"{shape.kind} hindcast, read as {' and '.join(producers)}",
        FORMAT_KEY: FORMAT_VERSION,
        "kind": shape.kind,
        "roles": list(shape.roles),
        "producers": producers,
        "assumptions": kept + [note for note in notes if note not in kept],
    }
    return attrs | ({"synthetic": SYNTHETIC} if source.synthetic else {})
