"""A coast to the east, an island off it, and the strait between. It lies in the open Atlantic."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from marine_atlas.arrays import Booleans, Floats

_REGION = (-31.0, 47.0, -29.0, 48.0)
_ISLAND_X, _ISLAND_Y = 0.6, 0.5


@dataclass(frozen=True)
class Coast:
    """A grid over part of the region: `part` is west, south, east, north as shares of it."""

    rows: int
    columns: int
    part: tuple[float, float, float, float] = (0, 0, 1, 1)

    @cached_property
    def x(self) -> Floats:
        return np.tile(np.linspace(self.part[0], self.part[2], self.columns), (self.rows, 1))

    @cached_property
    def y(self) -> Floats:
        return np.tile(np.linspace(self.part[3], self.part[1], self.rows), (self.columns, 1)).T

    @property
    def lon(self) -> Floats:
        return np.asarray(_REGION[0] + self.x[0] * (_REGION[2] - _REGION[0]))

    @property
    def lat(self) -> Floats:
        return np.asarray(_REGION[1] + self.y[:, 0] * (_REGION[3] - _REGION[1]))

    @cached_property
    def offshore(self) -> Floats:
        """Distance from the nearest shore as a share of the region's width; negative on land."""
        mainland = 0.86 + 0.06 * np.cos(2 * np.pi * self.y) + 0.015 * np.sin(15 * self.y) - self.x
        island = np.hypot(self.x - _ISLAND_X, (self.y - _ISLAND_Y) / 2.6) - 0.085
        return np.asarray(np.minimum(mainland, island))

    @property
    def is_sea(self) -> Booleans:
        return self.offshore > 0

    @cached_property
    def depth(self) -> Floats:
        away = np.maximum(self.offshore, 0)
        return np.where(self.is_sea, 12 + 400 * away + 1200 * away**2, np.nan)

    @property
    def shelter(self) -> Floats:
        """1 in the open, falling in the island's lee: the waves come from the west."""
        behind = (1 + np.tanh((self.x - _ISLAND_X) / 0.05)) / 2
        return np.asarray(1 - 0.6 * behind * np.exp(-(((self.y - _ISLAND_Y) / 0.22) ** 2)))

    @property
    def narrowing(self) -> Floats:
        """1 in the middle of the strait, and 0 far from it."""
        return np.asarray(
            np.exp(-(((self.x - 0.745) / 0.07) ** 2) - ((self.y - _ISLAND_Y) / 0.17) ** 2)
        )
