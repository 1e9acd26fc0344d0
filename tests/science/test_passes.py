"""Each compiled pass over the samples, against the same formula in plain NumPy."""

import numpy as np
import pytest
from scipy import special, stats
from scipy.interpolate import PchipInterpolator

from marine_atlas.arrays import ratio
from marine_atlas.compiling import compiled, lanes
from marine_atlas.compiling.lanes import LANES
from marine_atlas.science import elementary, groupings
from marine_atlas.science.directions import vector_mean
from marine_atlas.science.extremes.curve import along
from marine_atlas.science.extremes.tail import Tail
from marine_atlas.science.histograms import exceedance, scatter
from marine_atlas.science.monthly import monthly
from marine_atlas.science.percentiles import percentiles
from marine_atlas.science.ranking import Ranked, sorted_at
from marine_atlas.science.sampling import Sampling
from marine_atlas.science.statistics import group_statistics

STEPS = 4000
WAYS = (groupings.overall, groupings.by_month, groupings.by_season, groupings.by_year)
SHARES = np.array([0, 0.1, 0.5, 0.333, 0.9, 0.999, 1])


def seconds_apart(kind):
    random = np.random.default_rng(0)
    return {
        "even": np.full(STEPS, 21_600),
        "wandering": 21_600 + random.integers(-90, 90, STEPS),
        "changing": np.repeat([43_200, 600, 21_600, 3600], STEPS // 4),
        "absent months": np.where(np.arange(STEPS) % 900 == 0, 70 * 86_400, 21_600),
        "short": np.full(21, 3 * 86_400),
    }[kind]


@pytest.fixture(params=["even", "wandering", "changing", "absent months", "short"])
def sampling(request):
    return Sampling.of(np.datetime64("2019-12-30", "s") + np.cumsum(seconds_apart(request.param)))


@pytest.fixture
def values(sampling):
    """Floats, gaps, ice, bin edges, a constant, one wild value, a cap, one sample and none."""
    random, steps = np.random.default_rng(1), sampling.hours.size
    found = random.weibull(1.5, (9, steps)).astype(np.float32) * 2
    found[1, random.random(steps) < 0.3] = np.nan
    found[2, sampling.calendar_months[sampling.month_of_step] < 5] = 0
    found[3], found[4] = np.ceil(2 * found[3]) / 2, 1.5
    found[5, 7], found[6] = 1e6, np.minimum(found[6], 1.2)
    found[7, 1:] = found[8] = np.nan
    return found


def plain_groups(values, totals, grouping):
    """Each cell and group that has samples, with their values and weights."""
    months = totals.sampling.month_of_step
    weights = grouping.weights(totals)[:, months] * totals.sampling.hours
    for cell, group in np.ndindex(len(values), grouping.size):
        own = (grouping.of_month[months] == group) & np.isfinite(values[cell]) & (weights[cell] > 0)
        if own.any():
            yield (cell, group), values[cell, own].astype(float), weights[cell, own]


def plain_percentiles(values, weights):
    order = np.argsort(values)
    ends = np.cumsum(weights[order]) / weights.mean()
    starts, unit = np.append(0, ends[:-1]), SHARES[:, None] * (values.size - 1)
    overlaps = np.maximum(np.minimum(ends, unit + 1) - np.maximum(starts, unit), 0)
    return overlaps @ values[order] / overlaps.sum(axis=1)


def test_percentiles_are_those_of_a_full_sort(values, sampling):
    totals, ways = monthly(values, sampling), [way(sampling) for way in WAYS]
    for grouping, found in zip(ways, percentiles(values, totals, ways, SHARES), strict=True):
        expected = np.full(found.shape, np.nan)
        for at, own, weights in plain_groups(values, totals, grouping):
            expected[at] = plain_percentiles(own, weights)
        np.testing.assert_allclose(found, expected, 1e-7, 1e-9)


def test_equal_weights_give_numpys_percentiles():
    sampling = Sampling.of(np.arange("2020-01", "2021-01", dtype="M8[h]"))
    values = np.random.default_rng(2).lognormal(0, 3, (3, 8784)).astype(np.float32)
    found = percentiles(values, monthly(values, sampling), [WAYS[0](sampling)], SHARES)[0][:, 0]
    np.testing.assert_allclose(found, np.quantile(values.astype(float), SHARES, axis=1).T, 1e-9)


@pytest.mark.parametrize("way", WAYS)
def test_statistics_of_groups(values, sampling, way):
    values[0] -= 2
    totals, grouping = monthly(values, sampling), way(sampling)
    expected = np.full((len(values), grouping.size, 4), np.nan)
    for at, own, weights in plain_groups(values, totals, grouping):
        mean = np.average(own, weights=weights)
        spread = np.sqrt(np.average((own - mean) ** 2, weights=weights))
        expected[at] = mean, spread, own.min(), own.max()
    found = np.stack(list(group_statistics(totals, grouping).values()), axis=-1)
    np.testing.assert_allclose(found, expected, 1e-9, 1e-6)


@pytest.mark.parametrize("needs_column", [False, True])
def test_scatter(values, sampling, needs_column):
    columns, amounts, edges = values[[3, 0, 1, 3, 1, 2, 3, 0, 0]], values**2, np.arange(1, 9) / 2
    weights, seasons = monthly(amounts, sampling).known_weights, groupings.by_season(sampling)
    found = scatter(
        values, columns, amounts, (edges, edges), sampling, weights, seasons, needs_column
    )
    cell, step = np.nonzero(np.isfinite(amounts) & (np.isfinite(columns) | (not needs_column)))
    month = sampling.month_of_step[step]
    bins = (np.searchsorted(edges, np.nan_to_num(own[cell, step])) for own in (values, columns))
    at, (counts, sums) = (cell, seasons.of_month[month], *bins), np.zeros((2, *found[0].shape))
    np.add.at(counts, at, 1)
    np.add.at(sums, at, amounts[cell, step] * sampling.hours[step] * weights[cell, month])
    np.testing.assert_array_equal(found[0], counts)
    np.testing.assert_allclose(found[1], sums, 2e-7)


def test_vector_mean(values, sampling):
    amounts, weights = values[:7], monthly(values[:7], sampling).annual_weights
    directions = (values[[1, 0, 0, 1, 2, 3, 6]] * 70 - 100) % 360
    each = amounts * sampling.hours * weights[:, sampling.month_of_step] + 0 * directions
    turned = np.exp(1j * np.radians(directions, dtype=float))
    expected = np.nansum(each * turned, axis=1) * ratio(np.ones(7), np.nansum(each, axis=1))
    bearing, length = vector_mean(directions, amounts, sampling, weights)
    np.testing.assert_allclose(length * np.exp(1j * np.radians(bearing)), expected, atol=2e-6)


@pytest.mark.parametrize("knots", [2, 3, 7])
def test_curves_are_scipys_monotone_cubics(knots):
    random = np.random.default_rng(knots)
    logs, values = np.cumsum(random.uniform(0.1, 3, knots)), random.integers(0, 5, (200, knots))
    at = np.linspace(logs[0], logs[-1], 41)
    found = along(values, np.exp(-logs), np.exp(-at))
    np.testing.assert_allclose(found, PchipInterpolator(logs, values, axis=1)(at), atol=1e-11)


def test_exprel_and_normal_deviations_are_scipys():
    x = np.array([0, 1e-300, -1e-12, 0.3, -40, 800, np.nan])
    np.testing.assert_allclose(elementary.exprel(x), special.exprel(x), 1e-15)
    found = elementary.normal_deviations((0.7, 0.95))
    np.testing.assert_allclose(found, special.ndtri([0.85, 0.975]), 1e-14)


@compiled
def elementary_in_lanes(x, found):
    for at in range(0, x.size, LANES):
        own = lanes.load_some(x, at, x.size, 1)
        single = lanes.cast(elementary.single_log(lanes.cast(own, np.float32)), np.float64)
        exp, less_one = elementary.exp_and_less_one(own)
        each = exp, less_one, elementary.log(own), elementary.log1p(own), single
        for which in range(5):
            lanes.store_some(found[which], at, x.size, each[which])


def test_exp_and_log_are_numpys():
    sizes = np.append(np.geomspace(1e-30, 699, 500), np.linspace(0.5, 2, 301))
    x = np.concatenate([sizes, -sizes, [0, np.nan]])
    elementary_in_lanes(x, found := np.empty((5, x.size)))
    np.testing.assert_allclose(found[:2], (np.exp(x), np.expm1(x)), 1e-15)
    np.testing.assert_allclose(found[2, x > 0], np.log(sizes), 1e-15)
    np.testing.assert_allclose(found[3, x > -1], np.log1p(x[x > -1]), 1e-15)
    np.testing.assert_allclose(found[4, x > 0], np.log(sizes.astype("f4"), dtype=float), 3e-7)


@pytest.mark.parametrize("parts", [1, 12])
def test_a_tails_rates_and_values_are_scipys(parts):
    """Shapes of either sign and none, a cell with no fit, and values beyond either end."""
    random, shape = np.random.default_rng(parts), np.array([-0.4, -0.1, 0, 1e-5, 0.3, 0.1])
    tail = Tail(random.uniform(2, 6, (6, parts)), random.uniform(0.2, 1, (6, parts)), shape)
    tail.location[5] = np.nan

    def plain(values):
        each = (own[:, None] for own in (-shape[:, None], tail.location, tail.scale))
        return -stats.genextreme.logcdf(values[..., None], *each).sum(axis=2)

    values = np.tile([-3, 4, 5.5, 7, 9, 30.0, 6], (6, 1))
    np.testing.assert_allclose(tail.rate(values), plain(values), 1e-5, 1e-30)
    rates = np.geomspace(5, 1e-7, 11)
    found = tail.value_at(rates)
    np.testing.assert_allclose(plain(found), np.where(shape[:, None] == 0.1, np.nan, rates), 1e-6)
    np.testing.assert_array_equal(Tail._make(own[3:4] for own in tail).value_at(rates), found[3:4])


def test_exceedance(values, sampling):
    thresholds = np.array([0, 0.5, 1.2, 1.20001, 1.5, 4, 30])
    known, above = np.isfinite(values), values[:, None] > thresholds[:, None] * (1 + 3e-7)
    expected = ratio(above @ sampling.hours, (known @ sampling.hours)[:, None])
    np.testing.assert_allclose(exceedance(values, thresholds, sampling), expected, 1e-12)


@pytest.mark.parametrize(("first", "width"), [(0.5, 0.5), (0.1, 0.1), (7.3, 0.03), (11.25, 22.5)])
def test_a_value_on_an_edge_is_in_the_bin_below_it(first, width):
    edges = first + width * np.arange(200)
    values = np.concatenate([edges, edges * (1 + 1e-6)]).astype("f4")[None]
    sampling = Sampling.of(np.datetime64("2020-01-01", "s") + np.arange(400).astype("m8[m]"))
    time = sampling, np.ones((1, 1)), groupings.overall(sampling)
    counts = scatter(values, values, values, (edges, edges), *time)[0][0, 0]
    np.testing.assert_array_equal(counts, np.diag([1, *[2] * 199, 1]))


@compiled
def in_order(values, ends, found):
    for place in range(found.size):
        found[place] = sorted_at(values, ends, place)


def test_a_ranked_series_is_a_sorted_one(values):
    for own in (*values, -values[0], values[0, :3], values[0] ** 9 * 1e-30):
        ranked = Ranked.of(own)
        in_order(*ranked, found := np.empty(ranked.known, np.float32))
        np.testing.assert_array_equal(found, np.sort(own[np.isfinite(own)]))
