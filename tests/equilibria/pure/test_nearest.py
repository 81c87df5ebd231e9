import itertools
import math

import numpy as np
import pytest

from ipgfast import Game, InvalidGameError, Player, games, nearest_pure, verify
from tests import brute
from tests.mip.programs import SOLVERS, need

INSPECTION = games.bimatrix([[3, 0], [0, 1]], [[0, 2], [4, 0]])


def least_regret(game, relative=False):
    sets, least = list(map(brute.strategies, game.players)), math.inf
    for profile in itertools.product(*sets):
        regrets = []
        for p, rows in enumerate(sets):
            best = brute.payoffs_against(game, p, rows, profile).max()
            gain = best - brute.payoffs_against(game, p, profile[p], profile)[0]
            size = abs(best) if relative and gain > 1e-9 else 1
            regrets.append(gain / size if size else math.inf)
        least = min(least, max(regrets))
    return least


def chase(seed, items, unit=1.0):
    """One wants the items that the other takes, and the other avoids them."""
    rng = np.random.default_rng(seed)
    values, weights = rng.integers(1, 20, (2, 2, items))
    interactions = rng.integers(20, 60, (2, 2, items)) * np.array([1, -1])[:, None, None]
    return games.knapsack(values * unit, interactions * unit, weights, weights.sum(axis=1) // 2)


@pytest.mark.parametrize("relative", [False, True])
@pytest.mark.parametrize("backend", ["auto", *SOLVERS])
def test_it_matches_brute_force(backend, relative):
    need(backend)
    for game in (chase(0, 4), chase(1, 4, 0.37), brute.random_game(4, 3, 2, 5, True, True)):
        result = nearest_pure(game, relative=relative, backend=backend)
        least = least_regret(game, relative)
        assert result.status == ("least_regret" if least > 1e-9 else "equilibrium")
        assert result.bound == pytest.approx(least)
        assert result.regrets == pytest.approx(brute.regrets(game, result.strategies))
        sizes = abs(result.payoffs + result.regrets) if relative and least else 1
        assert max(result.regrets / sizes) == pytest.approx(least)


def test_a_regret_within_eps_is_an_equilibrium():
    assert nearest_pure(INSPECTION, eps=0.5).status == "least_regret"
    result = nearest_pure(INSPECTION, eps=1)
    assert result.status == "equilibrium"
    assert verify(INSPECTION, result, eps=1)


def test_a_best_response_that_pays_nothing_has_an_infinite_share():
    losses = games.bimatrix([[0, -1], [-1, 0]], [[-1, 0], [0, -1]])
    result = nearest_pure(losses, relative=True)
    assert (result.status, result.bound, max(result.regrets)) == ("least_regret", math.inf, 1)


def test_a_constant_counts_in_a_share():
    first = Player([-1], ub=1, integrality=1, interactions={1: [[2]]}, constant=99)
    second = Player([1], ub=1, integrality=1, interactions={0: [[-2]]})
    assert nearest_pure(Game([first, second]), relative=True).bound == pytest.approx(0.01)


@pytest.mark.parametrize("rounds", [1, 3])
def test_a_limit_gives_the_nearest_so_far_and_a_true_bound(rounds):
    game = chase(2, 6)
    result, least = nearest_pure(game, max_iterations=rounds), least_regret(game)
    assert result.bound <= least <= max(result.regrets)
    assert result.regrets == pytest.approx(brute.regrets(game, result.strategies))


def test_no_time_gives_no_profile():
    result = nearest_pure(INSPECTION, time_limit=0)
    assert (result.status, result.strategies, result.bound) == ("time_limit", (), 0)


def test_relative_must_be_a_truth_value():
    with pytest.raises(InvalidGameError, match="relative must be True or False"):
        nearest_pure(INSPECTION, relative="yes")
