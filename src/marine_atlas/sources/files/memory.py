"""A Dataset that the caller holds, put back in the form in which a file would give it."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from marine_atlas.arrays import Array
from marine_atlas.sources.lazy import Slices, lazy_variable
from marine_atlas.sources.packing import as_typed
from marine_atlas.sources.variable import Variable

# What xarray moves from the attributes to the encoding as it opens a file.
_MOVED = ("coordinates", "grid_mapping", "bounds", "formula_terms")
_LIMITS = ("valid_min", "valid_max", "valid_range")


def open_dataset(given: xr.Dataset) -> xr.Dataset:
    """Nothing is read, and `given` is neither changed nor made to load anything."""
    stacked = [dim for dim in given.dims if isinstance(given.indexes.get(dim), pd.MultiIndex)]
    plain = given.reset_index(stacked) if stacked else given
    variables = {name: _as_stored(own) for name, own in plain.variables.items()}
    coords = xr.Coordinates({n: variables.pop(n) for n in plain.dims if n in variables}, indexes={})
    others = {str(n): {*plain.variables[n].dims} for n in plain.coords if n not in plain.dims}
    for own in (variables[name] for name in plain.data_vars):
        # As xarray would write it.
        if named := sorted(name for name, dims in others.items() if dims <= {*own.dims}):
            own.attrs.setdefault("coordinates", " ".join(named))
    return xr.Dataset(variables, coords, dict(given.attrs))


def _as_stored(variable: Variable) -> Variable:
    encoding = variable.encoding
    attrs = {key: encoding[key] for key in _MOVED if encoding.get(key)} | variable.attrs
    if isinstance(variable.dtype, pd.DatetimeTZDtype):
        times = pd.DatetimeIndex(variable.data).tz_convert(None).to_numpy()
        return xr.Variable(variable.dims, times, attrs | {"in_utc": 1})
    if not isinstance(variable.dtype, np.dtype) or variable.dtype.kind == "O":
        return _of_objects(variable, attrs)
    dtype: Any = variable.dtype
    convert: Callable[[Array], Array] = np.asarray
    if dtype.kind == "m":
        dtype, convert = np.float64, lambda spans: spans / np.timedelta64(1, "s")
        attrs["units"] = "s"
    elif dtype.kind == "f" and encoding.keys() & {"scale_factor", "add_offset"}:
        scale, offset = encoding.get("scale_factor", 1), encoding.get("add_offset", 0)
        dtype, convert = np.float64, lambda values: _as_unpacked(values, scale, offset)
        attrs |= _unpacked_limits(attrs, encoding)

    def read(at: Slices) -> Array:
        return convert(_values(variable.isel(at)))

    return lazy_variable(variable.sizes, read, attrs, dtype=dtype, chunks=_chunks(variable))


def _of_objects(variable: Variable, attrs: dict[Any, Any]) -> Variable:
    """Dates on other calendars become counts again, pandas's nullable numbers plain ones."""
    values = np.asarray(variable.copy(deep=False).values)
    if values.size and hasattr(values.flat[0], "calendar"):
        values, units, calendar = xr.coding.times.encode_cf_datetime(values)
        attrs |= {"units": units, "calendar": calendar}
    elif pd.api.types.infer_dtype(values.ravel()) in ("floating", "integer", "mixed-integer-float"):
        values = pd.array(values.ravel(), "Float64").to_numpy(float, na_value=np.nan)
    return xr.Variable(variable.dims, values.reshape(variable.shape), attrs)


def _as_unpacked(values: Array, scale: Any, offset: Any) -> Array:
    """xarray unpacks in single precision, which moves a height of 1.5 m off the edge of its bin.

    Values that are no longer on the packing's steps have been changed since, and stay as they are.
    """
    numbers = np.rint((values - np.float64(offset)) / np.float64(scale))
    exact = numbers * as_typed(scale) + as_typed(offset)
    noise = 2 * np.finfo(np.float32).eps * (np.abs(exact) + 2 * abs(offset))
    return np.where(np.abs(values - exact) <= noise, exact, values)


def _unpacked_limits(attrs: dict[Any, Any], encoding: dict[Any, Any]) -> dict[str, Any]:
    """CF gives the valid range in stored numbers, and xarray leaves it so."""
    scale, offset = (
        as_typed(encoding.get(k, n)) for k, n in (("scale_factor", 1), ("add_offset", 0))
    )
    is_float = np.dtype(encoding.get("dtype", "i2")).kind == "f"
    limits = {key: np.asarray(attrs[key]) for key in _LIMITS if key in attrs}
    names = dict(zip(_LIMITS, ("valid_max", "valid_min", "valid_range"), strict=True))
    return {
        (key if scale > 0 else names[key]): np.sort(np.ravel(ends) * scale + offset)
        for key, ends in limits.items()
        if ends.dtype.kind in "iu" or (is_float and ends.dtype.kind == "f")
    }


def _chunks(variable: Variable) -> dict[Any, int]:
    """What one read costs at the least."""
    if variable.chunks:
        return {dim: max(sizes) for dim, sizes in variable.chunksizes.items()}
    if variable._in_memory:
        return dict.fromkeys(variable.dims, 1)
    stored = variable.encoding.get("preferred_chunks", {})
    return {dim: min(stored.get(dim, n), n) for dim, n in variable.sizes.items() if stored}


def _values(variable: Variable) -> Array:
    """Dask's chunks are computed inside the task that wants them, and so within its memory."""
    if not variable.chunks:
        return variable.values
    from distributed import futures_of, get_worker, worker_client

    if not futures_of(variable.data):
        return np.asarray(variable.data.compute(scheduler="synchronous"))
    # Persisted chunks lie on the workers, and only a client can ask for them.
    with suppress(ValueError):
        get_worker()
        with worker_client() as client:
            return np.asarray(client.compute(variable.data).result())
    return variable.values
