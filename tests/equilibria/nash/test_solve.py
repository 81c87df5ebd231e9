"""`solve` against brute force, under every method, search and back end."""

import pickle

import numpy as np
import pytest
from scipy import sparse

from bench.families import multi_knapsack
from ipgfast import Game, InvalidGameError, Player, Subroutines, games, solve, verify
from tests import brute

METHODS = ["auto", "sgm", "msgm", "direct"]
SEARCHES = ["auto", "pns", "pns-python", "lemke"]


def assert_equilibrium(game, result, scales=1):
    assert result.status == "equilibrium"
    regrets = brute.regrets(game, result.strategies)
    assert (regrets <= 1e-10 * np.array(scales)).all()
    assert (abs(result.regrets - regrets) <= 1e-10 * np.array(scales)).all()
    assert (
        abs(result.payoffs - brute.payoffs(game, result.strategies)) <= 1e-10 * np.array(scales)
    ).all()


def same(first, second):
    return all(
        np.array_equal(a.support, b.support) and np.array_equal(a.probabilities, b.probabilities)
        for a, b in zip(first.strategies, second.strategies, strict=True)
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("search", SEARCHES)
def test_tie_heavy_games(method, search):
    for seed in range(30):
        game = brute.random_game(seed, players=2 + seed % 3, spread=1 + seed % 2)
        assert_equilibrium(game, solve(game, method=method, search=search))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("backend", ["auto", "highs", "scip", "gurobi"])
def test_general_integers_on_every_back_end(method, backend):
    if backend == "gurobi":
        pytest.importorskip("gurobipy")
    for seed in range(6):
        game = brute.random_game(seed, players=2 + seed % 3, size=2, spread=4, general=True)
        result = solve(game, method=method, backend=backend)
        assert_equilibrium(game, result)
        assert backend == "auto" or set(result.stats.backends) == {backend}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("scales", [(1, 1, 1), (1e-8, 1e-8, 1e-8), (1e9, 1e9, 1e9), (1e-6, 1e6, 1)])
def test_degenerate_finite_games_at_any_scale(method, search, scales):
    for seed in range(8):
        rng = np.random.default_rng(seed)
        players = 2 + seed % 2
        tables = {}
        for p in range(players):
            for k in set(range(players)) - {p}:
                table = rng.integers(-1, 2, (5, 5))
                table[3], table[4] = table[0], 0  # a duplicate strategy, and one that pays nothing
                table[:, 3] = table[:, 0]
                tables[p, k] = table * scales[p]
        game = games.polymatrix(tables)
        assert_equilibrium(game, solve(game, method=method, search=search), scales[:players])


@pytest.mark.parametrize("method", METHODS)
def test_odd_players(method):
    ghost = Player([], constant=3, externalities={1: [2, 0]})
    fixed = Player([1, 1], lb=[2, -1], ub=[2, -1], integrality=1)
    loner = Player([1, -1], lb=-2, ub=2, integrality=1)
    follower = Player([0.5], ub=1, integrality=1, interactions={2: [[0], [1]]})
    result = solve(Game([ghost, fixed, loner, follower]), method=method)
    assert result.status == "equilibrium"
    assert result.payoffs.tolist() == [7, 1, 4, 0]
    assert solve(Game([loner]), method=method).strategies[0].support.tolist() == [[2, -2]]


def test_sparse_and_dense_data_give_the_same_result():
    dense = brute.random_game(7, players=3, size=6, spread=50)
    arguments = [player._arguments() for player in dense.players]
    for own in arguments:
        own["A_ub"] = sparse.coo_matrix(own["A_ub"])
        own["interactions"] = {k: sparse.csc_array(m) for k, m in own["interactions"].items()}
    first, second = solve(dense), solve(Game(Player(**own) for own in arguments))
    assert first.payoffs == pytest.approx(second.payoffs)
    assert first.stats.backends == second.stats.backends == ("knapsack",) * 3


def test_a_ruinous_strategy_does_not_widen_eps():
    game = games.bimatrix([[1, -1], [-1, 1], [-1e13, -1e13]], [[-1, 2], [1, -1], [0, 0]])
    for search in SEARCHES:
        result = solve(game, search=search)
        assert result.strategies[0].mean == pytest.approx([0.4, 0.6, 0])
    assert not verify(game, [[1, 0, 0], [1, 0]]).is_equilibrium


@pytest.mark.parametrize("shape", [(2, 1000), (3, 400), (5, 150)])
def test_large_knapsack_games_as_highs_confirms(shape):
    game = games.random_knapsack(*shape, seed=4)
    result = solve(game)
    assert result.status == "equilibrium"
    assert verify(game, result, backend="highs").regrets.max() < 1e-7


def test_large_finite_games():
    rng = np.random.default_rng(0)
    A, B = rng.random((2, 150, 120))
    for search in ("auto", "lemke"):
        x, y = (s.mean for s in solve(games.bimatrix(A, B), search=search).strategies)
        assert (A @ y).max() - x @ A @ y < 1e-12
        assert (x @ B).max() - x @ B @ y < 1e-12


def test_local_search_spares_most_solves_and_threads_change_nothing():
    game = multi_knapsack(2, 14, seed=1)
    one, many = (solve(game, backend="highs", threads=threads) for threads in (1, 4))
    assert same(one, many)
    assert verify(game, one, backend="scip").is_equilibrium


def test_same_seed_same_result():
    game = games.random_knapsack(3, 300, seed=2)
    assert same(solve(game, seed=5, threads=1), solve(game, seed=5, threads=3))


def test_eps_allows_an_earlier_end():
    game = games.random_knapsack(2, 12, seed=3)
    result = solve(game, eps=1e6)
    assert (result.status, result.stats.iterations) == ("equilibrium", 1)
    assert result.regrets == pytest.approx(brute.regrets(game, result.strategies))


def test_well_supported_measures_from_the_worst_strategy_played():
    game = games.bimatrix([[1, 1], [0, 0]], [[0, 0], [0, 0]])
    profile = [(np.eye(2), [0.99, 0.01]), [1, 0]]
    assert verify(game, profile, eps=0.1).is_equilibrium
    assert verify(game, profile, eps=0.1, well_supported=True).regrets.tolist() == [1, 0]
    for seed in range(20):
        game = brute.random_game(seed, size=5, spread=9)
        result = solve(game, eps=2, well_supported=True)
        means = [strategy.mean for strategy in result.strategies]
        for p, strategy in enumerate(result.strategies):
            best = brute.payoffs_against(game, p, brute.strategies(game.players[p]), means).max()
            assert brute.payoffs_against(game, p, strategy.support, means).min() >= best - 2


def test_half_keeps_its_promise():
    statuses = set()
    for seed in range(40):
        game = games.bimatrix(*np.random.default_rng(seed).random((2, 6, 7)))
        result = solve(game, method="half")
        assert result.regrets == pytest.approx(brute.regrets(game, result.strategies), abs=1e-12)
        assert result.regrets.max() <= 0.5
        assert (result.status == "equilibrium") == (result.regrets.max() < 1e-9)
        statuses.add(result.status)
    assert statuses == {"equilibrium", "half_approximate"}
    with pytest.raises(InvalidGameError, match="two players"):
        solve(brute.random_game(0, players=3), method="half")


@pytest.mark.parametrize("method", ["sgm", "msgm"])
def test_users_subroutines_are_used_and_cannot_make_a_result_false(method):
    game, called = games.random_knapsack(2, 10, seed=8), set()

    def noted(name, function):
        return {name: lambda *arguments: called.add(name) or function(*arguments)}

    def sizes(limits, previous):
        return [(a, b) for a in range(1, limits[0] + 1) for b in range(1, limits[1] + 1)]

    own = Subroutines(
        **noted("initialization", lambda g: [brute.strategies(p)[0] for p in g.players]),
        **noted("player_order", lambda players, deviators: [1]),
        **noted("deviation_reaction", lambda *arguments: None),
        **noted("sort_sizes", sizes),
        **noted("sort_strategies", lambda sample, _: [range(len(rows))[::-1] for rows in sample]),
    )
    assert_equilibrium(game, solve(game, method=method, subroutines=own))
    assert len(called) == 5


def test_msgm_survives_a_return_to_the_first_sampled_game():
    game, refused = games.random_knapsack(2, 10, seed=8), []

    def sizes(limits, previous):
        if len(refused) < 2:  # as if rounding hid every equilibrium, twice
            refused.append(limits)
            return []
        return [(a, b) for a in range(1, limits[0] + 1) for b in range(1, limits[1] + 1)]

    result = solve(game, method="msgm", subroutines=Subroutines(sort_sizes=sizes))
    assert result.stats.backtracks >= 1
    assert_equilibrium(game, result)


def test_direct_lists_every_strategy_or_refuses():
    game = brute.random_game(3, size=4, general=True)
    result = solve(game, method="direct")
    assert result.stats.iterations == 1
    for player, rows in zip(game.players, result.sample, strict=True):
        assert sorted(rows.tolist()) == brute.strategies(player).tolist()
    implied = Game([Player([1, 2], A_ub=[[1, 1]], b_ub=3, integrality=1)])
    assert solve(implied, method="direct").stats.sample_sizes == (10,)
    with pytest.raises(InvalidGameError, match="too many strategies"):
        solve(games.random_knapsack(2, 60), method="direct")
    with pytest.raises(InvalidGameError, match="continuous"):
        solve(Game([Player([1], ub=1)]), method="direct")


def test_results_pickle():
    result = solve(games.random_knapsack(2, 30))
    copy = pickle.loads(pickle.dumps(result))
    assert same(result, copy)
    assert verify(copy.game, copy).is_equilibrium


def test_warm_starts_take_fewer_pivots_than_traced_paths(monkeypatch):
    def pivots_a_round():
        runs = [solve(games.random_knapsack(2, 300, seed=s), search="lemke") for s in range(5)]
        return sum(r.stats.pivots for r in runs) / sum(r.stats.iterations for r in runs)

    warm = pivots_a_round()
    monkeypatch.setattr("ipgfast.equilibria.nash.searches.PIVOTS_A_STRATEGY", 0)
    assert 2 * warm < pivots_a_round()
