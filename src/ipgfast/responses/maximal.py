"""Makes a packing maximal: binary variables, of which each row allows at most one."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ipgfast._core.packing import fill
from ipgfast.model.arrays import Vector, to_sparse
from ipgfast.model.game import Game
from ipgfast.model.player import Player
from ipgfast.responses.packing import by_column


def completion(game: Game, p: int) -> Callable[[Vector], Vector]:
    """A function that adds variables to a feasible point until no more fit.

    No term of the payoff is negative, so the player loses nothing by that. Sure gains come first,
    and then the offers that would pay most if an opponent took them up.
    """
    player = game.players[p]
    assert isinstance(player, Player) and player.A_ub is not None
    order = np.lexsort((-best_case_profits(game, p), -player.c))
    columns = by_column(player.A_ub)

    def complete(x: Vector) -> Vector:
        completed = x.copy()
        fill(*columns, order, completed)
        return completed

    return complete


def best_case_profits(game: Game, p: int) -> Vector:
    """What each of the player's variables pays if every opponent goes along with it."""
    player = game.players[p]
    assert isinstance(player, Player)
    profits = player.c.copy()
    for matrix in map(to_sparse, game._matrices[p].values()):
        profits += np.bincount(matrix.indices, matrix.data, player.size)
    return profits
