"""Writes custom players with a list of strategies as matrix players who choose one entry of it."""

from __future__ import annotations

from typing import Any

import numpy as np

from ipgfast.model.arrays import Matrix, Table, Vector
from ipgfast.model.custom import CustomPlayer
from ipgfast.model.deadline import Deadline
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game
from ipgfast.model.player import Player


class Encoding:
    """The same game with matrix players only. Refuses a game that has no such form."""

    def __init__(self, game: Game, purpose: str, deadline: Deadline) -> None:
        self._given, self._deadline = game, deadline
        self._lists: dict[int, Table] = {}
        for p, player in enumerate(game.players):
            if isinstance(player, CustomPlayer):
                if player.strategies is None:
                    raise InvalidGameError(
                        f"{purpose} optimises over all players at once, which it cannot do with "
                        f"the best_response function of {game._labels[p]}: list the strategies"
                    )
                first = np.unique(player.strategies, axis=0, return_index=True)[1]
                self._lists[p] = player.strategies[np.sort(first)]
        for p in self._lists:
            for k in game._functions[p].keys() - self._lists.keys():
                raise InvalidGameError(
                    f"{purpose} cannot optimise the payoff function that {game._labels[p]} has "
                    f"for {game._labels[k]}: both players must list their strategies"
                )
        self.players = [self._encode(p) for p in range(len(game.players))]
        self.game = Game(self.players) if self._lists else game

    def decode(self, p: int, x: Vector) -> Vector:
        return np.array(self._lists[p][x.argmax()] if p in self._lists else x)

    def _encode(self, p: int) -> Player:
        game, player = self._given, self._given.players[p]
        if isinstance(player, CustomPlayer):
            return self._chooser(p, player)
        if not self._lists:
            return player
        terms: dict[str, Any] = {
            "interactions": {k: self._by_entry(k, m) for k, m in game._matrices[p].items()},
            "externalities": {k: self._by_entry(k, v) for k, v in game._externalities[p].items()},
        }
        return Player(**(player._arguments() | terms))

    def _by_entry(self, k: int, term: Matrix) -> Matrix:
        return np.asarray(self._lists[k] @ term) if k in self._lists else term

    def _chooser(self, p: int, player: CustomPlayer) -> Player:
        from ipgfast.responses.custom import CustomResponder

        payoffs, mine = CustomResponder(self._given, p, self._deadline), self._lists[p]
        return Player(
            [payoffs.own(x) for x in mine],
            A_eq=np.ones((1, len(mine))),
            b_eq=1,
            ub=1,
            integrality=1,
            interactions={
                k: payoffs.pair(k, mine, self._lists[k]).T for k in self._given._functions[p]
            },
            name=player.name,
        )
