"""Constituents' frequencies, arguments and nodal corrections, all taken from UTide.

A tide is mean + sum of Re(a E(t)), where a = amplitude x exp(-i Greenwich phase) and E is the
constituent's phasor with its nodal correction.
"""

import sys
import threading
from collections.abc import Iterator, Sequence
from functools import cache
from importlib import import_module
from importlib.util import find_spec, module_from_spec
from typing import Any

import numpy as np

from marine_atlas.arrays import Array, Floats, Times, distinct

_ORDINAL_OF_1970 = 719_163
# Any span of one nodal cycle would do. A fixed one keeps results from changing with the date.
CYCLE = (np.datetime64("2011-01-01", "s"), np.datetime64("2030-01-01", "s"))
CYCLE_YEARS = 18.613
# UTide holds every satellite for every day that it is given.
_DAYS_AT_ONCE = 1000
_DAYS_APART, _DAYS_TURNED, _FEW_DAYS = 4, 16, 800
_IMPORTING = threading.Lock()


@cache
def _utide() -> Any:
    """UTide's `harmonics` module, loaded while an empty package stands in for UTide's own.

    That one imports its solver and much of SciPy, which adds a second to a build. The stand-in
    needs UTide's name, because its table of constituents is a pickle that asks for it.
    """
    with _IMPORTING:
        if "utide" in sys.modules or not (spec := find_spec("utide")):
            return import_module("utide.harmonics")
        sys.modules["utide"] = module_from_spec(spec)
        try:
            return import_module("utide.harmonics")
        finally:
            for name in [own for own in [*sys.modules] if own.partition(".")[0] == "utide"]:
                del sys.modules[name]


def _table() -> Any:
    return _utide().ut_constants.const


@cache
def known_names() -> tuple[str, ...]:
    """In order of frequency."""
    return tuple(str(name).strip() for name in _table().name)


def _indices(names: Sequence[str]) -> list[int]:
    return [known_names().index(name) for name in names]


def frequencies(names: Sequence[str]) -> Floats:
    """In cycles per hour."""
    return np.asarray(_table().freq[_indices(names)])


def equilibrium_ratio(name: str, reference: str) -> float:
    """Of their amplitudes in the tide-raising potential. Its signs are in the arguments."""
    own, other = _table().doodsonamp[_indices([name, reference])]
    return float(abs(own / other))


def resolved_by(span_hours: float) -> list[str]:
    """Those that meet the Rayleigh criterion, by Foreman's pairs."""
    return [known_names()[index] for index in np.flatnonzero(_table().df >= 1 / span_hours)]


def days_of(times: Times) -> Floats:
    return np.asarray((times - np.datetime64(0, "s")) / np.timedelta64(1, "D") + _ORDINAL_OF_1970)


def _from_utide(days: Floats, names: Sequence[str], latitude: float, flags: list[int]) -> Array:
    """Its F, U and V, each as (day, constituent)."""
    # The satellite terms are singular on the equator, where UTide's own guard misses exactly 0.
    latitude = float(np.copysign(max(abs(latitude), 5), latitude))
    parts = [
        _utide().FUV(some, some[0], np.array(_indices(names)), latitude, flags)
        for some in np.array_split(days, 1 + days.size // _DAYS_AT_ONCE)
    ]
    return np.concatenate(parts, axis=1)


def _corrections(days: Floats, names: Sequence[str], latitude: float) -> Array:
    """As (day, constituent). They take years to change, and so are interpolated.

    Not so for a short record, where inference would magnify even that small an error.
    """
    apart = _DAYS_APART if days.size > _FEW_DAYS else 1
    before, share = np.divmod(days / apart, 1)
    knots = np.union1d(before, before + 1)
    factor, nodal, _ = _from_utide(knots * apart, names, latitude, [0, 0, 0, 0])
    at_knots, own = factor * np.exp(2j * np.pi * nodal), np.searchsorted(knots, before)
    return np.asarray(at_knots[own] + share[:, None] * np.diff(at_knots, axis=0)[own])


def _arguments(days: Floats, names: Sequence[str]) -> Array:
    """As (day, constituent). Over many days, they are turned from every so many."""
    apart = _DAYS_TURNED if days.size > _FEW_DAYS else 1
    before, later = np.divmod(days.astype(int), apart)
    knots, own = np.unique(before, return_inverse=True)
    at_knots = np.exp(2j * np.pi * _from_utide(1.0 * knots * apart, names, 45, [0, 1, 0, 0])[2])
    turning = np.exp(2j * np.pi * 24 * np.outer(np.arange(apart), frequencies(names)))
    return np.asarray(at_knots[own] * turning[later])


def phasors(times: Times, names: Sequence[str], latitude: float, year: int | None = None) -> Array:
    """(time, constituent)."""
    return np.column_stack([*each_phasor(times, names, latitude, year)])


def each_phasor(
    times: Times, names: Sequence[str], latitude: float, year: int | None = None
) -> Iterator[Array]:
    """With a `year`, the corrections are those of the same day in that year."""
    days = days_of(times)
    midnights = np.union1d(own_days := distinct(np.floor(days)), own_days + 1)
    arguments, then = _arguments(midnights, names), midnights
    if year is not None:
        dates = (midnights - _ORDINAL_OF_1970).astype(int).astype("datetime64[D]")
        then = days_of(np.datetime64(f"{year:04}", "D") + (dates - dates.astype("datetime64[Y]")))
    corrections = _corrections(then, names, latitude)
    own, share = np.searchsorted(midnights, np.floor(days)), days % 1
    shares, time_of_day = np.unique(share, return_inverse=True)
    for correction, argument, frequency in zip(
        corrections.T, arguments.T, frequencies(names), strict=True
    ):
        change = np.diff(correction) * argument[:-1]
        turning = np.exp(2j * np.pi * 24 * shares * frequency)
        yield ((correction * argument)[own] + share * change[own]) * turning[time_of_day]


def nodal_factor(times: Times, name: str) -> float:
    """Its mean over the days of these times. Latitude makes little difference to the main ones."""
    days = days_of(np.unique(times.astype("datetime64[D]")))
    return float(np.abs(_corrections(days, [name], 45)).mean())


def _node_cosine(times: Times) -> Floats:
    return np.asarray(np.cos(2 * np.pi * _utide().ut_astron(days_of(times))[0][4]))


@cache
def typical_year() -> int:
    """The year of the cycle whose nodal factors are nearest to their mean."""
    years = np.arange(*(end.astype("datetime64[Y]") for end in CYCLE))
    middles = years.astype("datetime64[s]") + np.timedelta64(182, "D")
    return int(years[np.abs(_node_cosine(middles)).argmin()].astype(int)) + 1970
