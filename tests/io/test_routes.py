"""The same game by every route has the same payoffs, the same equilibria and the same kernel."""

import numpy as np
import pytest

import ipgfast
from ipgfast import games
from tests import brute
from tests.io import routes

GAMES = {
    "knapsack": lambda: games.random_knapsack(3, 10, seed=4),
    "lot-sizing": lambda: games.random_lot_sizing(2, 2, seed=1, holding_cost=0.5),
    "general": lambda: constants(brute.random_game(5, players=3, general=True, quadratic=True)),
}
TOOLS = {"pyomo": routes.by_pyomo, "gurobi": routes.by_gurobi, "json": routes.by_json}
FILES = {
    "mps": (routes.write_by_hand, "mps"),
    "gurobi mps": (routes.write_with_gurobi, "mps"),
    "gurobi lp": (routes.write_with_gurobi, "lp"),
    "pyomo mps": (routes.write_with_pyomo, "mps"),
    "pyomo lp": (routes.write_with_pyomo, "lp"),
}


def constants(game):
    return ipgfast.Game(ipgfast.Player(**p._arguments() | {"constant": 2.5}) for p in game.players)


@pytest.mark.parametrize("route", [*TOOLS, *FILES])
@pytest.mark.parametrize("kind", GAMES)
def test_every_route_gives_the_same_game(kind, route, tmp_path, capfd):
    game = GAMES[kind]()
    if route in TOOLS:
        twin, places = TOOLS[route](game, tmp_path), [list(range(p.size)) for p in game.players]
    else:
        twin, places = routes.by_files(game, tmp_path, *FILES[route])
    assert capfd.readouterr() == ("", "")
    assert [p.size for p in twin.players] == [p.size for p in game.players]

    rng = np.random.default_rng(0)
    for _ in range(5):
        there = [rng.normal(size=player.size) for player in game.players]
        here = [x[own] for x, own in zip(there, places, strict=True)]
        for p in range(len(here)):
            expected = brute.payoffs_against(game, p, here[p], here)
            assert brute.payoffs_against(twin, p, there[p], there) == pytest.approx(expected)

    result = ipgfast.solve(twin, eps=1e-6)
    assert result.status == "equilibrium"
    mixed = zip(result.strategies, places, strict=True)
    check = ipgfast.verify(
        game, [(s.support[:, own], s.probabilities) for s, own in mixed], eps=2e-6
    )
    assert check.is_equilibrium
    assert check.payoffs == pytest.approx(result.payoffs)
    if kind == "knapsack":
        assert result.stats.backends == ("knapsack",) * 3
    if kind != "lot-sizing":
        for player, other, own in zip(game.players, twin.players, places, strict=True):
            listed = brute.strategies(other)[:, own]
            assert sorted(listed.tolist()) == sorted(brute.strategies(player).tolist())
