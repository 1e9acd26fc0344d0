"""Speed and kinetic power density of a current."""

import numpy as np

from marine_atlas.arrays import Floats, Integers
from marine_atlas.compiling import compiled, vectorised


def speed_of(u: Floats, v: Floats) -> Floats:
    speed = np.empty(u.shape, np.float32)
    _speeds(u.ravel(), v.ravel(), speed.ravel())
    return speed


def along_and_across(u: Floats, v: Floats, bearing: float) -> Floats:
    """One series' parts toward the bearing, in degrees, and toward its right."""
    parts, to = np.empty((2, u.size), np.float32), np.radians(bearing)
    _turn(u, v, np.float32(np.sin(to)), np.float32(np.cos(to)), *parts)
    return parts


def power_density(speed: Floats, rho: float) -> Floats:
    """rho U^3 / 2, in kW/m2, for each sample: the cube comes before any mean."""
    density = np.empty(speed.shape, np.float32)
    _cubes(speed.ravel(), rho / 2000, density.ravel())
    return density


def mean_power_density(u: Floats, v: Floats, rho: float, starts: Integers) -> Floats:
    """Of even steps without gaps, in each of the spans that have these starts: (cell, span)."""
    edges, sums = np.append(starts, u.shape[1]), np.empty((len(u), starts.size))
    _sum_cubed_speeds(u, v, edges, sums)
    return np.asarray(rho / 2000 * sums / np.diff(edges))


def speed_at(density: Floats, rho: float) -> Floats:
    """The speed whose power density is this many kW/m2."""
    return np.asarray(np.cbrt(2000 * density / rho))


@compiled
def _speeds(u: Floats, v: Floats, speed: Floats) -> None:
    for at in range(speed.size):
        speed[at] = np.sqrt(u[at] * u[at] + v[at] * v[at])


@compiled
def _turn(
    u: Floats, v: Floats, sine: np.float32, cosine: np.float32, along: Floats, across: Floats
) -> None:
    for at in range(u.size):
        along[at], across[at] = u[at] * sine + v[at] * cosine, u[at] * cosine - v[at] * sine


@compiled
def _cubes(values: Floats, factor: float, cubes: Floats) -> None:
    for at in range(cubes.size):
        value = np.float64(values[at])
        cubes[at] = factor * (value * value * value)


@vectorised
def _sum_cubed_speeds(u: Floats, v: Floats, edges: Integers, sums: Floats) -> None:
    for cell in range(len(sums)):
        for span in range(sums.shape[1]):
            east, north, total = u[cell, edges[span] :], v[cell, edges[span] :], 0.0
            for step in range(edges[span + 1] - edges[span]):
                square = east[step] * east[step] + north[step] * north[step]
                total += square * np.sqrt(square)
            sums[cell, span] = total
