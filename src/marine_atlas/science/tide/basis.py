"""A long matrix of harmonic terms: stored whole, or made as it is used."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from marine_atlas.arrays import Array, Floats, Integers
from marine_atlas.compiling.lanes import aligned
from marine_atlas.science.tide import products
from marine_atlas.science.tide.products import BLOCK_STEPS, BLOCKS_AT_ONCE, TERMS_AT_ONCE

_NO_DRIFT = np.empty((0, 0, 4), np.float32)


@dataclass(frozen=True)
class Basis:
    """A matrix of (step, term), held as `blocks` of (block, term, step) that end in zeros."""

    blocks: Floats
    steps: int
    terms: int

    @classmethod
    def of(
        cls, columns: Iterable[Floats], steps: int, terms: int, dtype: type = np.float32
    ) -> Self:
        count = -(-steps // BLOCK_STEPS)
        blocks = aligned((count, products.rounded_up(terms, TERMS_AT_ONCE), BLOCK_STEPS), dtype)
        padded: Floats = np.zeros(count * BLOCK_STEPS, dtype)
        for term, column in enumerate(columns):
            padded[:steps] = column
            blocks[:, term] = padded.reshape(-1, BLOCK_STEPS)
        return cls(blocks, steps, terms)

    def rows(self, steps: Integers) -> Floats:
        return self.blocks[steps // BLOCK_STEPS, : self.terms, steps % BLOCK_STEPS].astype(float)

    def normal(self) -> Floats:
        """matrix.T @ matrix"""
        total = np.zeros((self.terms, self.terms))
        for first in range(0, len(self.blocks), BLOCKS_AT_ONCE):
            own = self.blocks[first : first + BLOCKS_AT_ONCE, : self.terms].swapaxes(0, 1)
            own = own.astype(float, "C").reshape(self.terms, -1)
            total += own @ own.T
        return total

    def combined(self, weights: Floats) -> Floats:
        """weights @ matrix.T, in single precision."""
        return products.combined(self._single, _NO_DRIFT, weights, self.steps)

    def sums(self, *parts: Floats) -> tuple[Floats, Floats]:
        """series @ matrix, and each series' sum of squares, in double precision.

        The parts are of one shape. The results are (series, part, term) and (series, part).
        """
        threes = (parts[first : first + 3] for first in range(0, len(parts), 3))
        found = np.concatenate([products.sums_of(self.blocks, some) for some in threes])
        every = np.ascontiguousarray(found.swapaxes(0, 1))
        return every[..., : self.terms], every[..., -1]

    @cached_property
    def _single(self) -> Floats:
        return self.blocks.astype(np.float32, copy=False)


@dataclass(frozen=True)
class EvenBasis:
    """For predictions at even steps, where every block is the first one turned.

    It is made as it is used, and so takes a sixteenth of the room. Its terms are 1, and then the
    two parts of each phasor. `drift` has each one at a block's start, and its change in a step.
    """

    turning: Floats
    drift: Floats
    steps: int
    terms: int

    @classmethod
    def of(cls, ends: Array, turns: Floats, steps: int) -> Self:
        """From phasors at the blocks' ends, as (end, constituent), and their turns in a step."""
        turning = np.exp(2j * np.pi * np.outer(turns, np.arange(BLOCK_STEPS + 1)))
        change = (ends[1:] * turning[:, -1].conj() - ends[:-1]) / BLOCK_STEPS
        drift = np.stack([ends[:-1], change], axis=-1).astype(np.complex64).view(np.float32)
        parts = np.stack([turning.real, turning.imag], axis=1).reshape(-1, BLOCK_STEPS + 1)
        return cls(np.vstack([np.ones(BLOCK_STEPS), parts[:, :-1]]), drift, steps, 1 + len(parts))

    def combined(self, weights: Floats) -> Floats:
        """As that of a `Basis`."""
        blocks = aligned((3, *self.turning.shape), np.float32)
        blocks[:2], blocks[2, 0] = self.turning, np.arange(BLOCK_STEPS)
        return products.combined(blocks, self.drift, weights, self.steps)
