"""The semidefinite relaxation of a box, with equilibrium inequalities as quadratic constraints."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ipgfast.equilibria.pure.semidefinite import interior
from ipgfast.equilibria.pure.semidefinite.cuts import Cut
from ipgfast.equilibria.pure.semidefinite.enumeration import Ellipsoid
from ipgfast.equilibria.pure.semidefinite.game import BinaryGame
from ipgfast.mip.numerics import largest
from ipgfast.model.arrays import Table, Vector

#: A sum that has one value left, and no variable to solve for, gets this much room.
_LEAST_WIDTH = 0.2
#: A cut is this much looser than it could be, as a share of its matrix, so that it has an inside.
_CUT_ROOM = 1e-6
#: A range is this much wider than its ellipsoid, for rounding.
_RANGE_ROOM = 1e-4


class Relaxed(NamedTuple):
    """``means`` and ``variances`` have an entry for each column of a box."""

    bound: float
    #: Both hold every wanted profile that is above the threshold.
    box: Table
    ellipsoid: Ellipsoid
    means: Vector
    variances: Vector
    #: What stands for x times its transpose.
    moments: Table
    #: Of the box's columns, and the cuts with theirs: a start for the boxes within this one.
    prices: Vector
    cuts: list[Cut]
    #: The size of a row of the objective's matrix, with which prices can be compared.
    scale: float


class Relaxation:
    """Writes the box's points as ``x = basis @ z``, for a z of signs that ends in a one.

    A sum with one value left is solved for one of its variables, which then has no entry in z.
    """

    def __init__(self, game: BinaryGame, sums: Table, box: Table) -> None:
        self._game, self._box, size = game, box, game.size
        (lb, ub), (lower, upper) = np.hsplit(box, [size])
        members = sums * (ub - lb)
        is_solved = members.any(axis=1) & (lower == upper)
        is_solved[2::3] &= ~is_solved[::3] & ~is_solved[1::3]
        pivots, is_kept = members[is_solved].argmax(axis=1), lb < ub
        is_kept[pivots] = False
        kept = np.flatnonzero(is_kept)
        self._basis = basis = np.zeros((size, len(kept) + 1))
        basis[kept, np.arange(len(kept))], basis[:, -1] = 0.5, (lb + ub) / 2
        excess = sums[is_solved] @ basis
        excess[:, -1] -= lower[is_solved]
        basis[pivots] -= excess / sums[is_solved, pivots][:, None]
        self._columns = np.vstack([basis, sums @ basis])
        ranged = size + np.flatnonzero(np.abs(self._columns[size:, :-1]).sum(axis=1) > 1e-9)
        self._equations, bounded = len(pivots), np.append(pivots, ranged)
        self._priced, self._vectors = np.append(kept, bounded), self._columns[bounded]
        self._vectors[:, -1] -= box[:, bounded].mean(axis=0)
        self._vectors /= np.maximum(box[1] - box[0], _LEAST_WIDTH)[bounded, None] / 2
        goal = game.objective
        self._objective = self._matrix(goal.linear @ basis, basis.T @ (goal.hessian @ basis) / 2)
        self._constant = goal.constant + self._objective[-1, -1]
        self._objective[-1, -1], self._rounding = 0.0, goal.rounding
        #: The work so far, in about nanoseconds.
        self.work = 0.0

    def solve(
        self,
        threshold: float,
        prices: Vector,
        cuts: Sequence[Cut],
        check: Callable[[], None],
    ) -> Relaxed | None:
        """``None`` if no wanted profile of the box is above the threshold."""
        objective, size = self._objective, len(self._objective)
        most = np.abs(objective).sum()
        if most <= (target := threshold - self._constant - self._rounding):
            return None
        scale = np.linalg.norm(objective[:-1, :-1]) / size**0.5 + 1e-3 * largest(objective)
        scale = float(scale) + 1e-6 * largest(self._game.objective.hessian)
        target = max(target, -most - scale)
        matrices = np.array(list(map(self._cut, cuts)))
        problem = interior.Problem(
            objective, self._vectors, self._equations, matrices.reshape(-1, size, size)
        )
        start = np.append(np.insert(prices[self._priced], size - 1, 0.0), [c.price for c in cuts])
        solution = interior.solve(problem, target, start, scale, check)
        self.work += (solution.steps + 1) * (5e5 + size**3 * (1.5 + 0.35 * len(cuts)))
        if solution.bound <= target:
            return None
        columns, moments = self._columns, solution.moments / solution.moments[-1, -1]
        centres, axes = columns @ solution.centre, solution.spread @ columns.T
        ellipsoid = Ellipsoid(centres, axes, (solution.bound - target) * (1 + _RANGE_ROOM))
        radii = np.linalg.norm(axes, axis=0) * ellipsoid.size**0.5 + _RANGE_ROOM
        box = np.array([np.ceil(centres - radii), np.floor(centres + radii)])
        box[0], box[1] = np.maximum(box[0], self._box[0]), np.minimum(box[1], self._box[1])
        weighed, prices = columns @ moments, prices.copy()
        means, products = weighed[:, -1], weighed[: len(self._basis)] @ self._basis.T
        found = np.delete(solution.prices, size - 1)
        prices[self._priced], paid = np.split(found, [len(self._priced)])
        return Relaxed(
            solution.bound + self._constant + self._rounding,
            box + 0.0,
            ellipsoid,
            means,
            (weighed * columns).sum(axis=1) - means**2,
            products,
            prices,
            [cut._replace(price=price) for cut, price in zip(cuts, paid, strict=True)],
            scale,
        )

    def _cut(self, cut: Cut) -> Table:
        basis = self._basis
        matrix = self._matrix(cut.linear @ basis, basis[cut.block].T @ (cut.products @ basis))
        matrix[-1, -1] += cut.constant
        matrix[-1, -1] -= _CUT_ROOM * np.abs(matrix).sum()
        return matrix

    @staticmethod
    def _matrix(linear: Vector, quadratic: Table) -> Table:
        quadratic[-1] += linear
        return (quadratic + quadratic.T) / 2
