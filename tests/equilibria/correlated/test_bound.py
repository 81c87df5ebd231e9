"""The bound over the whole game, and the search that closes the gap."""

import itertools
import json
import math

import numpy as np
import pytest

import ipgfast
from ipgfast import CustomPlayer, Game, InvalidGameError, Player, games, solve_correlated
from ipgfast.cli import main
from ipgfast.equilibria.correlated import gap
from ipgfast.equilibria.correlated.bound import quick
from ipgfast.equilibria.correlated.bound.knapsack import Knapsack
from ipgfast.finite.correlated.triples import best_triples
from ipgfast.model.terms.base import unhurried
from ipgfast.responses.shapes import Budget
from tests import brute, brute_correlated
from tests.campaign import correlated as campaign


@pytest.fixture(scope="module")
def game():
    """The default leaves a gap here."""
    return games.random_knapsack(2, 12, seed=1)


@pytest.fixture(scope="module")
def best(game):
    return solve_correlated(game, close_gap=True)


@pytest.mark.parametrize("seed", range(8))
def test_the_bound_and_the_optimum_agree_with_the_whole_lp(seed):
    assert campaign.run(seed).fault is None


@pytest.mark.parametrize("seed", range(20, 23))
def test_the_bound_of_large_games_holds_too(seed, monkeypatch):
    monkeypatch.setattr(quick, "_PRODUCTS", 0)
    assert campaign.run(seed).fault is None


def test_closing_the_gap_finds_a_better_lottery(game, best):
    first = solve_correlated(game)
    assert first.welfare < best.welfare == best.bound < first.bound < math.inf
    assert "gap 0," in repr(best)
    assert (brute_correlated.regrets(game, best) <= best.eps).all()
    for own, played in zip(best.sample, zip(*best.profiles, strict=True), strict=True):
        assert all((own == x).all(axis=1).any() for x in played)


def test_a_whole_sample_has_no_gap():
    chicken = brute_correlated.chicken()
    assert solve_correlated(chicken).bound == pytest.approx(10.5)
    worst = solve_correlated(chicken, "worst")
    assert worst.bound == worst.welfare == pytest.approx(7.2)
    assert solve_correlated(chicken, [2000, 0]).bound == pytest.approx(14000)
    assert solve_correlated(chicken, None).bound is None


def test_a_limit_keeps_an_equilibrium_and_a_bound(game, best):
    first = solve_correlated(game)
    rounds = first.stats.iterations + 2
    cut = solve_correlated(game, close_gap=True, max_iterations=rounds)
    assert (cut.status, cut.stats.iterations) == ("iteration_limit", rounds)
    assert first.welfare <= cut.welfare <= best.welfare <= cut.bound <= first.bound
    assert ipgfast.verify(game, cut)


def test_a_gap_remains_where_the_lists_are_too_long(game, best, monkeypatch):
    monkeypatch.setattr(gap, "MAX_LISTED", 1)
    result = solve_correlated(game, close_gap=True)
    assert result.status == "equilibrium"
    assert best.welfare <= result.bound <= ipgfast.social_optimum(game).welfare
    assert result.notes[-1].startswith("A gap remains")


@pytest.mark.parametrize("products", [0, 100])
def test_quantities_without_limits_are_bounded(products, monkeypatch):
    """Every correlated equilibrium of this duopoly is the Nash one, whose welfare is 32."""
    monkeypatch.setattr(quick, "_PRODUCTS", products)
    duopoly = Game([Player([12], Q=[[2]], interactions={1 - p: [[-1]]}) for p in range(2)])
    assert 32 <= solve_correlated(duopoly).bound < 100
    assert 32 <= solve_correlated(duopoly, close_gap=True).bound <= 36 + 1e-6


def test_nothing_is_known_of_a_function():
    players = [
        CustomPlayer(1, interactions={1 - p: lambda x, y: x[0] * y[0]}, best_response=lambda _: [1])
        for p in range(2)
    ]
    for close_gap in (False, True):
        assert solve_correlated(Game(players), close_gap=close_gap).bound == math.inf


def test_a_function_is_tabulated_against_a_small_set():
    listed = CustomPlayer(1, interactions={1: lambda x, y: x[0] * y[0] ** 2}, strategies=[[0], [1]])
    assert solve_correlated(Game([listed, Player([1], ub=3, integrality=1)])).bound == 12


def test_a_profile_without_a_value_does_not_fail_the_bound():
    def rare(x, y):
        return x[0] + 1 / float(abs(x[0] - 2) + abs(y[0] - 2))

    plans = np.arange(6.0)[:, None]
    players = [CustomPlayer(1, interactions={1 - p: rare}, strategies=plans) for p in range(2)]
    result = solve_correlated(Game(players))
    assert (result.status, result.bound) == ("equilibrium", math.inf)


def test_bad_options_are_refused(game):
    with pytest.raises(InvalidGameError, match="close_gap needs an objective"):
        solve_correlated(game, None, close_gap=True)
    with pytest.raises(InvalidGameError, match="close_gap"):
        solve_correlated(game, close_gap="yes")


def test_the_bound_is_saved_and_printed(game, tmp_path, capsys):
    result = solve_correlated(game, "worst")
    result.write(path := tmp_path / "result.json")
    assert json.loads(path.read_text())["version"] == 1
    assert ipgfast.read_result(path).bound == result.bound < result.welfare
    assert repr(ipgfast.read_result(path)) == repr(result)
    game.write(path := tmp_path / "game.json")
    assert main(["solve", str(path), "--concept", "correlated", "--close-gap"]) == 0
    assert "gap 0," in capsys.readouterr().out
    assert main(["solve", str(path), "--close-gap"]) == 2


@pytest.mark.parametrize("seed", range(30))
def test_no_filling_that_can_be_best_is_left_out(seed):
    """A filling can be best just if it is so where its items pay their most, and others least."""
    rng = np.random.default_rng(seed)
    weights = rng.integers(-20, 21, 8) * [1, 37, 0.3][seed % 3] * 1.0
    slopes = np.sort(rng.integers(-20, 21, (2, 8)), axis=0) * 1.0
    points = brute.strategies(Player(weights, A_ub=weights, b_ub=0.05, ub=1, integrality=1))
    favoured = np.where(points, slopes[1], slopes[0])
    wanted = points[(favoured @ points.T).max(axis=1) <= (favoured * points).sum(axis=1)]
    box = np.array([np.zeros(8), np.ones(8)])
    found = Knapsack.of(Budget(weights, 0.05, None), box, slopes).undominated(300, unhurried)
    assert {*map(tuple, wanted)} <= {*map(tuple, found)} <= {*map(tuple, points)}
    assert seed % 3 or len(found) == len(wanted)


@pytest.mark.parametrize("seed", range(10))
def test_the_best_triples_agree_with_a_listing(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 25, 3)
    xy, xz, yz = (rng.normal(size=shape) for shape in itertools.combinations(sizes, 2))
    values = xy[:, :, None] + xz[:, None] + yz
    tops = np.sort(values.max(axis=(1, 2)))[::-1]
    found = best_triples(xy, xz, yz, 4.0, 5, unhurried)
    assert values[tuple(found.T)] == pytest.approx(tops[tops > 4][:5])
