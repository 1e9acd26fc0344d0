"""Mean high and low waters: of every tide, of each day's greater one, and of springs and neaps."""

import numpy as np

from marine_atlas.arrays import Booleans, Floats
from marine_atlas.compiling import compiled
from marine_atlas.science.tide import astronomy
from marine_atlas.science.tide.basis import EvenBasis
from marine_atlas.science.tide.harmonic import Tides

# In cycles per hour: between the semidiurnal and the terdiurnal species.
_OVERTIDES_FROM = 0.1
# High waters nearer than this are of one tidal day.
_SAME_DAY_HOURS = 22.0
# What keeps step with springs and neaps, as multiples of M2 and of S2.
_IN_STEP = {
    "M2": (1, 0),
    "S2": (0, 1),
    "M4": (2, 0),
    "MS4": (1, 1),
    "S4": (0, 2),
    "M6": (3, 0),
    "2MS6": (2, 1),
    "2SM6": (1, 2),
    "M8": (4, 0),
}
_THROUGH_A_TIDE = np.radians(np.arange(360))
_FAR = np.float32(np.inf)


def with_and_without_overtides(level: Tides, basis: EvenBasis) -> tuple[Floats, Floats]:
    is_overtide = astronomy.frequencies(level.names) >= _OVERTIDES_FROM
    main = level.only(~is_overtide, has_mean=True).predict(basis)
    whole = level.only(is_overtide).predict(basis)
    whole += main
    return whole, main


def mean_waters(whole: Floats, main: Floats, mean: Floats, step_hours: float) -> dict[str, Floats]:
    """MHW, MHHW, MLW and MLLW of an evenly spaced tide, given with and without its overtides.

    The tide without its overtides says where one high water ends and the next begins. So a double
    high water counts once, and so does a low water that stays above the mean.
    """
    found, tides = np.full((2, 2, len(whole)), np.nan), np.empty((2, 2, whole.shape[1]))
    _mean_waters(whole, main, _SAME_DAY_HOURS / step_hours, tides, found)
    found[1] *= -1
    waters = np.where(np.isnan(found), mean, found).reshape(4, -1)
    return dict(zip(("mhw", "mhhw", "mlw", "mllw"), waters, strict=True))


def is_diurnal(level: Tides) -> Booleans:
    """Whether K1 and O1 make a greater fortnightly tide than M2 and S2 do."""
    k1, o1, m2, s2 = (np.abs(level.amplitude(name)) for name in ("K1", "O1", "M2", "S2"))
    return np.asarray(k1 + o1 > m2 + s2 + 1e-6)


def spring_and_neap_waters(level: Tides) -> dict[str, Floats]:
    """The tide while M2 and S2 are in step, and opposed: Z0 +- (M2 +- S2) but for its overtides.

    A diurnal tide's springs and neaps are the tropic and equatorial tides of K1 and O1.
    """
    multiples = np.array(list(_IN_STEP.values()))
    amplitudes = np.column_stack([level.amplitude(name) for name in _IN_STEP])
    turning = np.exp(1j * np.outer(multiples.sum(axis=1), _THROUGH_A_TIDE))
    k1, o1 = (np.abs(level.amplitude(name)) for name in ("K1", "O1"))
    diurnal, found = is_diurnal(level), {}
    for tide, lag in (("s", 0), ("n", np.pi)):
        lags = ([0, lag] - np.angle(amplitudes[:, :2])) @ multiples.T
        wave, daily = ((amplitudes * np.exp(1j * lags)) @ turning).real, abs(k1 + np.cos(lag) * o1)
        found[f"mhw{tide}"] = level.mean + np.where(diurnal, daily, wave.max(axis=1))
        found[f"mlw{tide}"] = level.mean + np.where(diurnal, -daily, wave.min(axis=1))
    return found


@compiled
def _mean_waters(level: Floats, main: Floats, day: float, tides: Floats, found: Floats) -> None:
    """The mean high water, as (of the level or of its negative, of all or of the higher, cell).

    `tides` is room for (of which, the height or its step, tide).
    """
    for cell in range(len(level)):
        own, before, after = level[cell, 1:], main[cell, :-1], main[cell, 1:]
        highs, highest, high_step, lows, lowest, low_step = 0, -_FAR, 0, 0, _FAR, 0
        sense = np.float32(0)
        for step in range(own.size):
            rise = after[step] - before[step]
            if rise * sense <= 0 and rise != 0:
                if sense < 0:
                    tides[0, 0, highs], tides[0, 1, highs] = highest, high_step
                    highs, highest = highs + 1, -_FAR
                elif sense > 0:
                    tides[1, 0, lows], tides[1, 1, lows] = -lowest, low_step
                    lows, lowest = lows + 1, _FAR
                sense = np.float32(1 if rise > 0 else -1)
            if own[step] > highest:
                highest, high_step = own[step], step
            if own[step] < lowest:
                lowest, low_step = own[step], step
        for which in range(2):
            heights, steps, count = tides[which, 0], tides[which, 1], lows if which else highs
            # The first, which the start of the series cuts short, is left out.
            if count > 2:
                total = daily = 0.0
                for tide in range(1, count):
                    total += heights[tide]
                for tide in range(1, count - 1):
                    is_pair = steps[tide + 1] - steps[tide] < day
                    higher = max(heights[tide], heights[tide + 1]) if is_pair else heights[tide]
                    daily += higher * (steps[tide + 1] - steps[tide])
                found[which, 0, cell] = total / (count - 1)
                found[which, 1, cell] = daily / (steps[count - 1] - steps[1])
