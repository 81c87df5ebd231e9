import _thread
import itertools
import math
import pickle
import sys
import threading

import numpy as np
import pytest

import ipgfast
from ipgfast import (
    CustomPlayer,
    Game,
    InfeasiblePlayerError,
    InvalidGameError,
    Player,
    best_pure,
    games,
    price_of_anarchy,
    price_of_stability,
    pure_equilibria,
)
from tests import brute
from tests.mip.programs import SOLVERS, market_split, need
from tests.stress.hard import coordination

every_backend = pytest.mark.parametrize("backend", ["auto", *SOLVERS])
PENNIES = games.bimatrix([[1, -1], [-1, 1]], [[-1, 1], [1, -1]])
STAG_HUNT = games.bimatrix([[4, 0], [3, 2]], [[4, 3], [0, 2]])


def flat(result):
    return tuple(np.concatenate([strategy.support[0] for strategy in result.strategies]))


def check(game, backend, eps=None, brute_eps=1e-9):
    """Compare the best, the worst, a weighted best and the whole list with brute force."""
    need(backend)
    expected = brute.pure_equilibria(game, brute_eps + (eps or 0))
    listed = list(pure_equilibria(game, backend=backend, eps=eps))
    assert sorted(map(flat, listed)) == sorted(tuple(np.concatenate(x)) for x, _ in expected)
    welfares = sorted((payoffs.sum() for _, payoffs in expected), reverse=True)
    assert [result.welfare for result in listed] == pytest.approx(welfares)
    weights = np.array([2, -1, 0.5, 0][: len(game.players)])
    for objective, factors, pick in (
        ("welfare", 1, max),
        ("worst", 1, min),
        (weights, weights, max),
    ):
        result = best_pure(game, objective, backend=backend, eps=eps)
        if expected:
            value = pick((factors * payoffs).sum() for _, payoffs in expected)
            assert result.status == "equilibrium"
            assert (factors * result.payoffs).sum() == pytest.approx(value)
            assert result.bound == pytest.approx(value)
        else:
            assert (result.status, result.strategies) == ("no_pure_equilibrium", ())
    return len(expected)


def knapsack_game(seed, players, items, spread):
    rng = np.random.default_rng(seed)
    weights = rng.integers(-spread * (seed % 2), spread + 1, (players, items))
    return games.knapsack(
        rng.integers(-spread // 2, spread + 1, (players, items)),
        rng.integers(-spread, spread + 1, (players, players, items)),
        weights,
        weights.sum(axis=1) // 2,
    )


@every_backend
@pytest.mark.parametrize("seed", range(4))
def test_small_games_match_brute_force(backend, seed):
    players = 2 + seed % 3
    options = {"general": seed in (0, 3, 4), "quadratic": seed in (1, 3)}
    check(brute.random_game(seed, players, 3 if players == 2 else 2, **options), backend)


@every_backend
def test_no_pure_equilibrium(backend):
    assert check(PENNIES, backend) == 0
    assert best_pure(PENNIES, backend=backend).bound == -math.inf


@every_backend
def test_eps_admits_more_profiles(backend):
    game = brute.random_game(7, 2, 3, spread=4)
    assert check(game, backend, eps=2) > len(brute.pure_equilibria(game))


@every_backend
def test_a_gain_below_the_solvers_tolerances_is_still_a_gain(backend):
    need(backend)
    game = games.bimatrix([[1, 1], [1 + 1e-8, 1]], [[9, 0], [0, 1]])
    assert best_pure(game, backend=backend).welfare == 2


@every_backend
def test_players_of_very_different_scales(backend):
    check(brute.random_game(3, 2, 3, scales=[2.0**-27, 2.0**13]), backend, brute_eps=0)


@pytest.mark.parametrize(("players", "items"), [(1, 5), (2, 5), (3, 3), (4, 2)])
def test_the_knapsack_search_matches_brute_force(players, items):
    for seed in range(6):
        game = knapsack_game(seed, players, items, spread=(2, 9, 40)[seed % 3])
        check(game, "auto", eps=1 if seed == 4 else None)


def test_the_knapsack_search_takes_fixed_and_unshared_variables():
    first = Player(
        [3, 1, 2, 2], A_ub=[0.5, -0.25, 1, 0.75], b_ub=1.25, lb=[1, 0, 0, 0], ub=1, integrality=1,
        Q=np.diag([0, 4, 0, 0]), interactions={1: [[0, 0, -3, 0], [5, 0, 0, 0]]},
        externalities={1: [2, -1]}, constant=7,
    )  # fmt: skip
    second = Player(
        [1, -1], ub=1, integrality=1, interactions={0: [[0, 1], [0, 0], [-2, 0], [0, 0]]}
    )
    assert check(Game([first, second]), "auto") > 1


@pytest.mark.parametrize("seed", range(3))
def test_the_knapsack_search_agrees_with_branch_and_cut(seed):
    game = knapsack_game(seed, 2, 14, 100)
    fast, general = best_pure(game), best_pure(game, backend="scip")
    assert (fast.status, fast.bound) == (general.status, general.bound)


def test_branch_and_cut_takes_turns_with_the_knapsack_search(monkeypatch):
    monkeypatch.setattr("ipgfast.equilibria.pure.items.search._HEAD_START", 0)
    monkeypatch.setattr("ipgfast.equilibria.pure.items.search.ItemSearch.share", 0.01)
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    game = games.knapsack(-np.ones((2, 4)), np.full((2, 2, 4), [2, 3, 4, 5]), np.ones((2, 4)), 2)
    assert check(game, "auto") == 11


@every_backend
def test_kidney_game(backend):
    arcs = [(0, 1), (1, 0), (0, 3), (3, 0), (1, 4), (4, 2), (2, 1), (3, 4), (4, 3), (2, 5), (5, 2)]
    assert check(games.kidney_exchange(arcs, [0, 0, 0, 1, 1, 1]), backend) > 1


@every_backend
def test_degenerate_players(backend):
    assert check(Game([Player([], constant=2)]), backend) == 1
    assert check(Game([Player([]), Player([0, 1], ub=1, integrality=1)]), backend) == 2
    assert check(Game([Player([1], lb=2, ub=2, integrality=1)]), backend) == 1
    implied = Player([1, 1], A_ub=[2, 3], b_ub=7, integrality=1)
    assert best_pure(Game([implied]), backend=backend).welfare == 3
    for empty in ({"A_eq": [2, 2], "b_eq": 1, "ub": 1}, {"A_ub": [1, 1], "b_ub": -1}):
        with pytest.raises(InfeasiblePlayerError, match="Ann"):
            best_pure(
                Game([implied, Player([1, 1], **empty, integrality=1, name="Ann")]), backend=backend
            )


@pytest.mark.parametrize("backend", ["auto", "highs"])
def test_custom_players_with_lists(backend):
    def effort(k):  # the weakest-link game
        return CustomPlayer(
            1, own=lambda x: -x[0], interactions={k: lambda x, y: 2 * min(x[0], y[0])},
            strategies=[[1], [3], [2], [3]],
        )  # fmt: skip

    observer = Player([-2.5], ub=1, integrality=1, interactions={0: [[1]]})
    game = Game([effort(1), effort(0), observer])
    assert list(map(flat, pure_equilibria(game, backend=backend))) == [
        (3, 3, 1),
        (2, 2, 0),
        (1, 1, 0),
    ]
    assert ipgfast.social_optimum(game, backend=backend).welfare == 6.5


@pytest.mark.parametrize("function", [best_pure, pure_equilibria])
@pytest.mark.parametrize(
    ("player", "message"),
    [
        (Player([1], ub=1, Q=[[-1]]), "variable 0 of player 0 is continuous, and .* not concave"),
        (Player([1, -1], ub=[1, None], integrality=1), "variable 1 of player 0 has no finite"),
        (Player([1], ub=1e16, integrality=1), "more than"),
        (CustomPlayer(1, best_response=lambda others: [0]), "list the strategies"),
    ],
)
def test_refusals(function, player, message):
    with pytest.raises(InvalidGameError, match=message):
        function(Game([player]))


@pytest.mark.parametrize("objective", ["best", [1], [1, math.nan]])
def test_bad_objective(objective):
    with pytest.raises(InvalidGameError, match="objective"):
        best_pure(STAG_HUNT, objective)


def test_a_scan_in_many_steps_and_batches(monkeypatch):
    monkeypatch.setattr("ipgfast.joint.tables._CHUNK", 5)
    monkeypatch.setattr("ipgfast.equilibria.pure.tables._FIRST_BATCH", 1)
    monkeypatch.setattr("ipgfast.equilibria.pure.tables._CELLS", 4)
    rng, sizes = np.random.default_rng(0), (3, 5, 4)
    pairs = itertools.permutations(range(3), 2)
    game = games.polymatrix({(p, k): rng.random((sizes[p], sizes[k])) < 0.9 for p, k in pairs})
    assert check(game, "auto") > 16
    assert ipgfast.social_optimum(game).welfare == 6


def test_the_list_is_lazy():
    indifferent = Game([Player(np.zeros(40), ub=1, integrality=1)])
    assert len(set(map(flat, itertools.islice(pure_equilibria(indifferent), 20)))) == 20


@pytest.mark.parametrize("backend", SOLVERS)
def test_a_limit_returns_the_incumbent_and_a_bound(backend):
    need(backend)
    rng = np.random.default_rng(1)
    values, weights = rng.integers(1, 101, (2, 3, 12))
    game = games.knapsack(values, rng.integers(1, 101, (3, 3, 12)), weights, weights.sum(1) // 4)
    stopped = best_pure(game, backend=backend, callback=lambda entry: True)
    assert stopped.status == "stopped"
    assert stopped.welfare <= best_pure(game).welfare <= stopped.bound < math.inf
    assert ipgfast.verify(game, stopped)


@every_backend
def test_time_limit(backend):
    need(backend)
    game = Game([market_split()])
    assert best_pure(game, backend=backend, time_limit=0.1).status == "time_limit"
    assert [r.status for r in pure_equilibria(game, backend=backend, time_limit=0)] == [
        "time_limit"
    ]


def test_ctrl_c_in_the_knapsack_search_keeps_the_incumbent():
    game = coordination(4, 80)
    best_pure(game, "worst", time_limit=0.05)  # imports
    with pytest.raises(KeyboardInterrupt) as caught:
        threading.Timer(0.5, _thread.interrupt_main).start()
        best_pure(game, "worst")
    assert caught.value.result.status == "stopped"


@pytest.mark.parametrize(
    ("shift", "stability", "anarchy"),
    [(0, 1, 2), (-2, 1, math.inf), (-3, 1, math.inf), (-4, 1, math.inf), (-5, 1, 3)],
)
def test_prices(shift, stability, anarchy):
    payoffs = np.array([[4, 0], [3, 2]]) + shift
    game = games.bimatrix(payoffs, payoffs.T)
    assert (price_of_stability(game), price_of_anarchy(game)) == (stability, anarchy)


def test_a_price_shows_its_two_sides():
    price = price_of_stability(games.bimatrix([[3, 0], [5, 1]], [[3, 5], [0, 1]]))
    copy = pickle.loads(pickle.dumps(price))
    assert (copy, copy.optimum.welfare, copy.equilibrium.welfare) == (3, 6, 2)
    assert math.isnan(price_of_anarchy(PENNIES))
    assert price_of_anarchy(PENNIES).equilibrium.status == "no_pure_equilibrium"
    assert math.isnan(price_of_anarchy(STAG_HUNT, time_limit=0))
