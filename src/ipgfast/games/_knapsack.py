"""The knapsack game: players choose items, and an item's value depends on who else takes it."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ipgfast.model.arrays import as_array, as_matrix, as_vector
from ipgfast.model.checks import check_choice, check_count
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game
from ipgfast.model.player import Player
from ipgfast.model.shared import SharedConstraint


def knapsack(
    values: ArrayLike,
    interactions: ArrayLike,
    weights: ArrayLike,
    capacities: ArrayLike,
    *,
    copies: ArrayLike | None = None,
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
    copies : (items,) or scalar
        How many players can take each item. That is the shared constraint ``"copies"``, with a row
        an item. By default there is a copy for everyone.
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
        shared=None if copies is None else _stock(copies, players, items),
    )


def random_knapsack(
    players: int,
    items: int,
    *,
    seed: int = 0,
    capacity: float | None = None,
    copies: ArrayLike | None = None,
) -> Game:
    """A knapsack game with whole values, interactions and weights drawn from [-100, 100].

    Each player's capacity is the share ``capacity`` of the sum of their weights, rounded down.
    The default is the paper's rule, with the seed's last digit as the instance number: that digit
    over 11. ``copies`` is as in `knapsack`, or ``"random"`` for 1 to ``players`` of each item. It
    changes none of the other numbers.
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
    if isinstance(copies, str):
        check_choice(copies, "copies", ("random",))
        copies = rng.integers(1, players + 1, items)
    name += "" if copies is None else "-copies"
    return knapsack(values, interactions, weights, capacities, copies=copies, name=name)


def _stock(copies: ArrayLike, players: int, items: int) -> SharedConstraint | None:
    counts = as_vector(copies, "copies", items, infinite=True)
    if (wrong := (counts < 0) | (counts != np.floor(counts))).any():
        i = wrong.argmax()
        raise InvalidGameError(
            f"copies must be whole numbers, at least 0, but item {i} has {counts[i]:g}"
        )
    each = sparse.csr_array(
        (np.ones(items), np.arange(items), np.arange(items + 1)), (items, items)
    )
    matrices = dict.fromkeys(range(players), as_matrix(each, "copies", items))
    return SharedConstraint(matrices, ub=counts, name="copies") if players else None
