"""Branch and cut for the best pure equilibrium: a MIP solver proposes, best responses object."""

from __future__ import annotations

import math
from typing import Self

import numpy as np

from ipgfast.equilibria.pure.cutting.inequalities import Inequalities
from ipgfast.equilibria.pure.cutting.master import Master
from ipgfast.equilibria.pure.ledger import Ledger
from ipgfast.mip.adapters.highs import HighsEngine
from ipgfast.mip.engine import Cuts, CuttingEngine, Ending, SolverReport, Task, Unavailable
from ipgfast.mip.numerics import NOISE, largest, scale_for
from ipgfast.model.arrays import Vector
from ipgfast.model.errors import SolverError
from ipgfast.runtime.deadline import LimitReached
from ipgfast.runtime.solver_thread import SolverThread, within

_ROOT_ROUNDS = 60
#: The root's rounds end when this many in a row have hardly moved the bound.
_STALLED_ROUNDS = 5
_RANDOM_STARTS = 10


class _Settled(Exception):
    """Ends a solve, because a known equilibrium meets a known bound."""


class CuttingSearch:
    """A `Search` for any game with bounded integer variables. It is set up in its first turn."""

    share = 1.0

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._tree: _BranchAndCut | None = None

    @classmethod
    def of(cls, ledger: Ledger) -> Self | None:
        return cls(ledger) if ledger.joint.shared is None else None

    def advance(self, work: int) -> None:
        ledger = self._ledger
        self._tree = self._tree or within(ledger.run.deadline, lambda: _BranchAndCut(ledger))
        self._tree.settle()


class _BranchAndCut:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._run, self._responses = ledger, ledger.run, ledger.responses
        complete = ledger.lists or ledger.seeks_least
        self._master = master = Master(ledger.joint, ledger.whole, complete=complete)
        self._inequalities = Inequalities(master, ledger)
        self._thread = SolverThread(ledger.run.deadline)
        objective, program = master.linear(ledger.objective), master.program
        self._task = Task(objective, scale_for(largest(objective)), (program.lb, program.ub))
        self._sizes = abs(program.rows)
        backend = master.joint.backend
        self._backend, *self._spares = (
            ("gurobi", "scip", "highs") if backend == "auto" else [backend]
        )
        self._engine: CuttingEngine | None = None
        #: The cuts that outlast a solve, and how many of them the engine has.
        self._pool: list[Cuts] = []
        self._added = self._excluded = 0
        #: The cuts for the integer points that are not wanted.
        self._refuted: dict[bytes, Cuts] = {}
        self._has_root = False

    def settle(self) -> None:
        for x in self._ledger.handed[self._excluded :]:
            self._exclude(self._master.lift(x))
        self._excluded = len(self._ledger.handed)
        try:
            self._thread.run(self._search)
        except LimitReached:
            if self._engine is not None:
                self._tighten(self._engine.last_bound)
            raise

    def _tighten(self, bound: float) -> None:
        self._ledger.tighten(bound + self._ledger.objective.constant)

    def _exclude(self, lifted: Vector) -> None:
        self._refuted[lifted.tobytes()] = cut = self._exclusion(lifted)
        self._pool.append(cut)

    def _search(self) -> None:
        program = self._master.program
        if not (program.lb < program.ub).any() or (program.lb > program.ub).any():
            if (program.lb == program.ub).all():
                self._separate(program.lb, True)
            self._tighten(-math.inf)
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
            if (
                answer.ending in (Ending.INFEASIBLE, Ending.UNBOUNDED)
                and self._best_known() is None
            ):
                self._tighten(-math.inf)
                return
            if answer.ending is not Ending.OPTIMAL or answer.point is None:
                if self._hands_over():
                    continue
                raise SolverError(f"{self._backend} failed on {program.label}: {answer.detail}")
            if self._separate(answer.point, True) is None:
                self._tighten(float(self._task.objective @ np.round(answer.point)))
                return
            self._exclude(np.round(answer.point) + 0.0)

    def _is_settled(self) -> bool:
        return self._ledger.is_settled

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
            point = answer.point
            self._tighten(answer.bound)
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
        if key in self._refuted:
            return self._refuted[key]
        if not self._is_feasible(lifted):
            return self._exclusion(lifted)
        if deviations := self._ledger.judge(self._master.lower(lifted)):
            self._refuted[key] = self._inequalities.against_profile(lifted, deviations)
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
        best = None if self._ledger.seeks_least else self._ledger.best
        return None if best is None else self._master.lift(best)
