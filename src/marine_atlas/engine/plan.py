"""Tiles and staging from shapes, chunks and a memory budget: arithmetic, with no I/O."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from marine_atlas.arrays import Integers
from marine_atlas.errors import InputError
from marine_atlas.progress import size
from marine_atlas.windows import Chunking, Span, Window

Edges = tuple[int, ...]

# A worker with its libraries loaded, the small buffers of reading and analysing, and 60 MB to
# spare: freed memory is not all given back, and Dask restarts a worker at 95 % of its limit.
WORKER_BYTES = 510_000_000
# Reading a chunk holds it compressed, unpacked, and checked.
_COPIES_OF_A_CHUNK = 5
_USABLE_SHARE = 0.7
# The compressor's limit for one array.
_MOST_BUDGET = 2_000_000_000
# Under the first, the overhead of a read shows. Past the second, only the memory grows.
_STRIP_BYTES, _MOST_STRIP_BYTES = 32_000_000, 112_000_000
_MOST_DIRECT_TILE_BYTES = 224_000_000
# The same for each piece of a staged tile.
_PIECE_BYTES = 6_000_000
_WANTED_TILES = 16
# The rest of the budget is for the next tile, fetched ahead and still compressed.
_STAGED_TILE_SHARE = 0.8
# Opening a file costs about as much as reading this much of it.
_BYTES_WORTH_AN_OPEN = 2_000_000


@dataclass(frozen=True)
class Rectangles:
    rows: Edges
    columns: Edges

    def __len__(self) -> int:
        return (len(self.rows) - 1) * (len(self.columns) - 1)

    @property
    def largest(self) -> tuple[int, int]:
        return _widest(self.rows), _widest(self.columns)

    def windows(self, meeting: Window | None = None) -> list[Window]:
        """All of them, row by row, or those that overlap `meeting`."""
        rows = spans(self.rows, meeting.rows if meeting else None)
        columns = spans(self.columns, meeting.columns if meeting else None)
        return [Window(row, column) for row in rows for column in columns]


@dataclass(frozen=True)
class Staging:
    """A cutout is one band of cells over one span of steps. Each is a task and an object."""

    bands: Rectangles
    steps: Edges

    def __len__(self) -> int:
        return len(self.bands) * (len(self.steps) - 1)


@dataclass(frozen=True)
class Plan:
    """`rereads` is set where chunks are too large for memory, so that some are read twice.

    A tile is analysed a strip at a time, where it is divided into `strips`.
    """

    tiles: Rectangles
    staging: Staging | None
    steps: int
    sample_bytes: int
    result_bytes: int
    budget: int
    rereads: bool
    strips: Rectangles | None = None

    @property
    def series_bytes(self) -> int:
        return self.tiles.rows[-1] * self.tiles.columns[-1] * self.steps * self.sample_bytes

    @property
    def scratch_bytes(self) -> int:
        """At the most, and before compression."""
        results = self.tiles.rows[-1] * self.tiles.columns[-1] * self.result_bytes
        return results + (self.series_bytes if self.staging else 0)

    @property
    def tile_bytes(self) -> int:
        return math.prod(self.tiles.largest) * _cell_bytes(
            self.steps, self.sample_bytes, self.result_bytes
        )

    @property
    def cutout_bytes(self) -> int:
        if self.staging is None:
            return 0
        cells = math.prod(self.staging.bands.largest)
        return 2 * cells * _widest(self.staging.steps) * self.sample_bytes

    @property
    def pieces(self) -> int:
        """How many ranges the tiles read from scratch, at the most."""
        if self.staging is None:
            return 0
        bands, tiles = self.staging.bands, self.tiles
        rows, columns = {*bands.rows, *tiles.rows}, {*bands.columns, *tiles.columns}
        return (len(rows) - 1) * (len(columns) - 1) * (len(self.staging.steps) - 1)


def spans(edges: Edges, meeting: Span | None = None) -> list[Span]:
    if meeting:
        first = int(np.searchsorted(edges, meeting.start, "right")) - 1
        edges = edges[first : int(np.searchsorted(edges, meeting.stop)) + 1]
    return [Span(*pair) for pair in pairwise(edges)]


def even_cuts(length: int, step: int) -> Integers:
    return np.append(np.arange(0, length, step), length)


def rectangles_of(shape: tuple[int, int], each: tuple[int, int]) -> Rectangles:
    rows, columns = (tuple(even_cuts(*axis).tolist()) for axis in zip(shape, each, strict=True))
    return Rectangles(rows, columns)


def likely_tiles(series_bytes: int) -> int:
    """At the most, and before anything is known of chunks."""
    return -(-series_bytes // _STRIP_BYTES)


def make_plan(
    chunking: Chunking,
    sample_bytes: int,
    result_bytes: int,
    memory: int,
    grain: tuple[int, int] = (1, 1),
    shared_bytes: int = 0,
    must_stage: bool = False,
) -> Plan:
    """`memory` is what one task may count on, and `shared_bytes` what all its cells use together.

    Tiles are whole multiples of `grain`.
    """
    steps, rows, columns = (
        int(cuts[-1]) for cuts in (chunking.steps, chunking.rows, chunking.columns)
    )
    cell_bytes = _cell_bytes(steps, sample_bytes, result_bytes)
    overhead = WORKER_BYTES + shared_bytes + _COPIES_OF_A_CHUNK * chunking.chunk_bytes
    budget = min(int((memory - overhead) * _USABLE_SHARE), _MOST_BUDGET)
    least = cell_bytes * min(grain[0], rows) * min(grain[1], columns)
    if budget < least:
        needed = math.ceil((overhead + least / _USABLE_SHARE) / 1e8) / 10
        raise InputError(
            f"A task has {size(memory)}, too little for chunks of {size(chunking.chunk_bytes)} and "
            f'series of {steps:,} steps. Set memory = "{needed:g}GB" or more under [compute], or '
            "take a shorter period."
        )
    fit = budget // cell_bytes
    fewest = max(_STRIP_BYTES, least) // cell_bytes
    share = max(rows * columns // _WANTED_TILES, fewest)
    grain_rows, grain_columns = even_cuts(rows, grain[0]), even_cuts(columns, grain[1])

    sizes = steps, sample_bytes, result_bytes, budget
    cuts = (
        np.intersect1d(chunking.rows, grain_rows),
        np.intersect1d(chunking.columns, grain_columns),
    )
    smallest = _widest(cuts[0]) * _widest(cuts[1])
    if smallest <= fit and not must_stage:
        wanted = min(share, _MOST_DIRECT_TILE_BYTES // cell_bytes)
        worth_opening = chunking.files * _BYTES_WORTH_AN_OPEN // cell_bytes
        usual = max(min(share, _MOST_STRIP_BYTES // cell_bytes), fewest)
        strips = rectangles_along(*cuts, min(max(usual, smallest, worth_opening), fit))
        cells = min(max(wanted, math.prod(strips.largest)), fit)
        tiles = rectangles_along(np.array(strips.rows), np.array(strips.columns), cells)
        if worth_opening <= fit or len(tiles) <= 4 or chunking.files < 50:
            return Plan(tiles, None, *sizes, False, strips)
    cells = min(share, max(int(fit * _STAGED_TILE_SHARE), least // cell_bytes))
    staging, rereads = _staging(chunking, cells, budget // (2 * sample_bytes))
    cells = min(cells, max(_PIECE_BYTES // (_widest(staging.steps) * sample_bytes), fewest))
    if grain == (1, 1):
        grain_rows, grain_columns = np.array(staging.bands.rows), np.array(staging.bands.columns)
    return Plan(rectangles_along(grain_rows, grain_columns, cells), staging, *sizes, rereads)


def _cell_bytes(steps: int, sample_bytes: int, result_bytes: int) -> int:
    """Results are held once as they are, and once compressed."""
    return steps * sample_bytes + 2 * result_bytes


def _staging(chunking: Chunking, tile_cells: int, cutout_samples: int) -> tuple[Staging, bool]:
    """The narrower the band, the more steps a cutout holds, and the larger each tile's piece."""
    chunk_cells = _widest(chunking.rows) * _widest(chunking.columns)
    room = max(cutout_samples // _widest(chunking.steps), min(chunk_cells, cutout_samples))
    bands = rectangles_along(
        chunking.rows, chunking.columns, min(max(chunk_cells, tile_cells), room)
    )
    longest = cutout_samples // math.prod(bands.largest)
    # Enough cutouts to share among workers, and to make a crash cheap.
    shared = -(-int(chunking.steps[-1]) * len(bands) // _WANTED_TILES)
    steps = _grouped(chunking.steps, min(longest, max(shared, _widest(chunking.steps))))
    pairs = (
        (bands.rows, chunking.rows),
        (bands.columns, chunking.columns),
        (steps, chunking.steps),
    )
    return Staging(bands, steps), not all(np.isin(*pair).all() for pair in pairs)


def rectangles_along(row_cuts: Integers, column_cuts: Integers, cells: int) -> Rectangles:
    """Near-square, of at most `cells`, and along the cuts wherever one interval of each fits."""
    tallest, widest = _widest(row_cuts), _widest(column_cuts)
    width = max(math.isqrt(cells), cells // int(row_cuts[-1]))
    if tallest * widest <= cells:
        width = min(max(width, widest), cells // tallest)
    columns = _grouped(column_cuts, width)
    return Rectangles(_grouped(row_cuts, cells // _widest(columns)), columns)


def _grouped(cuts: Integers, limit: int) -> Edges:
    """Neighbouring intervals joined up to `limit`. One that exceeds it is split evenly."""
    edges, index = [0], 0
    while index < len(cuts) - 1:
        start = int(cuts[index])
        index = max(int(np.searchsorted(cuts, start + limit, "right")) - 1, index + 1)
        length = int(cuts[index]) - start
        parts = -(-length // limit)
        edges += [start + length * part // parts for part in range(1, parts + 1)]
    return tuple(edges)


def _widest(cuts: Integers | Edges) -> int:
    return int(np.diff(cuts).max())
