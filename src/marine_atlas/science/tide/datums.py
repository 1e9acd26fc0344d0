"""Mean high and low waters: of every tide, of each day's greater one, and of springs and neaps."""

import numpy as np

from marine_atlas.arrays import Booleans, Floats, Integers
from marine_atlas.compiling import compiled, lanes
from marine_atlas.compiling.lanes import LANES
from marine_atlas.science.tide import astronomy
from marine_atlas.science.tide.harmonic import AnyBasis, Tides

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


def with_and_without_overtides(level: Tides, basis: AnyBasis) -> tuple[Floats, Floats]:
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
    found, turns = np.full((2, 2, len(whole)), np.nan), np.empty(whole.shape[1], np.int64)
    _mean_waters(whole, main, _SAME_DAY_HOURS / step_hours, turns, found)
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
def _mean_waters(level: Floats, main: Floats, day: float, turns: Integers, found: Floats) -> None:
    """The mean high water, as (of the level or of its negative, of all or of the higher, cell)."""
    for cell in range(len(level)):
        count, is_rising = _turns(main[cell], turns)
        for which in range(2):
            # Each lies between two turns the other way. The ends of the series cut two tides short.
            sign, first = np.float32(1 - 2 * which), (count + is_rising + which) % 2
            tides, height, step, first_step, total, daily = 0, _FAR, 0, 0, 0.0, 0.0
            for turn in range(first, count - 2, 2):
                before, then = height, step
                height, step = _highest(level[cell], sign, turns[turn], turns[turn + 2])
                if tides:
                    daily += float(max(before, height) if step - then < day else before) * (
                        step - then
                    )
                total, first_step, tides = (
                    total + float(height),
                    first_step if tides else step,
                    tides + 1,
                )
            if tides > 1:
                found[which, 0, cell] = total / tides
                found[which, 1, cell] = daily / (step - first_step)


@compiled
def _turns(tide: Floats, turns: Integers) -> tuple[int, bool]:
    """Lists the first step of each rise or fall but the first. How many, and if the last rises."""
    count, is_rising, has_begun = 0, False, False
    for first in range(1, tide.size, LANES):
        before = lanes.load_some(tide, first - 1, tide.size - 1, 0)
        after = lanes.load_some(tide, first, tide.size, 0)
        rises, falls = lanes.bits(after > before), lanes.bits(after < before)
        turning = (falls if is_rising else rises) if has_begun else rises | falls
        while turning:
            lane = lanes.lowest_bit(turning)
            turns[count], is_rising = first + lane, lanes.lowest_bit(rises & turning) == lane
            count, has_begun = count + has_begun, True
            turning = (falls if is_rising else rises) >> np.uint64(lane) << np.uint64(lane)
    return count, is_rising


@compiled
def _highest(level: Floats, sign: np.float32, start: int, stop: int) -> tuple[np.float32, int]:
    """Of sign x the level, and the first step that has it."""
    top = lanes.filled(-_FAR)
    for step in range(start, stop, LANES):
        own = sign * lanes.load_some(level, step, stop, np.nan)
        top = lanes.higher(top, own)
    height = lanes.greatest(top)
    for step in range(start, stop, LANES):
        where = lanes.bits(sign * lanes.load_some(level, step, stop, np.nan) == height)
        if where:
            return height, step + lanes.lowest_bit(where)
    return height, start
