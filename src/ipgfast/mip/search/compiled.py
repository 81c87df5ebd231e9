"""Prepares a linear program for the compiled exact search."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ipgfast._core.mip.exact import ExactSearch
from ipgfast.mip.numerics import GAP, finite_sizes, largest
from ipgfast.mip.program import Program
from ipgfast.mip.response import Response
from ipgfast.mip.transform.scaling import wide_rows
from ipgfast.mip.transform.tightening import implied_bounds, with_small_m
from ipgfast.model.arrays import Vector
from ipgfast.runtime.deadline import Deadline, TimeLimitReached

#: Bounds and entries beyond this size, or its inverse, leave the simplex method too few digits.
_EXTREME = 1e12
#: A range that needs no tightening, and a coefficient that is no big M.
_MODEST = 1e4
#: A short search gets this much work, and so much more for each entry and variable.
_SHORT_WORK, _SHORT_PASSES = 2 * 10**5, 400


class CompiledSearch:
    """It never says that a program is infeasible or unbounded: it just finds or proves nothing."""

    def __init__(self, program: Program, deadline: Deadline) -> None:
        self._search = _open(program, deadline)
        self.has_few_rows = self._search is not None and self._search.has_few_rows
        self.short_work = _SHORT_WORK + _SHORT_PASSES * (len(program.rows.data) + program.size)
        #: The work of the last attempt.
        self.spent = 0
        #: The objective of the last long proof, and its answer.
        self._proof: tuple[Vector, Response] | None = None

    def attempt(
        self, objective: Vector, target: float, hint: Vector | None, work: int, reach: int = 0
    ) -> Response | None:
        """The best point that about ``work`` nanoseconds find, which may be below the target.

        A search that looks set to end within ``reach`` goes on.
        """
        search, self.spent = self._search, 0
        if search is None:
            return None
        if self._proof is not None and np.array_equal(self._proof[0], objective):
            return self._proof[1]._replace(strategy=self._proof[1].strategy.copy())
        try:
            proven = search.maximize(objective, target, hint, work, reach)
        except TimeLimitReached:
            raise TimeLimitReached(search.best) from None
        self.spent = search.spent
        if search.best is None:
            return None
        if proven and self.spent > self.short_work:
            self._proof = objective.copy(), Response(search.best.copy(), search.value, True)
        return Response(search.best, search.value, proven)


def _open(program: Program, deadline: Deadline) -> ExactSearch | None:
    if not program.size or (program.lb > program.ub).any():
        return None
    program = _tightened(program)
    rows, sizes = program.rows, np.abs(program.rows.data)
    if not sizes.all() or rows.indices.dtype != np.int32:
        rows = rows.copy()
        rows.eliminate_zeros()
        rows.indices, rows.indptr = rows.indices.astype(np.int32), rows.indptr.astype(np.int32)
        sizes = np.abs(rows.data)
    reach = largest(finite_sizes(np.concatenate([program.lb, program.ub])))
    if max(reach, sizes.max(initial=1), 1 / sizes.min(initial=1)) > _EXTREME:
        return None
    sides, eps = (program.row_lower, program.row_upper), program.eps
    return ExactSearch(
        rows, *sides, program.lb, program.ub, program.integer.view(np.uint8),
        GAP / 10, math.inf if eps is None else eps, deadline.check,
    )  # fmt: skip


def _tightened(program: Program) -> Program:
    """The same feasible set, with small Ms, and with finite bounds where the rows give them.

    A continuous variable's new bound is well away from what the rows allow, so no optimum is on it.
    """
    is_boxed = (program.ub - program.lb <= _MODEST).all()
    if is_boxed and (largest(program.rows.data) <= _MODEST or not wide_rows(program).any()):
        return program
    lb, ub = bounds = implied_bounds(program)
    if (lb > ub).any():
        return program
    reach = np.maximum(finite_sizes(lb), finite_sizes(ub))
    margin = np.where(program.integer, 0.0, np.maximum(reach, 1e-3))
    lb, ub = np.maximum(program.lb, lb - margin), np.minimum(program.ub, ub + margin)
    return replace(with_small_m(program, bounds), lb=lb, ub=ub)
