"""The knapsack game: players choose items, and an item's value depends on who else takes it."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ipgfast.model.arrays import as_array, as_vector
from ipgfast.model.checks import check_count
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game
from ipgfast.model.player import Player


def knapsack(
    values: ArrayLike,
    interactions: ArrayLike,
    weights: ArrayLike,
    capacities: ArrayLike,
    *,
    name: str | None = None,
) -> Game:
    """A knapsack game. Any number may be negative.

    Parameters
    ----------
    values, weights : (players, items)
    interactions : (players, players, items)
        ``interactions[p][k][i]`` is added to p's payoff when p and k both take item i. The
        entries with ``k == p`` are ignored.
    capacities : (players,) or scalar
    """
    profits = as_array(values, "values")
    if profits.ndim != 2:
        raise InvalidGameError(f"values must have shape (players, items), not {profits.shape}")
    players, items = profits.shape
    shared = as_array(interactions, "interactions")
    sizes = as_array(weights, "weights")
    for what, array, shape in (
        ("interactions", shared, (players, players, items)),
        ("weights", sizes, (players, items)),
    ):
        if array.shape != shape:
            raise InvalidGameError(f"{what} must have shape {shape}, not {array.shape}")
    limits = as_vector(capacities, "capacities", players)
    diagonal = np.arange(items), np.arange(items + 1)
    return Game(
        [
            Player(
                profits[p],
                A_ub=sizes[p : p + 1],
                b_ub=limits[p],
                ub=1,
                integrality=1,
                interactions={
                    k: sparse.csr_array((shared[p, k], *diagonal), shape=(items, items))
                    for k in range(players)
                    if k != p
                },
            )
            for p in range(players)
        ],
        name,
    )


def random_knapsack(
    players: int, items: int, *, seed: int = 0, capacity: float | None = None
) -> Game:
    """A knapsack game with whole values, interactions and weights drawn from [-100, 100].

    Each player's capacity is the share ``capacity`` of the sum of their weights, rounded down.
    The default is the paper's rule, with the seed's last digit as the instance number: that digit
    over 11.
    """
    check_count(players, "players", 1)
    check_count(items, "items", 0)
    check_count(seed, "seed", 0)
    share = seed % 10 / 11 if capacity is None else as_vector(capacity, "capacity", 1)[0]
    rng = np.random.default_rng(seed)
    values = rng.integers(-100, 101, (players, items))
    interactions = rng.integers(-100, 101, (players, players, items))
    weights = rng.integers(-100, 101, (players, items))
    capacities = np.floor(share * weights.sum(axis=1))
    name = f"knapsack-{players}-{items}-{seed}"
    return knapsack(values, interactions, weights, capacities, name=name)
