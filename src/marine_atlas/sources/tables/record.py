"""A table as the record of one station or several, with what its producer is known to mean."""

import re
from dataclasses import replace
from functools import lru_cache
from itertools import islice

import numpy as np
import pandas as pd
import xarray as xr

from marine_atlas.arrays import Integers
from marine_atlas.errors import InputError, some_of
from marine_atlas.findings.concerns.files import (
    CHOICE_OF_UNITS,
    GUESSED_CODE_PAGE,
    PARTIAL_SPECTRA,
    SIGNED_SPEEDS,
)
from marine_atlas.findings.model import Finding
from marine_atlas.recipe.in_memory import InMemory
from marine_atlas.recipe.source import SourceSpec, TideSpec
from marine_atlas.sources.describe.conventions import with_other_problems
from marine_atlas.sources.files.listing import SourceFile
from marine_atlas.sources.notes import add_note
from marine_atlas.sources.producers.producer import Producer
from marine_atlas.sources.producers.registry import TABLE, producer_of, producers
from marine_atlas.sources.roles import LEADING
from marine_atlas.sources.tables.columns import Columns
from marine_atlas.sources.tables.header import read_header
from marine_atlas.sources.tables.pivot import Record
from marine_atlas.sources.tables.row_positions import PLACE_COLUMNS, level_of, placed_rows
from marine_atlas.sources.tables.spectra import read_spectra, spectral_columns
from marine_atlas.sources.tables.stations import stations_of
from marine_atlas.sources.tables.times import find_time, read_time
from marine_atlas.sources.variable import Variable
from marine_atlas.tables.cells import heading
from marine_atlas.tables.frames import PARQUET, frame_table, parquet_table
from marine_atlas.tables.rows import Row, read_rows
from marine_atlas.tables.table import Table, longest_part, table_in

_TOP_ROWS = 80
_MOST_ROWS_WITHOUT_SPECTRA = 0.1


def open_table(file: SourceFile, spec: SourceSpec) -> xr.Dataset:
    keys = type(spec), spec.model_dump_json()
    if not isinstance(held := file.location, InMemory):
        return _parsed(replace(file, roster=None), *keys).dataset(file.roster)
    if keys not in held.parsed:
        held.parsed[keys] = frame_record(held.data, spec)
    record: Record = held.parsed[keys]
    return record.dataset(file.roster)


def frame_record(frame: pd.DataFrame, spec: SourceSpec, name: str = "The table") -> Record:
    """A DataFrame in memory, as if it were a file. `spec.source` is not used."""
    return _record(*_typed(frame_table(frame, name), spec), spec, name)


@lru_cache(maxsize=2)
def _parsed(file: SourceFile, section: type[SourceSpec], keys: str) -> Record:
    """Kept, because a build opens each file more than once and parsing text is slow."""
    location, spec = file.location, section.model_validate_json(keys)
    if location.read(0, len(PARQUET)) == PARQUET:
        return _record(*_typed(parquet_table(location), spec), spec, location.name)
    rows, delimiter, code_page = read_rows(location, spec.encoding, spec.sheet)
    top = "\n".join(" ".join(filter(None, row.cells)) for row in islice(rows(), _TOP_ROWS))
    producer = _producer(top, str(location))
    layout, above = producer.table, list[Row]()
    if layout.has_parts:
        above, rows = longest_part(rows)
    names = spec.columns or layout.columns
    if layout.by_frequency and not names:
        names = tuple(next(rows()).cells)
    table = table_in(str(location), rows, delimiter, names=names, pads=not spec.columns)
    table = replace(table, preamble=[*above, *table.preamble])
    record = _record(table, producer, spec, f"{location.name}\n{top}")
    if code_page and (guessed := [own.name for own in record.stations if not own.name.isascii()]):
        message = f"{location} is not UTF-8. Read as {code_page}, it names {some_of(guessed, 3)}."
        add_note(record.flat, GUESSED_CODE_PAGE(message))
    return record


def _typed(table: Table, spec: SourceSpec) -> tuple[Table, Producer]:
    producer = _producer(" ".join(head.text for head in table.headings), table.name)
    if spec.columns and len(spec.columns) != len(table.headings):
        raise InputError(f"{table.name} has {len(table.headings)} columns. Name each in columns.")
    return replace(table, headings=[*map(heading, spec.columns or ())] or table.headings), producer


def _holds(pattern: str, text: str) -> bool:
    return bool(re.search(pattern, text, re.IGNORECASE | re.MULTILINE))


def _producer(top: str, name: str) -> Producer:
    known = [producer for producer in producers() if _holds(producer.table.sign, top)]
    producer = max(known, key=lambda own: own.evidence, default=TABLE)
    for pattern, reason in producer.table.refusals.items():
        if _holds(pattern, top):
            raise InputError(f"{name} {reason}")
    return producer


def _record(table: Table, producer: Producer, spec: SourceSpec, top: str) -> Record:
    layout, header = producer.table, read_header(table)
    when = find_time(table, spec)
    quantity = next((own for sign, own in layout.by_frequency.items() if _holds(sign, top)), None)
    runs = spectral_columns(table, quantity) if spec.kind == "wave" else {}
    spectra = read_spectra(table, runs, spec.decimal)
    # Runs such as u_1, u_2 may be anything, unless the producer is known to write spectra so.
    is_spectral = spectra or producer.names(spec.kind, "spectrum")
    taken = {*when.indices, *(at for run in runs.values() for at in run if is_spectral)}
    others = [at for at in range(len(table.headings)) if at not in taken and not quantity]
    own_names = [heading(name).name for name in layout.columns]
    own_names += [head.name for head in table.headings[len(own_names) :]]
    columns = Columns(table, others, spec, producer, header, own_names)
    stand_ins = [name for name in layout.stand_ins.values() if name in columns.at]
    wanted = (*columns.roles.values(), *columns.named(*PLACE_COLUMNS), *columns.flags, *stand_ins)
    clock = columns.fetch([*when.indices, *(columns.at[name] for name in wanted)])
    clock = clock[: len(when.indices)]
    with with_other_problems(columns.empty, spec, producer_of(columns.empty)):
        times, findings = read_time(when, clock, spec, header, layout)
    flat = columns.dataset(times.size)
    flat.attrs["_format"] = producer.name
    flat.attrs |= {"anemometer_height": height} if (height := header.wind_height) else {}
    flat["_line"] = ("step", np.asarray(clock[0].lines))

    leading = [columns.roles[role] for role in LEADING[spec.kind] if role in columns.roles]
    kept = _rows_with_samples(columns, leading, times.size, table.name)
    if np.isnat(times[kept]).any():
        raise clock[0].fault(int(kept[np.isnat(times[kept])][0]), "leaves data without a time.")
    flat.update(_usable(spectra, producer, kept, findings))
    _choose_units(flat, columns, producer, spec)
    if isinstance(spec, TideSpec) and "speed" in columns.roles:
        _unsign_speeds(flat, columns, spec)
    if "depth" not in columns.roles and (depth := header.depth):
        flat["Water Depth"] = ((), depth[0], {"units": depth[1]})

    rows, used = placed_rows(columns, header, spec, times, kept)
    level = level_of(columns, rows, kept) if spec.kind == "tide" else None
    # Rows at one time and place that hold other values are of points that it does not name.
    has_more = not level and any(rows.differ_by(columns.values(name)[kept]) for name in leading[:1])
    stations = {} if spec.is_track else stations_of(rows, table.name, spec, has_more, findings)
    for finding in findings:
        add_note(flat, finding)
    for role, finding, key in layout.doubts:
        if not getattr(spec, key, None):
            add_note(flat, finding, role)
    per_time = [columns.roles[role] for role in ("level", "depth") if role in columns.roles]
    return Record(table.name, flat.drop_vars(used), kept, rows, stations, level, per_time)


def _rows_with_samples(columns: Columns, leading: list[str], size: int, table: str) -> Integers:
    """A buoy that logs wind every ten minutes and waves hourly has an hourly wave record."""
    if not leading:
        return np.arange(size)
    kept = np.flatnonzero(np.any([~np.isnan(columns.values(name)) for name in leading], axis=0))
    if not kept.size:
        raise InputError(f"{table} has no values in '{columns.attrs[leading[0]]['heading']}'.")
    return kept


def _usable(
    spectra: dict[str, Variable], producer: Producer, kept: Integers, findings: list[Finding]
) -> dict[str, Variable]:
    """Spectra come before a file's own heights, but not at the cost of much of its record."""
    for listed, attrs in producer.attributes.items():
        for name in spectra.keys() & listed.split("|"):
            values = spectra[name].values
            values[np.isin(values, np.array(attrs.get("missing_value", ())))] = np.nan
    for name in spectra.keys() & producer.names("wave", "spectrum"):
        lacking = np.isnan(spectra[name].values[kept]).any(axis=1).mean()
        if lacking > _MOST_ROWS_WITHOUT_SPECTRA:
            findings.append(PARTIAL_SPECTRA())
            return {}
    return spectra


def _choose_units(flat: xr.Dataset, columns: Columns, producer: Producer, spec: SourceSpec) -> None:
    for role, limits in producer.table.possible_units.items():
        name = columns.roles.get(role)
        if name and role not in spec.units and not columns.attrs[name]["units"]:
            largest = np.nanmax(np.abs(columns.values(name)), initial=0)
            chosen = next(unit for unit, limit in limits.items() if largest <= limit)
            other = next(unit for unit in limits if unit != chosen)
            flat.variables[name].attrs["units"] = chosen
            finding = CHOICE_OF_UNITS(
                f"'{name}' states no units, and {producer.name} gives it in {' or '.join(limits)}. "
                f"It is read as {chosen}.",
                mend=f'To confirm that, add units = {{ {role} = "{chosen}" }}, or else "{other}".',
            )
            add_note(flat, finding, role)


def _unsign_speeds(flat: xr.Dataset, columns: Columns, spec: TideSpec) -> None:
    """A speed that swings below zero is a flow along one axis: flood, then ebb."""
    name = columns.roles["speed"]
    signed = columns.values(name)
    is_ebb = (signed < 0) & ~np.isin(signed, spec.fill_values)
    # A mark for missing data is one number, many times over.
    if np.unique(signed[is_ebb]).size < 3 or is_ebb.sum() < 0.1 * np.isfinite(signed).sum():
        return
    flat[name] = ("step", np.where(is_ebb, -signed, signed), flat.variables[name].attrs)
    stated = columns.named(".*flood.*dir.*", ".*ebb.*dir.*")
    axis = columns.values(columns.roles["direction"]) if "direction" in columns.roles else None
    flood, ebb = map(columns.values, stated) if len(stated) == 2 else (spec.flood_direction, None)
    if flood is None and axis is not None and np.nanstd(axis) < 1e-6:
        flood = float(np.nanmean(axis))
    if flood is not None:
        towards = np.where(is_ebb, (flood + 180) % 360 if ebb is None else ebb, flood)
        attrs = {"units": "degree", "standard_name": "sea_water_velocity_to_direction"}
        for own in {*stated, columns.roles.get("direction")} & set(flat.variables):
            del flat[own]
        flat[columns.roles.get("direction", "current direction")] = ("step", towards, attrs)
    has_direction = flood is not None or axis is not None
    message = f"'{name}' is often negative, so its sign is taken to tell the flood from the ebb."
    add_note(flat, SIGNED_SPEEDS(message, mend="" if has_direction else None), "speed")
