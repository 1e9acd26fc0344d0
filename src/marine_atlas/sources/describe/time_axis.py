"""A file's time axis as UTC seconds on the real calendar."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from marine_atlas.arrays import Floats, Times, distinct
from marine_atlas.errors import InputError, suggest
from marine_atlas.findings.concerns.sources import OTHER_CALENDAR, UNDATED_STEPS
from marine_atlas.recipe.values import time_zone
from marine_atlas.sources.describe.variable_names import named
from marine_atlas.sources.lazy import attribute
from marine_atlas.sources.notes import add_note
from marine_atlas.sources.packing import unpacked
from marine_atlas.sources.units import conversion
from marine_atlas.sources.variable import Variable
from marine_atlas.tables.dates import elapsed, localised

_NAMES = ("valid_time", "time", "ocean_time", "time_index", "time_counter", "t", "datetime", "date")
_YEAR_DAYS = {"noleap": 365, "365_day": 365, "all_leap": 366, "366_day": 366, "360_day": 360}
_ORIGIN = re.compile(
    r"(\d+-\d+-\d+)(?:[T ]+(\d+)(?::(\d+)(?::([\d.]+))?)?)?\s*(?:Z|UTC|GMT)?"
    r"\s*(?:([+-]?)(\d\d?):?(\d\d)?)?"
)
_ROUND_STEPS = 60 * np.array([1, 2, 5, 6, 10, 12, 15, 20, 30, 60, 120, 180, 240, 360, 720, 1440])
_MOST_JITTER_SECONDS = 360
_DAY = 86_400


@dataclass(frozen=True)
class Clock:
    """The variable that holds a file's times, with the recipe's `time_format` and `time_zone`."""

    dataset: xr.Dataset
    name: str
    form: str | None
    zone: str | None

    @property
    def dim(self) -> str | None:
        """None in a file that holds a single time."""
        return next(map(str, self.dataset.variables[self.name].dims), None)

    def regular_times(self) -> Times:
        """To the second, without jitter. NaT marks a step that cannot be used."""
        times = _to_the_second(self.exact_times())
        if "_constituents" in self.dataset.attrs:
            return times
        times = _steadied(times)
        if lost := int(np.isnat(times).sum()):
            said = f"Steps without a real date are left out ({lost} in one file)."
            add_note(self.dataset, UNDATED_STEPS(said))
        if valid := self.dataset.attrs.get("_valid_times"):
            times[(times < valid[0]) | (times >= valid[1])] = np.datetime64("NaT", "s")
        return times

    def exact_times(self) -> Times:
        """To the millisecond, as the file has them."""
        variable = self.dataset.variables[self.name]
        if variable.dtype.kind in "fiu":
            times, zoned = _counted(self.dataset, self.name, self.form)
        elif variable.dtype.kind == "M":
            times, zoned = np.atleast_1d(variable.values).astype("datetime64[ms]"), False
        else:
            text = np.char.strip(np.atleast_1d(variable.values).astype(str))
            stamps = pd.to_datetime(text, format=self.form or "ISO8601", utc=True)
            times = stamps.tz_convert(None).to_numpy().astype("datetime64[ms]")
            zoned = bool(re.search(r"(Z|[+-]\d\d:\d\d)$", text[0]))
        if zoned or not self.zone or "in_utc" in variable.attrs:
            return times
        try:
            return localised(times, time_zone(self.zone))
        except ValueError as fault:
            raise InputError(f"In '{self.name}', {fault}") from None


def plain_times(
    counts: Floats, attrs: Mapping[str, Any], form: str | None, zone: str | None
) -> Times | None:
    """As `Clock.regular_times`, or None where that would have a step to leave out."""
    calendar = str(attrs.get("calendar", "")).strip().lower() or "standard"
    if not (scale := _scale_of(form or str(attrs.get("units", "")).strip(), calendar)):
        return None
    times = scale.times(counts.astype(np.float64))
    if zone and not scale.is_zoned and "in_utc" not in attrs:
        times = localised(times, time_zone(zone))
    return None if np.isnat(times).any() else _steadied(_to_the_second(times))


def _to_the_second(times: Times) -> Times:
    return (times + np.timedelta64(500, "ms")).astype("datetime64[s]")


def clock_of(
    dataset: xr.Dataset, name: str, given: str | None, form: str | None, zone: str | None
) -> Clock:
    """The times of the variable `name`: along one of its dimensions, or a scalar."""
    made = [str(key) for key, variable in dataset.variables.items() if "in_utc" in variable.attrs]
    if given and not made and not named(dataset, given):
        choices = suggest(given, map(str, dataset.variables))
        raise InputError(
            f"There is no variable '{given}', which the recipe gives as time. {choices}"
        )
    sample = dataset.variables[name]
    found = made[0] if made else named(dataset, given) if given else _likeliest(dataset, sample)
    if found is None:
        raise InputError(
            f"'{name}' has no time coordinate along its dimensions {sample.dims}. Name it: "
            'variables = { time = "..." }.'
        )
    return Clock(dataset, found, form, zone)


def _likeliest(dataset: xr.Dataset, sample: Variable) -> str | None:
    found = []
    for key, variable in dataset.variables.items():
        name = str(key).lower()
        is_time = variable.dtype.kind == "M" or " since " in attribute(variable, "units")
        is_time |= name in _NAMES[:4] or attribute(variable, "standard_name") == "time"
        if is_time and variable.ndim <= 1 and set(variable.dims) <= set(sample.dims):
            rank = _NAMES.index(name) if name in _NAMES else len(_NAMES)
            if variable.ndim or rank < len(_NAMES):
                found.append((-variable.ndim, rank, key not in dataset.dims, str(key)))
    return min(found)[-1] if found else None


def _counted(dataset: xr.Dataset, name: str, form: str | None) -> tuple[Times, bool]:
    variable = dataset.variables[name]
    units = form or attribute(variable, "units")
    calendar = attribute(variable, "calendar").lower() or "standard"
    if not (scale := _scale_of(units, calendar)):
        raise InputError(
            f"The times in '{name}' are in '{units}', which does not give a date. Say what they "
            'count, such as time_format = "seconds since 2020-01-01 00:00".'
        )
    if calendar in _YEAR_DAYS:
        said = f"Dates on the {calendar} calendar are moved to the real one."
        add_note(dataset, OTHER_CALENDAR(said))
    return scale.times(np.atleast_1d(unpacked(variable))), scale.is_zoned


class _Scale(NamedTuple):
    """`start` is the origin, in seconds since 1970 on its own calendar."""

    start: float
    seconds_per_count: float
    calendar: str
    is_zoned: bool

    def times(self, counts: Floats) -> Times:
        seconds = np.round(counts * self.seconds_per_count + self.start, 3)
        if self.calendar in _YEAR_DAYS:
            seconds = _on_real_calendar(seconds, _YEAR_DAYS[self.calendar])
        seconds[np.abs(seconds) > 10_000 * 366 * _DAY] = np.nan
        return np.datetime64(0, "ms") + elapsed(seconds)


@lru_cache(maxsize=8)
def _scale_of(units: str, calendar: str) -> _Scale | None:
    unit, _, since = units.partition(" since ")
    origin, seconds_per_count = _ORIGIN.fullmatch(since.strip()), conversion(unit, "s")
    if not origin or not seconds_per_count or unit.startswith(("month", "year")):
        return None
    date, hour, minute, second, sign, zone_hours, zone_minutes = origin.groups("0")
    ahead = (int(zone_hours) * 3600 + int(zone_minutes) * 60) * (-1 if sign == "-" else 1)
    start = int(hour) * 3600 + int(minute) * 60 + float(second) - ahead
    calendar = "proleptic_gregorian" if calendar == "gregorian_proleptic" else calendar
    epoch = cftime.datetime(1970, 1, 1, calendar=calendar)
    start -= float(cftime.date2num(epoch, f"seconds since {date}", calendar))
    return _Scale(start, seconds_per_count, calendar, ahead != 0)


def _on_real_calendar(seconds: Floats, year_days: int) -> Floats:
    """Dates keep their names where they can. A 360-day year is spread evenly over the real one."""
    years, into_year = np.divmod(seconds, year_days * _DAY)
    day, clock = np.divmod(into_year, _DAY)
    year = np.nan_to_num(years).astype(int)
    first, after = (
        y.astype("datetime64[Y]").astype("datetime64[D]").astype(int) for y in (year, year + 1)
    )
    length, leap_day = after - first, 59
    if year_days == 360:
        day = np.floor((day + 0.5) * length / 360)
    else:
        unreal = (day == leap_day) & (length < year_days)
        day = np.where(unreal, np.nan, day + (day >= leap_day) * (length - year_days))
    real: Floats = (first + day) * _DAY + clock
    return real


def _steadied(times: Times) -> Times:
    """Times that wander a little about a regular step are put on it."""
    known = ~np.isnat(times)
    seconds = times[known].astype(np.int64)
    if seconds.size > 1 and (steps := np.diff(seconds))[0] in _ROUND_STEPS and not np.ptp(steps):
        return times
    gaps = np.diff(distinct(seconds))
    if gaps.size < 2:
        return times
    step = _ROUND_STEPS[np.abs(np.log(_ROUND_STEPS / np.median(gaps))).argmin()]
    allowed = min(0.1 * step, _MOST_JITTER_SECONDS)

    def strays(origin: float) -> Floats:
        return np.asarray((seconds - origin + step / 2) % step - step / 2)

    if not np.ptp(strays(seconds[0])):
        return times
    centre = seconds[0] + np.median(strays(seconds[0]))
    for unit in (step, 3600, 600, 60):
        errors = strays(round(centre / unit) * unit)
        if np.abs(errors).max() <= allowed:
            times[known] = (seconds - errors.round().astype(np.int64)).astype("datetime64[s]")
            break
    return times
