"""Each fast tidal formula beside the plain NumPy that says what it means."""

import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import uniform_filter1d
from scipy.optimize import brentq

from marine_atlas.science.ranking import Ranked
from marine_atlas.science.sampling import Sampling
from marine_atlas.science.tide import astronomy, currents, flood_ebb
from marine_atlas.science.tide import joint_probability as joint
from marine_atlas.science.tide.basis import Basis
from marine_atlas.science.tide.clusters import highest_clusters, samples_a_year
from marine_atlas.science.tide.datums import mean_waters
from marine_atlas.science.tide.harmonic import Tides, basis_at
from marine_atlas.science.tide.nodal_cycle import astronomical_extremes
from marine_atlas.science.tide.products import small_product
from marine_atlas.science.tide.surge import Surges, distributions, has_surge, summaries
from marine_atlas.science.tide.whole_years import Laying, whole_years
from tests.support import strait, surges

HOURLY = Sampling.of(np.arange("2015-01-01", "2017-03-01", 3600, "M8[s]"))


@pytest.fixture
def random():
    return np.random.default_rng(7)


@pytest.fixture
def axis(random):
    """A tide with storms and a gap."""
    hours = HOURLY.clock
    tide = np.cos(hours / 1.9768) + 0.3 * np.cos(hours / 1.9099) + 0.1 * np.cos(hours / 0.9884)
    surge = surges.KINDS["separate storms"](random, (1, hours.size))[0]
    surge[3000:3700] = np.nan
    return joint.Axis(*(own.astype("f4") for own in (tide, surge, tide[::2])))


@pytest.mark.parametrize(("steps", "terms", "count"), [(5, 1, 1), (1024, 6, 4), (2500, 23, 7)])
def test_a_basis_multiplies_as_its_matrix_does(random, steps, terms, count):
    matrix = random.normal(size=(steps, terms)).astype("f4").astype(float)
    basis, weights = Basis.of(matrix.T, steps, terms), random.normal(size=(count, terms))
    weights[:, 6:12] = 0
    np.testing.assert_allclose(basis.combined(weights), weights @ matrix.T, atol=3e-6)
    np.testing.assert_allclose(basis.normal, matrix.T @ matrix, atol=1e-9)
    parts = random.normal(size=(4, count, steps)).astype("f4").astype(float)
    sums, squares = basis.sums(*parts)
    np.testing.assert_allclose(sums, parts.swapaxes(0, 1) @ matrix, atol=1e-9)
    np.testing.assert_allclose(squares, (parts**2).sum(axis=2).T)


def test_a_prediction_is_the_same_to_the_bit_whichever_cells_come_with_it(random):
    basis = Basis.of(random.normal(size=(40, 3000)), 3000, 40)
    weights = random.normal(size=(9, 40))
    weights[2, 12:], weights[4] = 0, np.nan
    alone = [basis.combined(own[None])[0] for own in weights]
    np.testing.assert_array_equal(basis.combined(weights), alone)


def test_a_basis_holds_utides_phasors():
    times = pd.date_range("2019-12-20 00:07", periods=900, freq="127min")
    theirs = strait.phasors(times, strait.NAMES)
    rows = basis_at(times.to_numpy(), strait.NAMES, strait.LATITUDE).rows(np.arange(times.size))
    np.testing.assert_allclose(rows[:, 1::2] + 1j * rows[:, 2::2], theirs, atol=1e-5)


def test_a_small_product(random):
    rows, matrix = random.normal(size=(7, 2, 23)), random.normal(size=(23, 37))
    np.testing.assert_allclose(small_product(rows, matrix), rows @ matrix, atol=1e-13)


@pytest.mark.parametrize("start", [0, 20, 45, 60])
@pytest.mark.parametrize("diurnal", [0.2, 1.9])
def test_mean_waters_of_a_tide_with_double_highs_and_flats(start, diurnal):
    hours = np.arange(start, 3000) / 6
    main = (np.cos(hours / 1.9768) + diurnal * np.cos(hours / 3.8093)).round(1).astype("f4")
    whole = main - (0.4 * np.cos(hours / 0.9884)).astype("f4")
    found = mean_waters(whole[None], main[None], np.zeros(1), 1 / 6)
    for sign, names in ((1, ("mhw", "mhhw")), (-1, ("mlw", "mllw"))):
        rise = sign * np.diff(main)
        moving = np.flatnonzero(rise)
        troughs = 1 + moving[1:][(rise[moving[:-1]] < 0) & (rise[moving[1:]] > 0)]
        tides = np.split(sign * whole, troughs)[1:-1]
        heights, steps = (
            np.array([*map(np.max, tides)]),
            np.add(troughs[:-1], [*map(np.argmax, tides)]),
        )
        apart = np.diff(steps)
        higher = np.where(apart < 22 * 6, np.maximum(heights[:-1], heights[1:]), heights[:-1])
        expected = sign * heights.mean(), sign * np.average(higher, weights=apart)
        np.testing.assert_allclose([found[name][0] for name in names], expected, 1e-6)


def test_the_searched_days_hold_the_extremes_of_all_days(random):
    forms = ((0.05, 0.25), (0.25, 1.5), (1.5, 6))
    amplitudes = np.vstack([strait.random_tides(random, 2, form, True) for form in forms])
    noons = np.arange(*astronomy.CYCLE, np.timedelta64(1, "D")) + np.timedelta64(12, "h")
    phasors = astronomy.phasors(noons, strait.NAMES, 50.5).astype("c8")
    hours = np.arange(-72, 73) / 6
    turns = np.exp(2j * np.pi * np.outer(astronomy.frequencies(strait.NAMES), hours))
    every = np.array([(phasors @ (own[:, None] * turns).astype("c8")).real for own in amplitudes])
    found = astronomical_extremes(Tides(tuple(strait.NAMES), np.ones(6), amplitudes), 50.5)
    expected = 1 + np.array([every.max(axis=(1, 2)), every.min(axis=(1, 2))])
    np.testing.assert_allclose(found, expected, atol=2e-6)


def test_halves_and_sectors_against_an_arctangent(random):
    u, v = random.normal(size=(2, 1, HOURLY.times.size)).astype("f4")
    # On the axes, on the diagonals, which are edges, and past the last speed; then slack, and gaps.
    u[0, :11] = 0, 1, 0, -1, 1, 1, -1, -1, 9, 0, np.nan
    v[0, :11] = 1, 0, -1, 0, 1, -1, -1, 1, 1, 0, 1
    sampling = Sampling(HOURLY.times, random.uniform(0.5, 1, u.size))
    edges = np.arange(1, 9) / 4
    found = flood_ebb.halves(u, v, np.array([70.0]), edges, sampling)

    flow = (v + 1j * u.astype(float))[0]
    flow, hours = flow[abs(flow) > 0], sampling.hours[abs(flow) > 0]
    is_ebb = (flow * np.exp(-1j * np.radians(70))).real < 0
    sectors = np.ceil((np.angle(flow, deg=True) - 5.0001) / 10).astype(int) % 36
    expected = np.zeros((2, 9, 36))
    np.add.at(
        expected, (1 * is_ebb, np.searchsorted(edges * (1 + 3e-7), abs(flow)), sectors), hours
    )
    np.testing.assert_allclose(found.hours[0], expected)
    assert found.slack_hours == sampling.hours[9]
    for half, own in enumerate((~is_ebb, is_ebb)):
        power = hours[own] * abs(flow[own]) ** 2 * flow[own]
        assert found.cubed_speed_hours[0, half] == pytest.approx(abs(power).sum())
        bearing = np.angle(power.sum(), deg=True) % 360
        assert found.direction[0, half] == pytest.approx(bearing, abs=1e-4)


def test_mean_power_density_by_span(random):
    u, v = random.normal(size=(2, 3, 1000)).astype("f4")
    spans = np.split(0.5125 * np.hypot(u, v, dtype=float) ** 3, [37, 600], axis=1)
    found = currents.mean_power_density(u, v, 1025, np.array([0, 37, 600]))
    np.testing.assert_allclose(found.T, [own.mean(axis=1) for own in spans], rtol=1e-7)


def test_a_gap_and_the_rest_of_a_year_take_the_first_known_sample(random):
    years = whole_years(HOURLY, 1)
    laying, record = Laying.of(years, HOURLY), random.normal(size=HOURLY.times.size)
    record[500:2500] = record[random.random(record.size) < 0.3] = np.nan
    laid = np.zeros(years.times.size)
    laying.displaced(np.isfinite(record)).add(record, laid)
    steps = np.arange(laid.size) + np.append(0, laying.shifts)[:, None]
    tried = np.where((steps >= 0) & (steps < record.size), record[steps % record.size], np.nan)
    expected = tried[np.isfinite(tried).argmax(axis=0), np.arange(laid.size)]
    np.testing.assert_array_equal(laid, np.nan_to_num(expected))


@pytest.mark.parametrize("size", [0.0099, 0.0101])
@pytest.mark.parametrize("stormy", [slice(300), slice(None), slice(-300, None)])
def test_a_surge_is_judged_on_the_whole_record(axis, stormy, size):
    surge = np.zeros_like(axis.surge)
    surge[stormy] = axis.surge[stormy]
    surge *= size / uniform_filter1d(np.nan_to_num(surge), 25).std()
    assert has_surge(axis.tide + surge, axis.tide, HOURLY) == (size > 0.01)


@pytest.mark.parametrize("years", [2, 40])
def test_the_summaries_of_both_ends_of_a_surge(axis, years):
    """With many years to its name, it has fewer storms than could be used."""
    clock = HOURLY.clock
    found = Surges.of(summaries(axis.surge, Ranked.of(axis.surge), clock, years))
    for side, surge in enumerate((axis.surge, -axis.surge)):
        ordered = np.sort(surge[np.isfinite(surge)])
        lowest, count = ordered[int(0.97 * ordered.size)], ordered.size
        steps = np.flatnonzero(surge > lowest)
        runs = np.split(surge[steps], np.flatnonzero(np.diff(steps) > 30) + 1)
        peaks = sorted(map(max, runs))
        storms = min(len(peaks), max(6 * years, 16))
        share = np.mean(ordered > (peaks[-1 - storms] if storms < len(peaks) else lowest))
        assert found.share[side] == share
        assert found.median[side] == ordered[count // 2]
        assert found.threshold[side] == ordered[int((1 - share) * count) - 1]
        body, tail = share ** (np.arange(128) / 128), share * (np.arange(0.5, storms) / storms)
        np.testing.assert_array_equal(found.body[side], ordered[((1 - body) * count).astype(int)])
        own = found.tail[side][np.isfinite(found.tail[side])]
        np.testing.assert_array_equal(own, ordered[((1 - tail) * count).astype(int)])


def test_the_classes_and_highest_totals_of_both_ends(axis):
    ends = *joint._classes(axis.cycle), highest_clusters(axis.tide, axis.surge, HOURLY.clock)
    for sign, (start, width), shares, found in zip((1, -1), *ends, strict=True):
        tide, surge, cycle = (sign * own for own in axis)
        cycle = cycle.astype(float)
        counts, edges = np.histogram(cycle, 128, (cycle.min(), cycle.max() + 1e-4))
        np.testing.assert_allclose(start + width * np.arange(129), edges)
        np.testing.assert_allclose(shares, counts / cycle.size)

        totals = np.array([tide + np.roll(surge, n * (tide.size // 8 + 1)) for n in range(8)])
        places = np.sort(np.argsort(-totals.ravel())[: int(6 * 8 * HOURLY.clock[-1] / 8766)])
        shifts, steps = np.unravel_index(places, totals.shape)
        assert found == (places.size, 1 + ((np.diff(shifts) > 0) | (np.diff(steps) > 30)).sum())


def test_return_values_solve_the_convolution(axis):
    periods = np.array([1.0, 10, 10_000])
    found, sides = joint.return_values([axis], HOURLY, periods)[0][0], joint._sides(axis, HOURLY, 2)
    sizes, above = distributions(Surges.of(sides.surge))
    a_year = samples_a_year(*np.transpose(sides.highest), HOURLY.clock, joint.rate_of(periods))
    for side, (start, width) in enumerate(sides.classes):
        classes = start + width * np.arange(0.5, 128)

        def excess(total, share, side=side, classes=classes):
            each = np.interp(total - classes, sizes[side, 0], above[side], right=0)
            return sides.weights[side] @ each - share

        expected = [brentq(excess, 0, 20, (own * sides.share[side],)) for own in a_year[side]]
        np.testing.assert_allclose(found[side], expected, atol=3e-5)
