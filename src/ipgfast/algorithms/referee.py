"""Keeps the best profile of a run, and is the one place that calls a profile a Nash equilibrium."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ipgfast._core.profile import Profile
from ipgfast._core.replies import summarize
from ipgfast.algorithms.run import Run
from ipgfast.model.deadline import TimeLimitReached
from ipgfast.model.result import Result, Status
from ipgfast.responses.oracle import Reply, bounds_note, mixed_strategies


class Candidate:
    """A profile, and the best responses to it that are known so far."""

    __slots__ = ("profile", "proven", "regret")

    def __init__(self, profile: Profile, replies: Sequence[Reply] = ()) -> None:
        self.profile = profile
        self.proven = {reply.strategy.player: reply for reply in replies if reply.proven}
        #: The largest gain that was found, which is at most the true regret.
        self.regret = summarize(len(profile.supports), replies)[0]

    @property
    def is_measured(self) -> bool:
        return len(self.proven) == len(self.profile.supports)

    @property
    def is_equilibrium(self) -> bool:
        return summarize(len(self.profile.supports), self.proven.values())[1]


_Examined = tuple[Profile, Sequence[Reply]]


class Referee:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._best: _Examined | None = None
        self._last: _Examined | None = None
        self._least = math.inf
        self.has_accepted = False

    def offer(self, profile: Profile) -> None:
        """Note a profile that has not been examined yet, in case a limit comes first."""
        self._last = profile, ()

    def accepts(self, profile: Profile, replies: Sequence[Reply], *, last: bool = False) -> bool:
        """End a round: say whether the replies certify the profile, or raise a limit."""
        regret, accepted = summarize(len(profile.supports), replies)
        self._last, self.has_accepted = (profile, replies), accepted
        if accepted or regret <= self._least:
            self._best, self._least = self._last, regret
        self._run.record(profile.support_sizes(), regret, last=last or accepted)
        return accepted

    @property
    def best(self) -> _Examined | None:
        return self._best

    def prefers(self, profile: Profile, replies: Sequence[Reply]) -> bool:
        """Take a profile in place of the best, without a round, if the replies certify it."""
        accepted = summarize(len(profile.supports), replies)[1]
        if accepted:
            self._best = self._last = profile, replies
            self.has_accepted = True
        return accepted

    def result(self, otherwise: Status, *notes: str, measure: bool = True) -> Result:
        """The best profile: as an equilibrium if it is one, and else under the status given.

        With ``measure``, regrets that are still unknown are computed, as far as time allows. The
        rest are upper bounds.
        """
        run = self._run
        run.allow_grace()
        kept = (self._best,) if self._best is self._last else (self._best, self._last)
        candidates = [Candidate(*examined) for examined in kept if examined is not None]
        for candidate in candidates if measure else ():
            if not candidate.is_measured:
                with suppress(TimeLimitReached):
                    self._measure(candidate)
        best = min(candidates, key=_rank, default=None)
        payoffs, regrets, eps = np.array([[math.nan] * len(run.game.players)] * 3)
        if best is not None:
            with suppress(TimeLimitReached):
                payoffs = run.oracle.payoffs(best.profile)
            for p, reply in best.proven.items():
                regrets[p], eps[p] = reply.gain, reply.eps
            if unproven := [p for p in run.oracle.players if p not in best.proven]:
                bounds = run.oracle.regret_bounds([(best.profile, p) for p in unproven])
                regrets[unproven], eps[unproven] = np.transpose(bounds)
                notes += bounds_note(run.game, unproven)
                if otherwise is Status.PRECISION_LIMIT:
                    otherwise = Status.TIME_LIMIT
        status = Status.EQUILIBRIUM if best is not None and best.is_equilibrium else otherwise
        return Result(
            strategies=() if best is None else mixed_strategies(best.profile),
            payoffs=payoffs,
            regrets=regrets,
            eps=eps,
            **run.outcome(status, *notes),
        )

    def _measure(self, candidate: Candidate) -> None:
        for p in self._run.oracle.players:
            if p not in candidate.proven:
                candidate.proven[p] = self._run.oracle.respond(candidate.profile, p)
        candidate.regret = max([reply.gain for reply in candidate.proven.values()])


def _rank(candidate: Candidate) -> tuple[bool, bool, float]:
    return not candidate.is_equilibrium, not candidate.is_measured, candidate.regret
