"""Columns of text to numbers, settling the decimal mark from all of them together."""

import re
from collections.abc import Sequence

import numpy as np

from marine_atlas.arrays import Floats
from marine_atlas.tables.cells import MISSING
from marine_atlas.tables.table import Column

_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_COMPASS = (
    *("N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE"),
    *("S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW"),
)
_TIDY = str.maketrans({"\u2212": "-", "'": "", "\u00a0": "", "\u202f": "", "D": "e", "d": "e"})


def decimal_mark(columns: Sequence[Column]) -> str:
    doubtful = None
    for column in columns:
        for row, cell in enumerate(column.cells):
            if "," not in cell:
                continue
            if "." in cell:
                return "," if cell.rindex(",") > cell.rindex(".") else "."
            if not _GROUPED[","].fullmatch(cell):
                return ","
            doubtful = doubtful or (column, row)
    if doubtful is None:
        return "."
    cells = (cell for column in columns for cell in column.cells)
    if any("." in cell and not _GROUPED["."].fullmatch(cell) for cell in cells):
        return "."
    raise doubtful[0].fault(
        doubtful[1], 'may hold a decimal comma or a thousands mark. Add decimal = "," or ".".'
    )


def numbers(column: Column, decimal: str | None = None) -> Floats:
    """NaN for a blank or a marker such as NA. Any other text is an error that names its line."""
    decimal = decimal or decimal_mark([column])
    grouping = "." if decimal == "," else ","
    is_direction = "dir" in column.heading.name.lower() or column.heading.name.lower() == "mwd"
    known = {point: 22.5 * index for index, point in enumerate(_COMPASS) if is_direction}
    values = np.empty(len(column.cells))
    for row, cell in enumerate(column.cells):
        if (value := known.get(cell)) is None:
            value = _number(cell, decimal, grouping)
            if value is None:
                raise column.fault(
                    row,
                    f"is not a number with '{decimal}' as its decimal mark. Correct it, or leave "
                    "the cell empty.",
                )
            known[cell] = value
        values[row] = value
    return values


def _number(cell: str, decimal: str, grouping: str) -> float | None:
    if cell.lower() in MISSING:
        return np.nan
    whole, mark, fraction = cell.translate(_TIDY).partition(decimal)
    if _GROUPED[grouping].fullmatch(whole):
        whole = whole.replace(grouping, "")
    if grouping in whole:
        return None
    tidy = f"{whole}.{fraction}" if mark else whole
    return float(tidy) if _NUMBER.fullmatch(tidy) else None
