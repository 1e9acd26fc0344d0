"""Predictions and fits from a frame a day, beside the whole matrix of UTide's phasors."""

import numpy as np
import pandas as pd
import pytest

from marine_atlas.science.tide import astronomy
from marine_atlas.science.tide.constituents import FIVE, Constituents
from marine_atlas.science.tide.even_basis import EvenBasis
from marine_atlas.science.tide.harmonic import Design, Terms, Tides, basis_at
from tests.support import strait

NAMES = tuple(strait.NAMES)
STAMPS = pd.date_range("2013-12-20 00:07", periods=27_001, freq="1h")


@pytest.fixture
def random():
    return np.random.default_rng(7)


def matrix_of(phasors):
    return np.column_stack([np.ones(len(phasors)), np.ascontiguousarray(phasors).view(float)])


@pytest.mark.parametrize("step", ["20s", "10min", "1h", "127min", "4h", "11h", "3D"])
def test_it_predicts_as_utides_phasors_do(random, step):
    """For years, and with the constituents whose corrections change fastest as large as any."""
    stamps = pd.date_range("1963-12-20 00:07", periods=9001, freq=step)
    amplitudes = np.exp(2j * np.pi * random.random((5, len(NAMES)))) / len(NAMES)
    tides = Tides(NAMES, np.arange(5.0), amplitudes)
    basis = basis_at(stamps.to_numpy(), NAMES, strait.LATITUDE)
    assert isinstance(basis, EvenBasis)
    theirs = strait.phasors(stamps, NAMES).T
    for kept in (np.arange(len(NAMES)) >= least for least in (0, 3, 99)):
        expected = ((amplitudes * kept) @ theirs).real
        np.testing.assert_allclose(tides.only(kept).predict(basis), expected, atol=1e-5)
    whole = tides.predict(basis)
    np.testing.assert_allclose(whole, (amplitudes @ theirs).real + tides.mean[:, None], atol=1e-5)
    np.testing.assert_array_equal(whole[4:], tides[4:].predict(basis))


@pytest.mark.parametrize(("step", "steps"), [(1 / 6, 70_001), (1, 6400), (1, 6401), (3, 33)])
def test_every_constituent_by_itself_and_in_any_order(random, step, steps):
    """All that UTide knows, as pure waves, so that only the interpolation can be out."""
    hourly = random.permutation(astronomy.frequencies(astronomy.known_names()[1:]))

    def phasors_at(at):
        return list(np.exp(2j * np.pi * np.outer(hourly * step, at)))

    basis = EvenBasis.of(phasors_at, hourly, step, steps)
    matrix = matrix_of(np.transpose(phasors_at(np.arange(steps))))
    np.testing.assert_allclose(basis.combined(np.eye(basis.terms)).T, matrix, atol=1e-6)
    np.testing.assert_allclose(basis.stored.rows(np.arange(0, steps, 31)), matrix[::31], atol=1e-6)
    np.testing.assert_allclose(basis.normal, matrix.T @ matrix, atol=1e-6 * steps)
    parts = random.normal(size=(2, 3, steps)).astype("f4")
    sums, squares = basis.sums(*parts)
    np.testing.assert_allclose(sums, parts.swapaxes(0, 1) @ matrix, atol=1e-6 * steps)
    np.testing.assert_allclose(squares, (parts.astype(float) ** 2).sum(axis=2).T, 1e-6)
    np.testing.assert_array_equal(basis.sums(parts[1, 2:])[0][0, 0], sums[2, 1])


@pytest.mark.parametrize("datum", [0, 400])
@pytest.mark.parametrize("is_even", [True, False])
def test_a_fit_and_its_rivals_are_those_of_least_squares(random, datum, is_even):
    """A lake's level lies far above its datum. One series is whole, and one has lost a third."""
    stamps = STAMPS if is_even else STAMPS.delete(500)
    matrix = matrix_of(strait.phasors(stamps, NAMES))
    series = random.normal(0, 0.2, (2, matrix.shape[1])) @ matrix.T
    series = (datum + series + random.normal(0, 0.1, series.shape)).astype("f4")
    series[1, 3000:12_000] = np.nan
    rivals = Terms(FIVE), Terms(("M2", "O1"))
    design = Design.at(stamps.to_numpy(), Constituents(NAMES), strait.LATITUDE, rivals)
    found = design.fit(series)
    for at, own in enumerate(series.astype(float)):
        known = np.isfinite(own)
        terms, (left,), *_ = np.linalg.lstsq(matrix[known], own[known])
        np.testing.assert_allclose(found.terms[at], terms, atol=2e-6 * max(datum / 20, 1))
        assert found.total_squares[at] == pytest.approx(known.sum() * own[known].var(), 1e-6)
        assert found.residual_squares[at] == pytest.approx(left, 1e-3)
        for rival, squares in zip(rivals, found.rival_squares[at], strict=True):
            fewer = matrix_of(strait.phasors(stamps, rival.names))[known]
            assert squares == pytest.approx(np.linalg.lstsq(fewer, own[known])[1][0], 1e-5)


@pytest.mark.parametrize("datum", [0, 400])
def test_gaps_that_are_shared_or_not_give_each_series_its_own_fit(random, datum):
    """More patterns than are kept, of which one has no start, one little left, and one nothing."""
    matrix = matrix_of(strait.phasors(STAMPS, NAMES))
    series = (datum + random.normal(0, 0.2, (12, matrix.shape[1])) @ matrix.T).astype("f4")
    gaps = np.s_[:40, 900:924, 5:6, ::3, 9000:, :]
    for at, own in enumerate(series):
        own[gaps[at % 6]] = np.nan
    design = Design.at(STAMPS.to_numpy(), Constituents(NAMES), strait.LATITUDE)
    found = design.fit(series).terms
    assert np.isnan(found[5::6]).all()
    for at, own in enumerate(series):
        np.testing.assert_array_equal(design.fit(own[None]).terms[0], found[at])
        if (known := np.isfinite(own)).any():
            terms = np.linalg.lstsq(matrix[known], own[known].astype(float))[0]
            np.testing.assert_allclose(found[at], terms, atol=2e-6 * max(datum / 20, 1))


def test_a_typical_years_corrections_start_again_at_each_new_year():
    """They jump there, by up to a tenth for K2, and a frame a day follows that within ten days."""
    times, year = STAMPS.to_numpy(), astronomy.typical_year()
    exact = matrix_of(astronomy.phasors(times, NAMES, strait.LATITUDE, year))
    basis = basis_at(times, NAMES, strait.LATITUDE, year)
    error = np.abs(basis.combined(np.eye(basis.terms)).T - exact)
    is_near = (STAMPS.day_of_year <= 10) | (STAMPS.day_of_year > 355)
    assert error[~is_near].max() < 1e-5
    assert error[:, 1 + 2 * NAMES.index("M2")].max() < 0.005
