"""Products of a few series with a matrix, which is held as blocks of (block, term, step).

BLAS is not used for them. It copies the whole matrix for each product, and its rounding depends on
which other series are there, so that a layer would change with the tiles.
"""

from collections.abc import Sequence

import numpy as np

from marine_atlas.arrays import Floats
from marine_atlas.compiling import compiled, lanes
from marine_atlas.compiling.lanes import LANES, VECTOR

# So many series by so many steps, or by so many terms, stay in registers.
SERIES_AT_ONCE, BLOCK_STEPS, TERMS_AT_ONCE = 4, 2 * LANES, 3
# So many blocks stay in cache.
BLOCKS_AT_ONCE = 24

_TWO_VECTORS = 2 * VECTOR


def small_product(rows: Floats, matrix: Floats) -> Floats:
    """rows @ matrix, for a small matrix in double precision. No row's result depends on another."""
    flat = np.ascontiguousarray(rows).reshape(-1, rows.shape[-1])
    _multiply(flat, np.ascontiguousarray(matrix), found := np.empty((len(flat), matrix.shape[1])))
    return found.reshape(*rows.shape[:-1], -1)


def rounded_up(count: int, multiple: int) -> int:
    return -(-count // multiple) * multiple


def combined(blocks: Floats, weights: Floats, steps: int) -> Floats:
    """weights @ matrix.T, in single precision. Unweighted terms at either end cost nothing."""
    used = np.flatnonzero(weights.any(axis=0))
    first, stop = (used[0], used[-1] + 1) if used.size else (0, 0)
    padded = np.zeros((rounded_up(len(weights), SERIES_AT_ONCE), stop - first), np.float32)
    padded[: len(weights)] = weights[:, first:stop]
    fours = padded.reshape(len(padded) // SERIES_AT_ONCE, SERIES_AT_ONCE, stop - first)
    series = np.empty((len(weights), steps), np.float32)
    _combine(blocks, fours.swapaxes(1, 2).copy(), first, series)
    return series


def sums_of(blocks: Floats, parts: Sequence[Floats]) -> Floats:
    """Of up to three parts: series @ matrix, and then the squares, as (part, series, term)."""
    some, count = [np.require(part, np.float32, ["C", "W"]) for part in parts], len(parts[0])
    rows = rounded_up(count * len(some), SERIES_AT_ONCE)
    sums, three = np.zeros((rows, blocks.shape[1] + 1)), (*some, some[0][:0], some[0][:0])[:3]
    _add_products(blocks, three, lanes.aligned((rows, BLOCKS_AT_ONCE * BLOCK_STEPS)), sums)
    return sums[: count * len(some)].reshape(len(some), count, sums.shape[1])


@compiled
def _combine(blocks: Floats, weights: Floats, first: int, series: Floats) -> None:
    """`weights` is (four series, term from the `first` on, series)."""
    (count, steps), size, terms = series.shape, blocks.shape[1] * BLOCK_STEPS, weights.shape[1]
    lines = -(-2 * terms // len(weights))
    zeros = lanes.filled(np.float32(0), _TWO_VECTORS)
    for block in range(-(-steps // BLOCK_STEPS)):
        start = block * size + first * BLOCK_STEPS
        for four in range(len(weights)):
            for line in range(four * lines, (four + 1) * lines):
                lanes.prefetch(blocks, start + size + line * LANES)
            for part in range(0, BLOCK_STEPS, len(zeros)):
                of, a, b, c, d = weights[four], zeros, zeros, zeros, zeros
                # The overtides are small, and lose the least to rounding if they come first.
                for back in range(terms):
                    at, term = (terms - 1 - back) * BLOCK_STEPS, np.uint64(terms - 1 - back)
                    column = lanes.load(blocks, start + part + at, _TWO_VECTORS)
                    a = lanes.multiply_add(column, of[term, 0], a)
                    b = lanes.multiply_add(column, of[term, 1], b)
                    c = lanes.multiply_add(column, of[term, 2], c)
                    d = lanes.multiply_add(column, of[term, 3], d)
                for row in range(SERIES_AT_ONCE * four, min(SERIES_AT_ONCE * (four + 1), count)):
                    at = row * steps + block * BLOCK_STEPS + part
                    lanes.store_some(series, at, (row + 1) * steps, a)
                    lanes.prefetch(series, at + 4 * BLOCK_STEPS)
                    lanes.prefetch(series, at + 4 * BLOCK_STEPS + LANES)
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
                a = lanes.multiply_add(own, of_a[term], a)
                b = lanes.multiply_add(own, of_b[term], b)
                c = lanes.multiply_add(own, of_c[term], c)
                d = lanes.multiply_add(own, of_d[term], d)
            for to in range(row, min(row + SERIES_AT_ONCE, count)):
                lanes.store_some(found[to], column, width, a)
                a, b, c = b, c, d


@compiled
def _add_products(blocks: Floats, parts: tuple[Floats, ...], scratch: Floats, sums: Floats) -> None:
    """Four series by three terms at a time. The last column of `sums` takes the squares."""
    size, width = blocks.shape[1] * BLOCK_STEPS, scratch.shape[1]
    zeros, add = lanes.filled(0.0, VECTOR), lanes.multiply_add
    for first in range(0, len(blocks), BLOCKS_AT_ONCE):
        count, ahead = min(BLOCKS_AT_ONCE, len(blocks) - first), (first + BLOCKS_AT_ONCE) * size
        for which in range(len(parts)):
            series = parts[which]
            for cell in range(len(series)):
                row, own, square = which * len(series) + cell, series[cell], lanes.filled(0.0)
                for at in range(0, count * BLOCK_STEPS, LANES):
                    step = min(first * BLOCK_STEPS + at, own.size)
                    wide = lanes.cast(lanes.load_some(own, step, own.size, 0), np.float64)
                    lanes.store(scratch, row * width + at, wide)
                    square = lanes.multiply_add(wide, wide, square)
                sums[row, -1] += lanes.total(square)
        for row in range(0, len(scratch), SERIES_AT_ONCE):
            for term in range(0, blocks.shape[1], TERMS_AT_ONCE):
                ax = ay = az = bx = by = bz = cx = cy = cz = dx = dy = dz = zeros
                for block in range(count):
                    lanes.prefetch(blocks, ahead)
                    ahead = min(ahead + LANES, (first + 2 * BLOCKS_AT_ONCE) * size)
                    for step in range(0, BLOCK_STEPS, len(zeros)):
                        at = (first + block) * size + term * BLOCK_STEPS + step
                        x = lanes.cast(lanes.load(blocks, at, zeros), np.float64)
                        y = lanes.cast(lanes.load(blocks, at + BLOCK_STEPS, zeros), np.float64)
                        at += 2 * BLOCK_STEPS
                        z = lanes.cast(lanes.load(blocks, at, zeros), np.float64)
                        at = row * width + block * BLOCK_STEPS + step
                        a = lanes.load(scratch, at, VECTOR)
                        b = lanes.load(scratch, at + width, VECTOR)
                        c = lanes.load(scratch, at + 2 * width, VECTOR)
                        d = lanes.load(scratch, at + 3 * width, VECTOR)
                        ax, ay, az = add(a, x, ax), add(a, y, ay), add(a, z, az)
                        bx, by, bz = add(b, x, bx), add(b, y, by), add(b, z, bz)
                        cx, cy, cz = add(c, x, cx), add(c, y, cy), add(c, z, cz)
                        dx, dy, dz = add(d, x, dx), add(d, y, dy), add(d, z, dz)
                found = (ax, ay, az, bx, by, bz, cx, cy, cz, dx, dy, dz)
                for at in range(12):
                    sums[row + at // 3, term + at % 3] += lanes.total(found[at])
