"""The critical node game of Dragotto, Boukhtouta, Lodi and Taobane: a defender and an attacker."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ipgfast.model.arrays import Vector, as_vector
from ipgfast.model.checks import check_count
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game
from ipgfast.model.player import Player


def critical_node(
    defender_values: ArrayLike,
    attacker_values: ArrayLike,
    defender_weights: ArrayLike,
    attacker_weights: ArrayLike,
    defender_budget: float,
    attacker_budget: float,
    *,
    delta: float,
    eta: float,
    epsilon: float,
    gamma: float = 0.0,
    name: str | None = None,
) -> Game:
    """A defender and an attacker each choose nodes of a network, within a budget.

    A node pays each of them their value of it, times:

    =====================  ===========  ===========
    the node is            defender     attacker
    =====================  ===========  ===========
    left alone by both     1            ``-gamma``
    attacked only          ``delta``    1
    defended only          ``epsilon``  0
    defended and attacked  ``eta``      ``1 - eta``
    =====================  ===========  ===========

    Few such games have a pure equilibrium. `nearest_pure` finds the profile of least regret.

    Parameters
    ----------
    defender_values, attacker_values : (nodes,)
    defender_weights, attacker_weights : (nodes,)
        What each node takes of the player's budget.
    defender_budget, attacker_budget
    delta, eta, epsilon, gamma
        The factors of the table. The model has ``delta <= eta <= epsilon <= 1``, but any will do.

    Returns
    -------
    Game
        Of the players ``"defender"`` and ``"attacker"``, with a binary variable for each node.
    """
    d = as_vector(defender_values, "defender_values")
    a = as_vector(attacker_values, "attacker_values", len(d))
    factors = {"delta": delta, "eta": eta, "epsilon": epsilon, "gamma": gamma}
    delta, eta, epsilon, gamma = (as_vector(x, what, 1)[0] for what, x in factors.items())
    diagonal, shape = (np.arange(len(d)), np.arange(len(d) + 1)), (len(d), len(d))

    def player(
        p: int, values: Vector, table: tuple[float, ...], weights: ArrayLike, budget: float
    ) -> Player:
        """The table has the factors if nobody, the player alone, the other alone, and both act."""
        who, (neither, own, other, both) = ("defender", "attacker")[p], table
        joint = sparse.csr_array(((both - own - other + neither) * values, *diagonal), shape=shape)
        return Player(
            (own - neither) * values,
            A_ub=as_vector(weights, f"{who}_weights", len(values))[None],
            b_ub=as_vector(budget, f"{who}_budget", 1),
            ub=1,
            integrality=1,
            interactions={1 - p: joint},
            externalities={1 - p: (other - neither) * values},
            constant=neither * values.sum(),
            name=who,
        )

    defender = player(0, d, (1, epsilon, delta, eta), defender_weights, defender_budget)
    attacker = player(1, a, (-gamma, 1, 0, 1 - eta), attacker_weights, attacker_budget)
    return Game([defender, attacker], name)


def random_critical_node(
    nodes: int,
    *,
    seed: int = 0,
    defender_budget: float = 0.3,
    attacker_budget: float = 0.1,
    delta: float = 0.64,
    eta: float = 0.8,
    epsilon: float = 1.0,
    gamma: float = 0.0,
) -> Game:
    """A critical node game that resembles the published ones.

    A node has a size from 1 to 25. Each value exceeds it by 1 to 7, and each weight exceeds that
    value by 1 to 4. About one node in ten is critical: worth ten times as much to the defender,
    and three times as much to the attacker.

    Parameters
    ----------
    nodes, seed
    defender_budget, attacker_budget
        Shares of the sum of the player's weights. The budgets are rounded down.
    delta, eta, epsilon, gamma
        As in `critical_node`.

    Returns
    -------
    Game
    """
    check_count(nodes, "nodes", 1)
    check_count(seed, "seed", 0)
    given = {"defender_budget": defender_budget, "attacker_budget": attacker_budget}
    shares = np.array([as_vector(share, what, 1)[0] for what, share in given.items()])
    for what, share in zip(given, shares, strict=True):
        if not 0 <= share <= 1:
            raise InvalidGameError(f"{what} must be a share from 0 to 1, not {share:g}")
    rng = np.random.default_rng(seed)
    values = rng.integers(1, 26, nodes) + rng.integers(1, 8, (2, nodes))
    weights = values + rng.integers(1, 5, (2, nodes))
    values *= np.where(rng.random(nodes) < 0.1, [[10], [3]], 1)
    budgets = np.floor(shares * weights.sum(axis=1))
    return critical_node(
        values[0], values[1], weights[0], weights[1], budgets[0], budgets[1],
        delta=delta, eta=eta, epsilon=epsilon, gamma=gamma, name=f"critical-node-{nodes}-{seed}",
    )  # fmt: skip
