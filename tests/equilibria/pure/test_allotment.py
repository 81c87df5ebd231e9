"""The searches for the best use of stocks, each on its own, against a solver's social optimum."""

import numpy as np
import pytest

import ipgfast
from ipgfast import Game, Player, SharedConstraint
from ipgfast.equilibria.pure.items.allotment import AllotmentSearch
from ipgfast.equilibria.pure.items.meeting import MeetingSearch


def stocked(seed):
    """Some items are out of stock, in no row, weightless, too heavy, or worth nothing."""
    rng = np.random.default_rng(seed)
    count, size = int(rng.integers(1, 5)), int(rng.integers(3, 15))
    weights = rng.integers(0, 30, (count, size))
    values = weights * rng.integers(2) + rng.integers(-3, 12, weights.shape)
    values = [values, values / 10, values + rng.random(weights.shape), values * 1e-7][seed % 4]
    players = [
        Player(c, A_ub=w, b_ub=rng.uniform(0.1, 0.9) * w.sum(), ub=1, integrality=1, constant=c[0])
        for c, w in zip(values, weights, strict=True)
    ]
    stocks = {p: np.eye(size)[rng.permutation(size)][1:] for p in range(count)}
    return Game(players, shared=[SharedConstraint(stocks, ub=rng.integers(0, 3, size - 1))])


def correlated(seed):
    """Values follow the weights, which may be too large for a dynamic programme."""
    rng = np.random.default_rng(seed)
    count, size, most = int(rng.integers(2, 5)), int(rng.integers(8, 15)), 10 ** (2 + seed % 2 * 4)
    weights = rng.integers(1, most, (count, size))
    values = weights + most // 10 + (seed % 3 == 0) * rng.integers(0, most // 20, weights.shape)
    capacities = np.floor(rng.uniform(0.2, 0.7) * weights.sum(axis=1))
    links, copies = np.zeros((count, count, size)), rng.integers(1, count + 1, size)
    return ipgfast.games.knapsack(values, links, weights, capacities, copies=copies)


def best_by(kind, game, monkeypatch):
    monkeypatch.setattr(
        "ipgfast.equilibria.pure.selection.searches_for", lambda own: [kind.of(own)]
    )
    result = ipgfast.best_pure(game)
    assert result.status == "equilibrium"
    return result.welfare


@pytest.mark.parametrize("seed", range(16))
def test_each_proves_the_best_equilibrium(seed, monkeypatch):
    optimum = ipgfast.social_optimum(game := stocked(seed), backend="highs")
    for kind in (AllotmentSearch, MeetingSearch):
        assert best_by(kind, game, monkeypatch) == pytest.approx(optimum.welfare, rel=1e-9, abs=0)


@pytest.mark.parametrize("seed", [0, 1, 3])
def test_fills_are_matched_where_values_follow_the_weights(seed, monkeypatch):
    optimum = ipgfast.social_optimum(game := correlated(seed), backend="highs")
    assert best_by(MeetingSearch, game, monkeypatch) == pytest.approx(optimum.welfare, abs=0.5)


def test_a_sample_finds_a_perfect_fill_where_a_proof_would_be_long(monkeypatch):
    rng = np.random.default_rng(0)
    weights = rng.integers(1, 1000, (2, 60))
    capacities = (weights * (rng.integers(3, size=60) == [[0], [1]])).sum(axis=1)
    game = ipgfast.games.knapsack(weights, np.zeros((2, 2, 60)), weights, capacities, copies=1)
    assert best_by(MeetingSearch, game, monkeypatch) == capacities.sum()
