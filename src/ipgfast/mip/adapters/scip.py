"""The SCIP adapter: any program."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import sparse

from ipgfast.mip.adapters.scip_core import Expr, ExprCons, Term, pyscipopt
from ipgfast.mip.adapters.scip_lazy import LazyHandler
from ipgfast.mip.engine import (
    ALL_NODES,
    Bounds,
    Cuts,
    Effort,
    Ending,
    Separator,
    Shield,
    SolverReport,
    Task,
    unscaled,
)
from ipgfast.mip.numerics import SOLVER_FEASIBILITY, largest, scale_for
from ipgfast.mip.program import Program
from ipgfast.model.arrays import Sparse, Vector, to_sparse
from ipgfast.runtime.solver_thread import SolverThread

_ENDINGS = {
    "optimal": Ending.OPTIMAL,
    "primallimit": Ending.TARGET,
    "infeasible": Ending.INFEASIBLE,
    "unbounded": Ending.UNBOUNDED,
    "inforunbd": Ending.UNBOUNDED,
    "userinterrupt": Ending.STOPPED,
    "timelimit": Ending.STOPPED,
    "totalnodelimit": Ending.PAUSED,
}
_PARAMETERS = {
    "misc/catchctrlc": False,  # or Python never hears of it
    "numerics/feastol": SOLVER_FEASIBILITY,
    # Below 1e-10 the LP solver writes a complaint to the terminal, past every message handler.
    "constraints/nonlinear/tightenlpfeastol": False,
    # Ipopt and its automatic differentiation are not safe in threads, and we polish points anyway.
    "nlp/disable": True,
    "limits/maxorigsol": 1,
    # It would round an objective whose coefficients are nearly equal to one in whole numbers.
    "misc/scaleobj": False,
}
#: The share by which two numbers may differ and be equal: SCIP's own, and that of a fine task.
_EPSILON, _FINE_EPSILON = 1e-9, 1e-13
#: SCIP holds a quadratic constraint to an absolute tolerance, so its terms are made this large.
#: Not so for continuous variables, where it would branch without end to meet that tolerance.
_QUADRATIC_SIZE = 2.0**12
_EASY_NODES = 20_000
#: A search pauses only between nodes, so the first ones must not spend long on strong branching. It
#: gets SCIP's usual pivots, or fewer where they times the rows and columns would be more than this.
_STRONG_PIVOTS, _STRONG_BRANCHING = 100_000, 2 * 10**7
_NO_STRONG_BRANCHING = {
    f"branching/relpscost/{name}": 0 for name in ("minreliable", "maxreliable", "initcand")
}
#: SCIP rounds the side of a Chvátal-Gomory cut down after adding a fixed 1e-9. Among integers this
#: large, cuts derived from cuts carry more rounding than that, and lose a whole unit.
_LARGE_INTEGER = 1e3
_INFINITY = 1e20


class ScipEngine:
    """SCIP takes only a linear objective, so a last variable stands for the quadratic term."""

    def __init__(self, program: Program, thread: SolverThread) -> None:
        self._program, self._thread = program, thread
        self._bounds = program.lb, program.ub
        self._cuts: list[Any] = []
        self._built: Any = None
        self._handler: LazyHandler | None = None
        self._may_cut = True
        self.last_bound, self.last_effort = math.inf, Effort()
        #: What a paused search has done, and its cutoff.
        self._paused: tuple[Effort, float] | None = None

    def solve(self, task: Task) -> SolverReport:
        self._forbids_cuts(task.hint)
        answer = self._run(task)
        if answer.ending is Ending.PAUSED:
            self._editable()
            self._set_effort(full=True)
            answer = self._run(task)
        proves = answer.ending is Ending.OPTIMAL
        return self.solve(task) if proves and self._forbids_cuts(answer.point) else answer

    def _forbids_cuts(self, point: Vector | None) -> bool:
        """Give up cutting planes for good at the first sight of a large integer, and say so."""
        if not self._may_cut or point is None:
            return False
        self._may_cut = largest(point[self._program.integer]) < _LARGE_INTEGER
        return not self._may_cut

    def solve_lazily(
        self,
        task: Task,
        separate: Separator | None,
        nodes: int = ALL_NODES,
        cutoff: float = -math.inf,
    ) -> SolverReport:
        before, limit = self._paused or self._begin(task, is_lazy=separate is not None)
        model, handler, self._paused = self._model, self._handler, None
        if cutoff > limit:
            model.setObjlimit(_finite(cutoff * task.scale))
        model.setParam("limits/totalnodes", before.nodes + nodes)
        shield = None if separate is None else Shield(separate, self._interrupt)
        self.last_bound = math.inf
        if handler is not None:
            handler.shield = shield
        try:
            answer = self._optimize(task)
        finally:
            if handler is not None:
                handler.shield = None
        self.last_bound, done = answer.bound, self._effort()
        self.last_effort = Effort(done.nodes - before.nodes, done.pivots - before.pivots)
        if shield is not None:
            shield.finish()
        if answer.ending is Ending.PAUSED:
            self._paused = done, max(cutoff, limit)
        return answer

    def _begin(self, task: Task, *, is_lazy: bool) -> tuple[Effort, float]:
        model, program = self._editable(), self._program
        if not is_lazy:
            self._set_effort(full=True)
            self._forbids_cuts(np.maximum(-program.lb, program.ub))
        elif self._handler is None:
            self._handler = LazyHandler(model, self._x)
            pivots = _STRONG_BRANCHING // (program.size + len(program.row_lower))
            model.setParam("branching/relpscost/sbiterofs", min(pivots, _STRONG_PIVOTS))
            if task.degenerate:
                model.setParams(_NO_STRONG_BRANCHING)
        self._load(task)
        model.setObjlimit(-_INFINITY)
        return Effort(), -math.inf

    def _effort(self) -> Effort:
        model, stage = self._model, pyscipopt.SCIP_STAGE
        if model.getStage() not in (stage.SOLVING, stage.SOLVED):
            return Effort()
        pivots = model.getNLPIterations() + model.getNStrongbranchLPIterations()
        return Effort(model.getNTotalNodes(), pivots)

    def _interrupt(self) -> None:
        """SCIP refuses while it sets up its search. Callers ask again until it has stopped."""
        if self._model.getStage() != pyscipopt.SCIP_STAGE.INITSOLVE:
            with suppress(Exception):  # from another thread, the stage may have just changed
                self._model.interruptSolve()

    def _set_effort(self, *, full: bool) -> None:
        """Most programs are easy, and then the machinery for hard ones is most of the time."""
        model, setting = self._model, pyscipopt.SCIP_PARAMSETTING
        model.setPresolve(setting.DEFAULT if full else setting.FAST)
        model.setHeuristics(setting.DEFAULT if full else setting.OFF)
        model.setSeparating(setting.DEFAULT if full else setting.FAST)
        model.setParam("limits/totalnodes", -1 if full else _EASY_NODES)
        model.setParams(_PARAMETERS)

    def _run(self, task: Task) -> SolverReport:
        self._load(task)
        return self._optimize(task)

    def _load(self, task: Task) -> None:
        model = self._editable()
        model.setParam("numerics/epsilon", _FINE_EPSILON if task.fine else _EPSILON)
        if task.careful:
            model.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)
        if task.careful or not self._may_cut:
            model.setSeparating(pyscipopt.SCIP_PARAMSETTING.OFF)
        self._set_bounds(task.bounds)
        self._set_objective(task)
        if task.hint is not None:
            self._offer(task.hint)

    def _optimize(self, task: Task) -> SolverReport:
        model = self._model
        # SCIP does not look for an interrupt within an LP, but it does look at its own clock.
        spent = model.getSolvingTime() if model.getStage() > pyscipopt.SCIP_STAGE.PROBLEM else 0.0
        model.setParam("limits/time", min(spent + self._thread.deadline.remaining(), _INFINITY))
        try:
            self._thread.call(model.optimizeNogil, self._interrupt)
        except MemoryError:
            raise
        except Exception as error:  # PySCIPOpt raises nothing more specific
            self._thread.check()
            return SolverReport(Ending.UNKNOWN, detail=str(error))
        return self._answer(task)

    def add_cuts(self, cuts: Cuts) -> None:
        self._editable()
        upper = np.full(len(cuts.lower), np.inf)
        self._cuts += self._add_rows(to_sparse(cuts.rows), cuts.lower, upper)

    def drop_cuts(self) -> None:
        model = self._editable()
        while self._cuts:
            model.delCons(self._cuts.pop())

    def _editable(self) -> Any:
        """The model, ready for changes. Building is slow, so it waits for a job that can stop."""
        if self._built is None:
            self._build()
            self._built = self._model
        self._model.freeTransform()
        self._paused = None
        return self._model

    def _build(self) -> None:
        program = self._program
        self._model = model = pyscipopt.Model()
        model.hideOutput()
        self._set_effort(full=program.Q is not None)
        self._x = []
        for low, high, integer in zip(program.lb, program.ub, program.integer, strict=True):
            self._thread.check()
            kind = "C" if not integer else "B" if low >= 0 and high <= 1 else "I"
            self._x.append(model.addVar(vtype=kind, lb=_finite(low), ub=_finite(high)))
        self._terms = [Term(variable) for variable in self._x]
        self._add_rows(program.rows, program.row_lower, program.row_upper)
        if program.Q is not None:
            self._add_quadratic(program.Q)

    def _add_rows(self, rows: Sparse, lower: Vector, upper: Vector) -> list[Any]:
        starts, columns, data = rows.indptr.tolist(), rows.indices.tolist(), rows.data.tolist()
        added = []
        for i, (low, high) in enumerate(zip(lower.tolist(), upper.tolist(), strict=True)):
            self._thread.check()
            entries = range(starts[i], starts[i + 1])
            row = Expr({self._terms[columns[k]]: data[k] for k in entries})
            added.append(self._model.addCons(ExprCons(row, _finite(low), _finite(high))))
        return added

    def _add_quadratic(self, Q: Sparse) -> None:
        discrete = self._program.integer[Q.indices].all()
        self._weight = scale_for(largest(Q.data), _QUADRATIC_SIZE if discrete else 1.0)
        self._cost = self._model.addVar(lb=None)
        terms = {Term(self._cost): -1.0}
        half = sparse.coo_array(sparse.triu(Q))
        for i, j, entry in zip(half.row, half.col, half.data * self._weight, strict=True):
            self._thread.check()
            terms[Term(self._x[i], self._x[j])] = entry / 2 if i == j else entry
        self._model.addCons(ExprCons(Expr(terms), rhs=0.0))

    def _set_bounds(self, bounds: Bounds) -> None:
        lb, ub = bounds
        for j in np.flatnonzero((lb != self._bounds[0]) | (ub != self._bounds[1])):
            # Widen first, so that the two bounds never cross.
            self._model.chgVarUb(self._x[j], _finite(max(ub[j], self._bounds[1][j])))
            self._model.chgVarLb(self._x[j], _finite(lb[j]))
            self._model.chgVarUb(self._x[j], _finite(ub[j]))
        self._bounds = lb.copy(), ub.copy()

    def _set_objective(self, task: Task) -> None:
        terms = dict(zip(self._terms, (task.objective * task.scale).tolist(), strict=True))
        if self._program.Q is not None:
            terms[Term(self._cost)] = -task.scale / self._weight
        self._model.setObjective(Expr(terms), "maximize")
        if task.scale and abs(task.target * task.scale) < _INFINITY:
            self._model.setParam("limits/primal", task.target * task.scale)
        else:
            self._model.resetParam("limits/primal")

    def _offer(self, hint: Vector) -> None:
        model, Q = self._model, self._program.Q
        solution = model.createSol()
        for j in np.flatnonzero(hint):
            model.setSolVal(solution, self._x[j], hint[j])
        if Q is not None:
            model.setSolVal(solution, self._cost, 0.5 * self._weight * np.dot(hint, Q @ hint))
        model.addSol(solution)

    def _answer(self, task: Task) -> SolverReport:
        model = self._model
        status = model.getStatus()
        if status == "memlimit":
            raise MemoryError(f"{self._program.label}: SCIP ran out of memory")
        ending, point, bound = _ENDINGS.get(status, Ending.UNKNOWN), None, math.inf
        if model.getNSols():
            best = model.getBestSol()
            point = np.array([best[variable] for variable in self._x])
        is_bounded = ending in (Ending.OPTIMAL, Ending.STOPPED, Ending.PAUSED)
        if is_bounded and abs(model.getDualbound()) < _INFINITY:
            bound = model.getDualbound()
        return SolverReport(ending, point, unscaled(bound, task), status)


def _finite(value: float) -> float:
    return min(max(float(value), -_INFINITY), _INFINITY)
