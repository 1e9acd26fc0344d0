"""Extreme levels and currents, by the joint probability of tide and surge."""

from collections.abc import Sequence
from enum import IntFlag

import numpy as np

from marine_atlas.arrays import Array, Floats
from marine_atlas.layers.axes import RETURN_PERIOD
from marine_atlas.layers.declaration import Analysis, Layer, flag_layer
from marine_atlas.layers.series import Series, Setting
from marine_atlas.layers.tidal_setup import YEAR_DAYS
from marine_atlas.layers.tide.constituents import lacks_harmonics
from marine_atlas.layers.tide.directions import flood_axis, lacks_vectors
from marine_atlas.layers.tide.flow import components, design_for, harmonics
from marine_atlas.layers.tide.levels import lacks_level
from marine_atlas.science.extremes.joint_probability import has_surge, return_values
from marine_atlas.science.sampling import YEAR_HOURS

_GOOD_YEARS = 4
_SIDES = {"flood": 0, "right": 90, "ebb": 180, "left": 270}


class SurgeStatus(IntFlag):
    """These values are stored: never renumber them."""

    NO_SURGE = 1
    SHORT_RECORD = 2
    NO_FIT = 4


def _split(series: Series, role: str, recorded: Floats) -> tuple[Floats, Floats]:
    terms = series.once(harmonics).fits[role].terms
    tide = (terms @ design_for(series).matrix.T).astype(np.float32)
    return tide, recorded - tide


def _greatest(
    series: Series, splits: Sequence[tuple[Floats, Floats]]
) -> tuple[list[Floats], Array]:
    """The return values of each tide and surge, and the cells' status."""
    sampling, periods = series.setting.sampling, RETURN_PERIOD.values(series.setting)
    surges = np.any([has_surge(surge, sampling) for _, surge in splits[:2]], axis=0)
    years = (np.isfinite(splits[0][1]) * sampling.hours).sum(axis=1) / YEAR_HOURS
    is_enough = years >= 0.8 * YEAR_DAYS / 365.25
    cells = np.flatnonzero(surges & is_enough)
    found = np.full((len(splits), len(years), periods.size), np.nan)
    for own, (tide, surge) in zip(found, splits if cells.size else (), strict=False):
        own[cells] = return_values(tide[cells], surge[cells], sampling, periods)
    status = np.where(
        np.isnan(found).any(axis=(0, 2)),
        SurgeStatus.NO_FIT,
        SurgeStatus.SHORT_RECORD * (years < _GOOD_YEARS - 0.1),
    )
    return list(found), np.where(is_enough & ~surges, SurgeStatus.NO_SURGE, status)


def _levels(series: Series) -> dict[str, Array]:
    tide, surge = _split(series, "level", series.level)
    (high, low), status = _greatest(series, [(tide, surge), (-tide, -surge)])
    return {"level_return_high": high, "level_return_low": -low, "level_return_status": status}


def _currents(series: Series) -> dict[str, Array]:
    east, north = (_split(series, *own) for own in zip("uv", series.once(components), strict=True))
    bearings = (
        np.radians(series.once(flood_axis)[0][:, None] + turn).astype(np.float32)
        for turn in _SIDES.values()
    )
    splits = [
        (east[0] * np.sin(to) + north[0] * np.cos(to), east[1] * np.sin(to) + north[1] * np.cos(to))
        for to in bearings
    ]
    found, status = _greatest(series, splits)
    layers = {f"current_return_{side}": values for side, values in zip(_SIDES, found, strict=True)}
    return {**layers, "current_return_status": status}


def _lacking(setting: Setting) -> str | None:
    if setting.holds_constituents:
        return "constituents hold no surge"
    if setting.sampling.span_hours < 24 * YEAR_DAYS:
        return "extreme levels and currents need a year of data"
    return lacks_harmonics(setting)


EXTREMES = (
    Analysis(
        (
            Layer(
                "level_return_high",
                "m",
                "extreme high water, on the source's datum",
                (RETURN_PERIOD,),
            ),
            Layer(
                "level_return_low",
                "m",
                "extreme low water, on the source's datum",
                (RETURN_PERIOD,),
            ),
            flag_layer("level_return_status", "doubts about the extreme levels", SurgeStatus),
        ),
        _levels,
        group="extremes",
        lacking=lambda setting: lacks_level(setting) or _lacking(setting),
    ),
    Analysis(
        (
            *(
                Layer(
                    f"current_return_{side}",
                    "m s-1",
                    f"extreme current at {turn} degrees clockwise of the flood",
                    (RETURN_PERIOD,),
                )
                for side, turn in _SIDES.items()
            ),
            flag_layer("current_return_status", "doubts about the extreme currents", SurgeStatus),
        ),
        _currents,
        group="extremes",
        lacking=lambda setting: lacks_vectors(setting) or _lacking(setting),
    ),
)
