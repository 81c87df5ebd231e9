"""Pure equilibria of games with continuous variables, in processor time and without Gurobi."""

import time
from itertools import product

import numpy as np
import pytest

from ipgfast import Game, Player, SharedConstraint, best_pure, games, pure_equilibria, solve

pytestmark = [pytest.mark.suite("continuous"), pytest.mark.usefixtures("without_gurobi")]

COLUMNS = ("game", "equilibria", "seconds")


def entry_game(margins, costs):
    """A firm pays its cost to enter, and then earns its margin less the total on each unit."""
    everyone = range(len(margins))
    return Game(
        [
            Player(
                [-costs[p], margins[p]],
                A_ub=[[-100, 1]],
                b_ub=0,
                ub=[1, None],
                integrality=[1, 0],
                Q=[[0, 0], [0, 2]],
                interactions={k: [[0, 0], [0, -1]] for k in everyone if k != p},
            )
            for p in everyone
        ]
    )


def entry_count(margins, costs):
    inside = np.array(list(product([False, True], repeat=len(margins))))
    left = margins - (inside @ margins / (inside.sum(axis=1) + 1))[:, None]
    roots = np.sqrt(costs)
    return np.where(inside, left >= roots - 1e-9, left / 2 <= roots + 1e-9).all(axis=1).sum()


def markets(firms, count, *, shared):
    """Each firm has a capacity for all the markets, and each market may have one for all firms."""
    rng = np.random.default_rng([firms, count])
    prices, slopes = rng.uniform(80, 120, count), np.diag(rng.uniform(1, 3, count))
    players = [
        Player(
            prices - rng.uniform(5, 30, count),
            A_ub=np.ones((1, count)),
            b_ub=count * rng.uniform(3, 12),
            Q=2 * slopes,
            interactions={k: -slopes for k in range(firms) if k != p},
        )
        for p in range(firms)
    ]
    parts = dict.fromkeys(range(firms), np.eye(count))
    return Game(players, shared=[SharedConstraint(parts, ub=rng.uniform(20, 50, count))] * shared)


def measured(name, function, game):
    started = time.process_time()
    found = function(game, threads=1, time_limit=300)
    results = list(found) if function is pure_equilibria else [found]
    assert all(result.status == "equilibrium" for result in results)
    return name, len(results), time.process_time() - started


def test_entry(report):
    data = {"equal firms": (np.full(10, 90), np.full(10, 150))}
    for seed in range(5):
        rng = np.random.default_rng(seed)
        data[f"seed {seed}"] = 100 - rng.integers(5, 25, 10), rng.integers(50, 300, 10)
    rows = [measured(name, pure_equilibria, entry_game(*own)) for name, own in data.items()]
    report("pure_equilibria: 10 Cournot firms with entry costs", COLUMNS, rows)
    assert [count for _, count, _ in rows] == [entry_count(*own) for own in data.values()]
    assert max(seconds for *_, seconds in rows) <= 10


def test_other_families(report):
    rows = [
        measured("all, lot-sizing 2 × 5", pure_equilibria, games.random_lot_sizing(2, 5)),
        measured("all, lot-sizing 3 × 3", pure_equilibria, games.random_lot_sizing(3, 3)),
        measured("best, lot-sizing 2 × 6", best_pure, games.random_lot_sizing(2, 6)),
        measured("all, 5 firms in 20 markets", pure_equilibria, markets(5, 20, shared=False)),
        measured("solve, 10 firms in 50 shared markets", solve, markets(10, 50, shared=True)),
        measured("best, 4 firms in 5 shared markets", best_pure, markets(4, 5, shared=True)),
    ]
    report("Continuous variables", COLUMNS, rows)
