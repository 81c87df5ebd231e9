"""A short local search over the integer variables, which shares nothing with any solver."""

from __future__ import annotations

import numpy as np

from ipgfast._core.mip.climb import Climber
from ipgfast.mip.numerics import NOISE
from ipgfast.mip.program import Program
from ipgfast.model.arrays import Vector

#: Operations for one search: so many for each entry of the rows, up to a few milliseconds' worth,
#: which is well below what a solver needs.
_WORK_AN_ENTRY = 3000
_MOST_WORK = 2_000_000


class Neighbours:
    def __init__(self, program: Program) -> None:
        self._program, self._sizes, columns = program, abs(program.rows), program.rows.tocsc()
        self._columns = (
            columns.indptr.astype(np.int32),
            columns.indices.astype(np.int32),
            columns.data,
        )
        self._work = min(_MOST_WORK, _WORK_AN_ENTRY * (program.rows.nnz or program.size))
        self._searches = 0

    def climb(self, objective: Vector, start: Vector, target: float, share: float = 1.0) -> Vector:
        """The best point that unit steps reach from a feasible one, with a share of the work.

        It stops early above ``target``. The caller checks the point: rows are met only up to
        rounding, and a quadratic term is followed along its tangent for one step.
        """
        program = self._program
        reach = np.where(program.integer, np.inf if program.Q is None else 1.0, 0.0)
        bounds = np.maximum(program.lb, start - reach), np.minimum(program.ub, start + reach)
        slack = NOISE / 2 * (self._sizes @ np.abs(start))
        climber = Climber(
            *self._columns, program.row_lower - slack, program.row_upper + slack, *bounds
        )
        slopes = program.gradient(objective, start)
        goal = target + float(slopes @ start) - program.value(objective, start)
        self._searches += 1
        return climber.climb(slopes, start, goal, int(share * self._work), self._searches)
