"""Payoffs and best responses of a player who is given by functions."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ipgfast.model.arrays import Table, Vector, as_vector
from ipgfast.model.custom import CustomPlayer
from ipgfast.model.deadline import Deadline
from ipgfast.model.game import Game
from ipgfast.model.names import Opponent
from ipgfast.model.strategy import MixedStrategy


class CustomResponder:
    name = "custom"

    def __init__(self, game: Game, p: int, deadline: Deadline) -> None:
        player = game.players[p]
        assert isinstance(player, CustomPlayer)
        self._game, self._p, self._player, self._deadline = game, p, player, deadline
        self._terms = game._functions[p]

    def own(self, x: Vector) -> float:
        return 0.0 if self._player.own is None else float(self._player.own(x))

    def pair(self, k: int, mine: Table, theirs: Table) -> Table:
        """What each of this player's rows gets from each of opponent k's rows."""
        term = self._terms[k]
        return np.array([[term(x, y) for y in theirs] for x in mine], dtype=np.float64)

    def expected(self, mine: Table, profile: Sequence[MixedStrategy]) -> tuple[Vector, Vector]:
        """What each row gets against the opponents, and the sum of its terms' magnitudes."""
        values = np.array([self.own(x) for x in mine])
        magnitudes = abs(values)
        for k in self._terms:
            self._deadline.check()
            block = self.pair(k, mine, profile[k].support)
            values += block @ profile[k].probabilities
            magnitudes += abs(block) @ profile[k].probabilities
        return values, magnitudes

    def best_response(self, profile: Sequence[MixedStrategy]) -> Vector:
        player = self._player
        if player.strategies is not None:
            return np.array(
                player.strategies[self.expected(player.strategies, profile)[0].argmax()]
            )
        assert player.best_response is not None
        opponents: dict[Opponent, MixedStrategy] = {
            k: strategy for k, strategy in enumerate(profile) if k != self._p
        }
        what = f"{self._game._labels[self._p]}: best_response"
        return as_vector(player.best_response(opponents), what, player.size)
