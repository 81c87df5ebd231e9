"""Decides whether a payoff is unbounded, on which solvers are vague and sometimes wrong."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from ipgfast.mip.adapters.highs import HighsEngine
from ipgfast.mip.engine import Ending, Task
from ipgfast.mip.numerics import GAP, largest, scale_for
from ipgfast.mip.program import Program
from ipgfast.mip.transform.scaling import scaled
from ipgfast.model.arrays import Sparse, Vector
from ipgfast.runtime.solver_thread import SolverThread


def recession_cone(program: Program) -> Program:
    """The directions in which the feasible set never ends, cut off at length one."""
    return replace(
        program.relaxation(),
        row_lower=np.where(np.isfinite(program.row_lower), 0.0, -np.inf),
        row_upper=np.where(np.isfinite(program.row_upper), 0.0, np.inf),
        lb=np.where(np.isfinite(program.lb), 0.0, -1.0),
        ub=np.where(np.isfinite(program.ub), 0.0, 1.0),
    )


class Rays:
    """The endless directions along which the quadratic term does not change."""

    def __init__(self, program: Program, thread: SolverThread) -> None:
        cone = recession_cone(program)
        if program.Q is not None:
            bending: Sparse = sparse.csr_array(program.Q[np.diff(program.Q.indptr) > 0])
            zeros = np.zeros(bending.shape[0])
            cone = cone.with_rows(bending, zeros, zeros)
        cone, self._units = scaled(cone)
        self._cone, self._bounds = cone, (cone.lb, cone.ub)
        self._thread, self._lp = thread, HighsEngine(cone, thread)

    def rises(self, objective: Vector) -> bool:
        """Whether the objective grows along one of them, by more than rounding."""
        slopes = np.where(self._bounds[0] < self._bounds[1], objective * self._units, 0.0)
        answer = self._lp.solve(Task(slopes, scale_for(largest(slopes)), self._bounds))
        self._thread.check()
        if answer.ending is not Ending.OPTIMAL or answer.point is None:
            return False
        point = np.clip(answer.point, *self._bounds)
        swept = np.where(np.abs(point) > GAP * 100, point, 0.0)
        return any(
            slopes @ ray > GAP * (np.abs(slopes) @ np.abs(ray)) and self._is_endless(ray)
            for ray in (swept, point)
        )

    def _is_endless(self, ray: Vector) -> bool:
        """A solver's absolute tolerance lets through a direction that a row ends, if far away."""
        cone = self._cone
        change, rounding = cone.rows @ ray, GAP * (abs(cone.rows) @ np.abs(ray))
        return bool(
            (np.maximum(change - cone.row_upper, cone.row_lower - change) <= rounding).all()
        )
