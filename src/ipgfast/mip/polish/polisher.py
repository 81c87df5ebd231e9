"""Turns a solver's nearly feasible, nearly optimal point into one that is both, up to rounding."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from ipgfast.mip.adapters.highs import HighsEngine
from ipgfast.mip.engine import Bounds, Ending, Engine, SolverReport, Task
from ipgfast.mip.numerics import (
    GAP,
    HUGE,
    LARGEST_COEFFICIENT,
    NEARNESS,
    NOISE,
    SOLVER_FEASIBILITY,
    largest,
)
from ipgfast.mip.polish.face import Faces
from ipgfast.mip.polish.feasibility import Feasibility
from ipgfast.mip.program import Program
from ipgfast.model.arrays import Indices, Mask, Vector, row_of_entry
from ipgfast.model.errors import SolverError, UnboundedPayoffError
from ipgfast.runtime.solver_thread import SolverThread


class Polisher(Feasibility):
    """Its methods run within a job of the `SolverThread`."""

    def __init__(
        self, program: Program, thread: SolverThread, whole: Mask, *, concave: bool
    ) -> None:
        super().__init__(program, whole)
        self._thread, self._concave = thread, concave

    def polish(self, task: Task, point: Vector) -> Vector | None:
        """The best point with these integer values, rounded. ``None`` if there is no such point.

        If the payoff is not concave, it is the best near ``point``.
        """
        x = self.rounded(point, task.bounds)
        if self._program.integer.all():
            return None if self.violated(x).any() else x
        return self.optimize(task._replace(bounds=self._bounds_given(x, task.bounds)), x)

    def optimize(self, task: Task, start: Vector | None) -> Vector | None:
        """The optimum within the task's bounds, with no regard to integrality."""
        if self._program.Q is None:
            return self._vertex(task)
        if not self._program.integer.any():
            task = task._replace(bounds=self._bounds_given(task.bounds[0], task.bounds))
        x = None if start is None else self._feasible_near(task, start)
        if x is None:
            x = self.any_point(task)
        return None if x is None else self._ascend(task, x)

    def any_point(self, task: Task) -> Vector | None:
        return self._vertex(task._replace(scale=0.0))

    @cached_property
    def _lp(self) -> HighsEngine:
        return HighsEngine(self._program.relaxation(), self._thread)

    @cached_property
    def _lenient_lp(self) -> HighsEngine:
        return HighsEngine(self._program.relaxation(), self._thread, 10 * SOLVER_FEASIBILITY)

    @cached_property
    def _faces(self) -> Faces:
        assert self._program.Q is not None
        return Faces(self._program, self._program.Q, self._thread.check)

    @cached_property
    def _switches(self) -> tuple[Indices, Indices, Vector]:
        """The rows with just one continuous variable, and that variable and its coefficient."""
        rows = self._program.rows
        row = row_of_entry(rows)
        continuous = ~self._program.integer[rows.indices] & (rows.data != 0)
        alone = continuous & (np.bincount(row, continuous, rows.shape[0])[row] == 1)
        return row[alone], rows.indices[alone], rows.data[alone]

    def _bounds_given(self, x: Vector, bounds: Bounds) -> Bounds:
        """Fix the integers. Big-M rows then become bounds, which are met exactly."""
        program, (row, column, weight) = self._program, self._switches
        lb, ub = (np.where(program.integer, x, side) for side in bounds)
        rest = (program.rows @ np.where(program.integer, x, 0.0))[row]
        ends = (np.array([program.row_lower[row], program.row_upper[row]]) - rest) / weight + 0.0
        np.maximum.at(lb, column, np.minimum(ends.min(axis=0), ub[column]))
        np.minimum.at(ub, column, np.maximum(ends.max(axis=0), lb[column]))
        return lb, ub

    def _vertex(self, task: Task) -> Vector | None:
        """Solve the LP. ``None`` if it is infeasible."""
        answer = self._lp.solve(task)
        self._thread.check()
        if answer.ending in (Ending.INFEASIBLE, Ending.UNKNOWN):  # perhaps by the data's rounding
            answer = self._lenient_lp.solve(task)
            self._thread.check()
        if answer.ending is Ending.INFEASIBLE:
            return None
        if answer.ending is Ending.UNBOUNDED:
            raise UnboundedPayoffError(f"{self._program.label} has an unbounded payoff")
        if answer.ending is not Ending.OPTIMAL or answer.point is None:
            raise SolverError(f"{self._program.label}: HiGHS failed on an LP: {answer.detail}")
        x = self.tidy(answer.point, task.bounds)
        if x is None:  # it is within the LP's absolute tolerance, but not within ours
            x = self._refined(task, answer.point)
        return x

    def _refined(self, task: Task, x: Vector) -> Vector | None:
        """Iterative refinement: solve for the correction, magnified so that tolerances shrink."""
        program, (lb, ub) = self._program, task.bounds
        activity, factor = program.rows @ x, 1 / NEARNESS
        rounding = NOISE / 16 * (self._sizes @ np.abs(x))
        shifted = replace(
            program.relaxation(),
            row_lower=(program.row_lower - activity - rounding) * factor,
            row_upper=(program.row_upper - activity + rounding) * factor,
            lb=(lb - x) * factor,
            ub=(ub - x) * factor,
        )
        lp = HighsEngine(shifted, self._thread)
        answer = lp.solve(task._replace(bounds=(shifted.lb, shifted.ub)))
        self._thread.check()
        if answer.ending is Ending.INFEASIBLE:
            return None
        refined = (
            None if answer.point is None else self.tidy(x + answer.point / factor, task.bounds)
        )
        if refined is None:
            raise SolverError(f"{program.label}: the constraints are too ill-conditioned to meet")
        return refined

    def _feasible_near(self, task: Task, start: Vector) -> Vector | None:
        x = self.tidy(self._faces.climb(task.objective, start, task.bounds, NEARNESS), task.bounds)
        if x is not None and (self._concave or not self._is_worse(task, x, start, NEARNESS)):
            return x
        if (x := self.tidy(start, task.bounds)) is not None:
            return x
        return self._best_within(task, start, 100 * NEARNESS * max(largest(start), 1.0))

    def _ascend(self, task: Task, x: Vector) -> Vector:
        """Alternate Frank-Wolfe steps, which change the face, with climbs to the top of the face.

        An LP finds the steepest way out, so degenerate multipliers cannot stall it, and for a
        concave payoff the slope of that way bounds what is left to gain.
        """
        program, objective = self._program, task.objective
        assert program.Q is not None
        for _ in range(100 + 10 * program.size):
            if largest(x) > HUGE:
                raise UnboundedPayoffError(f"{program.label} has an unbounded payoff")
            x = self._or_origin(task, x)
            corner = self._best_within(task, x, self._radius(task, x))
            if corner is None:
                break
            way, terms = corner - x, program.terms(objective, x)
            slope = float(program.gradient(objective, x) @ way)
            if slope <= NOISE * (terms + np.abs(objective) @ np.abs(way)):
                return x
            bend = float(np.dot(way, program.Q @ way))
            moved = corner if bend <= slope else x + slope / bend * way
            top = self.tidy(self._faces.climb(objective, moved, task.bounds, 0.0), task.bounds)
            if top is None or self._is_worse(task, top, moved, NOISE):
                top = self.tidy(moved, task.bounds)
            if top is None or program.value(objective, top) <= program.value(objective, x):
                if bend > slope and slope * slope / bend <= GAP * terms:
                    return x  # the slope is one that rounding hides
                break
            x = top
        if self._concave:
            raise SolverError(f"{program.label}: the QP is too ill-conditioned to be certified")
        return x

    def _or_origin(self, task: Task, x: Vector) -> Vector:
        """The origin, if ``x`` is dust around it and no better. Steps toward it would never end."""
        free = task.bounds[0] < task.bounds[1]
        if not 0 < largest(x[free]) < NEARNESS:
            return x
        origin = self.tidy(np.where(free, 0.0, x), task.bounds)
        return x if origin is None or self._is_worse(task, origin, x, 0.0) else origin

    def _radius(self, task: Task, x: Vector) -> float:
        """A distance like the size of the optimum, so that a slope over it is like a payoff."""
        assert self._program.Q is not None
        free = task.bounds[0] < task.bounds[1]
        reach = largest(task.objective[self._program.Q.indices]) / largest(self._program.Q.data)
        return max(largest(x[free]), min(reach, 1.0)) or 1.0

    def _best_within(self, task: Task, x: Vector, radius: float) -> Vector | None:
        """The feasible point within ``radius`` of ``x`` that the gradient there likes best."""
        box = np.maximum(task.bounds[0], x - radius), np.minimum(task.bounds[1], x + radius)
        gradient = self._program.gradient(task.objective, x)
        scale = min(task.scale, LARGEST_COEFFICIENT / (largest(gradient) or 1.0))
        return self._vertex(Task(gradient, scale, box))

    def _is_worse(self, task: Task, x: Vector, other: Vector, share: float) -> bool:
        program, objective = self._program, task.objective
        loss = program.value(objective, other) - program.value(objective, x)
        return loss > share * program.terms(objective, other)


class ConcaveEngine:
    """Continuous concave QPs. The solver only proposes a start: the polisher's LPs give the proof.

    QP solvers are the least reliable of all, and this way none of their verdicts is relied on.
    """

    def __init__(self, program: Program, solver: Engine, polisher: Polisher) -> None:
        self._program, self._solver, self._polisher = program, solver, polisher

    def solve(self, task: Task) -> SolverReport:
        start = task.hint
        if start is None and task.scale:
            start = self._solver.solve(task._replace(target=np.inf)).point
        if start is not None and not largest(start) < HUGE:
            start = None
        x = self._polisher.optimize(task, start) if task.scale else self._polisher.any_point(task)
        if x is None:
            return SolverReport(Ending.INFEASIBLE)
        return SolverReport(Ending.OPTIMAL, x, self._program.value(task.objective, x))
