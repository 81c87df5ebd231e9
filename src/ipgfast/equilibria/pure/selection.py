"""Sets the searches for pure profiles to work, and makes results of what they find."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ipgfast._core.regret.moves import Move
from ipgfast._core.regret.profile import Profile
from ipgfast.equilibria.pure.bounds import countable_program
from ipgfast.equilibria.pure.ledger import Ledger
from ipgfast.equilibria.pure.nearest import NearestLedger, nearest_searches
from ipgfast.equilibria.pure.race import Race
from ipgfast.equilibria.pure.responses import JointResponses
from ipgfast.equilibria.pure.select import searches_for
from ipgfast.equilibria.pure.terms.responses import LiftedResponses
from ipgfast.equilibria.run import Run
from ipgfast.equilibria.turns import Walk
from ipgfast.equilibria.verdict import NashVerdict
from ipgfast.joint.lifted.program import Lifted
from ipgfast.joint.program import Joint
from ipgfast.mip.program import Program
from ipgfast.mip.transform.linearized import can_linearize
from ipgfast.model.arrays import Vector
from ipgfast.model.game import Game, structure_of
from ipgfast.model.outcome import Status
from ipgfast.model.result import Bounded, Result
from ipgfast.runtime.call import until_limit
from ipgfast.runtime.deadline import TimeLimitReached
from ipgfast.runtime.options import Options


def open_run(game: Game, options: Options) -> Run:
    """HiGHS can search any game, but SCIP must answer for quadratic terms in general integers."""
    if options.backend == "highs":
        sets = (problem.constraints for problem in structure_of(game).problems)
        programs = [Program.of(own, "") for own in sets if own is not None]
        if any(program.Q is not None and not can_linearize(program) for program in programs):
            options = options._replace(backend="scip")
    return Run(game, options)


class Goal(NamedTuple):
    """What a call asks for."""

    #: How errors name the call.
    purpose: str
    #: Of the payoffs in the objective, which is maximised. ``None`` takes any equilibrium.
    weights: Vector | None
    #: Whether every equilibrium is wanted in the end.
    lists: bool
    is_nearest: bool
    is_relative: bool

    @property
    def bounded(self) -> Bounded:
        if self.is_nearest:
            return "relative regret" if self.is_relative else "regret"
        return "objective"


class Outcomes:
    """Hands out results, best first. By itself it is a search that ran out of time at once."""

    def __init__(self, run: Run, goal: Goal) -> None:
        self._run, self._goal = run, goal

    def next(self) -> Result:
        return until_limit(self._next, self._unfinished)

    def _next(self) -> Result:
        raise TimeLimitReached

    def _unfinished(self, status: Status, in_haste: bool) -> Result:
        return self._outcome(None, (), status, self._bound_so_far())

    def _bound_so_far(self) -> float | None:
        return 0.0 if self._goal.is_nearest else self._shown(math.inf)

    def _shown(self, bound: float) -> float | None:
        return None if self._goal.weights is None else float(self._run.sense * bound) + 0.0

    def _outcome(
        self,
        profile: Profile | None,
        moves: Sequence[Move],
        otherwise: Status,
        bound: float | None,
        attained: float | None = None,
    ) -> Result:
        """``moves`` are the best responses that are known, and ``attained`` is like the bound."""
        verdict, sample = NashVerdict(self._run), self._run.sample
        for strategy in sample.strategies():
            sample.remove(strategy, forget=True)
        if profile is not None:
            if not verdict.prefers(profile, moves):
                verdict.offer(profile)
            for (strategy,) in profile.supports:
                sample.add(strategy)
        result = verdict.result(otherwise)
        return replace(result, bound=bound, _attained=attained, _bounded=self._goal.bounded)


class Served(Outcomes):
    """The equilibrium at which a walk came to rest, where any will do."""

    def __init__(self, run: Run, goal: Goal, walk: Walk) -> None:
        super().__init__(run, goal)
        self._walk = walk

    def _next(self) -> Result:
        profile, moves, _ = self._walk
        self._run.record((1,) * len(moves), max(move.gain for move in moves), last=True)
        regret = 0.0 if self._goal.is_nearest else None
        return self._outcome(profile, moves, Status.PRECISION_LIMIT, regret, regret)


class Selection(Outcomes):
    """Lets the searches that fit a joint program take turns on one ledger."""

    def __init__(self, run: Run, goal: Goal, joint: Joint) -> None:
        super().__init__(run, goal)
        whole = countable_program(joint, goal.purpose)
        responses = (
            LiftedResponses(run, joint, whole)
            if isinstance(joint, Lifted)
            else JointResponses(run, joint, whole)
        )
        self._ledger, self._race = self._open(responses, whole)

    def _open(self, responses: JointResponses, whole: Program) -> tuple[Ledger, Race]:
        weights = self._goal.weights
        objective = None if weights is None else responses.joint.weighted(weights)
        ledger = Ledger(self._run, responses, whole, objective, lists=self._goal.lists)
        return ledger, Race(ledger, searches_for(ledger))

    def _next(self) -> Result:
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
        result = self._result(self._ledger.best, status, self._bound_so_far())
        return replace(result, status=status)

    def _bound_so_far(self) -> float | None:
        return self._shown(self._ledger.bound)

    def _result(self, point: Vector | None, otherwise: Status, bound: float | None) -> Result:
        ledger = self._ledger
        if point is None:
            result = self._outcome(None, (), otherwise, bound)
        else:
            profile = ledger.responses.profile(point)
            moves, attained = ledger.responses.proof(point, profile), self._attained(point)
            result = self._outcome(profile, moves, otherwise, bound, attained)
            prices = ledger.shadow_prices.get(ledger.key(point))
            if prices is not None and result.status == Status.EQUILIBRIUM:
                result = replace(result, shadow_prices=prices)
        return replace(result, notes=result.notes + ledger.notes) if ledger.notes else result

    def _attained(self, point: Vector) -> float | None:
        return self._shown(self._ledger.objective.value(point))


class NearestSelection(Selection):
    """Finds the pure profile of least regret."""

    _ledger: NearestLedger

    def _open(self, responses: JointResponses, whole: Program) -> tuple[Ledger, Race]:
        ledger = NearestLedger(self._run, responses, whole, self._goal.is_relative)
        return ledger, Race(ledger, nearest_searches(ledger))

    def _best(self, ledger: Ledger) -> Result:
        status = Status.LEAST_REGRET if ledger.least else Status.PRECISION_LIMIT
        return self._result(ledger.best, status, ledger.least)

    def _attained(self, point: Vector) -> float | None:
        return self._ledger.least

    def _bound_so_far(self) -> float:
        return min(self._ledger.floor, self._ledger.least)
