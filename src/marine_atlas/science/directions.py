"""Directions in degrees clockwise from north: sectors, and weighted vector means."""

import numpy as np

from marine_atlas.arrays import Floats, Integers, ratio
from marine_atlas.compiling import compiled, lanes
from marine_atlas.compiling.lanes import LANES, SINGLE_RUN, Lanes
from marine_atlas.science.sampling import Sampling

# With this added, a number is rounded to a whole one, and its last bit says if that is odd.
_WHOLE = 1.5 * 2**23
# In the square of the degrees, through Chebyshev's points up to 90. The sine is over the degrees.
_POINTS = 90 * np.cos(np.pi * np.arange(0.5, 5) / 10)
_SINE, _COSINE = (
    tuple(np.linalg.solve(np.vander(_POINTS**2, increasing=True), own).astype(np.float32))
    for own in (np.sin(np.radians(_POINTS)) / _POINTS, np.cos(np.radians(_POINTS)))
)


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
    _vector_sums(bearings, own, sampling.single_hours, *months, sums)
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
        sums[0, cell] = sums[1, cell] = sums[2, cell] = 0.0
        for month in range(starts.size - 1):
            stop, weight = starts[month + 1], weights[cell, month]
            for first in range(starts[month], stop, SINGLE_RUN):
                east = north = total = lanes.filled(np.float32(0))
                for step in range(first, min(first + SINGLE_RUN, stop), LANES):
                    bearing = lanes.load_some(bearings, step, stop, 0)
                    size = lanes.load_some(own, step, stop, 0)
                    is_known = (size > 0) & (bearing == bearing)
                    amount = lanes.where(is_known, size, 0) * lanes.load_some(hours, step, stop, 0)
                    sine, cosine = _sine_and_cosine(lanes.where(is_known, bearing, 0))
                    east = lanes.multiply_add(amount, sine, east)
                    north = lanes.multiply_add(amount, cosine, north)
                    total += amount
                sums[0, cell] += weight * lanes.total(east)
                sums[1, cell] += weight * lanes.total(north)
                sums[2, cell] += weight * lanes.total(total)


@compiled
def _sine_and_cosine(degrees: Lanes) -> tuple[Lanes, Lanes]:
    """To single precision, by polynomials about the nearest of north and south."""
    shifted = lanes.multiply_add(degrees, 1 / 180, _WHOLE)
    x, sign = (
        lanes.multiply_add(shifted - _WHOLE, -180, degrees),
        lanes.reinterpret(shifted, np.uint32) << 31,
    )
    sine, cosine = lanes.filled(_SINE[4], x), lanes.filled(_COSINE[4], x)
    for order in range(3, -1, -1):
        sine = lanes.multiply_add(sine, x * x, _SINE[order])
        cosine = lanes.multiply_add(cosine, x * x, _COSINE[order])
    return (
        lanes.reinterpret(lanes.reinterpret(x * sine, np.uint32) ^ sign, np.float32),
        lanes.reinterpret(lanes.reinterpret(cosine, np.uint32) ^ sign, np.float32),
    )
