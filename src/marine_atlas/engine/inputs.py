"""The reader and the function that the engine is handed."""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Protocol

import numpy as np

from marine_atlas.arrays import Array, Integers, Room
from marine_atlas.storage.ahead import Wanted
from marine_atlas.transposing import Table
from marine_atlas.windows import Span, Window

# Arrays by name, each as (row, column, step).
Samples = dict[str, Array]
# The flat indices of those of a window's cells that have results, and each result as (cell, ...).
CellResults = tuple[Integers, Mapping[str, Array]]
# It gets a tile and its whole series. A cell's results must not depend on what else is in the tile.
Function = Callable[[Window, Samples], CellResults]


class Finisher(Protocol):
    """Makes samples of what a reader gave to be staged. It holds none of the source."""

    @property
    def blanks(self) -> Mapping[str, np.generic]:
        """For each staged array, what it holds where there is nothing, in its own type."""

    def table(self, coding: str) -> Table: ...

    def __call__(self, window: Window, staged: Samples, infinite: Collection[str]) -> Samples:
        """Only the arrays named in `infinite` can hold an infinity."""


class Reader(Protocol):
    """It travels to every worker, so it should hold addresses and not data."""

    @property
    def stays_here(self) -> bool:
        """If so it does not travel: this process stages it, and its plan must allow for that."""

    @property
    def finisher(self) -> Finisher: ...

    def read(self, window: Window, span: Span, room: Room) -> Samples: ...

    def read_to_stage(
        self, window: Window, span: Span, room: Room
    ) -> tuple[Samples, Mapping[str, str]]:
        """The arrays, best with each step's values together in memory. Blank ones may be left out.

        Those of 16-bit numbers have a coding, and stay so small until their tile is read.
        """

    def objects(self, window: Window, span: Span) -> Iterable[Wanted]:
        """Those that a read is known to ask for, which may then be fetched ahead of it."""

    def is_blank(self, window: Window) -> bool:
        """Whether it is known, without a read, that the window holds nothing."""
