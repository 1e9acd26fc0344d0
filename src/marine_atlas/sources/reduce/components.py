"""A profile of speeds and directions as components, since only those can be averaged."""

from functools import partial

import numpy as np

from marine_atlas.arrays import Floats
from marine_atlas.sources.lazy import Slices, chunks_of, lazy_variable
from marine_atlas.sources.packing import unpacked_attributes
from marine_atlas.sources.quality.fields import CHECKED, Field
from marine_atlas.sources.quality.fills_and_ranges import unmarked, worst_mark
from marine_atlas.sources.variable import Variable


def components(speed: Field, direction: Field) -> dict[str, Variable]:
    """The fields have the same dimensions. A mark on either is one on both components."""

    def read(part: np.ufunc, at: Slices) -> Floats:
        region = tuple(at[str(dim)] for dim in speed.dims)
        size, towards = speed.read(region), direction.read(region)
        mark = worst_mark(np.stack([size, towards], axis=-1))
        return np.where(mark, mark, unmarked(size) * part(np.radians(unmarked(towards))))

    variable = speed.variable
    made = {}
    for role, way, part in (("u", "eastward", np.sin), ("v", "northward", np.cos)):
        attrs = {"standard_name": f"{way}_sea_water_velocity", "units": "m s-1", CHECKED: 1}
        made[f"_{role}"] = lazy_variable(
            variable.sizes,
            partial(read, part),
            unpacked_attributes(variable) | attrs | {"ancillary_variables": ""},
            chunks=chunks_of(variable),
            inputs=(*speed.inputs, *direction.inputs),
        )
    return made
