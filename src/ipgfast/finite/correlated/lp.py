"""A HiGHS LP that stays warm while it grows and shrinks, and answers beyond HiGHS's precision."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ipgfast.finite.correlated.tolerances import CLEARLY_POSITIVE, LP_TOLERANCE, MAGNIFICATION
from ipgfast.mip.adapters.highs_core import core
from ipgfast.model.arrays import Indices, Mask, Table, Vector
from ipgfast.model.errors import SolverError
from ipgfast.runtime.solver_thread import SolverThread

_OPTIONS = {
    "output_flag": False,
    "threads": 1,  # HiGHS refuses a model whose count differs from the first on its thread
    "presolve": "off",  # it would discard the basis
    "small_matrix_value": 1e-12,
    "primal_feasibility_tolerance": LP_TOLERANCE,
    "dual_feasibility_tolerance": LP_TOLERANCE,
    "simplex_scale_strategy": 0,  # the rows come scaled, and the tolerances then mean what they say
}
_DUAL, _PRIMAL = 1, 4


class Lines(NamedTuple):
    """New rows or columns in compressed form: where each starts, its indices and its values."""

    starts: Indices
    indices: Indices
    values: Vector

    @classmethod
    def of(cls, lines: Table) -> Lines:
        which, indices = lines.nonzero()
        return cls(which.searchsorted(np.arange(len(lines))), indices, lines[which, indices])

    @classmethod
    def of_entries(cls, count: int, line: Indices, place: Indices, values: Vector) -> Lines:
        order = line.argsort(kind="stable")
        return cls(line[order].searchsorted(np.arange(count)), place[order], values[order])

    @classmethod
    def after(cls, first: Vector, line: Indices, place: Indices, values: Vector) -> Lines:
        """Each line has its entry of ``first`` in place 0, which the given places come after."""
        count = len(first)
        line, place = np.append(np.arange(count), line), np.append(np.full(count, -1), place)
        return cls.of_entries(count, line, place + 1, np.append(first, values))


class Solution(NamedTuple):
    values: Vector
    reduced_costs: Vector
    activities: Vector
    duals: Vector


class WarmLP:
    """Minimises over ``x >= 0``. The caller keeps it feasible and bounded.

    `solve` and `refine` must be called from a job of the `SolverThread`.
    """

    def __init__(self, thread: SolverThread) -> None:
        self._thread, self._highs = thread, core._Highs()
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._lower, self._upper, self._caps = np.empty(0), np.empty(0), np.empty(0)
        self._method = _DUAL
        self.solves = self.pivots = 0

    def add_rows(self, lower: Vector, upper: Vector, rows: Lines) -> None:
        self._check(self._highs.addRows(len(lower), lower, upper, len(rows.values), *rows))
        self._lower, self._upper = np.append(self._lower, lower), np.append(self._upper, upper)
        self._method = _DUAL

    def add_columns(self, costs: Vector, columns: Lines) -> None:
        count, caps = len(costs), np.full(len(costs), np.inf)
        self._check(
            self._highs.addCols(count, costs, np.zeros(count), caps, len(columns.values), *columns)
        )
        self._caps = np.append(self._caps, caps)
        self._method = _PRIMAL

    def keep(self, rows: Mask, columns: Mask) -> None:
        """Delete the others. The basis survives if those rows are slack and columns not basic."""
        for mask, delete in ((rows, self._highs.deleteRows), (columns, self._highs.deleteCols)):
            if len(gone := np.flatnonzero(~mask)):
                self._check(delete(len(gone), gone))
        self._lower, self._upper = self._lower[rows], self._upper[rows]
        self._caps = self._caps[columns]

    def set_costs(self, costs: Vector) -> None:
        self._check(self._highs.changeColsCost(len(costs), np.arange(len(costs)), costs))
        self._method = _PRIMAL

    def set_caps(self, caps: Vector, floors: Vector | None = None) -> None:
        """Replace the upper bounds of the variables. With ``floors``, `refine` must not be used."""
        self._caps, self._method = caps, _DUAL
        self._set_column_bounds(np.zeros(len(caps)) if floors is None else floors, caps)

    def solve(self) -> Solution:
        solution = self._attempt(self._method)
        for method in (_DUAL, _PRIMAL):  # the usual cause of a failure is a stale basis
            if solution is None:
                self._highs.clearSolver()
                solution = self._attempt(method)
        if solution is None:
            status = self._highs.getModelStatus().name
            raise SolverError(f"HiGHS failed on an LP of incentive constraints ({status})")
        return solution

    def refine(self, values: Vector, activities: Vector) -> Vector:
        """A step of iterative refinement: solve for the error of a solution, magnified.

        ``activities`` are the rows' values at ``values``, in the caller's own arithmetic.
        """
        self._set_column_bounds(-values * MAGNIFICATION, (self._caps - values) * MAGNIFICATION)
        self._set_row_bounds(
            (self._lower - activities) * MAGNIFICATION, (self._upper - activities) * MAGNIFICATION
        )
        error = self._attempt(_DUAL)
        self._set_column_bounds(np.zeros(len(values)), self._caps)
        self._set_row_bounds(self._lower, self._upper)
        return values if error is None else values + error.values / MAGNIFICATION

    def _attempt(self, method: int) -> Solution | None:
        highs = self._highs
        highs.setOptionValue("simplex_strategy", method)
        # The simplex method can stall on problems as degenerate as these.
        size = len(self._lower) + len(self._caps)
        highs.setOptionValue("simplex_iteration_limit", 1000 + 50 * size)
        # The thread keeps the time, and stops a run by lowering its limit.
        highs.setOptionValue("time_limit", math.inf)
        self._thread.call(highs.run, lambda: highs.setOptionValue("time_limit", 0.0))
        self._thread.check()
        self.solves += 1
        self.pivots += max(highs.getInfoValue("simplex_iteration_count")[1], 0)
        status = highs.getModelStatus().name
        if status == "kMemoryLimit":
            raise MemoryError("HiGHS ran out of memory")
        if status != "kOptimal":
            return None
        found = highs.getSolution()
        return Solution(
            *map(np.array, (found.col_value, found.col_dual, found.row_value, found.row_dual))
        )

    def _set_column_bounds(self, lower: Vector, upper: Vector) -> None:
        self._check(self._highs.changeColsBounds(len(lower), np.arange(len(lower)), lower, upper))

    def _set_row_bounds(self, lower: Vector, upper: Vector) -> None:
        for row, bounds in enumerate(zip(lower.tolist(), upper.tolist(), strict=True)):
            self._check(self._highs.changeRowBounds(row, *bounds))

    def _check(self, status: Any) -> None:
        if status == core.HighsStatus.kError:
            raise SolverError("HiGHS refused the payoffs, whose sizes are too far apart")


def lower_half(slacks: Vector) -> Mask:
    """Those that are about zero, and the smaller half of the others."""
    positive = np.sort(slacks[slacks > CLEARLY_POSITIVE])
    return slacks <= (positive[len(positive) // 2] if len(positive) else CLEARLY_POSITIVE)
