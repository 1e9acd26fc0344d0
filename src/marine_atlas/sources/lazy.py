"""Variables whose values are made only for the slices that are read."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from marine_atlas.arrays import Array
from marine_atlas.sources.deferring_dask import defer_dask_arrays
from marine_atlas.sources.variable import Variable

Slices = dict[str, slice]

defer_dask_arrays()


class _Computed(BackendArray):
    def __init__(self, sizes: Mapping[str, int], dtype: Any, read: Callable[[Slices], Array]):
        self.dims, self.shape = tuple(sizes), tuple(sizes.values())
        self.dtype, self.read = np.dtype(dtype), read

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(
            key, self.shape, indexing.IndexingSupport.BASIC, self._basic
        )

    def _basic(self, key: tuple[Any, ...]) -> Array:
        spans = [
            slice(*part.indices(size)[:2]) if isinstance(part, slice) else slice(part, part + 1)
            for part, size in zip(key, self.shape, strict=True)
        ]
        values = np.asarray(self.read(dict(zip(self.dims, spans, strict=True))))
        return values[tuple(slice(None, None, p.step) if isinstance(p, slice) else 0 for p in key)]


def lazy_variable(
    sizes: Mapping[Any, int],
    read: Callable[[Slices], Array],
    attrs: Mapping[Any, Any],
    *,
    dtype: Any = np.float64,
    chunks: Mapping[Any, int] | None = None,
    inputs: Iterable[str] = (),
) -> Variable:
    """`read` gets a plain slice for each dimension. `inputs` names the variables that it reads."""
    data = indexing.LazilyIndexedArray(_Computed(sizes, dtype, read))
    encoding = {"preferred_chunks": dict(chunks or {}), "inputs": tuple(inputs)}
    return xr.Variable(tuple(sizes), data, dict(attrs), encoding)


def chunks_of(variable: Variable) -> dict[str, int]:
    """What one read costs at the least. Unchunked data lies in slabs along its first dimension."""
    stored = variable.encoding.get("preferred_chunks") or dict.fromkeys(variable.dims[:1], 1)
    return {str(dim): int(stored.get(dim, size)) for dim, size in variable.sizes.items()}


def attribute(holder: Variable | xr.Dataset, name: str) -> str:
    """A text attribute, or "" where there is none."""
    value = holder.attrs.get(name, "")
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip()


def renamed_dims(variable: Variable, names: Mapping[str, str]) -> Variable:
    renamed = variable.copy(deep=False)
    renamed.dims = tuple(names.get(str(dim), dim) for dim in variable.dims)
    chunks = variable.encoding.get("preferred_chunks") or {}
    renamed.encoding["preferred_chunks"] = {names.get(d, d): size for d, size in chunks.items()}
    return renamed
