"""Any pure equilibrium, and the searches that find one without proving anything."""

import numpy as np
import pytest

from bench.families import multi_knapsack
from ipgfast import Game, InvalidGameError, Player, best_pure, games, solve, verify
from ipgfast.equilibria.pure.dynamics import Dynamics
from ipgfast.equilibria.pure.guesses import Guesses
from tests import brute
from tests.stress.hard import coordination

PENNIES = games.bimatrix([[1, -1], [-1, 1]], [[-1, 1], [1, -1]])


@pytest.fixture
def only(monkeypatch):
    def use(kind):
        target = "ipgfast.equilibria.pure.selection.searches_for"
        monkeypatch.setattr(target, lambda ledger: [kind(ledger)])

    return use


@pytest.mark.parametrize("general", [False, True])
def test_the_dynamics_alone_find_an_equilibrium_where_there_is_one(only, general):
    only(Dynamics)
    found = 0
    for seed in range(12):
        game = brute.random_game(seed, 3, 2, 9, general=general, quadratic=seed % 3 == 0)
        if brute.pure_equilibria(game):
            result = best_pure(game, None)
            assert (result.status, result.bound) == ("equilibrium", None)
            assert brute.regrets(game, result.strategies).max() == 0
            found += 1
    assert found > 5


def test_many_players():
    game = coordination(30, 40)
    result = solve(game, pure=True)
    assert result.is_pure
    assert verify(game, result)


def test_the_seed_decides_the_answer():
    game = coordination(8, 20)
    first, again, other = (best_pure(game, None, seed=seed).payoffs for seed in (1, 1, 2))
    assert list(first) == list(again) != list(other)


def test_a_limit_finds_an_incumbent_in_a_game_too_large_to_prove():
    game = coordination(12, 60)
    result = best_pure(game, max_iterations=1)
    assert result.status == "iteration_limit"
    assert verify(game, result)
    assert result.welfare <= result.bound < np.inf


def test_a_pure_answer_of_the_default_method_is_offered(only):
    only(Guesses)
    rivals = multi_knapsack(2, 6, 3).players
    game = Game([Player(p.c, A_ub=p.A_ub, b_ub=p.b_ub, ub=1, integrality=1) for p in rivals])
    assert brute.regrets(game, best_pure(game, None).strategies).max() == 0


def test_a_search_that_gives_up_proves_nothing(only):
    only(Guesses)
    assert best_pure(PENNIES, None).status == "precision_limit"


def test_solve_proves_that_there_is_none():
    result = solve(PENNIES, pure=True)
    assert (result.status, result.strategies, result.bound) == ("no_pure_equilibrium", (), None)


@pytest.mark.parametrize(
    "option", [{"method": "sgm"}, {"search": "pns"}, {"start": "social"}, {"pure": "yes"}]
)
def test_options_that_do_not_go_with_pure(option):
    with pytest.raises(InvalidGameError, match=next(iter(option))):
        solve(PENNIES, **{"pure": True} | option)


def test_the_progress_line_has_the_incumbent_and_the_bound(capsys):
    stag_hunt = games.bimatrix([[4, 0], [3, 2]], [[4, 3], [0, 2]])
    best_pure(stag_hunt, "worst", progress=True)
    assert "incumbent 4, bound 4, gap 0.00%" in capsys.readouterr().err
