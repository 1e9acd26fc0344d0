"""Least-squares fit and prediction for many series at once. They share one design matrix."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from itertools import chain, pairwise
from typing import NamedTuple, Self

import numpy as np

from marine_atlas.arrays import Array, Booleans, Floats, Integers, Times
from marine_atlas.science.tide.astronomy import each_phasor, frequencies
from marine_atlas.science.tide.basis import Basis, real_columns
from marine_atlas.science.tide.constituents import Constituents
from marine_atlas.science.tide.even_basis import EvenBasis
from marine_atlas.science.tide.inference import NOISE_FREQUENCIES, Solver

STILL_SQUARES = 1e-9

_STEPS_AT_ONCE = 4096
# From here on, an even basis repays its making.
_MANY_STEPS = 8000
# A model's lost days are the same in every cell.
_GAPS_KEPT = 4

type AnyBasis = Basis | EvenBasis
# Some of a design's columns, their normal matrix and its solver.
type _Part = tuple[Integers, Floats, Solver]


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

    def predict(self, basis: AnyBasis) -> Floats:
        """`basis` is from `basis_at`, for the same names."""
        terms = np.empty((len(self.mean), basis.terms))
        terms[:, 0] = self.mean
        terms[:, 1::2], terms[:, 2::2] = self.amplitudes.real, -self.amplitudes.imag
        return basis.combined(terms)


class Terms(NamedTuple):
    """Some constituents. With a `year`, every year has that one's nodal corrections."""

    names: Sequence[str]
    year: int | None = None


def basis_at(
    times: Times, names: Sequence[str], latitude: float, year: int | None = None
) -> AnyBasis:
    return _basis_of(times, [Terms(names, year)], latitude)


def _basis_of(times: Times, parts: Sequence[Terms], latitude: float) -> AnyBasis:
    names = [name for part in parts for name in part.names]
    if times.size < _MANY_STEPS or np.ptp(np.diff(times)):
        columns = real_columns(_each_phasor(times, parts, latitude))
        return Basis.of(columns, times.size, 1 + 2 * len(names))
    step = times[1] - times[0]
    return EvenBasis.of(
        lambda steps: [*_each_phasor(times[0] + step * steps, parts, latitude)],
        *(frequencies(names), float(step / np.timedelta64(1, "h")), times.size),
    )


def _each_phasor(times: Times, parts: Sequence[Terms], latitude: float) -> Iterator[Array]:
    for names, year in parts:
        yield from each_phasor(times, names, latitude, year)


@dataclass(frozen=True)
class Fitted:
    """The sums of squares are about the mean, about the fit, and about each rival's fit.

    `terms` are the design's own.
    """

    tides: Tides
    terms: Floats
    total_squares: Floats
    residual_squares: Floats
    rival_squares: Floats
    has_gaps: Booleans

    def __getitem__(self, series: Array | slice) -> Fitted:
        return Fitted(*(getattr(self, own.name)[series] for own in fields(self)))


def variance_explained(*fits: Fitted) -> Floats:
    """Over the components together. A still series is wholly explained."""
    total = np.sum([fit.total_squares for fit in fits], axis=0)
    residual = np.sum([fit.residual_squares for fit in fits], axis=0)
    return np.asarray(
        np.where(
            total < STILL_SQUARES, 1 + 0 * residual, 1 - residual / np.maximum(total, STILL_SQUARES)
        )
    )


@dataclass(frozen=True)
class Design:
    """The columns are a mean and the fitted constituents, then those that inference needs.

    No trend is fitted. Any further columns are fitted too, and left out of the tide. After them all
    come those of the `rivals`, each of which is fitted by itself, to see how much it explains.
    """

    constituents: Constituents
    basis: AnyBasis
    rivals: tuple[Terms, ...] = ()
    _recent: dict[bytes, tuple[Floats, list[_Part]]] = field(default_factory=dict, init=False)

    @classmethod
    def at(
        cls,
        times: Times,
        constituents: Constituents,
        latitude: float,
        rivals: tuple[Terms, ...] = (),
    ) -> Self:
        own = Terms((*constituents.names, *constituents.unforeseen))
        if not constituents.inferred:
            return cls(constituents, _basis_of(times, [own, *rivals], latitude), rivals)
        hours = (times - times[0]) / np.timedelta64(1, "h")
        noise = (np.exp(2j * np.pi * (hours * frequency)) for frequency in NOISE_FREQUENCIES)
        each = _each_phasor(times, [own], latitude), noise, _each_phasor(times, rivals, latitude)
        terms = 1 + 2 * (len(NOISE_FREQUENCIES) + sum(len(part.names) for part in (own, *rivals)))
        # Inference parts columns that are all but equal, and so would magnify their rounding.
        basis = Basis.of(real_columns(chain(*each)), times.size, terms, np.float64)
        return cls(constituents, basis, rivals)

    @cached_property
    def _solvers(self) -> list[_Part]:
        return self._parts(self.basis.normal)

    def _parts(self, normal: Floats) -> list[_Part]:
        """The design's own, and then each rival. They all have the mean."""
        sizes = [2 * len(rival.names) for rival in self.rivals]
        ends = self.basis.terms - sum(sizes) + np.cumsum([0, *sizes])
        each = [self.constituents, *(Constituents(tuple(rival.names)) for rival in self.rivals)]
        parts = []
        for chosen, (first, stop) in zip(each, pairwise([1, *ends]), strict=True):
            columns = np.r_[0, first:stop]
            own = normal[np.ix_(columns, columns)]
            parts.append((columns, own, Solver(own, chosen)))
        return parts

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
        """Series with gaps, whose sums are NaN, are summed again. Like gaps share a solve."""
        has_gaps, counts = np.isnan(squares.sum(axis=1)), np.full(len(sums), self.basis.steps)
        terms, fitted = _solved(self._solvers, sums)
        cells, alike = np.flatnonzero(has_gaps), defaultdict(list)
        values = np.array([own[cells] for own in components])
        known = ~np.isnan(values).any(axis=0)
        for member, steps in enumerate(known):
            alike[np.packbits(steps).tobytes()].append(member)
        # Gaps are filled with the first sample, which is near any datum, and that is taken out.
        fills = np.nan_to_num(values[:, np.arange(cells.size), known.argmax(axis=1)])
        if cells.size:
            np.copyto(values, fills[..., None], where=~known)
            sums[cells], squares[cells] = self.basis.sums(*values)
        for gaps, members in alike.items():
            at, fill = cells[members], fills.T[members].astype(float)
            lacking, parts = self._without(gaps, known[members[0]])
            counts[at] = np.count_nonzero(known[members[0]])
            sums[at] -= fill[..., None] * lacking
            squares[at] -= fill**2 * (self.basis.steps - counts[at, None])
            terms[at], fitted[at] = _solved(parts, sums[at])
        total = squares - sums[..., 0] ** 2 / np.maximum(counts, 1)[:, None]
        left = np.maximum(squares[..., None] - fitted, 0)
        return [
            Fitted(
                *(self._tides(terms[:, at]), terms[:, at]),
                *(total[:, at], left[:, at, 0], left[:, at, 1:], has_gaps),
            )
            for at in range(len(components))
        ]

    def _without(self, gaps: bytes, known: Booleans) -> tuple[Floats, list[_Part]]:
        """Each column's sum over the gaps, and the solvers for the rest."""
        if (found := self._recent.pop(gaps, None)) is None:
            normal = self._normal_over(known)
            found = self.basis.normal[0] - normal[0], self._parts(normal)
        self._recent[gaps] = found
        for oldest in list(self._recent)[:-_GAPS_KEPT]:
            self._recent.pop(oldest, None)
        return found

    def _normal_over(self, known: Array) -> Floats:
        """From the fewer of the rows that are there and those that are not."""
        stored, is_mostly_known = self.basis.stored, known.mean() > 0.5
        rows = np.flatnonzero(known != is_mostly_known)
        pieces = (
            stored.rows(some) for some in np.array_split(rows, 1 + rows.size // _STEPS_AT_ONCE)
        )
        own = np.sum([piece.T @ piece for piece in pieces], axis=0)
        return np.asarray(self.basis.normal - own if is_mostly_known else own)

    def _tides(self, terms: Floats) -> Tides:
        names = self.constituents.names
        own = terms[:, 1 : 1 + 2 * len(names)]
        return Tides(names, terms[:, 0], own[:, 0::2] - 1j * own[:, 1::2])


def _solved(parts: list[_Part], sums: Floats) -> tuple[Floats, Floats]:
    """The first part's terms, and the squares that each explains, as (series, component, part)."""
    terms, explained = [], []
    for columns, normal, solver in parts:
        terms.append(found := solver.terms(own := np.take(sums, columns, axis=2)))
        explained.append((found * (2 * own - found @ normal)).sum(axis=2))
    return terms[0], np.stack(explained, axis=2)
