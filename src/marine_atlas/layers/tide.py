"""Tidal currents and levels, from the series as it stands."""

import numpy as np

from marine_atlas.arrays import Array
from marine_atlas.layers.declaration import Analysis, Axis, Layer
from marine_atlas.layers.series import Series, Setting
from marine_atlas.science.histograms import exceedance
from marine_atlas.science.tide.currents import speed_at

_DENSITIES = (0.01, 0.05, 0.1, 0.25, 0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 7.5, 10, 15, 20, 30, 50)

SPEED_THRESHOLD = Axis(
    "speed_threshold",
    "m s-1",
    "current speed",
    lambda setting: np.array([0, *setting.tide.speed_thresholds.edges]),
)
DENSITY_THRESHOLD = Axis(
    "power_density_threshold", "kW m-2", "power density", lambda _: np.array(_DENSITIES)
)


def _currents(series: Series) -> dict[str, Array]:
    setting, speed = series.setting, series.monthly("speed")
    speeds = speed_at(DENSITY_THRESHOLD.values(setting), setting.constants.rho)
    return {
        "speed_mean": speed.time_mean,
        "speed_max": speed.maximum,
        "power_density_mean": series.monthly("power_density").time_mean,
        "speed_exceedance": exceedance(
            series.speed, SPEED_THRESHOLD.values(setting), setting.sampling
        ),
        "power_density_exceedance": exceedance(series.speed, speeds, setting.sampling),
    }


def _levels(series: Series) -> dict[str, Array]:
    level = series.monthly("level")
    return {"level_mean": level.time_mean, "level_min": level.minimum, "level_max": level.maximum}


def _warnings(setting: Setting) -> list[str]:
    sampling, warnings = setting.sampling, []
    days = sampling.span_hours / 24
    if days < 360:
        lacks = "whole spring-neap cycles" if days < 29 else "the tide's change through the year"
        warnings.append(
            f"The record of {days:.3g} days is used as it stands and lacks {lacks}: the layers "
            "describe those days, not a year."
        )
    if sampling.step_hours > 1:
        warnings.append(f"A time step of {sampling.step_hours:g} h misses the peaks of the tide.")
    return warnings


CURRENTS = Analysis(
    (
        Layer("speed_mean", "m s-1", "mean current speed", standard_name="sea_water_speed"),
        Layer("speed_max", "m s-1", "peak current speed", standard_name="sea_water_speed"),
        Layer("power_density_mean", "kW m-2", "mean kinetic power density"),
        Layer("speed_exceedance", "1", "share of time above the speed", (SPEED_THRESHOLD,)),
        Layer(
            "power_density_exceedance",
            "1",
            "share of time above the power density",
            (DENSITY_THRESHOLD,),
        ),
    ),
    _currents,
    lacking=lambda setting: None if setting.has_currents else "the source has no currents",
    method=lambda setting: {"tide_method": "direct"},
    warnings=_warnings,
)

LEVELS = Analysis(
    (
        Layer("level_mean", "m", "mean water level while wet, on the source's datum"),
        Layer("level_min", "m", "lowest water level while wet, on the source's datum"),
        Layer("level_max", "m", "highest water level, on the source's datum"),
    ),
    _levels,
    lacking=lambda setting: None if "level" in setting.roles else "the source has no water level",
)
