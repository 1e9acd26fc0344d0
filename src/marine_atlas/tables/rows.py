"""A saved file as numbered rows of trimmed cells, whatever its encoding and delimiter."""

import csv
import gzip
import io
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, pairwise
from typing import NamedTuple, Self

import numpy as np

from marine_atlas import text
from marine_atlas.arrays import Integers
from marine_atlas.errors import InputError, suggest
from marine_atlas.storage.location import Location
from marine_atlas.tables.splitting import DATE_THEN_CLOCK, DELIMITERS, SplitLines

MOST_TABLE_BYTES = 200_000_000
MOST_COLUMNS = 2_000
SPACES = " "

_COMMENT = re.compile(r"\s*(?:#(?!N/A|NV|VALUE|DIV|NUM)|%|//|!)+\s*")
# As in the heading "Direction (deg, true)", which its writer did not put in quotes.
_UNIT_WITH_A_COMMA = re.compile(r"\([^(),\d]+,[^(),]+\)")
_SNIFFED_LINES = 600
_BLOCK_BYTES = 2**20


class Row(NamedTuple):
    line: int
    cells: list[str]
    is_comment: bool = False


Rows = Callable[[], Iterator[Row]]


@dataclass(frozen=True)
class TextRows:
    """The rows of a text, one by one or in blocks. `mark` is None where spaces part the cells.

    `content` is UTF-8 with an end to every line, and starts at `first_line` of its file.
    """

    content: bytes
    mark: str | None
    name: str
    first_line: int = 1

    def __call__(self) -> Iterator[Row]:
        return _text_rows(enumerate(_lines_of(self.content), self.first_line), self.mark, self.name)

    @property
    def is_long(self) -> bool:
        """Whether blocks are the better way."""
        return self.mark in DELIMITERS and self._starts.size > 2 * _SNIFFED_LINES

    def without(self, lines: Integers) -> Iterator[Row]:
        starts = self._starts
        is_left = np.diff(starts) > 1
        is_left[lines - self.first_line] = False
        # An empty line within quotes adds a space to its cell.
        is_left[self._between_lone_quotes] = True
        left = (
            (at + self.first_line, self.content[starts[at] : starts[at + 1] - 1].decode())
            for at in np.flatnonzero(is_left).tolist()
        )
        return _text_rows(left, self.mark, self.name)

    def in_blocks(self) -> Iterator[tuple[Integers, SplitLines]]:
        """With the numbers of their lines."""
        starts, quoted = self._starts, self._between_lone_quotes
        cuts = np.searchsorted(starts, np.arange(0, starts[-1], _BLOCK_BYTES))
        for first, after in pairwise(np.union1d(cuts, starts.size - 1)):
            split = SplitLines(self.content[starts[first] : starts[after]], self.mark)
            at = np.arange(first, after)
            split.is_sure &= (at < quoted.start) | (at >= quoted.stop)
            yield at + self.first_line, split

    def part(self, first_line: int, next_line: int | None) -> Self:
        stop = self._starts[next_line - self.first_line] if next_line else None
        content = self.content[self._starts[first_line - self.first_line] : stop]
        return replace(self, content=content, first_line=first_line)

    @cached_property
    def _starts(self) -> Integers:
        """Of each line, and of the one that would come next."""
        return np.concatenate([[0], self._places(b"\n") + 1])

    @cached_property
    def _between_lone_quotes(self) -> slice:
        """The lines, from 0, among which a cell may hold a line break."""
        if b'"' not in self.content:
            return slice(0, 0)
        lone = np.flatnonzero(np.diff(np.searchsorted(self._places(b'"'), self._starts)) % 2)
        return slice(lone[0], lone[-1] + 1) if lone.size else slice(0, 0)

    def _places(self, byte: bytes) -> Integers:
        return np.flatnonzero(np.frombuffer(self.content, np.uint8) == ord(byte))


class SavedRows(NamedTuple):
    """`rows` goes through those that are not blank. `code_page` is set where it is a guess.

    `delimiter` is SPACES where only spaces part the cells, and nothing in a workbook.
    """

    rows: Rows
    delimiter: str
    code_page: str | None = None


def read_rows(location: Location, encoding: str | None, sheet: str | None) -> SavedRows:
    content = bounded_content(location)
    if content.startswith(b"PK"):
        rows = _sheet_rows(content, str(location), sheet)
        return SavedRows(lambda: iter(rows), "")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{location} is an old or locked Excel file. Save it as .xlsx or CSV.")
    guessed = None if encoding else text.guessed_code_page(content)
    content = text.decode(content, str(location), encoding=encoding, guess=True).encode()
    content += b"" if content.endswith(b"\n") else b"\n"
    lines = list(islice(_lines_of(content), _SNIFFED_LINES))
    if any("\0" in line for line in lines[:50]):
        raise InputError(
            f"{location} is not Zarr, NetCDF, HDF5, dfsu, Selafin or a table. If it is a "
            "download, fetch it again; otherwise convert it to NetCDF."
        )
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0].strip(" "), re.IGNORECASE):
        content = content[content.index(b"\n") :]
    delimiter = declared[1] if declared else _delimiter(lines)
    return SavedRows(TextRows(content, delimiter, str(location)), delimiter or SPACES, guessed)


def may_group(delimiter: str) -> bool:
    """Whether a spreadsheet that writes a thousand as 1.000 would part cells by this mark."""
    return delimiter not in {",", SPACES, ""}


def bounded_content(location: Location) -> bytes:
    """The file's bytes, unpacked if gzipped, and refused past the limit for a table."""
    entry = location.entry()
    if entry and entry.size > MOST_TABLE_BYTES:
        raise _too_large(str(location))
    is_unsized = entry and not entry.size and location.url.startswith("http")
    content = location.read(0, MOST_TABLE_BYTES + 1) if is_unsized else location.read()
    try:
        if content.startswith(b"\x1f\x8b"):
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MOST_TABLE_BYTES + 1)
    except OSError, EOFError, zlib.error:
        raise InputError(f"{location} is a damaged gzip file. Fetch it again.") from None
    if len(content) > MOST_TABLE_BYTES:
        raise _too_large(str(location))
    return content


def _too_large(name: str) -> InputError:
    return InputError(
        f"{name} holds over {MOST_TABLE_BYTES // 10**6} MB, the limit for one table. Split it "
        "by year, or convert it to NetCDF."
    )


def _split(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        # A date and its clock time, or a name and its bracketed unit, are one cell.
        line = DATE_THEN_CLOCK.sub(lambda match: f'"{match[0]}"', line) if ":" in line else line
        return [
            cell.strip('"')
            for cell in re.findall(r'"[^"]*"|\[[^\]]*\](?!\S)|\S+(?: [\[(][^\])]*[\])])?', line)
        ]
    if '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    elif delimiter == "," and _UNIT_WITH_A_COMMA.search(line):
        cells = re.split(r",(?![^(),]*\))", line)
    else:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def _delimiter(lines: list[str]) -> str | None:
    """The mark that parts most lines. The comma comes last, since it may be a decimal mark."""
    sample = [
        re.sub(r'"[^"]*"|\[[^\[\]]*\]', "", line.strip(" "))
        for line in lines
        if line.strip() and not _COMMENT.match(line)
    ]
    sample = sample[len(sample) // 2 :]
    for mark in "\t;|,":
        if sum(mark in line for line in sample) > len(sample) / 2:
            if mark == "," and _spaced_decimal_commas(sample):
                return None
            return mark
    return None


def _spaced_decimal_commas(sample: list[str]) -> bool:
    votes = Counter(
        bool(re.search(r"\d,\d+\s+-?\d+,\d+(\s|$)", line))
        and all(word.count(",") < 2 for word in line.split())
        for line in sample
    )
    return votes[True] > votes[False]


def _lines_of(content: bytes) -> Iterator[str]:
    return (line[:-1].decode() for line in io.BytesIO(content))


def _text_rows(lines: Iterable[tuple[int, str]], delimiter: str | None, name: str) -> Iterator[Row]:
    numbered = iter(lines)
    for number, line in numbered:
        comment = _COMMENT.match(line)
        if not comment and delimiter and _opens_a_quote(line, delimiter):
            # A cell that was typed with a line break in it.
            for _, more in numbered:
                line += f" {more}"
                if more.count('"') % 2:
                    break
            else:
                raise InputError(f"{name}, line {number}: a quote is never closed. Close it.")
        try:
            cells = _split(line[comment.end() :] if comment else line, delimiter)
        except csv.Error as fault:
            raise InputError(f"{name}, line {number}: {fault}. Check its quotes.") from None
        if len(cells) > MOST_COLUMNS:
            raise InputError(
                f"{name}, line {number}, has over {MOST_COLUMNS:,} columns, the limit. Put each "
                "time on a row of its own."
            )
        if any(cells):
            yield Row(number, cells, bool(comment))


def _opens_a_quote(line: str, delimiter: str) -> bool:
    return line.count('"') % 2 == 1 and line[: line.rindex('"')][-1:] in {"", delimiter}


def _sheet_rows(content: bytes, name: str, sheet: str | None) -> list[Row]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MOST_TABLE_BYTES:
                raise _too_large(name)
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except zipfile.BadZipFile, KeyError, OSError:
        raise InputError(f"{name} is not an .xlsx workbook. Save it as .xlsx or CSV.") from None
    if sheet is not None and sheet not in book.sheetnames:
        raise InputError(f"{name} has no sheet '{sheet}'. {suggest(sheet, book.sheetnames)}")
    tables = {}
    for page in [book[sheet]] if sheet else book.worksheets:
        page.reset_dimensions()
        values = enumerate(page.iter_rows(values_only=True), 1)
        rows = [Row(line, [_cell_text(v) for v in row[:MOST_COLUMNS]]) for line, row in values]
        tables[page.title] = [row for row in rows if any(row.cells)]
    with_data = [title for title, rows in tables.items() if _holds_series(rows)]
    if len(with_data) > 1:
        raise InputError(
            f"{name} has data on several sheets ({', '.join(with_data)}). Choose one: "
            f'sheet = "{with_data[0]}".'
        )
    return tables[with_data[0]] if with_data else max(tables.values(), key=len)


def _holds_series(rows: list[Row]) -> bool:
    return sum(sum(cell[:1].isdigit() for cell in row.cells) > 1 for row in rows[:200]) > 2


def _cell_text(value: object) -> str:
    return "" if value is None else str(value).strip()
