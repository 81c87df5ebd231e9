"""The one place that calls a profile a Nash equilibrium."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ipgfast._core.regret.moves import Move, summarize
from ipgfast._core.regret.profile import Profile
from ipgfast.equilibria.run import Run
from ipgfast.model.outcome import Status
from ipgfast.model.result import Result
from ipgfast.regret.meter import mixed_strategies
from ipgfast.runtime.deadline import TimeLimitReached


class Candidate:
    """A profile, and the best responses to it that are known so far."""

    __slots__ = ("profile", "proven", "regret")

    def __init__(self, profile: Profile, moves: Sequence[Move] = ()) -> None:
        self.profile = profile
        self.proven = {move.strategy.player: move for move in moves if move.proven}
        #: The largest gain that was found, which is at most the true regret.
        self.regret = summarize(len(profile.supports), moves)[0]

    @property
    def is_measured(self) -> bool:
        return len(self.proven) == len(self.profile.supports)

    @property
    def is_equilibrium(self) -> bool:
        return summarize(len(self.profile.supports), self.proven.values())[1]


_Examined = tuple[Profile, Sequence[Move]]


class NashVerdict:
    """Is shown each profile of a run with its moves, keeps the best, and makes the result."""

    def __init__(self, run: Run) -> None:
        self._run = run
        #: The profile of least regret, and the latest one, each with its moves.
        self.best: _Examined | None = None
        self.last: _Examined | None = None
        self._least = math.inf
        self.has_accepted = False
        #: Notes that the result gets if it is an equilibrium.
        self.caveats: tuple[str, ...] = ()

    def offer(self, profile: Profile) -> None:
        """Note a profile that has not been examined yet, in case a limit comes first."""
        self.last = profile, ()

    def accepts(self, profile: Profile, moves: Sequence[Move], *, last: bool = False) -> bool:
        """End a round: say whether the moves certify the profile, or raise a limit."""
        regret, accepted = summarize(len(profile.supports), moves)
        self.last, self.has_accepted = (profile, moves), accepted
        if accepted or regret <= self._least:
            self.best, self._least = self.last, regret
        self._run.record(profile.support_sizes(), regret, last=last or accepted)
        return accepted

    def grows(self, profile: Profile, moves: Sequence[Move]) -> bool:
        """End a round, and say whether a deviation has joined the sample."""
        if self.accepts(profile, moves):
            return False
        grew = False
        for move in moves:  # a strategy that is there already can gain only by rounding
            grew |= move.deviates and self._run.sample.add(move.strategy) is not None
        return grew

    def prefers(self, profile: Profile, moves: Sequence[Move]) -> bool:
        """Take a profile in place of the best, without a round, if the moves certify it."""
        accepted = summarize(len(profile.supports), moves)[1]
        if accepted:
            self.best = self.last = profile, moves
            self.has_accepted = True
        return accepted

    def result(self, otherwise: Status, in_haste: bool = False) -> Result:
        """The best profile: as an equilibrium if it is one, and else under the status given.

        Unless ``in_haste``, regrets that are still unknown are computed, as far as time allows. The
        rest are upper bounds.
        """
        run = self._run
        run.allow_grace()
        kept = (self.best,) if self.best is self.last else (self.best, self.last)
        candidates = [Candidate(*examined) for examined in kept if examined is not None]
        if not candidates:
            payoffs, regrets, eps = np.full((3, len(run.problems)), math.nan)
            fields = run.outcome(otherwise)
            return Result(strategies=(), payoffs=payoffs, regrets=regrets, eps=eps, **fields)
        for candidate in () if in_haste else candidates:
            if not candidate.is_measured:
                with suppress(TimeLimitReached):
                    self._measure(candidate)
        best = min(candidates, key=_rank) if candidates[1:] else candidates[0]
        try:
            payoffs = run.meter.payoffs(best.profile)
        except TimeLimitReached:
            payoffs = np.full(len(run.problems), math.nan)
        regrets, eps, notes = run.meter.regrets(best.profile, best.proven)
        if notes and otherwise is Status.PRECISION_LIMIT:
            otherwise = Status.TIME_LIMIT
        if best.is_equilibrium:
            otherwise, notes = Status.EQUILIBRIUM, self.caveats
        fields = run.outcome(otherwise, *notes)
        strategies = mixed_strategies(best.profile)
        return Result(strategies=strategies, payoffs=payoffs, regrets=regrets, eps=eps, **fields)

    def _measure(self, candidate: Candidate) -> None:
        for p in self._run.meter.players:
            if p not in candidate.proven:
                candidate.proven[p] = self._run.meter.respond(candidate.profile, p)
        candidate.regret = max([move.gain for move in candidate.proven.values()])


def _rank(candidate: Candidate) -> tuple[bool, bool, float]:
    return not candidate.is_equilibrium, not candidate.is_measured, candidate.regret
