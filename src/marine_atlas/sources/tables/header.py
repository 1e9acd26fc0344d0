"""What the lines above a table's header say: where it is, how deep, and by which clock."""

import datetime as dt
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import takewhile

from marine_atlas.tables.angles import ANGLE, degrees
from marine_atlas.tables.cells import heading, is_unit, kind_of, plain
from marine_atlas.tables.rows import Row
from marine_atlas.tables.table import Table

_APART = r"[ \t:=,;|]+"
_NUMBER = r"[-+]?\d+(?:[.,]\d+)?"
_NAME = r"(?:site|station|buoy)(?:[ _]?name(?:[\s:=,;|]+)|\s*[:=,;|\t]\s*)([^\n,;|\t]+)"
_ZONE = r"(?:time[ _]?zone(?: hours)?|utc[ _]offset|tz|time (?:reference|system|base))"
_ZONE_IN_WORDS = (
    r"\btimes?(?:tamps?)? (?:are|is|in)\b.{0,30}?\b((?:UTC|GMT)(?: ?[+-][\d:.]+)?|local)"
)


@dataclass(frozen=True)
class Header:
    """`text` has a line for each statement. `places` are those of a table's several stations."""

    text: str = ""
    places: dict[str, Header] = field(default_factory=dict)

    def _stated(self, key: str, value: str) -> re.Match[str] | None:
        pattern = rf"^\W*{key}(?: ?[\[(](?P<unit>[^\])]*)[\])])?{_APART}(?P<value>{value})"
        return re.search(pattern, self.text, re.IGNORECASE | re.MULTILINE)

    @property
    def name(self) -> str:
        match = re.search(rf"^\W*{_NAME}", self.text, re.IGNORECASE | re.MULTILINE)
        return match[1].strip() if match else ""

    @property
    def position(self) -> tuple[float, float] | None:
        """The first mention wins."""
        found = []
        for key, sides in (("lon|long|longitude", "EW"), ("lat|latitude", "NS")):
            label = rf"(?<![A-Za-z])(?i:{key})\b\.?(?: ?[\[(]([^\])]*)[\])])?"
            if match := re.search(rf"{label}{_APART}({ANGLE})", self.text):
                found.append(degrees(match[2], match[1] or ""))
            elif match := re.search(rf"(?<![\w.])(?=\d)({ANGLE})(?<=[{sides}])", self.text):
                found.append(degrees(match[1]))
        lon, lat = (*found, None, None)[:2]
        return None if lon is None or lat is None else (lon, lat)

    @property
    def depth(self) -> tuple[float, str] | None:
        """Of the water. A depth alone may be the instrument's."""
        match = self._stated("water[ _]?depth", rf"{_NUMBER}(?= ?(?P<after>m|ft|feet)\b|[ ,;]*$)")
        if not match or not (depth := _number(match["value"])) > 0:
            return None
        return depth, match["after"] or match["unit"] or "m"

    @property
    def wind_height(self) -> str | None:
        """With its unit."""
        match = self._stated("(?:anemometer|wind(?:[ _]sensor)?)[ _]?height", rf"{_NUMBER} ?[a-z]*")
        return match and f"{match['value'].replace(',', '.')} {match['unit'] or ''}"

    @property
    def missing(self) -> list[float]:
        match = self._stated("(?:null|missing|fill|no[ _]?data)(?: data)?[ _]?values?", _NUMBER)
        return [_number(match["value"])] if match else []

    @property
    def zone(self) -> dt.tzinfo | str | None:
        """An offset, or else the zone as it is written."""
        if match := self._stated("utc_offset_seconds", _NUMBER):
            return dt.timezone(dt.timedelta(seconds=_number(match["value"])))
        match = self._stated(_ZONE, rf"{_NUMBER}(?= ?(?:h|hours?)?[ ,;]*$)")
        if match and abs(hours := _number(match["value"])) <= 14:
            return dt.timezone(dt.timedelta(hours=hours))
        if match := self._stated(_ZONE, r"[^\n,;|\t]+"):
            return match["value"].strip()
        match = re.search(_ZONE_IN_WORDS, self.text, re.IGNORECASE)
        return match[1] if match else None

    def unit_of(self, column: str) -> str:
        match = self._stated(re.escape(column), r"\S+$")
        return match["value"] if match and is_unit(match["value"]) and match["value"] != "-" else ""


def read_header(table: Table) -> Header:
    """A statement is a line, or a name with the value that stands under it."""
    first = [head.text for head in table.headings[:2]]
    rows = [row for row in table.preamble if [heading(c).text for c in row.cells[:2]] != first]
    joint = table.delimiter or "\t"
    lines = [joint.join(filter(None, row.cells)) for row in rows]
    for at, row in enumerate(rows):
        is_names = not _has_values(row) and {"lat", "latitude"} & set(map(plain, row.cells))
        if is_names and (below := list(takewhile(_has_values, rows[at + 1 :]))):
            places = {own.cells[0]: Header("\n".join(_pairs(row, own))) for own in below}
            lines[at : at + 1 + len(below)] = _pairs(row, below[0])
            return Header("\n".join(lines), places if len(below) > 1 else {})
    return Header("\n".join(lines))


def _has_values(row: Row) -> bool:
    return any(kind_of(cell) == "value" for cell in row.cells)


def _pairs(names: Row, values: Row) -> Iterator[str]:
    return (f"{name}: {value}" for name, value in zip(names.cells, values.cells, strict=False))


def _number(text: str) -> float:
    return float(text.replace(",", "."))
