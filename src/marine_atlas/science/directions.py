"""Directions in degrees clockwise from north: sectors, and weighted vector means."""

import math

import numpy as np

from marine_atlas.arrays import Floats, Integers, ratio
from marine_atlas.compiling import compiled, lanes
from marine_atlas.compiling.lanes import LANES, Lanes
from marine_atlas.science.sampling import Sampling

# The terms of the cosine and of the sine, in turn.
_TAYLOR = tuple((-1) ** (order // 2) / math.factorial(order) for order in range(14))


def bearing_of(east: Floats, north: Floats) -> Floats:
    """Rounded, so that a hair west of north is 0 and not 360."""
    return np.asarray(np.degrees(np.arctan2(east, north)).round(4) % 360)


def sector_centres(sectors: int) -> Floats:
    return np.arange(sectors) * (360 / sectors)


def sector_edges(sectors: int) -> Floats:
    """Upper edges. Past the last lies the western half of the first sector: see `folded`."""
    return sector_centres(sectors) + 180 / sectors


def folded(binned: Floats | Integers) -> Floats:
    """Joins the two halves of the sector that lies at both ends of the last axis."""
    whole = np.array(binned[..., :-1], float)
    whole[..., 0] += binned[..., -1]
    return whole


def vector_mean(
    directions: Floats, amounts: Floats, sampling: Sampling, weights: Floats
) -> tuple[Floats, Floats]:
    """The mean direction weighted by amount, and its concentration from 0 to 1."""
    east, north, total = sums = np.empty((3, len(directions)))
    bearings, own = (np.ascontiguousarray(values, np.float32) for values in (directions, amounts))
    months = sampling.month_starts, np.ascontiguousarray(weights)
    _vector_sums(bearings, own, sampling.hours, *months, sums)
    length = ratio(np.hypot(east, north), total)
    return np.where(length > 1e-6, bearing_of(east, north), np.nan), length


@compiled
def _vector_sums(
    directions: Floats,
    amounts: Floats,
    hours: Floats,
    starts: Integers,
    weights: Floats,
    sums: Floats,
) -> None:
    for cell in range(len(directions)):
        bearings, own = directions[cell], amounts[cell]
        east = north = total = lanes.filled(0.0)
        for month in range(starts.size - 1):
            stop, weight = starts[month + 1], weights[cell, month]
            for step in range(starts[month], stop, LANES):
                bearing = lanes.load_some(bearings, step, stop, 0)
                size = lanes.load_some(own, step, stop, 0)
                is_known = (size > 0) & (bearing == bearing)
                amount = lanes.cast(lanes.where(is_known, size, 0), np.float64)
                amount *= lanes.load_some(hours, step, stop, 0) * weight
                sine, cosine = _sine_and_cosine(lanes.where(is_known, bearing, 0))
                east = lanes.multiply_add(amount, lanes.cast(sine, np.float64), east)
                north = lanes.multiply_add(amount, lanes.cast(cosine, np.float64), north)
                total += amount
        sums[0, cell], sums[1, cell] = lanes.total(east), lanes.total(north)
        sums[2, cell] = lanes.total(total)


@compiled
def _sine_and_cosine(degrees: Lanes) -> tuple[Lanes, Lanes]:
    """To single precision, by Taylor's series about the nearest of north and south."""
    halves = np.floor(lanes.multiply_add(degrees, 1 / 180, 0.5))
    x = (degrees - 180 * halves) * (np.pi / 180)
    sign = lanes.where(2 * np.floor(0.5 * halves) == halves, lanes.filled(np.float32(1)), -1)
    sine = cosine = lanes.filled(np.float32(0))
    for order in range(12, -1, -2):
        sine = lanes.multiply_add(sine, x * x, _TAYLOR[order + 1])
        cosine = lanes.multiply_add(cosine, x * x, _TAYLOR[order])
    return sign * x * sine, sign * cosine
