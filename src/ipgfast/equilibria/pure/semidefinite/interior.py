"""A primal-dual interior point method for small, dense semidefinite programs.

It is the method of Helmberg, Rendl, Vanderbei and Wolkowicz, with Mehrotra's corrector. Its prices
are dual feasible throughout, so it can stop at any step, and a Cholesky factor proves their bound.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs, dtrtri, dtrtrs

from ipgfast.model.arrays import Table, Vector

_MOST_STEPS = 40
#: A step is shortened by the first factor until it is feasible, and then once by the second.
_BACKTRACK, _STEP_SHARE, _LEAST_STEP = 0.75, 0.9, 1e-4
#: It ends when the duality gap is this share of the bound's lead over the target...
_LEAD_SHARE = 0.3
#: ...and this share of the scale for each row, or in any case at the last share of the scale.
_COARSEST, _FINEST = 0.02, 1e-6
_RESIDUAL = 0.05
#: The first iterate's last pivot, as a multiple of the shift that made it definite.
_FIRST_PIVOT = 30
#: Prices run away where a box has no inside. Beyond so many times the scale they are no guess.
_WILDEST = 1e6
#: What rounding can hide in a Cholesky factor and a bound, as a share of their terms.
_ROUNDING = 1e-11


class Problem(NamedTuple):
    """Maximise ``z @ objective @ z`` over vectors of ones and minus ones that end in a one.

    ``(v @ z)²`` is one for the first ``equations`` rows v of ``vectors``, and at most one for the
    others. ``z @ cut @ z`` is at most zero for each of the ``cuts``. There is a price for each
    entry of z, each vector and each cut, in that order.
    """

    objective: Table
    vectors: Table
    equations: int
    cuts: Table

    def measure(self, moments: Table) -> Vector:
        """Each constraint's value, where ``moments`` stands for z times its transpose."""
        squares = ((self.vectors @ moments) * self.vectors).sum(axis=1)
        cuts = self.cuts.reshape(-1, moments.size) @ moments.ravel()
        return np.concatenate([moments.diagonal(), squares, cuts])

    def priced(self, prices: Vector) -> Table:
        """The constraints' matrices, summed at these prices."""
        size, vectors = len(self.objective), self.vectors
        total: Table = (vectors.T * prices[size : size + len(vectors)]) @ vectors
        if len(self.cuts):
            cuts = prices[size + len(vectors) :] @ self.cuts.reshape(-1, total.size)
            total += cuts.reshape(size, size)
        total.flat[:: size + 1] += prices[:size]
        return total


class Solution(NamedTuple):
    """No feasible z is better than ``bound - |spread⁻ᵀ (z - centre)|²``, its last entry aside."""

    bound: float
    centre: Vector
    spread: Table
    prices: Vector
    moments: Table
    steps: int


def solve(
    problem: Problem, target: float, prices: Vector, scale: float, check: Callable[[], None]
) -> Solution:
    """Stop when the bound is at most the target, or is seen to stay above it.

    ``prices`` are a guess, positive for the cuts. ``scale`` is the size of a row of the objective.
    """
    size, vectors = len(problem.objective), problem.vectors
    first, last = size + problem.equations, size + len(vectors)
    sides, is_inequality = np.ones(len(prices)), np.arange(len(prices)) >= first
    sides[last:] = 0.0
    count, schur = size + is_inequality.sum(), np.zeros((len(prices), len(prices)))
    y, X = _start(problem, sides, prices, scale)
    Z = problem.priced(y) - problem.objective
    factor, s = _cholesky(Z), is_inequality * np.vdot(X, Z) / size / np.where(is_inequality, y, 1)
    assert factor is not None
    progress = 0.6
    for step in range(_MOST_STEPS + 1):
        check()
        root = dtrtri(factor, lower=1)[0]
        rounding = _ROUNDING * (size * Z.trace() + np.abs(y).sum())
        bound = float(sides @ y - factor[-1, -1] ** 2 + rounding)
        solution = Solution(bound, root[-1] / root[-1, -1], root[:-1], y, X, step)
        gap, residuals = np.vdot(X, Z) + s @ y, sides - problem.measure(X) - s
        enough = max(
            min(_LEAD_SHARE * (bound - target), _COARSEST * scale * count), _FINEST * scale
        )
        is_near = gap + np.abs(residuals * y).sum() < enough
        if bound <= target or (is_near and np.abs(residuals[:first]).max() < _RESIDUAL):
            break
        G, inverse = root.T @ root, is_inequality / np.where(is_inequality, y, 1)
        left, right = vectors @ G, vectors @ X
        np.multiply(G, X, out=schur[:size, :size])
        schur[size:last, :size] = left * right
        schur[size:last, size:last] = (left @ vectors.T) * (right @ vectors.T)
        for row, cut in enumerate(problem.cuts, last):
            schur[row] = problem.measure(G @ cut @ X)
        np.fill_diagonal(schur, schur.diagonal() * (1 + _ROUNDING) + s * inverse)
        newton, failed = dpotrf(schur.T, lower=0, clean=0)
        if failed:
            break
        dy = dpotrs(newton, -sides, lower=0)[0]
        turn = G @ problem.priced(dy)
        dX, ds = -X - _symmetric(turn @ X), -s - s * inverse * dy
        mu = gap / count * max(1 - progress, 0.1)
        aim, aim_of_slacks = mu * G - turn @ dX, (mu - ds * dy) * inverse
        dy = dpotrs(newton, problem.measure(aim) + aim_of_slacks - sides, lower=0)[0]
        dZ = problem.priced(dy)
        dX, ds = _symmetric(aim - G @ dZ @ X) - X, aim_of_slacks - s - s * inverse * dy
        primal, dual = _length(X, dX, s[first:], ds[first:]), _length(Z, dZ, y[first:], dy[first:])
        X, s, y, progress = X + primal * dX, s + primal * ds, y + dual * dy, min(primal, dual)
        Z = problem.priced(y) - problem.objective
        if not (progress and np.isfinite(X).all()) or (factor := _cholesky(Z)) is None:
            break
    return solution


def _start(problem: Problem, sides: Vector, guess: Vector, shift: float) -> tuple[Vector, Table]:
    """Prices well inside the dual cone, and the moments of a wide cloud about the constraints."""
    size, rise = len(problem.objective), problem.priced(sides)
    units = np.ones(len(guess))
    units[sides == 0] = np.abs(problem.cuts).max(axis=(1, 2), initial=shift)
    if np.abs(guess * units).max() > _WILDEST * shift:
        guess = (1 - sides) * shift / units
    base = problem.priced(guess) - problem.objective
    while _cholesky((base + 0.7 * shift * rise)[:-1, :-1]) is None:
        shift *= 2
    prices, Z = guess + shift * sides, base + shift * rise
    column = dtrtrs(_cholesky(Z[:-1, :-1]), Z[-1, :-1], lower=1)[0]
    needed = column @ column
    prices[size - 1] += needed - Z[-1, -1] + _FIRST_PIVOT * shift + 1e-9 * (needed + abs(Z[-1, -1]))
    factor = _cholesky(rise)
    assert factor is not None
    factor[-1, -1] = 1.0
    root = dtrtri(factor, lower=1)[0]
    return prices, root.T @ root


def _length(matrix: Table, change: Table, positive: Vector, changes: Vector) -> float:
    """Of a step that keeps the matrix definite and the vector positive. Zero if there is none."""
    length = 1 / max(float((-changes / positive).max(initial=0.0)), _STEP_SHARE)
    while length > _LEAST_STEP:
        if _cholesky(matrix + length * change) is not None:
            return _STEP_SHARE * length
        length *= _BACKTRACK
    return 0.0


def _cholesky(matrix: Table) -> Table | None:
    factor, failed = dpotrf(matrix.T, lower=1)
    return None if failed or not np.isfinite(factor[-1, -1]) else np.asarray(factor)


def _symmetric(matrix: Table) -> Table:
    return (matrix + matrix.T) / 2
