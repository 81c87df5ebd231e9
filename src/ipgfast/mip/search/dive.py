"""A short depth-first search on a warm LP, which settles many MIPs before HiGHS has set one up."""

from __future__ import annotations

import math

import numpy as np

from ipgfast.mip.adapters.highs import HighsEngine
from ipgfast.mip.engine import Bounds, Ending, SolverReport, Task
from ipgfast.mip.numerics import (
    LP_TOLERANCE,
    NEARNESS,
    NOISE,
    SOLVER_FEASIBILITY,
    objective_step,
)
from ipgfast.mip.program import Program
from ipgfast.model.arrays import Vector
from ipgfast.runtime.solver_thread import SolverThread

#: This many warm LPs cost about as much as the least that HiGHS spends on a MIP.
_NODES = 80


class DivingEngine:
    """HiGHS for MIPs. What the search cannot settle is handed on, with tighter bounds."""

    def __init__(self, program: Program, thread: SolverThread) -> None:
        self._program, self._thread = program, thread
        self._lp = HighsEngine(program.relaxation(), thread, SOLVER_FEASIBILITY)
        self._mip: HighsEngine | None = None

    def solve(self, task: Task) -> SolverReport:
        if task.scale and not task.careful:
            dive = _Dive(self._program, self._lp, task)
            if (answer := dive.search()) is not None:
                return answer
            task = task._replace(hint=dive.best, bounds=dive.remaining_bounds())
        if self._mip is None:
            self._mip = HighsEngine(self._program, self._thread)
        return self._mip.solve(task)


class _Dive:
    def __init__(self, program: Program, lp: HighsEngine, task: Task) -> None:
        self._integer, self._lp, self._task = program.integer, lp, task
        self._step = objective_step(task.objective, program.integer)
        self._root: tuple[Vector, float, Vector] | None = None
        self.best = task.hint
        self._value = -math.inf if task.hint is None else float(task.objective @ task.hint)

    def search(self) -> SolverReport | None:
        """The answer, unless the search grows too long or meets anything unusual."""
        task, nodes = self._task, [(math.inf, self._task.bounds)]
        for _ in range(_NODES):
            while nodes and nodes[-1][0] < self._needed():
                nodes.pop()
            if not nodes:
                return (
                    None
                    if self.best is None
                    else SolverReport(Ending.OPTIMAL, self.best, self._value)
                )
            bounds = nodes.pop()[1]
            answer = self._lp.solve(task._replace(bounds=bounds))
            if answer.ending is Ending.INFEASIBLE:
                continue
            if answer.ending is not Ending.OPTIMAL or answer.point is None:
                return None
            if answer.bound >= self._needed():
                nodes += self._expand(answer.point, answer.bound, bounds)
            if self._value > task.target:
                return SolverReport(Ending.TARGET, self.best)
        return None

    def remaining_bounds(self) -> Bounds:
        """Bounds that hold the incumbent, and every point that is better."""
        if self._root is None or self.best is None:
            return self._task.bounds
        lb, ub = self._tightened(*self._root, self._task.bounds)
        kept = np.where(self._integer, np.round(self.best), lb)
        return np.minimum(lb, kept), np.maximum(ub, kept)

    def _needed(self) -> float:
        """The least bound that leaves room for a better point."""
        if self.best is None:
            return -math.inf
        rounding = NOISE * abs(self._value)
        return self._value + max(0.99 * self._step - 1e3 * rounding, rounding, math.ulp(0.0))

    def _expand(self, x: Vector, bound: float, bounds: Bounds) -> list[tuple[float, Bounds]]:
        fraction = np.where(self._integer, x - np.floor(x + LP_TOLERANCE), 0.0)
        j = int(fraction.argmax())
        if fraction[j] <= LP_TOLERANCE:
            self.best, self._value = x, bound
            return []
        if self._root is None or self.best is not None:
            costs = self._lp.reduced_costs()
            self._root = self._root or (x, bound, costs)
            if self.best is not None:
                bounds = self._tightened(x, bound, costs, bounds)
        lb, ub = bounds
        raised, lowered = lb.copy(), ub.copy()
        raised[j], lowered[j] = math.ceil(x[j]), math.floor(x[j])
        return [(bound, (lb, lowered)), (bound, (raised, ub))]

    def _tightened(self, x: Vector, bound: float, costs: Vector, bounds: Bounds) -> Bounds:
        """Reduced-cost fixing: how far each variable can move before too much is lost."""
        lb, ub = bounds
        costly = self._integer & (np.abs(costs) * self._task.scale > 1.0)
        room = max(bound - self._needed(), 0.0) + NEARNESS * abs(bound)
        reach = np.floor(room / np.where(costly, np.abs(costs), 1.0) * (1 + NEARNESS) + NEARNESS)
        return (
            np.where(costly & (costs > 0) & (x == ub), np.maximum(lb, ub - reach), lb),
            np.where(costly & (costs < 0) & (x == lb), np.minimum(ub, lb + reach), ub),
        )
