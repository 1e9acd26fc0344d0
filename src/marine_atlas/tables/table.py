"""Finds the header and the data among a table's titles, comments, unit rows and footers."""

import math
import re
import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice, takewhile
from typing import Any

import numpy as np

from marine_atlas.arrays import Integers
from marine_atlas.errors import InputError
from marine_atlas.storage.location import Location
from marine_atlas.tables.body import regular_body
from marine_atlas.tables.cells import (
    Heading,
    heading,
    is_summary,
    is_unit,
    kind_of,
    plain,
    shown_mark,
)
from marine_atlas.tables.packed import different
from marine_atlas.tables.rows import SPACES, Row, Rows, TextRows, may_group, read_rows

_INSPECTED_ROWS = 600
_MOST_FOOTER_ROWS = 20
_MOST_TITLE_VALUES = 5


@dataclass(frozen=True)
class Column:
    """One column's cells, with what a message needs to point at any of them.

    Three fields help to tell a decimal mark from a thousands mark: whether the file may come from
    where 2.674 is a whole number, what its other columns show, and the largest value that could be
    meant. `typed` holds a DataFrame's own numbers or times.
    """

    file: str
    heading: Heading
    cells: Sequence[str]
    lines: Sequence[int] | Integers
    points_may_group: bool = False
    mark_elsewhere: str | None = None
    largest: float = math.inf
    typed: Any = None

    def with_cells(self, cells: Sequence[str]) -> Column:
        return replace(self, cells=cells, typed=None)

    def without_repeats(self) -> tuple[Column, Integers]:
        """Each different cell at its first line, and which of them each row has."""
        cells, rows, which = different(self.cells)
        return replace(self, cells=cells, lines=np.asarray(self.lines, int)[rows]), which

    def fault(self, row: int, message: str) -> InputError:
        return InputError(
            f"{self.file}, line {self.lines[row]}: '{self.cells[row][:60]}' in column "
            f"'{self.heading.text}' {message}"
        )


@dataclass(frozen=True)
class Table:
    name: str
    headings: list[Heading]
    preamble: list[Row]
    sample: list[str]
    _rows: Rows = lambda: iter(())
    _first_line: int = 0
    value_columns: Sequence[int] = ()
    delimiter: str = ""

    def find(self, name: str) -> list[int]:
        """The columns with this name: exactly, or failing that, loosely."""
        for matches in (
            lambda head: head.text == name,
            lambda head: head.name == name,
            lambda head: plain(name) in {plain(head.text), plain(head.name)},
        ):
            if found := [index for index, head in enumerate(self.headings) if matches(head)]:
                return found
        return []

    def columns(self, indices: Sequence[int]) -> list[Column]:
        """Only the columns asked for are kept, so a wide table costs little memory."""
        rows = self._rows
        lines: Sequence[int] | Integers
        kept: Sequence[Sequence[str]]
        if isinstance(rows, TextRows) and rows.is_long:
            layout = self._first_line, len(self.headings), self.value_columns
            body = regular_body(rows, indices, *layout, leaving=_INSPECTED_ROWS)
            other_lines, others, mark = self._one_by_one(rows.without(body.lines), indices)
            lines, kept = body.among(other_lines, others)
        else:
            lines, kept, mark = self._one_by_one(rows(), indices)
        return [
            Column(self.name, self.headings[index], cells, lines, may_group(self.delimiter), mark)
            for index, cells in zip(indices, kept, strict=True)
        ]

    def _one_by_one(
        self, rows: Iterable[Row], indices: Sequence[int]
    ) -> tuple[list[int], list[list[str]], str | None]:
        """The lines of data, their cells by column, and the decimal mark that the first show."""
        kept: list[list[str]] = [[] for _ in indices]
        lines: list[int] = []
        odd: list[Row] = []
        above, mark = {_key(row) for row in self.preamble}, None
        for row in rows:
            if row.line < self._first_line or row.is_comment:
                continue
            if not self._holds_data(row):
                # Files joined end to end repeat their headers. Anything else must be a footer.
                if _key(row) not in above:
                    odd.append(row)
                continue
            if odd:
                break
            self._check_width(row)
            lines.append(row.line)
            if not mark and len(lines) < _INSPECTED_ROWS:
                mark = next(filter(None, map(shown_mark, self._measured(row))), None)
            for cells, index in zip(kept, indices, strict=True):
                cell = row.cells[index] if index < len(row.cells) else ""
                # Values repeat, so one copy of each saves most of the memory.
                cells.append(sys.intern(cell) if len(cell) < 10 else cell)
        else:
            odd = odd if len(odd) > _MOST_FOOTER_ROWS else []
        if odd:
            raise InputError(
                f"{self.name}, line {odd[0].line}: '{', '.join(odd[0].cells)[:80]}' is among the "
                "data but is not data. Delete the line, or start it with #."
            )
        return lines, kept, mark

    def _measured(self, row: Row) -> list[str]:
        """A clock may be written 12.30 whatever the decimal mark."""
        return [cell for cell in row.cells if not re.fullmatch(r"\d\d?\.[0-5]\d|\d{8}\.\d+", cell)]

    def _holds_data(self, row: Row) -> bool:
        if is_summary(next(filter(None, row.cells))) and not is_summary(
            next(filter(None, self.sample))
        ):
            return False
        first = self.value_columns[0]
        lead = row.cells[first] if first < len(row.cells) else ""
        if lead[:1].isdigit() and len(row.cells) > 1:
            return True
        return _is_data(row, self.value_columns)

    def _check_width(self, row: Row) -> None:
        width = len(self.headings)
        if any(row.cells[width:]) or (self.delimiter == SPACES and len(row.cells) < width):
            raise InputError(
                f"{self.name}, line {row.line}, has {len(row.cells)} cells under {width} column "
                "names. Mend the line. If numbers have decimal commas, part the cells with "
                "semicolons; if names hold spaces, give them as columns = [...]."
            )


def read_table(location: Location, unnamed: Sequence[str] = ()) -> Table:
    rows, delimiter, _ = read_rows(location, None, None)
    return table_in(str(location), rows, delimiter, unnamed=unnamed)


def longest_part(rows: Rows) -> tuple[list[Row], Rows]:
    """Of the tables that blank lines part, the longest, and what is above it."""
    sure = np.zeros(0, int)
    if isinstance(rows, TextRows) and rows.is_long:
        sure = np.concatenate([numbers[split.is_sure] for numbers, split in rows.in_blocks()])
        others = rows.without(sure)
    else:
        others = rows()
    lines = np.sort(np.concatenate([sure, np.array([row.line for row in others], int)]))
    parts = np.split(lines, np.flatnonzero(np.diff(lines) > 1) + 1)
    longest = max(reversed(parts), key=len)
    first, last = int(longest[0]), int(longest[-1])
    above = list(takewhile(lambda row: row.line < first, rows()))
    if isinstance(rows, TextRows):
        return above, rows.part(first, next(map(int, lines[lines > last]), None))
    return above, lambda: (row for row in rows() if first <= row.line <= last)


def table_in(
    name: str,
    rows: Rows,
    delimiter: str,
    *,
    names: Sequence[str] = (),
    pads: bool = False,
    unnamed: Sequence[str] = (),
) -> Table:
    """`names` overrides the header, and with `pads` is cut or drawn out to the table's width.

    `unnamed` serves for a table of that width that has no header.
    """
    spaced = delimiter == SPACES
    head = list(islice(rows(), _INSPECTED_ROWS))
    value_columns = _value_columns(head)
    start = _first_data_row(head, value_columns)
    if start is None:
        raise InputError(
            f"{name} holds no rows of data. A table needs a header, then a row for each "
            "time, such as: time,hm0,te"
        )
    width = max(_width(row) for row in head[start : start + 20] if _is_data(row, value_columns))
    if names:
        fitted = [*names, *(f"column {at + 1}" for at in range(len(names), width))][:width]
        headings = [*map(heading, fitted if pads else names)]
    else:
        headings = _headings(head[:start], value_columns, spaced, width)
    if not headings and len(unnamed) == width:
        headings = [*map(heading, unnamed)]
    if not headings:
        raise InputError(
            f"{name} has no header, so its {width} columns have no names. Name them in "
            'order, such as columns = ["year", "month", "day", "hour", "hm0 (m)", "te (s)"].'
        )
    line, sample, _ = head[start]
    stamps = [index for index, cell in enumerate(sample) if " " in cell and ":" in cell]
    if spaced and stamps and len(headings) == width + 1:
        # A date and its clock time are one cell, whether they have one heading or two.
        at = stamps[0]
        headings[at : at + 2] = [heading(f"{headings[at].name} {headings[at + 1].text}")]
    return Table(name, headings, head[:start], sample, rows, line, value_columns, delimiter)


def _key(row: Row) -> tuple[str, ...]:
    return tuple(cell for cell in row.cells if cell)


def _width(row: Row) -> int:
    return max(index for index, cell in enumerate(row.cells) if cell) + 1


def _value_columns(head: list[Row]) -> list[int]:
    """The columns that hold numbers or dates, judged well below any preamble."""
    body = [row for row in head if not row.is_comment]
    numeric = [row for row in body if sum(kind_of(cell) == "value" for cell in row.cells) > 1]
    sample = numeric[len(numeric) // 2 :] or body[-1:]
    votes = Counter((i, kind_of(cell)) for row in sample for i, cell in enumerate(row.cells))
    return sorted({i for i, _ in votes if votes[i, "value"] > votes[i, "text"]})


def _kinds(row: Row, columns: Sequence[int]) -> Counter[str]:
    return Counter(kind_of(row.cells[i]) if i < len(row.cells) else "missing" for i in columns)


def _is_data(row: Row, columns: Sequence[int]) -> bool:
    if row.is_comment or len(row.cells) <= max(columns[0], 1):
        return False
    kinds = _kinds(row, columns)
    return kind_of(row.cells[columns[0]]) != "text" and kinds["value"] > kinds["text"]


def _is_header(row: Row, columns: Sequence[int]) -> bool:
    kinds = _kinds(row, columns)
    return not kinds["value"] and kinds["text"] >= max(len(columns) / 2, min(2, len(columns)))


def _first_data_row(head: list[Row], columns: Sequence[int]) -> int | None:
    if not columns:
        return None
    data = [index for index, row in enumerate(head) if _is_data(row, columns)]
    # A title block may hold a date or a position, which looks like a row of data. A header that
    # has been seen before belongs to a second file, joined to the first.
    start, seen = data[0] if data else None, set()
    for index, row in enumerate(head[: data[: _MOST_TITLE_VALUES + 1][-1]] if data else []):
        if not row.is_comment and _is_header(row, columns) and _key(row) not in seen:
            seen.add(_key(row))
            start = next(later for later in data if later > index)
            while start - 1 > index and _is_mistyped(head[start - 1], head[start], columns):
                start -= 1
    return start


def _is_mistyped(row: Row, below: Row, columns: Sequence[int]) -> bool:
    """Data but for a cell. It must not pass for part of the header."""
    first, next_first = ("".join(own.cells[columns[0] :][:1]) for own in (row, below))
    is_alike = len(first) > 5 and re.sub(r"\d", "0", first) == re.sub(r"\d", "0", next_first)
    kinds = _kinds(row, columns)
    is_mostly = kinds["value"] > kinds["text"] and any(map(str.isdigit, first))
    return not row.is_comment and (is_alike or is_mostly)


def _headings(above: list[Row], columns: Sequence[int], spaced: bool, width: int) -> list[Heading]:
    fitting = [
        row
        for row in above
        if (_is_header(row, columns) or _holds_units(row))
        and not (spaced and row.is_comment and len(row.cells) != width)
    ]
    if any(not row.is_comment and not _holds_units(row) for row in fitting):
        while fitting[-1].is_comment and not _holds_units(fitting[-1]):
            fitting.pop()
    if not fitting:
        return []
    names, units = fitting[-1].cells, []
    if len(fitting) > 1 and _holds_units(fitting[-1]):
        names, units = fitting[-2].cells, names
        if spaced and len(units) != len(names):
            # Time has no unit, so it is the first columns that are left blank.
            units = [""] * (len(names) - len(units)) + units
    units = units + [""] * len(names)
    return [heading(name, unit) for name, unit in zip(names, units, strict=False)]


def _holds_units(row: Row) -> bool:
    cells = _key(row)
    return sum(map(is_unit, cells)) >= len(cells) / 2 or {"UTC", "degrees_north"} <= set(cells)
