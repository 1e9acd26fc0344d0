"""Directions in degrees clockwise from north: sectors, and weighted vector means."""

import numpy as np

from marine_atlas.arrays import Floats, Integers, ratio
from marine_atlas.science.compiling import compiled
from marine_atlas.science.sampling import Sampling

_STEPS_PER_DEGREE = 10
_ANGLES = np.radians(np.arange(360 * _STEPS_PER_DEGREE + 1) / _STEPS_PER_DEGREE)
_SINES, _COSINES = np.sin(_ANGLES), np.cos(_ANGLES)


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
    time = (sampling.hours, sampling.month_starts)
    east, north, total = _vector_sums(directions, amounts, time, weights, _SINES, _COSINES).T
    length = ratio(np.hypot(east, north), total)
    return np.where(length > 1e-6, bearing_of(east, north), np.nan), length


@compiled
def _vector_sums(
    directions: Floats,
    amounts: Floats,
    time: tuple[Floats, Integers],
    weights: Floats,
    sines: Floats,
    cosines: Floats,
) -> Floats:
    hours, starts = time
    sums = np.zeros((len(directions), 3))
    for cell in range(len(directions)):
        east = north = total = 0.0
        for month in range(starts.size - 1):
            for step in range(starts[month], starts[month + 1]):
                amount = amounts[cell, step] * hours[step] * weights[cell, month]
                position = np.float64(directions[cell, step]) * _STEPS_PER_DEGREE
                if amount > 0 and 0 <= position <= sines.size - 1:
                    # A table and its slope: good to 4e-7, and far cheaper than sin and cos.
                    index = int(position + 0.5)
                    rest = (position - index) * (np.pi / 180 / _STEPS_PER_DEGREE)
                    east += amount * (sines[index] + rest * cosines[index])
                    north += amount * (cosines[index] - rest * sines[index])
                    total += amount
        sums[cell, 0], sums[cell, 1], sums[cell, 2] = east, north, total
    return sums
