"""Turns maps into series through scratch space, reading each source chunk once.

A cutout is one band of cells over one span of steps. Its object in scratch space holds the offsets
of its pieces, then one piece for each tile that it meets. A piece is a short stretch of its series.
"""

import hashlib
import threading
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby, pairwise

import numpy as np

from marine_atlas.arrays import Array, Integers, Room
from marine_atlas.engine.bundles import Bundle, bundled
from marine_atlas.engine.differences import packed, unpacked
from marine_atlas.engine.inputs import Finisher, Reader, Samples
from marine_atlas.engine.plan import Plan, Rectangles, Staging, spans
from marine_atlas.engine.scratch import discard_damaged, read_scratch
from marine_atlas.storage.ahead import Fetched, Wanted, at_hand, fetched
from marine_atlas.storage.integrity import is_remote
from marine_atlas.storage.location import Location, concurrently
from marine_atlas.transposing import into_series, turned
from marine_atlas.windows import Span, Window

Cutout = tuple[Window, Span]
# For each band that a tile meets: the start and stop of the tile's piece in each of its cutouts.
Pieces = dict[Window, Integers]

_OFFSET = np.dtype("<i8")
# In a piece, this comes between an array's name and its coding.
_CODED = "\n"


class _Rooms(threading.local):
    """One for each thread, which does not travel."""

    def __init__(self) -> None:
        self.own = Room()

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _Rooms, ()


@dataclass(frozen=True)
class TileReader:
    """Gives a task the whole series of a tile, from the source or from scratch space.

    A thread's next read overwrites them. That memory is held for as long as this is.
    """

    source: Reader | None
    finisher: Finisher
    plan: Plan
    scratch: Location
    rooms: _Rooms = field(default_factory=_Rooms, init=False, compare=False)

    @cached_property
    def folder(self) -> Location:
        """Cutouts are divided for particular tiles, so each plan has a folder of its own."""
        digest = hashlib.sha256(repr((self.plan.tiles, self.plan.staging)).encode()).hexdigest()
        return self.scratch / f"staged-{digest[:12]}"

    def fetch(self, tile: Window, pieces: Pieces | None) -> Fetched:
        """As much of a tile, still compressed, as has room beside the series of another."""
        room = self.plan.budget - self.plan.tile_bytes
        if pieces is not None:
            return fetched((one for one, _ in self._located(pieces) if one.size), room)
        assert self.source is not None
        return fetched(self.source.objects(tile, Span(0, self.plan.steps)), room)

    def strips(self, tile: Window, pieces: Pieces | None) -> list[Window]:
        """Those that may hold something."""
        every = (self.plan.strips or self.plan.tiles).windows(tile)
        return [strip for strip in every if not self._is_blank(strip, pieces)]

    def read(self, tile: Window, pieces: Pieces | None, held: Fetched) -> Samples:
        """Of a tile or a strip of one. What it needs of `held`, from `fetch`, is used up."""
        if pieces is None:
            assert self.source is not None
            with at_hand(held):
                return self.source.read(tile, Span(0, self.plan.steps), self.rooms.own)
        # Memory that is left at zero is never touched, and so costs nothing.
        shape, blanks, infinite = (*tile.shape, self.plan.steps), self.finisher.blanks, set()
        room = self.rooms.own
        series = {
            name: room.empty(name, shape, blank.dtype) if blank else np.zeros(shape, blank.dtype)
            for name, blank in blanks.items()
        }

        def place(piece: tuple[Wanted, Cutout]) -> None:
            ((location, size, start), (band, span)), bundle = piece, Bundle({})
            if start is not None and size:
                content = held.pop(location, None)
                bundle = Bundle.of(location, content or read_scratch(location, start, start + size))
            at = tile.overlap(band).within(tile)
            codings = dict(key.split(_CODED) for key in bundle.blobs)
            for name, blank in blanks.items():
                if (coding := codings.get(name)) is None:
                    if blank:
                        series[name][(*at.slices, span.slice)] = blank
                    continue
                table = self.finisher.table(coding) if coding else None
                dtype = np.dtype(np.uint16) if coding else blank.dtype
                own = unpacked(bundle.array(name + _CODED + coding), (*at.shape, span.size), dtype)
                corner = at.rows.start, at.columns.start, span.start
                if into_series(own.transpose(2, 0, 1), table, series[name], corner):
                    infinite.add(name)

        located = list(self._located(pieces))
        # From a disk, threads would only take turns.
        concurrently(place, located, 8 if is_remote(self.scratch) else 1)
        return self.finisher(tile, series, infinite)

    def _located(self, pieces: Pieces) -> Iterator[tuple[Wanted, Cutout]]:
        assert self.plan.staging is not None
        steps = spans(self.plan.staging.steps)
        for band, ranges in pieces.items():
            for span, (start, stop) in zip(steps, ranges.tolist(), strict=True):
                yield Wanted(self.folder / name_of((band, span)), stop - start, start), (band, span)

    def _is_blank(self, tile: Window, pieces: Pieces | None) -> bool:
        if pieces is None:
            return self.source is not None and self.source.is_blank(tile)
        return not any(np.ptp(ranges, axis=1).any() for ranges in pieces.values())


def name_of(cutout: Cutout) -> str:
    return f"{cutout[0].label}_{cutout[1].start}-{cutout[1].stop}"


class PieceIndex:
    """Where each tile's pieces lie: eight bytes a piece, which is all that the client holds."""

    def __init__(self, tiles: Rectangles, staging: Staging) -> None:
        self._tiles, self._staging = tiles, staging
        self._span_numbers = {span: number for number, span in enumerate(spans(staging.steps))}
        self._bands: dict[Window, tuple[dict[Window, int], Integers]] = {}

    def add(self, cutout: Cutout, offsets: Integers) -> None:
        band, span = cutout
        if band not in self._bands:
            numbers = {tile: number for number, tile in enumerate(self._tiles.windows(band))}
            self._bands[band] = numbers, np.zeros((len(self._span_numbers), offsets.size), _OFFSET)
        self._bands[band][1][self._span_numbers[span]] = offsets

    def pieces(self, tile: Window) -> Pieces:
        found = {band: self._bands[band] for band in self._staging.bands.windows(tile)}
        return {
            band: offsets[:, numbers[tile] : numbers[tile] + 2].copy()
            for band, (numbers, offsets) in found.items()
        }


def stage_cutout(reader: TileReader, cutout: Cutout) -> Integers:
    (band, span), source = cutout, reader.source
    assert source is not None
    # The half of the budget that the pieces will take is free until then.
    with at_hand(fetched(source.objects(band, span), reader.plan.budget // 2)):
        samples, codings = source.read_to_stage(band, span, reader.rooms.own)
    tiles = reader.plan.tiles.windows(band)
    parts = [tile.overlap(band).within(band) for tile in tiles if not source.is_blank(tile)]
    arrays: dict[Window, dict[str, Array]] = {part: {} for part in parts}
    for name in sorted(samples):
        blank, coding = reader.finisher.blanks[name], codings.get(name, "")
        for part, own in _series_of(samples.pop(name), parts):
            first = reader.finisher.table(coding)[own.flat[0]] if coding else own.flat[0]
            if not (_is_all(np.array([first]), blank) and _is_all(own, own.flat[0])):
                arrays[part][name + _CODED + coding] = packed(own)
    # Blank arrays are left out, and a piece with no others is nothing at all.
    each = (arrays.pop(tile.overlap(band).within(band), None) for tile in tiles)
    pieces = [bundled(own) if own else b"" for own in each]
    sizes = [_OFFSET.itemsize * (len(pieces) + 1), *map(len, pieces)]
    offsets = np.cumsum(sizes, dtype=_OFFSET)
    content = b"".join([offsets.tobytes(), *pieces])
    del pieces
    # Offsets are remembered, so a rival's cutout is never replaced.
    stored = (reader.folder / name_of(cutout)).create(content, durable=False)
    return np.frombuffer(stored, _OFFSET, offsets.size).copy()


def _series_of(samples: Array, parts: list[Window]) -> Iterator[tuple[Window, Array]]:
    """A row of tiles is turned at once, since memory is read fastest in long runs."""
    _, columns, steps = samples.shape
    maps = samples.transpose(2, 0, 1).reshape(steps, -1)
    for rows, row in groupby(parts, lambda part: part.rows):
        series = turned(maps, rows.start * columns, rows.size * columns).reshape(-1, columns, steps)
        yield from ((part, series[:, part.columns.slice]) for part in row)


def _is_all(values: Array, value: np.generic) -> bool:
    return bool((np.isnan(values) if value != value else values == value).all())


def read_offsets(reader: TileReader, cutout: Cutout) -> Integers:
    location, count = reader.folder / name_of(cutout), len(reader.plan.tiles.windows(cutout[0])) + 1
    head, entry = read_scratch(location, 0, _OFFSET.itemsize * count), location.entry()
    offsets = np.frombuffer(head.ljust(_OFFSET.itemsize * count, b"\0"), _OFFSET)
    is_rising = all(before <= after for before, after in pairwise(offsets.tolist()))
    if not (entry and is_rising and (offsets[0], offsets[-1]) == (len(head), entry.size)):
        discard_damaged(location)
    return offsets
