"""Seeded games that only the benchmarks use."""

import numpy as np
from scipy import sparse

from ipgfast import Game, Player


def multi_knapsack(players, items, seed, rows=3, most=3):
    """Several knapsack rows over general integers, so that no special kernel applies."""
    rng = np.random.default_rng(seed)
    made = []
    for p in range(players):
        weights = rng.integers(1, 101, (rows, items))
        interactions = {
            k: sparse.diags_array(rng.integers(-100, 101, items) / most)
            for k in range(players)
            if k != p
        }
        made.append(
            Player(
                rng.integers(-50, 101, items),
                A_ub=weights,
                b_ub=weights.sum(axis=1) * most // 3,
                ub=most,
                integrality=1,
                interactions=interactions,
            )
        )
    return Game(made)


def dense_knapsack(players, items, seed):
    """Each item of a player bears on every item of the others."""
    rng = np.random.default_rng(seed)

    def player(p):
        values, weights = rng.integers(1, 101, (2, items))
        effects = {k: rng.integers(-40, 41, (items, items)) for k in range(players) if k != p}
        budget = {"A_ub": weights, "b_ub": weights.sum() // 2}
        return Player(values, ub=1, integrality=1, interactions=effects, **budget)

    return Game(map(player, range(players)))
