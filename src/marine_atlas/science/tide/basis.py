"""A long matrix of harmonic terms, and its two products with a few series at a time.

BLAS is not used for them. It copies the whole matrix for each product, and in single precision its
rounding depends on which other series are there, so that a layer would change with the tiles.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from marine_atlas.arrays import Array, Floats, Integers
from marine_atlas.compiling import compiled, lanes
from marine_atlas.compiling.lanes import LANES, aligned

# So many series by so many steps, or by so many terms, stay in registers.
SERIES_AT_ONCE, BLOCK_STEPS, _TERMS = 4, 2 * LANES, 3
# So many blocks stay in cache.
_BLOCKS = 24
_DOUBLES = LANES // 2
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
        blocks = aligned((count, _rounded_up(terms, _TERMS), BLOCK_STEPS), dtype)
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
        for first in range(0, len(self.blocks), _BLOCKS):
            own = self.blocks[first : first + _BLOCKS, : self.terms].swapaxes(0, 1)
            own = own.astype(float, "C").reshape(self.terms, -1)
            total += own @ own.T
        return total

    def combined(self, weights: Floats) -> Floats:
        """weights @ matrix.T, in single precision. Unweighted terms at either end are free."""
        return _combined(self._single, _NO_DRIFT, weights, self.steps)

    def sums(self, *parts: Floats) -> tuple[Floats, Floats]:
        """series @ matrix, and each series' sum of squares, in double precision.

        The parts are of one shape. They are taken three at a time, and the results are (series,
        part, term) and (series, part).
        """
        count, found = len(parts[0]), []
        for first in range(0, len(parts), 3):
            some = [np.require(part, np.float32, ["C", "W"]) for part in parts[first : first + 3]]
            rows = _rounded_up(count * len(some), SERIES_AT_ONCE)
            sums = np.zeros((rows, self.blocks.shape[1] + 1))
            three = (*some, some[0][:0], some[0][:0])[:3]
            _add_products(self.blocks, three, aligned((rows, _BLOCKS * BLOCK_STEPS)), sums)
            found += np.split(sums[: count * len(some)], len(some))
        every = np.stack(found, axis=1)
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
        return _combined(blocks, self.drift, weights, self.steps)


def times(rows: Floats, matrix: Floats) -> Floats:
    """rows @ matrix, for a small matrix in double precision. No row's result depends on another."""
    flat = np.ascontiguousarray(rows).reshape(-1, rows.shape[-1])
    _multiply(flat, np.ascontiguousarray(matrix), found := np.empty((len(flat), matrix.shape[1])))
    return found.reshape(*rows.shape[:-1], -1)


def _rounded_up(count: int, multiple: int) -> int:
    return -(-count // multiple) * multiple


def _combined(blocks: Floats, drift: Floats, weights: Floats, steps: int) -> Floats:
    used = np.flatnonzero(weights.any(axis=0))
    first, stop = (used[0], used[-1] + 1) if used.size else (0, 0)
    padded = np.zeros((_rounded_up(len(weights), SERIES_AT_ONCE), stop - first), np.float32)
    padded[: len(weights)] = weights[:, first:stop]
    fours = padded.reshape(len(padded) // SERIES_AT_ONCE, SERIES_AT_ONCE, stop - first)
    series = np.empty((len(weights), steps), np.float32)
    _combine(blocks, drift, fours.swapaxes(1, 2).copy(), first, series)
    return series


@compiled
def _combine(blocks: Floats, drift: Floats, weights: Floats, first: int, series: Floats) -> None:
    """`weights` is (four series, term from the `first` on, series).

    With a `drift`, the first block is made anew from the second, and the third counts the steps.
    """
    (count, steps), size, terms = series.shape, blocks.shape[1] * BLOCK_STEPS, weights.shape[1]
    lines = -(-2 * terms // len(weights)) if not drift.size else 0
    for block in range(-(-steps // BLOCK_STEPS)):
        step = lanes.load(blocks, 2 * size if drift.size else 0, BLOCK_STEPS)
        for pair in range(max(first - 1, 0) // 2, (first + terms) // 2 if drift.size else 0):
            own, to = drift[block, np.uint64(pair)], (1 + 2 * pair) * BLOCK_STEPS
            real = lanes.multiply_add(step, own[2], own[0])
            imaginary = lanes.multiply_add(step, own[3], own[1])
            cosine = lanes.load(blocks, size + to, BLOCK_STEPS)
            sine = lanes.load(blocks, size + to + BLOCK_STEPS, BLOCK_STEPS)
            lanes.store(blocks, to, lanes.multiply_add(real, cosine, imaginary * sine * -1))
            lanes.store(
                blocks, to + BLOCK_STEPS, lanes.multiply_add(real, sine, imaginary * cosine)
            )
        start = (0 if drift.size else block * size) + first * BLOCK_STEPS
        for four in range(len(weights)):
            for line in range(four * lines, (four + 1) * lines):
                lanes.prefetch(blocks, start + size + line * LANES)
            of, a = weights[four], lanes.filled(np.float32(0), BLOCK_STEPS)
            b = c = d = a
            # The overtides are small, and lose the least to rounding if they come first.
            for back in range(terms):
                term = np.uint64(terms - 1 - back)
                column = lanes.load(blocks, start + np.int64(term) * BLOCK_STEPS, BLOCK_STEPS)
                a, b = (
                    lanes.multiply_add(column, of[term, 0], a),
                    lanes.multiply_add(column, of[term, 1], b),
                )
                c, d = (
                    lanes.multiply_add(column, of[term, 2], c),
                    lanes.multiply_add(column, of[term, 3], d),
                )
            for row in range(SERIES_AT_ONCE * four, min(SERIES_AT_ONCE * (four + 1), count)):
                lanes.store_some(series, row * steps + block * BLOCK_STEPS, (row + 1) * steps, a)
                a, b, c = b, c, d


@compiled
def _multiply(rows: Floats, matrix: Floats, found: Floats) -> None:
    count, width = found.shape
    for column in range(0, width, LANES):
        for row in range(0, count, SERIES_AT_ONCE):
            of_a, of_b = rows[row], rows[min(row + 1, count - 1)]
            of_c, of_d = rows[min(row + 2, count - 1)], rows[min(row + 3, count - 1)]
            a = b = c = d = lanes.filled(0.0)
            for term in range(len(matrix)):
                own = lanes.load_some(matrix[term], column, width, 0)
                a, b = (
                    lanes.multiply_add(own, of_a[term], a),
                    lanes.multiply_add(own, of_b[term], b),
                )
                c, d = (
                    lanes.multiply_add(own, of_c[term], c),
                    lanes.multiply_add(own, of_d[term], d),
                )
            for to in range(row, min(row + SERIES_AT_ONCE, count)):
                lanes.store_some(found[to], column, width, a)
                a, b, c = b, c, d


@compiled
def _add_products(blocks: Floats, parts: tuple[Floats, ...], scratch: Floats, sums: Floats) -> None:
    """Four series by three terms at a time. The last column of `sums` takes the squares."""
    size, width = blocks.shape[1] * BLOCK_STEPS, scratch.shape[1]
    for first in range(0, len(blocks), _BLOCKS):
        count, ahead = min(_BLOCKS, len(blocks) - first), (first + _BLOCKS) * size
        for which in range(len(parts)):
            series = parts[which]
            for cell in range(len(series)):
                row, own, square = which * len(series) + cell, series[cell], lanes.filled(0.0)
                for at in range(0, count * BLOCK_STEPS, LANES):
                    value = lanes.load_some(
                        own, min(first * BLOCK_STEPS + at, own.size), own.size, 0
                    )
                    wide = lanes.cast(value, np.float64)
                    lanes.store(scratch, row * width + at, wide)
                    square = lanes.multiply_add(wide, wide, square)
                sums[row, -1] += lanes.total(square)
        for row in range(0, len(scratch), SERIES_AT_ONCE):
            for term in range(0, blocks.shape[1], _TERMS):
                ax = ay = az = bx = by = bz = cx = cy = cz = dx = dy = dz = lanes.filled(
                    0.0, _DOUBLES
                )
                for block in range(count):
                    lanes.prefetch(blocks, ahead)
                    ahead = min(ahead + LANES, (first + 2 * _BLOCKS) * size)
                    for step in range(0, BLOCK_STEPS, _DOUBLES):
                        at = (first + block) * size + term * BLOCK_STEPS + step
                        x = lanes.cast(lanes.load(blocks, at, _DOUBLES), np.float64)
                        y = lanes.cast(lanes.load(blocks, at + BLOCK_STEPS, _DOUBLES), np.float64)
                        z = lanes.cast(
                            lanes.load(blocks, at + 2 * BLOCK_STEPS, _DOUBLES), np.float64
                        )
                        at = row * width + block * BLOCK_STEPS + step
                        a, b = (
                            lanes.load(scratch, at, _DOUBLES),
                            lanes.load(scratch, at + width, _DOUBLES),
                        )
                        c = lanes.load(scratch, at + 2 * width, _DOUBLES)
                        d = lanes.load(scratch, at + 3 * width, _DOUBLES)
                        add = lanes.multiply_add
                        ax, ay, az = add(a, x, ax), add(a, y, ay), add(a, z, az)
                        bx, by, bz = add(b, x, bx), add(b, y, by), add(b, z, bz)
                        cx, cy, cz = add(c, x, cx), add(c, y, cy), add(c, z, cz)
                        dx, dy, dz = add(d, x, dx), add(d, y, dy), add(d, z, dz)
                found = (ax, ay, az, bx, by, bz, cx, cy, cz, dx, dy, dz)
                for at in range(12):
                    sums[row + at // _TERMS, term + at % _TERMS] += lanes.total(found[at])
