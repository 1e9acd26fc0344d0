"""Writes per-cell results as Zarr arrays chunked for their readers. A chunk has one writer."""

import json
import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from marine_atlas.arrays import Array, Integers
from marine_atlas.engine.bundles import Lot, Thinned, joined
from marine_atlas.engine.plan import even_cuts, rectangles_along, rectangles_of
from marine_atlas.engine.scratch import discard_damaged, names_in, read_scratch
from marine_atlas.engine.workers import Tasks
from marine_atlas.storage.integrity import Stored, damaged_objects, store_once, unconfirmed, width
from marine_atlas.storage.location import Location, concurrently
from marine_atlas.storage.zarr_writing import ArraySpec, metadata
from marine_atlas.windows import Window

# The size and checksum of each stored object.
Checksums = dict[str, tuple[int, str]]
# The named results for the cells of a window, in any number of lots.
Results = Callable[[Window, Collection[str]], Iterable[Lot]]
# Small totals for JSON, by name, from the values at some cells of a map or a row of maps.
Tally = Callable[[ArraySpec, Array], Mapping[str, Any]]
# A task: the rows and columns of a chunk, and a window of whole chunks of that shape.
Region = tuple[tuple[int, int], Window]

_MOST_REGION_BYTES = 2**26
_MOST_REGION_CELLS = 2**16
_OBJECTS_PER_CHECK = 200
# Blosc sets its compressor up again for each block, and its own are small.
_BLOCK_BYTES = 2**17


@dataclass(frozen=True)
class Schema:
    """A store. Each array ends in `space_dims` dimensions: rows and columns, or columns alone.

    `coordinates` holds arrays whose chunks are known already, and those chunks.
    """

    arrays: Sequence[ArraySpec]
    space_dims: int
    tally: Tally = lambda spec, values: {}
    attrs: Mapping[str, Any] = field(default_factory=dict)
    coordinates: Sequence[tuple[list[ArraySpec], dict[str, bytes]]] = ()

    def in_space(self, sizes: tuple[int, ...]) -> tuple[int, int]:
        rows, columns = (1, *sizes[-self.space_dims :])[-2:]
        return rows, columns

    def chunked_as(self, chunk: tuple[int, int]) -> list[ArraySpec]:
        return [spec for spec in self.arrays if self.in_space(spec.chunks) == chunk]

    def regions(self, budget: int) -> list[Region]:
        """As large as memory allows, so that few of them read the same tile."""
        regions = []
        for chunk in dict.fromkeys(self.in_space(spec.chunks) for spec in self.arrays):
            specs = self.chunked_as(chunk)
            cell_bytes = sum(4 * math.prod(spec.shape[: -self.space_dims]) for spec in specs)
            cells = min(min(_MOST_REGION_BYTES, budget // 4) // cell_bytes, _MOST_REGION_CELLS)
            rows, columns = map(even_cuts, self.in_space(specs[0].shape), chunk, strict=True)
            windows = rectangles_along(rows, columns, max(cells, math.prod(chunk))).windows()
            regions += [(chunk, window) for window in windows]
        return regions


class Assembled(NamedTuple):
    """`tallies` has one entry for each region, in an order that does not vary from run to run.

    `tags` has the ETag that each object should have, where it went to object storage.
    """

    objects: Checksums
    tallies: list[dict[str, Any]]
    tags: dict[str, str]


def assemble(
    schema: Schema,
    results: Results,
    folder: Location,
    name: str,
    tasks: Tasks,
    budget: int,
    receipts: Location | None = None,
) -> Assembled:
    """Write the store `name`, whose objects are then keyed from `folder`.

    Chunks with no result are not stored. With `receipts`, a run that stopped can carry on.
    """
    regions, store, found = schema.regions(budget), folder / name, {}
    if receipts:
        present = names_in(receipts)
        done = [region for region in regions if _name_of(region) in present]
        places = (receipts / _name_of(region) for region in done)
        read = concurrently(_read_receipt, places, width(receipts))
        found = dict(zip(done, read, strict=True))
    left, shared = [r for r in regions if r not in found], (schema, results, store, receipts)
    specs = [spec for own, _ in schema.coordinates for spec in own] + list(schema.arrays)
    chunks = {key: content for _, own in schema.coordinates for key, content in own.items()}
    with ThreadPoolExecutor(1) as meanwhile:
        described = meanwhile.submit(store_once, store, chunks | metadata(specs, schema.attrs))
        found |= dict(tasks.run_short("assemble", assemble_region, shared, left, len(found)))
    lots = [described.result(), *(found[region]["objects"] for region in regions)]
    stored = {f"{name}/{key}": Stored(*own) for lot in lots for key, own in lot.items()}
    return Assembled(
        {key: (own.size, own.digest) for key, own in stored.items()},
        [found[region]["tallies"] for region in regions],
        {key: own.tag for key, own in stored.items() if own.tag},
    )


def assemble_region(
    shared: tuple[Schema, Results, Location, Location | None], region: Region
) -> dict[str, Any]:
    (schema, results, store, receipts), (chunk, window) = shared, region
    specs, space = schema.chunked_as(chunk), schema.space_dims
    lots = [(cells, dict(own)) for cells, own in results(window, [spec.name for spec in specs])]
    cells = np.concatenate([np.empty(0, int), *(at for at, _ in lots)])
    # Where each of the region's cells comes among the results, or -1.
    places = np.full(window.shape, -1)
    places.flat[cells] = np.arange(cells.size)
    objects: dict[str, bytes] = {}
    tallies: dict[str, Any] = {}
    for spec in specs:
        leading = spec.shape[:-space]
        none = np.empty((0, *leading), spec.dtype)
        found = joined([own.pop(spec.name) for _, own in lots] or [none])
        objects.update(_chunks(found, places, region, spec, space))
        if len(leading) < 2:
            values = found.whole() if isinstance(found, Thinned) else found
            tallies |= schema.tally(spec, values[places[places >= 0]].astype(spec.dtype))
    receipt = {"objects": store_once(store, objects), "tallies": tallies}
    if receipts:
        (receipts / _name_of(region)).write(json.dumps(receipt).encode(), durable=False)
    return receipt


def _chunks(
    found: Array | Thinned, places: Integers, region: Region, spec: ArraySpec, space: int
) -> Iterator[tuple[str, bytes]]:
    """Each is laid out in one buffer, where the unused entries seldom need writing again."""
    (chunk, window), leading = region, spec.shape[:-space]
    buffer, blanked = np.empty((math.prod(leading), *chunk), spec.dtype), None
    entries: Integers | slice = slice(None)
    if isinstance(found, Thinned):
        entries, values = np.flatnonzero(found.used), found.values
    else:
        values = found.reshape(len(found), len(buffer))
    for part in rectangles_of(window.shape, chunk).windows():
        (rows, columns), at = part.shape, places[part.slices]
        filled = np.zeros(chunk, bool)
        filled[:rows, :columns] = at >= 0
        if not filled.any():
            continue
        if blanked is None or not np.array_equal(filled, blanked):
            blank = np.full(chunk, spec.fill, spec.dtype)
            blank[filled] = 0
            buffer[:], blanked = blank, filled
        own = values[at].astype(spec.dtype, copy=False)
        own[at < 0] = spec.fill
        buffer[entries, :rows, :columns] = np.moveaxis(own, -1, 0)
        corner = (window.rows.start + part.rows.start, window.columns.start + part.columns.start)
        key = spec.chunk_key((0,) * len(leading) + corner[-space:])
        yield key, spec.encode(buffer.reshape(spec.chunks), _BLOCK_BYTES)


def _name_of(region: Region) -> str:
    return "{}x{}_".format(*region[0]) + region[1].label


def _read_receipt(location: Location) -> dict[str, Any]:
    try:
        return dict(json.loads(read_scratch(location)))
    except ValueError:
        discard_damaged(location)


def count_damaged(
    folder: Location, objects: Checksums, tasks: Tasks, tags: Mapping[str, str] | None = None
) -> int:
    """The workers read back every object whose tag the storage does not confirm."""
    listed, most = list(unconfirmed(folder, objects, tags or {}).items()), _OBJECTS_PER_CHECK
    if objects and not listed:
        tasks.reporter.say(
            f"verify: the storage confirms the checksums of {len(objects):,} objects"
        )
        return 0
    batches = [dict(listed[start : start + most]) for start in range(0, len(listed), most)]
    return sum(len(found) for _, found in tasks.run("verify", damaged_objects, folder, batches))
