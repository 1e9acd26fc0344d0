"""The two halves of the tide, and the joint distribution of speed and direction.

Directions are going-to, clockwise from north. Power's principal axis divides flood from ebb.
"""

from typing import NamedTuple

import numpy as np

from marine_atlas.arrays import Booleans, Floats, Integers, ratio
from marine_atlas.compiling import compiled, lanes
from marine_atlas.compiling.lanes import LANES, SINGLE_RUN, VECTOR, Lanes
from marine_atlas.science.directions import bearing_of
from marine_atlas.science.histograms import EDGE_SLACK
from marine_atlas.science.sampling import Sampling
from marine_atlas.science.tide.currents import speed_of

SECTORS = 36

# The sectors' edges in an eighth of a turn, but for the last, which is the diagonal.
_TANGENTS = tuple(np.tan(np.radians([5, 15, 25, 35])))
# In radians. A bearing is turned back by this hair, so that one on an upper edge is inside it.
_HAIR = np.radians(1e-4)

# Under this, about 15 degrees from a right angle, neither sense along the axis is the clear one.
_LEAST_AGREEMENT = 0.25
# Under this share of the power on its axis, the flow is rotary: an ellipse of 0.8 by 1 has it.
_LEAST_ALIGNMENT = 0.25
# The level's rise is taken over this long each way, so that the noise of fast samples is not in it.
_RISE_HOURS = 1.0


class FloodAxis(NamedTuple):
    """The bearing of the flood, and where its sense, or the axis itself, is in doubt."""

    bearing: Floats
    is_arbitrary: Booleans
    is_rotary: Booleans


class Halves(NamedTuple):
    """The second axis is flood, then ebb. Slack water at exactly no speed belongs to neither.

    `hours` is (cell, half, speed bin, sector).
    """

    hours: Floats
    slack_hours: Floats
    cubed_speed_hours: Floats
    direction: Floats

    @property
    def joint_shares(self) -> Floats:
        """Of the time, as (cell, speed bin, sector). No flow at all counts as north."""
        hours = self.hours.sum(axis=1)
        hours[:, 0, 0] += self.slack_hours
        return ratio(hours, hours.sum(axis=(1, 2), keepdims=True))


def flood_axis(
    u: Floats, v: Floats, level: Floats | None, sampling: Sampling, hint: float | None
) -> FloodAxis:
    """The flood is the half nearer the hint, or else the one that runs toward high water.

    It peaks a quarter cycle before high water in a standing wave, and at high water in a
    progressive one. It is compared with the phase midway between, so both are far from a flip.
    """
    cosine, sine, power = sums = np.zeros((3, len(u)))
    u, v = _single(u, v)
    _power_by_axis(u, v, sampling.single_hours, sums)
    bearing = (np.pi / 2 - np.arctan2(sine, cosine) / 2 + 1e-9) % np.pi
    if hint is not None:
        agreement = np.cos(bearing - np.radians(hint))
    elif level is None:
        agreement = np.zeros(len(u))
    else:
        reach = max(round(_RISE_HOURS / sampling.step_hours), 1)
        # A sign needs no more than a few thousand samples, if their stride follows no tide.
        steps = np.arange(reach, level.shape[1] - reach, 1 if level.shape[1] < 20_000 else 7)
        spans = sampling.clock[steps + reach] - sampling.clock[steps - reach]
        steps = steps[spans <= 3 * reach * sampling.hours[steps]]
        rising, high = _correlations(u, v, level, bearing, steps, reach)
        agreement = np.nan_to_num(rising + high) / np.sqrt(2)
    return FloodAxis(
        np.degrees(bearing + np.pi * (agreement < 0)),
        (np.abs(agreement) < _LEAST_AGREEMENT) & (power > 0),
        np.hypot(cosine, sine) < _LEAST_ALIGNMENT * power,
    )


def halves(u: Floats, v: Floats, axis: Floats, edges: Floats, sampling: Sampling) -> Halves:
    """The speed bins are of one width, and include their upper edges."""
    shape = (len(u), 2, edges.size + 1, SECTORS)
    hours, sums = np.zeros((len(u), np.prod(shape[1:]) + 2)), np.zeros((len(u), 2, 3))
    bins, per_width = np.empty(SINGLE_RUN, np.uint32), 1 / (edges[0] * EDGE_SLACK)
    lengths = sampling.hours, sampling.single_hours
    _halves(*_single(u, v), np.radians(axis), per_width, edges.size, *lengths, bins, hours, sums)
    direction = np.where(sums[..., 0] > 0, bearing_of(sums[..., 1], sums[..., 2]), np.nan)
    return Halves(hours[:, :-2].reshape(shape), hours[:, -2], sums[..., 0], direction)


def half_speeds(u: Floats, v: Floats, axis: Floats) -> Floats:
    """As (flood or ebb, cell, time). Each is zero while the other runs."""
    to = np.radians(axis)[:, None]
    speed, floods = speed_of(u, v), u * np.sin(to) + v * np.cos(to) >= 0
    return np.stack([speed * floods, speed * ~floods])


def directions_by_speed(
    u: Floats, v: Floats, axis: Floats, edges: Floats, sampling: Sampling
) -> Floats:
    """Where the power in each bin of `halves` goes, as (cell, half, speed bin). NaN for none."""
    sums, per_width = np.zeros((2, len(u), 2, edges.size + 1)), 1 / (edges[0] * EDGE_SLACK)
    _power_in_bins(u, v, np.radians(axis), per_width, sampling.hours, sums)
    return np.where(sums.any(axis=0), bearing_of(*sums), np.nan)


def _single(u: Floats, v: Floats) -> tuple[Floats, Floats]:
    return np.ascontiguousarray(u, np.float32), np.ascontiguousarray(v, np.float32)


def _correlations(
    u: Floats, v: Floats, level: Floats, bearing: Floats, steps: Integers, reach: int
) -> Floats:
    """Of the current along the bearing: with the level's rise, and with the level."""
    sums = np.empty((9, len(u)))
    _moments(u, v, level, bearing, steps, reach, sums)
    count, firsts, squares, products = sums[0], sums[1:4], sums[4:7], sums[7:]
    spreads = count * squares - firsts**2
    both = spreads[0] * spreads[1:]
    scale = np.sqrt(np.where(both > 1e-16 * count**4, both, np.inf))
    return np.asarray((count * products - firsts[0] * firsts[1:]) / scale)


@compiled
def _power_by_axis(u: Floats, v: Floats, hours: Floats, sums: Floats) -> None:
    """The sums of power times the cosine and the sine of twice its angle, and of power."""
    for cell in range(len(u)):
        for first in range(0, hours.size, SINGLE_RUN):
            stop = min(first + SINGLE_RUN, hours.size)
            eastward = northward = across = lanes.filled(np.float32(0))
            for step in range(first, stop, LANES):
                east = lanes.load_some(u[cell], step, stop, 0)
                north = lanes.load_some(v[cell], step, stop, 0)
                weight = np.sqrt(east * east + north * north) * lanes.load_some(
                    hours, step, stop, 0
                )
                eastward += lanes.where(weight > 0, weight * east * east, 0)
                northward += lanes.where(weight > 0, weight * north * north, 0)
                across += lanes.where(weight > 0, weight * east * north, 0)
            sums[0, cell] += lanes.total(eastward - northward)
            sums[1, cell] += 2 * lanes.total(across)
            sums[2, cell] += lanes.total(eastward + northward)


@compiled
def _power_in_bins(
    u: Floats, v: Floats, axis: Floats, per_width: float, hours: Floats, sums: Floats
) -> None:
    """As vectors: (east or north, cell, half, speed bin)."""
    for cell in range(len(u)):
        along_east, along_north = np.sin(axis[cell]), np.cos(axis[cell])
        for step in range(hours.size):
            east, north = np.float64(u[cell, step]), np.float64(v[cell, step])
            square = east * east + north * north
            if square > 0:
                half = 1 if east * along_east + north * along_north < 0 else 0
                row = int(min(np.ceil(np.sqrt(square) * per_width), sums.shape[3])) - 1
                sums[0, cell, half, row] += square * hours[step] * east
                sums[1, cell, half, row] += square * hours[step] * north


@compiled
def _moments(
    u: Floats, v: Floats, level: Floats, bearing: Floats, steps: Integers, reach: int, sums: Floats
) -> None:
    """The count; sums of current, rise and level, and of squares; and the current's products."""
    for cell in range(len(u)):
        east, north = np.sin(bearing[cell]), np.cos(bearing[cell])
        count = x = y = z = xx = yy = zz = xy = xz = 0.0
        for step in steps:
            along = u[cell, step] * east + v[cell, step] * north
            rise = np.float64(level[cell, step + reach] - level[cell, step - reach])
            height = np.float64(level[cell, step])
            if not np.isnan(along + rise + height):
                count, x, y, z = count + 1, x + along, y + rise, z + height
                xx, yy, zz = xx + along * along, yy + rise * rise, zz + height * height
                xy, xz = xy + along * rise, xz + along * height
        found = (count, x, y, z, xx, yy, zz, xy, xz)
        for at in range(9):
            sums[at, cell] = found[at]


@compiled
def _halves(
    u: Floats,
    v: Floats,
    axis: Floats,
    per_width: float,
    last: int,
    hours: Floats,
    single_hours: Floats,
    bins: Integers,
    totals: Floats,
    sums: Floats,
) -> None:
    """The hours in each bin, then of no flow and of gaps; and each half's power as a vector."""
    slack, zeros = totals.shape[1] - 2, lanes.filled(np.float32(0), VECTOR)
    for cell in range(len(u)):
        along_east, along_north, found = np.sin(axis[cell]), np.cos(axis[cell]), totals[cell]
        for first in range(0, hours.size, SINGLE_RUN):
            stop = min(first + SINGLE_RUN, hours.size)
            flood = flood_east = flood_north = ebb = ebb_east = ebb_north = zeros
            for step in range(first, stop, len(zeros)):
                east = lanes.load_some(u[cell], step, stop, 0, VECTOR)
                north = lanes.load_some(v[cell], step, stop, 0, VECTOR)
                square = east * east + north * north
                speed, is_ebb = np.sqrt(square), east * along_east + north * along_north < 0
                row = lanes.lower(zeros + last, np.ceil(speed * per_width) - 1)
                row += lanes.where(is_ebb, zeros + (last + 1), 0)
                place = lanes.multiply_add(row, SECTORS, _sector(east, north))
                unbinned = lanes.where(square == 0, zeros + slack, slack + 1)
                lanes.store(
                    bins,
                    step - first,
                    lanes.cast(
                        lanes.cast(lanes.where(square > 0, place, unbinned), np.int32), np.uint32
                    ),
                )
                weight = square * lanes.load_some(single_hours, step, stop, 0, VECTOR)
                parts = weight * speed, weight * east, weight * north
                is_flood = (is_ebb ^ True) & (square > 0)
                flood += lanes.where(is_flood, parts[0], 0)
                flood_east += lanes.where(is_flood, parts[1], 0)
                flood_north += lanes.where(is_flood, parts[2], 0)
                ebb += lanes.where(is_ebb, parts[0], 0)
                ebb_east += lanes.where(is_ebb, parts[1], 0)
                ebb_north += lanes.where(is_ebb, parts[2], 0)
            own = hours[first:stop]
            for step in range(own.size):
                found[bins[step]] += own[step]
            each = flood, flood_east, flood_north, ebb, ebb_east, ebb_north
            for at in range(6):
                sums[cell, at // 3, at % 3] += lanes.total(each[at])


@compiled
def _sector(east: Lanes, north: Lanes) -> Lanes:
    """It is counted within an eighth of a turn and unfolded, with no arctangent."""
    east, north = lanes.multiply_add(north, -_HAIR, east), lanes.multiply_add(east, _HAIR, north)
    short, long = lanes.lower(abs(east), abs(north)), lanes.higher(abs(east), abs(north))
    one = lanes.filled(np.float32(1), east)
    sector = one - one
    for edge in range(4):
        sector += lanes.where(short > long * _TANGENTS[edge], one, 0)
    sector = lanes.where(abs(east) < abs(north), sector, SECTORS / 4 - sector)
    sector = lanes.where(north >= 0, sector, SECTORS / 2 - sector)
    return lanes.where((east < 0) & (sector > 0), SECTORS - sector, sector)
