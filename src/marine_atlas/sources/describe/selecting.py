"""The recipe's `select`: one index along a further dimension, and the advice on which to take."""

import re
from dataclasses import replace

import numpy as np
import xarray as xr

from marine_atlas.errors import InputError, suggest
from marine_atlas.findings.model import Finding
from marine_atlas.sources.describe.variable_names import line
from marine_atlas.sources.packing import SAMPLE_VALUES, unpacked
from marine_atlas.sources.variable import Variable

_DEPTHS = re.compile("(?i)dep|^z$")


def selected(dataset: xr.Dataset, name: str, select: dict[str, int]) -> xr.Dataset:
    """`name` is the leading variable."""
    for dim, index in select.items():
        if dim not in dataset.dims:
            choices = suggest(dim, map(str, dataset.dims))
            raise InputError(f"'select' names '{dim}', which is not a dimension. {choices}")
        if index >= dataset.sizes[dim]:
            raise InputError(f"'select' takes {dim} from 0 to {dataset.sizes[dim] - 1}.")
        variable = dataset.variables.get(name)
        is_record = variable is not None and variable.ndim == 2 and dim in variable.dims
        filled = _filled(dataset.variables[name], dim) if is_record else None
        if filled and index not in filled and _DEPTHS.search(dim):
            raise InputError(
                f"'{name}' holds nothing at index {index} of '{dim}'. Take one that has "
                f"values: {line('select', **{dim: filled[0]})}."
            )
    return dataset.isel(select) if select else dataset


def further_dimension(
    dataset: xr.Dataset, name: str, extras: list[str], has_positions: bool
) -> InputError:
    dim, variable = extras[0], dataset.variables[name]
    select = line("select", **{own: (_filled(variable, own) or [0])[0] for own in extras})
    if not has_positions and not re.search("(?i)number|member|dep|bin", dim):
        one = f" To take one series, add {select}." if len(extras) == 1 else ""
        return InputError(
            f"Nothing says where the cells along {tuple(extras)} of '{name}' are. If the "
            f'coordinates are in another file, name it, such as grid = "grid.nc".{one}'
        )
    return InputError(
        f"'{name}' has a further dimension, '{dim}', of size {dataset.sizes[dim]}. "
        f"Choose an index along it, counted from 0: {select}."
    )


def is_at_one_depth(
    variable: Variable, cell_dims: tuple[str | None, ...], extras: list[str]
) -> bool:
    is_point = all(variable.sizes.get(dim or "", 1) == 1 for dim in cell_dims)
    is_depth = len(extras) == 1 and _DEPTHS.search(extras[0])
    return bool(is_point and is_depth and len(_filled(variable, extras[0]) or ()) == 1)


def for_a_filled_level(doubt: Finding, variable: Variable, dim: str) -> Finding:
    """The highest level of a mooring may be that of its wind sensor."""

    def nearest(index: re.Match[str]) -> str:
        filled = _filled(variable, dim) or [int(index[0])]
        return str(min(filled, key=lambda own: abs(own - int(index[0]))))

    return replace(doubt, mend=re.sub(r"(?<== )\d+(?= })", nearest, doubt.mend))


def _filled(variable: Variable, dim: str) -> list[int] | None:
    """The indices along `dim` that hold any value. None if it is too large to look."""
    if variable.size > 10 * SAMPLE_VALUES:
        return None
    others = tuple(axis for axis, own in enumerate(variable.dims) if own != dim)
    return np.flatnonzero(np.isfinite(unpacked(variable)).any(axis=others)).tolist()
