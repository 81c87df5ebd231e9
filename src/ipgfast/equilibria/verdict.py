"""The one place that calls a profile a Nash equilibrium."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ipgfast._core.equilibria.verdict import RoundVerdict
from ipgfast._core.regret.moves import Move, summarize
from ipgfast._core.regret.profile import Profile
from ipgfast.equilibria.run import Run
from ipgfast.model.errors import SolverError
from ipgfast.model.outcome import Status
from ipgfast.model.result import Result
from ipgfast.regret.meter import point_of
from ipgfast.runtime.deadline import TimeLimitReached

#: Reading a member of an enumeration is slow.
_EQUILIBRIUM = Status.EQUILIBRIUM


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


class NashVerdict(RoundVerdict):
    """Is shown each profile of a run with its moves, keeps the best, and makes the result."""

    _run: Run
    #: Notes that the result gets if it is an equilibrium.
    caveats: tuple[str, ...] = ()
    #: Whether first-order conditions have been tried on the best profile already.
    is_final = False

    def result(self, otherwise: Status, in_haste: bool = False) -> Result:
        """The best profile: as an equilibrium if it is one, and else under the status given.

        Unless ``in_haste``, regrets that are still unknown are computed, as far as time allows. The
        rest are upper bounds.
        """
        run = self._run
        if self.has_accepted and not run.meter.custom:  # nothing is left that could take long
            return self._accepted_result(run.outcome(_EQUILIBRIUM, self.caveats))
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
        best = min(candidates, key=_rank)
        try:
            payoffs = run.meter.payoffs(best.profile)
        except TimeLimitReached:
            payoffs = np.full(len(run.problems), math.nan)
        regrets, eps, notes = run.meter.regrets(best.profile, best.proven)
        if not best.is_measured and otherwise is Status.PRECISION_LIMIT:
            otherwise = Status.TIME_LIMIT
        if (shared := run.structure.shared) and (
            broken := shared.broken(point_of(best.profile))
        ).any():
            label = shared.labels[broken.argmax()]
            raise SolverError(f"the profile that was found breaks the shared row {label!r}")
        if best.is_equilibrium:
            otherwise, notes = Status.EQUILIBRIUM, self.caveats
        fields = run.outcome(otherwise, notes)
        strategies = best.profile.mixed()
        return Result(strategies=strategies, payoffs=payoffs, regrets=regrets, eps=eps, **fields)

    def _measure(self, candidate: Candidate) -> None:
        for p in self._run.meter.players:
            if p not in candidate.proven:
                candidate.proven[p] = self._run.meter.respond(candidate.profile, p)
        candidate.regret = max([move.gain for move in candidate.proven.values()])


def _rank(candidate: Candidate) -> tuple[bool, bool, float]:
    return not candidate.is_equilibrium, not candidate.is_measured, candidate.regret
