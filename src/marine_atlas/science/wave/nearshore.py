"""The regular wave of equal energy, H = Hm0 / sqrt 2 at period Te, as Forrest uses near shore."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import scipy

from marine_atlas.arrays import Floats
from marine_atlas.science.wave.breaking import breaking_height
from marine_atlas.science.wave.dispersion import relative_depth
from marine_atlas.science.wave.power import CALM_HM0
from marine_atlas.science.wave.stream_function import energy_fluxes

# The Ursell numbers at which linear theory gives way to Stokes's, and that to cnoidal theory.
URSELL_LIMITS = (5.0, 26.0)

# T sqrt(g/d). Below the first the water is deep; the last is a wave about 60 depths long.
_PERIODS = np.geomspace(3, 55, 26)
# The square root of H over the breaking height. Long waves turn nonlinear while still low.
_HEIGHT_ROOTS = np.linspace(0, 0.95, 20)


@dataclass(frozen=True)
class RegularWaves:
    """Arrays broadcast together. Results are NaN where the depth is not positive."""

    hm0: Floats
    te: Floats
    depth: Floats
    g: float

    @cached_property
    def _depth(self) -> Floats:
        return np.where(self.depth > 0, self.depth, np.nan).astype(float)

    @cached_property
    def _height(self) -> Floats:
        """A flat calm that has no period is a wave of no height."""
        return np.asarray(
            np.where(np.isnan(self.te), np.where(self.hm0 <= CALM_HM0, 0, np.nan), self.hm0)
            / np.sqrt(2)
        )

    @cached_property
    def _period(self) -> Floats:
        return np.asarray(np.nan_to_num(self.te, nan=1) * np.sqrt(self.g / self._depth))

    @cached_property
    def _kd(self) -> Floats:
        return relative_depth((2 * np.pi / self._period) ** 2)

    def linear_power(self, rho: float) -> Floats:
        """rho g H^2 cg / 8, in kW/m."""
        speed = _group_speed(self._period, self._kd) * np.sqrt(self.g * self._depth)
        return np.asarray(rho * self.g * self._height**2 / 8 * speed / 1000)

    @property
    def ursell(self) -> Floats:
        """H L^2 / d^3."""
        return np.asarray(self._height / self._depth * (2 * np.pi / self._kd) ** 2)

    @cached_property
    def share_of_breaking(self) -> Floats:
        return self._height / self._depth / breaking_height(self._kd)

    @property
    def nonlinear_factor(self) -> Floats:
        """Stream-function power over linear power. Past the table's edges it keeps their value."""
        period = np.log(np.clip(self._period, _PERIODS[0], _PERIODS[-1]))
        root = np.minimum(np.sqrt(self.share_of_breaking), _HEIGHT_ROOTS[-1])
        return np.asarray(_factors()(tuple(np.broadcast_arrays(period, root))))


def facing_share(direction: Floats, heading: Floats, exponent: float) -> Floats:
    """cos^n (heading - direction), and nothing from behind."""
    cosine = np.cos(np.radians(direction - heading))
    return np.where(cosine <= 1e-7, 0, np.abs(cosine) ** exponent + 0 * cosine)


def _group_speed(period: Floats, kd: Floats) -> Floats:
    """Over sqrt(g d)."""
    return np.asarray(period / (4 * np.pi) * (np.tanh(kd) + kd * (1 - np.tanh(kd) ** 2)))


@cache
def _factors() -> scipy.interpolate.RegularGridInterpolator:
    table = np.ones((_PERIODS.size, _HEIGHT_ROOTS.size))
    for row, period in zip(table, _PERIODS, strict=True):
        kd = relative_depth(np.array((2 * np.pi / period) ** 2))
        heights = _HEIGHT_ROOTS[1:] ** 2 * breaking_height(kd)
        row[1:] = energy_fluxes(period, heights) / (
            heights**2 / 8 * _group_speed(np.asarray(period), kd)
        )
    return scipy.interpolate.RegularGridInterpolator(
        (np.log(_PERIODS), _HEIGHT_ROOTS), table, bounds_error=False
    )
