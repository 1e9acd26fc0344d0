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
# It stands in for NaN.
_LEAST_DEGREES = np.float32(-1e6)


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
                    amount = size * lanes.load_some(hours, step, stop, 0)
                    amount = lanes.where((size > 0) & (bearing == bearing), amount, 0)
                    bearing = lanes.higher(lanes.filled(_LEAST_DEGREES), bearing)
                    east, north = _with_vector(east, north, amount, bearing)
                    total += amount
                sums[0, cell] += weight * lanes.total(east)
                sums[1, cell] += weight * lanes.total(north)
                sums[2, cell] += weight * lanes.total(total)


@compiled
def _with_vector(east: Lanes, north: Lanes, length: Lanes, degrees: Lanes) -> tuple[Lanes, Lanes]:
    """To single precision, by polynomials about the nearest of north and south."""
    add = lanes.multiply_add
    shifted = add(degrees, 1 / 180, _WHOLE)
    x, sign = add(shifted - _WHOLE, -180, degrees), lanes.reinterpret(shifted, np.uint32) << 31
    length = lanes.reinterpret(lanes.reinterpret(length, np.uint32) ^ sign, np.float32)
    sine, cosine = x * _quartic(_SINE, x * x), _quartic(_COSINE, x * x)
    return add(length, sine, east), add(length, cosine, north)


@compiled
def _quartic(terms: tuple[np.float32, ...], x: Lanes) -> Lanes:
    """In two halves, which need not wait for each other."""
    add = lanes.multiply_add
    return add(add(x * x, terms[4], add(x, terms[3], terms[2])), x * x, add(x, terms[1], terms[0]))
