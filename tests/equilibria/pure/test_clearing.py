"""Prices that clear a market for whole amounts."""

import numpy as np
import pytest

import ipgfast
from bench.test_shared import flow_game
from ipgfast import Game, Player
from ipgfast.equilibria.pure.continuous.clearing import Clearing


@pytest.fixture(autouse=True)
def alone(monkeypatch):
    monkeypatch.setattr(
        "ipgfast.equilibria.pure.selection.searches_for", lambda ledger: [Clearing.of(ledger)]
    )


@pytest.mark.parametrize("unit", [1, 0.01])
def test_an_auction_ends_between_the_last_winner_and_the_first_loser(unit):
    buyers = [Player([bid], ub=1, integrality=1, interactions={4: [[-1]]}) for bid in (3, 9, 5, 7)]
    seller = Player([-2 * unit], ub=50, interactions={k: [[unit]] for k in range(4)})
    *bought, price = np.ravel(
        [own.mean for own in ipgfast.solve(Game([*buyers, seller])).strategies]
    )
    assert bought == [0, 1, 0, 1]
    assert 5 - 1e-9 <= price <= 7 + 1e-9


@pytest.mark.parametrize("kind", ["costs", "rewards"])
def test_a_regulator_prices_a_shared_network(kind):
    game = flow_game(kind, "regulator", 1, players=3, nodes=6)
    assert ipgfast.verify(game, ipgfast.solve(game), backend="highs").is_equilibrium
