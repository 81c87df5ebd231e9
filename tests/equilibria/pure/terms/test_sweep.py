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
    found = listed(game)
    assert len(found) == len({*found}) == 2**5


def two_way_grid(seed):
    """Three layers of three rows, with streets both ways within a layer, and some loops."""
    rng = np.random.default_rng(seed)
    arcs = [(v, v + 3) for v in range(6)] + [(4, 4), (3, 4)]
    arcs += [arc for v in range(9) if v % 3 < 2 for arc in ((v, v + 1), (v + 1, v))]
    arcs = [arcs[i] for i in rng.permutation(len(arcs))]
    ends = zip(rng.integers(3, size=3).tolist(), rng.integers(6, 9, 3).tolist(), strict=True)
    return games.network_formation(arcs, rng.integers(1, 9, len(arcs)), ends, [3, 1, 1])


def listed(game):
    found = pure_equilibria(game)
    return sorted(np.concatenate([own.mean for own in r.strategies]).tobytes() for r in found)


@pytest.mark.parametrize("seed", range(4))
def test_sweeps_take_two_way_streets(seed, request):
    game = two_way_grid(seed)
    scanned, best = listed(game), best_pure(game).welfare
    request.getfixturevalue("sweeps_alone")
    assert listed(game) == scanned and best_pure(game).welfare == pytest.approx(best)


def test_a_free_cycle_is_left_to_branch_and_cut(monkeypatch):
    """An equilibrium may then have the cycle, which no sweep would list."""
    arcs = [("s", "t"), ("s", "a"), ("a", "t"), ("a", "b"), ("b", "c"), ("c", "a")]
    game = games.network_formation(arcs, [1, 5, 5, 0, 0, 0], [("s", "t")] * 2)
    monkeypatch.setattr(Grid, "of", lambda *given, **options: None)
    assert len(listed(game)) == 4
