"""Reads a table of sea-trial records, and scales them by Froude's law."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from marine_atlas.arrays import Booleans, Floats, Integers, Times
from marine_atlas.errors import InputError, some_of, suggest
from marine_atlas.findings.concerns.trials import (
    RECORDS_LEFT_OUT,
    TRIAL_IN_DEEP_WATER,
    TRIAL_POWER_UNITS,
    TRIAL_TE_ESTIMATED,
    UNTIMED_RECORDS,
)
from marine_atlas.findings.model import Finding
from marine_atlas.progress import counted
from marine_atlas.recipe.model import Constants
from marine_atlas.recipe.source import TideSpec
from marine_atlas.science.devices.efficiency import MOST_ETA
from marine_atlas.science.wave.power import TE_FACTORS, wave_power
from marine_atlas.sources.tables.times import find_time, read_time
from marine_atlas.sources.units import conversion
from marine_atlas.storage.location import Location
from marine_atlas.studies.trial.options import CONDITIONS, TrialOptions
from marine_atlas.tables.cells import MISSING, plain
from marine_atlas.tables.frames import frame_table
from marine_atlas.tables.numbers import decimal_mark, numbers
from marine_atlas.tables.table import Column, Table, read_table

MOST_CLASSES = 20
DECIMAL_MEND = '`decimal="{}"`'

# For each quantity: its usual names, its unit, and the most that it can be.
_QUANTITIES = {
    "hm0": (r"hm[0o]|hs|hsig|swh|significantwaveheight", "m", 30),
    "te": (r"te|tm10|energyperiod", "s", 40),
    "tp": (r"tp|peakperiod", "s", 40),
    "speed": (r"(current|flow|water|inflow)?(speed|velocity)|u|v", "m s-1", 15),
    "power": (r"(mean|converted|electrical|absorbed|device|output)?(power|output)|p", "kW", np.inf),
    "available": (r"available(power)?|pavail|pwave", "kW", np.inf),
}
# With a running efficiency under this, or over the most, the power is in other units.
_LEAST_ETA = 0.002


@dataclass(frozen=True)
class Records:
    """`conditions` is Hm0 and Te, or the speed. All is at the scale wanted, and powers in kW.

    `times` is None unless every record has one.
    """

    conditions: list[Floats]
    available: Floats
    power: Floats
    classes: Integers
    class_names: list[str]
    times: Times | None = None

    @property
    def members(self) -> Booleans:
        """(class, record)"""
        return np.asarray(self.classes == np.arange(len(self.class_names))[:, None])


def table_of(given: str | pd.DataFrame, argument: str) -> Table:
    if isinstance(given, pd.DataFrame):
        return frame_table(given, f"`{argument}`")
    if (location := Location.of(given)).entry() is None:
        raise InputError(f"{location} does not exist. Correct the path.")
    return read_table(location)


def read_records(options: TrialOptions, constants: Constants) -> tuple[Records, list[Finding]]:
    table, findings = table_of(options.records, "records"), list[Finding]()
    found = _quantities(table, options, findings)
    if "tp" in found:
        findings.append(TRIAL_TE_ESTIMATED(f"Te is estimated as {TE_FACTORS['tp']:g} x Tp."))
        found["te"] = found.pop("tp") * TE_FACTORS["tp"]
    if "te" in found:
        # A flat calm has no period.
        found["te"] = np.where(found["hm0"] == 0, np.nan_to_num(found["te"]), found["te"])
    conditions = [found[name] for name in CONDITIONS[options.kind]]
    available = found.get("available")
    if available is None:
        available = _available(conditions, options, constants)
        findings += [TRIAL_IN_DEEP_WATER()] * (options.kind == "wave" and options.depth is None)
    classes, names = _classes(table, options)
    whole = np.isfinite(np.sum([*conditions, available, found["power"]], axis=0)) & (classes >= 0)
    if not np.any(available[whole] > 0):
        raise InputError(
            f"{table.name} has no whole record with power available. Check its columns."
        )
    if blanks := int((~whole).sum()):
        findings.append(RECORDS_LEFT_OUT(f"Left out {counted(blanks, 'record')} with a blank."))
    power, available = found["power"][whole], available[whole]
    is_running = (power > 0) & (available > 0)
    typical = power[is_running].sum() / available[is_running].sum() if is_running.any() else 0
    if not _LEAST_ETA < typical < MOST_ETA:
        raise InputError(
            f"The records' usual efficiency is {typical:.3g}, which is not plausible. Check "
            "`power_units`, and `width` or `area`."
        )
    scale, times = options.scale, _times(table, whole, findings)
    scaled = [own[whole] * scale**order for own, order in zip(conditions, (1, 0.5), strict=False)]
    powers = available * scale**3.5, power * scale**3.5
    return Records(scaled, *powers, classes[whole], names, times), findings


def _times(table: Table, whole: Booleans, findings: list[Finding]) -> Times | None:
    """They serve only to judge the records, so a fault in them stops nothing."""
    spec = TideSpec.model_validate({"source": table.name, "time_zone": "UTC"})
    try:
        when = find_time(table, spec)
    except InputError:
        findings.append(UNTIMED_RECORDS())
        return None
    try:
        times = read_time(when, table.columns(when.indices), spec, None)[0][whole]
    except InputError:
        times = np.array(["NaT"], "M8[s]")
    if np.isnat(times).any():
        findings.append(
            UNTIMED_RECORDS(
                "Some of the records' times are blank or in doubt, so the interval treats the "
                "records as independent and may be too narrow.",
                mend="Write each as 2024-03-01 12:00.",
            )
        )
        return None
    return times.astype("M8[s]")


def _index(table: Table, quantity: str, options: TrialOptions) -> int | None:
    if name := options.columns.get(quantity):  # type: ignore[call-overload]
        return _named(table, name)
    pattern = _QUANTITIES[quantity][0]
    found = [n for n, own in enumerate(table.headings) if re.fullmatch(pattern, plain(own.name))]
    if len(found) > 1:
        listed = some_of(table.headings[n].text for n in found)
        raise InputError(f"{table.name} has {listed}. Choose one: {_naming(quantity)}.")
    return found[0] if found else None


def _naming(quantity: str) -> str:
    return f'`columns={{"{quantity}": "NAME"}}`'


def _named(table: Table, name: str) -> int:
    if found := table.find(name):
        return found[0]
    choices = suggest(name, (own.name for own in table.headings))
    raise InputError(f"{table.name} has no column '{name}'. {choices}")


def _quantities(table: Table, options: TrialOptions, findings: list[Finding]) -> dict[str, Floats]:
    is_peak = "tp" in options.columns or _index(table, "te", options) is None
    wanted = ("hm0", "tp" if is_peak else "te") if options.kind == "wave" else ("speed",)
    at = {name: _index(table, name, options) for name in (*wanted, "power", "available")}
    for name in (name for name in (*wanted, "power") if at[name] is None):
        raise InputError(
            f"{table.name} has no column of {name.replace('tp', 'te')}. It has: "
            f"{some_of(own.text for own in table.headings)}. Name it: "
            f"{_naming(name.replace('tp', 'te'))}."
        )
    present = {name: index for name, index in at.items() if index is not None}
    columns = dict(zip(present, table.columns([*present.values()]), strict=True))
    mark = options.decimal or decimal_mark([*columns.values()], DECIMAL_MEND)
    return {name: _values(name, own, mark, options, findings) for name, own in columns.items()}


def _values(
    name: str, column: Column, mark: str, options: TrialOptions, findings: list[Finding]
) -> Floats:
    _, target, most = _QUANTITIES[name]
    units = column.heading.unit or (options.power_units if target == "kW" else target)
    if units is None:
        findings.append(
            TRIAL_POWER_UNITS(f"'{column.heading.text}' names no unit, so it is read as kW.")
        )
    factor = conversion(units or target, target)
    if factor is None:
        raise InputError(
            f"In {column.file}, '{column.heading.text}' is in {units}, which cannot be converted "
            "to "
            f"{target}. Correct the header, or choose another column: {_naming(name)}."
        )
    values, least = numbers(column, mark) * factor, 0.0
    if name == "power":
        # A machine may draw a little in a calm. Far more than that marks a missing value.
        made = values[values > 0]
        usual = options.rated_power or (np.percentile(made, 95) if made.size else np.inf)
        least, most = -0.25 * usual, (2 if options.rated_power else 20) * usual
    for row in np.flatnonzero((values < least) | (values > most))[:1]:
        hint = " Give an ebb no sign." * bool(name == "speed" and values[row] < 0)
        hint += " If it is right, give `rated_power`." * (
            name == "power" and not options.rated_power
        )
        raise column.fault(row, f"cannot be right. Correct it, or leave the cell empty.{hint}")
    return np.asarray(values)


def _available(conditions: list[Floats], options: TrialOptions, constants: Constants) -> Floats:
    if options.kind == "tide":
        return np.asarray(constants.rho / 2000 * conditions[0] ** 3 * options.size)
    hm0, te = (own[None].astype(np.float32) for own in conditions)
    depth = np.full((1, 1), options.depth or np.nan, np.float32)
    flux = wave_power(hm0, te, depth, constants.rho, constants.g)[0].astype(float)
    return np.asarray(flux * options.size / options.scale)


def _classes(table: Table, options: TrialOptions) -> tuple[Integers, list[str]]:
    """Of the third parameter: -1 where it is blank."""
    (column,) = table.columns([_named(table, options.by) if options.by else 0])
    if not options.by:
        return np.zeros(len(column.cells), int), ["all"]
    if options.edges:
        edges, values = np.unique(options.edges), numbers(column, options.decimal)
        names = [
            f"up to {edges[0]:g}",
            *map("{:g} to {:g}".format, edges, edges[1:], strict=False),
            f"over {edges[-1]:g}",
        ]
        return np.where(np.isnan(values), -1, np.searchsorted(edges, values)), names
    names = sorted(
        {cell for cell in column.cells if cell.lower() not in MISSING}, key=lambda n: (len(n), n)
    )
    if len(names) > MOST_CLASSES:
        raise InputError(
            f"'{column.heading.text}' has over {MOST_CLASSES} values. Part them into classes: "
            "`edges`."
        )
    return np.array([names.index(c) if c in names else -1 for c in column.cells]), names
