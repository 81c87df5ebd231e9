"""Pure equilibria of knapsack games of 100 items, and the nearest in critical node games."""

import itertools
import json
import statistics
from pathlib import Path

import numpy as np
import pytest

from bench.test_pure import SHARES, knapsack_game
from ipgfast import best_pure, games, nearest_pure, verify

pytestmark = [pytest.mark.suite("items"), pytest.mark.usefixtures("without_gurobi")]

PUBLISHED = Path(__file__).parents[2] / "shared" / "instances" / "critical-node.jsonl"
#: The published games' shares of the two budgets, and their delta, eta and epsilon.
SETTINGS = [
    (0.3, 0.03, 0.48, 0.6, 0.75),
    (0.75, 0.03, 0.48, 0.6, 0.75),
    (0.75, 0.3, 0.48, 0.6, 0.75),
    (0.3, 0.1, 0.64, 0.8, 1.0),
    (0.75, 0.1, 0.64, 0.8, 1.0),
]
TIMES = ("games", "proved", "median s", "longest s")


def times(results):
    seconds = [result.stats.seconds for result in results]
    proved = sum(result.status != "time_limit" for result in results)
    return len(results), proved, statistics.median(seconds), max(seconds)


def published():
    if not PUBLISHED.exists():
        pytest.skip("the published games are not here")
    for line in PUBLISHED.read_text().splitlines():
        arguments = json.loads(line)
        figures = arguments.pop("published")
        yield games.critical_node(**arguments), figures


def test_the_best_for_three_players_is_proved_in_30_seconds(report):
    rows = []
    for share in SHARES:
        drawn = [knapsack_game(3, 100, share, 1, seed) for seed in range(5)]
        results = [best_pure(game, time_limit=30, threads=1) for game in drawn]
        assert all(map(verify, drawn, results))
        rows.append((share, *times(results)))
    report("best_pure: 3 players, 100 items, positive interactions", ("capacity", *TIMES), rows)
    assert all(count == proved for _, count, proved, *_ in rows)


def test_any_for_30_players_is_found_in_a_second(report):
    rows = []
    for players in (3, 10, 30):
        draws = itertools.product(SHARES, range(5))
        drawn = [knapsack_game(players, 100, share, 1, seed) for share, seed in draws]
        results = [best_pure(game, None, time_limit=10, threads=1) for game in drawn]
        assert all(map(verify, drawn, results))
        rows.append((players, *times(results)))
    report("any pure equilibrium: 100 items, positive interactions", ("players", *TIMES), rows)
    assert all(longest <= 1 for *_, longest in rows)


def test_interactions_of_both_signs(report):
    rows = []
    for players, share in itertools.product((2, 3, 4, 5, 6, 10, 30), SHARES):
        seeds = range(2 if players <= 6 else 1)
        drawn = [knapsack_game(players, 100, share, -100, seed) for seed in seeds]
        results = [best_pure(game, None, time_limit=10, threads=1) for game in drawn]
        rows.append((players, share, *times(results)))
    columns = ("players", "capacity", *TIMES)
    report("any pure equilibrium: 100 items, interactions of both signs, 10 s", columns, rows)
    assert all(count == proved for players, _, count, proved, *_ in rows if players <= 3)


def test_published_critical_node_games(report):
    by_size = {}
    for game, figures in published():
        result = nearest_pure(game, time_limit=10, threads=1)
        theirs, nodes = min(own["regret"] for own in figures), game.players[0].size
        assert max(result.regrets) <= theirs + 1e-9
        assert nodes > 50 or result.status != "time_limit"
        by_size.setdefault(nodes, []).append((result, max(result.regrets), theirs))
    rows = []
    for nodes, runs in by_size.items():
        results, ours, theirs = zip(*runs, strict=True)
        rows.append((nodes, *times(results), np.mean(ours), np.mean(theirs)))
    columns = ("nodes", *TIMES, "mean regret", "published")
    report("nearest_pure: the published critical node games, 10 s", columns, rows)


def test_the_best_within_the_published_regret(report):
    """Of the runs that the authors finished within their 100 s."""
    results = []
    for game, figures in published():
        for own in figures:
            if own["seconds"] < 100:
                p = ["defender", "attacker"].index(own["maximised"])
                eps = own["regret"] + 1e-6
                results.append(best_pure(game, np.eye(2)[p], eps=eps, time_limit=10, threads=1))
                assert results[-1].payoffs[p] >= own["payoffs"][p] - 1e-6
    report("best_pure within eps: the published critical node games", TIMES, [times(results)])


def test_random_critical_node_games_of_50_nodes(report):
    names = ("defender_budget", "attacker_budget", "delta", "eta", "epsilon")
    rows = []
    for setting in SETTINGS:
        options = dict(zip(names, setting, strict=True))
        drawn = [games.random_critical_node(50, seed=k, gamma=k / 10, **options) for k in (0, 1)]
        results = [nearest_pure(game, time_limit=10, threads=1) for game in drawn]
        rows.append((*setting, *times(results)))
    report("nearest_pure: random critical node games of 50 nodes, 10 s", (*names, *TIMES), rows)
