"""Who lends storms to whom, and whether a pool shows cyclones and is wide enough to trust."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from marine_atlas.arrays import Booleans, Floats, Integers
from marine_atlas.science.extremes.curve import CURVE_RATES
from marine_atlas.science.extremes.regional import Lenders, pooled_growth

PATCHES_IN_A_RADIUS = 12

# West, south, east and north of the seas that tropical cyclones cross in most decades.
_BASINS = (
    (260, 10, 335, 37),  # North Atlantic
    (283, 37, 310, 45),  # and up the coast of North America
    (180, 10, 275, 28),  # eastern and central North Pacific
    (99, 6, 180, 40),  # western North Pacific
    (55, 6, 99, 26),  # North Indian
    (32, -30, 230, -9),  # South Indian and South Pacific
)
# The near pool: its standard deviation over the radius, and the wide pool's share in it.
_NEAR, _WIDE_SHARE = 0.35, 0.2
# Steps along rows and columns are up to 1.42 times the straight line. More is a way round land.
_MOST_DETOUR = 1.6
# A storm outruns a lender's own fit if it is this many times the 50-year value.
_OUTRUNS, _FAR_OUTRUNS = 1.15, 1.5
_LEAST_OUTRUN_SHARE, _LEAST_FAR_SHARE, _LEAST_SHARE_OF_A_STORM = 0.01, 0.015, 0.002
_LEAST_GAIN, _SURE_GAIN = 1.04, 1.3
# The root-mean-square distance from a pool's middle. A square's side is 2.45 times that.
LEAST_SPREAD_KM, _WIDE_SPREAD_KM = 60, (150, 240)
_LEAST_LENDERS = 4
_MOST_AT_ONCE = 256


def in_cyclone_basin(lon: Floats, lat: Floats) -> Booleans:
    lon, found = lon % 360, np.zeros(np.shape(lon), bool)
    for west, south, east, north in _BASINS:
        found |= (lon >= west) & (lon <= east) & (lat >= south) & (lat <= north)
    return found


class Pools(NamedTuple):
    """One for each of some lenders. `factors` and `errors` are NaN where there is no fit.

    `traits` are the mean of its lenders'. `has_cyclones` says that the sea within reach has storms
    of another kind, and `is_better` that the pool should be used. `is_sound` says that it spans
    enough sea and storms.
    """

    factors: Floats
    errors: Floats
    traits: Floats
    has_cyclones: Booleans
    is_better: Booleans
    is_sound: Booleans


@dataclass(frozen=True)
class Region:
    """`links` is (2, pair): the lenders that have open water between them."""

    lenders: Lenders
    links: Integers
    radius_km: float

    def groups(self) -> list[Integers]:
        """Lenders that lie together, and so draw on much the same others."""
        boxes = np.floor(self.lenders.places / self.radius_km)
        box = np.unique(boxes, axis=0, return_inverse=True)[1].ravel()
        groups = np.split(np.argsort(box, kind="stable"), np.cumsum(np.bincount(box))[:-1])
        return [
            own for all_ in groups for own in np.array_split(all_, -(-all_.size // _MOST_AT_ONCE))
        ]

    def around(self, group: Integers) -> tuple[Region, Integers]:
        """The part that can lend to a group, and the group's numbers in it."""
        places = self.lenders.places[group]
        middle = places.mean(axis=0)
        reach = self.radius_km + np.linalg.norm(places - middle, axis=1).max()
        some = np.array(self._tree.query_ball_point(middle, reach, return_sorted=True))
        links = np.array(scipy.sparse.triu(self._graph[some][:, some]).coords)
        part = Region(self.lenders.of(some), links, self.radius_km)
        return part, np.searchsorted(some, group)

    def pools(self, group: Integers, is_always: bool = False) -> Pools:
        """Unless `is_always`, only those pools are fitted in which storms outran the own fits."""
        lenders, (near, wide, every) = self.lenders, self._weights(group)
        offsets = lenders.places - lenders.places[group[0]]
        spread = wide @ (offsets**2).sum(axis=1) - ((wide @ offsets) ** 2).sum(axis=1)
        spread = np.sqrt(np.maximum(spread, 0))
        can_pool = (spread >= LEAST_SPREAD_KM) & (np.diff(wide.indptr) >= _LEAST_LENDERS)
        is_wide = can_pool & (spread >= np.clip(0.28 * self.radius_km, *_WIDE_SPREAD_KM))
        outrun = scipy.sparse.csr_array(
            lenders.peaks > _OUTRUNS * lenders.own[:, None], dtype=float
        )
        outrun = (wide @ outrun).toarray()
        is_outrun = outrun.sum(axis=1) >= _LEAST_OUTRUN_SHARE
        is_repeated = (outrun >= _LEAST_SHARE_OF_A_STORM).sum(axis=1) > 1

        factors, errors = np.full((2, group.size, CURVE_RATES.size), np.nan)
        gain = np.zeros(group.size)
        if (fitted := np.flatnonzero(can_pool & (is_outrun | is_always))).size:
            growth = pooled_growth(lenders, near[fitted], wide[fitted])
            factors[fitted], errors[fitted], gain[fitted] = growth
        # An ordinary heavy tail outruns a fit now and then, but seldom by far.
        is_far = lenders.peaks.max(axis=1) > _FAR_OUTRUNS * lenders.own
        has_cyclones = (is_outrun & (gain > _SURE_GAIN)) | (every @ is_far >= _LEAST_FAR_SHARE)
        has_cyclones &= np.diff(wide.indptr) >= _LEAST_LENDERS
        is_better = is_outrun & (has_cyclones | (is_wide & is_repeated & (gain > _LEAST_GAIN)))
        is_sound = is_wide & (is_repeated | ~has_cyclones)
        return Pools(factors, errors, near @ lenders.traits, has_cyclones, is_better, is_sound)

    def _weights(self, group: Integers) -> list[scipy.sparse.csr_array]:
        """Near, wide, and wide with no regard to likeness. None reaches across land."""
        places, traits = self.lenders.places, self.lenders.traits
        distance = scipy.spatial.distance.cdist(places[group], places) / self.radius_km
        by_sea = scipy.sparse.csgraph.dijkstra(
            self._graph, indices=group, limit=(_MOST_DETOUR + 0.2) * self.radius_km
        )
        is_open = (distance < 1) & (by_sea / self.radius_km <= _MOST_DETOUR * distance + 0.2)
        rows, columns = np.nonzero(is_open)
        distance = distance[is_open]
        size, kind = (
            scipy.spatial.distance.cdist(own[group], own, "sqeuclidean")[is_open]
            for own in (traits[:, :1], traits[:, 1:])
        )
        every = 1 - np.square(distance**2)
        # The index allows for shelter, so a difference in it counts for less than the others.
        wide = every * np.exp(-kind / 2) / (1 + size / 2)
        near = wide * np.exp(-((distance / _NEAR) ** 2) / 2)
        near, wide, every = (own / np.bincount(rows, own)[rows] for own in (near, wide, every))
        starts = np.append(0, np.cumsum(is_open.sum(axis=1)))
        return [
            scipy.sparse.csr_array((own, columns, starts), is_open.shape)
            for own in (near + _WIDE_SHARE * (wide - near), wide, every)
        ]

    @cached_property
    def _tree(self) -> scipy.spatial.KDTree:
        return scipy.spatial.KDTree(self.lenders.places)

    @cached_property
    def _graph(self) -> scipy.sparse.csr_array:
        first, second = np.hstack([self.links, self.links[::-1]]).astype(np.int32)
        places = self.lenders.places
        lengths = np.linalg.norm(places[first] - places[second], axis=1) + 1e-6
        return scipy.sparse.csr_array((lengths, (first, second)), (len(places),) * 2)
