"""Power matrices and power curves, in kW. Outside its table a machine makes nothing."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from marine_atlas.arrays import Floats
from marine_atlas.compiling import compiled
from marine_atlas.science.histograms import EDGE_SLACK
from marine_atlas.science.wave.power import CALM_HM0


class Output(NamedTuple):
    """Each sample's power, and 1 if it is outside the table. Both are NaN if it is missing."""

    power: Floats
    outside: Floats


class Labels(NamedTuple):
    """One axis of a matrix: where its values stand, and the edges of their bins."""

    centres: Floats
    edges: Floats
    are_ranges: bool = False

    @classmethod
    def at(cls, centres: Floats) -> Labels:
        between = (centres[1:] + centres[:-1]) / 2
        ends = [2 * centres[0] - between[0]], [2 * centres[-1] - between[-1]]
        return cls(centres, np.concatenate([ends[0], between, ends[1]]))

    def reach(self, by_bin: bool) -> Floats:
        """A label that is a single value says nothing of what lies beyond it."""
        return (self.edges if by_bin or self.are_ranges else self.centres)[[0, -1]]


@dataclass(frozen=True, eq=False)
class PowerMatrix:
    """`power` is (Hm0, period). Bins are lower < value <= upper, as in the scatter."""

    hm0: Labels
    period: Labels
    power: Floats
    by_bin: bool = False

    def __call__(self, hm0: Floats, period: Floats) -> Output:
        axes = [
            (
                labels.edges * EDGE_SLACK if self.by_bin else labels.centres,
                labels.reach(self.by_bin),
            )
            for labels in (self.hm0, self.period)
        ]
        heights, periods = (np.ascontiguousarray(x, np.float32).ravel() for x in (hm0, period))
        found = _look_up(
            heights, periods, *axes[0], *axes[1], np.ascontiguousarray(self.power), self.by_bin
        )
        return Output(*(values.reshape(hm0.shape) for values in found))


@dataclass(frozen=True, eq=False)
class PowerCurve:
    """Linear between its points. Slack water is idle time, and does not count as outside."""

    speed: Floats
    power: Floats
    cut_in: float = 0
    cut_out: float = np.inf

    def __call__(self, speed: Floats) -> Output:
        is_above = speed > min(self.speed[-1], self.cut_out) * EDGE_SLACK
        is_idle = is_above | (speed * EDGE_SLACK < max(self.speed[0], self.cut_in))
        power = np.where(is_idle, 0, np.interp(speed, self.speed, self.power))
        return Output(power.astype(np.float32), (is_above + 0 * speed).astype(np.float32))


@compiled
def _interval(value: float, points: Floats) -> int:
    """The first guess is right where the points are even."""
    last = points.size - 2
    index = min(max(int((value - points[0]) / (points[-1] - points[0]) * (last + 1)), 0), last)
    while index and value <= points[index]:
        index -= 1
    while index < last and value > points[index + 1]:
        index += 1
    return index


@compiled
def _look_up(
    hm0: Floats,
    period: Floats,
    rows: Floats,
    row_reach: Floats,
    columns: Floats,
    column_reach: Floats,
    table: Floats,
    by_bin: bool,
) -> tuple[Floats, Floats]:
    power, outside = np.empty(hm0.size, np.float32), np.empty(hm0.size, np.float32)
    low = EDGE_SLACK if by_bin else 1 / EDGE_SLACK
    for at in range(hm0.size):
        height, length = hm0[at], period[at]
        if np.isnan(height) or np.isnan(length):
            power[at] = outside[at] = 0 if height <= CALM_HM0 else np.nan
            continue
        is_inside = (
            row_reach[0] * low <= height <= row_reach[1] * EDGE_SLACK
            and column_reach[0] * low <= length <= column_reach[1] * EDGE_SLACK
        )
        power[at], outside[at] = 0, not is_inside
        if not is_inside:
            continue
        row, column = _interval(height, rows), _interval(length, columns)
        if by_bin:
            power[at] = table[row, column]
            continue
        down = min(max((height - rows[row]) / (rows[row + 1] - rows[row]), 0), 1)
        step = columns[column + 1] - columns[column]
        across = min(max((length - columns[column]) / step, 0), 1)
        upper = table[row, column] * (1 - across) + table[row, column + 1] * across
        lower = table[row + 1, column] * (1 - across) + table[row + 1, column + 1] * across
        power[at] = upper * (1 - down) + lower * down
    return power, outside
