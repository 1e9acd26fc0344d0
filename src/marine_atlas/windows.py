"""Ranges of steps, rectangles of cells, and where a source can be cut into them."""

from dataclasses import dataclass
from typing import NamedTuple

from marine_atlas.arrays import Integers


class Span(NamedTuple):
    """A range of indices along one axis, without its stop."""

    start: int
    stop: int

    @property
    def size(self) -> int:
        return self.stop - self.start

    @property
    def slice(self) -> slice:
        return slice(self.start, self.stop)

    def overlap(self, other: Span) -> Span:
        start = max(self.start, other.start)
        return Span(start, max(start, min(self.stop, other.stop)))

    def within(self, outer: Span) -> Span:
        """The same indices, counted from the start of `outer`."""
        return Span(self.start - outer.start, self.stop - outer.start)


class Window(NamedTuple):
    """A rectangle of cells. Meshes and points are a single row."""

    rows: Span
    columns: Span

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows.size, self.columns.size

    @property
    def cells(self) -> int:
        return self.rows.size * self.columns.size

    @property
    def slices(self) -> tuple[slice, slice]:
        return self.rows.slice, self.columns.slice

    @property
    def label(self) -> str:
        return "{}-{}_{}-{}".format(*self.rows, *self.columns)

    def overlap(self, other: Window) -> Window:
        return Window(self.rows.overlap(other.rows), self.columns.overlap(other.columns))

    def within(self, outer: Window) -> Window:
        return Window(self.rows.within(outer.rows), self.columns.within(outer.columns))


@dataclass(frozen=True)
class Chunking:
    """Each axis's cuts run from 0 to its length. `chunk_bytes` is the largest chunk, unpacked."""

    steps: Integers
    rows: Integers
    columns: Integers
    chunk_bytes: int
    files: int
