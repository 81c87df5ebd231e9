"""Best responses and joint optima that rest on what a family of games knows of itself."""

from __future__ import annotations

from collections.abc import Sequence
from typing import cast

import numpy as np
from scipy import sparse

from ipgfast.model.arrays import Sparse, Vector, to_sparse
from ipgfast.model.deadline import TimeLimitReached
from ipgfast.model.game import Game
from ipgfast.model.player import Player
from ipgfast.responses.base import Responder
from ipgfast.responses.lot_sizing import lot_sizing_responder
from ipgfast.responses.maximal import best_case_profits
from ipgfast.responses.packing import PackingResponder
from ipgfast.responses.solvers import Solvers


def family_responder(game: Game, p: int, solvers: Solvers) -> Responder | None:
    family, player = game._family, game.players[p]
    assert family is not None and isinstance(player, Player)
    if family.name == "lot_sizing":
        return lot_sizing_responder(player, family.parameters["slopes"], solvers.deadline)
    if family.name == "kidney_exchange":
        assert player.A_ub is not None
        return PackingResponder(player.A_ub, game._labels[p], solvers)
    return None


def family_optimum(game: Game, weights: Sequence[float], solvers: Solvers) -> list[Vector] | None:
    """The profile that maximises a weighted sum of the payoffs, if the family has a short cut.

    At the time limit, the incumbent is the players' strategies one after another.
    """
    if game._family is None or game._family.name != "kidney_exchange" or min(weights) < 0:
        return None
    starts = np.cumsum([0, *(country.size for country in game.players)])
    gains = [weight * best_case_profits(game, p) for p, weight in enumerate(weights)]
    cycles = _cycles(game, starts)
    try:
        solvers.deadline.check()
        pairs = sparse.block_diag([cast(Player, c).A_ub for c in game.players], "csr").tocsc()
        solvers.deadline.check()
        packing = PackingResponder(pairs @ cycles, "the pool", solvers)
        best = packing.maximize(np.concatenate(gains) @ cycles)
    except TimeLimitReached as limit:
        chosen = np.zeros(cycles.shape[1]) if limit.incumbent is None else limit.incumbent
        raise TimeLimitReached(cycles @ chosen) from None
    return np.split(cycles @ best.strategy, starts[1:-1])


def _cycles(game: Game, starts: np.ndarray) -> Sparse:
    """A column a cycle, with a one for each variable of any country that stands for it."""
    variables = np.arange(starts[-1])
    first = variables.copy()
    for p, matrices in enumerate(game._matrices):
        for k, matrix in matrices.items():
            shared = to_sparse(matrix).tocoo()
            twins = starts[k] + shared.row, starts[p] + shared.col
            first[np.maximum(*twins)] = np.minimum(*twins)
    numbers = np.cumsum(first == variables) - 1
    shape = len(variables), np.count_nonzero(first == variables)
    return sparse.csc_array((np.ones(len(variables)), (variables, numbers[first])), shape=shape)
