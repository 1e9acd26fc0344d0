"""How the highest totals of tide and surge cluster in time. Only a cluster is an event."""

from collections.abc import Iterator

import numpy as np

from marine_atlas.arrays import Floats, Integers
from marine_atlas.compiling import compiled, lanes
from marine_atlas.compiling.lanes import LANES
from marine_atlas.science.ranking import ranked_at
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


def highest_clusters(tide: Floats, surge: Floats, clock: Floats) -> Iterator[tuple[int, int]]:
    """The samples and the clusters among the highest of all the totals; then among the lowest."""
    size, columns = clock.size, -(-clock.size // _SHEET) * LANES
    hours = min(_SAMPLES_FOR_CLUSTERS, _SAMPLES_A_YEAR * _SHIFTS * clock[-1] / YEAR_HOURS)
    wanted = int(hours * max(size / clock[-1], 1))
    wrapped = np.concatenate([surge, surge[:_SHEET]])
    greatest = np.empty((2, _SHIFTS, columns), np.float32)
    _fold_totals(tide, wrapped, greatest)
    for sign, own in zip((1, -1), greatest, strict=True):
        # So many columns reach this, and so at least as many samples do.
        least, reaching = _reached_by(own, wanted)
        places, totals = np.empty(reaching * _FOLDS, int), np.empty(reaching * _FOLDS, np.float32)
        count = _unfold(tide, wrapped, np.float32(sign), own, least, places, totals)
        yield _count_clusters(places[:count], totals[:count], wanted, clock)


def samples_a_year(samples: Integers, clusters: Integers, clock: Floats, rates: Floats) -> Floats:
    """How many lie above the values that these many clusters a year reach, as (series, rate).

    The length of a cluster is found by runs, among the highest totals of all the shifts.
    """
    seen = clusters[:, None] / (_SHIFTS * clock[-1] / YEAR_HOURS)
    further = np.maximum(samples / clusters - 1, 0)[:, None] * (rates / seen) ** _SHORTENING
    return np.asarray(rates * (1 + further))


@compiled
def _slid(step: int, shift: int, size: int) -> int:
    """The step of the surge that meets this one of the tide. Its end runs on into its start."""
    at = step - shift * (size // _SHIFTS + 1)
    return at + (size if at < 0 else 0)


@compiled
def _fold_totals(tide: Floats, surge: Floats, greatest: Floats) -> None:
    """Each column's greatest total and greatest negative total, as (which, shift, column)."""
    for first in range(0, tide.size, _SHEET):
        for shift in range(_SHIFTS):
            at, is_whole = _slid(first, shift, tide.size), first + _SHEET <= tide.size
            high, low = lanes.filled(np.float32(-np.inf)), lanes.filled(np.float32(np.inf))
            for row in range(0, _SHEET if is_whole else 0, LANES):
                total = lanes.load(tide, first + row) + lanes.load(surge, at + row)
                high, low = lanes.higher(high, total), lanes.lower(low, total)
            for row in range(0, 0 if is_whole else tide.size - first, LANES):
                total = lanes.load_some(tide, first + row, tide.size, np.nan)
                total += lanes.load(surge, at + row)
                high, low = lanes.higher(high, total), lanes.lower(low, total)
            for row in range(0, _SHEET // _SHIFTS, LANES):
                lanes.prefetch(tide, first + 2 * _SHEET + shift * (_SHEET // _SHIFTS) + row)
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
    sign: np.float32,
    greatest: Floats,
    least: float,
    places: Integers,
    totals: Floats,
) -> int:
    """How many of sign x the totals reach the `least`. Sets their places and sizes."""
    count = 0
    for shift in range(_SHIFTS):
        for first in range(0, tide.size, _SHEET):
            if not lanes.bits(lanes.load(greatest[shift], first // _FOLDS) >= least):
                continue
            at = _slid(first, shift, tide.size) - first
            for row in range(first, min(first + _SHEET, tide.size), LANES):
                own = lanes.load_some(tide, row, tide.size, np.nan) + lanes.load(surge, at + row)
                reached = lanes.bits(sign * own >= least)
                while reached:
                    step = row + lanes.lowest_bit(reached)
                    places[count], reached = (
                        shift * tide.size + step,
                        reached & (reached - np.uint64(1)),
                    )
                    totals[count], count = sign * (tide[step] + surge[at + step]), count + 1
    return count


@compiled
def _count_clusters(
    places: Integers, totals: Floats, wanted: int, clock: Floats
) -> tuple[int, int]:
    """The `wanted` highest of these, and any that equal the last; and how many runs they make."""
    lowest = ranked_at(totals, max(totals.size - wanted, 0))
    samples, clusters, last_shift, last = 0, 0, -1, 0.0
    for at in range(totals.size):
        if totals[at] >= lowest:
            shift, step = divmod(places[at], clock.size)
            clusters += shift > last_shift or clock[step] - last > APART_HOURS
            samples, last_shift, last = samples + 1, shift, clock[step]
    return samples, max(clusters, 1)
