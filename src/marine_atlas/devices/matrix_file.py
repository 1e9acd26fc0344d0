"""Reads a power matrix: either way round, under any titles, or as a list of three columns."""

import re
from typing import NamedTuple

import numpy as np

from marine_atlas.arrays import Floats
from marine_atlas.devices.sheet import KILOWATTS, Cell, Sheet, cells_of, label_ends
from marine_atlas.errors import InputError, some_of
from marine_atlas.findings.concerns.files import BLANK_POWER
from marine_atlas.findings.model import Finding
from marine_atlas.science.devices.response import Labels, PowerMatrix
from marine_atlas.tables.cells import is_summary, kind_of
from marine_atlas.tables.rows import Row

MOST_LABELS = 300

_PERIODS = {
    "te": r"t_?e|t_?m?-1,?0|energy period",
    "tp": r"t_?p|peak (wave )?period",
    "t01": r"t_?m?01",
    "t02": r"t_?z|t_?m?02|zero.(up.?|down.?)?crossing",
}
_HEIGHT = r"h_?s(ig)?|h_?m[0o]|height"
# Capture widths in metres. Outside these, a table without a unit is in W or MW.
_PLAUSIBLE_WIDTHS = (0.2, 150)
_DEEP_WATER = 0.49


class _Found(NamedTuple):
    """`power` runs row by row. `words` is all the text that is not part of the table."""

    row_labels: list[Cell]
    column_labels: list[Cell]
    power: list[Cell]
    words: str


def read_matrix(sheet: Sheet) -> tuple[PowerMatrix, str, list[Finding]]:
    """The matrix in kW, and the period that it is in."""
    found = _as_list(sheet) or _as_table(sheet)
    cells = (found.row_labels, found.column_labels)
    if not 2 <= min(map(len, cells)) <= max(map(len, cells)) <= MOST_LABELS:
        raise InputError(
            f"{sheet.name} has {len(cells[0])} rows and {len(cells[1])} columns of power. A matrix "
            f"needs 2 to {MOST_LABELS} of each, with labels along its top and down its left."
        )
    if other := re.search(r"[\[(]\s*(ft|feet|[cm]m|hz|rad/s)\s*[\])]", found.words, re.IGNORECASE):
        raise InputError(f"{sheet.name} has an axis in {other[1]}. Give metres and seconds.")
    values, ends = sheet.values(found.power, *cells)
    orders = tuple(sheet.order(*axis) for axis in zip(cells, ends, strict=True))
    power = values.reshape(len(cells[0]), len(cells[1]))
    _check_for_holes(sheet, found.power, power)
    findings = _blank_edges(sheet, cells, power)
    power = np.nan_to_num(power[orders])
    labels = [_labels(sheet, c[way], e[way]) for c, e, way in zip(cells, ends, orders, strict=True)]
    if not _rows_are_heights(sheet, labels, power):
        power, labels = power.T, labels[::-1]
    period, units = _period(sheet, found.words), sheet.power_units(found.words)
    if units is None:
        flux = _DEEP_WATER * np.outer(labels[0].centres ** 2, labels[1].centres)
        width = (power / np.where(flux > 0, flux, np.inf)).max()
        is_plausible = _PLAUSIBLE_WIDTHS[0] < width < _PLAUSIBLE_WIDTHS[1]
        findings.append(sheet.assumed_kilowatts(float(power.max()), bool(is_plausible)))
    by_bin = sheet.spec.interpolation == "bin"
    return (
        PowerMatrix(labels[0], labels[1], power * KILOWATTS[units or "kW"], by_bin),
        period,
        findings,
    )


def _names(pattern: str, words: str) -> bool:
    return bool(re.search(rf"(?<![a-z0-9])({pattern})(?![a-z0-9])", words, re.IGNORECASE))


def _labelled(row: Row) -> list[Cell]:
    return [] if row.is_comment else [cell for cell in cells_of(row) if label_ends(cell.text)]


def _words(sheet: Sheet) -> str:
    texts = (cell for row in sheet.rows for cell in row.cells if re.search("[A-Za-z]", cell))
    return " ".join(text for text in texts if kind_of(text) == "text")


def _as_table(sheet: Sheet) -> _Found:
    counts = [len(_labelled(row)) for row in sheet.rows]
    if max(counts, default=0) < 3:
        raise InputError(
            f"{sheet.name} holds no matrix. It needs periods along its top, wave heights down its "
            "left, and power between them."
        )
    # A row may hold its own label and a total besides.
    top = next(n for n, count in enumerate(counts) if count >= max(max(counts) - 2, 2))
    header = cells_of(sheet.rows[top])
    body = [row for row in sheet.rows[top + 1 :] if not row.is_comment]
    starts = [cells[0].column for row in body if (cells := _labelled(row))]
    side, width = min(starts, default=0), max((len(row.cells) for row in body), default=0)
    last = max(cell.column for row in (sheet.rows[top], *body) for cell in _labelled(row))
    is_cornerless = last == len(header) and label_ends(header[0].text) is not None
    shift = width - len(header) if sheet.is_spaced else int(is_cornerless)
    columns = {
        cell.column + shift: cell
        for cell in header
        if cell.column + shift > side and cell.text and not is_summary(cell.text)
    }
    totals = {cell.column + shift for cell in header if cell.text}
    labels, power = [], []
    for row in body:
        cells = cells_of(row._replace(cells=row.cells + [""] * (width + 1 + len(header))))
        is_note = len(_labelled(row)) < 2 and any(kind_of(text) == "text" for text in row.cells)
        if is_summary(cells[side].text) or (
            not label_ends(cells[side].text) and (is_note or not _labelled(row))
        ):
            continue
        if sheet.is_spaced and len(row.cells) < width:
            raise InputError(
                f"{sheet.name}, line {row.line}, is short of cells, and spaces cannot show which. "
                "Write 0 in the empty ones."
            )
        for cell in _labelled(row):
            if cell.column > side and cell.column not in totals:
                raise sheet.fault(cell, "has no label above it. Add one, or delete the cell.")
        labels.append(cells[side])
        power += [cells[column] for column in columns]
    return _Found(labels, [*columns.values()], power, _words(sheet))


def _as_list(sheet: Sheet) -> _Found | None:
    """One sea state to a row, under the names of its height, its period and its power."""
    patterns = (_HEIGHT, "|".join(["period", *_PERIODS.values()]), "power|p|[km]?w")
    for top, row in enumerate(sheet.rows):
        at = [[n for n, text in enumerate(row.cells) if _names(one, text)] for one in patterns]
        if not row.is_comment and all(at) and len({own[0] for own in at}) == 3:
            body = [cells_of(row) for row in sheet.rows[top + 1 :] if len(_labelled(row)) > 1]
            if body and all(max(own[0] for own in at) < len(c) <= len(row.cells) for c in body):
                return _pivoted(sheet, [[cells[own[0]] for own in at] for cells in body])
    return None


def _pivoted(sheet: Sheet, records: list[list[Cell]]) -> _Found:
    heights, periods, power = zip(*records, strict=True)
    axes = [
        np.unique(ends.mean(axis=1), return_index=True, return_inverse=True)
        for ends in sheet.values(power, heights, periods)[1]
    ]
    (_, first_heights, rows), (_, first_periods, columns) = axes
    table: dict[tuple[int, int], Cell] = {}
    for row, column, cell in zip(rows, columns, power, strict=True):
        if table.setdefault((row, column), cell) is not cell:
            raise sheet.fault(cell, "is a second power for one sea state. Keep one of them.")
    if max(first_heights.size, first_periods.size) > MOST_LABELS:
        raise InputError(f"{sheet.name} has over {MOST_LABELS} heights or periods. Bin them first.")
    every = [
        table.get((row, column), Cell(heights[first_heights[row]].line, power[0].column, ""))
        for row, column in np.ndindex(first_heights.size, first_periods.size)
    ]
    labels = [heights[n] for n in first_heights], [periods[n] for n in first_periods]
    return _Found(*labels, every, _words(sheet))


def _check_for_holes(sheet: Sheet, cells: list[Cell], power: Floats) -> None:
    """A blank is a sea state in which the machine is idle, unless power lies all round it."""
    made = power > 0
    around = made[:-2, 1:-1] & made[2:, 1:-1] & made[1:-1, :-2] & made[1:-1, 2:]
    for row, column in np.argwhere(around & np.isnan(power[1:-1, 1:-1]))[:1] + 1:
        raise sheet.fault(
            cells[row * power.shape[1] + column],
            "is empty, with power on every side. Fill it in, or write 0.",
        )


def _blank_edges(sheet: Sheet, labels: tuple[list[Cell], ...], power: Floats) -> list[Finding]:
    """A whole blank row or column is an idle machine at the edge, and a slip between powers."""
    blank = []
    for cells, lines in zip(labels, (power, power.T), strict=True):
        made = np.flatnonzero((lines > 0).any(axis=1))
        for index in np.flatnonzero(np.isnan(lines).all(axis=1)):
            if made[0] < index < made[-1]:
                raise sheet.fault(cells[index], "has no power, unlike its neighbours. Fill it in.")
            blank.append(f"'{cells[index].text}' (line {cells[index].line})")
    message = f"{sheet.name} has only blanks for {some_of(blank, 6)}, which are read as no power."
    return [BLANK_POWER(message)] if blank else []


def _labels(sheet: Sheet, cells: list[Cell], ends: Floats) -> Labels:
    widths = ends[:, 1] - ends[:, 0]
    if not widths.any():
        return Labels.at(ends[:, 0])
    gaps = np.append(0, ends[1:, 0] - ends[:-1, 1])
    # Ranges are often written 0.5-0.99, then 1.0-1.49.
    for index in np.flatnonzero((widths <= 0) | (gaps < -1e-9) | (gaps > 0.3 * widths))[:1]:
        raise sheet.fault(cells[index], "is not a range that follows on from its neighbour's.")
    tops_are_short = np.any(gaps > 0) and abs(ends[1, 0] * 4 % 1) <= abs(ends[0, 1] * 4 % 1)
    edges = np.append(ends[:, 0], ends[-1, 1] + gaps[-1]) if tops_are_short else None
    edges = np.append(max(ends[0, 0] - gaps[1], 0), ends[:, 1]) if edges is None else edges
    return Labels((edges[1:] + edges[:-1]) / 2, edges, are_ranges=True)


def _rows_are_heights(sheet: Sheet, labels: list[Labels], power: Floats) -> bool:
    """Waves as many metres high as they are seconds long would break."""
    rows = np.average(labels[0].centres, weights=power.sum(axis=1))
    columns = np.average(labels[1].centres, weights=power.sum(axis=0))
    if sheet.spec.rows:
        return sheet.spec.rows == "hm0"
    if min(rows, columns) > 0.8 * max(rows, columns):
        raise InputError(
            f"In {sheet.name} either axis could be the wave height. Say what runs down the side: "
            'rows = "hm0" or rows = "period".'
        )
    return bool(rows < columns)


def _period(sheet: Sheet, words: str) -> str:
    named = [role for role, pattern in _PERIODS.items() if _names(pattern, words)]
    chosen = sheet.spec.period
    if chosen and len(named) == 1 and chosen != named[0]:
        raise InputError(
            f"{sheet.name} says that its period is {named[0].capitalize()}, and period says "
            f"{chosen.capitalize()}. Correct one of them."
        )
    if chosen or len(named) == 1:
        return chosen or named[0]
    cause = "names several periods" if named else "does not say which period it is in"
    raise InputError(
        f"{sheet.name} {cause}, and the choice can change the yield by a fifth. Add to its "
        '[[device]] period = "te" (energy), "tp" (peak), "t01" (mean) or "t02" (zero-crossing).'
    )
