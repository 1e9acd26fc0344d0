"""The N-year individual wave and crest, by total probability over sea states (EquiMar D2.7 eq. 8).

The hours spent in each sea state come from the record up to about its yearly storm, and from the
fitted tail beyond, where a storm is taken to stay above any level as long as above that one.
"""

from typing import Literal, NamedTuple

import numpy as np

from marine_atlas.arrays import Floats
from marine_atlas.science.compiling import compiled
from marine_atlas.science.extremes.tail import Tail, rate_of
from marine_atlas.science.monthly import Monthly
from marine_atlas.science.sampling import YEAR_HOURS
from marine_atlas.science.wave.dispersion import relative_depth
from marine_atlas.science.wave.power import TE_FACTORS

ShortTerm = Literal["forristall", "rayleigh"]

# Storms a year above the level where the tail takes over, and above the highest that it reaches.
_RATES = np.array([2.0, 1e-7])
_RECORD_BINS, _TAIL_BINS = 16, 32
# Lower seas than this share of that level hold no extreme wave, and say little of storms' periods.
_LOWEST_SHARE = 0.5


class Individual(NamedTuple):
    """Each is (cell, return period). `te` goes with the N-year Hm0."""

    height: Floats
    crest: Floats
    te: Floats


def individual_waves(
    sea: tuple[Floats, Floats, Floats],
    totals: Monthly,
    tail: Tail,
    periods: Floats,
    short_term: ShortTerm,
    g: float,
) -> Individual:
    """`sea` is the series of Hm0 and Te, and each cell's depth. `totals` are those of Hm0."""
    hm0, te, depth = sea
    join, top = tail.value_at(_RATES).T
    join = np.minimum(join, 0.95 * totals.maximum)
    shares, line = _storm_seas(hm0, te, join, totals.sampling.hours)
    shares /= np.where(join > 0, totals.hours.sum(axis=1), np.nan)[:, None]
    # Te grows as a power of Hm0, between not at all and at constant steepness.
    slope = np.clip(np.nan_to_num(line[:, 2], nan=0.5), 0, 0.5)[:, None]

    def te_at(height: Floats) -> Floats:
        return np.asarray(np.exp(line[:, 1:2] + slope * (np.log(height) - line[:, :1])))

    middles = _LOWEST_SHARE + (1 - _LOWEST_SHARE) * (np.arange(_RECORD_BINS) + 0.5) / _RECORD_BINS
    edges = join[:, None] * (top / join)[:, None] ** (np.linspace(0, 1, _TAIL_BINS + 1) ** 1.5)
    rates = tail.rate(edges)
    heights = np.hstack([join[:, None] * middles, (edges[:, 1:] + edges[:, :-1]) / 2])
    time = np.hstack([shares[:, :-1], -shares[:, -1:] * np.diff(rates) / rates[:, :1]])
    waves = time * YEAR_HOURS * 3600 / (te_at(heights) / TE_FACTORS["t02"])
    laws = _weibulls(heights, te_at(heights) / TE_FACTORS["t01"], depth, short_term, g)
    height, crest = (_exceeded(waves, *law, rate_of(periods)) for law in laws)
    return Individual(height, crest, te_at(tail.return_value(periods)))


def _weibulls(
    hm0: Floats, t01: Floats, depth: Floats, short_term: ShortTerm, g: float
) -> list[tuple[Floats, Floats]]:
    """Scale and shape for heights, then crests: Forristall's (1978; 2000, spread seas)."""
    ones = np.ones(hm0.shape)
    if short_term == "rayleigh":
        return [(hm0 / np.sqrt(2), 2 * ones), (hm0 / np.sqrt(8), 2 * ones)]
    depth = np.where(depth > 0, depth, 1e4)[:, None]
    kd = relative_depth((2 * np.pi / t01) ** 2 * depth / g)
    # The fit is not extended past the seas that it was made for.
    steepness = np.minimum(2 * np.pi * hm0 / (g * t01**2), 0.12)
    ursell = np.minimum(hm0 / (kd**2 * depth), 1)
    scale = 0.3536 + 0.2568 * steepness + 0.08 * ursell
    shape = 2 - 1.7912 * steepness - 0.5302 * ursell + 0.284 * ursell**2
    return [(hm0 / 4 * 8.42 ** (1 / 2.126), 2.126 * ones), (hm0 * scale, shape)]


@compiled
def _storm_seas(hm0: Floats, te: Floats, join: Floats, hours: Floats) -> tuple[Floats, Floats]:
    """Hours in each bin and above `join`; and the mean log Hm0, mean log Te and slope."""
    shares, line = np.zeros((len(hm0), _RECORD_BINS + 1)), np.full((len(hm0), 3), np.nan)
    high = np.empty(hours.size + 1, np.uint32)
    for cell in range(len(hm0)):
        lowest = _LOWEST_SHARE * join[cell]
        per_metre = _RECORD_BINS / (join[cell] - lowest)
        n = x = y = xx = xy = 0.0
        count = np.uint64(0)
        # Few samples are this high, and listing them first needs no branch.
        for step in range(hours.size if lowest > 0 else 0):
            high[count] = step
            count += np.uint64(hm0[cell, step] > lowest)
        for at in high[:count]:
            height = hm0[cell, at]
            shares[cell, min(int((height - lowest) * per_metre), _RECORD_BINS)] += hours[at]
            if height > 0.7 * join[cell] and te[cell, at] > 0:
                a, b = np.log(np.float64(height)), np.log(np.float64(te[cell, at]))
                n, x, y, xx, xy = n + 1, x + a, y + b, xx + a * a, xy + a * b
        line[cell, 0], line[cell, 1], line[cell, 2] = (
            x / n,
            y / n,
            (n * xy - x * y) / (n * xx - x * x),
        )
    return shares, line


@compiled
def _exceeded(waves: Floats, scale: Floats, shape: Floats, rates: Floats) -> Floats:
    """The size that `rates` waves a year exceed, by Newton's method on logarithms."""
    found = np.full((len(waves), rates.size), np.nan)
    for cell in range(len(waves)):
        logs = np.log(scale[cell])
        size = logs[_RECORD_BINS] + 1.1
        for index in range(rates.size if np.isfinite(waves[cell].sum() + size) else 0):
            for _ in range(50):
                total = slope = 0.0
                for state in range(logs.size):
                    power = np.exp(shape[cell, state] * (size - logs[state]))
                    count = waves[cell, state] * np.exp(-power)
                    total, slope = total + count, slope + count * power * shape[cell, state]
                step = np.log(total / rates[index]) * total / slope
                size += min(max(step, -0.3), 0.3)
                if abs(step) < 1e-4:
                    found[cell, index] = np.exp(size)
                    break
    return found
