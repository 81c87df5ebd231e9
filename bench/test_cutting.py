"""`best_pure` without Gurobi, on coverage games and on kidney pools."""

import itertools
import statistics

import numpy as np
import pytest
from scipy import sparse

from bench.test_families import published
from ipgfast import Game, Player, best_pure, games, verify

pytestmark = [pytest.mark.suite("cutting"), pytest.mark.usefixtures("without_gurobi")]

TIME_LIMIT = 30
NODES, RATIOS = 50, (0.3, 0.5, 0.8)
COLUMNS = ("games", "proved", "median s", "longest s", "widest gap %")


def coverage_game(players, ratio, seed, helpers=None):
    """Lee, Hildebrand, Cai and Büyüktahtakın's boat inspections.

    With ``helpers``, which is their integrality, each arc within a player's nodes has a variable.
    """
    rng = np.random.default_rng([players, round(10 * ratio), seed])
    counts = rng.integers(NODES // 5, NODES + 1, players)
    infested = np.concatenate([rng.permutation(NODES) < count for count in counts])
    shape = len(infested), len(infested)
    arcs = rng.integers(10, 21, shape) * (rng.random(shape) < 0.5) * np.outer(infested, ~infested)
    blocks = [slice(p * NODES, (p + 1) * NODES) for p in range(players)]
    extras = [0 if helpers is None else np.count_nonzero(arcs[own, own]) for own in blocks]
    made = []
    for p, (mine, extra) in enumerate(zip(blocks, extras, strict=True)):
        inner, budget = arcs[mine, mine], np.floor(ratio * counts[p])
        if helpers is None:
            c = arcs[:, mine].sum(axis=0) + inner.sum(axis=1)
            own = {"A_ub": np.ones(NODES), "b_ub": budget, "Q": 2 * inner, "integrality": 1}
        else:
            tails, heads = inner.nonzero()
            c = np.append(arcs[:, mine].sum(axis=0) - inner.sum(axis=0), inner[tails, heads])
            ends = np.eye(NODES)[tails] + np.eye(NODES)[heads]
            own = {
                "A_ub": sparse.block_array([[np.ones((1, NODES)), None], [-ends, np.eye(extra)]]),
                "b_ub": np.append(budget, np.zeros(extra)),
                "integrality": np.append(np.ones(NODES), np.full(extra, helpers)),
            }
        into = {
            k: np.pad(arcs[theirs, mine], ((0, extras[k]), (0, extra)))
            for k, theirs in enumerate(blocks)
            if k != p
        }
        interactions = {k: -sparse.csr_array(weights) for k, weights in into.items()}
        externalities = {k: weights.sum(axis=1) for k, weights in into.items()}
        made.append(Player(c, **own, ub=1, interactions=interactions, externalities=externalities))
    return Game(made)


def measured(listed):
    results = []
    for game in listed:
        results.append(result := best_pure(game, time_limit=TIME_LIMIT, threads=1))
        assert not result.strategies or verify(game, result)
    seconds = [result.stats.seconds for result in results]
    proved = sum(result.status != "time_limit" for result in results)
    gap = max((100 * (r.bound / r.welfare - 1) for r in results if r.welfare > 0), default=0.0)
    return len(results), proved, statistics.median(seconds), max(seconds), gap


@pytest.mark.parametrize("players", [2, 3, 5])
def test_coverage(players, report):
    rows = []
    for form, helpers, seeds in (("products", None, 5), ("binary", 1, 1), ("continuous", 0, 1)):
        drawn = itertools.product(RATIOS, range(seeds))
        rows.append((form, *measured(coverage_game(players, *how, helpers) for how in drawn)))
    report(f"Coverage games of {players} players, limit {TIME_LIMIT} s", ("form", *COLUMNS), rows)
    if players <= 3:
        assert all(proved == count for _, count, proved, *_ in rows)


def test_kidney_pools(report):
    groups = {"generated": [games.random_kidney_exchange(50, seed=seed) for seed in range(30)]}
    for pool in published("kidney"):
        provinces = np.repeat(list(pool["provinces"]), list(pool["provinces"].values()))
        for name, owners in (("halves", np.arange(50) // 25), ("provinces", provinces)):
            game = games.kidney_exchange(pool["arcs"], owners)
            groups.setdefault(f"Canada, {name}", []).append(game)
    rows = [(name, *measured(listed)) for name, listed in groups.items()]
    report(f"Kidney pools of 50 pairs, limit {TIME_LIMIT} s", ("pools", *COLUMNS), rows)
    assert all(proved == count for _, count, proved, *_ in rows)
