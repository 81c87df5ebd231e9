"""What the default method asks of a source of guesses."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

from ipgfast._core.regret.moves import Move
from ipgfast._core.regret.payoffs import Strategy
from ipgfast._core.regret.profile import Profile
from ipgfast.model.strategy import MixedStrategy


class Guesser(Protocol):
    """A guess decides nothing: best responses judge it like any other profile.

    The gaps between guesses must in the end grow without bound, so that the method ends.
    """

    #: The round after which a guess is due.
    next: int

    def make(
        self, rounds: int, profile: Profile, moves: Sequence[Move]
    ) -> list[MixedStrategy] | dict[Strategy, float] | None:
        """Feasible strategies, after a round that found these moves against the profile."""
        ...
