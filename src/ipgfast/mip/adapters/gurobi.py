"""The Gurobi adapter: any program that the licence allows."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import gurobipy as gp
import numpy as np
from gurobipy import GRB

from ipgfast.mip.adapters.licences import Licences
from ipgfast.mip.engine import (
    ALL_NODES,
    Cuts,
    Effort,
    Ending,
    LicenceError,
    Separator,
    Shield,
    SolverReport,
    Task,
    unscaled,
)
from ipgfast.mip.numerics import LP_TOLERANCE, SOLVER_FEASIBILITY
from ipgfast.mip.program import Program
from ipgfast.model.arrays import to_sparse
from ipgfast.model.errors import SolverError
from ipgfast.runtime.deadline import Deadline
from ipgfast.runtime.solver_thread import SolverThread

_ENDINGS = {
    GRB.OPTIMAL: Ending.OPTIMAL,
    GRB.USER_OBJ_LIMIT: Ending.TARGET,
    GRB.INFEASIBLE: Ending.INFEASIBLE,
    GRB.CUTOFF: Ending.INFEASIBLE,
    GRB.INF_OR_UNBD: Ending.UNBOUNDED,
    GRB.UNBOUNDED: Ending.UNBOUNDED,
    GRB.INTERRUPTED: Ending.STOPPED,
    GRB.NODE_LIMIT: Ending.PAUSED,
}
_PARAMETERS = {
    "OutputFlag": 0,
    "Threads": 1,
    "MIPGap": 0.0,
    "MIPGapAbs": 0.0,
    "FeasibilityTol": SOLVER_FEASIBILITY,
    "IntFeasTol": LP_TOLERANCE,
    "NonConvex": 2,
}


class GurobiEngine:
    """Raises `LicenceError` at once if the licence does not cover the program."""

    def __init__(self, program: Program, thread: SolverThread, licences: Licences) -> None:
        self._program, self._thread = program, thread
        self.last_bound, self.last_effort = math.inf, Effort()
        #: What a paused search has done.
        self._paused: Effort | None = None
        self._cuts: list[Any] = []
        try:
            self._seat = licences.take()
        except LicenceError as error:
            raise LicenceError(f"{program.label}: {error}") from None
        with self._turn():
            self.model = gp.Model(env=self._seat.environment)
            self._seat.tenants.add(self)
            # A gurobi.env file, or the user's own environment, may hold limits and log files.
            self.model.Params.OutputFlag = 0
            self.model.resetParams()
            for name, value in _PARAMETERS.items():
                self.model.setParam(name, value)
            self._build()
            self._try_licence()

    def solve(self, task: Task) -> SolverReport:
        model = self.model
        with self._turn():
            self._load(task)
            self._thread.call(model.optimize, model.terminate)
            return self._answer(task)

    def solve_lazily(
        self,
        task: Task,
        separate: Separator | None,
        nodes: int = ALL_NODES,
        cutoff: float = -math.inf,
    ) -> SolverReport:
        """Gurobi heeds only the cutoff with which its search began."""
        model, variables, where_is = self.model, self._x.tolist(), GRB.Callback
        shield = Shield(self._seat.lent()(separate or (lambda *_: None)), model.terminate)

        def callback(model: Any, where: int) -> None:
            if where == where_is.MIPSOL:
                cuts = shield(np.array(model.cbGetSolution(variables)), True)
            elif where == where_is.MIPNODE and model.cbGet(where_is.MIPNODE_STATUS) == GRB.OPTIMAL:
                cuts = shield(np.array(model.cbGetNodeRel(variables)), False)
            else:
                return
            for columns, data, lower in cuts.entries() if cuts else ():
                model.cbLazy(gp.LinExpr(data, [variables[j] for j in columns]), ">", lower)

        self.last_bound, before, self._paused = math.inf, self._paused, None
        with self._turn():
            if before is None:
                before = Effort()
                model.reset()
                model.Params.LazyConstraints = int(separate is not None)
                model.Params.Cutoff = max(cutoff * task.scale, -GRB.INFINITY)
                self._load(task)
            model.Params.NodeLimit = before.nodes + nodes
            self._thread.call(lambda: model.optimize(separate and callback), model.terminate)
            answer, done = self._answer(task), Effort(int(model.NodeCount), int(model.IterCount))
        self.last_bound = answer.bound
        self.last_effort = Effort(done.nodes - before.nodes, done.pivots - before.pivots)
        shield.finish()
        if answer.ending is Ending.PAUSED:
            self._paused = done
        return answer

    def add_cuts(self, cuts: Cuts) -> None:
        rows, self._paused = to_sparse(cuts.rows), None
        with self._turn():
            self._cuts.append(self.model.addMConstr(rows, self._x, ">", cuts.lower))

    def drop_cuts(self) -> None:
        with self._turn():
            while self._cuts:
                self.model.remove(self._cuts.pop())

    def _build(self) -> None:
        program, model = self._program, self.model
        kinds = np.where(program.integer, GRB.INTEGER, GRB.CONTINUOUS)
        self._x = model.addMVar(program.size, lb=program.lb, ub=program.ub, vtype=kinds)
        lower, upper = program.row_lower, program.row_upper
        for sense, side, chosen in (
            ("=", upper, lower == upper),
            ("<", upper, (lower != upper) & np.isfinite(upper)),
            (">", lower, (lower != upper) & np.isfinite(lower)),
        ):
            if chosen.any():
                rows = program.rows if chosen.all() else program.rows[chosen]
                model.addMConstr(rows, self._x, sense, side[chosen])
        model.ModelSense = GRB.MAXIMIZE

    def _try_licence(self) -> None:
        """Gurobi compares the model with the licence only when asked to solve it."""
        program, model = self._program, self.model
        self._load(Task(np.zeros(program.size), 1.0, (program.lb, program.ub)))
        model.Params.TimeLimit = 0.0
        SolverThread(Deadline()).run(model.optimize)  # on the main thread it would take over Ctrl-C
        model.Params.TimeLimit = math.inf
        model.reset()

    def _load(self, task: Task) -> None:
        model, x, Q = self.model, self._x, self._program.Q
        if Q is None:
            x.Obj = task.objective * task.scale
        else:
            quadratic = Q * (-0.5 * task.scale)
            model.setMObjective(quadratic, task.objective * task.scale, 0.0, x, x, x, GRB.MAXIMIZE)
        x.LB, x.UB = task.bounds
        x.Start = GRB.UNDEFINED if task.hint is None else task.hint
        if task.careful:
            model.Params.Presolve, model.Params.Cuts, model.Params.NumericFocus = 0, 0, 3
        model.Params.BestObjStop = task.target * task.scale if task.scale else math.inf

    def _answer(self, task: Task) -> SolverReport:
        model = self.model
        ending = _ENDINGS.get(model.Status, Ending.UNKNOWN)
        point = np.array(self._x.X) if model.SolCount else None
        bound = math.inf
        if ending is Ending.OPTIMAL:
            bound = model.ObjVal
        elif ending in (Ending.STOPPED, Ending.PAUSED) and model.IsMIP:
            bound = getattr(model, "ObjBound", math.inf)
        bound = math.inf if abs(bound) >= GRB.INFINITY else bound
        return SolverReport(ending, point, unscaled(bound, task), f"status {model.Status}")

    @contextmanager
    def _turn(self) -> Iterator[None]:
        """Hold the environment, and turn Gurobi's errors into ours."""
        try:
            with self._seat.held(self._thread.check):
                yield
        except gp.GurobiError as error:
            label = self._program.label
            message = f"{label}: Gurobi failed with error {error.errno}. {error}".rstrip(" .")
            if error.errno == GRB.Error.OUT_OF_MEMORY:
                raise MemoryError(message) from None
            if error.errno in (GRB.Error.NO_LICENSE, GRB.Error.SIZE_LIMIT_EXCEEDED):
                raise LicenceError(
                    f"{label}: the Gurobi licence does not cover this model"
                ) from None
            raise SolverError(message) from None
