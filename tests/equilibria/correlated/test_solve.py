import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import ipgfast
from ipgfast import (
    CustomPlayer,
    Game,
    InvalidGameError,
    Player,
    SolverError,
    games,
    solve_correlated,
    verify,
)
from ipgfast.equilibria.correlated import loop as mediator
from ipgfast.finite.correlated import lp as correlated_lp
from ipgfast.finite.correlated import search as correlated
from tests import brute, brute_correlated
from tests.brute_correlated import advice, best_objective, chicken

STAY, DARE = [1, 0], [0, 1]


def check(game, result):
    assert result.status == "equilibrium"
    regrets = brute_correlated.regrets(game, result)
    assert (regrets <= result.eps).all()
    assert (abs(regrets - result.regrets) <= result.eps).all()
    assert (abs(brute_correlated.payoffs(game, result) - result.payoffs) <= result.eps).all()


def small_game(seed, **options):
    if seed % 3 == 0 and not options:
        return games.random_knapsack(2 + seed % 2, 6, seed=seed)
    players, general = 2 + seed % 3, seed % 4 == 0
    return brute.random_game(seed, players, 3, 2 + seed % 7, general, seed % 5 == 0, **options)


def test_chicken_has_a_correlated_equilibrium_above_every_nash_equilibrium():
    result = solve_correlated(chicken(), start="all")
    check(chicken(), result)
    found = {
        (a.argmax(), b.argmax()): w
        for (a, b), w in zip(result.profiles, result.probabilities, strict=True)
    }
    assert found == pytest.approx({(0, 0): 1 / 2, (0, 1): 1 / 4, (1, 0): 1 / 4})
    assert result.payoffs == pytest.approx([5.25, 5.25])
    nash = [each.welfare for each in ipgfast.mixed_equilibria(chicken())]
    assert nash == pytest.approx([28 / 3, 9, 9])
    assert "final sample" in result.notes[0]


def test_an_earlier_result_lends_its_sample():
    everything = ipgfast.solve(chicken(), method="direct")
    first = solve_correlated(chicken(), start=everything)
    assert first.welfare == pytest.approx(10.5)
    assert solve_correlated(chicken(), start=first).welfare == pytest.approx(10.5)


@pytest.mark.parametrize("listed", [1, correlated.LISTED_PROFILES])
@pytest.mark.parametrize("seed", range(24))
def test_it_is_the_best_equilibrium_of_the_final_sample(seed, listed, monkeypatch):
    monkeypatch.setattr(correlated, "LISTED_PROFILES", listed)
    game = small_game(seed)
    result = solve_correlated(game)
    check(game, result)
    assert result.welfare == pytest.approx(best_objective(game, result.sample), abs=1e-6)
    assert result.welfare >= ipgfast.solve(game).welfare - 1e-6


@pytest.mark.parametrize("listed", [1, correlated.LISTED_PROFILES])
@pytest.mark.parametrize("seed", range(20))
def test_weights_over_the_whole_game(seed, listed, monkeypatch):
    monkeypatch.setattr(correlated, "LISTED_PROFILES", listed)
    game = brute.random_game(seed, 2 + seed % 2, 3 - seed % 2, 5, general=seed % 4 < 2)
    weights = np.random.default_rng(seed).uniform(-1, 2, len(game.players))
    result = solve_correlated(game, objective=weights, start="all")
    check(game, result)
    sets = [brute.strategies(player) for player in game.players]
    assert weights @ result.payoffs == pytest.approx(best_objective(game, sets, weights), abs=1e-6)


def test_a_closed_sample_holds_the_best_equilibrium_of_the_whole_game_on_it(monkeypatch):
    monkeypatch.setattr(mediator, "GROWTH_PIVOTS", 0)
    closed = 0
    for seed in range(12):
        game = games.random_knapsack(3, 9, seed=seed)
        result = solve_correlated(game)
        check(game, result)
        sets = [brute.strategies(player) for player in game.players]
        best = best_objective(game, result.sample, deviations=sets)
        assert result.welfare == pytest.approx(best, abs=1e-5)
        assert result.stats.sample_sizes == tuple(map(len, result.sample))
        closed += "closed" in result.notes[-1]
    assert closed


@pytest.mark.parametrize("eps", [None, 0])
@pytest.mark.parametrize("scales", [[1e-8] * 3, [1e9] * 3, [1e-6, 1, 1e6]])
def test_payoff_scales_do_not_matter(scales, eps):
    for seed in range(12):
        game = brute.random_game(seed, 3, 3, 9, scales=scales)
        result = solve_correlated(game, objective=1 / np.array(scales), eps=eps, start="all")
        check(game, result)
        plain = solve_correlated(brute.random_game(seed, 3, 3, 9), start="all")
        assert (result.payoffs / scales).sum() == pytest.approx(plain.welfare, abs=1e-6)


def test_a_gain_far_below_the_tolerance_of_highs_counts():
    game = games.bimatrix([[1, 0], [1 + 1e-11, 0]], [[9, 0], [1, 0]])
    result = solve_correlated(game, start="all", eps=0)
    check(game, result)
    assert result.welfare == pytest.approx(2)


@pytest.mark.parametrize("backend", ["highs", "scip", "gurobi"])
def test_back_ends(backend):
    pytest.importorskip({"highs": "highspy", "scip": "pyscipopt", "gurobi": "gurobipy"}[backend])
    game = games.random_knapsack(3, 8, seed=4)
    result = solve_correlated(game, backend=backend)
    check(game, result)
    assert result.stats.backends == (backend,) * 3


@pytest.mark.parametrize(
    "game",
    [
        games.random_knapsack(5, 20, seed=3),
        games.random_knapsack(1, 10),
        games.random_lot_sizing(3, 10, seed=1),
        games.random_kidney_exchange(20, seed=1),
        Game([Player([10], Q=[[2]], interactions={1 - p: [[-1]]}) for p in range(2)], "Cournot"),
        Game([Player([]), Player([0, 0], ub=1, integrality=1)], "nothing at stake"),
    ],
    ids=lambda game: game.name,
)
def test_every_kind_of_game(game):
    result = solve_correlated(game)
    assert result.status == "equilibrium"
    assert "not maximised" not in result.notes[-1]
    checked = verify(game, result)
    assert checked.is_equilibrium
    assert checked.payoffs == pytest.approx(result.payoffs)


def test_custom_players():
    table = np.array([[6, 2], [7, 0]])
    term = {"strategies": [[0], [1]]}
    game = Game(
        [
            CustomPlayer(1, interactions={k: lambda x, y: table[int(x[0]), int(y[0])]}, **term)
            for k in (1, 0)
        ]
    )
    assert solve_correlated(game, start="all").payoffs == pytest.approx([5.25, 5.25])


def test_no_objective_gives_a_nash_equilibrium_without_listing_its_profiles():
    game = games.random_knapsack(12, 40, seed=1)
    result, nash = solve_correlated(game, objective=None), ipgfast.solve(game)
    assert result.status == "equilibrium"
    assert result.stats.lp_solves == 0
    assert len(result.profiles) < np.prod([len(own.support) for own in nash.strategies])
    checked = verify(game, result)
    assert checked.is_equilibrium
    assert checked.payoffs == pytest.approx(nash.payoffs)


def test_verify_adds_up_the_gains_of_all_recommendations():
    game = chicken()
    result = advice(game, [(STAY, STAY), (DARE, DARE)], [0.75, 0.25])
    checked = verify(game, result, eps=1)
    assert checked.regrets == pytest.approx([0.75 * 1 + 0.25 * 2] * 2)
    assert not checked.is_equilibrium
    assert checked.deviations[0].tolist() == DARE
    assert checked.payoffs == pytest.approx([4.5, 4.5])
    assert verify(game, result, eps=1.3).deviations == (None, None)
    assert verify(game, result, well_supported=True).regrets == pytest.approx([2, 2])


def test_verify_skips_what_is_never_recommended_and_merges_repeats():
    profiles = [(STAY, STAY), (STAY, DARE), (DARE, STAY), (STAY, STAY), (DARE, DARE)]
    assert verify(chicken(), advice(chicken(), profiles, [0.25, 0.25, 0.25, 0.25, 0]))


@pytest.mark.parametrize(
    ("profiles", "probabilities", "message"),
    [
        ([(STAY, [1, 1])], [1], "player 1 is not a feasible"),
        ([(STAY,)], [1], "each of the 2 players"),
        ([(STAY, DARE)], [0.5], "sum to 1"),
        ([], [], "no profile"),
    ],
)
def test_verify_refuses_malformed_results(profiles, probabilities, message):
    with pytest.raises(InvalidGameError, match=message):
        verify(chicken(), advice(chicken(), profiles, probabilities))


def test_a_limit_in_any_round_returns_true_regrets():
    game = games.random_knapsack(3, 9, seed=2)
    rounds = solve_correlated(game).stats.iterations
    for limit in range(1, rounds):
        result = solve_correlated(game, max_iterations=limit)
        assert (result.status, result.stats.iterations) == ("iteration_limit", limit)
        assert result.regrets == pytest.approx(brute_correlated.regrets(game, result), abs=1e-9)
        stopped = solve_correlated(game, callback=lambda entry, n=limit: entry.iteration == n)
        assert (stopped.status, stopped.stats.iterations) == ("stopped", limit)
    assert solve_correlated(game, max_iterations=rounds).status == "equilibrium"


@pytest.mark.parametrize("seconds", [0, 0.5])
def test_time_limit(seconds):
    game = games.random_knapsack(3, 300, seed=5)
    result = solve_correlated(game, time_limit=seconds)
    assert result.status == "time_limit"
    assert "not maximised" in result.notes[-1]
    assert result.probabilities.sum() == pytest.approx(1)


def test_ctrl_c_carries_the_result():
    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        solve_correlated(games.random_knapsack(2, 20, seed=3), callback=interrupt)
    assert caught.value.result.status == "stopped"
    assert caught.value.result.profiles


def test_a_failed_lp_leaves_the_nash_equilibrium(monkeypatch):
    def fail(self):
        raise SolverError("no answer")

    monkeypatch.setattr(correlated_lp.WarmLP, "solve", fail)
    result = solve_correlated(chicken(), start="all")
    check(chicken(), result)
    assert "not maximised" in result.notes[-1]


def test_threads_change_nothing():
    game = games.random_knapsack(4, 15, seed=2)
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(lambda n: solve_correlated(game, threads=n), (1, 2, 3)))
    results.append(pickle.loads(pickle.dumps(replace(results[0]))))
    for other in results[1:]:
        assert np.array_equal(other.profiles, results[0].profiles)
        assert np.array_equal(other.probabilities, results[0].probabilities)


@pytest.mark.parametrize(
    "options",
    [
        {"objective": "fairness"},
        {"objective": [1, 2, 3]},
        {"objective": [1, np.nan]},
        {"start": "everything"},
        {"eps": -1},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(InvalidGameError, match=next(iter(options))):
        solve_correlated(chicken(), **options)
