"""Wave power per metre of crest, from Hm0 and Te."""

from functools import cache

import numpy as np

from marine_atlas.arrays import Floats, Integers
from marine_atlas.compiling import compiled, lanes
from marine_atlas.compiling.lanes import LANES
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
    heights, periods = (np.ascontiguousarray(values, np.float32) for values in (hm0, te))
    reach = (np.sqrt(np.maximum(depth, 0) / g) * (_TABLE_SIZE / _TABLE_TOP)).astype(np.float32)
    power = np.empty(hm0.shape, np.float32)
    # A factor and its slope are fetched together, as one number of twice the size.
    table, scale = _depth_factors().view("<u8").ravel(), rho * g**2 / (64 * np.pi) / 1000
    _power(heights, periods, np.ascontiguousarray(reach), scale, table, power)
    return power


@cache
def _depth_factors() -> Floats:
    """Power at depth over power in deep water, for a Bretschneider spectrum, and its slope.

    The last row is for deep water itself.
    """
    frequency = np.geomspace(0.3, 30, 400)  # over the peak frequency
    variance = frequency**-4 * np.exp(-1.25 * frequency**-4)  # S df, for steps even in log f
    deep_flux = variance / frequency
    te = deep_flux.sum() / variance.sum()
    root = np.linspace(0, _TABLE_TOP, _TABLE_SIZE + 1)[1:, None]
    ratio = group_speed_ratio((2 * np.pi * frequency * te * root) ** 2)
    factors = np.array([0, *(ratio * deep_flux).sum(axis=1) / deep_flux.sum(), 1])
    return np.column_stack([factors, np.diff(factors, append=1)]).astype(np.float32)


@compiled
def _power(
    hm0: Floats, te: Floats, reach: Floats, scale: float, table: Integers, power: Floats
) -> None:
    """`reach` over Te is the place in the table."""
    cells, steps = hm0.shape
    for cell in range(cells):
        heights, periods, own, reaches = hm0[cell], te[cell], power[cell], reach[cell]
        depth = lanes.filled(reaches[0])
        for step in range(0, steps, LANES):
            if reaches.size > 1:
                depth = lanes.load_some(reaches, step, steps, 0)
            height = lanes.load_some(heights, step, steps, 0)
            period = lanes.load_some(periods, step, steps, 0)
            lanes.prefetch(own, step + 32 * LANES)
            place = depth / period
            place = lanes.where((place > 0) & (place < _TABLE_SIZE), place, _TABLE_SIZE + 1)
            row = lanes.gather(table, lanes.cast(place, np.int32))
            factor = lanes.reinterpret(lanes.cast(row, np.uint32), np.float32)
            slope = lanes.reinterpret(lanes.cast(row >> 32, np.uint32), np.float32)
            factor = lanes.multiply_add(slope, place - np.floor(place), factor)
            value = scale * height * height * period * factor
            is_flat = (period != period) & (height <= CALM_HM0)
            lanes.store_some(own, step, steps, lanes.where(is_flat, 0, value))
