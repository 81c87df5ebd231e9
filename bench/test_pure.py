"""`best_pure` on knapsack games drawn as Dragotto and Scatamacchia draw theirs."""

import importlib.util
import itertools
import statistics

import numpy as np
import pytest

from ipgfast import best_pure, games, verify

pytestmark = pytest.mark.suite("pure")

TIME_LIMIT = 90
SHARES = (0.2, 0.5, 0.8)
COLUMNS = ("players", "interactions", "games", "decided", "with one", "median s", "longest s")


def knapsack_game(players, items, share, least_interaction, seed):
    rng = np.random.default_rng([players, items, round(100 * share), 100 + least_interaction, seed])
    weights, values = rng.integers(1, 101, (2, players, items))
    interactions = rng.integers(least_interaction, 101, (players, players, items))
    return games.knapsack(values, interactions, weights, np.floor(share * weights.sum(axis=1)))


def row(players, interactions, results):
    decided = [result for result in results if result.status != "time_limit"]
    found = sum(result.status == "equilibrium" for result in decided)
    seconds = [result.stats.seconds for result in results]
    counts = len(results), len(decided), found
    return players, interactions, *counts, statistics.median(seconds), max(seconds)


@pytest.mark.parametrize("backend", ["auto", "gurobi", "scip", "highs"])
@pytest.mark.parametrize("items", [25, 50])
def test_best_pure(items, backend, report):
    if backend == "gurobi" and importlib.util.find_spec("gurobipy") is None:
        pytest.skip("gurobipy is not installed")
    best_pure(knapsack_game(2, 5, 0.5, 1, 0), backend=backend)  # loads the solver
    seeds = range(5 if backend == "auto" else 1)
    rows, everything = [], []
    for players, least in itertools.product((2, 3), (1, -100)):
        results = []
        for share, seed in itertools.product(SHARES, seeds):
            game = knapsack_game(players, items, share, least, seed)
            results.append(result := best_pure(game, backend=backend, time_limit=TIME_LIMIT))
            assert not result.strategies or verify(game, result)
            if backend != "auto" and result.status != "time_limit":
                assert result.bound == pytest.approx(best_pure(game).bound)
        rows.append(row(players, f"[{least}, 100]", results))
        everything += results
    rows.append(total := row("all", "", everything))
    report(f"best_pure: {items} items, backend={backend}, limit {TIME_LIMIT} s", COLUMNS, rows)
    if (items, backend) == (25, "auto"):
        *_, decided, _, median, _ = total
        assert decided == len(everything)
        assert median < 1
