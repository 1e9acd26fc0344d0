"""What the 18.6-year nodal cycle does to a tide."""

import numpy as np

from marine_atlas.arrays import Array, Floats, Integers
from marine_atlas.compiling import compiled, lanes
from marine_atlas.compiling.lanes import LANES, VECTOR, aligned
from marine_atlas.science.caching import keeps_last
from marine_atlas.science.tide import astronomy
from marine_atlas.science.tide.basis import Basis, real_columns
from marine_atlas.science.tide.currents import speed_of
from marine_atlas.science.tide.harmonic import AnyBasis, Tides, basis_at

# It follows no constituent, so a year of such steps meets every phase of each.
_ODD_STEP = np.timedelta64(127, "m")
_DAYS_SEARCHED = 960
# A day's hours, as lanes.
_HOURS, _TWO_VECTORS = 2 * LANES, 2 * VECTOR
# A peak, which the ten-minute steps show within five minutes, is this near an hour of the search.
_NEAREST_HOURS = 35 / 60
_HOURS_FROM_NOON = np.arange(-72, 73) / 6


def yearly_means(values: Floats, starts: Integers) -> Floats:
    """Of series at the times of `whole_cycle`, as (cell, year)."""
    totals = np.add.reduceat(values, starts, axis=1, dtype=float)
    return np.asarray(totals / np.diff(starts, append=values.shape[1]))


def astronomical_extremes(level: Tides, latitude: float) -> tuple[Floats, Floats]:
    """HAT and LAT, from the days on which the species could add up the most.

    Those are predicted hourly, and every ten minutes wherever the tide's curvature leaves room for
    a greater value than has been found.
    """
    basis, noons, through_the_day, curvatures = _days(level.names, latitude)
    slow, swing = _daily_reach(level, basis)
    margins = (np.abs(level.amplitudes) * curvatures).sum(axis=1) * _NEAREST_HOURS**2 / 2
    amplitudes = level.amplitudes.conj().astype(np.complex64)
    found = np.full((2, len(level.mean)), np.nan)
    hours, hourly = (
        aligned((noons.shape[1], _HOURS), "f4"),
        aligned((len(noons), _HOURS), "f4", np.empty),
    )
    hours[:, 24:] = np.nan
    for side, sign in enumerate((1, -1)):
        reach = swing + sign * slow
        least = np.partition(reach, -_DAYS_SEARCHED, axis=1)[:, -_DAYS_SEARCHED]
        for cell in np.flatnonzero(np.isfinite(level.mean)):
            likely = (reach[cell] >= least[cell]).nonzero()[0]
            # Re(a E) is a real product, with the parts of E side by side.
            fine = (through_the_day * (sign * amplitudes[cell])).view(np.float32)
            hours[:, :24] = fine[3::6].T
            found[side, cell] = sign * _greatest(likely, noons, hours, fine, margins[cell], hourly)
    return level.mean + found[0], level.mean + found[1]


def greatest_speeds(east: Tides, north: Tides, flood: Floats, latitude: float) -> Floats:
    """Of the whole cycle at ten minutes, as (flood or ebb, cell). `flood` is a bearing.

    Every day is predicted hourly, and in full if the tide's curvature leaves room for a greater
    speed than the hours show.
    """
    _, noons, through_the_day, curvatures = _days(east.names, latitude)
    found = np.full((2, len(flood)), np.nan)
    for cell in np.flatnonzero(np.isfinite(east.mean + flood)):
        to = np.radians(flood[cell])
        turn = np.array([[np.sin(to), np.cos(to)], [np.cos(to), -np.sin(to)]])
        amplitudes = turn @ [east.amplitudes[cell], north.amplitudes[cell]]
        mean = (turn @ [east.mean[cell], north.mean[cell]]).astype(np.float32)[:, None, None]
        fine = (through_the_day * amplitudes.conj()[:, None].astype(np.complex64)).view(np.float32)
        margin = np.linalg.norm(amplitudes, axis=0) @ curvatures * _NEAREST_HOURS**2 / 2
        along, across = fine[:, 3::6] @ noons.T + mean
        squares = along * along + across * across
        for half, sign in enumerate((1, -1)):
            is_own = sign * along >= 0
            least = max(np.sqrt((squares * is_own).max()) - margin, 0)
            # A half may be fastest as it ends, and so the hours on either side of it count too.
            is_near = is_own | np.roll(is_own, 1, axis=0) | np.roll(is_own, -1, axis=0)
            days = (is_near & (squares >= np.float32(least**2))).any(axis=0)
            ahead, aside = fine @ noons[days].T + mean
            own = (ahead * ahead + aside * aside) * (sign * ahead >= 0)
            found[half, cell] = np.sqrt(own.max(initial=0))
    return found


@compiled
def _greatest(
    days: Integers, noons: Floats, hours: Floats, fine: Floats, margin: float, hourly: Floats
) -> float:
    """Of these days, hourly and four at a time; then around each hour within `margin` of that."""
    last, parts, zeros = days.size - 1, noons.shape[1], lanes.filled(np.float32(0), _TWO_VECTORS)
    top = zeros - np.inf
    for first in range(0, days.size, 4):
        of_a, of_b = noons[days[first]], noons[days[min(first + 1, last)]]
        of_c, of_d = noons[days[min(first + 2, last)]], noons[days[min(first + 3, last)]]
        for hour in range(0, _HOURS, len(zeros)):
            a = b = c = d = zeros
            for part in range(parts):
                own = lanes.load(hours, part * _HOURS + hour, _TWO_VECTORS)
                a = lanes.multiply_add(own, of_a[part], a)
                b = lanes.multiply_add(own, of_b[part], b)
                c = lanes.multiply_add(own, of_c[part], c)
                d = lanes.multiply_add(own, of_d[part], d)
            for day in range(first, min(first + 4, days.size)):
                lanes.store(hourly, day * _HOURS + hour, a)
                top, a, b, c = lanes.higher(top, a), b, c, d
    greatest = lanes.greatest(top)
    least = greatest - margin
    for day in range(days.size):
        near, noon = lanes.bits(lanes.load(hourly, day * _HOURS, _HOURS) >= least), noons[days[day]]
        while near:
            hour, near = lanes.lowest_bit(near), near & (near - np.uint64(1))
            for step in range(6 * hour, 6 * hour + 7):
                value = lanes.filled(np.float32(0))
                for at in range(0, parts, LANES):
                    value += lanes.load_some(noon, at, parts, 0) * lanes.load_some(
                        fine[step], at, parts, 0
                    )
                greatest = max(greatest, lanes.total(value))
    return float(greatest)


def _daily_reach(level: Tides, noons: Basis) -> tuple[Floats, Floats]:
    """The long-period tide, and the diurnal, semidiurnal and overtides' amplitudes added up."""
    species = np.minimum(np.rint(12.42 * 2 * astronomy.frequencies(level.names)), 3)
    swing = np.zeros((len(level.mean), noons.steps), np.float32)
    for band in (level.only(species == one) for one in (1, 2, 3)):
        both = Tides.joined([band, Tides(band.names, band.mean, 1j * band.amplitudes)])
        swing += speed_of(*np.split(both.predict(noons), 2))  # the length of the phasors' sum
    return level.only(species == 0).predict(noons), swing


@keeps_last
def whole_cycle(names: tuple[str, ...], latitude: float) -> tuple[AnyBasis, Integers]:
    """The basis, and the row at which each year starts."""
    times = np.arange(*astronomy.CYCLE, _ODD_STEP)
    starts = np.unique(times.astype("datetime64[Y]"), return_index=True)[1]
    return basis_at(times, names, latitude), starts


@keeps_last
def _days(names: tuple[str, ...], latitude: float) -> tuple[Basis, Floats, Array, Floats]:
    """Each noon's phasors, as a basis and as (day, part); the conjugate of their turn by (time of
    day, constituent); and their greatest second derivatives.
    """
    times = np.arange(*astronomy.CYCLE, np.timedelta64(1, "D")) + np.timedelta64(12, "h")
    noons = astronomy.phasors(times, names, latitude).astype(np.complex64)
    speeds = 2 * np.pi * astronomy.frequencies(names)
    turns = np.exp(-1j * np.outer(_HOURS_FROM_NOON, speeds)).astype(np.complex64)
    basis = Basis.of(real_columns(noons.T), times.size, 1 + 2 * len(names))
    return basis, noons.view(np.float32), turns, np.abs(noons).max(axis=0) * speeds**2
