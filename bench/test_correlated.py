"""The paper's tables of correlated equilibria, and larger games of every family."""

import resource
import sys
import time
from itertools import groupby
from statistics import mean

import pytest

import ipgfast
from bench.paper_games import paper_games
from ipgfast import games

pytestmark = pytest.mark.suite("correlated")

COLUMNS = [
    "game", "seconds", "rounds", "τ-based Nash", "profiles", "sample", "closed", "welfare",
    "1 − Nash/correlated",
]  # fmt: skip


@pytest.fixture(scope="module", autouse=True)
def warm_up():
    ipgfast.solve_correlated(games.random_knapsack(2, 20, seed=1))


def measure(game):
    """A row of `COLUMNS`. The answer is verified afresh, outside the time."""
    started = time.perf_counter()
    result = ipgfast.solve_correlated(game, time_limit=60)
    seconds = time.perf_counter() - started
    assert result.status == "equilibrium", game.name
    assert ipgfast.verify(game, result), game.name
    loss = 1 - ipgfast.solve(game).welfare / result.welfare if result.welfare else 0.0
    return [
        game.name,
        seconds,
        result.stats.iterations,
        result.nash() is not None,
        len(result.profiles),
        " × ".join(map(str, result.stats.sample_sizes)),
        any("closed" in note for note in result.notes),
        result.welfare,
        round(loss, 6) + 0.0,
    ]


def averages(rows):
    """A row for each size of game, with the share of games in the columns that say yes or no."""
    groups = groupby(rows, key=lambda row: row[0].rpartition("-")[0])
    return [
        [name, *(None if isinstance(c[0], str) else mean(map(float, c)) for c in columns)]
        for name, group in groups
        for columns in [list(zip(*group, strict=True))[1:]]
    ]


def test_paper_knapsack_games(report):
    rows = [measure(game) for game in paper_games()]
    seconds = [row[1] for row in rows]
    report("Correlated equilibria of the paper's knapsack games", COLUMNS, rows)
    report("The same, averaged", COLUMNS, averages(rows))
    report(
        "All 70 games (the paper: 5,533 s, with one unfinished)",
        ["total seconds", "slowest"],
        [[sum(seconds), max(seconds)]],
    )
    assert sum(seconds) < 120


def test_other_families(report):
    drawn = [games.random_knapsack(5, 20, seed=seed) for seed in range(10)]
    for players, periods in [(2, 10), (2, 100), (3, 10), (3, 100)]:
        drawn += [games.random_lot_sizing(players, periods, seed=seed) for seed in range(10)]
    for pairs in (20, 40, 80):
        drawn += [games.random_kidney_exchange(pairs, seed=seed) for seed in range(10)]
    rows = [measure(game) for game in drawn]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    report("Correlated equilibria of other games, averaged over ten", COLUMNS, averages(rows))
    report(
        "Their worst case",
        ["seconds", "peak MB of the process"],
        [[max(row[1] for row in rows), megabytes]],
    )
