"""An interior-point method on the first-order conditions, for many choices of the integers at once.

It is Mehrotra's predictor and corrector, and converges if the game is monotone.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ipgfast.model.arrays import Mask, Sparse, Table, Vector

_STEPS = 50
#: The errors in the conditions, and the mean product of slack and multiplier, at which it ends.
_ERROR, _PRODUCT = 1e-8, 1e-10
#: Keeps the matrix regular where equations repeat each other, or a variable does not matter.
_NUDGE, _LAST_PLACES = 1e-10, 2.0**-48
#: The most variables and equations for which the matrices are dense.
_DENSE_SIZE = 100

_Solver = Callable[[Table], Table]


class Estimates(NamedTuple):
    """Each has a row for each problem."""

    points: Table
    tight: Mask
    #: By how much the players together may fall short of their best, or infinity.
    gaps: Vector


class Interior:
    """Solves ``margins + slopes @ y = pulls @ m`` and ``sides @ y <= limits``.

    The multiplier ``m`` of an inequality is not negative, and is zero unless that is tight.
    """

    def __init__(
        self,
        slopes: Sparse,
        pulls: Sparse,
        sides: Sparse,
        is_equation: Mask,
        check: Callable[[], None],
    ) -> None:
        self._size, self._check = slopes.shape[0], check
        self._order = np.argsort(~is_equation, kind="stable")
        #: The unknowns are ``y`` and the multipliers, of which the inequalities' come from here on.
        self._split = split = self._size + int(np.count_nonzero(is_equation))
        blocks = [[-slopes, pulls[:, self._order]], [sides[self._order], None]]
        matrix = sparse.csc_array(sparse.block_array(blocks))
        self.is_dense = split <= _DENSE_SIZE and matrix.shape[0] <= 5 * _DENSE_SIZE
        self._matrix = matrix.toarray() if self.is_dense else matrix
        self._nudges = np.where(np.arange(split) < self._size, _NUDGE, -_NUDGE)
        #: For each problem, in about nanoseconds.
        self.work = 150 * split * matrix.shape[0] if self.is_dense else 10**7 + 3000 * matrix.nnz

    def solve(self, margins: Table, limits: Table) -> Estimates:
        """Both have a row for each problem. Unless it `is_dense`, there is only one."""
        split, wanted = self._split, np.hstack([margins, limits[:, self._order]])
        points, slacks = np.zeros(wanted.shape), np.maximum(np.abs(wanted[:, split:]), 4.0)
        points[:, split:] = 16.0 / slacks
        gaps, live = np.full(len(wanted), np.inf), np.arange(len(wanted))
        with np.errstate(all="ignore"):
            for _ in range(_STEPS):
                self._check()
                point, slack = points[live], slacks[live]
                errors = wanted[live] - (self._matrix @ point.T).T
                errors[:, split:] -= slack
                products = (slack * point[:, split:]).sum(axis=1)
                is_near = (np.abs(errors) < _ERROR * (1 + np.abs(wanted[live]))).all(axis=1)
                done = is_near & (products <= _PRODUCT * slack.shape[1])
                gaps[live[done]] = (products + np.abs(errors * point).sum(axis=1))[done]
                going = ~done & (np.abs(point).max(axis=1) < 1e12) & (slack > 0).all(axis=1)
                if not len(live := live[going]):
                    break
                try:
                    step, change = self._step(errors[going], slack[going], point[going, split:])
                except (RuntimeError, np.linalg.LinAlgError):  # singular
                    break
                points[live] += step
                slacks[live] += change
        tight = np.ones(limits.shape, dtype=bool)
        tight[:, self._order[split - self._size :]] = slacks < points[:, split:]
        return Estimates(points[:, : self._size], tight, gaps)

    def _step(self, errors: Table, slacks: Table, multipliers: Table) -> tuple[Table, Table]:
        split, solve = self._split, self._solver(slacks / multipliers + _NUDGE)

        def towards(products: Table | float) -> tuple[Table, Table]:
            right, lack = errors.copy(), products / multipliers - slacks
            right[:, split:] -= lack
            step = solve(right)
            shares = step[:, split:] / multipliers
            change = lack - slacks * shares
            fall = np.minimum(shares, change / slacks).min(axis=1, keepdims=True, initial=-0.995)
            return step * (-0.995 / fall), change * (-0.995 / fall)

        step, change = towards(0.0)
        if not slacks.shape[1]:
            return step, change
        mean = (slacks * multipliers).mean(axis=1, keepdims=True)
        left = ((slacks + change) * (multipliers + step[:, split:])).mean(axis=1, keepdims=True)
        return towards(mean * (left / mean) ** 3 - change * step[:, split:])

    def _solver(self, ratios: Table) -> _Solver:
        """For the matrix less these entries on the inequalities' diagonal."""
        matrix, split = self._matrix, self._split
        if not self.is_dense:
            # With larger nudges any order of pivots will do, so the sparsest is kept.
            diagonal = sparse.diags_array(np.append(100 * self._nudges, -ratios))
            whole = sparse.csc_array(matrix + diagonal)
            factors = splu(whole, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
            return lambda right: factors.solve(right[0])[None]
        pulls, sides = matrix[:split, split:], matrix[split:, :split]
        reduced = (pulls / ratios[:, None, :]) @ sides
        reduced += matrix[:split, :split] + np.diag(self._nudges)
        reduced *= 1 + _LAST_PLACES * np.eye(split)  # or large entries would drown the nudges

        def solve(right: Table) -> Table:
            pushed = right[:, :split] + (right[:, split:] / ratios) @ pulls.T
            first = np.linalg.solve(reduced, pushed[..., None])[..., 0]
            return np.hstack([first, (first @ sides.T - right[:, split:]) / ratios])

        return solve
