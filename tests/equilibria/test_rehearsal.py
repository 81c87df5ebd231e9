"""Fictitious play adds true strategies only, and shortens a run."""

import numpy as np
import pytest

from ipgfast import Game, Player, games, solve, verify
from ipgfast.equilibria import rehearsal
from ipgfast.equilibria.run import Run
from ipgfast.equilibria.starts import initialize
from ipgfast.runtime.options import Options


def grouped(seed):
    rng = np.random.default_rng(seed)
    rows = {"A_eq": np.kron(np.eye(3), np.ones(4)), "b_eq": 1, "ub": 1, "integrality": 1}
    return Game(
        Player(rng.normal(size=12), interactions={1 - p: rng.normal(size=(12, 12))}, **rows)
        for p in (0, 1)
    )


@pytest.mark.parametrize("make", [grouped, lambda seed: games.random_knapsack(3, 25, seed=seed)])
def test_the_replies_are_feasible(make):
    for seed in range(5):
        game = make(seed)
        with Run(game, Options()) as run:
            rehearsal.rehearse(run, initialize(run, None))
            tables = run.sample.tables()
        assert sum(map(len, tables)) > len(tables)
        verify(game, [(rows, np.full(len(rows), 1 / len(rows))) for rows in tables])


def test_it_saves_rounds(monkeypatch):
    drawn = [games.random_knapsack(2, 100, seed=seed) for seed in range(6)]
    results = list(map(solve, drawn))
    assert all(verify(own.game, own, backend="highs") for own in results)
    monkeypatch.setattr(rehearsal, "_SMALL", 0)
    without = sum(solve(game).stats.iterations for game in drawn)
    assert sum(own.stats.iterations for own in results) < 0.75 * without
