"""Moves what a player's equations make constant out of the terms that bear on incentives.

A large number in every cell of a payoff table would otherwise set the payoff scale, and drown the
differences in each search and each solver.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ipgfast._core.offsets import Equations
from ipgfast.model.game import Game
from ipgfast.model.player import Player


def without_offsets(game: Game) -> Game:
    """A game with the same payoff at every profile. Most games are returned as they are."""
    equations = [Equations.of(p) if isinstance(p, Player) else None for p in game.players]
    if not any(equations):
        return game
    players = [
        _stripped(game, p, player, equations) if isinstance(player, Player) else player
        for p, player in enumerate(game.players)
    ]
    return game if players == [*game.players] else Game(players, game.name)._of_family(game._family)


def _stripped(game: Game, p: int, player: Player, equations: list[Equations | None]) -> Player:
    own, changes = equations[p], dict[str, Any]()
    matrices, spillovers = dict(game._matrices[p]), dict(game._externalities[p])
    constant = player.constant
    if own and (found := own.strip(player.c)):
        changes["c"], constant = found[0], constant + found[1].item()
    for k, matrix in matrices.items():
        if own and (found := own.strip(matrix)):
            matrices[k], spillovers[k] = found[0], found[1] + spillovers.get(k, np.zeros(1))
            changes["interactions"] = matrices
    for k, vector in spillovers.items():
        if (theirs := equations[k]) and (found := theirs.strip(vector)):
            spillovers[k], constant = found[0], constant + found[1].item()
            changes["interactions"] = matrices
    if not changes:
        return player
    changes.update(externalities=spillovers, constant=constant)
    return Player(**player._arguments() | changes)
