"""The HiGHS adapter."""

from __future__ import annotations

import math

import highspy
import numpy as np

from ipgfast.model.arrays import Vector
from ipgfast.model.deadline import Deadline, TimeLimitReached
from ipgfast.model.errors import InfeasiblePlayerError, SolverError, UnboundedPayoffError
from ipgfast.responses.base import Response
from ipgfast.responses.program import Program


class HighsResponder:
    name = "highs"

    def __init__(self, program: Program, deadline: Deadline) -> None:
        if program.Q is not None:
            raise SolverError(f"{program.label}: HiGHS cannot take a quadratic payoff")
        self._program, self._deadline = program, deadline
        self._highs = highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("mip_rel_gap", 0.0)
        highs.setOptionValue("mip_abs_gap", 0.0)
        highs.setOptionValue("mip_heuristic_run_feasibility_jump", False)
        rows, size = program.rows, program.size
        highs.passModel(
            size, rows.shape[0], rows.nnz, 2, -1, 0.0, np.zeros(size), program.lb, program.ub,
            program.row_lower, program.row_upper, rows.indptr, rows.indices, rows.data,
            program.integer.astype(np.int32),
        )  # fmt: skip

    def maximize(
        self, objective: Vector, target: float = math.inf, hint: Vector | None = None
    ) -> Response:
        highs, program, status = self._highs, self._program, highspy.HighsModelStatus
        scale = 1e4 / (np.abs(objective).max(initial=0) or 1)
        highs.changeColsCost(program.size, np.arange(program.size), objective * scale)
        highs.setOptionValue("time_limit", self._deadline.remaining())
        highs.run()
        ended = highs.getModelStatus()
        if ended == status.kTimeLimit:
            raise TimeLimitReached
        if ended == status.kInfeasible:
            raise InfeasiblePlayerError(f"{program.label} has no feasible strategy")
        if ended in (status.kUnbounded, status.kUnboundedOrInfeasible):
            raise UnboundedPayoffError(f"{program.label} has an unbounded payoff")
        if ended not in (status.kOptimal, status.kModelEmpty):
            raise SolverError(f"{program.label}: HiGHS ended with {ended}")
        x = np.array(highs.getSolution().col_value)
        x = np.where(program.integer, np.round(x) + 0.0, x)
        return Response(x, program.value(objective, x), True)
