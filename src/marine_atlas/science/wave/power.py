"""Wave power per metre of crest, from Hm0 and Te."""

from functools import cache

import numpy as np

from marine_atlas.arrays import Floats
from marine_atlas.science.compiling import compiled
from marine_atlas.science.wave.dispersion import group_speed_ratio

# Te over each other period, for a JONSWAP spectrum with gamma 3.3.
TE_FACTORS = {"te": 1.0, "tp": 0.903, "t01": 1.083, "t02": 1.162}

# Models give no period for a sea this flat. It counts, with no power, or means would run high.
CALM_HM0 = 0.05

# The table is even in sqrt(depth / (g Te^2)), in which the shallow-water limit is a straight line.
_TABLE_TOP = 0.6
_TABLE_SIZE = 2400


def wave_power(hm0: Floats, te: Floats, depth: Floats, rho: float, g: float) -> Floats:
    """kW/m. `depth` is (cell, 1) or (cell, time); where it is not positive, deep water is taken.

    In deep water J = rho g^2 Hm0^2 Te / (64 pi).
    """
    return _power(hm0, te, depth, rho * g**2 / (64 * np.pi) / 1000, g, _depth_factors())


@cache
def _depth_factors() -> Floats:
    """Power at depth over power in deep water, for a Bretschneider spectrum."""
    frequency = np.geomspace(0.3, 30, 400)  # over the peak frequency
    variance = frequency**-4 * np.exp(-1.25 * frequency**-4)  # S df, for steps even in log f
    deep_flux = variance / frequency
    te = deep_flux.sum() / variance.sum()
    root = np.linspace(0, _TABLE_TOP, _TABLE_SIZE + 1)[1:, None]
    ratio = group_speed_ratio((2 * np.pi * frequency * te * root) ** 2)
    return np.append(0, (ratio * deep_flux).sum(axis=1) / deep_flux.sum())


@compiled
def _power(hm0: Floats, te: Floats, depth: Floats, scale: float, g: float, table: Floats) -> Floats:
    power = np.empty(hm0.shape, np.float32)
    varies = depth.shape[1] > 1
    for cell in range(hm0.shape[0]):
        reach = np.sqrt(depth[cell, 0] / g) * _TABLE_SIZE / _TABLE_TOP
        for step in range(hm0.shape[1]):
            height, period = np.float64(hm0[cell, step]), te[cell, step]
            if np.isnan(period):
                power[cell, step] = 0 if height <= CALM_HM0 else np.nan
                continue
            if varies:
                reach = np.sqrt(depth[cell, step] / g) * _TABLE_SIZE / _TABLE_TOP
            value = scale * height * height * period
            if 0 < reach < _TABLE_SIZE * period:
                position = reach / period
                index = min(int(position), _TABLE_SIZE - 1)
                value *= table[index] + (table[index + 1] - table[index]) * (position - index)
            power[cell, step] = value
    return power
