"""The distribution of the annual maximum, as the product of one or twelve GEVs."""

import math
from typing import NamedTuple

import numpy as np

from marine_atlas.arrays import Floats, Integers
from marine_atlas.compiling import compiled, lanes
from marine_atlas.compiling.lanes import FEW, Lanes
from marine_atlas.science.elementary import exp_and_less_one, exprel, log, log1p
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
        _rates(*self._for(values.shape[1]), rates := np.array(values, float, order="C"))
        return rates

    def value_at(self, rates: Floats) -> Floats:
        """The inverse of `rate`, as (cell, rate). `rates` is that too, or is for all cells."""
        values = np.empty((self.shape.size, rates.shape[-1]))
        values[:] = rates
        _values(*self._for(rates.shape[-1]), values)
        return values

    def _for(self, count: int) -> tuple[Floats, Floats, Floats, Integers]:
        """For a kernel, with so many values in each cell."""
        location, scale, shape = (np.require(own, float, ["C", "W"]) for own in self)
        return location, scale, shape, np.arange(shape.size).repeat(count)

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
    location: Floats, scale: Floats, cells: Lanes, shape: Lanes, value: Lanes
) -> tuple[Lanes, Lanes]:
    """Each lane is a value of its own cell."""
    rate = slope = lanes.filled(0.0, value)
    per_shape, beyond = -1 / shape, lanes.where(shape > 0, rate + np.inf, 0)
    for part in range(location.shape[1]):
        at = cells * location.shape[1] + part
        per_scale = 1 / lanes.gather(scale, at)
        growth = shape * (value - lanes.gather(location, at)) * per_scale
        own = exp_and_less_one(log1p(growth) * per_shape)[0]
        rate += lanes.where(growth <= -1, beyond, own)
        slope += lanes.where(growth <= -1, 0, own * per_scale / (1 + growth))
    return rate, slope


@compiled
def _shapes_at(shape: Floats, cells: Lanes) -> Lanes:
    own = lanes.gather(shape, cells)
    return lanes.where(abs(own) <= 1e-9, 1e-9, own)


@compiled
def _rates(
    location: Floats, scale: Floats, shape: Floats, owners: Integers, values: Floats
) -> None:
    """Turns values into rates, in place. `owners` has the cell of each."""
    for at in range(0, values.size, FEW):
        cells = lanes.load_some(owners, at, values.size, 0, FEW)
        own = lanes.load_some(values, at, values.size, 0, FEW)
        rates = _rate_and_slope(location, scale, cells, _shapes_at(shape, cells), own)[0]
        lanes.store_some(values, at, values.size, rates)


@compiled
def _values(
    location: Floats, scale: Floats, shape: Floats, owners: Integers, values: Floats
) -> None:
    """The inverse of `_rates`."""
    parts = location.shape[1]
    for at in range(0, values.size, FEW):
        cells = lanes.load_some(owners, at, values.size, 0, FEW)
        wanted, xi = lanes.load_some(values, at, values.size, np.nan, FEW), _shapes_at(shape, cells)
        # The stormiest part alone gives too little, and every part like it too much.
        alone = exp_and_less_one(xi * -1 * log(wanted))[1] / xi
        alike = alone + (1 + xi * alone) * exp_and_less_one(xi * math.log(parts))[1] / xi
        low = high = lanes.filled(-np.inf, xi)
        check = 0 * wanted
        for part in range(parts):
            own, size = (
                lanes.gather(location, cells * parts + part),
                lanes.gather(scale, cells * parts + part),
            )
            low, high = (
                lanes.higher(low, own + size * alone),
                lanes.higher(high, own + size * alike),
            )
            check += 0 * (own + size * alone)
        value = (low + high) / 2 + check
        is_left = value == value
        for _ in range(60 if parts > 1 else 0):
            rate, slope = _rate_and_slope(location, scale, cells, xi, value)
            low, high = (
                lanes.where(rate > wanted, value, low),
                lanes.where(rate > wanted, high, value),
            )
            # Newton's step for the power of the rate in which a single GEV is a straight line.
            excess = log(rate / wanted)
            tried = value + exp_and_less_one(xi * excess)[1] / xi * rate / slope
            is_near = abs(excess) < 1e-4
            tried = lanes.where(is_near | (low < tried) & (tried < high), tried, (low + high) / 2)
            value, is_left = lanes.where(is_left, tried, value), is_left & (is_near ^ True)
            if not lanes.bits(is_left):
                break
        lanes.store_some(values, at, values.size, value)
