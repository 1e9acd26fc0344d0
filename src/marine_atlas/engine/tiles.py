"""Runs a function on the whole series of each tile, one task a tile."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any

import numpy as np

from marine_atlas.arrays import Array, Booleans, Integers
from marine_atlas.engine.bundles import Bundle, Lot, Thinned, bundled, entries_of, joined
from marine_atlas.engine.inputs import Function, Reader, Samples
from marine_atlas.engine.plan import Plan, Rectangles, spans
from marine_atlas.engine.scratch import names_in
from marine_atlas.engine.staging import (
    PieceIndex,
    Pieces,
    TileReader,
    name_of,
    read_offsets,
    stage_cutout,
)
from marine_atlas.engine.workers import InProcess, Tasks
from marine_atlas.storage.ahead import Fetched
from marine_atlas.storage.integrity import is_remote, width
from marine_atlas.storage.location import Location, concurrently
from marine_atlas.windows import Window

CELLS = " cells"

Tile = tuple[Window, Pieces | None]


class TiledRun:
    """Each step first looks at what scratch space already holds, and does only the rest."""

    def __init__(self, reader: Reader, plan: Plan, scratch: Location, tasks: Tasks) -> None:
        self.plan, self.scratch, self.tasks = plan, scratch, tasks
        self.results = TileResults(plan.tiles, scratch / "tiles")
        # Once a source is staged, the tasks have no more need of it.
        self._source = reader
        # Each step takes a copy, so that the memory which it reads into is let go as it ends.
        self._reader = TileReader(None if plan.staging else reader, reader.finisher, plan, scratch)
        self._index = plan.staging and PieceIndex(plan.tiles, plan.staging)

    def stage(self) -> None:
        """Nothing is done where the source is read directly."""
        staging, reader, tiles = self.plan.staging, self._reader, self._unfinished()
        if not (staging and self._index and tiles):
            return
        bands = dict.fromkeys(band for tile in tiles for band in staging.bands.windows(tile))
        cutouts = [(band, span) for band in bands for span in spans(staging.steps)]
        present = names_in(reader.folder)
        done = [cutout for cutout in cutouts if name_of(cutout) in present]
        left = [cutout for cutout in cutouts if name_of(cutout) not in present]
        for cutout, offsets in self.tasks.workers.run(read_offsets, reader, done):
            self._index.add(cutout, offsets)
        reader, tasks = replace(reader, source=self._source), self.tasks
        if self._source.stays_here:
            tasks = replace(tasks, workers=InProcess(self.plan.budget))
        for cutout, offsets in tasks.run_short("stage", stage_cutout, reader, left, len(done)):
            self._index.add(cutout, offsets)

    def analyse(self, function: Function) -> None:
        """Fill `results`. Tiles known to be blank are not read."""
        left, shared = self._unfinished(), (replace(self._reader), function, self.results.folder)
        runs = self.tasks.in_runs(self._with_pieces(left), tapers=True)
        done = len(self.plan.tiles) - len(left)
        for _ in self.tasks.run("analyse", analyse_tiles, shared, runs, done, len):
            pass

    def map[Result](
        self, stage: str, function: Callable[[Window, Samples], Result]
    ) -> list[Result]:
        """For a function that stores its own output, and returns a small receipt for each tile."""
        tiles = self._with_pieces(self.plan.tiles.windows())
        shared = replace(self._reader), function
        return [receipt for _, receipt in self.tasks.run(stage, apply_to_tile, shared, tiles)]

    def _unfinished(self) -> list[Window]:
        present = names_in(self.results.folder)
        return [tile for tile in self.plan.tiles.windows() if tile.label not in present]

    def _with_pieces(self, tiles: list[Window]) -> list[Tile]:
        return [(tile, self._index.pieces(tile) if self._index else None) for tile in tiles]


def apply_to_tile(shared: tuple[TileReader, Callable[[Window, Samples], Any]], item: Tile) -> Any:
    reader, function = shared
    return function(item[0], reader.read(*item, reader.fetch(*item)))


def analyse_tiles(shared: tuple[TileReader, Function, Location], tiles: list[Tile]) -> None:
    """While one is computed, the next is fetched and the results of the last are stored."""
    reader, function, folder = shared
    with ThreadPoolExecutor(2) as meanwhile:
        ahead: Future[Fetched] | None = None
        storing: Future[bytes] | None = None
        for (tile, pieces), following in zip_longest(tiles, tiles[1:]):
            strips, lots = reader.strips(tile, pieces), list[Lot]()
            held = ahead.result() if ahead else reader.fetch(tile, pieces) if strips else {}
            ahead = None
            for strip in strips:
                samples = reader.read(strip, pieces, held)
                if following and not ahead:
                    ahead = meanwhile.submit(reader.fetch, *following)
                lots.append(_lot_of(strip.within(tile), tile, *function(strip, samples)))
                del samples
            content = _bundled_results(lots)
            del lots, held
            if storing:
                storing.result()
            storing = meanwhile.submit((folder / tile.label).create, content, durable=False)
        if storing:
            storing.result()


def _lot_of(strip: Window, tile: Window, cells: Integers, results: Mapping[str, Array]) -> Lot:
    rows, columns = np.divmod(cells, strip.columns.size)
    within = (rows + strip.rows.start) * tile.columns.size + columns + strip.columns.start
    return within, {name: Thinned.of(own) for name, own in results.items()}


def _bundled_results(lots: list[Lot]) -> bytes:
    """Smallest first: arrays that are assembled together then lie together."""
    cells = np.concatenate([np.empty(0, int), *(at for at, _ in lots)])
    names = sorted(lots[0][1], key=lambda name: entries_of(lots[0][1][name])) if lots else ()
    return bundled({CELLS: cells, **{n: joined([own[n] for _, own in lots]) for n in names}})


@dataclass(frozen=True)
class TileResults:
    """Every cell's results, readable by any window, whichever tiles it cuts across."""

    tiles: Rectangles
    folder: Location

    def fetch(self, tiles: Iterable[Window], names: Collection[str]) -> list[Bundle]:
        """The named results alone, side by side, and still compressed."""
        places, wanted = (self.folder / tile.label for tile in tiles), [CELLS, *names]
        most = width(self.folder) if is_remote(self.folder) else 1
        return concurrently(lambda place: Bundle.at(place, wanted), places, most)

    def __call__(self, window: Window, names: Collection[str]) -> Iterator[Lot]:
        tiles = self.tiles.windows(window)
        for tile, bundle in zip(tiles, self.fetch(tiles, names), strict=True):
            rows, columns = np.divmod(bundle.array(CELLS), tile.columns.size)
            rows += tile.rows.start - window.rows.start
            columns += tile.columns.start - window.columns.start
            inside: Booleans = (rows >= 0) & (rows < window.rows.size)
            inside &= (columns >= 0) & (columns < window.columns.size)
            if inside.any():
                cells = rows * window.columns.size + columns
                kept = slice(None) if inside.all() else np.flatnonzero(inside)
                yield (
                    cells[kept],
                    {
                        name: Thinned(own.used, own.values[kept])
                        if isinstance(own, Thinned)
                        else own[kept]
                        for name, own in bundle.arrays().items()
                        if name != CELLS
                    },
                )
