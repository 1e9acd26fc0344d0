"""The arrays and attributes of a published store, from the layers' declarations."""

import math
from collections.abc import Mapping
from typing import Any

from marine_atlas.arrays import Array
from marine_atlas.atlas.format import FORMAT_VERSION
from marine_atlas.engine.assembly import Schema
from marine_atlas.findings.cells import Summary, tally
from marine_atlas.grid.stored import attributes_on, encode_grid
from marine_atlas.layers.registry import layers_of, supported
from marine_atlas.layers.series import Setting
from marine_atlas.samples import SYNTHETIC
from marine_atlas.sources.merge.source import Source
from marine_atlas.storage.zarr_writing import ArraySpec, whole_array

_MAP_SIDE = 256
# A site reads a chunk of every layer. Tables of bins are mostly zeros, and so may be larger.
_MOST_CHUNK_BYTES = 2**19
_SPARSE_FACTOR = 16


def store_schema(source: Source, setting: Setting, name: str) -> Schema:
    grid, times = source.statics.grid, setting.sampling.times
    space, layers = grid.stored(*grid.shape), []
    shared = attributes_on(grid) | ({"comment": SYNTHETIC} if source.synthetic else {})
    for analysis in supported(setting):
        for layer in analysis.layers:
            axes = dict(zip((axis.name for axis in layer.axes), layer.shape(setting), strict=True))
            sizes = (*axes, *grid.dims), (*axes.values(), *space), layer_chunks(axes, space)
            own = {**layer.attributes(), **analysis.method(setting), **shared}
            layers.append(ArraySpec(layer.name, *sizes, layer.dtype, layer.fill, own))
    coordinates = [encode_grid(grid)]
    for axis in {axis.name: axis for layer in layers_of(setting) for axis in layer.axes}.values():
        values = axis.values(setting)
        values = values.astype("<i4") if values.dtype.kind == "i" else values
        own = {"long_name": axis.meaning, **({"units": axis.units} if axis.units else {})}
        spec, chunk = whole_array(axis.name, (axis.name,), values, own)
        coordinates.append(([spec], chunk))
    attrs: dict[str, Any] = {
        "Conventions": "CF-1.11" + (" UGRID-1.0" if grid.mesh else ""),
        "title": f"{name}: {source.spec.kind} resource atlas" + " (synthetic)" * source.synthetic,
        "source": f"marine-atlas, from a hindcast read as {' and '.join(source.producers)}",
        "marine_atlas_format": FORMAT_VERSION,
        "time_coverage_start": f"{times[0]}Z",
        "time_coverage_end": f"{times[-1]}Z",
        **setting.constants.model_dump(),
        **({"synthetic": SYNTHETIC} if source.synthetic else {}),
    }
    return Schema(layers, len(space), tally_maps, attrs, coordinates)


def layer_chunks(axes: Mapping[str, int], space: tuple[int, ...]) -> tuple[int, ...]:
    """Whole along `axes`, over a square of cells, half of one, or as many along a mesh."""
    is_table = sum(name.endswith("_bin") for name in axes) > 1
    most = _MOST_CHUNK_BYTES * _SPARSE_FACTOR**is_table
    power = int(math.log2(min(max(most / (4 * math.prod(axes.values())), 1), _MAP_SIDE**2)))
    sides = (2 ** (power // 2), 2 ** (power - power // 2)) if len(space) == 2 else (2**power,)
    # A last chunk is filled out to full size, so these large ones are made even.
    even = (math.ceil(n / math.ceil(n / side)) for side, n in zip(sides, space, strict=True))
    return (*axes.values(), *(even if is_table else map(min, sides, space, strict=True)))


def tally_maps(spec: ArraySpec, values: Array) -> Summary:
    """A layer's totals if it is a map, or one map for each device."""
    if values.ndim == 1:
        return {spec.name: tally(spec.name, values, spec.attrs)}
    maps = values.T if values.ndim == 2 and spec.dims[0] == "device" else ()
    return {f"{spec.name}[{n}]": tally(spec.name, own, spec.attrs) for n, own in enumerate(maps)}
