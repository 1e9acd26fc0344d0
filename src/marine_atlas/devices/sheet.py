"""What the readers of matrices and curves share: labels, numbers, units, and naming a cell."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from marine_atlas.arrays import Floats
from marine_atlas.errors import InputError
from marine_atlas.findings.concerns.files import ASSUMED_KILOWATTS
from marine_atlas.findings.model import Finding
from marine_atlas.recipe.device import DeviceSpec
from marine_atlas.storage.location import Location
from marine_atlas.tables.cells import heading
from marine_atlas.tables.numbers import decimal_mark, numbers
from marine_atlas.tables.rows import SPACES, Row, may_group, read_rows
from marine_atlas.tables.table import Column

MOST_BYTES = 5_000_000
KILOWATTS = {"W": 1e-3, "kW": 1.0, "MW": 1e3}

# No wave height, period or speed runs into the thousands.
_LARGEST_LABEL = 999
_NUMBER = r"(\d+(?:[.,]\d+)*|\.\d+|\d+\.)"
_UNIT = r"(?:\s*(?:m/s|m|s|sec))?"
_NAME = r"(?:[a-z][a-z0-9_]{0,4}\s*[=:]\s*)?"
_POINT = re.compile(rf"{_NAME}\+?({_NUMBER}(?:e[-+]?\d+)?){_UNIT}", re.IGNORECASE)
_RANGE = re.compile(
    rf"{_NAME}[\[(\]]?\s*{_NUMBER}{_UNIT}\s*(?:-|\.\.+|to|<=?|;|,\s)\s*{_NUMBER}\s*[\])\[]?{_UNIT}",
    re.IGNORECASE,
)
_BELOW = re.compile(rf"(?:<=?|\u2264)\s*{_NUMBER}{_UNIT}", re.IGNORECASE)
_DASHES = str.maketrans(dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-"))
# A unit that follows a number, as in "rated 1.5 MW", says nothing of the table.
_POWER_UNIT = re.compile(
    r"(?P<rating>\d\s*)?(?<![a-z])(?P<prefix>k|m|kilo|mega|)(?:w|watts?)e?(?![a-z])(?P<per>\s*/\s*m)?",
    re.IGNORECASE,
)
_SPLIT_PREFIX = re.compile(r"(?<![a-z])(k|kilo|mega|(?<=[(\[])m)[ -](?=w)", re.IGNORECASE)
_PREFIXES = {"": "W", "k": "kW", "kilo": "kW", "m": "MW", "mega": "MW"}


class Cell(NamedTuple):
    line: int
    column: int
    text: str


def label_ends(text: str) -> tuple[str, str] | None:
    """A label's lower and upper end as written; the same twice for a single value."""
    text = unicodedata.normalize("NFKC", text).translate(_DASHES).strip()
    if match := _POINT.fullmatch(text):
        return match[1], match[1]
    if match := _RANGE.fullmatch(text):
        return match[1], match[2]
    return ("0", match[1]) if (match := _BELOW.fullmatch(text)) else None


def cells_of(row: Row) -> list[Cell]:
    return [Cell(row.line, column, text) for column, text in enumerate(row.cells)]


@dataclass(frozen=True)
class Sheet:
    name: str
    rows: list[Row]
    delimiter: str
    spec: DeviceSpec

    @property
    def is_spaced(self) -> bool:
        """Whether only spaces part its cells, so that it can hold no blank one."""
        return self.delimiter == SPACES

    @classmethod
    def read(cls, location: Location, spec: DeviceSpec) -> Sheet:
        entry = location.entry()
        if entry is None:
            raise InputError(
                f"The {spec.table} {location} does not exist. Correct the path; in a recipe, a "
                "relative one starts at the recipe's folder."
            )
        if entry.size > MOST_BYTES:
            raise InputError(f"{location} is over the 5 MB limit for a {spec.table}.")
        rows, delimiter, _ = read_rows(location, spec.encoding, spec.sheet)
        return cls(str(location), list(rows()), delimiter, spec)

    def fault(self, cell: Cell, message: str) -> InputError:
        return InputError(
            f"{self.name}, line {cell.line}, column {cell.column + 1}: '{cell.text[:40]}' {message}"
        )

    def values(self, power: Sequence[Cell], *axes: Sequence[Cell]) -> tuple[Floats, list[Floats]]:
        """The powers, NaN where blank, and each axis as (label, lower and upper end)."""
        ends = []
        for cell in (cell for axis in axes for cell in axis):
            if not cell.text:
                raise self.fault(cell, "is an empty label. Fill it in, or delete its power.")
            if (found := label_ends(cell.text)) is None:
                raise self.fault(cell, "is neither a value, such as 1.5, nor a range, such as 1-2.")
            ends += [cell._replace(text=end) for end in found]
        columns = [self._column(cell, math.inf) for cell in power]
        columns += [self._column(cell, _LARGEST_LABEL) for cell in ends]
        mark = self.spec.decimal or decimal_mark(columns)
        read = np.array([numbers(column, mark)[0] for column in columns])
        for index in np.flatnonzero(read[: len(power)] < 0)[:1]:
            raise self.fault(
                power[index],
                "is negative power. Write 0 or leave the cell empty, and allow for what the "
                "machine draws in availability.",
            )
        if not np.any(read[: len(power)] > 0):
            raise InputError(f"{self.name} holds no power above zero. Check the file.")
        stops = np.cumsum([len(axis) for axis in axes])[:-1]
        return read[: len(power)], np.split(read[len(power) :].reshape(-1, 2), stops)

    def _column(self, cell: Cell, largest: float) -> Column:
        head, points_may_group = heading(str(cell.column + 1)), may_group(self.delimiter)
        return Column(self.name, head, [cell.text], [cell.line], points_may_group, None, largest)

    def order(self, cells: Sequence[Cell], ends: Floats, mend: str = "") -> slice:
        """What puts an axis in rising order. It may run either way, but only one way."""
        centres = ends.mean(axis=1)
        steps = np.sign(np.diff(centres))
        way = -1 if steps.sum() < 0 else 1
        for index, cell in enumerate(cells[1:], 1):
            if centres[index] in centres[:index]:
                raise self.fault(cell, f"repeats an earlier label. Keep one of them.{mend}")
            if steps[index - 1] != way:
                raise self.fault(
                    cell,
                    f"is out of order after '{cells[index - 1].text}'. Correct the label, or sort "
                    "the table.",
                )
        return slice(None, None, way)

    def power_units(self, words: str) -> str | None:
        """Those that the recipe gives, or else the file's `words`."""
        words = _SPLIT_PREFIX.sub(r"\1", words)
        matches = [match for match in _POWER_UNIT.finditer(words) if not match["rating"]]
        named = {_PREFIXES[match["prefix"].lower()] for match in matches if not match["per"]}
        if self.spec.power_units:
            if len(named) == 1 and self.spec.power_units not in named:
                raise InputError(
                    f"{self.name} says that its power is in {named.pop()}, and power_units says "
                    f"{self.spec.power_units}. Correct one of them."
                )
            return self.spec.power_units
        if len(named) > 1 or (matches and not named):
            listed = " and ".join(sorted({match[0] for match in matches}))
            raise InputError(
                f'{self.name} speaks of {listed}. Say what its cells hold: power_units = "kW".'
            )
        return named.pop() if named else None

    def assumed_kilowatts(self, peak: float, is_plausible: bool) -> Finding:
        """For a table that names no unit."""
        if not is_plausible:
            raise InputError(
                f"{self.name} names no unit, and a peak of {peak:,.6g} kW is not plausible in its "
                'conditions. Add power_units = "W", "kW" or "MW".'
            )
        return ASSUMED_KILOWATTS(
            f"Its file names no unit, so it is read as kW, with a peak of {peak:,.6g} kW."
        )
