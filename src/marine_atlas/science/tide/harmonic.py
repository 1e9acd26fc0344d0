"""Least-squares fit and prediction for many series at once. They share one design matrix."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Self

import numpy as np

from marine_atlas.arrays import Array, Booleans, Floats, Times
from marine_atlas.science.tide.astronomy import each_phasor, frequencies, phasors
from marine_atlas.science.tide.basis import Basis, EvenBasis
from marine_atlas.science.tide.constituents import Constituents
from marine_atlas.science.tide.inference import NOISE_FREQUENCIES, Solver
from marine_atlas.science.tide.products import BLOCK_STEPS

_STEPS_AT_ONCE = 4096


@dataclass(frozen=True)
class Tides:
    """`amplitudes` is complex, as (series, constituent). All is NaN for a series without a fit."""

    names: tuple[str, ...]
    mean: Floats
    amplitudes: Array

    def __getitem__(self, series: Array | slice) -> Tides:
        return Tides(self.names, self.mean[series], self.amplitudes[series])

    @classmethod
    def joined(cls, tides: Sequence[Tides]) -> Tides:
        """One after another, so that a single product predicts them all."""
        means, amplitudes = (
            [getattr(one, part) for one in tides] for part in ("mean", "amplitudes")
        )
        return cls(tides[0].names, np.concatenate(means), np.concatenate(amplitudes))

    def amplitude(self, name: str) -> Array:
        """0 for a constituent that is not among them."""
        if name not in self.names:
            return 0j * self.mean
        return self.amplitudes[:, self.names.index(name)]

    def only(self, kept: Booleans, has_mean: bool = False) -> Tides:
        """The part of the tide that these of its constituents make."""
        return Tides(self.names, has_mean * self.mean, self.amplitudes * kept)

    def predict(self, basis: Basis | EvenBasis) -> Floats:
        """`basis` is from `basis_at` or `even_basis_at`, for the same names."""
        terms = np.empty((len(self.mean), basis.terms))
        terms[:, 0] = self.mean
        terms[:, 1::2], terms[:, 2::2] = self.amplitudes.real, -self.amplitudes.imag
        return basis.combined(terms)


def basis_at(times: Times, names: Sequence[str], latitude: float, year: int | None = None) -> Basis:
    """With a `year`, every year of the times has that one's nodal corrections."""
    columns = real_columns(each_phasor(times, names, latitude, year))
    return Basis.of(columns, times.size, 1 + 2 * len(names))


def even_basis_at(
    times: Times, names: Sequence[str], latitude: float, year: int | None = None
) -> EvenBasis:
    """As `basis_at`, for a long run of even steps of a few hours at the most."""
    step = times[1] - times[0]
    ends = times[0] + step * np.arange(0, times.size + BLOCK_STEPS, BLOCK_STEPS)
    turns = frequencies(names) * (step / np.timedelta64(1, "h"))
    return EvenBasis.of(phasors(ends, names, latitude, year), turns, times.size)


def real_columns(each: Iterable[Array]) -> Iterator[Floats]:
    """1, then each real part and its imaginary part."""
    yield np.ones(1)
    for phasor in each:
        yield from (phasor.real, phasor.imag)


@dataclass(frozen=True)
class Fitted:
    """The sums of squares are about the mean, and about the fit. `terms` are the design's own."""

    tides: Tides
    terms: Floats
    total_squares: Floats
    residual_squares: Floats
    has_gaps: Booleans

    def __getitem__(self, series: Array | slice) -> Fitted:
        squares = (self.total_squares[series], self.residual_squares[series])
        return Fitted(self.tides[series], self.terms[series], *squares, self.has_gaps[series])


def variance_explained(*fits: Fitted) -> Floats:
    """Over the components together. A still series is wholly explained."""
    total = np.sum([fit.total_squares for fit in fits], axis=0)
    residual = np.sum([fit.residual_squares for fit in fits], axis=0)
    return np.asarray(
        np.where(total < 1e-9, 1 + 0 * residual, 1 - residual / np.maximum(total, 1e-9))
    )


@dataclass(frozen=True)
class Design:
    """The columns are a mean and the fitted constituents, then those that inference needs.

    No trend is fitted. Any further columns are fitted too, and left out of the tide.
    """

    constituents: Constituents
    basis: Basis

    @classmethod
    def at(cls, times: Times, constituents: Constituents, latitude: float) -> Self:
        names = (*constituents.names, *constituents.unforeseen)
        probes = NOISE_FREQUENCIES if constituents.inferred else ()
        hours = (times - times[0]) / np.timedelta64(1, "h")
        noise = (np.exp(2j * np.pi * (hours * frequency)) for frequency in probes)
        columns = real_columns(chain(each_phasor(times, names, latitude), noise))
        # Inference parts columns that are all but equal, and so would magnify their rounding.
        dtype = np.float64 if constituents.inferred else np.float32
        terms = 1 + 2 * (len(names) + len(probes))
        return cls(constituents, Basis.of(columns, times.size, terms, dtype))

    @cached_property
    def _normal(self) -> Floats:
        return self.basis.normal()

    @cached_property
    def _solver(self) -> Solver:
        return Solver(self._normal, self.constituents)

    def tides_of(self, *fits: Fitted) -> list[Floats]:
        """At the record's own times."""
        terms = np.concatenate([fit.terms[:, : 1 + 2 * len(fit.tides.names)] for fit in fits])
        return np.split(self.basis.combined(terms), len(fits))

    def fit(self, series: Floats) -> Fitted:
        """Each series by itself."""
        return self.fit_components(series)[0]

    def fit_components(self, *components: Floats) -> list[Fitted]:
        """East and north share their gaps and their inference, so the axes make no difference."""
        return self.fit_groups([components])

    def fit_groups(self, groups: Sequence[Sequence[Floats]]) -> list[Fitted]:
        """The components of each group in turn, from one pass over the matrix."""
        every, ends = self.basis.sums(*chain(*groups)), np.cumsum([*map(len, groups)])[:-1]
        sums, squares = (np.split(own, ends, axis=1) for own in every)
        return [fit for own in zip(groups, sums, squares, strict=True) for fit in self._fits(*own)]

    def _fits(self, components: Sequence[Floats], sums: Floats, squares: Floats) -> list[Fitted]:
        """A series with gaps, whose sums are NaN, is summed again and gets a solve of its own."""
        has_gaps, counts = np.isnan(squares.sum(axis=1)), np.full(len(sums), self.basis.steps)
        values = np.array([own[has_gaps] for own in components])
        known = ~np.isnan(values).any(axis=0)
        if has_gaps.any():
            sums[has_gaps], squares[has_gaps] = self.basis.sums(*np.where(known, values, 0))
            counts[has_gaps] = known.sum(axis=1)
        terms = self._solver.terms(sums)
        fitted = (terms * (2 * sums - terms @ self._normal)).sum(axis=2)
        for at, steps in zip(np.flatnonzero(has_gaps), known, strict=True):
            normal = self._normal_over(steps)
            terms[at] = Solver(normal, self.constituents).terms(sums[at : at + 1])[0]
            fitted[at] = (terms[at] * (2 * sums[at] - terms[at] @ normal)).sum(axis=1)
        total = squares - sums[..., 0] ** 2 / np.maximum(counts, 1)[:, None]
        residual = np.maximum(squares - fitted, 0)
        return [
            Fitted(self._tides(terms[:, at]), terms[:, at], total[:, at], residual[:, at], has_gaps)
            for at in range(len(components))
        ]

    def _normal_over(self, known: Array) -> Floats:
        """From the fewer of the rows that are there and those that are not."""
        is_mostly_known = known.mean() > 0.5
        rows = np.flatnonzero(known != is_mostly_known)
        pieces = (
            self.basis.rows(some) for some in np.array_split(rows, 1 + rows.size // _STEPS_AT_ONCE)
        )
        own = np.sum([piece.T @ piece for piece in pieces], axis=0)
        return np.asarray(self._normal - own if is_mostly_known else own)

    def _tides(self, terms: Floats) -> Tides:
        names = self.constituents.names
        own = terms[:, 1 : 1 + 2 * len(names)]
        return Tides(names, terms[:, 0], own[:, 0::2] - 1j * own[:, 1::2])
