"""Guesses for a game with curved payoffs, where a sample only creeps up on an equilibrium."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from ipgfast._core.regret.moves import Move
from ipgfast._core.regret.profile import Profile
from ipgfast.equilibria.guesses.replies import Replies
from ipgfast.equilibria.run import Run
from ipgfast.model.strategy import MixedStrategy
from ipgfast.runtime.solver_thread import within

if TYPE_CHECKING:
    from ipgfast.equilibria.guesses.conditions import Conditions

#: So many guesses may follow one another at once, as long as replies keep coming to rest.
_IN_A_ROW = 8
#: After that, the gaps grow by this factor.
_GROWTH = 1.3


class CurvedGuesser:
    """Looks for a pure equilibrium by `Replies`, and failing that, for one near the profile."""

    def __init__(self, run: Run) -> None:
        self._run, self._replies = run, Replies(run)
        self._tries, self._gap = _IN_A_ROW if self._replies.fits else 0, 2.0
        self.next = 1 if self._tries else 3

    def make(
        self, rounds: int, profile: Profile, moves: Sequence[Move]
    ) -> list[MixedStrategy] | None:
        if self._tries:
            played = zip(profile.supports, profile.probabilities, strict=True)
            start = [own[int(np.argmax(weights))].values for own, weights in played]
            for move in moves:
                if move.deviates:
                    start[move.strategy.player] = move.strategy.values
            guess = self._replies.rest(start)
            self._tries = 0 if guess is None else self._tries - 1
            self.next = rounds + (1 if self._tries else 3)
            return guess
        self._gap *= _GROWTH
        self.next = rounds + int(self._gap)
        return within(self._run.deadline, partial(self._conditions.solve, profile, moves))

    @cached_property
    def _conditions(self) -> Conditions:
        from ipgfast.equilibria.guesses.conditions import Conditions

        return Conditions(self._run)
