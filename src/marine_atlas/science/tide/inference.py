"""Solves a harmonic fit in which some constituents lie too near others for the record to part.

Those that it resolves are fitted freely. Each of the others has a normal prior about its
equilibrium ratio to a neighbour, so a clean record corrects that ratio and a noisy one keeps it.
This is done for a real sea, and for models that were forced with eight constituents or with five.
The answers are weighted by how probable each makes the record.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import scipy

from marine_atlas.arrays import Floats, Integers
from marine_atlas.science.tide.constituents import (
    EIGHT,
    FIVE,
    STRAYS,
    UNFORESEEN,
    Constituents,
)
from marine_atlas.science.tide.products import small_product

# In cycles per hour. They flank the diurnal and semidiurnal species, and hold no tide but noise.
NOISE_FREQUENCIES = (0.0315, 0.0495, 0.0525, 0.0695, 0.0725, 0.0905, 0.0935)

# Within a species the noise is this many times that on its flanks.
_CUSP = 5.0
# The listed constituents mimic one that is in no list, so that only this share of it shows on the
# flanks. Such ones blur each amplitude by no more than the second, as a share of the tide.
_SHOWN_ON_FLANKS, _MOST_BLUR = 0.005, 0.0003
# Before the record is seen: a real sea, a model of eight constituents, and one of five.
_CHANCES = (0.75, 0.2, 0.05)
# Shallow water puts about this share of the tide into a constituent that is not forced.
_UNFORCED_SHARE = 0.0005
# Where gaps leave the scaled normal matrix an eigenvalue under this, noise would swamp the fit.
_LEAST_EIGENVALUE = 0.005
# A share of the variance under the first, or a variance under the second, is only rounding.
_ROUNDING, _STILL = 1e-10, 1e-20
# Samples in single precision are never cleaner than this share of the variance.
_LEAST_NOISE = 1e-13


class Solver:
    """For the normal matrix of a `Design`. Sums and terms are (series, component, column)."""

    def __init__(self, normal: Floats, chosen: Constituents) -> None:
        self._chosen, self._samples = chosen, normal[0, 0]
        departures, probes = len(chosen.inferred + chosen.unforeseen), len(NOISE_FREQUENCIES)
        held = 1 + 2 * len(chosen.fitted) + np.arange(2 * (departures + probes) * bool(departures))
        forcings = [chosen.names, EIGHT, FIVE] if chosen.inferred else [chosen.names]
        self._priors = [_Prior.of(normal, chosen, held, forced) for forced in forcings]
        self._has_fit = all(np.isfinite(prior.inverse[0, 0]) for prior in self._priors)
        if self._has_fit and chosen.inferred:
            least = _ROUNDING * self._samples * np.eye(held.size)
            # Gives what each noise column explains after all the tide's, in units of the noise.
            root = np.linalg.cholesky(self._priors[0].left + least)
            self._flanks = np.linalg.inv(root).T[:, 2 * departures :]

    def terms(self, sums: Floats) -> Floats:
        """NaN where the gaps leave the resolved constituents inseparable."""
        if not self._has_fit:
            return np.full(sums.shape, np.nan)
        if not self._chosen.inferred:
            # One product is not worth a kernel to compile.
            return np.asarray(sums @ self._priors[0].freeing)
        plain = self._priors[0].free_terms(sums)
        powers = (plain[..., 1 : 1 + 2 * len(self._chosen.fitted)] ** 2).sum(axis=1)
        powers = powers[:, 0::2] + powers[:, 1::2]
        whole = powers.sum(axis=1, keepdims=True) + _STILL
        flanks = (
            ((self._priors[0].evidence(sums) @ self._flanks) ** 2).sum(axis=1).mean(axis=1)[:, None]
        )
        blur = np.minimum(flanks / _SHOWN_ON_FLANKS, self._samples * whole * _MOST_BLUR**2)
        noise = _CUSP * flanks + blur + _LEAST_NOISE * whole
        answers, scores = [], []
        for prior in self._priors:
            variance = self._variances(prior.forced, powers, whole)
            answer, score = prior.most_probable(sums, noise, variance + _ROUNDING**2 * whole)
            answers.append(answer)
            scores.append(score)
        weights = np.exp(scores - np.max(scores, axis=0)) * np.array(_CHANCES)[:, None]
        weights /= weights.sum(axis=0)
        return np.asarray((weights[..., None, None] * answers).sum(axis=0))

    def _variances(self, forced: tuple[str, ...], powers: Floats, whole: Floats) -> Floats:
        """Of the departures, as (series, column of an inferred or unforeseen constituent)."""
        chosen = self._chosen
        squares = [
            powers[:, [chosen.fitted.index(reference)]] * (ratio * STRAYS.get(name, 1)) ** 2
            if name in forced
            else whole * _UNFORCED_SHARE**2
            for name, reference, ratio in chosen.inferred
        ]
        squares += [whole * UNFORESEEN[name] ** 2 for name in chosen.unforeseen]
        return np.asarray(np.repeat(np.hstack(squares), 2, axis=1) / 2)


@dataclass(frozen=True)
class _Prior:
    """The `forced` constituents ride on their neighbours, and the `held` columns take departures.

    `riding` is (column, free term). `departing` is (column, held term): a departure, less the free
    terms' fit to it. `left` is the normal matrix of that.
    """

    forced: tuple[str, ...]
    riding: Floats
    inverse: Floats
    departing: Floats
    left: Floats

    @classmethod
    def of(
        cls, normal: Floats, chosen: Constituents, held: Integers, forced: tuple[str, ...]
    ) -> Self:
        every = np.eye(len(normal))
        riding = np.delete(every, held, axis=1)
        for index, (name, reference, ratio) in enumerate(chosen.inferred):
            for part in (0, 1) if name in forced else ():
                riding[held[2 * index + part], 1 + 2 * chosen.fitted.index(reference) + part] = (
                    ratio
                )
        inverse = _inverted(riding.T @ normal @ riding)
        departing = every[:, held] - riding @ (inverse @ (riding.T @ normal[:, held]))
        return cls(forced, riding, inverse, departing, departing.T @ normal @ departing)

    @cached_property
    def freeing(self) -> Floats:
        return np.asarray(self.riding @ self.inverse @ self.riding.T)

    @cached_property
    def _departures(self) -> Floats:
        return self.departing.T.copy()

    def free_terms(self, sums: Floats) -> Floats:
        return small_product(sums, self.freeing)

    def evidence(self, sums: Floats) -> Floats:
        return small_product(sums, self.departing)

    def most_probable(self, sums: Floats, noise: Floats, variance: Floats) -> tuple[Floats, Floats]:
        """The terms, and the log of the record's probability but for a constant."""
        count, firmness = variance.shape[1], noise / variance
        evidence, pivots = self.evidence(sums)[..., :count], np.empty(firmness.shape)
        departures = np.empty(evidence.shape)
        normals = np.repeat(self.left[None, :count, :count], len(sums), axis=0)
        normals[:, range(count), range(count)] += firmness
        for at, own in enumerate(evidence):
            # One factorisation gives both the solution and the determinant.
            factors, _, solved, _ = scipy.linalg.lapack.dgesv(
                normals[at].T, own.T, overwrite_a=True
            )
            departures[at], pivots[at] = solved.T, factors.diagonal()
        terms = self.free_terms(sums) + small_product(departures, self._departures[:count])
        freedom = np.log(np.abs(pivots) / firmness).sum(axis=1)
        return terms, ((terms * sums).sum(axis=(1, 2)) / noise[:, 0] - freedom) / 2


def _inverted(normal: Floats) -> Floats:
    scale = np.sqrt(np.maximum(np.diag(normal), 1e-12))
    scaled = normal / np.outer(scale, scale)
    try:
        # This finds an eigenvalue under the least, far sooner than the eigenvalues would.
        np.linalg.cholesky(scaled - _LEAST_EIGENVALUE * np.eye(len(normal)))
    except np.linalg.LinAlgError:
        return np.full(normal.shape, np.nan)
    return np.asarray(np.linalg.inv(scaled) / np.outer(scale, scale))
