"""Gives continuous variables all their digits, from the players' first-order conditions.

A smooth payoff is flat at its peak, so a profile within eps of an equilibrium can be the square
root of eps away from it, and may mix neighbouring points in place of the one between them.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice

from ipgfast._core.regret.moves import Move
from ipgfast._core.regret.profile import Profile
from ipgfast.equilibria.guesses.replies import Replies, curvature_lengths
from ipgfast.equilibria.run import Run
from ipgfast.equilibria.verdict import NashVerdict
from ipgfast.mip.numerics import NOISE, largest
from ipgfast.model.arrays import Vector
from ipgfast.model.errors import SolverError, UnboundedPayoffError
from ipgfast.model.strategy import MixedStrategy
from ipgfast.runtime.solver_thread import within

#: Each attempt starts on the faces that all the best responses so far have shown.
_ATTEMPTS = 6
#: A gain below this share of the scale is the rounding of the payoff.
_LAST_PLACES = 2.0**-48
#: A solution of the conditions is a best response if they agree to this share. Long sums round so.
_AGREEMENT = 1e-9
VAGUE = (
    "The first-order conditions were not solved, so continuous variables may be off by about the "
    "square root of eps."
)


def sharpen(run: Run, verdict: NashVerdict) -> None:
    """Replace the best profile by a solution of the conditions, if best responses confirm one."""
    if verdict.best is None or _is_sharp(run, *verdict.best):
        return
    verdict.caveats = (VAGUE,)
    with suppress(SolverError, UnboundedPayoffError):  # a failed step can land anywhere
        for mixed, profile, moves in islice(_attempts(run, *verdict.best), _ATTEMPTS):
            if _is_sharp(run, profile, moves, solved=True) and verdict.prefers(profile, moves):
                run.sample.adopt(mixed)
                verdict.caveats = ()
                return


def _attempts(
    run: Run, profile: Profile, moves: Sequence[Move]
) -> Iterator[tuple[list[MixedStrategy], Profile, list[Move]]]:
    """Profiles that may meet the conditions, with their best responses. The cheapest is first."""
    meter, seen, before = run.meter, list(moves), None
    if (mixed := Replies(run).near(profile)) is not None:
        yield mixed, (settled := meter.profile(mixed)), meter.respond_all(settled)

    from ipgfast.equilibria.guesses.conditions import Conditions

    conditions = Conditions(run)
    while (mixed := within(run.deadline, partial(conditions.solve, profile, seen))) is not None:
        if before is not None and all(map(_is_same, mixed, before)):
            return
        profile, before = meter.profile(mixed), mixed
        seen += (moves := meter.respond_all(profile))
        yield mixed, profile, moves


def _is_sharp(run: Run, profile: Profile, moves: Sequence[Move], solved: bool = False) -> bool:
    """Whether each best response is played, but for rounding and for ties.

    Unless the profile has been ``solved`` for, a small gain alone does not show that.
    """

    def is_played(move: Move) -> bool:
        p, best = move.strategy.player, move.strategy.values
        first, *others = profile.supports[p]
        if not solved:
            lengths = curvature_lengths(run.problems[p])
            if others or largest(lengths * (best - first.values)) > NOISE * largest(lengths * best):
                return False
        if not others and _agree(best, first.values, _AGREEMENT):
            return True
        return move.gain <= _LAST_PLACES * run.meter.standing(profile, p)[1]

    return len(moves) >= len(run.problems) and all(map(is_played, moves))


def _is_same(one: MixedStrategy, other: MixedStrategy) -> bool:
    return one.support.shape == other.support.shape and _agree(one.support, other.support, NOISE)


def _agree(x: Vector, y: Vector, share: float) -> bool:
    return bool((abs(x - y) <= share * abs(x)).all())
