"""What models on a C grid share: currents on the faces of cells, and positions with holes."""

import numpy as np
import xarray as xr

from marine_atlas.arrays import Floats
from marine_atlas.sources.lazy import lazy_variable
from marine_atlas.sources.packing import unpacked, unpacked_attributes
from marine_atlas.sources.producers.derived import gathered
from marine_atlas.sources.variable import Variable

_NO_POSITION = (0, -1, -999, -999.999)


def greater_of_faces(dataset: xr.Dataset, name: str, faces: str, cells: str) -> Variable:
    """For masks and thicknesses. Face n lies between cells n and n + 1."""
    count, last = dataset.sizes[cells], dataset.sizes[faces] - 1
    return gathered(
        dataset,
        name,
        (faces, cells),
        lambda: np.clip(np.arange(count)[:, None] + [-1, 0], 0, last),
        np.fmax.reduce,
    )


def without_holes(x: Variable, y: Variable) -> tuple[Variable, Variable]:
    """Cells that the model leaves out all have one made-up position, such as (0, 0)."""

    def whole(own: Variable) -> Floats:
        east, north = unpacked(x), unpacked(y)
        is_hole = (east == north) & np.isin(east.round(3), _NO_POSITION)
        return np.where(is_hole & (is_hole.sum() > 1), np.nan, east if own is x else north)

    def placed(own: Variable) -> Variable:
        attrs = unpacked_attributes(own)
        return lazy_variable(own.sizes, lambda at: whole(own)[tuple(at.values())], attrs)

    return placed(x), placed(y)


def half_a_cell_on(positions: Variable, dim: str, way: int) -> Variable:
    """Degrees of longitude or latitude, from faces to centres. `way` is 1 or -1 along `dim`."""

    def whole() -> Floats:
        values = np.moveaxis(unpacked(positions), positions.get_axis_num(dim), 0)[::way]
        steps = (np.diff(values, axis=0) + 180) % 360 - 180
        none = np.full_like(values[:1], np.nan)
        ahead, behind = np.append(steps, none, 0), np.append(none, steps, 0)
        moved = values + np.where(np.isnan(ahead), behind, ahead) / 2
        return np.moveaxis(moved[::way], 0, positions.get_axis_num(dim))

    attrs = unpacked_attributes(positions)
    return lazy_variable(positions.sizes, lambda at: whole()[tuple(at.values())], attrs)
