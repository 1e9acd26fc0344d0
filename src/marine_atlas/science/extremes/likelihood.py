"""One penalised likelihood for annual maxima, monthly maxima and peaks over a threshold.

With y = log(1 + xi z) / xi and z = (x - mu) / sigma, each row adds

    events x (-log sigma - (1 + xi) y) - exposure x exp(-y).

A block maximum has one event and the block's coverage as its exposure. A storm peak has one event
and no exposure, and the threshold has no event and the record's years. The parameters are the
coefficients of mu, then those of log sigma, then xi.
"""

import math
from typing import NamedTuple

import numpy as np

from marine_atlas.arrays import Floats, Integers
from marine_atlas.compiling import compiled, lanes
from marine_atlas.compiling.lanes import FEW
from marine_atlas.science.elementary import exp_and_less_one, log1p

_MOST_STEPS = 60
# Below this the likelihood is irregular, and its curvature is no guide to error.
_LEAST_SHAPE = -0.7


class Rows(NamedTuple):
    """Each is (cell, row). A NaN value leaves its row out."""

    values: Floats
    events: Floats
    exposure: Floats


class Estimate(NamedTuple):
    """`parameters` is (cell, parameter); both arrays are NaN where there is no convergence."""

    parameters: Floats
    covariance: Floats


def maximise(rows: Rows, design: Floats, start: Floats, prior: tuple[Floats, Floats]) -> Estimate:
    """`design` is (row, coefficient). `prior` is each parameter's normal mean and precision."""
    table = np.ascontiguousarray(np.stack(np.broadcast_arrays(*rows), axis=1), float)
    found = np.array(start, float, order="C")
    covariance = np.full((*found.shape, found.shape[1]), np.nan)
    # Each calendar month's rows share their coefficients, and so much of their work.
    firsts, kinds = np.unique(
        np.ascontiguousarray(design, float).view(f"V{8 * design.shape[1]}"), True, True
    )[1:]
    size = found.shape[1]
    work = np.empty((3, size)), np.empty((2, size, size)), np.empty((firsts.size, 10))
    parts = np.empty((7, len(design) + FEW))
    _maximise(table, design[firsts], kinds.ravel(), *prior, *work, parts, found, covariance)
    found[np.isnan(covariance[:, 0, 0])] = np.nan
    return Estimate(found, covariance)


@compiled
def _maximise(
    table: Floats,
    design: Floats,
    kinds: Integers,
    means: Floats,
    precisions: Floats,
    vectors: Floats,
    matrices: Floats,
    sums: Floats,
    parts: Floats,
    found: Floats,
    covariance: Floats,
) -> None:
    """Newton's method from `found`, in place. Sets a cell's covariance once it converges."""
    cells, size = found.shape
    gradient, step, trial = vectors[0], vectors[1], vectors[2]
    curvature, factor = matrices[0], matrices[1]
    for cell in range(cells):
        theta, value, steps, halvings = found[cell], -np.inf, 0, 0
        for i in range(size):
            step[i] = 0.0
        while steps < _MOST_STEPS and halvings < (30 if steps else 1):
            for i in range(size):
                trial[i] = theta[i] + step[i]
                step[i] /= 2
            tried = _evaluate(
                table[cell],
                design,
                kinds,
                trial,
                means,
                precisions,
                sums,
                parts,
                gradient,
                curvature,
            )
            if not (tried >= value - 1e-11 and math.isfinite(tried)):
                halvings += 1
                continue
            value, steps, halvings, gain = tried, steps + 1, 0, 0.0
            for i in range(size):
                theta[i], step[i] = trial[i], gradient[i]
            is_exact = _factorise(curvature, factor)
            _solve(factor, step)
            for i in range(size):
                gain += step[i] * gradient[i]
            if is_exact and gain < 1e-12:
                for i in range(size):
                    theta[i] += step[i]
                    for j in range(size):
                        covariance[cell, i, j] = 1.0 if i == j else 0.0
                    _solve(factor, covariance[cell, i])
                break


@compiled
def _evaluate(
    rows: Floats,
    design: Floats,
    kinds: Integers,
    theta: Floats,
    means: Floats,
    precisions: Floats,
    sums: Floats,
    parts: Floats,
    gradient: Floats,
    curvature: Floats,
) -> float:
    """The log posterior. Fills in its gradient and the negative of its Hessian."""
    terms, last = design.shape[1], theta.size - 1
    xi, per_xi = theta[last], 1 / theta[last]
    if xi < _LEAST_SHAPE:
        return -np.inf
    total = 0.0
    for i in range(theta.size):
        gradient[i] = -precisions[i] * (theta[i] - means[i])
        total += 0.5 * gradient[i] * (theta[i] - means[i])
        for j in range(theta.size):
            curvature[i, j] = precisions[i] if i == j else 0.0
    # For each kind of row: the sums of its derivatives, then mu, log sigma and 1 / sigma.
    for kind in range(len(design)):
        for column in range(10):
            sums[kind, column] = 0.0
        for term in range(terms):
            sums[kind, 7] += theta[term] * design[kind, term]
            sums[kind, 8] += theta[terms + term] * design[kind, term]
        sums[kind, 9] = math.exp(-sums[kind, 8])
    count, width = kinds.size, sums.shape[1]
    likelihood = by_shape = bend = zeros = lanes.filled(0.0, FEW)
    for row in range(0, count, FEW):
        x = lanes.load_some(rows[0], row, count, np.nan, FEW)
        events = lanes.where(x == x, lanes.load_some(rows[1], row, count, 0, FEW), 0)
        exposure = lanes.where(x == x, lanes.load_some(rows[2], row, count, 0, FEW), 0)
        at = lanes.load_some(kinds, row, count, 0, FEW) * width
        log_sigma, per_sigma = lanes.gather(sums, at + 8), lanes.gather(sums, at + 9)
        z = lanes.where(x == x, (x - lanes.gather(sums, at + 7)) * per_sigma, 0)
        if lanes.bits((xi * z > -1) ^ True):
            return -np.inf
        y_z, y = 1 / (1 + xi * z), log1p(xi * z) * per_xi
        y_xi = (z * y_z - y) * per_xi
        y_xixi = (zeros - (z * y_z) * (z * y_z) - 2 * y_xi) * per_xi
        is_small, cube = abs(xi * z) < 1e-4, z * z * z * (1 / 3)
        y = lanes.where(is_small, z - xi / 2 * z * z + xi * xi * cube, y)
        y_xi = lanes.where(is_small, 2 * xi * cube - 0.5 * z * z, y_xi)
        y_xixi = lanes.where(is_small, 2 * cube, y_xixi)
        rate = exposure * exp_and_less_one(zeros - y)[0]
        likelihood -= events * (log_sigma + (1 + xi) * y) + rate
        l_y = rate - events * (1 + xi)
        l_z = l_y * y_z
        l_zz = zeros - (rate + l_y * xi) * y_z * y_z
        l_zxi = zeros - (rate * y_xi + events + l_y * z * y_z) * y_z
        by_shape += l_y * y_xi - events * y
        bend += l_y * y_xixi - rate * y_xi * y_xi - 2 * events * y_xi
        each = (
            l_z * per_sigma,
            l_z * z + events,
            l_zxi * per_sigma,
            l_zxi * z,
            l_zz * per_sigma * per_sigma,
            (l_zz * z + l_z) * per_sigma,
            (l_zz * z + l_z) * z,
        )
        for column in range(7):
            lanes.store(parts[column], row, each[column])
    for row in range(count):
        for column in range(7):
            sums[np.uint64(kinds[row]), column] += parts[column, row]
    total += lanes.total(likelihood)
    gradient[last] += lanes.total(by_shape)
    curvature[last, last] -= lanes.total(bend)
    for kind in range(len(design)):
        for i in range(terms):
            own = design[kind, i]
            gradient[i] -= sums[kind, 0] * own
            gradient[terms + i] -= sums[kind, 1] * own
            curvature[last, i] += sums[kind, 2] * own
            curvature[last, terms + i] += sums[kind, 3] * own
            for j in range(terms):
                both = own * design[kind, j]
                curvature[i, j] -= sums[kind, 4] * both
                curvature[terms + i, j] -= sums[kind, 5] * both
                curvature[terms + i, terms + j] -= sums[kind, 6] * both
    return float(total)


@compiled
def _factorise(lower: Floats, factor: Floats) -> bool:
    """Cholesky's, from the lower triangle, with the diagonal inverted. Whether it is exact.

    A bad pivot is made positive, so that steps go uphill.
    """
    is_exact = True
    for j in range(len(lower)):
        for i in range(j, len(lower)):
            rest = lower[i, j]
            for k in range(j):
                rest -= factor[i, k] * factor[j, k]
            if i > j:
                factor[i, j] = rest * factor[j, j]
            else:
                is_exact &= rest > 0
                factor[i, i] = 1 / math.sqrt(rest if rest > 0 else abs(lower[i, i]) - rest + 1e-9)
    return is_exact


@compiled
def _solve(factor: Floats, values: Floats) -> None:
    """In place."""
    for i in range(values.size):
        rest = values[i]
        for k in range(i):
            rest -= factor[i, k] * values[k]
        values[i] = rest * factor[i, i]
    for i in range(values.size - 1, -1, -1):
        values[i] *= factor[i, i]
        for k in range(i):
            values[k] -= factor[i, k] * values[i]
