"""Variables that are computed from others as they are read."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import xarray as xr

from marine_atlas.arrays import Array, Floats, Integers
from marine_atlas.sources.lazy import Slices, chunks_of, lazy_variable
from marine_atlas.sources.packing import unpacked, unpacked_attributes
from marine_atlas.sources.variable import Variable

DRY_BELOW_METRES = 0.05


def computed(
    dataset: xr.Dataset, names: list[str], formula: Callable[..., Array], **attrs: Any
) -> Variable:
    """`formula` of the named variables, with the dimensions of the first."""
    inputs = [dataset.variables[name] for name in names]
    first = inputs[0]

    def read(at: Slices) -> Array:
        sizes = {dim: part.stop - part.start for dim, part in at.items()}
        parts = (xr.Variable(v.dims, unpacked(v, at)).set_dims(sizes).values for v in inputs)
        return formula(*parts)

    stored = [*names, *(name for v in inputs for name in v.encoding.get("inputs", ()))]
    return lazy_variable(first.sizes, read, attrs, chunks=chunks_of(first), inputs=stored)


def dry_where_shallow(dataset: xr.Dataset, water_depth: str) -> Variable:
    return computed(dataset, [water_depth], lambda depth: depth < DRY_BELOW_METRES)


def gathered(
    dataset: xr.Dataset,
    name: str,
    dims: tuple[str, str],
    neighbours: Callable[[], Integers],
    combine: Callable[..., Array],
) -> Variable:
    """A variable moved from one part of a mesh to another, `dims[0]` to `dims[1]`.

    `neighbours` gives the old indices round each new one, padded with -1. `combine` is a
    reduction such as `np.mean`, and must not mind a neighbour being repeated.
    """
    variable, (old, new) = dataset.variables[name], dims
    axis, table = variable.get_axis_num(old), cache(neighbours)

    def read(at: Slices) -> Floats:
        around = table()[at[new]]
        around = np.where(around < 0, np.maximum(around[:, :1], 0), around)
        span = slice(int(around.min()), int(around.max()) + 1)
        values = unpacked(variable, {**at, old: span})
        return combine(np.take(values, around - span.start, axis=axis), axis=axis + 1)

    sizes = {new if d == old else d: dataset.sizes[new if d == old else d] for d in variable.dims}
    chunks = {dim: size for dim, size in chunks_of(variable).items() if dim != old}
    attrs = unpacked_attributes(variable)
    attrs.pop("coordinates", None)
    return lazy_variable(sizes, read, attrs, chunks={**chunks, new: sizes[new]}, inputs=[name])
