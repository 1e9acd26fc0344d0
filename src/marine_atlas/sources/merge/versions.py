"""A digest that changes whenever what a build reads of a source does, and seldom otherwise."""

import hashlib
import json
import math
import re
import threading
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from marine_atlas.errors import InputError
from marine_atlas.recipe.source import SourceSpec, TideSpec
from marine_atlas.recipe.values import period_bounds
from marine_atlas.sources.files.listing import SourceFile, list_files, one_file
from marine_atlas.sources.files.references import References
from marine_atlas.sources.files.zarr_chunks import Chunks, Steps
from marine_atlas.sources.opening import members, open_file
from marine_atlas.sources.sample_path import Layout
from marine_atlas.sources.variable import Variable
from marine_atlas.storage.location import Entry, concurrently

Period = tuple[str, str] | None
# None stands for something whose storage cannot say whether it has changed.
Lines = Iterable[str | None]

# Up to these sizes, values are read, so that writing the same ones again changes nothing.
_SMALL_BYTES = 4_000_000
_EDGE_BYTES = 16_000_000
_MOST_ASKED = 2000
# What a publisher notes of its updates. Dates reach results only through the times.
_DIARY = re.compile(
    r"(?i)history|uuid|tracking_id|actual_range|.*(time_coverage|updated|modified).*"
)
_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ][\d:.+ -]*(Z|UTC)?)?")
# Stores are looked at side by side, and the first use of units sets up a library.
_UNDERSTANDING = threading.Lock()


def stamped(
    spec: SourceSpec, files: list[SourceFile], folder: Path, period: Period = None
) -> tuple[list[SourceFile], str | None]:
    """The files, with each store fixed to the metadata that was seen, and their digest."""
    others = [one for file in files for one in file.companions]
    if isinstance(spec.depth, str):
        others.append(one_file(spec.depth, spec, folder, "depth file"))
    if isinstance(spec, TideSpec) and spec.measured:
        others += list_files(spec.measured, folder)

    def look(file: SourceFile) -> tuple[SourceFile, str | None]:
        if file.entry or file.snapshot:
            return file, _of_whole(file, spec)
        return _of_series(members(file)[0], spec, period)

    seen = concurrently(look, files) if any(not f.entry for f in files) else [*map(look, files)]
    digests = [own for _, own in seen] + [_of_whole(file, spec) for file in dict.fromkeys(others)]
    return [file for file, _ in seen], _digest(digests)


def _digest(lines: Lines, name: str = "") -> str | None:
    """A sum, so that many chunks need neither sorting nor memory."""
    total = 0
    for line in lines:
        if line is None:
            return None
        text = f"{name}\0{line}".encode(errors="replace")
        total += int.from_bytes(hashlib.sha256(text).digest()[:16])
    return f"{total % 2**128:032x}"


def _line(entry: Entry) -> str | None:
    return entry.version and f"{entry.key}\0{entry.size}\0{entry.version}"


def _of_whole(file: SourceFile, spec: SourceSpec) -> str | None:
    if file.entry or file.snapshot:
        return _digest([_line(file.entry) if file.entry else file.snapshot], str(file.location))
    with open_file(file, spec) as dataset:
        store = _Store(file, dataset)
        return store.digest(dict.fromkeys(store.arrays), [])


def _of_series(file: SourceFile, spec: SourceSpec, period: Period) -> tuple[SourceFile, str | None]:
    with open_file(file, spec) as dataset:
        store = _Store(file, dataset, _EDGE_BYTES if period else 0)
        try:
            with _UNDERSTANDING:
                layout = Layout(dataset, file.location.name, spec)
            if not layout.inputs:
                return file, store.digest(dict.fromkeys(store.arrays), [])
            if period:
                layout.review()
            wanted, steps, facts = _read_of(layout, store, period)
        except InputError:
            # Opening the source will tell all that is wrong with it.
            return file, None
        return replace(file, steps=steps), store.digest(wanted, facts)


def _read_of(
    layout: Layout, store: _Store, period: Period
) -> tuple[dict[str, list[Steps] | None], Steps | None, list[str]]:
    """The arrays that a build reads, each at some steps or whole, and what else it rests on."""
    times, dim, used = layout.times, str(layout.axes[0]), layout.inputs
    is_inside = is_dated = ~np.isnat(times)
    if period and "_constituents" not in layout.dataset.attrs:
        start, stop = period_bounds(period)
        is_inside = is_dated & (times >= start) & (times < stop)
    inside = np.flatnonzero(is_inside)
    steps = Steps(dim, int(inside[0]), int(inside[-1]) + 1) if inside.size else Steps(dim, 0, 0)
    # A map that is stored at every step, as ERA5's depth is, is read at the first.
    first = Steps(dim, int(is_dated.argmax()), int(is_dated.argmax()) + 1)
    maps = [field for role, field in layout.fields.items() if role not in layout.series]
    of_maps = {name for field in maps for name in field.inputs}
    fields = (field for role, field in layout.fields.items() if role in layout.series)
    of_series = {name for field in fields for name in field.inputs}
    of_series |= set(layout.derived.inputs if layout.derived else ())
    wanted: dict[str, list[Steps] | None] = {}
    for name, stored in store.variables.items():
        seen = layout.dataset.variables.get(name, stored)
        if dim not in seen.dims or stored.sizes.get(dim) != times.size:
            if name in used or seen.ndim < 2 or dim not in seen.dims:
                wanted[name] = None
        elif name in used:
            wanted[name] = [first] * (name in of_maps) + [steps] * (name in of_series)
        elif seen.ndim < 2 and name != dim:
            wanted[name] = [first, steps]
    is_stepped = all(wanted.get(name) for name in of_series & store.arrays.keys())
    facts = [
        hashlib.sha256(times[inside].tobytes() + inside.tobytes()).hexdigest(),
        f"{layout.producer.name} {sorted(layout.faults)}",
        *(f"{role} {own.name} {sorted(own.fills)}" for role, own in layout.series.items()),
    ]
    return wanted, steps if period and is_stepped else None, facts


class _Store:
    """A Zarr store as it lies, before any producer has changed its variables."""

    def __init__(self, file: SourceFile, dataset: xr.Dataset, edge_bytes: int = 0) -> None:
        self.location, self._edge_bytes = file.location, edge_bytes
        self.arrays, attrs = dataset.attrs["_stored"]()
        self.variables = {name: dataset.variables[name].copy(deep=False) for name in self.arrays}
        self._attrs = {
            key: own
            for key, own in attrs.items()
            if not _DIARY.fullmatch(key) and not _DATE.fullmatch(str(own))
        }

    def digest(self, wanted: dict[str, list[Steps] | None], facts: list[str]) -> str | None:
        own = concurrently(lambda name: _digest(self._lines(name, wanted[name]), name), wanted, 32)
        return _digest([*own, *facts, _as_text(self._attrs)], str(self.location))

    def _lines(self, name: str, runs: list[Steps] | None) -> Iterator[str | None]:
        array, variable = self.arrays[name], self.variables[name]
        chunks, described = Chunks.of(self.location / name, array), array.metadata.to_dict()
        described["attributes"] = {k: v for k, v in array.attrs.items() if not _DIARY.fullmatch(k)}
        described["shape"] = [n for d, n in variable.sizes.items() if not runs or d != runs[0].dim]
        yield _as_text(described)
        if runs is None:
            is_small = array.nbytes <= _SMALL_BYTES
            yield from [_of_values(variable)] if is_small else _of_objects(chunks)
        for dim, first, after in runs or ():
            axis = variable.dims.index(dim)
            length = chunks.length(axis)
            slab = length * math.prod(described["shape"]) * array.dtype.itemsize
            start, stop = first, after
            # A chunk at either end of the run is written again when steps beside it are.
            if slab <= self._edge_bytes:
                start = min(-(-first // length) * length, after)
                stop = max(after // length * length, start)
            ends = [
                own for own in (slice(first, start), slice(stop, after)) if own.stop > own.start
            ]
            yield from (f"{own} {_of_values(variable.isel({dim: own}))}" for own in ends)
            yield from _of_objects(chunks.holding(axis, start, stop))


def _of_objects(chunks: Chunks) -> Lines:
    """Chunks can be rewritten in place, so the version of each one counts."""
    folder = chunks.folder
    if folder.can_list and not isinstance(folder, References):
        return map(_line, chunks.listed())
    if not folder.can_list and len(chunks) > _MOST_ASKED:
        return [None]
    keys = chunks.keys()
    # In batches, to stop at the first that has no version.
    batches = iter(lambda: list(islice(keys, 10_000 if folder.can_list else 32)), [])
    return map(_line, chain.from_iterable(map(folder.entries, batches)))


def _of_values(variable: Variable) -> str:
    values = variable.values
    content = (
        values.tobytes() if values.dtype.kind in "biufcSUMm" else repr(values.tolist()).encode()
    )
    return hashlib.sha256(content).hexdigest()


def _as_text(described: Any) -> str:
    return json.dumps(described, sort_keys=True, default=str)
