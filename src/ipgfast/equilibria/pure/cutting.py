"""Branch and cut for the best pure equilibrium: a MIP solver proposes, best responses object."""

from __future__ import annotations

import math

import numpy as np

from ipgfast.equilibria.pure.inequalities import Inequalities
from ipgfast.equilibria.pure.master import Master
from ipgfast.equilibria.pure.responses import JointResponses
from ipgfast.equilibria.run import Run
from ipgfast.mip.adapters.highs import HighsEngine
from ipgfast.mip.engine import Cuts, CuttingEngine, Ending, SolverReport, Task, Unavailable
from ipgfast.mip.numerics import GAP, NOISE, largest, objective_step, scale_for
from ipgfast.model.arrays import Vector
from ipgfast.model.errors import SolverError
from ipgfast.model.terms.forms import Form
from ipgfast.runtime.solver_thread import SolverThread

_ROOT_ROUNDS = 60
#: The root's rounds end when this many in a row have hardly moved the bound.
_STALLED_ROUNDS = 5
_RANDOM_STARTS = 10


class _Settled(Exception):
    """Ends a solve, because a known equilibrium meets a known bound."""


class CuttingRanking:
    """A `Ranking` for any game with bounded integer variables."""

    def __init__(self, run: Run, master: Master, responses: JointResponses, form: Form) -> None:
        self._run, self._master, self._responses, self._form = run, master, responses, form
        self._inequalities = Inequalities(master, responses)
        self._thread = SolverThread(run.deadline)
        objective, program = master.linear(form), master.program
        self._task = Task(objective, scale_for(largest(objective)), (program.lb, program.ub))
        self._step = objective_step(objective, program.integer)
        self._sizes = abs(program.rows)
        backend = master.joint.backend
        self._backend, *self._spares = (
            ("gurobi", "scip", "highs") if backend == "auto" else [backend]
        )
        self._engine: CuttingEngine | None = None
        #: The cuts that outlast a solve, and how many of them the engine has.
        self._pool: list[Cuts] = []
        self._added = 0
        #: The lifted equilibria that have not been handed out, and the cuts for other points.
        self._known: dict[bytes, Vector] = {}
        self._refuted: dict[bytes, Cuts] = {}
        self._bound, self._has_root = math.inf, False

    @property
    def bound(self) -> float:
        """No equilibrium that is still to come is better."""
        bound = min(self._bound, math.inf if self._engine is None else self._engine.last_bound)
        best = self._best_known()
        reached = -math.inf if best is None else float(self._task.objective @ best)
        return max(bound, reached) + self._form.constant

    @property
    def incumbent(self) -> Vector | None:
        best = self._best_known()
        return None if best is None else self._master.lower(best)

    def next(self) -> Vector | None:
        """The best equilibrium that is left, or ``None``."""
        self._thread.run(self._search)
        best = self._best_known()
        if best is None:
            return None
        self._bound = float(self._task.objective @ self._known.pop(best.tobytes()))
        self._exclude(best)
        return self._master.lower(best)

    def resume(self, done: list[Vector], candidates: list[Vector]) -> None:
        """Go on from another search: never hand out the first points, and try the others."""
        for x in done:
            if (self._master.lower(lifted := self._master.lift(x)) == x).all():
                self._exclude(lifted)
        for x in candidates:
            self._separate(self._master.lift(x), True)

    def _exclude(self, lifted: Vector) -> None:
        self._refuted[lifted.tobytes()] = cut = self._exclusion(lifted)
        self._pool.append(cut)

    def _search(self) -> None:
        program = self._master.program
        if (program.lb > program.ub).any():
            return
        if not (program.lb < program.ub).any():
            self._separate(program.lb, True)
            return
        if not self._has_root:
            self._has_root = True
            self._tighten_root()
        while not self._is_settled():
            try:
                answer = self._solve()
            except _Settled:
                return
            self._thread.check()
            if answer.ending in (Ending.INFEASIBLE, Ending.UNBOUNDED) and not self._known:
                return
            if answer.ending is not Ending.OPTIMAL or answer.point is None:
                if self._hands_over():
                    continue
                raise SolverError(f"{self._backend} failed on {program.label}: {answer.detail}")
            if self._separate(answer.point, True) is None:
                return
            self._exclude(np.round(answer.point) + 0.0)

    def _is_settled(self) -> bool:
        best = self._best_known()
        if best is None:
            return False
        terms = self._master.program.terms(self._task.objective, best)
        return bool(self._bound <= self._task.objective @ best + max(GAP * terms, 0.9 * self._step))

    def _solve(self) -> SolverReport:
        try:
            if self._engine is None:
                self._engine = self._run.solvers.engine(
                    self._backend, self._master.program, self._thread
                )
                self._added = 0
            for cuts in self._pool[self._added :]:
                self._engine.add_cuts(cuts)
            self._added = len(self._pool)
            task = self._task._replace(hint=self._best_known())
            return self._engine.solve_lazily(task, self._separate_in_tree)
        except SolverError as error:
            if self._hands_over():
                return self._solve()
            if isinstance(error, Unavailable):
                raise SolverError(f'{error}. Use backend="scip", or "auto".') from None
            raise

    def _hands_over(self) -> bool:
        """Turn to the next solver that ``"auto"`` allows, if one is left."""
        if self._spares:
            self._backend, self._engine = self._spares.pop(0), None
            return True
        return False

    def _tighten_root(self) -> None:
        """Cut the LP relaxation, and look for equilibria near its optimum and elsewhere."""
        lp = HighsEngine(self._master.program.relaxation(), self._thread)
        cuts: Cuts | None = self._inequalities.initial()
        bounds = [math.inf] * _STALLED_ROUNDS
        point = np.zeros(self._master.program.size)
        while cuts is not None and len(bounds) < _ROOT_ROUNDS:
            self._pool.append(cuts)
            lp.add_cuts(cuts)
            answer = lp.solve(self._task)
            self._thread.check()
            if answer.ending is not Ending.OPTIMAL or answer.point is None:
                return
            point, self._bound = answer.point, answer.bound
            bounds.append(answer.bound)
            if bounds[-_STALLED_ROUNDS - 1] - answer.bound <= 1e-5 * abs(answer.bound):
                break
            cuts = self._inequalities.against_fraction(point)
        self._seed(self._master.lower(point))

    def _seed(self, relaxed: Vector) -> None:
        generator = np.random.default_rng(self._run.seed)
        for attempt in range(1 + _RANDOM_STARTS * self._responses.are_cheap):
            self._thread.check()
            kept = generator.random(len(relaxed)) >= attempt / _RANDOM_STARTS
            self._follow(self._responses.rounded(relaxed * kept))
            if self._is_settled():
                return

    def _follow(self, start: Vector) -> None:
        if (x := self._responses.dynamics(start)) is not None:
            self._separate(self._master.lift(x), True)

    def _separate_in_tree(self, point: Vector, integral: bool) -> Cuts | None:
        if not integral:
            return self._separate(point, False) if self._responses.are_cheap else None
        refuted = len(self._refuted)
        cuts = self._separate(point, True)
        if len(self._refuted) > refuted:  # a good profile is often a few deviations from rest
            self._follow(self._master.lower(np.round(point)))
        if self._is_settled():
            raise _Settled
        return cuts

    def _separate(self, point: Vector, integral: bool) -> Cuts | None:
        self._thread.check()
        if not integral:
            return self._inequalities.against_fraction(point)
        lifted = np.round(point) + 0.0
        key = lifted.tobytes()
        if key in self._known or key in self._refuted:
            return self._refuted.get(key)
        if not self._is_feasible(lifted):
            return self._exclusion(lifted)
        deviations, regret = self._responses.deviations(self._master.lower(lifted))
        if deviations:
            self._refuted[key] = self._inequalities.against_profile(lifted, deviations)
        else:
            self._known[key] = lifted
        self._run.record((1,) * len(self._responses.players), regret, last=self._is_settled())
        return self._refuted.get(key)

    def _is_feasible(self, lifted: Vector) -> bool:
        program = self._master.program
        activity, slack = program.rows @ lifted, NOISE * (self._sizes @ np.abs(lifted))
        fits = (program.row_lower - slack <= activity) & (activity <= program.row_upper + slack)
        return bool(fits.all())

    def _exclusion(self, lifted: Vector) -> Cuts:
        row, side = self._master.exclusion(lifted)
        return Cuts(row[None, :], np.array([side]))

    def _best_known(self) -> Vector | None:
        known = list(self._known.values())  # an interrupted search may still be adding to it
        return max(known, key=lambda point: float(self._task.objective @ point), default=None)
