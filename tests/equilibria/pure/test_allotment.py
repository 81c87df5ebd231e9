"""The search for the best use of stocks, on its own, against a solver's social optimum."""

import numpy as np
import pytest

import ipgfast
from ipgfast import Game, Player, SharedConstraint
from ipgfast.equilibria.pure.items.allotment import AllotmentSearch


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


@pytest.mark.parametrize("seed", range(16))
def test_it_proves_the_best_equilibrium(seed, monkeypatch):
    monkeypatch.setattr(
        "ipgfast.equilibria.pure.selection.searches_for", lambda own: [AllotmentSearch.of(own)]
    )
    result = ipgfast.best_pure(game := stocked(seed))
    assert result.status == "equilibrium"
    optimum = ipgfast.social_optimum(game, backend="highs")
    assert result.welfare == pytest.approx(optimum.welfare, rel=1e-9, abs=0)
