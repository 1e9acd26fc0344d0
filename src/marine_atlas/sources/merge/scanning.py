"""Scans files, and describes those of one layout only once.

While a file is described, the variables whose values are looked at are noted. Another file shares
its description if it has the same layout and those same values. Only its times and its scaling are
then its own. Any file in doubt is described in full.
"""

import operator
from collections import Counter, OrderedDict
from collections.abc import Hashable
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from marine_atlas.arrays import Array
from marine_atlas.grid.cropping import Box
from marine_atlas.recipe.source import SourceSpec
from marine_atlas.sources.describe.time_axis import plain_times
from marine_atlas.sources.files.listing import SourceFile
from marine_atlas.sources.files.netcdf_header import SCALING, Header, may_open, open_header
from marine_atlas.sources.lazy import Slices, lazy_variable
from marine_atlas.sources.merge.scan import Scan, scan_of
from marine_atlas.sources.opening import C_LIBRARIES, members, open_file
from marine_atlas.sources.packing import SAMPLE_VALUES, Packing
from marine_atlas.sources.quality.fields import Plain, Stored
from marine_atlas.sources.quality.fills_and_ranges import direction_fills
from marine_atlas.sources.sample_path import Layout, open_layout
from marine_atlas.sources.variable import Variable

Request = tuple[SourceSpec, Box | None]

_LAYOUTS_KEPT = 32
_MOST_TRIES = 3


@dataclass(frozen=True)
class _Description:
    """`scan` rests on the `contents` of some variables, and on the fills in the `sampled` roles.

    `variables` are the clock and the series, without values. `scaling` is their `SCALING`.
    """

    scan: Scan
    clock: str
    variables: dict[str, Variable]
    scaling: dict[str, list[Any]]
    contents: dict[str, Hashable]
    sampled: list[str]

    def applied_to(self, file: SourceFile, header: Header, spec: SourceSpec) -> Scan | None:
        if _scaling(header.attrs[self.clock]) != self.scaling[self.clock] or any(
            header.content(name) != content for name, content in self.contents.items()
        ):
            return None
        counts = Packing.of(self.variables[self.clock]).unpack(header.values(self.clock))
        times = plain_times(counts, header.attrs[self.clock], spec.time_format, spec.time_zone)
        series = {role: self._rescaled(own, header) for role, own in self.scan.series.items()}
        if times is None or any(_has_other_fills(series[role], header) for role in self.sampled):
            return None
        return _copied(self.scan, file=file, times=times, series=series)

    def _rescaled(self, stored: Stored, header: Header) -> Stored:
        attrs = header.attrs[stored.name]
        if _scaling(attrs) == self.scaling[stored.name]:
            return stored
        variable = self.variables[stored.name].copy()
        variable.attrs |= {key: attrs[key] for key in SCALING if key in attrs}
        assert stored.plain
        check = replace(stored.plain.check, packing=Packing.of(variable))
        return replace(stored, plain=replace(stored.plain, check=check))


@dataclass
class _Known:
    request: Request
    description: _Description | None = None
    failures: int = 0


_known: OrderedDict[Hashable, _Known] = OrderedDict()


def scan_file(request: Request, file: SourceFile) -> list[Scan]:
    if may_open(file):
        # Whatever is wrong with a file, describing it in full says so in the proper words.
        with C_LIBRARIES, suppress(Exception):
            if scan := _like_another(request, file):
                return [scan]
    return [_in_full(member, *request) for member in members(file)]


def _in_full(file: SourceFile, spec: SourceSpec, box: Box | None) -> Scan:
    with open_layout(file, spec) as layout:
        return scan_of(file, layout, box)


def _like_another(request: Request, file: SourceFile) -> Scan | None:
    """The first file of a layout is not described for others, since it may be the only one."""
    with open_header(file) as header:
        known = _known.get(header.layout)
        if known is None or any(map(operator.is_not, known.request, request, strict=True)):
            _known[header.layout] = _Known(request)
            if len(_known) > _LAYOUTS_KEPT:
                _known.popitem(last=False)
            return None
        if known.description and (scan := known.description.applied_to(file, header, request[0])):
            return scan
    if known.failures >= _MOST_TRIES:
        return None
    known.failures += 1
    if not (description := _described(file, *request)):
        return None
    known.description, known.failures = description, 0
    return _copied(description.scan)


def _described(file: SourceFile, spec: SourceSpec, box: Box | None) -> _Description | None:
    """None unless its times and series are the file's own variables, as they stand."""
    reads = Counter[str]()
    with open_file(file, spec) as dataset:
        watched = _watched(dataset, reads)
        layout = Layout(watched, file.location.name, spec)
        scan = scan_of(file, layout, box)
    if not scan.series or not scan.times.size or not _is_plain(layout, scan):
        return None
    clock, fields = layout.clock.name, {role: layout.fields[role] for role in scan.series}
    names = [clock, *(field.name for field in fields.values())]
    variables = {name: layout.dataset.variables[name] for name in names}
    for name, own in variables.items():
        keys = (*SCALING, "units", "calendar") if name == clock else SCALING
        if not _is_unchanged(own, watched.variables.get(name), keys):
            return None
    for role, field in fields.items():
        assert field.check
        plain = Plain(tuple(map(str, variables[field.name].dims)), field.dims, field.check)
        scan.series[role] = replace(scan.series[role], plain=plain)
    sampled = [role for role in fields if layout.seeks_fills(fields[role])]
    # These are read again for each file, unless only a corner of one was looked at.
    whole = (fields[role] for role in sampled if fields[role].variable.size <= SAMPLE_VALUES)
    reads.subtract([clock, *(field.name for field in whole)])
    with open_header(file) as header:
        contents = {name: header.content(name) for name in +reads}
        scaling = {name: _scaling(header.attrs[name]) for name in names}
    empty = {
        name: xr.Variable((), np.zeros((), own.dtype), own.attrs, own.encoding)
        for name, own in variables.items()
    }
    return _Description(scan, clock, empty, scaling, contents, sampled)


def _is_plain(layout: Layout, scan: Scan) -> bool:
    """What a producer learns from a file's name or dates it keeps as, for example, _partition."""
    learnt = {key for key in map(str, layout.dataset.attrs) if key.startswith("_")}
    if layout.derived or layout.producer.shares_clock or learnt - {"_notes", "_NCProperties"}:
        return False
    fields = (layout.fields[role] for role in scan.series)
    is_bare = all(own.check and not own.flags and not own.collapse for own in fields)
    return is_bare and not np.isnat(scan.times).any()


def _is_unchanged(own: Variable, stored: Variable | None, keys: tuple[str, ...]) -> bool:
    if stored is None or own._data is not stored._data:
        return False
    return all(repr(own.attrs.get(key)) == repr(stored.attrs.get(key)) for key in keys)


def _has_other_fills(stored: Stored, header: Header) -> bool:
    assert stored.plain
    check = stored.plain.check
    degrees = check.packing.unpack(header.values(stored.name)).astype(np.float64)
    return set(direction_fills(degrees)) - set(check.fill_values) != set(stored.fills)


def _watched(dataset: xr.Dataset, reads: Counter[str]) -> xr.Dataset:
    """The same dataset, which counts each look at a variable's values."""

    def read(name: str, at: Slices) -> Array:
        reads[name] += 1
        return dataset.variables[name].isel(at).values

    found = {}
    for name, own in dataset.variables.items():
        found[name] = lazy_variable(own.sizes, partial(read, str(name)), own.attrs, dtype=own.dtype)
        found[name].encoding = dict(own.encoding)
    coordinates = xr.Coordinates({name: found.pop(name) for name in dataset.coords}, indexes={})
    return xr.Dataset(found, coordinates, dataset.attrs)


def _scaling(attrs: dict[Any, Any]) -> list[Any]:
    return [repr(attrs.get(key)) for key in SCALING]


def _copied(scan: Scan, **own: Any) -> Scan:
    """Merging changes a scan's lists and dicts."""
    changeable = (key for key, value in vars(scan).items() if isinstance(value, list | dict))
    return replace(scan, **{key: copy(getattr(scan, key)) for key in changeable} | own)
