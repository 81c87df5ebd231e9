"""How many of the paper's games `solve_correlated` proves, and the gaps that it leaves.

``IPGFAST_GAP_SECONDS`` sets the limit for a game, which is 60 s. The whole run then takes up to
half an hour.
"""

import os
from itertools import groupby
from statistics import median

import pytest

import ipgfast
from bench.paper_games import paper_games

pytestmark = pytest.mark.suite("correlated-gap")

SECONDS = float(os.environ.get("IPGFAST_GAP_SECONDS", 60))
COLUMNS = [
    "game", "closed", "seconds", "default welfare", "default bound", "welfare", "bound", "gap, %",
    "profiles",
]  # fmt: skip


def measure(game):
    first = ipgfast.solve_correlated(game, threads=1)
    best = ipgfast.solve_correlated(game, close_gap=True, time_limit=SECONDS, threads=1)
    assert ipgfast.verify(game, best), game.name
    assert max(first.welfare, best.welfare) <= min(first.bound, best.bound) + 1e-5, game.name
    return [
        game.name,
        best.bound == best.welfare,
        best.stats.seconds,
        first.welfare,
        first.bound,
        best.welfare,
        best.bound,
        100 * (best.bound - best.welfare) / abs(best.bound),
        len(best.profiles),
    ]


def test_paper_knapsack_games(report, without_gurobi):
    rows = list(map(measure, paper_games()))
    report(f"The best correlated equilibria, within {SECONDS:g} s each", COLUMNS, rows)
    sizes = [(name, list(own)) for name, own in groupby(rows, lambda r: r[0].rpartition("-")[0])]
    totals = [
        [
            name,
            sum(row[1] for row in own),
            median(100 * (row[4] - row[3]) / abs(row[4]) for row in own),
            median(row[7] for row in own),
            max(row[7] for row in own),
        ]
        for name, own in [*sizes, ("all", rows)]
    ]
    columns = ["games", "closed", "median default gap, %", "median gap, %", "largest gap, %"]
    report("The same, by size", columns, totals)
    assert SECONDS < 60 or totals[-1][1] >= 30
