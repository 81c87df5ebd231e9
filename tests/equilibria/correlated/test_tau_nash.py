import itertools
from dataclasses import replace

import numpy as np
import pytest

from ipgfast import InvalidGameError, games, solve_correlated
from tests import brute, brute_correlated
from tests.brute_correlated import advice, chicken


def test_the_best_equilibrium_of_chicken_has_none():
    assert solve_correlated(chicken(), start="all").nash() is None


def test_independent_advice_gives_its_marginals():
    pennies = games.bimatrix([[2, -1], [-1, 1]], [[-2, 1], [1, -1]])
    nash = solve_correlated(pennies).nash()
    assert nash.status == "equilibrium"
    assert nash.strategies[0].mean == pytest.approx([0.4, 0.6])


def test_it_may_play_only_some_of_the_recommended_strategies():
    game = games.bimatrix(np.eye(3), np.eye(3))
    nash = advice(game, [(x, x) for x in np.eye(3)], [0.5, 0.3, 0.2]).nash()
    assert nash.is_pure
    assert nash.payoffs == pytest.approx([1, 1])


def test_a_strategy_that_is_never_recommended_can_rule_it_out():
    # The only profile that pays the average is the middle one, and row 3 beats it.
    rows = np.diag([1.0, 2, 3, 0])
    rows[3] = [-9, 2.5, -9, 0]
    profiles = [(x, x) for x in np.eye(4)[:3]]
    columns = np.diag([1.0, 2, 3, 0])
    assert advice(games.bimatrix(columns, columns), profiles, [1 / 3] * 3).nash() is not None
    assert advice(games.bimatrix(rows, columns), profiles, [1 / 3] * 3).nash() is None


def finite_game(seed):
    rng = np.random.default_rng(seed)
    players, size = (3, 2) if seed % 3 == 0 else (2, 3)
    pairs = itertools.permutations(range(players), 2)
    return games.polymatrix({pair: rng.integers(-2, 3, (size, size)) for pair in pairs})


def test_it_agrees_with_brute_force():
    answers = []
    for seed in range(30):
        game = finite_game(seed)
        result = solve_correlated(game, start="all", objective=[(-1) ** seed] * len(game.players))
        nash = result.nash()
        answers.append(nash is not None)
        assert answers[-1] == brute_correlated.has_tau_based_nash(game, result), seed
        if nash is not None:
            assert nash.status == "equilibrium"
            assert brute.regrets(game, nash.strategies).max() < 1e-7
            assert nash.payoffs == pytest.approx(result.payoffs, abs=1e-7)
            for p, own in enumerate(nash.strategies):
                told = {tuple(profile[p]) for profile in result.profiles}
                assert set(map(tuple, own.support)) <= told
    assert 0 < sum(answers) < len(answers)


def test_it_keeps_the_eps_of_the_result():
    game = games.random_knapsack(2, 30, seed=1)
    result = solve_correlated(game, eps=200, objective=None)
    assert result.regrets.max() > 1
    assert result.nash().status == "equilibrium"
    assert result.nash(eps=None) is None


def test_a_limit_is_not_mistaken_for_none():
    assert solve_correlated(chicken(), start="all").nash(time_limit=0).status == "time_limit"


def test_bad_arguments():
    result = solve_correlated(chicken(), objective=None)
    with pytest.raises(InvalidGameError, match="unknown option 'method'"):
        result.nash(method="sgm")
    with pytest.raises(InvalidGameError, match="needs its game"):
        replace(result, game=None).nash()
    assert replace(result, game=None).nash(chicken()).status == "equilibrium"
