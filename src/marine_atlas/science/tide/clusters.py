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


def highest_totals(
    tide: Floats, surge: Floats, clock: Floats
) -> Iterator[tuple[Integers, Integers]]:
    """The shifts and steps of the highest of all the totals, in order; then of the lowest."""
    size, columns = clock.size, -(-clock.size // _SHEET) * LANES
    hours = min(_SAMPLES_FOR_CLUSTERS, _SAMPLES_A_YEAR * _SHIFTS * clock[-1] / YEAR_HOURS)
    wanted = int(hours * max(size / clock[-1], 1))
    wrapped = np.concatenate([surge, surge[:LANES]])
    shifts = np.arange(_SHIFTS) * (size // _SHIFTS + 1)
    greatest = np.empty((2, _SHIFTS, columns), np.float32)
    _fold_totals(tide, wrapped, shifts, greatest)
    for sign, own in zip((1, -1), greatest.reshape(2, -1), strict=True):
        # So many columns reach this, and so at least as many samples do.
        least = np.partition(own, -wanted)[-wanted]
        searched = (own >= least).nonzero()[0]
        places, totals = np.empty(searched.size * _FOLDS, int), np.empty(searched.size * _FOLDS)
        count = _unfold(tide, surge, shifts, sign, searched, least, places, totals)
        yield np.divmod(np.sort(places[totals[:count].argsort(kind="stable")[-wanted:]]), size)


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
                high, low = lanes.where(total > high, total, high), lanes.where(total < low, total, low)
            lanes.store(greatest[0, shift], first // _FOLDS, high)
            lanes.store(greatest[1, shift], first // _FOLDS, 0 - low)


@compiled
def _unfold(
    tide: Floats,
    surge: Floats,
    shifts: Integers,
    sign: int,
    searched: Integers,
    least: np.float32,
    places: Integers,
    totals: Floats,
) -> int:
    """How many totals in the `searched` columns reach the `least`. Sets their places and sizes."""
    columns, count = -(-tide.size // _SHEET) * LANES, 0
    for column in searched:
        shift, first = column // columns, column % columns // LANES * _SHEET + column % LANES
        for step in range(first, min(first + _SHEET, tide.size), LANES):
            total = sign * (tide[step] + surge[step - shifts[shift]])
            if total >= least:
                places[count], totals[count] = shift * tide.size + step, total
                count += 1
    return count
