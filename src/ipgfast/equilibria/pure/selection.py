"""Sets the searches for pure profiles to work, and makes results of what they find."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ipgfast._core.regret.moves import Move
from ipgfast._core.regret.profile import Profile
from ipgfast.equilibria.pure.bounds import countable_program
from ipgfast.equilibria.pure.ledger import Ledger
from ipgfast.equilibria.pure.nearest import NearestLedger, nearest_searches
from ipgfast.equilibria.pure.race import Race
from ipgfast.equilibria.pure.responses import JointResponses
from ipgfast.equilibria.pure.select import searches_for
from ipgfast.equilibria.run import Run
from ipgfast.equilibria.turns import take_turns
from ipgfast.equilibria.verdict import NashVerdict
from ipgfast.joint.program import Joint
from ipgfast.mip.program import Program
from ipgfast.mip.transform.linearized import can_linearize
from ipgfast.model.arrays import Vector
from ipgfast.model.game import Game, structure_of
from ipgfast.model.outcome import Status
from ipgfast.model.result import Bounded, Result
from ipgfast.runtime.call import until_limit
from ipgfast.runtime.deadline import TimeLimitReached
from ipgfast.runtime.options import Options, objective_weights
from ipgfast.runtime.solver_thread import within


def open_run(game: Game, options: Options) -> Run:
    """HiGHS can search any game, but SCIP must answer for quadratic terms in general integers."""
    if options.backend == "highs":
        sets = (problem.constraints for problem in structure_of(game).problems)
        programs = [Program.of(own, "") for own in sets if own is not None]
        if any(program.Q is not None and not can_linearize(program) for program in programs):
            options = options._replace(backend="scip")
    return Run(game, options)


class Selection:
    """Hands out the pure equilibria, best first. ``purpose`` is how errors name the call."""

    _ledger: Ledger | None = None
    _bounded: Bounded = "objective"
    _served: tuple[Profile, list[Move]] | None = None

    def __init__(
        self,
        run: Run,
        backend: str,
        purpose: str,
        objective: str | ArrayLike | None = None,
        *,
        lists: bool = False,
    ) -> None:
        self._run, self._lists = run, lists
        players = len(run.problems)
        self._weights = None if objective is None else objective_weights(objective, players)
        run.sense = -1.0 if isinstance(objective, str) and objective == "worst" else 1.0

        def prepare() -> tuple[Ledger, Race]:
            joint = Joint(run.structure, purpose, run.solvers, backend)
            whole = countable_program(joint, purpose)
            return self._open(JointResponses(run, joint, whole), whole)

        with suppress(TimeLimitReached):
            if objective is None and not lists and self._bounded == "objective":
                self._served = _first_come(run)
            if self._served is None:
                self._ledger, self._race = within(run.deadline, prepare)

    def next(self) -> Result:
        return until_limit(self._next, self._unfinished)

    def _open(self, responses: JointResponses, whole: Program) -> tuple[Ledger, Race]:
        objective = None if self._weights is None else responses.joint.weighted(self._weights)
        ledger = Ledger(self._run, responses, whole, objective, lists=self._lists)
        return ledger, Race(ledger, searches_for(ledger))

    def _next(self) -> Result:
        if self._served is not None:
            verdict = NashVerdict(self._run)
            for (strategy,) in self._served[0].supports:
                self._run.sample.add(strategy)
            verdict.accepts(*self._served)
            return verdict.result(Status.PRECISION_LIMIT)
        if self._ledger is None:
            raise TimeLimitReached
        self._race.settle()
        if self._ledger.best is None:
            self._ledger.responses.check_players()
            return self._result(None, Status.NO_PURE_EQUILIBRIUM, self._shown(-math.inf))
        return self._best(self._ledger)

    def _best(self, ledger: Ledger) -> Result:
        point = ledger.hand_out()
        assert point is not None
        value, most = ledger.objective.value(point), max(ledger.doubts.values(), default=-math.inf)
        ledger.doubts.pop(ledger.key(point), None)
        if most <= value + ledger.margin(point):
            return self._result(point, Status.PRECISION_LIMIT, self._shown(value))
        result = self._result(point, Status.PRECISION_LIMIT, self._shown(most))
        note = f"Rounding leaves it open whether another is better, by at most {most - value:.2g}."
        return replace(result, notes=(*result.notes, note))

    def _unfinished(self, status: Status, in_haste: bool) -> Result:
        """The incumbent is an equilibrium, but that status would say that it is the best."""
        if in_haste:  # a search may have solvers at work on several threads
            self._run.deadline.cancel()
        point = None if self._ledger is None else self._ledger.best
        return replace(self._result(point, status, self._bound_so_far()), status=status)

    def _bound_so_far(self) -> float | None:
        return self._shown(math.inf if self._ledger is None else self._ledger.bound)

    def _shown(self, bound: float) -> float | None:
        return None if self._weights is None else float(self._run.sense * bound) + 0.0

    def _result(self, point: Vector | None, otherwise: Status, bound: float | None) -> Result:
        verdict, sample, ledger = NashVerdict(self._run), self._run.sample, self._ledger
        for strategy in sample.strategies():
            sample.remove(strategy, forget=True)
        if point is not None and ledger is not None:
            profile = ledger.responses.profile(point)
            if not verdict.prefers(profile, ledger.responses.proof(point, profile)):
                verdict.offer(profile)
            for (strategy,) in profile.supports:
                sample.add(strategy)
        result = verdict.result(otherwise)
        if point is not None and ledger is not None and result.status == Status.EQUILIBRIUM:
            result = replace(result, shadow_prices=ledger.shadow_prices.get(ledger.key(point)))
        notes = result.notes + (ledger.notes if ledger else ())
        attained = None if point is None or ledger is None else self._attained(ledger, point)
        return replace(result, bound=bound, notes=notes, _attained=attained, _bounded=self._bounded)

    def _attained(self, ledger: Ledger, point: Vector) -> float | None:
        return self._shown(ledger.objective.value(point))


class NearestSelection(Selection):
    """Finds the pure profile of least regret."""

    _ledger: NearestLedger | None

    def __init__(self, run: Run, backend: str, relative: bool) -> None:
        self._relative, self._bounded = relative, "relative regret" if relative else "regret"
        super().__init__(run, backend, "nearest_pure")

    def _open(self, responses: JointResponses, whole: Program) -> tuple[Ledger, Race]:
        ledger = NearestLedger(self._run, responses, whole, self._relative)
        return ledger, Race(ledger, nearest_searches(ledger))

    def _best(self, ledger: Ledger) -> Result:
        assert isinstance(ledger, NearestLedger)
        status = Status.LEAST_REGRET if ledger.least else Status.PRECISION_LIMIT
        return self._result(ledger.best, status, ledger.least)

    def _attained(self, ledger: Ledger, point: Vector) -> float | None:
        assert isinstance(ledger, NearestLedger)
        return ledger.least

    def _bound_so_far(self) -> float:
        return 0.0 if self._ledger is None else min(self._ledger.floor, self._ledger.least)


def _first_come(run: Run) -> tuple[Profile, list[Move]] | None:
    """An equilibrium and its best responses, where a walk is far less work than a joint search."""
    meter, shared = run.meter, run.structure.shared
    if not meter.custom and (shared is None or None in meter.shapes):
        return None
    sets = [own.constraints for own in run.problems if own.constraints is not None]
    if not all(own.integrality.all() and np.isfinite(own.ub - own.lb).all() for own in sets):
        return None
    if any(own.best_response is not None for own in run.problems):
        return None
    walk = take_turns(run)
    return (walk.profile, walk.moves) if walk is not None and walk.moves else None
