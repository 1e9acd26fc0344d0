"""Reads a turbine's power curve: two columns, two rows, or an entry of a SAM library."""

import re

import numpy as np

from marine_atlas.arrays import Floats
from marine_atlas.devices.sheet import KILOWATTS, Cell, Sheet, cells_of, label_ends
from marine_atlas.errors import InputError, suggest
from marine_atlas.findings.concerns.files import BLANK_POWER
from marine_atlas.findings.model import Finding
from marine_atlas.science.devices.response import PowerCurve
from marine_atlas.tables.cells import kind_of
from marine_atlas.tables.rows import Row

_PAIR = re.compile(r"\[([^\[\];]+);([^\[\];]+)\]")
_SPEED = re.compile(r"speed|veloc|current|flow|m/s|knot|^[uv](?![a-z])", re.IGNORECASE)
_POWER = re.compile(r"power(?!.?(coef|dens))|output|^p(?![a-z])|[\[(][km]?w[\])]", re.IGNORECASE)
_SPEED_UNITS = {
    r"knots?|kts?|kn": 1852 / 3600,
    r"cm\s*/\s*s": 0.01,
    r"ft\s*/\s*s|fps": 0.3048,
    r"km\s*/\s*h": 1 / 3.6,
}
_FASTEST = 15
# Swept areas in m2, at a power coefficient of 0.4. Outside these, the unit is not kW.
_PLAUSIBLE_AREAS = (3, 3000)
_MOST_ROTORS = 8

_Found = tuple[list[Cell], list[Cell], str]


def read_curve(sheet: Sheet) -> tuple[PowerCurve, list[Finding]]:
    """The curve in m/s and kW."""
    spec = sheet.spec
    speed_cells, power_cells, words = _in_a_library(sheet) or _in_rows(sheet) or _in_columns(sheet)
    power, (ends,) = sheet.values(power_cells, speed_cells)
    order = sheet.order(speed_cells, ends, " For a sudden stop, use cut_out.")
    made = np.flatnonzero(power > 0)
    for index in np.flatnonzero(np.isnan(power[made[0] : made[-1]]))[:1] + made[0]:
        raise sheet.fault(
            power_cells[index], "is empty, with power on both sides. Fill it in, or delete the row."
        )
    speed, power = ends.mean(axis=1)[order], power[order]
    for pattern, factor in _SPEED_UNITS.items():
        if re.search(rf"(?<![a-z\d])(?<!\d )({pattern})(?![a-z])", words):
            speed = speed * factor
            break
    if speed[-1] > _FASTEST:
        raise InputError(
            f"{sheet.name} has speeds up to {speed[-1]:g} m/s. Put speed before power, and name "
            "their units in the header, such as: speed (cm/s), power (kW)."
        )
    units, findings = sheet.power_units(words), _blank_ends(sheet, power_cells[order], speed, power)
    # Above cut_out there is no power anyway, and a blank must not draw the curve down to it.
    last = np.flatnonzero(~np.isnan(power))[-1]
    speed, power = speed[: last + 2], power[: last + 2]
    power = np.nan_to_num(np.append(power[: last + 1], np.fmax(power[last + 1 :], power[last])))
    if units is None:
        area = (power / (0.4 * 0.5125 * np.where(speed > 0.3, speed, np.inf) ** 3)).max()
        swept = np.pi / 4 * (spec.rotor_diameter or np.inf) ** 2
        is_plausible = _PLAUSIBLE_AREAS[0] < area < min(_PLAUSIBLE_AREAS[1], _MOST_ROTORS * swept)
        findings.append(sheet.assumed_kilowatts(float(power.max()), is_plausible))
    limits = (spec.cut_in or 0, spec.cut_out or np.inf)
    return PowerCurve(speed, power * KILOWATTS[units or "kW"], *limits), findings


def _blank_ends(sheet: Sheet, cells: list[Cell], speed: Floats, power: Floats) -> list[Finding]:
    """Below the first power a blank is idle time. Above the last, it may be a stop or not."""
    given = np.flatnonzero(~np.isnan(power))
    first, last = given[0], given[-1]
    if last + 1 < power.size and power[last] > 0 and not sheet.spec.cut_out:
        raise sheet.fault(
            cells[last + 1],
            "is empty, at the fast end of the curve. Write the power there, or if the turbine "
            f"stops, add cut_out = {speed[last]:g}.",
        )
    if last + 1 < power.size and power[last] > 0 and (sheet.spec.cut_out or 0) > speed[last + 1]:
        raise sheet.fault(cells[last + 1], "is empty, and below cut_out. Write the power there.")
    message = (
        f"{sheet.name}, line {cells[first - 1].line}, has no power at {speed[first - 1]:g} m/s, "
        "which is read as 0."
    )
    return [BLANK_POWER(message)] if first else []


def _in_a_library(sheet: Sheet) -> _Found | None:
    entries = {
        row.cells[0]: cell
        for row in sheet.rows
        for cell in cells_of(row)
        if len(_PAIR.findall(cell.text)) > 1
    }
    if not entries:
        if sheet.spec.entry:
            raise InputError(f"{sheet.name} is no library of several turbines. Remove entry.")
        return None
    wanted = sheet.spec.entry or (sheet.spec.name if len(entries) > 1 else next(iter(entries)))
    cell = next((c for name, c in entries.items() if name.casefold() == wanted.casefold()), None)
    if cell is None:
        raise InputError(
            f"{sheet.name} holds no turbine '{wanted}'. Choose one with entry = \"...\". "
            f"{suggest(wanted, entries)}"
        )
    speeds, powers = zip(*_PAIR.findall(cell.text), strict=True)
    above = (row.cells[cell.column :][:1] for row in sheet.rows if row.cells[0] not in entries)
    return (
        [cell._replace(text=text.strip()) for text in speeds],
        [cell._replace(text=text.strip()) for text in powers],
        " ".join(text for cells in above for text in cells),
    )


def _labelled(row: Row) -> list[Cell]:
    return [] if row.is_comment else [cell for cell in cells_of(row) if label_ends(cell.text)]


def _chosen(sheet: Sheet, names: list[str]) -> tuple[int, int]:
    """Which of these columns or rows are the speed and the power."""
    powers = [n for n, name in enumerate(names) if _POWER.search(name)]
    speeds = [n for n, name in enumerate(names) if _SPEED.search(name) and n not in powers]
    if len(powers) == 1 and len(speeds) == 1:
        return speeds[0], powers[0]
    if len(names) != 2:
        raise InputError(
            f"{sheet.name} needs one series of speed and one of power, and has {len(names)} "
            "series. Name them 'speed (m/s)' and 'power (kW)', or delete the others."
        )
    return (1, 0) if powers == [0] or speeds == [1] else (0, 1)


def _titles(sheet: Sheet, above: int) -> str:
    return " ".join(text for row in sheet.rows if row.line < above for text in row.cells)


def _in_rows(sheet: Sheet) -> _Found | None:
    rows = [row for row in sheet.rows if len(_labelled(row)) > 1]
    if not 2 <= len(rows) < max((len(_labelled(row)) for row in rows), default=0):
        return None
    names = [" ".join(row.cells[: _labelled(row)[0].column]) for row in rows]
    speed, power = _chosen(sheet, names)
    speeds, padded = _labelled(rows[speed]), rows[power].cells + [""] * len(rows[speed].cells)
    shift = len(rows[power].cells) - len(rows[speed].cells) if sheet.is_spaced else 0
    powers = [Cell(rows[power].line, c.column + shift, padded[c.column + shift]) for c in speeds]
    return speeds, powers, f"{names[speed]} {names[power]} {_titles(sheet, rows[0].line)}"


def _in_columns(sheet: Sheet) -> _Found:
    rows = [row for row in sheet.rows if not row.is_comment]
    full = [row for row in rows if len(_labelled(row)) > 1]
    if len(full) < 2:
        raise InputError(
            f"{sheet.name} holds no power curve. It needs a column of speed and one of power, "
            "such as: speed (m/s), power (kW)."
        )
    columns = sorted({cell.column for row in full[len(full) // 2 :] for cell in _labelled(row)})
    named = [row for row in sheet.rows if row.line < full[-1].line and not _labelled(row)]
    named = [row for row in named if sum(map(bool, row.cells)) >= len(columns)][-2:]
    names = [" ".join(" ".join(row.cells[n : n + 1]) for row in named) for n in columns]
    speed, power = _chosen(sheet, names)
    top = named[-1].line if named else 0
    body = [
        cells_of(row._replace(cells=row.cells + [""] * columns[-1]))
        for row in rows
        if row.line > top and _labelled(row)
    ]
    # Titles and footers may hold a number, but not where the speeds stand. A power with nothing
    # else in its row has lost its speed.
    data = [
        n
        for n, cells in enumerate(body)
        if re.search(r"\d|(?i:^[-+]?inf(inity)?$)", cells[columns[speed]].text)
        or (
            label_ends(cells[columns[power]].text)
            and not any(kind_of(c.text) == "text" for c in cells)
        )
    ]
    body = body[data[0] : data[-1] + 1] if data else body
    words = f"{names[speed]} {names[power]}"
    has_units = re.search(r"(?<![a-z])[km]?w(?![a-z])", words, re.IGNORECASE)
    return (
        [cells[columns[speed]] for cells in body],
        [cells[columns[power]] for cells in body],
        words
        if has_units
        else f"{words} {_titles(sheet, named[0].line if named else body[0][0].line)}",
    )
