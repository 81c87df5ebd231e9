"""Exact proofs of the paper's equilibria, and of those of general games up to 300 variables."""

import time

import numpy as np
import pytest

from bench.paper_games import paper_games
from ipgfast import Game, Player, games, solve, verify
from tests.shared import shared_file

SEEDS = 3
GENERAL = [
    ("two_budgets", 2, 100), ("two_budgets", 2, 300), ("five_budgets", 3, 60),
    ("up_to_three_copies", 2, 300), ("dense_interactions", 2, 200), ("dense_interactions", 3, 100),
    ("real_weights", 2, 300), ("assignment", 3, 17), ("routes", 2, 12), ("facilities", 3, 9),
    ("covering", 3, 200), ("unit_commitment", 3, 24), ("capacitated_lot_sizing", 3, 50),
    ("lot_sizing_as_matrices", 3, 50),
]  # fmt: skip

pytestmark = pytest.mark.usefixtures("without_gurobi")


def proved(game):
    """The seconds that the proof takes."""
    result = solve(game, threads=1)
    started = time.process_time()
    check = verify(game, result, exact=True)
    assert check.is_equilibrium and not check.regrets.any(), game.name
    return time.process_time() - started


def test_the_papers_games(report):
    seconds = [proved(game) for game in paper_games()]
    rows = [[len(seconds), sum(seconds), max(seconds)]]
    report("exact proofs of the paper's games", ["games", "in all, s", "slowest, s"], rows)
    assert sum(seconds) < 5


def test_general_games(report, monkeypatch):
    monkeypatch.syspath_prepend(shared_file("general_games.py").parent)
    import general_games

    rows = []
    for family, players, size in GENERAL:
        drawn = [getattr(general_games, family)(players, size, seed) for seed in range(SEEDS)]
        seconds = list(map(proved, drawn))
        name, variables = f"{family} {players} × {size}", drawn[0].players[0].size
        rows.append([name, variables, np.median(seconds), max(seconds)])
    report("exact proofs of general games", ["game", "variables", "median, s", "slowest, s"], rows)
    assert max(row[-1] for row in rows) < 60


def test_a_gain_of_one_in_ten_to_the_fifteenth():
    """A player of a solved game gets a sure 10^15, and an item worth 1 that they do not take."""
    (plain,) = games.random_knapsack(1, 100, seed=0).players
    best = np.r_[solve(Game([plain])).strategies[0].mean, 1, 0]
    rows = np.r_[plain.A_ub[0], 0, 0]
    player = Player(np.r_[plain.c, 1e15, 1], A_ub=rows, b_ub=plain.b_ub, ub=1, integrality=1)
    assert verify(Game([player]), [best], exact=True).regrets[0] == 1
