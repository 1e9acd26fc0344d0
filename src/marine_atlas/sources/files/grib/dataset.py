"""A GRIB file as a dataset that decodes one field at a time. Nothing is written beside it."""

import bz2
import gzip
import io
import re
import shutil
import tempfile
from contextlib import ExitStack
from functools import partial
from typing import IO

import numpy as np
import xarray as xr

from marine_atlas.arrays import Floats
from marine_atlas.errors import InputError
from marine_atlas.sources.files.grib.decoding import GridShape, positions_of, values_of
from marine_atlas.sources.files.grib.inventory import Inventory, Stack, take_inventory
from marine_atlas.sources.files.grib.messages import Sections
from marine_atlas.sources.files.listing import SourceFile
from marine_atlas.sources.files.remote import seekable
from marine_atlas.sources.lazy import Slices, lazy_variable
from marine_atlas.sources.notes import add_note
from marine_atlas.sources.variable import Variable

# A worker opens a file once for each task. The file's version is part of the key.
_inventories: dict[SourceFile, Inventory] = {}
_FIELDS_KEPT = 100_000
_PIECE_BYTES = 2**22


def open_grib(file: SourceFile, stack: ExitStack) -> xr.Dataset:
    stream = _stream(file, stack)
    inventory = _inventory(file, stream)
    variables = {
        "time": xr.Variable("time", inventory.times.astype("datetime64[s]"), {"in_utc": 1})
    }
    grids: dict[GridShape, tuple[str, ...]] = {}
    for name, own in inventory.stacks.items():
        if (first := own.fields.max()) < 0:
            continue
        if own.grid not in grids:
            ending = f"_{len(grids) + 1}" if grids else ""
            grids[own.grid] = tuple(dim + ending for dim in _dims(own.grid))
            for axis in ("latitude", "longitude"):
                read = partial(_positions, stream, inventory.sections[first], own.grid, axis)
                variables[axis + ending] = _coordinate(own.grid, grids[own.grid], axis, read)
        further = [_axis(variables, dim, axis, own) for dim, axis in own.further.items()]
        variables[name] = _variable(stream, inventory, own, ("time", *further), grids[own.grid])
    dataset = xr.Dataset(variables, attrs={"_format": "grib", **inventory.origin})
    for finding in inventory.findings:
        add_note(dataset, finding)
    return dataset


def _stream(file: SourceFile, stack: ExitStack) -> IO[bytes]:
    held = seekable(file)
    raw = io.FileIO(held) if isinstance(held, str) else held
    stream = stack.enter_context(io.BufferedReader(raw))
    packing = re.match(rb"\x1f\x8b|BZh", stream.read(3))
    if not packing:
        return stream
    stream.seek(0)
    unpacked = stack.enter_context(tempfile.TemporaryFile(prefix="marine-atlas-"))  # noqa: SIM115
    room = shutil.disk_usage(tempfile.gettempdir()).free / 2
    with (bz2.open if packing[0] == b"BZh" else gzip.open)(stream) as packed:
        while piece := packed.read(_PIECE_BYTES):
            unpacked.write(piece)
            if unpacked.tell() > room:
                raise InputError(f"{file} is too large to unpack here. Unpack it first.")
    return unpacked


def _inventory(file: SourceFile, stream: IO[bytes]) -> Inventory:
    inventory = _inventories.pop(file, None) or take_inventory(stream)
    room = _FIELDS_KEPT - len(inventory.sections)
    for other in reversed(list(_inventories)):
        # Each counts for at least 100, so that thousands of small files are not all kept.
        if (room := room - max(len(_inventories[other].sections), 100)) < 0:
            del _inventories[other]
    if file.entry and file.entry.version:
        _inventories[file] = inventory
    return inventory


def _dims(grid: GridShape) -> tuple[str, ...]:
    if len(grid.shape) == 1:
        return ("cell",)
    dims = ("latitude", "longitude") if grid.has_axes else ("row", "column")
    return dims[::-1] if grid.runs_north_first else dims


def _positions(stream: IO[bytes], sections: Sections, grid: GridShape, axis: str) -> Floats:
    return positions_of(sections.message(stream), grid, axis)


def _coordinate(
    grid: GridShape, dims: tuple[str, ...], axis: str, every: partial[Floats]
) -> Variable:
    sizes = {
        dim: size
        for dim, size in zip(dims, grid.shape, strict=True)
        if not grid.has_axes or dim.startswith(axis)
    }
    return lazy_variable(
        sizes, lambda at: every()[tuple(at.get(dim, 0) for dim in dims)], {"standard_name": axis}
    )


def _axis(variables: dict[str, Variable], dim: str, values: Floats, own: Stack) -> str:
    """Adds the coordinate, under a name that no other with different values has."""
    is_depth = dim == "level" and own.parameter.level_type == "depthBelowSea"
    attrs = {"positive": "down", "units": "m"} if is_depth else {}
    name = dim = "depth" if is_depth else "layer_number" if dim == "level" else dim
    number = 1
    while name in variables and not np.array_equal(variables[name].values, values):
        number += 1
        name = f"{dim}_{number}"
    variables[name] = xr.Variable(name, values, attrs)
    return name


def _variable(
    stream: IO[bytes],
    inventory: Inventory,
    own: Stack,
    outer: tuple[str, ...],
    space: tuple[str, ...],
) -> Variable:
    sizes = dict(zip((*outer, *space), (*own.fields.shape, *own.grid.shape), strict=True))

    def read(at: Slices) -> Floats:
        fields, window = own.fields[tuple(at[d] for d in outer)], tuple(at[d] for d in space)
        values = np.full([at[dim].stop - at[dim].start for dim in sizes], np.nan, np.float32)
        for index in map(tuple, np.argwhere(fields >= 0)):
            message = inventory.sections[fields[index]].message(stream)
            values[index] = values_of(message, own.grid)[window]
        return values

    parameter = own.parameter
    qualified = f"{parameter.qualifier}: " if parameter.qualifier else ""
    attrs: dict[str, object] = {
        "long_name": qualified + parameter.long_name,
        "units": parameter.units,
        "GRIB_typeOfLevel": parameter.level_type,
        "GRIB_uvRelativeToGrid": int(own.grid.components_along_grid),
    }
    chunks = sizes | dict.fromkeys(outer, 1)
    return lazy_variable(sizes, read, attrs, dtype=np.float32, chunks=chunks)
