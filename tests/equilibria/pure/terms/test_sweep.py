"""Paths through a network, against brute force and against branch and cut."""

import numpy as np
import pytest

from ipgfast import best_pure, games, pure_equilibria, social_optimum, verify
from ipgfast.equilibria.pure.cutting.search import CuttingSearch
from ipgfast.equilibria.pure.terms import sweep
from ipgfast.equilibria.pure.terms.walks import Walks
from ipgfast.joint.grid import Grid
from tests.campaign import shared
from tests.campaign.network_games import NetworkGame


@pytest.fixture
def sweeps_alone(monkeypatch):
    monkeypatch.setattr(Grid, "of", lambda *given, **options: None)
    monkeypatch.setattr(CuttingSearch, "advance", lambda *given: None)
    monkeypatch.setattr(Walks, "share", 0.0)
    monkeypatch.setattr(sweep, "_FIRST_WIDTH", 1)


@pytest.mark.usefixtures("sweeps_alone")
@pytest.mark.parametrize("concept", [shared.best_pure, shared.pure_equilibria])
def test_sweeps_agree_with_brute_force(concept):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        concept(rng, NetworkGame(rng, False), {"time_limit": 60})


def test_a_sweep_and_a_solver_agree_where_the_optimum_is_no_equilibrium():
    game = games.random_network_formation(3, 40, weights=[0.6, 0.2, 0.2], seed=4)
    swept, cut = best_pure(game), best_pure(game, backend="highs")
    assert swept.status == cut.status == "equilibrium" and verify(game, swept)
    assert swept.welfare == pytest.approx(cut.welfare) == swept.bound
    assert swept.welfare < social_optimum(game).welfare - 0.5


@pytest.mark.usefixtures("sweeps_alone")
def test_ties_are_all_listed():
    arcs = [(k, k + 1) for k in range(5) for _ in range(2)]
    game = games.network_formation(arcs, np.ones(10), [(0, 5)] * 2)
    listed = [result.strategies[0].mean.tobytes() for result in pure_equilibria(game)]
    assert len(listed) == len({*listed}) == 2**5
