"""Maximises a quadratic over the face of the feasible set that a point lies on."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ipgfast.mip.engine import Bounds
from ipgfast.mip.numerics import NOISE, REGULARIZATION, largest, scale_for
from ipgfast.mip.program import Program
from ipgfast.model.arrays import Entries, Mask, Sparse, Vector

_REFINEMENTS = 4
#: After a correction of this share, the next would be lost in rounding.
_SETTLED = 1e-12
_BALANCING_ROUNDS = 3


class Faces:
    """Newton steps on the optimality conditions, with the active constraints held as equations.

    ``Q`` need not be symmetric, so the conditions may be those of several players.
    """

    def __init__(self, program: Program, Q: Sparse, check: Callable[[], None]) -> None:
        self._program, self._check = program, check
        self._sizes = abs(program.rows)
        self._weight = scale_for(largest(Q.data), 1.0)
        rows, size = Entries.of(program.rows), program.size
        bends = Entries.of(Q).transposed(self._weight).transposed()
        blocks = (bends, 0, 0), (rows.transposed(), 0, size), (rows, size, 0)
        self._conditions = Entries.placed(blocks, (size + rows.shape[0],) * 2)

    def climb(self, objective: Vector, start: Vector, bounds: Bounds, nearness: float) -> Vector:
        """The best point of the face, or of a smaller face that is met on the way there.

        The face is that of the constraints within ``nearness`` of ``start``, as a share of their
        terms. If they do not meet, the result is not feasible.
        """
        program, (lb, ub) = self._program, bounds
        margin = nearness * largest(start[~program.integer])
        x = np.where(start - lb <= margin, lb, np.where(ub - start <= margin, ub, start))
        activity, slack = program.rows @ x, max(nearness, NOISE) * (self._sizes @ np.abs(x))
        at_upper = program.row_upper - activity <= slack
        active = at_upper | (activity - program.row_lower <= slack)
        sides = np.where(at_upper, program.row_upper, program.row_lower)
        while (free := (x > lb) & (x < ub)).any():
            self._check()
            step = self._newton_step(objective, x, free, active, sides)
            activity, change = program.rows @ x, program.rows @ step
            change[active | (np.abs(change) <= NOISE * (self._sizes @ np.abs(step)))] = 0.0
            to_bound = _distances(x, step, lb, ub)
            to_row = _distances(activity, change, program.row_lower, program.row_upper)
            length = min(to_bound.min(initial=1.0), to_row.min(initial=1.0))
            x = np.where(to_bound <= length, np.where(step > 0, ub, lb), x + length * step)
            if length == 1.0:
                break
            met = to_row <= length
            sides[met] = np.where(change > 0, program.row_upper, program.row_lower)[met]
            active |= met
        return x

    def _newton_step(
        self, objective: Vector, x: Vector, free: Mask, active: Mask, sides: Vector
    ) -> Vector:
        program = self._program
        kept = np.concatenate([free, active & (self._sizes @ free > 0)])
        gradient = program.gradient(objective, x) * self._weight
        right = np.concatenate([gradient, sides - program.rows @ x])[kept]
        step, variables = np.zeros(program.size), int(np.count_nonzero(free))
        step[free] = self._solve(kept, variables, right)[:variables]
        return step

    def _solve(self, kept: Mask, variables: int, right: Vector) -> Vector:
        """Where the objective is flat but rising, the solution is very long, so a bound ends it."""
        whole, size = self._conditions, len(right)
        inside, position = kept[whole.rows] & kept[whole.columns], np.cumsum(kept) - 1
        row, column = position[whole.rows[inside]], position[whole.columns[inside]]
        # With a unit diagonal, what counts as flat does not depend on the variables' units.
        bends = np.abs(np.bincount(row, whole.data[inside] * (row == column), size))
        factors = 1 / np.sqrt(np.where(bends > 0, bends, 1.0))
        data = whole.data[inside] * factors[row] * factors[column]
        most = np.zeros(size)
        np.maximum.at(most, row, np.abs(data))
        shrink = 1 / np.where((np.arange(size) >= variables) & (most > 0), most, 1.0)
        data, factors = data * shrink[row] * shrink[column], factors * shrink
        for _ in range(_BALANCING_ROUNDS):
            most = np.zeros(size)
            np.maximum.at(most, row, np.abs(data))
            np.maximum.at(most, column, np.abs(data))
            shrink = 1 / np.sqrt(np.where(most > 0, most, 1.0))
            data, factors = data * shrink[row] * shrink[column], factors * shrink
        diagonal = np.arange(size)
        nudge = np.where(diagonal < variables, REGULARIZATION, -REGULARIZATION)
        places = np.concatenate([row, diagonal]), np.concatenate([column, diagonal])
        matrix = sparse.csc_array((np.concatenate([data, nudge]), places), shape=(size, size))
        solution: Vector = np.zeros(size)
        right = right * factors
        try:
            factorization = splu(matrix, relax=1, panel_size=1)  # wider panels only add work
        except RuntimeError:  # singular, which only a payoff that is not concave can make it
            return solution
        for _ in range(_REFINEMENTS):
            residual = right - np.bincount(row, data * solution[column], size)
            solution += (correction := factorization.solve(residual))
            if (np.abs(correction) <= _SETTLED * np.abs(solution)).all():
                break
        return solution * factors


def _distances(value: Vector, change: Vector, lower: Vector, upper: Vector) -> Vector:
    """How many times ``change`` fits before each entry leaves its range."""
    room = np.where(change > 0, upper, lower) - value
    with np.errstate(over="ignore"):
        fits: Vector = np.divide(room, change, out=np.full(len(value), np.inf), where=change != 0)
    return np.maximum(fits, 0.0)
