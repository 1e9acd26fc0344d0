"""A machine known from sea trials: one efficiency for each zone, and how well that is known."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from marine_atlas.arrays import Floats, Integers
from marine_atlas.science.histograms import EDGE_SLACK

CONFIDENCE = 0.95

_DRAWS = 20_000
_CELLS_AT_ONCE = 50


def zone_of(bounds: Floats, *conditions: Floats) -> Integers:
    """-1 outside every zone. `bounds` is (zone, condition, 2), with lower < value <= upper."""
    found = np.full(conditions[0].shape, -1)
    for zone, own in enumerate(bounds * EDGE_SLACK):
        inside = np.ones(found.shape, bool)
        for values, (lower, upper) in zip(conditions, own, strict=True):
            inside &= ((values > lower) | (lower == 0)) & (values <= upper)
        found[inside] = zone
    return found


@dataclass(frozen=True, eq=False)
class Efficiencies:
    """`eta`, `deviation` and `count` are (class of the third parameter, zone).

    A blank zone has an `eta` of NaN, and one filled from a model a `count` of 0. `size` is the
    width in metres, or the area in square metres, that the available power is taken over.
    """

    bounds: Floats
    eta: Floats
    deviation: Floats
    count: Integers
    class_shares: Floats
    size: float

    @cached_property
    def mean(self) -> Floats:
        """By zone. A blank makes nothing."""
        return np.asarray(self.class_shares @ np.nan_to_num(self.eta))

    @cached_property
    def _draws(self) -> Floats:
        """(draw, zone). Each zone's mean is uncertain by Student's t, independently of the rest."""
        shape = (_DRAWS, *self.eta.shape)
        errors = np.random.default_rng(0).standard_t(np.maximum(self.count - 1, 1), shape)
        is_measured = np.isfinite(self.eta) & (self.count > 1)
        spread = np.where(is_measured, self.deviation / np.sqrt(np.maximum(self.count, 1)), 0)
        return np.asarray(self.mean + np.einsum("c,dcz->dz", self.class_shares, errors * spread))

    def interval(self, available: Floats) -> Floats:
        """Bounds of the mean power as (cell, 2), from each zone's mean available power."""
        tails = [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2]
        parts = np.array_split(available, 1 + len(available) // _CELLS_AT_ONCE)
        return np.concatenate([np.quantile(p @ self._draws.T, tails, axis=1).T for p in parts])

    def usable(self, zone: Integers, available: Floats, rated: float) -> Floats:
        """The available power, less what would take the machine past its rating."""
        most = rated / np.maximum(np.append(self.mean, 0), 1e-12)
        return np.asarray(np.minimum(available, most[zone]) * (zone >= 0))

    def is_blank(self, zone: Integers) -> Floats:
        """The share of each sample's classes that have no efficiency."""
        return np.asarray(np.append(self.class_shares @ np.isnan(self.eta), 1)[zone])
