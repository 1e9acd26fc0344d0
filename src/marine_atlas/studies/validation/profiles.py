"""A profiler's speeds against the hindcast's, height by height (IEC TS 62600-201 7.5.2.2).

The hindcast's are those that an atlas would give a hub at that height above the bed.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from marine_atlas.arrays import Booleans, Floats, Times
from marine_atlas.errors import InputError
from marine_atlas.findings.concerns.profiles import (
    MOST_SHAPE_ERROR,
    PROFILE_DIFFERS,
    PROFILES_NOT_COMPARED,
)
from marine_atlas.findings.model import Finding
from marine_atlas.layers.tide.flood_ebb import HALVES
from marine_atlas.layers.tide.harmonic_fit import harmonics
from marine_atlas.science.resampling import splined
from marine_atlas.science.sampling import Sampling
from marine_atlas.science.tide.harmonic import basis_at
from marine_atlas.science.tide.profiles import power_law
from marine_atlas.science.tide.vertical import at_heights, power_law_factor
from marine_atlas.studies import profiles
from marine_atlas.studies.cell_series import CellRecord
from marine_atlas.studies.validation.pairing import is_predicted
from marine_atlas.studies.validation.tides import Rows
from marine_atlas.studies.water_column import mean_depth, water_column

KEYS = ("profiles", "power_laws", "profile_instants")

_SPELLS = 3
_LEAST_WET = 0.95


def compared_profiles(
    model: CellRecord, record: CellRecord, pairs: xr.Dataset
) -> tuple[dict[str, Rows], list[Finding]]:
    """Rows under each of `KEYS`. There are none unless the record has several heights."""
    found: dict[str, Rows] = {key: [] for key in KEYS}
    if not (record.source.statics.has_layers and "speed" in pairs and "u" in record.dataset):
        return found, []
    times = pairs["time"].values.astype("M8[s]")
    try:
        heights, sides = _speeds(model, record, times, pairs["speed"].values[1])
        east, north = (splined(record.source.times, record.dataset[n].values, times) for n in "uv")
        is_used = (
            np.isfinite(sides).all(axis=(0, 2)) & (pairs["speed"][0] > profiles.LEAST_SPEED).values
        )
        if not (heights.size and is_used.any()):
            raise InputError("The two share no whole profile in a flow over 0.5 m/s.")
    except InputError as fault:
        return found, [PROFILES_NOT_COMPARED(f"No profiles are compared. {fault}")]
    parts = profiles.parts_of(profiles.along_the_flood(record, east, north), is_used)
    hours, findings, misfits = Sampling.of(times).hours, profiles.doubts_of_the_flood(record), []
    for half, own in zip(profiles.PARTS, parts, strict=True):
        measured, modelled, squares = (
            profiles.mean_of(values, own, hours) for values in (*sides, (sides[1] - sides[0]) ** 2)
        )
        fits = power_law(heights, measured), power_law(heights, modelled)
        misfits.append(fits[0].misfit)
        if not own.any():
            continue
        found["power_laws"].append(
            {
                "half": half,
                "measured_exponent": fits[0].exponent,
                "measured_misfit_percent": 100 * fits[0].misfit,
                "model_exponent": fits[1].exponent,
                "model_profile": "layers" if model.source.statics.has_layers else "assumed",
                "measured_depth": mean_depth(record),
                "model_depth": mean_depth(model),
                "pairs": int(own.sum()),
            }
        )
        if half in HALVES:
            columns = {"measured": measured, "model": modelled, "rmse": np.sqrt(squares)}
            columns["bias_percent"] = 100 * (modelled / measured - 1)
            found["profiles"] += _rows({"half": half}, heights, columns)
            found["profile_instants"] += _instants(half, times, heights, sides, own)
            findings += _doubts_of_the_shape(half, heights, measured, modelled)
    return found, findings + [one.about("measured") for one in profiles.doubts_of_the_fits(misfits)]


def _speeds(
    model: CellRecord, record: CellRecord, times: Times, depth_mean: Floats
) -> tuple[Floats, Floats]:
    """The heights that both have under water, and the speeds as (side, time, height)."""
    column = water_column(record)
    heights, series = column.usual_heights, model.series
    measured = np.hypot(
        *(_splined(record, own, times) for own in (column.flow.real, column.flow.imag))
    )
    foreseen = is_predicted(model, record)
    depth = series.depth.item() if np.isfinite(series.depth).all() else mean_depth(record)
    water = np.full(times.size, depth)
    if "level" in series.values:
        level = (
            model.predicted(times)["level"].values
            if foreseen
            else _splined(model, series.level.T, times)
        )
        water += np.nan_to_num(level).ravel()
    if model.source.statics.has_layers:
        layers = water_column(model)
        wanted = np.tile(heights, (len(layers.heights), 1))
        east, north = (
            at_heights(own, layers.heights, wanted) for own in (layers.east, layers.north)
        )
        if foreseen:
            modelled = _predicted(model, east, north, times)
        else:
            modelled = np.hypot(_splined(model, east, times), _splined(model, north, times))
    else:
        exponent, whole = series.setting.tide.power_law, np.ones(1)
        factors = [power_law_factor(water, own, whole, exponent) for own in heights[:, None]]
        modelled = depth_mean[:, None] * np.column_stack(factors)
    is_wet = heights <= water[:, None]
    kept = is_wet.mean(axis=0) >= _LEAST_WET
    return heights[kept], np.array([measured, np.where(is_wet, modelled, np.nan)])[..., kept]


def _splined(cell: CellRecord, values: Floats, times: Times) -> Floats:
    return np.column_stack(
        [splined(cell.source.times, own.astype(float), times) for own in values.T]
    )


def _predicted(model: CellRecord, east: Floats, north: Floats, times: Times) -> Floats:
    """Each height is fitted as if it were a cell."""
    cells = model.series.of(np.zeros(east.shape[1], int))
    flow = {"u": east.T.astype(np.float32, "C"), "v": north.T.astype(np.float32, "C")}
    tides = harmonics(replace(cells, values=cells.values | flow)).tides
    basis = basis_at(times, tides["u"].names, cells.latitude)
    return np.asarray(np.hypot(tides["u"].predict(basis), tides["v"].predict(basis)).T)


def _rows(labels: dict[str, str], heights: Floats, columns: dict[str, Floats]) -> Rows:
    return [
        {**labels, "height": height, **{name: float(own[at]) for name, own in columns.items()}}
        for at, height in enumerate(heights.tolist())
    ]


def _instants(half: str, times: Times, heights: Floats, sides: Floats, own: Booleans) -> Rows:
    """The strongest measured flow in each third of the record."""
    rows = []
    for spell in np.array_split(np.flatnonzero(own), min(_SPELLS, int(own.sum()))):
        at = spell[sides[0, spell].mean(axis=1).argmax()]
        columns = {"measured": sides[0, at], "model": sides[1, at]}
        rows += _rows({"half": half, "time": f"{times[at]}Z"}, heights, columns)
    return rows


def _doubts_of_the_shape(
    half: str, heights: Floats, measured: Floats, modelled: Floats
) -> Iterator[Finding]:
    errors = modelled / modelled.mean() / (measured / measured.mean()) - 1
    if abs(worst := errors[at := np.abs(errors).argmax()]) > MOST_SHAPE_ERROR:
        yield PROFILE_DIFFERS(
            f"Beyond any bias at all heights, the hindcast's {half} is {100 * abs(worst):.0f} % "
            f"{'fast' if worst > 0 else 'slow'} at {heights[at]:.3g} m above the bed."
        )
