"""Branch and cut for the best pure equilibrium: a MIP solver proposes, best responses object."""

from __future__ import annotations

import math
from functools import cached_property, partial
from typing import Self

import numpy as np

from ipgfast.equilibria.pure.bounds import MAX_RANGE
from ipgfast.equilibria.pure.cutting.inequalities import Inequalities
from ipgfast.equilibria.pure.cutting.master import Master
from ipgfast.equilibria.pure.cutting.optimum import optimum_suffices
from ipgfast.equilibria.pure.cutting.slacks import Slacks
from ipgfast.equilibria.pure.ledger import Ledger
from ipgfast.joint.lifted.program import Lifted
from ipgfast.mip.adapters.highs import HighsEngine
from ipgfast.mip.engine import Cuts, CuttingEngine, Effort, Ending, SolverReport, Task, Unavailable
from ipgfast.mip.numerics import largest, scale_for
from ipgfast.model.arrays import Vector
from ipgfast.model.errors import SolverError
from ipgfast.model.terms.forms import total
from ipgfast.runtime.deadline import LimitReached
from ipgfast.runtime.solver_thread import SolverThread, within

_ROOT_ROUNDS = 60
#: The root's rounds end when this many in a row have hardly moved the bound.
_STALLED_ROUNDS = 5
#: A solver is asked for its bound, and told the cutoff, after at most this many nodes.
_MOST_NODES = 200
#: A solver's word on the least regret is trusted up to this share of the payoffs' coefficients.
_REGRET_MARGIN = 1e-5

# About so many nanoseconds go to each of these, and so many more for each row and column.
_SETUP, _CALL, _NODE, _PIVOT = (2e7, 3e4), (1e6, 2e3), (1e5, 5e2), (3e4, 8e1)
#: The same for a response and its cut, from a kernel and from any other responder.
_CHEAP_RESPONSE, _RESPONSE = (4e5, 2e2), (2e6, 2e3)


class _Settled(Exception):
    """Ends a solve, because a known equilibrium meets a known bound."""


class CuttingSearch:
    """A `Search` for any game with bounded integer variables.

    A solver's steps are long, so work is saved up before the first, and a step that overruns its
    turn is paid for by the next turns.
    """

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._tree: _BranchAndCut | None = None
        products = sum(len(form.weights) for form in ledger.joint.incentives)
        size = ledger.whole.size + len(ledger.whole.row_lower) + 2 * products
        self.share, self._has_cuts = 1.0, not optimum_suffices(ledger)
        self._credit = -_cost(_SETUP, size) - size * _cost(_PIVOT, size) / 32

    @classmethod
    def of(cls, ledger: Ledger) -> Self | None:
        whole = ledger.whole
        is_countable = whole.ub - whole.lb <= np.where(whole.integer, MAX_RANGE, 0.0)
        return cls(ledger) if is_countable.all() else None

    def advance(self, work: int) -> None:
        ledger = self._ledger
        self._credit += work
        while self._credit > 0 and not ledger.is_settled:
            build = partial(_BranchAndCut, ledger, self._has_cuts)
            self._tree = self._tree or within(ledger.run.deadline, build)
            self._credit -= self._tree.step(self._credit)
            if self._tree.needs_cuts:
                self._tree, self._has_cuts = None, True


def _cost(rates: tuple[float, float], size: int) -> float:
    return rates[0] + rates[1] * size


class _BranchAndCut:
    """Without an objective it is guided by the players' payoffs, or by the largest regret.

    Without ``has_cuts`` it only seeks the best profile, with all of the solver's own means.
    """

    def __init__(self, ledger: Ledger, has_cuts: bool) -> None:
        self._ledger, self._run, self._responses = ledger, ledger.run, ledger.responses
        joint, self._thread = ledger.joint, SolverThread(ledger.run.deadline)
        forms = [*joint.incentives, ledger.objective]
        if ledger.is_relative:
            forms += [form.times(sign) for form in self._responses.payoffs for sign in (1, -1)]
        complete = ledger.lists or ledger.is_relative
        self._master = master = Master(
            joint, ledger.whole, forms, complete=complete, has_cuts=has_cuts
        )
        self._slacks = slacks = Slacks(master, ledger)
        self._program = program = slacks.program
        self._size = program.size + len(program.row_lower)
        is_guided = ledger.is_indifferent and not ledger.lists and not ledger.seeks_least
        goal = total(joint.incentives) if is_guided else ledger.objective
        objective = slacks.padded(master.linear(goal))
        if ledger.seeks_least:
            objective[slacks.regret] = -slacks.unit
        scale, has_states = (
            scale_for(largest(objective)),
            isinstance(joint, Lifted) and joint.crowds,
        )
        self._task = Task(objective, scale, (program.lb, program.ub), degenerate=bool(has_states))
        self._backend, *self._spares = (
            ("gurobi", "scip", "highs") if joint.backend == "auto" else [joint.backend]
        )
        self._engine: CuttingEngine | None = None
        #: Whether the best profile has turned out not to be wanted.
        self.needs_cuts, self._has_cuts = False, has_cuts
        #: The cuts that outlast a search, and how many of them the engine has.
        self._pool = [self._inequalities.initial()] if has_cuts else []
        self._added = 0
        self._excluded: set[bytes] = set()
        self._root = HighsEngine(program.relaxation(), self._thread) if has_cuts else None
        self._root_bounds = [math.inf] * _STALLED_ROUNDS
        self._followed: set[bytes] = set()
        #: The work of this step so far, and what a node has cost of late.
        self._spent, self._node_work = 0.0, 10 * _cost(_NODE, self._size)

    def step(self, work: float) -> float:
        """Solve the root once more, or search some nodes. Returns the work that it took."""
        for x in self._ledger.handed[len(self._excluded) :]:
            self._excluded.add(x.tobytes())
            self._pool.append(self._inequalities.exclusion(self._master.lift(x)))
        self._spent = _cost(_CALL, self._size)
        if self._engine is not None:  # an earlier bound may rest on a cutoff that has since fallen
            self._engine.last_bound = math.inf
        try:
            self._thread.run(partial(self._step, work))
        except LimitReached:
            if self._engine is not None:
                self._report(self._engine.last_bound)
            raise
        return self._spent

    @cached_property
    def _inequalities(self) -> Inequalities:
        return Inequalities(self._master, self._slacks, self._responses)

    def _step(self, work: float) -> None:
        whole, small = self._ledger.whole, self._master.program
        if not (small.lb < small.ub).any() or (whole.lb > whole.ub).any():
            x = self._ledger.joint.completed(self._master.lower(small.lb))
            is_profile = (whole.lb <= whole.ub).all() and self._master.is_profile(x)
            self._ledger.report([x] if is_profile else [], -math.inf)
        elif self._root is not None:
            self._cut_root(self._root)
        else:
            self._search(int(np.clip(work / self._node_work, 1, _MOST_NODES)))

    def _cutoff(self) -> float:
        """What the task's objective must exceed for a point to matter."""
        ledger = self._ledger
        if ledger.seeks_least:
            return -max(ledger.slacks) - _REGRET_MARGIN * self._slacks.unit
        return ledger.threshold - ledger.objective.constant

    def _report(self, bound: float) -> None:
        """Tell the ledger of a bound on the task's objective, among the points that matter."""
        ledger = self._ledger
        if ledger.seeks_least:
            gain = -max(bound, self._cutoff()) - 2 * _REGRET_MARGIN * self._slacks.unit
            if gain > max(self._responses.slacks) and not ledger.is_relative:
                ledger.raise_floor(gain)
        elif not ledger.is_indifferent:
            ledger.tighten(max(bound + ledger.objective.constant, ledger.threshold))

    def _cut_root(self, lp: HighsEngine) -> None:
        """A round of cuts on the relaxation. After the last, look for an equilibrium nearby."""
        bounds, self._root = self._root_bounds, None
        for old in self._pool[self._added :]:
            lp.add_cuts(old)
        self._added = len(self._pool)
        answer = lp.solve(self._task)
        self._thread.check()
        self._count(lp.last_effort)
        if answer.ending is not Ending.OPTIMAL or answer.point is None:
            return
        self._report(answer.bound)
        bounds.append(answer.bound)
        is_stalled = bounds[-_STALLED_ROUNDS - 1] - answer.bound <= 1e-5 * abs(answer.bound)
        if self._ledger.is_settled:
            return
        if len(bounds) < _ROOT_ROUNDS and not is_stalled and (cuts := self._against(answer.point)):
            self._pool.append(cuts)
            self._root = lp
        elif not any(own.Q is not None for own in self._ledger.joint.programs):
            self._follow(self._responses.rounded(self._master.lower(answer.point)))

    def _search(self, nodes: int) -> None:
        ledger = self._ledger
        try:
            answer = self._solve(nodes)
        except _Settled:
            return
        self._thread.check()
        assert self._engine is not None
        self._count(self._engine.last_effort)
        self._node_work = self._spent / max(self._engine.last_effort.nodes, 1)
        # A solver may end at a point that it has not asked about.
        cuts = None if answer.point is None else self._judge(answer.point)
        if answer.ending is Ending.PAUSED:
            self._report(answer.bound)
        elif answer.ending is Ending.OPTIMAL and cuts is not None:
            self._report(answer.bound)
            self._pool.append(cuts)
            self.needs_cuts = not self._has_cuts
        elif answer.ending in (Ending.OPTIMAL, Ending.INFEASIBLE, Ending.UNBOUNDED):
            ledger.tighten(ledger.threshold)
        elif not self._hands_over():
            raise SolverError(f"{self._backend} failed on {self._program.label}: {answer.detail}")

    def _solve(self, nodes: int) -> SolverReport:
        try:
            if self._engine is None:
                self._engine = self._run.solvers.engine(self._backend, self._program, self._thread)
                self._added = 0
            for cuts in self._pool[self._added :]:
                self._engine.add_cuts(cuts)
            self._added = len(self._pool)
            separate = self._separate if self._has_cuts else None
            return self._engine.solve_lazily(self._task, separate, nodes, self._cutoff())
        except SolverError as error:
            if self._hands_over():
                return self._solve(nodes)
            if isinstance(error, Unavailable):
                raise SolverError(f'{error}. Use backend="scip", or "auto".') from None
            raise

    def _hands_over(self) -> bool:
        """Turn to the next solver that ``"auto"`` allows, if one is left."""
        if self._spares:
            self._backend, self._engine = self._spares.pop(0), None
            return True
        return False

    def _separate(self, point: Vector, integral: bool) -> Cuts | None:
        self._thread.check()
        if not integral:
            return self._against(point) if self._responses.are_cheap else None
        cuts = self._judge(point)
        if self._ledger.is_settled:
            raise _Settled
        return cuts

    def _against(self, point: Vector) -> Cuts | None:
        self._count_responses(1)
        return self._inequalities.against_fraction(point)

    def _judge(self, point: Vector) -> Cuts | None:
        """Cuts for an integer point, unless the solver may prune all that is no better."""
        ledger, master = self._ledger, self._master
        value = self._task.objective @ np.where(self._program.integer, np.round(point), point)
        if not ledger.seeks_least and value <= self._cutoff():
            return None
        if not master.is_profile(x := master.rounded(master.lower(point))):
            return self._inequalities.exclusion(point)
        self._count_responses(1)
        if (deviations := ledger.judge(x)) and self._has_cuts:
            if self._responses.are_cheap:  # a good profile is often a few deviations from rest
                self._follow(x)
            return self._inequalities.against_profile(point, x, deviations)
        is_handed = x.tobytes() in self._excluded
        is_done = not deviations and (ledger.is_indifferent or value <= self._cutoff())
        return None if is_done and not is_handed else self._inequalities.exclusion(point)

    def _follow(self, start: Vector) -> None:
        if (key := start.tobytes()) not in self._followed:
            self._followed.add(key)
            self._count_responses(3)
            if (x := self._responses.dynamics(start)) is not None:
                self._ledger.offer(x)

    def _count(self, effort: Effort) -> None:
        size = self._size
        self._spent += effort.nodes * _cost(_NODE, size) + effort.pivots * _cost(_PIVOT, size)

    def _count_responses(self, rounds: int) -> None:
        rates = _CHEAP_RESPONSE if self._responses.are_cheap else _RESPONSE
        self._spent += rounds * len(self._responses.players) * _cost(rates, self._size)
