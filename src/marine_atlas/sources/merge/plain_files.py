"""Reads a file without describing it again: its series are plain variables, or it is kept open."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass

from marine_atlas.arrays import Array
from marine_atlas.recipe.source import SourceSpec
from marine_atlas.sources.files.listing import SourceFile
from marine_atlas.sources.files.netcdf_header import numbers_in, open_stored
from marine_atlas.sources.opening import C_LIBRARIES, blamed_on, named_in_faults
from marine_atlas.sources.quality.fields import Field, Region, Stored
from marine_atlas.sources.sample_path import Layout, open_layout

# By the identity of the file, which is held so that no other can take that.
Kept = dict[int, tuple[SourceFile, Layout]]


@dataclass(frozen=True, kw_only=True)
class _PlainField(Field):
    """Its `variable` is the NetCDF library's own, along `stored_dims`."""

    stored_dims: tuple[str, ...]

    def numbers(self, region: Region) -> Array:
        at, own = dict(zip(self.dims, region, strict=False)), self.stored_dims
        values = numbers_in(self.variable, [at.get(dim, slice(None)) for dim in own])
        # Any dimension that is not among `dims` has one place.
        kept = [dim for dim in own if dim in self.dims]
        values = values.reshape(
            [n for dim, n in zip(own, values.shape, strict=False) if dim in kept]
        )
        values = values.transpose([kept.index(dim) for dim in self.dims if dim in kept])
        return values[tuple(slice(None) if dim in kept else None for dim in self.dims)]


@dataclass(frozen=True)
class PlainLayout:
    """As much of a `Layout` as a reader needs."""

    series: dict[str, Stored]
    fields: dict[str, Field]
    derived: None = None


def open_to_read(
    file: SourceFile, series: dict[str, Stored], spec: SourceSpec, kept: Kept | None
) -> AbstractContextManager[Layout | PlainLayout]:
    """`series` are those that its scan found. A store is described only once for each `kept`."""
    if kept is not None and file.consolidated and not file.companions:
        return _open_kept(file, spec, kept)
    is_plain = all(stored.plain for stored in series.values())
    # Its scaling was noted at the scan. On object storage, a build's last stage finds any change.
    if is_plain and file.location.is_local:
        now, then = file.location.entry(), file.entry
        is_plain = bool(now and then and (now.size, now.version) == (then.size, then.version))
    return _open_plain(file, series) if is_plain else open_layout(file, spec)


@contextmanager
def _open_kept(file: SourceFile, spec: SourceSpec, kept: Kept) -> Iterator[Layout]:
    """A store holds no handle and no lock, and so outlives its block."""
    if id(file) not in kept:
        with open_layout(file, spec) as layout:
            kept[id(file)] = file, layout
    with blamed_on(file), named_in_faults(file):
        yield kept[id(file)][1]


@contextmanager
def _open_plain(file: SourceFile, series: dict[str, Stored]) -> Iterator[PlainLayout]:
    with C_LIBRARIES, blamed_on(file), open_stored(file) as dataset:
        fields: dict[str, Field] = {
            role: _PlainField(
                *(own.name, dataset.variables[own.name], plain.axes, plain.check, (), (own.name,)),
                stored_dims=plain.dims,
            )
            for role, own in series.items()
            if (plain := own.plain)
        }
        yield PlainLayout(series, fields)
