"""Pure equilibria without Gurobi, where players share the costs of a network or congest it."""

import statistics

import numpy as np
import pytest

from ipgfast import best_pure, games, solve, verify

pytestmark = [pytest.mark.suite("networks"), pytest.mark.usefixtures("without_gurobi")]

NODES, ROWS, TIME_LIMIT = 500, 5, 60
COLUMNS = ("games", "median s", "longest s")


def crossing(weights, seed, *, is_common):
    """A layered grid in which a node leads along its row, and to a random other row.

    The players have one source and one sink, or each a row of their own.
    """
    rng, arcs = np.random.default_rng(seed), set()
    for node in range(NODES - ROWS):
        following = node - node % ROWS + ROWS
        arcs |= {
            (node, node + ROWS),
            (node, following + (node + int(rng.integers(1, ROWS))) % ROWS),
        }
    rows = [2] * len(weights) if is_common else rng.permutation(ROWS)[: len(weights)].tolist()
    terminals = [(row, NODES - ROWS + row) for row in rows]
    return games.network_formation(
        sorted(arcs), rng.integers(20, 101, len(arcs)), terminals, weights
    )


def measured(call, listed):
    seconds = []
    for game in listed:
        result = call(game, time_limit=TIME_LIMIT, threads=1)
        assert result.status == "equilibrium" and result.is_pure and verify(game, result)
        seconds.append(result.stats.seconds)
    return len(seconds), statistics.median(seconds), max(seconds)


def test_the_best_equilibrium_of_shared_costs(report):
    rows = []
    for weights, seeds in (
        ([0.6, 0.2, 0.2], 8), ([1 / 3] * 3, 8), ([0.45, 0.45, 0.1], 8),
        ([0.4, 0.3, 0.2, 0.1], 3), ([0.4, 0.2, 0.2, 0.1, 0.1], 3),
    ):  # fmt: skip
        count = len(weights)
        listed = [crossing(weights, 0, is_common=True)]
        for seed in range(seeds):
            listed.append(games.random_network_formation(count, NODES, weights=weights, seed=seed))
            listed.append(crossing(weights, seed, is_common=False))
        rows.append((", ".join(f"{own:.2g}" for own in weights), *measured(best_pure, listed)))
    report(f"The best pure equilibrium on grids of {NODES} nodes", ("weights", *COLUMNS), rows)


def test_any_equilibrium_of_congestion(report):
    calls = {
        "solve": solve,
        "pure=True": lambda game, **options: solve(game, pure=True, **options),
        "best_pure(None)": lambda game, **options: best_pure(game, None, **options),
    }
    rows = []
    for kind, resources in ("subsets", 50), ("paths", 400):
        for name, call in calls.items():
            listed = (
                games.random_congestion(100, resources, degree=k, network=kind == "paths", seed=k)
                for k in (1, 2, 3)
            )
            rows.append((f"{kind}, {resources} resources", name, *measured(call, listed)))
    report("A pure equilibrium of 100 players' congestion", ("game", "call", *COLUMNS), rows)
    assert max(row[-1] for row in rows) < 1
