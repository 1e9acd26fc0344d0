"""Zarr, format 2 or 3.

An array's `fill_value` is what an absent chunk holds, and writers leave out a chunk that holds
nothing else. xarray also keeps a format 2 array's mark for missing data there.
"""

import warnings
from dataclasses import replace
from itertools import chain, islice
from typing import Any

import numpy as np
import xarray as xr
import zarr

from marine_atlas.errors import InputError
from marine_atlas.findings.concerns.files import ABSENT_CHUNKS, REFUSED_CHUNKS, ZERO_FILL
from marine_atlas.findings.model import Finding
from marine_atlas.sources.files.listing import SourceFile
from marine_atlas.sources.files.netcdf import UNDECODED
from marine_atlas.sources.files.views import Hiding
from marine_atlas.sources.files.zarr_chunks import Chunks
from marine_atlas.sources.files.zarr_metadata import checked_metadata
from marine_atlas.sources.files.zarr_slabs import with_direct_slabs
from marine_atlas.sources.lazy import lazy_variable
from marine_atlas.sources.packing import Packing
from marine_atlas.sources.variable import Variable
from marine_atlas.storage.location import Location, concurrently
from marine_atlas.storage.zarr_store import ReadOnlyStore

_MARKS = ("_FillValue", "missing_value")
_MOST_PROBES = 2000


def open_zarr(file: SourceFile) -> xr.Dataset:
    """The attribute `_audit` gives the findings about the variables that a build uses.

    `_stored` gives the arrays, and the attributes of their group.
    """
    metadata = file.consolidated or checked_metadata(file.location)
    objects = ReadOnlyStore(file.location, dict(metadata.objects))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*(consolidated|not recognized|codec).*")
        store = xr.backends.ZarrStore.open_group(
            objects, consolidated=None, zarr_format=metadata.zarr_format
        )
        members = store.members
        members |= {
            n: with_direct_slabs(a) for n, a in members.items() if isinstance(a, zarr.Array)
        }
        dataset = xr.open_dataset(store, engine=xr.backends.StoreBackendEntrypoint, **UNDECODED)
    arrays: dict[str, Any] = {str(name): store.members[name] for name in dataset.variables}
    for name, array in arrays.items():
        attrs = dataset.variables[name].attrs
        if array.metadata.zarr_format == 2 and _is_zero(array.metadata.fill_value):
            attrs.pop("_FillValue", None)
            attrs.update({key: array.attrs[key] for key in _MARKS if key in array.attrs})
    series = {n: a for n, a in arrays.items() if _may_be_samples(dataset.variables[n], n, dataset)}
    showing = {
        name: _with_absence_showing(dataset.variables[name], array)
        for name, array in series.items()
        if _absence_is_loss(dataset.variables[name], array, file.location / name)
    }
    dataset = dataset.assign(showing)
    for name, array in arrays.items():
        if not array.shards:
            variable, pattern = dataset.variables[name], ("{}",) * array.ndim
            key = array.metadata.encode_chunk_key(pattern)
            variable.encoding["chunk_key"] = array.path, key, dict(variable.sizes)

    def audit(used: set[str]) -> list[Finding]:
        if file.steps and not file.steps.after:
            return list(metadata.findings)
        names = used & series.keys()
        if isinstance(file.location, Hiding):
            # There a refused chunk of the coordinates, a flag or a map would be read as its fill.
            others = arrays.keys() - series.keys()
            names |= {name for name in others if name in used or 0 < arrays[name].ndim < 3}

        def audited(name: str) -> list[Finding]:
            return _audited(file, name, variables[name], arrays[name], name in series)

        return [*metadata.findings, *chain.from_iterable(concurrently(audited, sorted(names)))]

    variables = {name: dataset.variables[name].copy(deep=False) for name in arrays}
    stated = dict(dataset.attrs)
    return dataset.assign_attrs(_audit=audit, _stored=lambda: (arrays, stated))


def _is_zero(fill: Any) -> bool:
    return isinstance(fill, int | float | np.number) and bool(fill == 0)


def _may_be_samples(variable: Variable, name: str, dataset: xr.Dataset) -> bool:
    """Flags and coordinates are left alone: a chunk of zeros is rightly absent there."""
    if variable.dtype.kind not in "fiu" or variable.dtype.itemsize == 1 or name in variable.dims:
        return False
    if variable.dtype.kind != "f" and not {"scale_factor", "units"} & set(variable.attrs):
        return False
    clocks = [v for v in dataset.variables.values() if " since " in str(v.attrs.get("units"))]
    is_clock = any(clock is variable for clock in clocks)
    return not is_clock and any(dim in variable.dims for clock in clocks for dim in clock.dims)


def _fill_is_a_value(variable: Variable, array: Any) -> bool:
    fill = array.metadata.fill_value
    return fill is not None and not np.isnan(Packing.of(variable).unpack(np.array([fill]))[0])


def _absence_is_loss(variable: Variable, array: Any, folder: Location) -> bool:
    """Whether an absent chunk is missing data, though Zarr would fill it with a number.

    So it is where nothing defines the fill, or where the writer gave the array a mark for missing
    data and left Zarr's default beside it. An array with no chunk at all is simply all zeros.
    """
    if array.metadata.fill_value is None:
        return True
    if not _fill_is_a_value(variable, array) or not set(_MARKS) & set(variable.attrs):
        return False
    return not folder.can_list or any(Chunks.of(folder, array).listed())


def _with_absence_showing(variable: Variable, array: Any) -> Variable:
    absent: Any = np.nan
    if variable.dtype.kind != "f":
        limits = np.iinfo(variable.dtype)
        spare = limits.min if variable.dtype.kind == "i" else limits.max
        absent = np.ravel(next((variable.attrs[k] for k in _MARKS if k in variable.attrs), spare))[
            0
        ]
    metadata = replace(array.metadata, fill_value=array.dtype.type(absent))
    showing = with_direct_slabs(zarr.Array(zarr.AsyncArray(metadata, array.store_path)))
    result = lazy_variable(
        variable.sizes,
        lambda at: showing[tuple(at.values())],
        variable.attrs,
        dtype=variable.dtype,
        chunks=dict(zip(variable.dims, array.chunks, strict=True)),
    )
    result.encoding["absent"] = absent
    return result


def _audited(
    file: SourceFile, name: str, variable: Variable, array: Any, is_series: bool
) -> list[Finding]:
    """Where the fill is a number, a lost chunk and a chunk of that number look the same.

    So do an absent chunk and a forbidden one, on a server that refuses both.
    """
    store, found = file.location, []
    is_value, is_hidden = _fill_is_a_value(variable, array), isinstance(store, Hiding)
    if not is_value and not is_hidden:
        return []
    is_marked = set(_MARKS) & set(variable.attrs)
    if is_series and is_value and array.metadata.zarr_format == 2 and not is_marked:
        found.append(ZERO_FILL())
    chunks = Chunks.of(store / name, array)
    if (steps := file.steps) and steps.dim in variable.dims:
        chunks = chunks.holding(variable.dims.index(steps.dim), steps.first, steps.after)
    # A web server cannot be listed, and is asked about a chunk at a time.
    stride = 1 if store.can_list else -(-len(chunks) // _MOST_PROBES) or 1
    keys = list(islice(chunks.keys(), 0, None, stride))
    stored = {
        own.key for own in (chunks.listed() if store.can_list else chunks.folder.entries(keys))
    }
    absent = [key for key in keys if key not in stored]
    if is_hidden and is_series and absent and not stored:
        raise InputError(
            f"The server refuses (403) every chunk of '{name}' in {store} that was asked for. "
            "Check that they may be read."
        )
    read_as = "missing"
    if is_value and "absent" not in variable.encoding:
        value = Packing.of(variable).unpack(np.array([array.metadata.fill_value]))[0]
        read_as = f"{value:g}, the array's fill_value"
    if absent:
        count = f"{len(absent):,}" if stride == 1 else f"about {len(absent) * stride:,}"
        verb, concern = ("is refused", REFUSED_CHUNKS) if is_hidden else ("lacks", ABSENT_CHUNKS)
        said = f"'{name}' in {store} {verb} {count} of its {len(chunks):,} chunks"
        found.append(concern(f"{said}, such as {absent[0]}. They are read as {read_as}."))
    elif is_hidden and stride > 1:
        said = f"Only {len(keys):,} chunks of '{name}' in {store} were checked for a refusal"
        found.append(REFUSED_CHUNKS(f"{said}. Any other that is refused is read as {read_as}."))
    return found
