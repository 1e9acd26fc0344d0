"""The distribution of the annual maximum, as the product of one or twelve GEVs."""

import math
from typing import NamedTuple

import numpy as np

from marine_atlas.arrays import Floats
from marine_atlas.compiling import compiled
from marine_atlas.science.elementary import exprel
from marine_atlas.science.extremes.gev import Gev, rate_of


class Tail(NamedTuple):
    """`location` and `scale` are (cell, part of the year), and `shape` is (cell)."""

    location: Floats
    scale: Floats
    shape: Floats

    @classmethod
    def of(cls, gev: Gev) -> Tail:
        return cls(gev.location[:, None], gev.scale[:, None], gev.shape)

    def rate(self, values: Floats) -> Floats:
        """-log P(annual maximum <= value), for values of (cell, any)."""
        rates = np.empty(values.shape)
        _rates(*self._plain(), np.ascontiguousarray(values, float), rates)
        return rates

    def value_at(self, rates: Floats) -> Floats:
        """The inverse of `rate`, as (cell, rate). `rates` is that too, or is for all cells."""
        values = np.empty((self.shape.size, rates.shape[-1]))
        values[:] = rates
        _values(*self._plain(), values)
        return values

    def _plain(self) -> Tail:
        return Tail._make(np.ascontiguousarray(own, float) for own in self)

    def return_value(self, years: Floats) -> Floats:
        return self.value_at(rate_of(years))

    def thinned(self, shares: Floats) -> Tail:
        """Where each part of the year has waves for only that share of its time.

        A GEV to a power is a GEV. A part that never has waves was not fitted, so it gets the
        distribution of one that was, and next to no time.
        """
        stand_in = np.where(shares > 0, np.arange(shares.shape[1]), shares.argmax(axis=1)[:, None])
        location, scale = (np.take_along_axis(own, stand_in, axis=1) for own in self[:2])
        logs = np.log(np.maximum(shares, 1e-9))
        growth = self.shape[:, None] * logs
        return Tail(location + scale * logs * exprel(growth), scale * np.exp(growth), self.shape)


@compiled
def _rate_and_slope(
    location: Floats, scale: Floats, shape: float, value: float
) -> tuple[float, float]:
    shape = shape if abs(shape) > 1e-9 else 1e-9
    rate = slope = 0.0
    for part in range(location.size):
        growth = shape * (value - location[part]) / scale[part]
        if growth <= -1:
            rate += np.inf if shape > 0 else 0.0
        else:
            # log1p is slow, and only a tiny shape needs it.
            log = math.log1p(growth) if abs(shape) < 1e-3 else math.log(1 + growth)
            own = math.exp(log * (-1 / shape))
            rate, slope = rate + own, slope + own / ((1 + growth) * scale[part])
    return rate, slope


@compiled
def _rates(location: Floats, scale: Floats, shape: Floats, values: Floats, rates: Floats) -> None:
    for cell in range(len(values)):
        for index in range(values.shape[1]):
            value = values[cell, index]
            rates[cell, index] = _rate_and_slope(location[cell], scale[cell], shape[cell], value)[0]


@compiled
def _values(location: Floats, scale: Floats, shape: Floats, values: Floats) -> None:
    """Turns rates into values, in place."""
    for cell in range(shape.size):
        xi, parts = 1e-9 if abs(shape[cell]) <= 1e-9 else shape[cell], location.shape[1]
        locations, scales = location[cell], scale[cell]
        for index in range(values.shape[1]):
            wanted = values[cell, index]
            # The stormiest part alone gives too little, and every part like it too much.
            alone = math.expm1(-xi * math.log(wanted)) / xi
            alike = math.expm1(-xi * math.log(wanted / parts)) / xi
            low, high, check = -np.inf, -np.inf, 0.0
            for part in range(parts):
                low = max(low, locations[part] + scales[part] * alone)
                high = max(high, locations[part] + scales[part] * alike)
                check += 0 * (locations[part] + scales[part] * alone)
            value = (low + high) / 2 + check
            for _ in range(60 if parts > 1 and value == value else 0):
                rate, slope = _rate_and_slope(locations, scales, xi, value)
                low, high = (value, high) if rate > wanted else (low, value)
                # Newton's step for the power of the rate in which a single GEV is a straight line.
                excess = math.log(rate / wanted)
                step = math.expm1(xi * excess) / xi * rate / slope
                if abs(excess) < 1e-4:
                    value += step
                    break
                value = value + step if low < value + step < high else (low + high) / 2
            values[cell, index] = value
