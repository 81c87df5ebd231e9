"""Concave MIQPs by outer approximation (Duran and Grossmann), on a solver for linear MIPs.

A tangent at the exact optimum for some integer values makes the linear model exact for those
values. So the method ends, with an exact answer, as soon as the model proposes them again. A
solver's own quadratic constraints only ever approach that, and stop at a tolerance.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from ipgfast.mip.adapters.highs import HighsEngine
from ipgfast.mip.engine import Cuts, CuttingEngine, Ending, SolverReport, Task
from ipgfast.mip.numerics import GAP, largest, power_of_two
from ipgfast.mip.polish.polisher import ConcaveEngine, Polisher
from ipgfast.mip.program import Program
from ipgfast.mip.transform.scaling import wide_rows
from ipgfast.model.arrays import Sparse, Table, Vector
from ipgfast.model.errors import UnboundedPayoffError
from ipgfast.runtime.deadline import TimeLimitReached
from ipgfast.runtime.solver_thread import SolverThread

#: The first tangents of each square lie around its value in the continuous relaxation, at these
#: multiples of a typical distance between that and a good integer point.
_GRID = np.array([0.0, 0.25, -0.25, 0.6, -0.6, 1.2, -1.2, 2.5, -2.5])
#: Tangents that are closer than this share of the square's size leave an LP without a sound basis.
_APART = 2e-3
#: Tangents are magnified by this, which shrinks what a solver's row tolerance can gain from them.
_MAGNIFICATION = 2.0**6


class OuterApproximation:
    """With ``Q = FᵀF``, a further variable for each row of ``F`` bounds half its square."""

    def __init__(
        self,
        program: Program,
        root: Sparse,
        polisher: Polisher,
        thread: SolverThread,
        open_linear: Callable[[Program, SolverThread], CuttingEngine],
    ) -> None:
        self._program, self._root, self._polisher, self._thread = program, root, polisher, thread
        count = root.shape[0]
        self._square_bounds = np.zeros(count), np.full(count, np.inf)
        linear = program.with_columns(*self._square_bounds, np.zeros(count, dtype=bool))
        self._engine = open_linear(linear, thread)
        # Big-M rows hardly bind a relaxation, and would ruin its conditioning.
        wide = wide_rows(program)
        self._relaxations = [_relaxation(program, thread)]
        if wide.any():
            self._relaxations.insert(0, _relaxation(program.only_rows(~wide), thread))
        self._relaxed: Vector | None = None
        self._best: Vector | None = None
        self._lengths = abs(root).max(axis=1).toarray().ravel()
        self._units = np.ones(count)

    def solve(self, task: Task) -> SolverReport:
        self._engine.drop_cuts()
        self._best = task.hint
        try:
            if task.scale:
                self._prepare(task)
            return self._iterate(task)
        except TimeLimitReached:
            return SolverReport(Ending.STOPPED, self._best)

    def _prepare(self, task: Task) -> None:
        self._relaxed = relaxed = self._relax(task._replace(hint=None))
        if relaxed is not None:
            up = np.where(self._program.integer, np.ceil(relaxed), relaxed)
            self._offer(task, self._polisher.polish(task, up))
        self._lay_tangents(task, [x for x in (relaxed, self._best) if x is not None])
        self._confine(task)

    def _relax(self, task: Task) -> Vector | None:
        for relaxation in self._relaxations[:-1]:
            with suppress(UnboundedPayoffError):
                return relaxation.solve(task).point
        return self._relaxations[-1].solve(task).point

    def _iterate(self, task: Task) -> SolverReport:
        program, seen = self._program, set()
        while self._best is None or program.value(task.objective, self._best) <= task.target:
            answer = self._engine.solve(self._linear_task(task, self._best))
            point = None if answer.point is None else answer.point[: program.size]
            if answer.ending is Ending.STOPPED and self._best is not None:
                point = self._best
            if answer.ending is not Ending.OPTIMAL or point is None or not task.scale:
                return answer._replace(point=point)
            values = np.round(point[program.integer]).astype(np.int64).tobytes()
            polished = None if values in seen else self._polisher.polish(task, point)
            if polished is None:  # the solver's tolerances, not the tangents, are what is left
                return answer._replace(point=point)
            seen.add(values)
            best = self._offer(task, polished)
            assert best is not None
            gap = answer.bound - program.value(task.objective, best)
            if gap <= GAP * program.terms(task.objective, best):
                return answer._replace(point=best)
            self._engine.add_cuts(self._tangents((self._root @ polished)[None, :]))
            if len(seen) == 1:
                self._confine(task)
        return SolverReport(Ending.TARGET, self._best)

    def _offer(self, task: Task, point: Vector | None) -> Vector | None:
        known = (x for x in (self._best, point) if x is not None)
        self._best = max(known, key=partial(self._program.value, task.objective), default=None)
        return self._best

    def _linear_task(self, task: Task, hint: Vector | None) -> Task:
        if hint is not None:
            hint = np.concatenate([hint, 0.5 * (self._root @ hint) ** 2 / self._units])
        lb, ub = (np.concatenate(p) for p in zip(task.bounds, self._square_bounds, strict=True))
        objective = np.concatenate([task.objective, -self._units])
        return Task(objective, task.scale, (lb, ub), hint=hint, careful=task.careful)

    def _lay_tangents(self, task: Task, points: list[Vector]) -> None:
        if not points:
            return
        places = np.array([self._root @ x for x in points])
        reach = np.abs(places).max(axis=0)
        reach = np.maximum(reach, 1e-3 * largest(reach))
        # Each square's unit makes its coefficient in a tangent like those of the other variables.
        lengths = self._lengths
        self._units = power_of_two(np.where(reach > 0, reach, lengths) * lengths)
        values = [self._program.value(task.objective, x) for x in points]
        # The value lost between the two points is at least half their squared distance.
        spread = math.sqrt(max(values[0] - values[-1], 0.0) / len(reach))
        steps = np.clip(spread, 10 * _APART * reach, largest(reach) / 3)
        grid = places[0] + np.outer(_GRID, steps)
        for crowded in (places[-1], 0.0):
            grid[np.abs(grid - crowded) < _APART * reach] = 0.0
        self._engine.add_cuts(self._tangents(np.vstack([grid, places[-1]])))

    def _confine(self, task: Task) -> None:
        """A point that beats the best is near the relaxed optimum, since distance costs its square.

        From such bounds a solver's presolve can shrink a big M that would defeat its tolerances.
        """
        program, relaxed, best = self._program, self._relaxed, self._best
        if best is None or relaxed is None:
            return
        loss = program.value(task.objective, relaxed) - program.value(task.objective, best)
        margin = 1e-3 * (program.terms(task.objective, relaxed) + abs(loss))
        radius, centre = math.sqrt(2 * (max(loss, 0.0) + margin)), self._root @ relaxed
        if radius:
            unit = sparse.diags_array(1 / np.tile(self._lengths, 2))
            rows = sparse.csr_array(unit @ sparse.vstack([self._root, -self._root]))
            rows.resize((rows.shape[0], program.size + len(centre)))
            self._engine.add_cuts(Cuts(rows, unit @ (np.concatenate([centre, -centre]) - radius)))

    def _tangents(self, places: Table) -> Cuts:
        """``½z² ≥ a z − ½a²`` for each square ``z``, at each row's entry ``a`` for it."""
        square = np.nonzero(places)[1]
        at, count = places[places != 0], len(square)
        weights = _MAGNIFICATION / self._units[square]
        slopes = sparse.diags_array(-at * weights) @ self._root[square]
        own = (np.full(count, _MAGNIFICATION), square, np.arange(count + 1))
        rows = sparse.hstack([slopes, sparse.csr_array(own, shape=(count, len(self._units)))])
        return Cuts(sparse.csr_array(rows), -0.5 * at * at * weights)


def _relaxation(program: Program, thread: SolverThread) -> ConcaveEngine:
    relaxed = replace(program.relaxation(), Q=program.Q)
    polisher = Polisher(relaxed, thread, relaxed.whole_rows(), concave=True)
    return ConcaveEngine(relaxed, HighsEngine(relaxed, thread), polisher)
