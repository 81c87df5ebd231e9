"""Degenerate games too large to list, on which pivoting could stall. HiGHS and NumPy check them."""

import itertools

import numpy as np
from scipy.optimize import LinearConstraint, milp

import ipgfast
from tests.campaign.claims import DEFAULT_EPS, as_pairs
from tests.campaign.model import require
from tests.campaign.sets import pick

#: Most of these games take under a tenth of a second.
_SECONDS = 30


def plan(rng):
    family = pick(rng, {"knapsack": 1, "finite": 1})
    labels = {"family": family, "players": pick(rng, {"2": 6, "3": 3, "5": 1})}
    labels["search"] = pick(rng, {"auto": 2, "lemke": 1})
    labels["relation"] = pick(rng, {"general": 3, "zero-sum": 1, "symmetric": 1})
    labels["eps"] = pick(rng, {"default": 3, "zero": 1})
    if family == "knapsack":
        labels["weights"] = pick(rng, {"small": 2, "equal": 1, "real": 1})
    return labels


def play(rng, labels):
    game, values, pairs, best = draw(rng, labels)
    eps = 0 if labels["eps"] == "zero" else None
    result = ipgfast.solve(game, search=labels["search"], eps=eps, time_limit=_SECONDS, threads=1)
    require(result.status == "equilibrium", f"{result.status}: {result.stats}")
    mixed = as_pairs(result.strategies)
    means = [chances @ support for support, chances in mixed]
    for p, (support, _) in enumerate(mixed):
        require(np.isin(support, (0, 1)).all(), "infeasible strategy: it is not binary")
        slope = values[p] + sum(pairs[p, k] @ means[k] for k in range(len(mixed)) if k != p)
        heft = abs(values[p]) + sum(
            abs(pairs[p, k]) @ means[k] for k in range(len(mixed)) if k != p
        )
        regret = best(p, slope, support) - slope @ means[p]
        require(regret <= DEFAULT_EPS * max(heft @ means[p], 1), f"FALSE EQUILIBRIUM: {regret}")
    return "agreed"


def draw(rng, labels):
    """The game, its payoff terms, and a function that gives a best response's value."""
    players = int(labels["players"])
    return (_finite if labels["family"] == "finite" else _knapsack)(rng, players, labels)


def _pairs(players, relation, draw):
    pairs = {}
    for p, k in itertools.combinations(range(players), 2):
        mine = pairs[p, k] = draw()
        pairs[k, p] = {"general": draw(), "zero-sum": -mine.T, "symmetric": mine}[relation]
    return pairs


def _finite(rng, players, labels):
    size = rng.integers(50, 201) if players == 2 else rng.integers(30, 120) * 2 // players
    density = pick(rng, {1: 3, 0.1: 1})

    def table():
        return rng.integers(-1, 2, (size, size)) * (rng.random((size, size)) < density)

    def best(p, slope, support):
        require((support.sum(axis=1) == 1).all(), "infeasible strategy: it is not one choice")
        return slope.max()

    pairs = _pairs(players, labels["relation"], table)
    return ipgfast.games.polymatrix(pairs), np.zeros((players, size)), pairs, best


def _knapsack(rng, players, labels):
    shape = players, int(100 * 10 ** rng.random()) if players == 2 else rng.integers(100, 200)
    values = rng.integers(-2, 3, shape) * rng.integers(2)
    weights = {
        "small": rng.integers(-2, 3, shape),
        "equal": np.ones(shape),
        "real": rng.uniform(pick(rng, {-1: 1, 0: 1}), 1, shape),
    }[labels["weights"]]
    capacities = np.floor(weights.sum(axis=1) * rng.uniform(0.1, 0.9))
    diagonals = _pairs(players, labels["relation"], lambda: rng.integers(-2, 3, shape[1]))
    interactions = np.zeros((players, *shape))
    for pair, diagonal in diagonals.items():
        interactions[pair] = diagonal

    def best(p, slope, support):
        require((support @ weights[p] <= capacities[p] + 1e-9).all(), "infeasible strategy")
        row = LinearConstraint(weights[p][None], ub=capacities[p])
        options = {"mip_rel_gap": 0, "time_limit": 1}
        found = milp(-slope, constraints=row, integrality=1, bounds=(0, 1), options=options)
        x = np.rint(found.x)
        return slope @ x if weights[p] @ x <= capacities[p] else -np.inf

    game = ipgfast.games.knapsack(values, interactions, weights, capacities)
    return game, values, {pair: np.diag(d) for pair, d in diagonals.items()}, best
