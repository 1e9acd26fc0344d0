"""Values on the faces or corners of cells, averaged to the cells' centres as they are read."""

from dataclasses import replace

import numpy as np

from marine_atlas.arrays import Floats, Integers
from marine_atlas.sources.lazy import Slices, chunks_of, lazy_variable
from marine_atlas.sources.packing import unpacked_attributes
from marine_atlas.sources.quality.fields import CHECKED, Field, unpacked_as
from marine_atlas.sources.variable import Variable


def at_centres(
    field: Field,
    dims: tuple[str, str],
    around: Integers,
    sea: Field | None,
    open_faces: Variable | None = None,
) -> Variable:
    """A mean from `dims[0]` to `dims[1]`. `around` is (cell, side), the points round each cell.

    Where there are two sides they are faces. No water crosses one that is masked or closed,
    whatever the file holds there, but a cell with an open face and no value on any is missing.
    Without the model's own mask of `open_faces`, those that touch land are closed.
    """
    # The mean of two float32 values comes out the same in float32, and sooner.
    is_exact = field.variable.dtype == np.float32 and around.shape[1] == 2
    field, (old, new) = field if is_exact else replace(field, dtype=np.float64), dims
    variable, axis = field.variable, field.variable.get_axis_num(old)
    order = [new if dim == old else str(dim) for dim in variable.dims]
    # Where faces lead, they are OTIS's, whose closed ones hold zeros.
    has_coast = sea and set(sea.variable.dims) <= set(order) and "faces_lead" not in variable.attrs
    sea = replace(sea, dims=tuple(order)) if sea and has_coast else None

    def read(at: Slices) -> Floats:
        own = around[at[new]]
        span = slice(int(own.min()), int(own.max()) + 1)
        region = tuple(span if dim == new else at[dim] for dim in order)
        values = field.read(region)
        sides = [np.take(values, side - span.start, axis) for side in own.T]
        with np.errstate(invalid="ignore"):
            if len(sides) != 2:
                return np.asarray(sum(sides) / len(sides))
            closed = [np.False_, np.False_]
            if open_faces is not None:
                shut = ~(unpacked_as(open_faces, field.dims, region) > 0.5)
                closed = [np.take(shut, side - span.start, axis) for side in own.T]
            elif sea:
                cells = slice(span.start, span.stop + 1)
                land = ~(sea.read(tuple(cells if dim == new else at[dim] for dim in order)) > 0.5)
                closed = [
                    np.take(land, side, axis, mode="clip")
                    | np.take(land, side + 1, axis, mode="clip")
                    for side in own.T - span.start
                ]
            still = [np.isnan(side) | shut for side, shut in zip(sides, closed, strict=True)]
            mean = (np.where(still[0], 0, sides[0]) + np.where(still[1], 0, sides[1])) / 2
        return np.where(still[0] & still[1] & ~(closed[0] & closed[1]), np.nan, mean)

    sizes = dict(zip(order, variable.shape, strict=True)) | {new: len(around)}
    chunks = dict(zip(order, chunks_of(variable).values(), strict=True))
    if chunks[new] >= variable.sizes[old] or around.shape[1] != 2:
        chunks[new] = len(around)
    attrs = {**unpacked_attributes(variable), CHECKED: 1}
    return lazy_variable(sizes, read, attrs, chunks=chunks, inputs=field.inputs)


def faces_round(faces: int, cells: int | None, faces_lead: bool) -> Integers:
    """Face n follows cell n, unless faces lead. At the grid's edge, one face stands for both."""
    return np.clip(np.arange(cells or faces + 1)[:, None] + [-1, 0] + faces_lead, 0, faces - 1)
