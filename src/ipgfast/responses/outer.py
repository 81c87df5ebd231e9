"""Concave MIQPs by outer approximation (Duran and Grossmann), on a solver for linear MIPs.

A tangent at the exact optimum for some integer values makes the linear model exact for those
values. So the method ends, with an exact answer, as soon as the model proposes them again. A
solver's own quadratic constraints only ever approach that, and stop at a tolerance.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy import sparse

from ipgfast.model.arrays import Sparse, Table, Vector
from ipgfast.model.errors import UnboundedPayoffError
from ipgfast.responses.engine import Answer, Cuts, CuttingEngine, Ending, Task
from ipgfast.responses.numerics import GAP, largest, power_of_two, whole_rows, wide_rows
from ipgfast.responses.polish import Polisher
from ipgfast.responses.program import Program
from ipgfast.responses.worker import Worker

#: The first tangents of each square, as multiples of its value in the continuous relaxation.
_GRID = (0.0, 0.5, 0.7, 0.85, 1.0, 1.15, 1.5)
#: Tangents are magnified by this, which shrinks what a solver's row tolerance can gain from them.
_MAGNIFICATION = 2.0**6


class OuterApproximation:
    """With ``Q = FᵀF``, a further variable for each row of ``F`` bounds half its square."""

    def __init__(
        self,
        program: Program,
        root: Sparse,
        polisher: Polisher,
        worker: Worker,
        open_linear: Callable[[Program, Worker], CuttingEngine],
    ) -> None:
        self._program, self._root, self._polisher, self._worker = program, root, polisher, worker
        count = root.shape[0]
        self._square_bounds = np.zeros(count), np.full(count, np.inf)
        linear = program.with_columns(*self._square_bounds, np.zeros(count, dtype=bool))
        self._engine = open_linear(linear, worker)
        # Big-M rows hardly bind a relaxation, and would ruin its conditioning.
        self._without_big_m = None
        if (wide := wide_rows(program)).any():
            loose = program.only_rows(~wide)
            self._without_big_m = Polisher(loose, worker, whole_rows(loose), concave=True)
        self._relaxed: Vector | None = None
        self._lengths = abs(root).max(axis=1).toarray().ravel()
        self._units = np.ones(count)

    def solve(self, task: Task) -> Answer:
        self._engine.drop_cuts()
        best = None
        if task.scale:
            self._relaxed = self._relax(task)
            best = task.hint
            if self._relaxed is not None:
                up = np.where(self._program.integer, np.ceil(self._relaxed), self._relaxed)
                best = self._better(task, best, self._polisher.polish(task, up))
            self._lay_tangents([x for x in (self._relaxed, best) if x is not None])
            self._confine(task, best)
        return self._iterate(task, best)

    def _relax(self, task: Task) -> Vector | None:
        start = None if self._relaxed is None else np.clip(self._relaxed, *task.bounds)
        if self._without_big_m is not None:
            with suppress(UnboundedPayoffError):
                return self._without_big_m.optimize(task, start)
        return self._polisher.optimize(task, start)

    def _iterate(self, task: Task, best: Vector | None) -> Answer:
        program, seen = self._program, set()
        while True:
            answer = self._engine.solve(self._linear_task(task, best))
            point = None if answer.point is None else answer.point[: program.size]
            if answer.ending is not Ending.OPTIMAL or point is None or not task.scale:
                return answer._replace(point=self._better(task, best, point))
            values = np.round(point[program.integer]).astype(np.int64).tobytes()
            polished = None if values in seen else self._polisher.polish(task, point)
            if polished is None:  # the solver's tolerances, not the tangents, are what is left
                return answer._replace(point=point)
            seen.add(values)
            best = self._better(task, best, polished)
            assert best is not None
            value = program.value(task.objective, best)
            if answer.bound <= value + GAP * program.terms(task.objective, best):
                return answer._replace(point=best)
            if value > task.target:
                return Answer(Ending.TARGET, best)
            self._engine.add_cuts(self._tangents((self._root @ polished)[None, :]))
            if len(seen) == 1:
                self._confine(task, best)

    def _better(self, task: Task, *points: Vector | None) -> Vector | None:
        known = (x for x in points if x is not None)
        return max(known, key=lambda x: self._program.value(task.objective, x), default=None)

    def _linear_task(self, task: Task, hint: Vector | None) -> Task:
        if hint is not None:
            hint = np.concatenate([hint, 0.5 * (self._root @ hint) ** 2 / self._units])
        lb, ub = (np.concatenate(p) for p in zip(task.bounds, self._square_bounds, strict=True))
        return Task(
            np.concatenate([task.objective, -self._units]), task.scale, (lb, ub), math.inf, hint
        )

    def _lay_tangents(self, points: list[Vector]) -> None:
        if not points:
            return
        places = np.array([self._root @ x for x in points])
        reach = np.abs(places).max(axis=0)
        reach = np.maximum(reach, 1e-3 * largest(reach))
        # Each square's unit makes its coefficient in a tangent like those of the other variables.
        lengths = self._lengths
        self._units = power_of_two(np.where(reach > 0, reach, lengths) * lengths)
        self._engine.add_cuts(self._tangents(np.vstack([np.outer(_GRID, places[0]), places[1:]])))

    def _confine(self, task: Task, best: Vector | None) -> None:
        """A point that beats ``best`` is near the relaxed optimum, since distance costs its square.

        From such bounds a solver's presolve can shrink a big M that would defeat its tolerances.
        """
        if best is None or self._relaxed is None:
            return
        program, relaxed = self._program, self._relaxed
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
