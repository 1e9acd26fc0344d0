"""Parses the recipe's values that are more than a type: boxes, periods, sizes, zones."""

import codecs
import datetime as dt
import re
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

Box = tuple[float, float, float, float]

_DATE = re.compile(r"\d{4}(-\d\d(-\d\d([T ]\d\d(:\d\d(:\d\d)?)?)?)?)?")
_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([+-])(\d\d?)(?::?(\d\d))?", re.IGNORECASE)
_SIZE = re.compile(r"(\d+(?:\.\d+)?)\s*([MGT])(i?)B?", re.IGNORECASE)

LEAST_MEMORY = 600_000_000


def box(edges: Box) -> Box:
    west, south, east, north = edges
    if not -90 <= south <= north <= 90 or not all(-360 <= x <= 360 for x in (west, east)):
        raise ValueError("give [west, south, east, north] in degrees, with south below north")
    return edges


def position(point: tuple[float, float]) -> tuple[float, float]:
    if not (-180 <= point[0] <= 360 and -90 <= point[1] <= 90):
        raise ValueError("give [longitude, latitude] in degrees")
    return point


def date_text(value: Any) -> str:
    """A year, month, day or time in UTC, whether TOML held it as text, a number or a date."""
    if isinstance(value, dt.datetime) and value.tzinfo:
        value = value.astimezone(dt.UTC).replace(tzinfo=None)
    text = value.isoformat() if isinstance(value, dt.date) else str(value).strip().rstrip("Z")
    if not _DATE.fullmatch(text):
        raise ValueError('write dates as "2016", "2016-03", "2016-03-31" or "2016-03-31T12:00"')
    np.datetime64(text)
    return text


def period_bounds(period: tuple[str, str]) -> tuple[np.datetime64, np.datetime64]:
    """The first instant inside the period and the first after it: "2025" ends with that year."""
    first, last = np.datetime64(period[0]), np.datetime64(period[1])
    after = last + np.timedelta64(1, np.datetime_data(last.dtype)[0])  # type: ignore[call-overload]
    return first.astype("datetime64[s]"), after.astype("datetime64[s]")


def period(ends: tuple[str, str]) -> tuple[str, str]:
    start, stop = period_bounds(ends)
    if start >= stop:
        raise ValueError("it ends before it starts; give [first, last]")
    return ends


def memory_bytes(value: Any) -> int:
    match = _SIZE.fullmatch(str(value).strip())
    if not match and not isinstance(value, int):
        raise ValueError('give a size such as "2GB" or "1500MB"')
    if match:
        power = "MGT".index(match[2].upper()) + 2
        value = float(match[1]) * (1024 if match[3] else 1000) ** power
    if value < LEAST_MEMORY:
        raise ValueError('a worker needs at least "600MB"')
    return int(value)


def time_zone(name: str) -> dt.tzinfo:
    if name.upper() in {"UTC", "GMT", "Z"}:
        return dt.UTC
    if match := _OFFSET.fullmatch(name):
        offset = dt.timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return dt.timezone(-offset if match[1] == "-" else offset)
    try:
        return ZoneInfo(name)
    except KeyError, ValueError, OSError:
        raise ValueError('give an offset such as "+01:00" or a name like "Europe/Oslo"') from None


def time_zone_name(name: str) -> str:
    time_zone(name)
    return name


def crs_text(value: Any) -> str:
    import pyproj

    text = f"EPSG:{value}" if isinstance(value, int) else str(value)
    try:
        pyproj.CRS(text)
    except pyproj.exceptions.CRSError:
        raise ValueError('give a code such as "EPSG:2193", a PROJ string or WKT') from None
    return text


def one_line(name: str) -> str:
    if not name.isprintable():
        raise ValueError("give one line of plain text")
    return name


def class_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z_]\w*(\.\w+)+", name):
        raise ValueError('give a class with its package, such as "dask_jobqueue.SLURMCluster"')
    return name


def encoding_name(name: str) -> str:
    try:
        return codecs.lookup(name).name
    except LookupError:
        raise ValueError('give a code page such as "cp1252" or "shift_jis"') from None
