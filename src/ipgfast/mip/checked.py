"""Makes a responder of an engine: every answer is rounded, polished and checked by us."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto
from functools import cached_property
from typing import NoReturn, TypeAlias

import numpy as np

from ipgfast.mip import numerics
from ipgfast.mip.engine import Bounds, Ending, Engine, SolverReport, Task
from ipgfast.mip.numerics import GAP, NOISE, largest, scale_for
from ipgfast.mip.polish.feasibility import Feasibility
from ipgfast.mip.polish.polisher import Polisher
from ipgfast.mip.program import Program
from ipgfast.mip.response import Response
from ipgfast.mip.search.neighbours import Neighbours
from ipgfast.mip.search.rays import Rays, recession_cone
from ipgfast.mip.transform.curvature import square_root
from ipgfast.mip.transform.scaling import scaled
from ipgfast.model.arrays import Sparse, Vector
from ipgfast.model.errors import InfeasiblePlayerError, SolverError, UnboundedPayoffError
from ipgfast.runtime.deadline import Deadline, TimeLimitReached
from ipgfast.runtime.solver_thread import SolverThread

#: Takes a program, the square root of its ``Q`` if it has one, its polisher and its thread.
EngineFactory: TypeAlias = Callable[[Program, "Sparse | None", Polisher, SolverThread], Engine]

#: How many solves may go into mending one answer.
_MAX_BRANCHES = 2000
#: The share of a local search's work that goes into refuting each optimum.
_DOUBT = 0.1


class Manner(Enum):
    """How a program is put to a solver."""

    SCALED = auto()
    #: With none of our transformations.
    AS_GIVEN = auto()
    #: Scaled, and with the solver's slow and safe settings.
    CAREFUL = auto()


class CheckedSolver:
    """A `Responder` on one solver. ``open_engine`` gives that solver's engine for a program."""

    def __init__(
        self,
        name: str,
        program: Program,
        deadline: Deadline,
        open_engine: EngineFactory,
        manner: Manner,
    ) -> None:
        self.name = name
        whole = program.whole_rows()
        self._given, self._units = Feasibility(program, whole), np.ones(program.size)
        if manner is not Manner.AS_GIVEN:
            program, self._units = scaled(program)
        self._manner = manner
        self._program, self._open_engine = program, open_engine
        self._thread = SolverThread(deadline)
        self._root = None if program.Q is None else square_root(program.Q)
        self._is_concave = program.Q is None or self._root is not None
        self._polisher = Polisher(program, self._thread, whole, concave=self._is_concave)
        self._engine = open_engine(program, self._root, self._polisher, self._thread)
        self._bounds = program.lb, program.ub
        self._is_boxed = bool(np.isfinite(program.lb).all() and np.isfinite(program.ub).all())
        self._curvature = 0.0 if program.Q is None else largest(program.Q.data)
        #: The best point of the current call. Afterwards, it is where the next call starts.
        self._best: Vector | None = None

    def maximize(
        self, objective: Vector, target: float = math.inf, hint: Vector | None = None
    ) -> Response:
        slopes = objective * self._units
        start = None if hint is None else hint / self._units
        try:
            proven = self._thread.run(lambda: self._maximize(slopes, target, start))
        except TimeLimitReached:
            best = self._best
            raise TimeLimitReached(None if best is None else best * self._units) from None
        assert self._best is not None
        x = self._best * self._units
        if self._given.violated(x).any():
            self._fail("its point breaks a row of the program as given")
        return Response(x, self._program.value(slopes, self._best), proven)

    def _maximize(self, objective: Vector, target: float, hint: Vector | None) -> bool:
        size = max(largest(objective), self._curvature)
        careful = self._manner is Manner.CAREFUL
        scale = scale_for(size, numerics.CAREFUL_SIZE if careful else numerics.OBJECTIVE_SIZE)
        task = Task(objective, scale, self._bounds, target, careful=careful)
        if not self._is_boxed and (self._rays.rises(objective) or self._bends_upward):
            self._raise_unbounded(task)
        try:
            return self._optimize(task, size, hint)
        except UnboundedPayoffError:
            if self._is_concave or self._is_boxed:  # only a ray could make it so
                self._fail("it calls a bounded program unbounded")
            raise

    def _optimize(self, task: Task, size: float, hint: Vector | None) -> bool:
        # A start beyond the solvers' infinity would pass for a sign that the payoff is unbounded.
        if hint is not None and largest(hint) < numerics.HUGE:
            rounded = self._polisher.rounded(hint, task.bounds)
            self._offer(task, self._polisher.tidy(rounded, task.bounds))
        if self._best is not None and not self._program.integer.all():
            self._offer(task, self._polisher.polish(task, self._best))
        if not self._search(task):
            return False
        task = task._replace(fine=self._hides_gains(task))
        finer = self._finer_scale(task, size)
        if finer is not None:
            task = task._replace(scale=finer)
            if not self._search(task):
                return False
        self._try_to_refute(task)
        return True

    def _try_to_refute(self, task: Task) -> None:
        """A solver's bound is its own word. A better neighbour shows that it cannot be taken."""
        assert self._best is not None
        if self._program.integer.any():
            x = self._neighbours.climb(task.objective, self._best, math.inf, _DOUBT)
            gain = self._program.value(task.objective, x) - self._value(task)
            if gain > 2 * self._gap(task) and not self._polisher.violated(x).any():
                self._best = x
                self._fail("a neighbour of its optimum is better")

    def _search(self, task: Task) -> bool:
        """Find the optimum and return true, or stop early at a point above the target."""
        pending = [task.bounds]
        for _ in range(_MAX_BRANCHES):
            if self._value(task) > task.target:
                return False
            pending += self._visit(task._replace(bounds=pending.pop()))
            if not pending:
                if self._best is None:
                    raise InfeasiblePlayerError(f"{self._program.label} has no feasible strategy")
                return True
        self._fail("its optima keep falling apart when they are rounded; rescale the constraints")

    def _visit(self, task: Task) -> list[Bounds]:
        """Solve within the task's bounds, and return the parts of them that are left unsettled."""
        best, (lb, ub) = self._best, task.bounds
        hint = best if best is not None and (lb <= best).all() and (best <= ub).all() else None
        answer = self._engine.solve(task._replace(hint=hint))
        point = self._accept(task, answer)
        if answer.ending is Ending.TARGET:
            if self._value(task) > task.target:
                return [task.bounds]
            return self._visit(task._replace(target=math.inf))
        if answer.ending is Ending.INFEASIBLE and hint is None:
            return []
        if answer.ending is Ending.UNBOUNDED:
            self._raise_unbounded(task)
        if answer.ending is not Ending.OPTIMAL or answer.point is None:
            self._fail(answer.detail)
        known = -math.inf if hint is None else self._program.value(task.objective, hint)
        if hint is not None and answer.bound < known - 10 * self._gap(task):
            self._fail("its bound is below a point that is known")
        if self._meets(task, answer.bound):
            return []
        j = self._culprit(task, answer.point, feasible=point is not None)
        if j is None:
            return []
        return _split(task.bounds, j, self._polisher.rounded(answer.point, task.bounds)[j])

    def _accept(self, task: Task, answer: SolverReport) -> Vector | None:
        """Offer what can be made of the solver's point, and return it."""
        point = None
        if answer.point is not None and answer.ending is not Ending.UNBOUNDED:
            rounded = self._polisher.rounded(answer.point, task.bounds)
            point = self._polisher.tidy(rounded, task.bounds)
            self._offer(task, point)
            if not self._program.integer.all():
                point = self._polisher.polish(task, answer.point)
                self._offer(task, point, on_ties=True)
        if answer.ending is Ending.STOPPED:
            raise TimeLimitReached
        return point

    def _offer(self, task: Task, point: Vector | None, *, on_ties: bool = False) -> None:
        if point is None:
            return
        # An unpolished point can seem better by what its slight infeasibility gains.
        allowance = GAP * self._program.terms(task.objective, point) if on_ties else 0.0
        if self._program.value(task.objective, point) + allowance >= self._value(task):
            self._best = point

    def _value(self, task: Task) -> float:
        return -math.inf if self._best is None else self._program.value(task.objective, self._best)

    def _meets(self, task: Task, bound: float) -> bool:
        return self._best is not None and bound <= self._value(task) + self._gap(task)

    def _gap(self, task: Task) -> float:
        assert self._best is not None
        terms = self._program.terms(task.objective, self._best)
        return GAP * max(terms, numerics.LEAST_TERMS / task.scale)

    def _culprit(self, task: Task, point: Vector, *, feasible: bool) -> int | None:
        """The variable to branch on, when polishing has lost value or feasibility.

        With every integer fixed, the polisher has had the last word, and there is none. Nor is
        there one if the fixed variables alone break a row, by less than the solver can see.
        """
        program, (lb, ub) = self._program, task.bounds
        rounded = self._polisher.rounded(point, task.bounds)
        unfixed = program.integer & (lb < ub)
        sizes, violated = abs(program.rows), self._polisher.violated(rounded)
        if not feasible and (violated & (sizes @ (lb < ub) == 0)).any():
            return None
        involvement = sizes.T @ violated
        moves = np.where(unfixed, np.abs(point - rounded), 0.0)
        if feasible and not self._is_concave and not program.integer.all():
            # Spatial branching always leaves a gap of its tolerance, which this would not close.
            unfixed &= moves * involvement > NOISE
        # Among integers, only the variables of a broken row can mend it.
        then = (involvement, moves) if program.integer.all() else (moves, involvement)
        scores = (moves * involvement, *then, np.ones(program.size))
        return next((int((s * unfixed).argmax()) for s in scores if (s * unfixed).any()), None)

    def _finer_scale(self, task: Task, size: float) -> float | None:
        """A larger scale, if the largest coefficient dwarfs the terms in play, or eps is tiny."""
        assert self._best is not None
        sizes = np.abs(task.objective)
        terms = self._program.terms(task.objective, self._best)
        terms = terms or float(sizes[sizes > 0].min(initial=size))
        if terms and task.fine:
            wanted = scale_for(terms, numerics.FINEST_TERMS)
        elif terms and terms * task.scale < numerics.LEAST_TERMS:
            wanted = scale_for(terms)
        else:
            return None
        return min(wanted, scale_for(size, numerics.LARGEST_COEFFICIENT))

    def _hides_gains(self, task: Task) -> bool:
        """Whether the solver may have pruned a whole-numbered point that gains more than eps."""
        program = self._program
        if program.eps is None or not program.integer.all():
            return False
        assert self._best is not None
        step = numerics.objective_step(task.objective, program.integer) if program.Q is None else 0
        terms = max(program.terms(task.objective, self._best), largest(task.objective))
        return max(program.eps, step) < numerics.VISIBLE_GAIN * terms

    @cached_property
    def _neighbours(self) -> Neighbours:
        return Neighbours(self._program)

    @cached_property
    def _rays(self) -> Rays:
        return Rays(self._program, self._thread)

    @cached_property
    def _bends_upward(self) -> bool:
        """Whether the quadratic term itself grows without end in some feasible direction."""
        if self._is_concave:
            return False
        cone = replace(recession_cone(self._program), Q=self._program.Q)
        polisher = Polisher(cone, self._thread, cone.whole_rows(), concave=False)
        zeros = np.zeros(cone.size)
        least = numerics.NEARNESS * self._curvature
        task = Task(zeros, scale_for(self._curvature), (cone.lb, cone.ub), 1e3 * least)
        answer = self._open_engine(cone, None, polisher, self._thread).solve(task)
        self._thread.check()
        ray = None if answer.point is None else polisher.polish(task, answer.point)
        return ray is not None and cone.value(zeros, ray) > least

    def _raise_unbounded(self, task: Task) -> NoReturn:
        """The payoff rises without end from any feasible point. So is there one?"""
        if self._best is None:
            answer = self._engine.solve(Task(task.objective, 0.0, task.bounds))
            self._thread.check()
            if answer.ending in (Ending.INFEASIBLE, Ending.UNBOUNDED):
                raise InfeasiblePlayerError(f"{self._program.label} has no feasible strategy")
            if answer.point is None:
                self._fail(answer.detail)
        raise UnboundedPayoffError(f"{self._program.label} has an unbounded payoff")

    def _fail(self, reason: str) -> NoReturn:
        raise SolverError(
            f"{self._program.label}: {self.name} gave no answer that can be trusted ({reason})"
        )


def _split(bounds: Bounds, j: int, value: float) -> list[Bounds]:
    """Below, above and at the value. A solver has no tolerance to exploit in a fixed variable."""
    parts = []
    for low, high in ((bounds[0][j], value - 1), (value + 1, bounds[1][j]), (value, value)):
        if low <= high:
            lb, ub = bounds[0].copy(), bounds[1].copy()
            lb[j], ub[j] = low, high
            parts.append((lb, ub))
    return parts
