"""A second pass over the tiles' results, for those that depend on other cells."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from marine_atlas.arrays import Array, Integers
from marine_atlas.engine.bundles import Lot, bundled
from marine_atlas.engine.inputs import CellResults
from marine_atlas.engine.scratch import names_in
from marine_atlas.engine.tiles import CELLS, TiledRun, TileResults
from marine_atlas.storage.location import concurrently
from marine_atlas.windows import Window

# From the cells of a tile, some of their results and a value for that tile, the results to replace.
Revision = Callable[[Integers, Mapping[str, Array], Any], Mapping[str, Array]]


def cells_in(tile: Window, results: TileResults) -> Integers:
    """The flat index in the whole grid of each cell of the tile."""
    rows, columns = (np.arange(span.start, span.stop) for span in (tile.rows, tile.columns))
    return np.asarray(rows[:, None] * results.tiles.columns[-1] + columns).ravel()


def gather(
    run: TiledRun, names: Collection[str], wanted: Array | None = None
) -> Iterator[CellResults]:
    """A few small results, a tile at a time. `wanted` is a flat mask of the cells to bring."""
    results, tiles = run.results, run.results.tiles.windows()
    masks = {tile: wanted if wanted is None else wanted[cells_in(tile, results)] for tile in tiles}
    items = [(tile, masks[tile]) for tile in tiles if (own := masks[tile]) is None or own.any()]
    runs = run.tasks.in_runs(items)
    for _, lots in run.tasks.workers.run(_read, (results, names), runs):
        yield from (lot for lot in lots if lot[0].size)


def revised(
    run: TiledRun,
    names: Sequence[str],
    revision: Revision,
    of_tile: Callable[[Window], Any],
) -> RevisedResults:
    """`revision` reads `names`, and gets `of_tile`'s answer too. Tiles already done are kept."""
    results, changes = run.results, TileResults(run.results.tiles, run.scratch / "revised")
    present, tiles = names_in(changes.folder), results.tiles.windows()
    left = [(tile, of_tile(tile)) for tile in tiles if tile.label not in present]
    shared = (results, names, revision, changes)
    runs = run.tasks.in_runs(left)
    for _ in run.tasks.run("revise", _revise, shared, runs, len(tiles) - len(left), len):
        pass
    return RevisedResults(results, changes)


@dataclass(frozen=True)
class RevisedResults:
    first: TileResults
    changes: TileResults

    def __call__(self, window: Window, names: Collection[str]) -> Iterator[Lot]:
        pairs = zip(self.first(window, names), self.changes(window, names), strict=True)
        return ((cells, {**first, **changed}) for (cells, first), (_, changed) in pairs)


def _read(
    shared: tuple[TileResults, Collection[str]], items: list[tuple[Window, Array | None]]
) -> list[CellResults]:
    (results, names), lots = shared, list[CellResults]()
    for (tile, wanted), bundle in zip(items, results.fetch(dict(items), names), strict=True):
        cells = (found := bundle.whole()).pop(CELLS)
        kept = slice(None) if wanted is None else wanted[cells]
        found = {name: own[kept] for name, own in found.items()}
        lots.append((cells_in(tile, results)[cells[kept]], found))
    return lots


def _revise(
    shared: tuple[TileResults, Sequence[str], Revision, TileResults],
    items: list[tuple[Window, Any]],
) -> None:
    (results, names, revision, changes), made = shared, {}
    for (tile, own), bundle in zip(items, results.fetch(dict(items), names), strict=True):
        cells = (found := bundle.whole()).pop(CELLS)
        changed = revision(cells, found, own) if cells.size else {}
        made[tile.label] = bundled({CELLS: cells, **changed})
    concurrently(lambda key: (changes.folder / key).create(made[key], durable=False), made)
