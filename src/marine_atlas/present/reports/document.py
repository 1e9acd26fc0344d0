"""A report as sections of text, tables and pictures, whatever form it is then given.

To add to a report, call a section's `say`, `table` or `picture`. Numbers, the contents, the
definitions and the references follow from what the sections hold.
"""

import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from marine_atlas.atlas.findings import UNRELIABLE
from marine_atlas.findings.model import Finding, worst_first
from marine_atlas.present.wording import number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Matplotlib's settings, and the list of warnings, belong to the whole process.
_DRAWING = threading.RLock()


@dataclass(frozen=True)
class Table:
    """`title` is its caption. A site's table that has a `name` is also a CSV file and a sheet.

    Floats are shown to three figures, so years and counts must be integers or text.
    """

    frame: pd.DataFrame
    title: str = ""
    has_header: bool = True
    name: str = ""
    unreliable: str = ""

    @property
    def columns(self) -> list[tuple[str, bool]]:
        """Each one's name, and whether it holds numbers."""
        return [(str(name), dtype.kind in "fi") for name, dtype in self.frame.dtypes.items()]

    @property
    def rows(self) -> list[list[str]]:
        names = [name for name, _ in self.columns]
        return [
            [*map(_cell_text, row, names, strict=True)]
            for row in self.frame.itertuples(index=False)
        ]

    @property
    def for_file(self) -> pd.DataFrame:
        """A file has no caption, so a last column carries any doubt."""
        return self.frame.assign(**{UNRELIABLE: self.unreliable}) if self.unreliable else self.frame


def _cell_text(cell: Any, column: str) -> str:
    if not isinstance(cell, float | np.floating):
        return str(cell)
    if np.isfinite(cell) and column.endswith(("(°)", "(%)")):
        digits = int(column.endswith("(%)"))
        # Adding zero rids a rounded figure of its minus sign.
        return f"{round(float(cell), digits) + 0.0:.{digits}f}"
    return number(float(cell))


@dataclass(frozen=True)
class Picture:
    """It is drawn only for a page, and left out if `draw` raises InputError.

    `share` is its part of the page's width.
    """

    caption: str
    draw: Callable[[], "Figure"]
    share: float = 1


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Terms:
    """Each term, and what is said of it."""

    rows: list[tuple[str, str]]


@dataclass(frozen=True)
class Findings:
    """In a client's words, or else as an analyst needs them: with their codes and mends."""

    findings: list[Finding]
    is_plain: bool = False


Block = str | Heading | Table | Terms | Picture | Findings


@dataclass
class Section:
    """One with no table, picture, term or finding to show is left out, with its text."""

    title: str
    blocks: list[Block] = field(default_factory=list)

    def say(self, *sentences: str) -> None:
        """One paragraph, of those that are not empty."""
        if text := " ".join(filter(None, sentences)):
            self.blocks.append(text)

    def table(self, name: str, caption: str, frame: pd.DataFrame, *layers: xr.DataArray) -> None:
        """`name` is that of its file, such as "wave_monthly". It takes on the layers' doubts."""
        if len(frame):
            reasons = (own for one in layers for own in one.attrs.get(UNRELIABLE, "").split("; "))
            unreliable = "; ".join(dict.fromkeys(filter(None, reasons)))
            self.blocks.append(Table(frame, caption, name=name, unreliable=unreliable))

    def facts(self, rows: list[tuple[str, str]], title: str = "") -> None:
        if rows:
            self.blocks.append(Table(pd.DataFrame(rows), title, has_header=False))

    def terms(self, rows: list[tuple[str, str]], heading: str = "") -> None:
        if rows:
            self.blocks += [Heading(heading), Terms(rows)] if heading else [Terms(rows)]

    def picture(self, caption: str, draw: Callable[[], "Figure"], share: float = 1) -> None:
        self.blocks.append(Picture(caption, draw, share))

    def find(self, findings: Iterable[Finding], is_plain: bool = False) -> None:
        if ordered := worst_first(findings):
            self.blocks.append(Findings(ordered, is_plain))


@dataclass
class Report:
    """Page one is `summary`, and `location` stands before the contents.

    Definitions and references are put round `methods`, for the terms and works that are named.
    """

    title: str
    subtitle: str
    summary: Section
    location: Section
    sections: list[Section]
    methods: Section
    appendices: list[Section]
    is_synthetic: bool = False

    @property
    def tables(self) -> list[Table]:
        """Those that have names, in order."""
        sections = [self.summary, self.location, *self.sections, self.methods, *self.appendices]
        blocks = (block for section in sections for block in section.blocks)
        return [block for block in blocks if isinstance(block, Table) and block.name]


@contextmanager
def drawing() -> Iterator[list[warnings.WarningMessage]]:
    with _DRAWING, warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        yield raised
