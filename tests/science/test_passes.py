"""Each compiled pass over the samples, against the same formula in plain NumPy."""

import numpy as np
import pytest
from scipy import special
from scipy.interpolate import PchipInterpolator

from marine_atlas.arrays import ratio
from marine_atlas.science import elementary, groupings
from marine_atlas.science.directions import vector_mean
from marine_atlas.science.extremes.curve import along
from marine_atlas.science.histograms import scatter
from marine_atlas.science.monthly import monthly
from marine_atlas.science.percentiles import percentiles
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


def test_exp_and_log_are_numpys():
    sizes = np.geomspace(1e-30, 699, 500)
    for x in (*sizes, *-sizes, 0.0, np.nan):
        np.testing.assert_allclose(elementary.exp_and_less_one(x), (np.exp(x), np.expm1(x)), 1e-15)
    for x in (*sizes, *np.linspace(0.5, 2, 301)):
        np.testing.assert_allclose(elementary.log(x), np.log(x), 1e-15)
