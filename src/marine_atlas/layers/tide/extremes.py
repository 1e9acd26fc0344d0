"""Extreme levels and currents, by the joint probability of tide and surge."""

from collections.abc import Callable, Iterable
from enum import IntFlag

import numpy as np

from marine_atlas.arrays import Array, Floats
from marine_atlas.layers.axes import RETURN_PERIOD
from marine_atlas.layers.declaration import Analysis, Layer, flag_layer
from marine_atlas.layers.series import Series, Setting
from marine_atlas.layers.tidal_setup import YEAR_DAYS
from marine_atlas.layers.tide.flood_ebb import flood_axis
from marine_atlas.layers.tide.harmonic_fit import (
    MOST_DRY_SHARE,
    dry_share,
    fitted_tides,
    harmonics,
    recorded,
)
from marine_atlas.layers.tide.lacking import lacks_harmonics, lacks_level, lacks_vectors
from marine_atlas.layers.tide.typical_year import cycle_tide
from marine_atlas.layers.wave.extremes import CONFIDENCE
from marine_atlas.science.extremes.fit import CONFIDENCES
from marine_atlas.science.sampling import YEAR_HOURS
from marine_atlas.science.tide.currents import along_and_across
from marine_atlas.science.tide.joint_probability import Axis, return_values
from marine_atlas.science.tide.surge import has_surge

_GOOD_YEARS = 4
_ENDS = ("lower", "upper")
_SIDES = {"flood": 0, "right": 90, "ebb": 180, "left": 270}


class SurgeStatus(IntFlag):
    """These values are stored: never renumber them."""

    NO_SURGE = 1
    SHORT_RECORD = 2
    NO_FIT = 4
    DRIES = 8


def _greatest(
    series: Series, roles: tuple[str, ...], axes_of: Callable[..., Iterable[Axis]]
) -> tuple[Floats, Floats, Array]:
    """The return values and their bounds toward each side, and the cells' status.

    `axes_of` takes a cell and an axis for each role, and gives as many. The sides are the positive
    end of each of those, and then the negative end of each.
    """
    sampling, periods = series.setting.sampling, RETURN_PERIOD.values(series.setting)
    values, tides = recorded(series), series.once(fitted_tides)
    is_stormy = np.array(
        [
            any(has_surge(values[role][cell], tides[role][cell], sampling) for role in roles)
            for cell in range(len(series.quality))
        ]
    )
    fit = series.once(harmonics).fits[roles[0]]
    years = np.full(is_stormy.size, sampling.hours.sum() / YEAR_HOURS)
    years[fit.has_gaps] = np.isfinite(values[roles[0]][fit.has_gaps]) @ sampling.hours / YEAR_HOURS
    years[np.isnan(fit.tides.mean)] = 0
    # What drying leaves of a fit keeps step with the tide, and is no surge.
    dry = series.once(dry_share)
    is_enough = (years >= 0.8 * YEAR_DAYS / 365.25) & (dry <= MOST_DRY_SHARE)
    found = np.full((2 * len(roles), len(years), periods.size), np.nan)
    bounds = np.full((*found.shape[:2], len(_ENDS), len(CONFIDENCES), periods.size), np.nan)
    if (cells := np.flatnonzero(is_stormy & is_enough)).size:
        cycles = series.once(cycle_tide).values

        def axis(cell: int | np.integer, role: str) -> Axis:
            tide = tides[role][cell]
            return Axis(tide, values[role][cell] - tide, cycles[role][cell])

        axes = (one for cell in cells for one in axes_of(cell, *(axis(cell, r) for r in roles)))
        for every, own in zip((found, bounds), return_values(axes, sampling, periods), strict=True):
            by_side = own.reshape(cells.size, len(roles), *own.shape[1:]).swapaxes(0, 2)
            every[:, cells] = by_side.reshape(-1, *by_side.shape[2:])
    status = np.select(
        [dry > MOST_DRY_SHARE, is_enough & ~is_stormy, np.isnan(found).any(axis=(0, 2))],
        [0, SurgeStatus.NO_SURGE, SurgeStatus.NO_FIT],
        SurgeStatus.SHORT_RECORD * (years < _GOOD_YEARS - 0.1),
    )
    return found, bounds, status | SurgeStatus.DRIES * (dry > 0)


def _named(name: str, values: Floats, bounds: Floats) -> dict[str, Array]:
    return {name: values, **{f"{name}_{end}": bounds[:, at] for at, end in enumerate(_ENDS)}}


def _levels(series: Series) -> dict[str, Array]:
    (high, low), bounds, status = _greatest(series, ("level",), lambda _, level: [level])
    return {
        **_named("level_return_high", high, bounds[0]),
        **_named("level_return_low", -low, -bounds[1][:, ::-1]),
        "level_return_status": status,
    }


def _currents(series: Series) -> dict[str, Array]:
    flood = series.once(flood_axis).bearing

    def turned(cell: int, east: Axis, north: Axis) -> Iterable[Axis]:
        parts = (along_and_across(u, v, flood[cell]) for u, v in zip(east, north, strict=True))
        return map(Axis, *parts, strict=True)

    found, bounds, status = _greatest(series, ("u", "v"), turned)
    layers = {"current_return_status": status}
    for side, *own in zip(_SIDES, found, bounds, strict=True):
        layers |= _named(f"current_return_{side}", *own)
    return layers


def _lacking(setting: Setting) -> str | None:
    if setting.holds_constituents:
        return "constituents hold no surge"
    if setting.sampling.span_hours < 24 * YEAR_DAYS:
        return "extreme levels and currents need a year of data"
    return lacks_harmonics(setting)


def _with_bounds(name: str, units: str, meaning: str) -> list[Layer]:
    return [
        Layer(name, units, meaning, (RETURN_PERIOD,)),
        *(
            Layer(f"{name}_{end}", units, f"{end} bound of {name}", (CONFIDENCE, RETURN_PERIOD))
            for end in _ENDS
        ),
    ]


EXTREMES = (
    Analysis(
        (
            *_with_bounds("level_return_high", "m", "extreme high water, on the source's datum"),
            *_with_bounds("level_return_low", "m", "extreme low water, on the source's datum"),
            flag_layer("level_return_status", "doubts about the extreme levels", SurgeStatus),
        ),
        _levels,
        group="extremes",
        lacking=lambda setting: lacks_level(setting) or _lacking(setting),
    ),
    Analysis(
        (
            *(
                layer
                for side, turn in _SIDES.items()
                for layer in _with_bounds(
                    f"current_return_{side}",
                    "m s-1",
                    f"extreme current at {turn} degrees clockwise of the flood",
                )
            ),
            flag_layer("current_return_status", "doubts about the extreme currents", SurgeStatus),
        ),
        _currents,
        group="extremes",
        lacking=lambda setting: lacks_vectors(setting) or _lacking(setting),
    ),
)
