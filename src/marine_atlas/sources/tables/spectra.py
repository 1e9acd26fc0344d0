"""Spectra in a table, where a row is a time and each frequency has a column."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
import xarray as xr

from marine_atlas.arrays import Floats
from marine_atlas.errors import InputError
from marine_atlas.sources.variable import Variable
from marine_atlas.tables.numbers import decimal_mark, numbers
from marine_atlas.tables.table import Column, Table

_PAIR = re.compile(r"(\S+) \((\d*\.\d+)\)")
_NUMBERED = re.compile(r"(.+)_(\d+)")
_FREQUENCIES = ("f", "freq", "frequency")
_LEAST_FREQUENCIES = 3

Spectra = dict[str, Variable]


def spectral_columns(table: Table, quantity: str | None) -> dict[str, list[int]]:
    """The columns of each quantity: all that follow the time, or runs such as a1_0, a1_1."""
    if quantity:
        paired = [at for at, cell in enumerate(table.sample) if _PAIR.fullmatch(cell)]
        names = (head.text for head in table.headings)
        return {quantity: paired or [at for at, name in enumerate(names) if name[-1:].isdigit()]}
    runs = defaultdict(list)
    for at, head in enumerate(table.headings):
        if match := _NUMBERED.fullmatch(head.name):
            runs[match[1]].append(at)
    return {name: run for name, run in runs.items() if len(run) >= _LEAST_FREQUENCIES}


def read_spectra(table: Table, runs: dict[str, list[int]], decimal: str | None) -> Spectra:
    """Each quantity as (step, frequency). Nothing, where no frequency is stated."""
    axis = next((name for name in runs if name.lower() in _FREQUENCIES), None)
    if axis:
        runs = {name: run for name, run in runs.items() if len(run) == len(runs[axis])}
    elif not any(_states_frequency(table, run[0]) for run in runs.values() if run):
        return {}
    read = iter(table.columns([at for run in runs.values() for at in run]))
    columns = {name: [next(read) for _ in run] for name, run in runs.items()}
    if axis:
        stated = _stacked(columns.pop(axis), decimal)
    else:
        ((name, own),) = columns.items()
        columns[name], stated = _without_frequencies(own)
    usual = Counter(map(tuple, stated[np.isfinite(stated).all(axis=1)])).most_common(2)
    if not usual:
        return {}
    if len(usual) > 1:
        row = int(np.flatnonzero((stated == usual[1][0]).all(axis=1))[0])
        raise InputError(
            f"{table.name}, line {next(iter(columns.values()))[0].lines[row]}, has other "
            "frequencies than most of the file. Put such lines in a file of their own."
        )
    found = {"frequency": xr.Variable("frequency", np.array(usual[0][0]), {"units": "Hz"})}
    for name, own in columns.items():
        values, attrs = _stacked(own, decimal), {"units": own[0].heading.unit or ""}
        if name == "df":
            found[name] = xr.Variable("frequency", np.nanmax(values, axis=0), attrs)
        else:
            found[name] = xr.Variable(("step", "frequency"), values, attrs)
    return found


def _states_frequency(table: Table, at: int) -> bool:
    paired = at < len(table.sample) and _PAIR.fullmatch(table.sample[at])
    return bool(paired or re.fullmatch(r"0?\.\d+", table.headings[at].text))


def _stacked(columns: Sequence[Column], decimal: str | None) -> Floats:
    decimal = decimal or decimal_mark(columns)
    return np.column_stack([numbers(column, decimal) for column in columns])


def _without_frequencies(columns: list[Column]) -> tuple[list[Column], Floats]:
    """A frequency follows its value in brackets, or else heads its column."""
    if not _PAIR.fullmatch(columns[0].cells[0]):
        return columns, np.array([[float(column.heading.text) for column in columns]])
    parts = [[cell.rstrip(")").partition(" (") for cell in own.cells] for own in columns]
    values, frequencies = (
        [
            own.with_cells([part[side] for part in cells])
            for own, cells in zip(columns, parts, strict=True)
        ]
        for side in (0, 2)
    )
    return values, _stacked(frequencies, ".")
