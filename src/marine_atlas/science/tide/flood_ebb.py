"""The two halves of the tide, and the joint distribution of speed and direction.

Directions are going-to, clockwise from north. Power's principal axis divides flood from ebb.
"""

from typing import NamedTuple

import numpy as np

from marine_atlas.arrays import Booleans, Floats, Integers, ratio
from marine_atlas.science.compiling import compiled
from marine_atlas.science.directions import bearing_of, folded
from marine_atlas.science.histograms import EDGE_SLACK
from marine_atlas.science.sampling import Sampling

SECTORS = 36

# A quarter turn is looked up in this many slices, each of which holds at most one sector's edge.
_SLICES = 64

# Under this correlation with the rising of the level, the wave is progressive.
_LEAST_CORRELATION = 0.2


class Halves(NamedTuple):
    """The second axis is flood, then ebb. Slack water at exactly no speed belongs to neither."""

    hours_by_speed: Floats
    cubed_speed_hours: Floats
    direction: Floats


def flood_axis(
    u: Floats, v: Floats, level: Floats | None, sampling: Sampling, hint: float | None
) -> tuple[Floats, Booleans]:
    """The bearing of the flood along the principal axis, and where its sense is arbitrary."""
    levels = np.full((len(u), 1), np.nan, np.float32) if level is None else level
    sums = _axis_sums(u, v, levels, sampling.hours, sampling.follows_a_gap)
    bearing = (np.pi / 2 - np.arctan2(sums[:, 1], sums[:, 0]) / 2 + 1e-9) % np.pi
    east, north = np.sin(bearing), np.cos(bearing)
    with np.errstate(invalid="ignore", divide="ignore"):
        rising, high = (
            (east * sums[:, at] + north * sums[:, at + 1]) / np.sqrt(sums[:, at + 2] * sums[:, 8])
            for at in (2, 5)
        )
    sense = np.where(np.abs(rising) >= _LEAST_CORRELATION, rising, high)
    is_unknown = ~(np.abs(sense) >= _LEAST_CORRELATION)
    sense = np.where(is_unknown, 1 if hint is None else np.cos(bearing - np.radians(hint)), sense)
    return np.degrees(bearing + np.pi * (sense < 0)), is_unknown & (hint is None)


def halves(u: Floats, v: Floats, axis: Floats, edges: Floats, sampling: Sampling) -> Halves:
    hours, sums = _halves(u, v, np.radians(axis), edges * EDGE_SLACK, sampling.hours)
    direction = bearing_of(sums[..., 1], sums[..., 2])
    return Halves(hours, sums[..., 0], np.where(sums[..., 0] > 0, direction, np.nan))


def joint_distribution(u: Floats, v: Floats, edges: Floats, sampling: Sampling) -> Floats:
    """Shares of time as (cell, speed bin, sector). No flow at all counts as north."""
    # Each sector's upper edge, a hair beyond itself so that a value on it is inside.
    limits = np.radians((np.arange(SECTORS) + 0.5) * 360 / SECTORS - 90 + 1e-4)
    uppers = np.array([*map(_quarter_turns, np.sin(limits), np.cos(limits)), np.inf])
    firsts = np.searchsorted(uppers, np.arange(4 * _SLICES + 1) / _SLICES)
    found = _joint(u, v, edges * EDGE_SLACK, sampling.hours, uppers, firsts)
    hours = np.roll(folded(found[..., :-1]), -SECTORS // 4, axis=2)
    hours[..., 0] += found[..., -1]
    total = hours.sum(axis=(1, 2), keepdims=True)
    return ratio(hours, total)


@compiled
def _axis_sums(
    u: Floats, v: Floats, level: Floats, hours: Floats, follows_a_gap: Booleans
) -> Floats:
    """Power at twice its angle; the current times the level's rise, and times the level."""
    sums = np.zeros((len(u), 9))
    for cell in range(len(u)):
        cosine = sine = 0.0
        for step in range(hours.size):
            east, north = np.float64(u[cell, step]), np.float64(v[cell, step])
            weight = np.sqrt(east * east + north * north) * hours[step]
            if weight > 0:
                cosine += weight * (east * east - north * north)
                sine += weight * 2 * east * north
        sums[cell, 0], sums[cell, 1] = cosine, sine
        middle = np.nanmean(level[cell])
        # A sign needs no more than a few thousand samples, if their stride follows no tide.
        stride = 1 if level.shape[1] < 20_000 else 7
        for step in range(1, level.shape[1] - 1, stride):
            east, north = np.float64(u[cell, step]), np.float64(v[cell, step])
            rise, height = level[cell, step + 1] - level[cell, step - 1], level[cell, step] - middle
            if not (
                np.isnan(east + north + rise + height)
                or follows_a_gap[step]
                or follows_a_gap[step + 1]
            ):
                for at, other in ((2, np.float64(rise)), (5, np.float64(height))):
                    sums[cell, at] += east * other
                    sums[cell, at + 1] += north * other
                    sums[cell, at + 2] += other * other
                sums[cell, 8] += east * east + north * north
    return sums


@compiled
def _speed_bin(speed: float, per_width: float, last: int) -> int:
    """For a speed above 0, among bins of one width that include their upper edges."""
    return int(min(np.ceil(speed * per_width) - 1, last))


@compiled
def _halves(
    u: Floats, v: Floats, axis: Floats, edges: Floats, hours: Floats
) -> tuple[Floats, Floats]:
    by_speed, sums = np.zeros((len(u), 2, edges.size + 1)), np.zeros((len(u), 2, 3))
    per_width, last = 1 / edges[0], edges.size
    for cell in range(len(u)):
        along_east, along_north = np.sin(axis[cell]), np.cos(axis[cell])
        for step in range(hours.size):
            east, north = np.float64(u[cell, step]), np.float64(v[cell, step])
            square = east * east + north * north
            if square > 0:
                half, speed = int(east * along_east + north * along_north < 0), np.sqrt(square)
                by_speed[cell, half, _speed_bin(speed, per_width, last)] += hours[step]
                weight = square * hours[step]
                sums[cell, half, 0] += weight * speed
                sums[cell, half, 1] += weight * east
                sums[cell, half, 2] += weight * north
    return by_speed, sums


@compiled
def _quarter_turns(east: float, north: float) -> float:
    """Rises with the bearing, from 0 at west to 4, and costs far less than an arctangent."""
    share = east / (abs(east) + abs(north))
    return 1 + share if north >= 0 else 3 - share


@compiled
def _joint(
    u: Floats, v: Floats, edges: Floats, hours: Floats, uppers: Floats, firsts: Integers
) -> Floats:
    """The sectors start from west, which lies at both ends. No flow is in the last place."""
    joint = np.zeros((len(u), edges.size + 1, SECTORS + 2))
    per_width, last = 1 / edges[0], edges.size
    for cell in range(len(u)):
        for step in range(hours.size):
            east, north = np.float64(u[cell, step]), np.float64(v[cell, step])
            speed = np.sqrt(east * east + north * north)
            if speed == 0:
                joint[cell, 0, -1] += hours[step]
            elif 0 < speed < np.inf:
                turns = _quarter_turns(east, north)
                sector = firsts[int(turns * _SLICES)]
                sector += turns > uppers[sector]
                joint[cell, _speed_bin(speed, per_width, last), sector] += hours[step]
    return joint
