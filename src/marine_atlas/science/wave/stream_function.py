"""Steady nonlinear waves by Rienecker and Fenton's Fourier method, with no mean current.

Lengths are in depths and g is 1, so the period is T sqrt(g/d). Heights are above the bed.
"""

import numpy as np

from marine_atlas.arrays import Floats
from marine_atlas.science.wave.dispersion import relative_depth

_MOST_ITERATIONS = 30


def energy_fluxes(period: float, heights: Floats) -> Floats:
    """The mean energy flux over rho (g d)^1.5 d, for rising heights. NaN from the first that fails.

    Each solution starts the next, so the first height must be small and the steps modest.
    """
    modes = int(np.clip(1.3 * period + 11, 15, 80))
    k = float(relative_depth(np.array((2 * np.pi / period) ** 2)))
    speed = 2 * np.pi / (k * period)
    # B_1..B_N, the surface at N + 1 points from crest to trough, then k, Q and R.
    flat = np.r_[np.zeros(modes), np.ones(modes + 1), k, speed, 1 + speed**2 / 2]
    slope = np.zeros(flat.size)
    slope[0], slope[modes : 2 * modes + 1] = speed / np.tanh(k) / 2, np.cos(_phases(modes)) / 2
    fluxes, state, last = np.full(heights.size, np.nan), flat, 0.0
    for index, height in enumerate(heights):
        solved = _solve(state + slope * (height - last), period, height)
        if solved is None:
            break
        slope, state, last = (solved - state) / (height - last), solved, height
        fluxes[index] = _flux(state, period)
    return fluxes


def _phases(modes: int) -> Floats:
    return np.linspace(0, np.pi, modes + 1)


def _trapezoid(modes: int) -> Floats:
    return np.asarray(np.r_[0.5, np.ones(modes - 1), 0.5] / modes)


def _parts(state: Floats) -> tuple[Floats, Floats, float, float, float]:
    modes = (state.size - 4) // 2
    return state[:modes], state[modes:-3], state[-3], state[-2], state[-1]


def _profiles(heights: Floats, k: float, modes: int) -> tuple[Floats, Floats]:
    """sinh(j k y) / cosh(j k) and cosh(j k y) / cosh(j k), in a form that cannot overflow."""
    jk = k * np.arange(1, modes + 1)
    up, down = np.exp(jk * (heights[..., None] - 1)), np.exp(-jk * (heights[..., None] + 1))
    return (up - down) / (1 + np.exp(-2 * jk)), (up + down) / (1 + np.exp(-2 * jk))


def _equations(state: Floats, period: float, height: float) -> tuple[Floats, Floats]:
    """The residuals, and their Jacobian but for the column of k."""
    b, surface, k, q, r = _parts(state)
    modes, speed = b.size, 2 * np.pi / (k * period)
    j = np.arange(1, modes + 1)
    sinh, cosh = _profiles(surface, k, modes)
    cos, sin = np.cos(np.outer(_phases(modes), j)), np.sin(np.outer(_phases(modes), j))
    du, dv = j * k * cosh * cos, j * k * sinh * sin
    u, v = du @ b - speed, dv @ b
    streamline = (sinh * cos) @ b - speed * surface + q
    bernoulli = (u**2 + v**2) / 2 + surface - r
    level = _trapezoid(modes) @ surface - 1
    residuals = np.r_[streamline, bernoulli, level, surface[0] - surface[-1] - height]

    jacobian, points = np.zeros((state.size, state.size)), np.arange(modes + 1)
    shear = u * ((sinh * cos) @ (b * (j * k) ** 2)) + v * ((cosh * sin) @ (b * (j * k) ** 2))
    first, second = points, points + modes + 1
    jacobian[first, :modes], jacobian[first, modes + points], jacobian[first, -2] = sinh * cos, u, 1
    jacobian[second, :modes] = u[:, None] * du + v[:, None] * dv
    jacobian[second, modes + points], jacobian[second, -1] = shear + 1, -1
    jacobian[-2, modes:-3] = _trapezoid(modes)
    jacobian[-1, [modes, 2 * modes]] = 1, -1
    return residuals, jacobian


def _solve(state: Floats, period: float, height: float) -> Floats | None:
    for _ in range(_MOST_ITERATIONS):
        with np.errstate(all="ignore"):
            residuals, jacobian = _equations(state, period, height)
            if np.abs(residuals).max() < 1e-8 * height:
                # Long waves also admit false solutions, with a second crest in the trough.
                return state if np.diff(_parts(state)[1]).max() < 0.01 * height else None
            nudged = state.copy()
            nudged[-3] *= 1 + 1e-7
            change = _equations(nudged, period, height)[0] - residuals
            jacobian[:, -3] = change / (nudged[-3] - state[-3])
        if not np.isfinite(jacobian).all():
            return None
        state = state - np.linalg.solve(jacobian, residuals)
    return None


def _flux(state: Floats, period: float) -> float:
    """By Bernoulli, pressure plus kinetic and potential energy is c u + R - c^2 / 2 - 1."""
    b, surface, k, _, r = _parts(state)
    modes, speed = b.size, 2 * np.pi / (k * period)
    j = np.arange(1, modes + 1)
    nodes, weights = np.polynomial.legendre.leggauss(20)
    cosh = _profiles(np.outer(surface, (nodes + 1) / 2), k, modes)[1]
    u = np.einsum("xyj,xj->xy", cosh, np.cos(np.outer(_phases(modes), j)) * j * k * b)
    column = ((speed * u + r - speed**2 / 2 - 1) * u) @ weights * surface / 2
    return float(_trapezoid(modes) @ column)
