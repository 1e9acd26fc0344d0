"""Columns of text to times. Nothing is guessed: a column settles its own order, or we ask."""

import datetime as dt
import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from marine_atlas.arrays import Array, Floats, Times
from marine_atlas.errors import InputError
from marine_atlas.tables.cells import MISSING
from marine_atlas.tables.numbers import numbers
from marine_atlas.tables.packed import Packed, by_shape, joined, packed
from marine_atlas.tables.stamps import NoDateError, Stamps, stamps_in
from marine_atlas.tables.table import Column

_PARTS = ("year", "month", "day", "hour", "minute", "second")
_EPOCHS = {
    "excel": "days since 1899-12-30",
    "unix": "seconds since 1970-01-01",
    "unix_ms": "milliseconds since 1970-01-01",
    "matlab": "days since 1970-01-01",
}
_MATLAB_DAYS_TO_1970 = 719_529
_FORMAT_HINT = 'Correct it, or give the form, such as time_format = "%d/%m/%Y %H:%M".'


def times_from_text(
    column: Column, time_format: str | None, zone: dt.tzinfo | None, month_first: bool = False
) -> tuple[Times, bool]:
    """UTC times, and whether every one named its own zone. `zone` serves for the others.

    `month_first` settles dates that leave the order open.
    """
    if isinstance(stamps := column.typed, pd.DatetimeIndex):
        naive = (stamps.tz_convert(None) if stamps.tz else stamps).to_numpy().astype("M8[ms]")
        return (naive, True) if stamps.tz else (in_utc(naive, zone, column), False)
    if time_format and "%" not in time_format:
        is_utc = time_format.startswith("unix") or time_format.endswith(("Z", "UTC"))
        return in_utc(_counted(column, time_format), None if is_utc else zone, column), is_utc
    cells = packed(column.cells)
    cells = np.where(by_shape(cells, lambda cell: cell.lower() in MISSING), b"", cells)
    column = column.with_cells(Packed(cells))
    if time_format:
        return _formatted(column, time_format, zone)
    try:
        found = stamps_in(cells)
    except NoDateError as fault:
        raise _not_a_date(column, fault.row) from None
    fields = *(found.date[index] for index in _order(found, column, month_first)), *found.clock
    local, zoned = _assembled(dict(zip(_PARTS, fields, strict=True)), column), found.is_zoned
    unzoned = in_utc(np.where(zoned, np.datetime64("NaT", "s"), local), zone, column)
    times = np.where(zoned, local - found.ahead.astype("timedelta64[s]"), unzoned)
    return times, bool((zoned | np.isnat(local)).all())


def times_from_parts(parts: Mapping[str, Column], zone: dt.tzinfo | None) -> Times:
    """UTC times from columns for the year, month and day, and any of hour, minute and second."""
    values = {name: numbers(column) for name, column in parts.items()}
    if "hour" in values and "minute" not in values and np.nanmax(values["hour"]) >= 100:
        values["hour"], values["minute"] = np.divmod(values["hour"], 100)
    whole = parts["year"].with_cells(joined([own.cells for own in parts.values()], " "))
    return in_utc(_assembled(values, whole), zone, whole)


def elapsed(seconds: Floats) -> Array:
    return np.round(1000 * seconds).astype("timedelta64[ms]")


def in_utc(local: Times, zone: dt.tzinfo | None, column: Column) -> Times:
    try:
        return localised(local, zone)
    except ValueError as fault:
        raise InputError(f"{column.file}: {fault}") from None


def localised(local: Times, zone: dt.tzinfo | None) -> Times:
    """Clock times in `zone` as UTC. Raises ValueError where a clock change leaves doubt."""
    if zone is None:
        return local
    known = ~np.isnat(local)
    try:
        stamps = pd.DatetimeIndex(local[known]).tz_localize(zone, ambiguous="infer")
    except Exception as fault:  # pandas 2 raises pytz's own classes here
        when = re.search(r"\d{4}-\d\d-\d\d[ \d:]*\d", str(fault))
        raise ValueError(
            f"the time {when[0] if when else 'of a clock change'} is skipped or repeated in "
            f"{zone}. If the clock never changed for summer, give a fixed offset, such as "
            'time_zone = "+01:00".'
        ) from None
    times = local.astype("datetime64[ms]")
    times[known] = stamps.tz_convert(None).to_numpy()
    return times


def _not_a_date(column: Column, row: int) -> InputError:
    if re.fullmatch(r"[-+]?[\d.,]+(e\+?\d+)?", column.cells[row].lower()):
        return column.fault(
            row,
            'is a number, not a date. Say what it counts: time_format = "excel", "unix", '
            '"matlab", or such as "hours since 2020-01-01".',
        )
    return column.fault(row, f"is not a date. {_FORMAT_HINT}")


def _counted(column: Column, time_format: str) -> Times:
    unit, _, since = _EPOCHS.get(time_format, time_format).partition(" since ")
    counts = numbers(column) - (_MATLAB_DAYS_TO_1970 if time_format == "matlab" else 0)
    try:
        seconds = counts * pd.Timedelta(1, unit).total_seconds()
        origin = np.datetime64(int(pd.Timestamp(since).timestamp()), "s")
    except ValueError:
        raise InputError(
            f'time_format = "{time_format}" is not understood. Give a pattern such as '
            '"%d/%m/%Y %H:%M", a count such as "hours since 2020-01-01", "excel", "unix" or '
            '"matlab".'
        ) from None
    times: Times = origin + elapsed(seconds)
    return times


def _formatted(column: Column, time_format: str, zone: dt.tzinfo | None) -> tuple[Times, bool]:
    try:
        stamps = pd.to_datetime(list(column.cells), format=time_format, errors="coerce", utc=True)
    except ValueError as fault:
        raise InputError(f'time_format = "{time_format}" is not understood: {fault}') from None
    for row in np.flatnonzero(stamps.isna()).tolist():
        if column.cells[row]:
            raise column.fault(row, f'does not fit time_format = "{time_format}".')
    times = stamps.tz_convert(None).to_numpy().astype("datetime64[ms]")
    zoned = "%z" in time_format.lower()
    return (times if zoned else in_utc(times, zone, column)), zoned


def _order(found: Stamps, column: Column, is_american: bool) -> tuple[int, int, int]:
    """Which of a date's three fields are the year, the month and the day."""
    rows = np.flatnonzero(~np.isnan(found.date[0]))
    digits = found.digits[:, rows]
    year_first = digits[0] == 4
    if year_first.all():
        return 0, 1, 2
    if year_first.any():
        row = int(rows[year_first != year_first[0]][0])
        raise column.fault(row, "is written another way than the dates above it. Use one form.")
    if not digits[0].any():
        return 2, 0, 1
    if not digits[1].any():
        return 2, 1, 0
    day_first, month_first = (bool((found.date[index] > 12).any()) for index in (0, 1))
    if (digits[2] < 4).any():
        # With a short year, the first field could be the year too. It moves the most slowly.
        changes = [np.count_nonzero(np.diff(field[rows])) for field in found.date]
        if changes[2] >= max(changes[:2]):
            day_first = month_first = False
    if day_first != month_first:
        return (2, 1, 0) if day_first else (2, 0, 1)
    if is_american and not day_first:
        return 2, 0, 1
    first = int(rows[0])
    forms = (_pattern(column.cells[first], order) for order in ("dm", "md"))
    raise column.fault(
        first,
        "could have the day or the month first, and the column does not settle which. Add "
        'time_format = "{}" (day first) or time_format = "{}".'.format(*forms),
    )


def _pattern(example: str, order: str) -> str:
    """A strftime pattern with the punctuation of `example`."""
    year = "Y" if re.search(r"\d{4}", example) else "y"
    twelve_hours = re.search(r"(?i)[ap]m", example)
    codes = iter([*order, year, "I" if twelve_hours else "H", "M", "S", "f"])
    return re.sub(r"(?i)[ap]m", "%p", re.sub(r"\d+", lambda _: f"%{next(codes, 'z')}", example))


def _assembled(parts: Mapping[str, Floats], column: Column) -> Times:
    """Hour 24 is the next midnight. A two-digit year lies between 1950 and 2049."""
    year, month, day = parts["year"], parts["month"], parts["day"]
    hour, minute, second = (parts.get(name, 0 * year) for name in ("hour", "minute", "second"))
    year = year + np.select([year < 50, year < 100], [2000, 1900], 0)
    months = ((year - 1970) * 12 + month - 1).astype("timedelta64[M]") + np.datetime64("1970-01")
    dates = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    seconds = np.round(hour * 3600 + minute * 60 + second, 3)
    wrong = (month < 1) | (month > 12) | (year < 1700) | (year > 2300) | (day % 1 > 0)
    wrong |= (seconds < 0) | (seconds > 86_400) | (minute >= 60) | (second > 60)
    wrong |= ~np.isnat(dates) & (dates.astype("datetime64[M]") != months)
    if wrong.any():
        raise column.fault(int(wrong.argmax()), f"is not a real date. {_FORMAT_HINT}")
    times: Times = dates + elapsed(seconds)
    return times
