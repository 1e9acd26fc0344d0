"""How the highest totals of tide and surge cluster in time. Only a cluster is an event."""

from collections.abc import Iterator

import numpy as np

from marine_atlas.arrays import Floats, Integers
from marine_atlas.compiling import compiled, lanes
from marine_atlas.compiling.lanes import LANES
from marine_atlas.science.sampling import YEAR_HOURS
from marine_atlas.science.tide.surge import APART_HOURS

# A cluster's length beyond its first sample goes with this power of how often it comes.
_SHORTENING = 0.15
# The surge is slid along the tide this many times, to see clusters at values seldom reached.
_SHIFTS = 8
# The highest so many samples are looked at, but no more than the second for each year of each
# shift: clusters lengthen at values that come several times a year.
_SAMPLES_FOR_CLUSTERS, _SAMPLES_A_YEAR = 200, 6
# The totals are folded into sheets of so many rows of lanes, and only the columns with the highest
# are searched.
_FOLDS = 32
_SHEET = _FOLDS * LANES
_HALVINGS = 24


def highest_totals(
    tide: Floats, surge: Floats, clock: Floats
) -> Iterator[tuple[Integers, Integers]]:
    """The shifts and steps of the highest of all the totals, in order; then of the lowest."""
    size, columns = clock.size, -(-clock.size // _SHEET) * LANES
    hours = min(_SAMPLES_FOR_CLUSTERS, _SAMPLES_A_YEAR * _SHIFTS * clock[-1] / YEAR_HOURS)
    wanted = int(hours * max(size / clock[-1], 1))
    wrapped = np.concatenate([surge, surge[:LANES]])
    shifts = np.arange(_SHIFTS) * (size // _SHIFTS + 1)
    greatest = lanes.aligned((2, _SHIFTS, columns), np.float32, np.empty)
    _fold_totals(tide, wrapped, shifts, greatest)
    for sign, own in zip((1, -1), greatest, strict=True):
        # So many columns reach this, and so at least as many samples do.
        least, reaching = _reached_by(own, wanted)
        places, totals = np.empty(reaching * _FOLDS, int), np.empty(reaching * _FOLDS, np.float32)
        count = _unfold(tide, wrapped, shifts, np.float32(sign), own, least, places, totals)
        chosen = totals[:count].argpartition(-min(wanted, count))[-wanted:]
        yield np.divmod(np.sort(places[chosen]), size)


def samples_a_year(shifts: Integers, steps: Integers, clock: Floats, rates: Floats) -> Floats:
    """How many lie above the values that these many clusters a year reach.

    The length of a cluster is found by runs, among the highest totals of all the shifts.
    """
    hours = clock[steps]
    is_new = (shifts[1:] > shifts[:-1]) | (hours[1:] - hours[:-1] > APART_HOURS)
    clusters = 1 + np.count_nonzero(is_new)
    seen = clusters / (_SHIFTS * clock[-1] / YEAR_HOURS)
    further = max(steps.size / clusters - 1, 0) * (rates / seen) ** _SHORTENING
    return np.asarray(rates * (1 + further))


@compiled
def _fold_totals(tide: Floats, surge: Floats, shifts: Integers, greatest: Floats) -> None:
    """Each column's greatest total and greatest negative total, as (which, shift, column)."""
    for first in range(0, tide.size, _SHEET):
        for shift in range(shifts.size):
            by = shifts[shift]
            high, low = lanes.filled(np.float32(-np.inf)), lanes.filled(np.float32(np.inf))
            for step in range(first, min(first + _SHEET, tide.size), LANES):
                total = lanes.load_some(tide, step, tide.size, np.nan)
                total += lanes.load(surge, step - by + (tide.size if step < by else 0))
                high = lanes.higher(high, total)
                low = lanes.lower(low, total)
            lanes.store(greatest[0, shift], first // _FOLDS, high)
            lanes.store(greatest[1, shift], first // _FOLDS, 0 - low)


@compiled
def _reached_by(values: Floats, wanted: int) -> tuple[float, int]:
    """By bisection, a value that `wanted` or a few more of these reach, and how many do."""
    highest, lowest = lanes.filled(np.float32(-np.inf)), lanes.filled(np.float32(np.inf))
    for at in range(0, values.size, LANES):
        own = lanes.load(values, at)
        highest = lanes.higher(highest, own)
        lowest = lanes.where((own < lowest) & (own > -np.inf), own, lowest)
    low, high, reaching = lanes.least(lowest), lanes.greatest(highest), values.size
    for _ in range(_HALVINGS):
        tried, count = np.float32((low + high) / 2), 0
        for at in range(0, values.size, LANES):
            count += lanes.count_bits(lanes.bits(lanes.load(values, at) >= tried))
        low, high, reaching = (tried, high, count) if count >= wanted else (low, tried, reaching)
        if reaching < 1.2 * wanted:
            break
    return float(low), reaching


@compiled
def _unfold(
    tide: Floats,
    surge: Floats,
    shifts: Integers,
    sign: np.float32,
    greatest: Floats,
    least: float,
    places: Integers,
    totals: Floats,
) -> int:
    """How many of sign x the totals reach the `least`. Sets their places and sizes."""
    count = 0
    for shift in range(shifts.size):
        by = shifts[shift]
        for first in range(0, tide.size, _SHEET):
            if not lanes.bits(lanes.load(greatest[shift], first // _FOLDS) >= least):
                continue
            for row in range(first, min(first + _SHEET, tide.size), LANES):
                at = row - by + (tide.size if row < by else 0)
                own = lanes.load_some(tide, row, tide.size, np.nan) + lanes.load(surge, at)
                reached = lanes.bits(sign * own >= least)
                while reached:
                    lane, reached = lanes.lowest_bit(reached), reached & (reached - np.uint64(1))
                    places[count] = shift * tide.size + row + lane
                    totals[count], count = sign * (tide[row + lane] + surge[at + lane]), count + 1
    return count
