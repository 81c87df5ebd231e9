"""Guesses for a game with curved payoffs, where a sample only creeps up on an equilibrium."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from ipgfast._core.regret.moves import Move
from ipgfast._core.regret.profile import Profile
from ipgfast.equilibria.guesses.guesser import Guesser
from ipgfast.equilibria.guesses.replies import Replies
from ipgfast.equilibria.run import Run
from ipgfast.model.strategy import MixedStrategy
from ipgfast.runtime.solver_thread import within

if TYPE_CHECKING:
    from ipgfast.equilibria.guesses.conditions import Conditions

#: So many guesses may follow one another at once, as long as replies keep coming to rest.
_IN_A_ROW = 8
#: Otherwise the gap between tries of the replies starts at this many rounds, and doubles.
_FIRST_GAP = 16
#: The gaps between solutions of the conditions grow by this factor.
_GROWTH = 1.3


def curved_guesser(run: Run) -> Guesser:
    """Replies need kernels. The conditions take longer than rounds do, unless solvers respond."""
    replies = Replies(run)
    return RestGuesser(replies) if replies.fits else ConditionsGuesser(run)


class RestGuesser:
    """The pure profile at which replies come to rest, starting from the latest deviations."""

    def __init__(self, replies: Replies) -> None:
        self._replies, self._at_once, self._gap = replies, _IN_A_ROW, _FIRST_GAP
        self.next = 1

    def make(
        self, rounds: int, profile: Profile, moves: Sequence[Move]
    ) -> list[MixedStrategy] | None:
        played = zip(profile.supports, profile.probabilities, strict=True)
        start = [own[int(np.argmax(weights))].values for own, weights in played]
        for move in moves:
            if move.deviates:
                start[move.strategy.player] = move.strategy.values
        guess = self._replies.rest(start)
        if guess is not None and self._at_once:
            self.next, self._at_once = rounds + 1, self._at_once - 1
        else:
            self.next, self._gap = rounds + self._gap, 2 * self._gap
        return guess


class ConditionsGuesser:
    """The solution of the first-order conditions with the integers of the profile."""

    def __init__(self, run: Run) -> None:
        self._run, self._gap = run, 2.0
        self.next = 3

    def make(
        self, rounds: int, profile: Profile, moves: Sequence[Move]
    ) -> list[MixedStrategy] | None:
        self._gap *= _GROWTH
        self.next = rounds + int(self._gap)
        return within(self._run.deadline, partial(self._conditions.solve, profile, moves))

    @cached_property
    def _conditions(self) -> Conditions:
        from ipgfast.equilibria.guesses.conditions import Conditions

        return Conditions(self._run)
