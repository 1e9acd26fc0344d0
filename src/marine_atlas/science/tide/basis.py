"""A long matrix of harmonic terms, stored whole."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from marine_atlas.arrays import Array, Floats, Integers
from marine_atlas.compiling.lanes import aligned
from marine_atlas.science.tide import products
from marine_atlas.science.tide.products import BLOCK_STEPS, BLOCKS_AT_ONCE, TERMS_AT_ONCE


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

    @property
    def stored(self) -> Self:
        return self

    def rows(self, steps: Integers) -> Floats:
        return self.blocks[steps // BLOCK_STEPS, : self.terms, steps % BLOCK_STEPS].astype(float)

    @cached_property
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
        return products.combined(self._single, weights, self.steps)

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


def real_columns(each: Iterable[Array]) -> Iterator[Floats]:
    """1, then each real part and its imaginary part."""
    yield np.ones(1)
    for phasor in each:
        yield from (phasor.real, phasor.imag)
