"""Reads a window of a source: each chunk once, in bounded pieces, merged across files."""

import dataclasses
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from marine_atlas.arrays import Array, Floats, Integers, Room
from marine_atlas.errors import PassingError
from marine_atlas.recipe.source import SourceSpec
from marine_atlas.samples import COMPANIONS, Block, Quality
from marine_atlas.sources.files.listing import SourceFile
from marine_atlas.sources.merge.finishing import Maps, finish
from marine_atlas.sources.merge.plain_files import Kept, PlainLayout, open_to_read
from marine_atlas.sources.quality.fields import Region, Stored
from marine_atlas.sources.quality.fills_and_ranges import in_range, table_of
from marine_atlas.sources.roles import ROLES, Role
from marine_atlas.sources.sample_path import Layout
from marine_atlas.transposing import into_series
from marine_atlas.windows import Span, Window

# Stored values in one read, unless a single chunk holds more.
BATCH_VALUES = 2_000_000
_MOST_KEPT_OPEN = 4


@dataclass(frozen=True)
class Part:
    """A file's share of the source.

    Its `steps` lie at `positions` on the source's time axis. `rows` and `columns` give the file's
    index for each of the source's, the columns starting at `first_column`. `datum` is the height of
    the zero of its levels above the source's.
    """

    file: SourceFile
    series: dict[str, Stored]
    steps: Integers
    positions: Integers
    rows: Integers
    columns: Integers
    first_column: int
    datum: float = 0.0


class _Batch(NamedTuple):
    """Along one axis: what to read, which of it to keep, and where that goes."""

    stored: slice
    kept: Integers
    targets: Integers


@dataclass
class _Gathered(Block):
    """With the samples `placed` so far, and the roles that may be `marked` by quality control.

    Roles in `codings` are held as 16-bit numbers. Each has "" until the first are placed.
    """

    placed: Counter[str] = dataclasses.field(default_factory=Counter)
    marked: set[str] = dataclasses.field(default_factory=set)
    codings: dict[str, str] = dataclasses.field(default_factory=dict)

    def takes_numbers(self, role: str, coding: str) -> bool:
        """Where it has so far, and these are of another coding or none, it turns to values."""
        if (held := self.codings.pop(role, None)) is None:
            return False
        if coding and held in ("", coding):
            self.codings[role] = coding
            return True
        numbers = self.values[role]
        self.values[role] = values = np.empty_like(numbers, np.float32)
        for step in range(numbers.shape[2] if held else 0):
            values[..., step] = table_of(held)[numbers[..., step]]
        return False


@dataclass(frozen=True)
class Reader:
    """Small enough to send to every worker. `masks` are read too, but are not handed on."""

    spec: SourceSpec
    roles: tuple[str, ...]
    masks: tuple[str, ...]
    parts: tuple[Part, ...]
    maps: Maps
    steps: int
    g: float

    @property
    def sample_bytes(self) -> int:
        """What one cell at one step takes while it is read."""
        return 4 * len((*self.roles, *self.masks)) + 1

    @cached_property
    def repeated_times(self) -> int:
        """How many times are held more than once."""
        roles = (*self.roles, *(role for role in self.masks if role in COMPANIONS))
        return self._repeats(roles, [part.first_column for part in self.parts])

    @property
    def merged_times(self) -> int:
        """Of those, the ones that are not merely of other stations."""
        return self._repeats(
            tuple(role for role in self.roles if role not in COMPANIONS),
            [(p.first_column, p.file.roster and p.file.roster.cells) for p in self.parts],
        )

    def _repeats(self, roles: tuple[str, ...], places: list[object]) -> int:
        repeated = np.zeros(self.steps, bool)
        for role, place in product(roles, set(places)):
            own = (part for part, at in zip(self.parts, places, strict=True) if at == place)
            held = [part.positions for part in own if role in part.series]
            repeated |= np.bincount(np.concatenate([[], *held]).astype(int), None, self.steps) > 1
        return int(repeated.sum())

    def is_land(self, window: Window) -> bool:
        """Whether the source's own mask shows, without a read, that there is no sea here."""
        return self.maps.sea is not None and not self.maps.sea[window.slices].any()

    def read(self, window: Window, span: Span, room: Room | None = None) -> Block:
        room, shape = room or Room(), (*window.shape, span.size)
        values = {role: room.empty(role, shape, "f4") for role in (*self.roles, *self.masks)}
        block = _Gathered(values, np.zeros(shape, np.uint8))
        self._gather(window, span, block, self._covered(window, span), room)
        return finish(block, self.maps, window, block.marked)

    def read_unfinished(
        self, window: Window, span: Span, room: Room
    ) -> tuple[Block, dict[str, str]]:
        """As `read` before `finish`, and with each step's values together in memory.

        A role that is all of 16-bit numbers of one coding stays so. Their codings come with them.
        """
        shape, covered = (span.size, *window.shape), self._covered(window, span)
        values = {
            role: room.empty(role, shape, "u2") if role in covered else np.empty(shape, "f4")
            for role in (*self.roles, *self.masks)
        }
        block = _Gathered(
            {role: own.transpose(1, 2, 0) for role, own in values.items()},
            np.zeros(shape, np.uint8).transpose(1, 2, 0),
            codings=dict.fromkeys(covered, ""),
        )
        self._gather(window, span, block, covered, room)
        return block, block.codings

    def _gather(
        self, window: Window, span: Span, block: _Gathered, covered: set[str], room: Room
    ) -> None:
        kept = room.opened if len(self.parts) <= _MOST_KEPT_OPEN else None
        for role in block.values.keys() - covered:
            block.values[role].fill(np.nan)
        for part in () if self.is_land(window) else self.parts:
            self._read_part(part, window, span, block, kept)
        assert all(block.placed[role] >= block.quality.size for role in covered)

    def _covered(self, window: Window, span: Span) -> set[str]:
        """The roles whose every sample will be written once, and so need no blanks first."""
        held = Counter[str]()
        for part in () if self.repeated_times or self.is_land(window) else self.parts:
            own = Span(part.first_column, part.first_column + part.columns.size)
            steps = np.count_nonzero((part.positions >= span.start) & (part.positions < span.stop))
            held.update(dict.fromkeys(part.series, steps * window.columns.overlap(own).size))
        whole = span.size * window.columns.size
        return {role for role in (*self.roles, *self.masks) if held[role] == whole}

    def _read_part(
        self, part: Part, window: Window, span: Span, block: _Gathered, kept: Kept | None
    ) -> None:
        during = (part.positions >= span.start) & (part.positions < span.stop)
        own = Span(part.first_column, part.first_column + part.columns.size)
        columns = window.columns.overlap(own)
        if not during.any() or not columns.size:
            return
        axes = (
            (part.steps[during], part.positions[during] - span.start),
            (part.rows[window.rows.slice], np.arange(window.rows.size)),
            (part.columns[columns.within(own).slice], np.arange(*columns.within(window.columns))),
        )
        roles = ROLES[self.spec.kind]
        batches_for = cache(partial(_batches, axes))
        with open_to_read(part.file, part.series, self.spec, kept) as layout:
            if not layout.series.keys() >= part.series.keys():
                raise PassingError(f"{part.file} changed while it was read. Run again.")
            for role in part.series.keys() & block.values.keys() & layout.fields.keys():
                field = layout.fields[role].without(part.series[role].fills)
                for batches in batches_for(part.series[role].chunks, part.series[role].weight):
                    if part.datum and role == "level":
                        values, coding = field.read(_region(batches)) + np.float32(part.datum), ""
                    else:
                        values, coding = field.read_coded(_region(batches), role in block.codings)
                    self._place(values[_kept(batches)], batches, roles[role], block, coding)
            if (derived := layout.derived) and block.values.keys() & set(derived.roles):
                stored = derived.stored()
                for batches in batches_for(stored.chunks, stored.weight):
                    depth = self._depth(layout, window, batches) + part.datum
                    found = derived.read(_region(batches), depth, self.g)
                    for role in found.keys() & block.values.keys():
                        values = in_range(found[role][_kept(batches)], roles[role])
                        self._place(values, batches, roles[role], block)

    def _depth(
        self, layout: Layout | PlainLayout, window: Window, batches: tuple[_Batch, ...]
    ) -> Floats:
        """Over the batch's region of the file."""
        if self.spec.depth is None and self.spec.kind == "wave" and "depth" in layout.series:
            return layout.fields["depth"].read(_region(batches))
        _, rows, columns = batches
        depth = np.full([1, *(b.stored.stop - b.stored.start for b in (rows, columns))], np.nan)
        if self.maps.depth is not None:
            own = self.maps.depth[window.slices][np.ix_(rows.targets, columns.targets)]
            depth[0][np.ix_(rows.kept, columns.kept)] = own
        return depth

    def _place(
        self,
        values: Array,
        batches: tuple[_Batch, ...],
        role: Role,
        block: _Gathered,
        coding: str = "",
    ) -> None:
        steps, rows, columns = batches
        table = None if block.takes_numbers(role.name, coding) or not coding else table_of(coding)
        target = block.values[role.name]
        block.placed[role.name] += values.size
        if all(_rises_by_one(batch.targets) for batch in batches) and not self.repeated_times:
            corner = int(rows.targets[0]), int(columns.targets[0]), int(steps.targets[0])
            if into_series(values, table, target, corner):
                block.marked.add(role.name)
            return
        block.marked.add(role.name)
        values = (values if table is None else table[values]).transpose(1, 2, 0)
        if not self.repeated_times:
            target[_index(rows.targets, columns.targets, steps.targets)] = values
            return
        # A file may repeat a time within itself: take its first mentions, then its second.
        mention = np.arange(steps.targets.size) - np.searchsorted(steps.targets, steps.targets)
        for turn in range(mention.max() + 1):
            at = _index(rows.targets, columns.targets, steps.targets[mention == turn])
            old, new = target[at], values[..., mention == turn]
            if role.name not in COMPANIONS:
                block.quality[at] |= conflicts(old, new, role) * np.uint8(Quality.CONFLICT)
            target[at] = np.where(np.isfinite(new) | np.isnan(old), new, old)


def _batches(
    axes: tuple[tuple[Integers, Integers], ...], chunks: tuple[int, int, int], weight: int
) -> list[tuple[_Batch, ...]]:
    """Whole chunks along each axis, grown along the columns first, as most files are laid out."""
    spans = [int(stored.max() - stored.min()) + 1 for stored, _ in axes]
    sizes = [min(chunk, span) for chunk, span in zip(chunks, spans, strict=True)]
    for axis in (2, 1, 0):
        room = BATCH_VALUES // (weight * math.prod(sizes))
        sizes[axis] = min(spans[axis], sizes[axis] * max(room, 1))
    each = zip(axes, chunks, sizes, strict=True)
    return [*product(*(_along(*axis, chunk, size) for axis, chunk, size in each))]


def _along(stored: Integers, targets: Integers, chunk: int, size: int) -> Iterator[_Batch]:
    # Thousands of small files are each read whole, and many have their rows the other way up.
    start = int(min(stored[0], stored[-1]))
    if stored.size == size and _rises_by_one(targets) and _runs_by_one(stored):
        yield _Batch(slice(start, start + size), stored - start, targets)
        return
    order = np.argsort(stored, kind="stable")
    stored, targets = stored[order], targets[order]
    ids = stored // chunk
    # A batch never spans a chunk that holds nothing wanted.
    for run in np.split(np.arange(ids.size), np.flatnonzero(np.diff(ids) > 1) + 1):
        group = (ids[run] - ids[run[0]]) // -(-size // chunk)
        for members in np.split(run, np.flatnonzero(np.diff(group)) + 1):
            start, stop = int(stored[members[0]]), int(stored[members[-1]]) + 1
            members = members[np.argsort(targets[members], kind="stable")]
            yield _Batch(slice(start, stop), stored[members] - start, targets[members])


def _rises_by_one(index: Integers) -> bool:
    return not np.count_nonzero(index[1:] - index[:-1] - 1)


def _runs_by_one(index: Integers) -> bool:
    return _rises_by_one(index if index[0] <= index[-1] else index[::-1])


def _region(batches: tuple[_Batch, ...]) -> Region:
    steps, rows, columns = (batch.stored for batch in batches)
    return steps, rows, columns


def _kept(batches: tuple[_Batch, ...]) -> tuple[Any, ...]:
    return _index(*(batch.kept for batch in batches))


def _index(*indices: Integers) -> tuple[Any, ...]:
    """Slices where they will do, since NumPy copies through them far faster."""
    parts = [_as_slice(index) for index in indices]
    return tuple(parts) if sum(not isinstance(p, slice) for p in parts) < 2 else np.ix_(*indices)


def _as_slice(index: Integers) -> slice | Integers:
    step = int(index[1] - index[0]) if index.size > 1 else 1
    if not step or np.count_nonzero(index[1:] - index[:-1] - step):
        return index
    stop = int(index[-1]) + step
    return slice(int(index[0]), stop if stop >= 0 else None, step)


def conflicts(old: Floats, new: Floats, role: Role) -> Array:
    with np.errstate(invalid="ignore"):
        difference = np.abs(old - new)
        if role.is_direction:
            difference = np.minimum(difference, 360 - difference)
    conflicts: Array = np.isfinite(difference) & (difference > role.agreement)
    return conflicts
