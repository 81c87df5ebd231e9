"""Games whose terms join three or more players."""

from itertools import combinations

import numpy as np

from ipgfast import Game, Load, Player, Polynomial

#: How payoffs are drawn: from [0, 1), from 0 to 4, and normally with a correlation between players
#: that is half or all of the most negative one possible.
TABLES = "uniform", "whole", "covariant", "zero-sum"


def has_pure_equilibrium(payoffs):
    replies = [own == own.max(axis=p, keepdims=True) for p, own in enumerate(payoffs)]
    return np.all(replies, axis=0).any()


def table(players, strategies, seed, kind="uniform"):
    """The first table of the seed's stream that has no pure equilibrium."""
    rng, shape = np.random.default_rng(seed), (players, *[strategies] * players)
    while True:
        if kind == "uniform":
            payoffs = rng.random(shape)
        elif kind == "whole":
            payoffs = _without_ties_for_best(rng, rng.integers(0, 5, shape))
        else:
            payoffs = rng.normal(size=shape)
            kept = 0 if kind == "zero-sum" else np.sqrt((players - 1) / (2 * players - 1))
            payoffs -= (1 - kept) * payoffs.mean(axis=0)
        if not has_pure_equilibrium(payoffs):
            return payoffs


def _without_ties_for_best(rng, payoffs):
    """Small whole payoffs nearly always have a pure equilibrium. At each, one player loses one."""
    for _ in range(100):
        replies = [own == own.max(axis=p, keepdims=True) for p, own in enumerate(payoffs)]
        cells = np.all(replies, axis=0).nonzero()
        if not len(cells[0]):
            break
        payoffs[(rng.integers(len(payoffs), size=len(cells[0])), *cells)] -= 1
    return payoffs.astype(float)


def three_way_knapsack(players, items, seed, kind="mixed"):
    """An item pays more or less for each pair of opponents who both take it.

    ``"alone"`` has only those terms, and ``"mixed"`` has pairwise ones too. In ``"chase"``, each
    player gains from meeting the next one and loses from meeting the one before, so that there is
    seldom a pure equilibrium. ``"scattered"`` joins different items.
    """
    rng, made = np.random.default_rng(seed), []
    for p in range(players):
        others, monomials = [k for k in range(players) if k != p], {}
        for pair in combinations(others, 2):
            for i in range(items):
                theirs = rng.integers(items, size=2) if kind == "scattered" else (i, i)
                monomials[(p, i), *zip(pair, theirs, strict=True)] = rng.integers(-100, 101)
        for k in others if kind != "alone" else ():
            low, high = -100, 100
            if kind == "chase" and (k - p) % players in (1, players - 1):
                low, high = (50, 150) if (k - p) % players == 1 else (-150, -50)
            monomials |= {((p, i), (k, i)): rng.integers(low, high + 1) for i in range(items)}
        values, weights = rng.integers(-20, 51, items), rng.integers(1, 101, items)
        terms, room = [Polynomial(monomials)], weights.sum() // 2
        made.append(Player(values, A_ub=[weights], b_ub=[room], ub=1, integrality=1, terms=terms))
    return Game(made)


def crowded(players, resources, seed):
    """Each player puts a weight on one resource. Half of them seek a crowd, and half shun it."""
    rng = np.random.default_rng(seed)
    matrices = {p: rng.integers(1, 4) * np.eye(resources) for p in range(players)}
    loads = [Load(matrices, {2: sign * (1 + rng.random(resources))}) for sign in (1, -1)]
    one = {"A_eq": np.ones((1, resources)), "b_eq": [1], "ub": 1, "integrality": 1}
    return Game([Player(rng.random(resources), terms=[loads[p % 2]], **one) for p in matrices])
