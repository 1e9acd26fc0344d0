"""Least-squares fit and prediction for many series at once. They share one design matrix."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from marine_atlas.arrays import Array, Floats, Times
from marine_atlas.science.tide.astronomy import phasors
from marine_atlas.science.tide.constituents import Constituents

# Where gaps leave the scaled normal matrix an eigenvalue under this, noise would swamp the fit.
_LEAST_EIGENVALUE = 0.005
_STEPS_AT_ONCE = 4096


@dataclass(frozen=True)
class Tides:
    """`amplitudes` is complex, as (series, constituent). All is NaN for a series without a fit."""

    names: tuple[str, ...]
    mean: Floats
    amplitudes: Array

    def __getitem__(self, series: Array | slice) -> "Tides":
        return Tides(self.names, self.mean[series], self.amplitudes[series])

    @classmethod
    def joined(cls, tides: Sequence["Tides"]) -> "Tides":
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

    def predict(self, basis: Floats) -> Floats:
        """`basis` is from `basis_at`, for the same names."""
        terms = np.column_stack([self.mean, self.amplitudes.real, -self.amplitudes.imag])
        return np.asarray(terms @ basis.T, np.float32)


def basis_at(times: Times, names: Sequence[str], latitude: float) -> Floats:
    return _real_columns(times, len(names), lambda some: phasors(some, names, latitude))


def _real_columns(times: Times, count: int, make: Callable[[Times], Array]) -> Floats:
    """(time, term): 1, the real parts, then the imaginary parts."""
    # Each term lies together in memory, which makes a prediction of a few cells much faster.
    columns = np.ones((times.size, 1 + 2 * count), order="F")
    for start in range(0, times.size, _STEPS_AT_ONCE):
        some = slice(start, start + _STEPS_AT_ONCE)
        made = make(times[some])
        columns[some, 1 : 1 + count], columns[some, 1 + count :] = made.real, made.imag
    return columns


@dataclass(frozen=True)
class Fitted:
    """The sums of squares are about the mean, and about the fit. `terms` are the design's own."""

    tides: Tides
    terms: Floats
    total_squares: Floats
    residual_squares: Floats

    def __getitem__(self, series: slice) -> "Fitted":
        parts = (self.terms, self.total_squares, self.residual_squares)
        return Fitted(self.tides[series], *(part[series] for part in parts))


def variance_explained(*fits: Fitted) -> Floats:
    """Over the components together. A still series is wholly explained."""
    total = np.sum([fit.total_squares for fit in fits], axis=0)
    residual = np.sum([fit.residual_squares for fit in fits], axis=0)
    return np.asarray(
        np.where(total < 1e-9, 1 + 0 * residual, 1 - residual / np.maximum(total, 1e-9))
    )


@dataclass(frozen=True)
class Design:
    """An inferred constituent rides in its reference's columns. No trend is fitted.

    Columns past the constituents' own are fitted too, and left out of the tide.
    """

    constituents: Constituents
    matrix: Floats

    @classmethod
    def at(cls, times: Times, constituents: Constituents, latitude: float) -> Self:
        count = len(constituents.fitted)

        def combined(some: Times) -> Array:
            made = phasors(some, constituents.names, latitude)
            for index, (_, reference, ratio) in enumerate(constituents.inferred):
                made[:, constituents.fitted.index(reference)] += ratio * made[:, count + index]
            return made[:, :count]

        return cls(constituents, _real_columns(times, count, combined))

    @cached_property
    def _normal(self) -> Floats:
        return self.matrix.T @ self.matrix

    @cached_property
    def _inverse(self) -> Floats:
        return _inverted(self._normal)

    def fit(self, series: Floats) -> Fitted:
        """A series with gaps gets a solve of its own."""
        known = ~np.isnan(series)
        values = np.where(known, series, 0).astype(float)
        sums = values @ self.matrix
        terms = sums @ self._inverse
        for index in np.flatnonzero(~known.all(axis=1)):
            terms[index] = sums[index] @ _inverted(self._normal_over(known[index]))
        squares = np.einsum("st,st->s", values, values)
        total = squares - sums[:, 0] ** 2 / np.maximum(known.sum(axis=1), 1)
        residual = np.maximum(squares - (terms * sums).sum(axis=1), 0)
        return Fitted(self._tides(terms), terms, total, residual)

    def _normal_over(self, known: Array) -> Floats:
        """From the fewer of the rows that are there and those that are not."""
        is_mostly_known = known.mean() > 0.5
        rows = np.flatnonzero(known != is_mostly_known)
        pieces = (
            self.matrix[some] for some in np.array_split(rows, 1 + rows.size // _STEPS_AT_ONCE)
        )
        own = np.sum([piece.T @ piece for piece in pieces], axis=0)
        return np.asarray(self._normal - own if is_mostly_known else own)

    def _tides(self, terms: Floats) -> Tides:
        fitted = self.constituents.fitted
        own = terms[:, 1 : 1 + len(fitted)] - 1j * terms[:, 1 + len(fitted) : 1 + 2 * len(fitted)]
        inferred = [
            ratio * own[:, fitted.index(ref)] for _, ref, ratio in self.constituents.inferred
        ]
        return Tides(self.constituents.names, terms[:, 0], np.column_stack([own, *inferred]))


def _inverted(normal: Floats) -> Floats:
    scale = np.sqrt(np.maximum(np.diag(normal), 1e-12))
    values, vectors = np.linalg.eigh(normal / np.outer(scale, scale))
    if values[0] < _LEAST_EIGENVALUE:
        return np.full(normal.shape, np.nan)
    return np.asarray((vectors / values) @ vectors.T / np.outer(scale, scale))
