"""Makes a packing maximal: binary variables, of which each row allows at most one."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ipgfast.model.arrays import Vector, to_sparse
from ipgfast.model.game import Game
from ipgfast.model.player import Player


def completion(game: Game, p: int) -> Callable[[Vector], Vector]:
    """A function that adds variables to a feasible point until no more fit.

    No term of the payoff is negative, so the player loses nothing by that. Sure gains come first,
    and then the offers that would pay most if an opponent took them up.
    """
    player = game.players[p]
    assert isinstance(player, Player) and player.A_ub is not None
    order = np.lexsort((-best_case_profits(game, p), -player.c))
    packing = to_sparse(player.A_ub)
    by_row = packing[:, order]
    by_column = by_row.tocsc()

    def complete(x: Vector) -> Vector:
        completed, fits = x.copy(), by_row.T @ (packing @ x) == 0
        while fits.any():
            j = fits.argmax()
            completed[order[j]] = 1
            for i in by_column.indices[by_column.indptr[j] : by_column.indptr[j + 1]]:
                fits[by_row.indices[by_row.indptr[i] : by_row.indptr[i + 1]]] = False
        return completed

    return complete


def best_case_profits(game: Game, p: int) -> Vector:
    """What each of the player's variables pays if every opponent goes along with it."""
    player = game.players[p]
    assert isinstance(player, Player)
    return sum((matrix.sum(axis=0) for matrix in game._matrices[p].values()), player.c)
