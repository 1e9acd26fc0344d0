"""What an error in the hindcast would cost a device, at each cell."""

from dataclasses import replace
from typing import Literal

import numpy as np

from marine_atlas.arrays import Floats, ratio
from marine_atlas.devices.device import Device
from marine_atlas.layers.devices.power_series import output
from marine_atlas.layers.series import Series
from marine_atlas.samples import PERIODS
from marine_atlas.science.elementary import normal_deviations
from marine_atlas.science.sampling import Sampling

Quantity = Literal["hm0", "period", "speed"]

# The power of each quantity that a role goes with.
_EXPONENTS: dict[Quantity, dict[str, int]] = {
    "hm0": {"hm0": 1, "power": 2},
    "period": {**dict.fromkeys(PERIODS, 1), "power": 1},
    "speed": dict.fromkeys(("speed", "u", "v", "hub_u", "hub_v", "rotor_u", "rotor_v"), 1),
}
# A yield curves as it nears the rating, so the slope is taken out to where P90 lies.
_DEVIATIONS = float(normal_deviations((0.8,))[0])
_MOST_CHANGE = 0.9
# These are enough for a ratio of two yields over the same times.
_SAMPLES = 2048


def yield_error(
    series: Series, device: Device, heading: Floats | None, quantity: Quantity, error: Floats
) -> Floats:
    """A standard deviation of the quantity as one of the yield, on the side that loses more.

    Both are shares, by cell.
    """
    few, change = series.once(_thinned), np.minimum(_DEVIATIONS * error, _MOST_CHANGE)

    def energy(factor: Floats) -> Floats:
        exponents, by_cell = _EXPONENTS[quantity], factor.astype(np.float32)[:, None]
        values = {
            role: own * by_cell ** exponents[role] if role in exponents else own
            for role, own in few.values.items()
        }
        scaled = Series(few.setting, values, few.quality, few.depth, few.latitude)
        power = output(scaled, device, heading).power
        scaled.forget()
        return np.asarray(np.nansum(power * few.setting.sampling.hours, axis=1))

    kept = ratio(np.array([energy(1 - change), energy(1 + change)]), energy(1 + 0 * change))
    return np.asarray(np.maximum(1 - np.nan_to_num(kept.min(axis=0), nan=1), 0) / _DEVIATIONS)


def _thinned(series: Series) -> Series:
    """One sample from each stretch of the record, at a place that keeps step with no tide."""
    sampling = series.setting.sampling
    if sampling.times.size <= 2 * _SAMPLES:
        return series
    places = np.arange(_SAMPLES) + np.random.default_rng(0).random(_SAMPLES)
    at = np.unique((places * sampling.times.size / _SAMPLES).astype(int))

    def some(values: Floats) -> Floats:
        return values[:, at] if values.shape[1] > 1 else values

    setting = replace(series.setting, sampling=Sampling(sampling.times[at], sampling.hours[at]))
    values = {role: some(own) for role, own in series.values.items()}
    return Series(setting, values, some(series.quality), some(series.depth), series.latitude)
