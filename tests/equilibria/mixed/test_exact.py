from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from ipgfast import (
    CustomPlayer,
    Game,
    InvalidGameError,
    MixedStrategy,
    Player,
    SolverError,
    games,
    solve,
)
from ipgfast.model.exact import as_fraction
from tests import brute


def claimed(game, *probabilities):
    """A result for a finite game that claims these probabilities, with every strategy sampled."""
    sample = tuple(np.eye(len(own)) for own in probabilities)
    mixed = [
        MixedStrategy(rows[np.nonzero(own)], np.array(own)[np.nonzero(own)])
        for rows, own in zip(sample, probabilities, strict=True)
    ]
    return replace(solve(game), strategies=tuple(mixed), sample=sample)


def test_the_papers_backtracking_example():
    game = games.knapsack(
        [[15, 8, -3, 43, -15], [24, 13, 44, -1, -45]],
        [[[0] * 5, [39, -90, 11, -84, -43]], [[-73, -58, -78, -49, 72], [0] * 5]],
        [[70, -79, -8, -62, -96], [69, 25, -39, -74, 70]],
        [-140, 40.8],
    )
    exact = solve(game, method="msgm", start=[[1, 1, 0, 1, 1], [1, 1, 1, 1, 0]]).exact()
    assert sorted(exact.probabilities[0]) == [Fraction(10, 39), Fraction(29, 39)]
    assert sorted(exact.probabilities[1]) == [Fraction(3, 11), Fraction(8, 11)]
    assert exact.payoffs == (Fraction(179, 11), 13)
    assert "179/11" in str(exact)


@pytest.mark.parametrize("divisor", [1, 10, 21])
def test_random_games_hold_exactly_against_every_strategy(divisor):
    for seed in range(divisor, divisor + 10):
        whole = brute.random_game(seed, 2 + seed % 3, 3, 1 + seed % 5, seed % 2, seed % 3 == 0)
        game = Game([divided(player, divisor) for player in whole.players])
        result = solve(game, eps=0)
        exact = result.exact()
        means = [
            np.array(weights) @ rows.astype(int).astype(object)
            for weights, rows in zip(exact.probabilities, exact.supports, strict=True)
        ]
        for p, player in enumerate(whole.players):
            assert sum(exact.probabilities[p]) == 1
            assert np.array(exact.probabilities[p], float) == pytest.approx(
                result.strategies[p].probabilities, abs=1e-6
            )
            best = max(payoff(player, x, means) for x in brute.strategies(player))
            assert exact.payoffs[p] * divisor == best


def divided(player, divisor):
    arguments = player._arguments()
    for name in ("c", "Q"):
        arguments[name] = None if arguments[name] is None else arguments[name] / divisor
    for name in ("interactions", "externalities"):
        arguments[name] = {k: term / divisor for k, term in arguments[name].items()}
    return Player(**arguments)


def payoff(player, x, means):
    total = Fraction(player.c @ x - (0 if player.Q is None else x @ player.Q @ x / 2))
    total += sum(means[k] @ (term @ x).astype(int) for k, term in player.interactions.items())
    return total + sum(means[k] @ term.astype(int) for k, term in player.externalities.items())


def test_large_supports():
    result = solve(games.random_knapsack(2, 300, seed=5))
    exact = result.exact()
    assert len(exact.probabilities[0]) > 8
    assert np.array(exact.payoffs, float) == pytest.approx(result.payoffs, rel=1e-11)


@pytest.mark.parametrize(
    ("value", "fraction"),
    [
        (0.1, "1/10"),
        (1 / 3, "1/3"),
        (-22 / 7, "-22/7"),
        (1e-8, "1/100000000"),
        (123456.789012, "123456789012/1000000"),
        (1e22, 10**22),
        (2.0**-40, Fraction(1, 2**40)),
        (0.1 + 0.2, "3/10"),
        (3 * 1e-6, "3/1000000"),
        (1 + 2.0**-48, 1 + 2.0**-48),
    ],
)
def test_floats_are_read_as_they_were_meant(value, fraction):
    assert as_fraction(value) == Fraction(fraction)


def test_a_degenerate_support_keeps_the_results_probabilities():
    game = games.bimatrix(np.zeros((3, 2)), [[1, 0], [0, 1], [0, 1]])
    exact = claimed(game, [0.5, 0.2, 0.3], [1 / 7, 6 / 7]).exact()
    assert exact.probabilities[0] == (Fraction(1, 2), Fraction(1, 5), Fraction(3, 10))
    assert exact.probabilities[1] == (Fraction(1, 7), Fraction(6, 7))


def test_a_tie_with_an_unplayed_strategy_is_kept():
    big = 10**8 + 7
    game = games.bimatrix(np.zeros((2, 2)), [[0, big], [0, 1 - 2 * big]])
    tie = Fraction(2 * big - 1, 3 * big - 1)
    assert claimed(game, [float(tie), float(1 - tie)], [1, 0]).exact().probabilities[0][0] == tie


def test_a_near_tie_is_not_forced():
    game = games.bimatrix(np.zeros((2, 3)), [[0, 10**10, 10**10], [0, -(10**10) - 1, -(10**10)]])
    assert claimed(game, [0.5, 0.5], [1, 0, 0]).exact().probabilities[0][0] <= Fraction(1, 2)


def test_a_gain_within_eps_fails_the_exact_check():
    game = games.bimatrix([[1], [1 + 1e-12]], [[0], [0]])
    with pytest.raises(SolverError, match="exact check fails for player 0"):
        claimed(game, [1, 0], [1]).exact()


def test_custom_players():
    table = np.array([[0.2, -0.1], [-0.1, 0.1]])
    terms = (
        {1: lambda x, y: table[int(x[0]), int(y[0])]},
        {0: lambda y, x: -table[int(x[0]), int(y[0])]},
    )
    game = Game([CustomPlayer(1, interactions=term, strategies=[[0], [1]]) for term in terms])
    assert solve(game).exact().payoffs == (Fraction(1, 50), Fraction(-1, 50))


def test_where_it_does_not_apply():
    with pytest.raises(InvalidGameError, match="player 0 has continuous"):
        solve(Game([Player([1], ub=1)])).exact()
    game = games.random_knapsack(2, 30, seed=1)
    with pytest.raises(InvalidGameError, match="iteration_limit"):
        solve(game, max_iterations=1).exact()
    detached = replace(solve(game), game=None)
    with pytest.raises(InvalidGameError, match="needs its game"):
        detached.exact()
    with pytest.raises(InvalidGameError, match="must have 5 entries"):
        detached.exact(games.random_knapsack(2, 5))
    assert float(sum(detached.exact(game).payoffs)) == pytest.approx(detached.welfare)


@pytest.mark.parametrize(("temptation", "eps"), [(5, 2), (3 + 2**-30, 1e-6)])
def test_a_gain_outside_the_sample_is_refused(temptation, eps):
    A = np.array([[3, 0], [temptation, 1]])
    result = solve(games.bimatrix(A, A.T), start=[[1, 0], [1, 0]], eps=eps)
    assert result.status == "equilibrium" and result.stats.sample_sizes == (1, 1)
    with pytest.raises(SolverError, match="fails for player 0"):
        result.exact()
