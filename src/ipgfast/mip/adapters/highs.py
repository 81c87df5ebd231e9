"""The HiGHS adapter: LPs, MIPs with a linear objective, and concave QPs."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import sparse

from ipgfast.mip.adapters.highs_core import core
from ipgfast.mip.engine import (
    ALL_NODES,
    Cuts,
    Effort,
    Ending,
    Separator,
    SolverReport,
    Task,
    unscaled,
)
from ipgfast.mip.numerics import LP_TOLERANCE, SOLVER_FEASIBILITY, largest
from ipgfast.mip.program import Program
from ipgfast.model.arrays import Vector, to_sparse
from ipgfast.model.errors import SolverError
from ipgfast.runtime.solver_thread import SolverThread

_ENDINGS = {
    "kOptimal": Ending.OPTIMAL,
    "kObjectiveTarget": Ending.TARGET,
    "kInfeasible": Ending.INFEASIBLE,
    "kUnbounded": Ending.UNBOUNDED,
    "kUnboundedOrInfeasible": Ending.UNBOUNDED,
    "kTimeLimit": Ending.STOPPED,
    "kSolutionLimit": Ending.PAUSED,
}
# A release that lacks one of these options ignores it.
_COMMON = {"output_flag": False, "threads": 1, "small_matrix_value": 1e-12}
_CONTINUOUS = {
    "presolve": "off",  # it would discard the basis
    "dual_feasibility_tolerance": LP_TOLERANCE,
}
_MIP = {
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.0,
    "mip_feasibility_tolerance": SOLVER_FEASIBILITY,
}
_EASY_NODES = 20_000
# Most best responses are easy, and the machinery for hard MIPs costs more than their whole search.
# It is switched on, at its default, once the search has shown itself to be long.
_EFFORT = {  # option: (light, full)
    "mip_max_nodes": (_EASY_NODES, ALL_NODES),
    "mip_heuristic_run_feasibility_jump": (False, True),
    "mip_heuristic_run_rins": (False, True),
    "mip_heuristic_run_rens": (False, True),
    "mip_heuristic_run_root_reduced_cost": (False, True),
    "mip_find_analytic_centre": (False, True),
    "mip_allow_restart": (False, True),
    "mip_allow_cut_separation_at_nodes": (False, True),
    "mip_detect_symmetry": (False, True),
    "mip_pscost_minreliable": (0, 8),
    "mip_pool_soft_limit": (1, 10_000),
}
_EXTRA_CANDIDATES = 10
#: A search cannot be resumed, so it gets at least this many nodes, and more each time it runs out.
_FIRST_NODES, _NODE_GROWTH = 2000, 4
_ROWWISE, _TRIANGULAR, _MINIMIZE, _FEASIBLE = 2, 1, 1, 2


class HighsEngine:
    """HiGHS minimises the negated objective, which is the sense that all its options assume.

    ``tolerance`` is that of an LP's rows and bounds.
    """

    def __init__(
        self, program: Program, thread: SolverThread, tolerance: float = LP_TOLERANCE
    ) -> None:
        self._program, self._thread = program, thread
        self.last_bound, self.last_effort = math.inf, Effort()
        self._least_nodes = _FIRST_NODES
        self._is_mip = bool(program.integer.any())
        self._columns = np.arange(program.size, dtype=np.int32)
        self._bounds = program.lb, program.ub
        # The subclass `highspy.Highs` would only add a reference cycle and a modelling layer.
        self._highs = core._Highs()
        for name, value in (_COMMON | (_MIP if self._is_mip else _CONTINUOUS)).items():
            self._highs.setOptionValue(name, value)
        if self._is_mip:
            self._set_effort(full=False)
        else:
            self._highs.setOptionValue("primal_feasibility_tolerance", tolerance)
        rows = program.rows
        status = self._highs.passModel(
            program.size, rows.shape[0], rows.nnz, _ROWWISE, _MINIMIZE, 0.0, np.zeros(program.size),
            program.lb, program.ub, program.row_lower, program.row_upper,
            rows.indptr, rows.indices, rows.data, program.integer.astype(np.int32),
        )  # fmt: skip
        self._check(status)

    def solve(self, task: Task) -> SolverReport:
        self._load(task)
        answer = self._run(task)
        if answer.ending is Ending.PAUSED:
            self._set_effort(full=True)
            self._load(task._replace(hint=answer.point))
            answer = self._run(task)
        return self._retried(task, answer)

    def _retried(self, task: Task, answer: SolverReport) -> SolverReport:
        if answer.ending is Ending.UNKNOWN and self._program.Q is None:
            # The usual causes are a stale basis, and a presolve that its own postsolve rejects.
            self._highs.clearSolver()
            self._highs.setOptionValue("presolve", "off" if self._is_mip else "on")
            answer = self._run(task)
            self._highs.setOptionValue("presolve", "choose" if self._is_mip else "off")
            # Or the costs are so large that their rounding exceeds the dual tolerance.
            is_large = not self._is_mip and largest(task.objective) * task.scale > 2**10
            if answer.ending is Ending.UNKNOWN and is_large:
                self._highs.clearSolver()
                return self.solve(task._replace(scale=task.scale / 2**6))
        return answer

    def solve_lazily(
        self,
        task: Task,
        separate: Separator | None,
        nodes: int = ALL_NODES,
        cutoff: float = -math.inf,
    ) -> SolverReport:
        """HiGHS has no lazy constraints: solve, cut off every incumbent that fails, and pause."""
        highs, nodes = self._highs, min(max(nodes, self._least_nodes), ALL_NODES)
        self._set_effort(full=separate is None or self._least_nodes > _EASY_NODES)
        highs.setOptionValue("mip_max_nodes", nodes)
        highs.setOptionValue("mip_improving_solution_save", True)
        highs.setOptionValue("objective_bound", -cutoff * task.scale)
        self.last_bound = math.inf
        self._load(task)
        answer = self._retried(task, self._run(task))
        self.last_bound = answer.bound
        if answer.ending is Ending.PAUSED:
            self._least_nodes = _NODE_GROWTH * nodes
        if separate is None or answer.point is None:
            return answer
        if answer.ending not in (Ending.OPTIMAL, Ending.PAUSED):
            return answer
        earlier = [np.array(s.col_value) for s in highs.getSavedMipSolutions()[:-1]]
        if (cuts := separate(answer.point, True)) is None:
            return answer
        self.add_cuts(cuts)
        for point in earlier[-_EXTRA_CANDIDATES:]:
            if (cuts := separate(point, True)) is not None:
                self.add_cuts(cuts)
        return answer._replace(ending=Ending.PAUSED, point=None)

    def add_cuts(self, cuts: Cuts) -> None:
        rows, count = to_sparse(cuts.rows), len(cuts.lower)
        upper = np.full(count, np.inf)
        self._check(
            self._highs.addRows(
                count, cuts.lower, upper, rows.nnz, rows.indptr, rows.indices, rows.data
            )
        )

    def drop_cuts(self) -> None:
        added = np.arange(len(self._program.row_lower), self._highs.getNumRow(), dtype=np.int32)
        self._highs.deleteRows(len(added), added)

    def presolve_once(self) -> None:
        """For a large LP with many fixed columns. HiGHS does without, once it has a basis."""
        self._highs.setOptionValue("presolve", "on")

    def reduced_costs(self) -> Vector:
        """After an LP: what the objective gains by one more unit of each variable."""
        duals: Vector = np.array(self._highs.getSolution().col_dual)
        return duals / -self._scale

    def _set_effort(self, *, full: bool) -> None:
        for name, values in _EFFORT.items():
            self._highs.setOptionValue(name, values[full])

    def _load(self, task: Task) -> None:
        highs, size, self._scale = self._highs, self._program.size, task.scale
        self._check(highs.changeColsCost(size, self._columns, task.objective * -task.scale))
        lb, ub = task.bounds
        changed = self._columns[(lb != self._bounds[0]) | (ub != self._bounds[1])]
        if len(changed):
            self._check(highs.changeColsBounds(len(changed), changed, lb[changed], ub[changed]))
            self._bounds = lb.copy(), ub.copy()
        if self._program.Q is not None:
            half = sparse.csc_array(sparse.tril(self._program.Q)) * task.scale
            self._check(
                highs.passHessian(size, half.nnz, _TRIANGULAR, half.indptr, half.indices, half.data)
            )
            # Its active-set method can cycle, and any point of its path is a good start for us.
            highs.setOptionValue("qp_iteration_limit", 100 + 2 * (size + highs.getNumRow()))
        if self._is_mip:
            highs.clearSolver()  # or it spends time on repairing the last solution
            highs.setOptionValue("presolve", "off" if task.careful else "choose")
            target = -task.target * task.scale if task.scale else -math.inf
            highs.setOptionValue("objective_target", target)
            if task.hint is not None:
                highs.setSolution(size, self._columns, task.hint)

    def _run(self, task: Task) -> SolverReport:
        highs = self._highs
        # The thread keeps the time, so it is of no matter that the clock of HiGHS adds up over
        # runs. Lowering the limit stops a run without a callback, which would wait for the GIL.
        # Only the QP solver reads the limit just once.
        is_qp = self._program.Q is not None
        limit = highs.getRunTime() + self._thread.deadline.remaining() if is_qp else math.inf
        highs.setOptionValue("time_limit", limit)
        self._thread.call(highs.run, lambda: highs.setOptionValue("time_limit", 0.0))
        status = highs.getModelStatus().name
        if status == "kMemoryLimit":
            raise MemoryError(f"{self._program.label}: HiGHS ran out of memory")
        ending = _ENDINGS.get(status, Ending.UNKNOWN)
        counts = self._info("mip_node_count"), self._info("simplex_iteration_count")
        self.last_effort = Effort(*(max(count, 0) for count in counts))
        point, bound = None, math.inf
        has_point = status == "kOptimal" or (is_qp and highs.getSolution().value_valid)
        if has_point or self._info("primal_solution_status") == _FEASIBLE:
            point = np.array(highs.getSolution().col_value)
        if ending is Ending.OPTIMAL:
            bound = -highs.getObjectiveValue()
        elif self._is_mip and ending in (Ending.STOPPED, Ending.PAUSED) and counts[0] > 0:
            bound = -self._info("mip_dual_bound")
        return SolverReport(ending, point, unscaled(bound, task), status)

    def _info(self, name: str) -> Any:
        return self._highs.getInfoValue(name)[1]

    def _check(self, status: Any) -> None:
        if status == core.HighsStatus.kError:
            raise SolverError(
                f"{self._program.label}: HiGHS refused the data, whose sizes are too far apart"
            )
