"""A NetCDF file through its own library, which opens one many times faster than xarray."""

import hashlib
import io
import re
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from itertools import repeat
from typing import Any

import numpy as np

from marine_atlas.arrays import Array
from marine_atlas.sources.files.classic_length import check_whole
from marine_atlas.sources.files.listing import SourceFile

SCALING = ("scale_factor", "add_offset")

_ENDINGS = (".nc", ".nc4", ".cdf")
# A larger one is better read in parts.
_MOST_BYTES_FETCHED = 2_000_000
# Attributes that say when and as what a file was written. No reader takes a number from them.
_OF_THE_DAY = re.compile(
    r"(?i)history|title|(^|_)(date|creat|modif|issued)|time_(cover|stamp|min|max)|julian"
    r"|^(start|stop|end|first|last)_|(^|_)(uu)?id$|(file|product)_?name"
)
_OF_ITS_VALUES = re.compile(f"(history|actual_range|time_min|time_max|{'|'.join(SCALING)})$")
_DATES = re.compile(
    r"(?i)[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|\d{2,}|(?<![a-z])(?<![a-z]-)\d|\s"
    r"|\b(mon|tue|wed|thu|fri|sat|sun|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\b"
)


def may_open(file: SourceFile) -> bool:
    if not file.entry or file.member or file.companions:
        return False
    is_near = file.location.is_local or 0 < file.entry.size <= _MOST_BYTES_FETCHED
    return is_near and file.location.name.lower().endswith(_ENDINGS)


def open_stored(file: SourceFile) -> Any:
    """A `netCDF4.Dataset` that gives numbers as they are stored."""
    return _opened(file, None if file.location.is_local else file.location.read())


@contextmanager
def open_header(file: SourceFile) -> Iterator[Header]:
    content = None if file.location.is_local else file.location.read()
    with _opened(file, content) as dataset:
        if dataset.data_model.startswith("NETCDF3"):
            with io.BytesIO(content) if content else open(file.location.url, "rb") as stream:
                check_whole(stream, str(file))
        yield Header(dataset, file)


def _opened(file: SourceFile, content: bytes | None) -> Any:
    import netCDF4

    # Given a URL as its name, the library would fetch that itself.
    name = file.location.url if content is None else "held"
    # Weak references leave no cycles for the garbage collector.
    dataset = netCDF4.Dataset(name, memory=content, keepweakref=True)
    dataset.set_auto_maskandscale(False)
    dataset.set_auto_chartostring(False)
    return dataset


def numbers_in(variable: Any, at: Sequence[slice] = ()) -> Array:
    """In plain slices, or else whole. For a small read, the library's indexing is half the cost."""
    shape = variable.shape
    if not shape or not isinstance(variable.datatype, np.dtype):
        values = np.atleast_1d(variable[tuple(at) or ...])
    else:
        spans = [
            range(size)[own] for size, own in zip(shape, at or repeat(slice(None)), strict=False)
        ]
        values = variable._get([own.start for own in spans], [*map(len, spans)], [1] * len(shape))
    return np.asarray(values, values.dtype.newbyteorder("="))


class Header:
    """Files of one `layout` differ at most in their values, dates, time origins and scaling.

    `attrs` are each variable's.
    """

    def __init__(self, dataset: Any, file: SourceFile) -> None:
        self._dataset = dataset
        self.attrs: dict[str, dict[str, Any]] = {
            name: variable.__dict__ for name, variable in dataset.variables.items()
        }
        sizes = tuple((name, len(dim)) for name, dim in dataset.dimensions.items())
        variables = tuple(
            (
                *(name, own.dimensions, own.dtype, str(own.chunking())),
                _lasting(self.attrs[name], _OF_ITS_VALUES.match),
            )
            for name, own in dataset.variables.items()
        )
        said = _DATES.sub("", file.location.name), _lasting(dataset.__dict__, _OF_THE_DAY.search)
        self.layout: Hashable = dataset.data_model, sizes, variables, said

    def values(self, name: str) -> Array:
        return numbers_in(self._dataset.variables[name])

    def content(self, name: str) -> Hashable:
        """All that a variable says."""
        values = self.values(name)
        exact = repr(values.tolist()).encode() if values.dtype == object else values.tobytes()
        return hashlib.sha256(exact).digest(), tuple(map(_exact, self.attrs[name].values()))


def _lasting(attrs: dict[str, Any], may_change: Callable[[str], object]) -> Hashable:
    return tuple(_lasting_part(key, _exact(value), may_change) for key, value in attrs.items())


@lru_cache(maxsize=1024)
def _lasting_part(key: str, value: Hashable, may_change: Callable[[str], object]) -> Hashable:
    return key, _words(value) if may_change(key) or _is_origin(key, value) else value


def _is_origin(key: str, value: Any) -> bool:
    return key == "units" and " since " in str(value)


def _words(value: Any) -> str:
    """Without its dates and numbers. The words stay, since a producer may be known by them."""
    return _DATES.sub("", value) if isinstance(value, str) else ""


def _exact(value: Any) -> Hashable:
    if isinstance(value, np.ndarray | np.generic):
        return value.dtype.str, value.tobytes()
    return value if isinstance(value, str) else repr(value)
