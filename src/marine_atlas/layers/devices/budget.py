"""The layers of a yield's uncertainty: each part, where it came from, and the yields exceeded."""

from collections.abc import Mapping
from enum import IntFlag
from typing import Any

import numpy as np

from marine_atlas.arrays import Array, Floats, ratio
from marine_atlas.devices.device import Device
from marine_atlas.layers.calibration import hindcast_error
from marine_atlas.layers.declaration import Axis, Layer
from marine_atlas.layers.devices.sensitivity import Quantity, yield_error
from marine_atlas.layers.series import Series, Setting
from marine_atlas.layers.tide.harmonic_fit import harmonics
from marine_atlas.layers.tide.typical_year import TideMethod, methods
from marine_atlas.layers.wave.ice import all_time
from marine_atlas.samples import Kind
from marine_atlas.science.devices import budget
from marine_atlas.science.devices.efficiency import CONFIDENCE, Efficiencies
from marine_atlas.science.elementary import normal_deviations
from marine_atlas.science.sampling import YEAR_HOURS

PROBABILITY = Axis("probability", "1", "chance of being exceeded", lambda _: budget.PROBABILITIES)
HORIZON = Axis(
    "horizon", "year", "years that the yield is averaged over", lambda _: budget.HORIZONS
)

QUANTITIES: dict[Kind, tuple[Quantity, ...]] = {"wave": ("hm0", "period"), "tide": ("speed",)}

# The error of a year's mean cube of the speed, predicted from a month of a pure tide. On real
# records it was about the residual's share of the deviation, and never over the second.
_PURE_TIDE, _WORST_TIDE = 0.02, 0.25
# What a record of no length would miss of the seasons, or of the springs and neaps.
_MISSED: dict[Kind, float] = {"wave": 0.4, "tide": 0.15}
# Nineteen years stand for 18.6, which may move their mean by this share of their deviation.
_MISFIT = 0.03


class Measured(IntFlag):
    """These values are stored: never renumber them.

    `CALIBRATED` and `VALIDATED` are of Hm0 or the speed, and `PERIOD` is the period by either.
    """

    WEATHER = 1
    CALIBRATED = 2
    VALIDATED = 4
    POWER_CURVE = 8
    PERIOD = 16


def _part(name: str, meaning: str, *axes: Axis) -> Layer:
    return Layer(
        f"device_aep_uncertainty{name}", "1", f"relative deviation of the AEP{meaning}", axes
    )


LAYERS = (
    Layer(
        "device_aep_exceeded",
        "MWh year-1",
        "AEP exceeded, with every uncertainty",
        (PROBABILITY, HORIZON),
    ),
    _part("", ", from all causes", HORIZON),
    _part("_weather", " from the weather", HORIZON),
    _part("_record", " from the record's length"),
    _part("_hindcast", " from the hindcast's error"),
    _part("_power_curve", " from the power curve's error"),
    Layer(
        "device_uncertainty_measured",
        "1",
        "parts of the uncertainty that were measured; the rest are assumed",
        dtype="<i4",
        flags=Measured,
    ),
)
NODAL = _part("_nodal", " from the nodal cycle", HORIZON)


def method(setting: Setting) -> dict[str, Any]:
    """The hindcast's errors where no calibration reaches."""
    return {
        f"{quantity}_error": round(_stated_error(setting, quantity), 4)
        for quantity in QUANTITIES[setting.spec.kind]
    }


def _stated_error(setting: Setting, quantity: Quantity) -> float:
    return float(setting.validated_errors.get(quantity, getattr(setting.uncertainty, quantity)))


def hindcast_errors(series: Series) -> tuple[dict[Quantity, Floats], Array]:
    """Each quantity's error by cell, and the flags that say which were measured."""
    setting, errors, flags = series.setting, {}, np.zeros(len(series.quality), int)
    for quantity in QUANTITIES[setting.spec.kind]:
        stated, is_validated = (
            _stated_error(setting, quantity),
            quantity in setting.validated_errors,
        )
        errors[quantity], is_calibrated = hindcast_error(series, quantity, stated)
        if quantity == "period":
            flags |= Measured.PERIOD * (is_calibrated | is_validated)
        else:
            flags |= np.where(is_calibrated, Measured.CALIBRATED, Measured.VALIDATED * is_validated)
    return errors, flags


def _unexplained(series: Series) -> Floats:
    """The deviation of what is not tide, over that of the whole."""
    if series.setting.tides is None or not series.setting.has_vectors:
        return np.ones(len(series.quality))
    explained = np.nan_to_num(series.once(harmonics).explained("u", "v"))
    return np.asarray(np.sqrt(np.clip(1 - explained, 0, 1)))


def _years_recorded(series: Series) -> Floats:
    setting = series.setting
    if setting.holds_constituents:
        return np.zeros(len(series.quality))
    whole = series.once(all_time) if setting.spec.kind == "wave" else series
    return np.asarray(whole.monthly(setting.leading).hours.sum(axis=1) / YEAR_HOURS)


def _of_the_curve(setting: Setting, device: Device, found: Mapping[str, Array]) -> Floats:
    if not isinstance(device.response, Efficiencies):
        return np.full(len(found["mean"]), setting.uncertainty.power_curve)
    # The upper bound also holds what blank zones might make, which is no risk.
    shortfall = 1 - ratio(found["interval"][:, 0], found["mean"])
    return np.asarray(np.nan_to_num(shortfall) / normal_deviations((CONFIDENCE,))[0])


def budget_of(series: Series, device: Device, found: Mapping[str, Array]) -> dict[str, Array]:
    """The layers, with the yield as a mean power.

    `found` holds the `mean` power, that of each year of the nodal `cycle`, the
    `weather` of its whole years, a trial's `interval`, and what `sensitivities` gives.
    """
    setting, mean, cycle = series.setting, found["mean"], found["cycle"]
    method, unexplained = series.once(methods), series.once(_unexplained)
    years = np.maximum(series.once(_years_recorded), 1 / YEAR_HOURS)
    is_predicted, has_cycle = method == TideMethod.PREDICTED, np.isfinite(cycle[:, 0])
    # The years of a tide that stands as it was recorded differ by the cycle, and not the weather.
    is_raw = has_cycle & (method == TideMethod.RECORD)
    level = np.where(is_raw, np.nan_to_num(ratio(mean, cycle.mean(axis=1))), 1)
    cycle = np.where(has_cycle[:, None], cycle * level[:, None], mean[:, None])
    shares = np.nan_to_num(ratio(cycle, cycle.mean(axis=1, keepdims=True)), nan=1)

    def nodal_over(length: int) -> Floats:
        return np.asarray(budget.running_means(shares, length).std(axis=1))

    assumed = setting.uncertainty.weather * unexplained
    weather = budget.Weather(*found["weather"].T).or_else(assumed, is_raw)
    ahead = weather.of_a_mean(budget.HORIZONS[None])
    behind = weather.of_a_mean(np.maximum(years, 1)[:, None])[:, 0]
    short = np.maximum(1 - years, 0)
    of_prediction = (
        np.minimum(np.hypot(_PURE_TIDE, unexplained), _WORST_TIDE) * found["share_of_cube"]
    )
    missed = np.where(is_predicted, of_prediction * np.sqrt(short), _MISSED[device.kind] * short)
    own_years = max(round(setting.sampling.span_hours / YEAR_HOURS), 1)
    missed = np.hypot(missed, np.where(is_raw, nodal_over(own_years), _MISFIT * nodal_over(1)))

    hindcast, curve = found["hindcast"], _of_the_curve(setting, device, found)
    nodal = np.column_stack([nodal_over(length) for length in budget.HORIZONS])
    sampled = np.hypot(ahead, behind[:, None])
    stated = np.sqrt(missed**2 + hindcast**2 + curve**2)[:, None]
    parts = {
        "": np.sqrt(sampled**2 + stated**2 + nodal**2),
        "_weather": ahead,
        "_nodal": np.where(has_cycle[:, None], nodal, np.nan),
        "_record": np.hypot(behind, missed),
        "_hindcast": hindcast,
        "_power_curve": curve,
    }
    # No yield has no share to be wrong by.
    for values in parts.values():
        values[~(mean > 0)] = np.nan
    return {
        "device_aep_exceeded": budget.exceeded(cycle, sampled, weather.freedom, stated),
        **{f"device_aep_uncertainty{name}": values for name, values in parts.items()},
        "device_uncertainty_measured": series.once(hindcast_errors)[1]
        | Measured.WEATHER * weather.is_measured
        | Measured.POWER_CURVE * isinstance(device.response, Efficiencies),
    }


def sensitivities(
    year: Series, device: Device, heading: Floats | None, errors: Mapping[Quantity, Floats]
) -> dict[str, Array]:
    """The `hindcast`'s part, and how much of an error in the cube of the speed reaches the yield.

    `year` is the series that the yield comes from.
    """
    each = [yield_error(year, device, heading, *own) for own in errors.items()]
    share: Floats = np.ones(len(year.quality))
    if device.kind == "tide":
        share = yield_error(year, device, heading, "speed", _PURE_TIDE * share) / (3 * _PURE_TIDE)
    return {"hindcast": np.linalg.norm(each, axis=0), "share_of_cube": share}
