"""The N-year individual wave and crest, by total probability over storms.

EquiMar D2.7 eq. 8 sums over sea states, and so counts every high wave of a great storm. A return
period counts that storm once. So the fitted tail says how often a storm peaks at each Hm0, the
record's own storms say how it rises and falls, and each has one chance to hold a higher wave.
Seas outside storms seldom hold two, and are summed as they were recorded.
"""

import math
from typing import Literal

import numpy as np

from marine_atlas.arrays import Floats
from marine_atlas.compiling import compiled, lanes
from marine_atlas.compiling.lanes import FEW
from marine_atlas.science.design.storm_climate import LOWEST_SHARE, STATES, StormClimate
from marine_atlas.science.design.waves_at_any_period import WaveCurves
from marine_atlas.science.elementary import exp_and_less_one
from marine_atlas.science.extremes.curve import CURVE_RATES, Curve
from marine_atlas.science.extremes.tail import Tail
from marine_atlas.science.wave.dispersion import relative_depth
from marine_atlas.science.wave.power import TE_FACTORS

ShortTerm = Literal["forristall", "rayleigh"]


def wave_curves(
    climate: StormClimate, tail: Tail | Curve, depth: Floats, short_term: ShortTerm, g: float
) -> WaveCurves:
    join, growth, log_hm0, log_te, slope = climate.terms.astype(float).T[..., None]

    def te_at(height: Floats) -> Floats:
        return np.asarray(np.exp(log_te + slope * (np.log(np.maximum(height, 1e-6)) - log_hm0)))

    ladder = LOWEST_SHARE * join * np.exp(growth * np.arange(STATES + 1))
    heights = np.sqrt(ladder[:, 1:] * ladder[:, :-1])
    storms = np.ascontiguousarray(-np.diff(tail.rate(np.maximum(ladder, join))))
    outside, within = (np.ascontiguousarray(climate.hours[:, kind], float) for kind in (0, 1))
    waves = 3600 * TE_FACTORS["t02"] / te_at(heights)
    laws = _weibulls(heights, te_at(heights) / TE_FACTORS["t01"], depth, short_term, g)
    height, crest = sizes = np.full((2, len(waves), CURVE_RATES.size), np.nan)
    for (scale, shape), found in zip(laws, sizes, strict=True):
        weibull, work = (np.log(scale), shape), np.zeros((2, 2 * STATES))
        _exceeded(outside, within, storms, waves, *weibull, CURVE_RATES, work, found)
    hm0 = tail.value_at(CURVE_RATES)
    return WaveCurves(hm0, height, crest, te_at(hm0), CURVE_RATES)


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
def _exceeded(
    outside: Floats,
    within: Floats,
    storms: Floats,
    waves: Floats,
    logs: Floats,
    shape: Floats,
    rates: Floats,
    work: Floats,
    found: Floats,
) -> None:
    """The size that is exceeded `rates` times a year, by Newton's method on logarithms.

    `storms` are those in a year, `waves` those in an hour, and `logs` those of the Weibull scales.
    """
    # These have as many zeros before them as there are states.
    hourly, falls, zeros = work[0], work[1], lanes.filled(0.0, FEW)
    for cell in range(len(waves)):
        lowest_peak, depth = 0, STATES
        while lowest_peak < STATES - 1 and not storms[cell, lowest_peak] > 0:
            lowest_peak += 1
        while depth and within[cell, depth - 1] == 0:
            depth -= 1
        size = logs[cell, lowest_peak] + 1.1
        for index in range(rates.size if math.isfinite(waves[cell, 0] + size) else 0):
            for _ in range(50):
                totals = slopes = zeros
                for state in range(0, STATES, FEW):
                    at = cell * STATES + state
                    form = lanes.load(shape, at, FEW)
                    power = exp_and_less_one(form * (size - lanes.load(logs, at, FEW)))[0]
                    own = lanes.load(waves, at, FEW) * exp_and_less_one(0 - power)[0]
                    lanes.store(hourly, STATES + state, own)
                    lanes.store(falls, STATES + state, own * power * form)
                    totals += lanes.load(outside, at, FEW) * own
                    slopes += lanes.load(outside, at, FEW) * (own * power * form)
                for peak in range(lowest_peak - lowest_peak % FEW, STATES, FEW):
                    higher = fall = zeros
                    for below in range(depth):
                        time, at = within[cell, below], STATES + peak - below
                        higher = lanes.multiply_add(lanes.load(hourly, at, FEW), time, higher)
                        fall = lanes.multiply_add(lanes.load(falls, at, FEW), time, fall)
                    number = lanes.load(storms, cell * STATES + peak, FEW)
                    spared, less_one = exp_and_less_one(0 - higher)
                    totals, slopes = totals - number * less_one, slopes + number * spared * fall
                total, slope = lanes.total(totals), lanes.total(slopes)
                step = math.log(total / rates[index]) * total / slope
                size += min(max(step, -0.3), 0.3)
                if abs(step) < 1e-3:
                    found[cell, index] = math.exp(size)
                    # The first step toward the next rate needs no new sums.
                    rarer = math.log(rates[index] / rates[min(index + 1, rates.size - 1)])
                    size += min(max(rarer * total / slope, -0.3), 0.3)
                    break
