"""Regrets beside shared rows, against values that can be worked out by hand."""

import numpy as np
import pytest

import ipgfast
from ipgfast import CustomPlayer, Game, InvalidGameError, Player, SharedConstraint, verify

BACKENDS = ["auto", "highs", "scip"]


def cournot(**sides):
    firms = [Player([90], Q=[[2]], interactions={k: [[-1]]}) for k in (1, 0)]
    return Game(firms, shared=[SharedConstraint({0: [1], 1: [1]}, name="limit", **sides)])


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_limit_on_output_makes_a_range_of_equilibria(backend):
    for x in (20, 10, 40 / 3, 40):
        assert verify(cournot(ub=40), [[x], [40 - x]], backend=backend).is_equilibrium
    check = verify(cournot(ub=40), [[10], [20]], backend=backend)
    assert check.regrets == pytest.approx([20 * 50 - 10 * 60, 30 * 50 - 20 * 60])


def test_a_player_whom_a_row_does_not_bind_deviates_across_it():
    check = verify(cournot(ub=40, binds=[0]), [[20], [20]])
    assert check.deviations[0] is None
    assert check.deviations[1].tolist() == [35]


@pytest.mark.parametrize("sides", [{"ub": 0.8}, {"lb": 0.8, "ub": 0.8}])
@pytest.mark.parametrize("amounts", [(0.7, 0.1), (0.3, 0.5 + 1e-11)])
@pytest.mark.parametrize("size", [1, 2])
def test_rounding_in_what_is_left_neither_tempts_nor_shuts_out(sides, amounts, size):
    """Only the shared row bounds these players."""
    shared = SharedConstraint(dict.fromkeys(range(3), np.ones(size)), **sides)
    game = Game([Player(np.ones(size))] * 3, shared=[shared])
    assert verify(game, [[x / size] * size for x in (*amounts, 0)]).is_equilibrium


def test_an_integer_fits_beside_a_solvers_rounding():
    players = [Player([1], integrality=1), Player([0])]
    game = Game(players, shared=[SharedConstraint({0: [1], 1: [1]}, ub=40)])
    assert verify(game, [[10], [20 + 5e-9]]).deviations[0].tolist() == [20]
    assert verify(game, [[10], [20 + 1e-6]]).deviations[0].tolist() == [19]


def test_large_whole_rows_are_exact():
    players = [Player([1], integrality=1)] * 2
    game = Game(players, shared=[SharedConstraint({0: [1], 1: [1]}, ub=2e12, name="stock")])
    assert verify(game, [[0], [2e12 - 1]], eps=0).regrets.tolist() == [1, 1]
    with pytest.raises(InvalidGameError, match="violates the shared row 'stock'"):
        verify(game, [[2], [2e12 - 1]])


def test_a_knapsack_keeps_its_kernel_when_copies_run_out():
    players = [Player([5, 4, 3], A_ub=[[2, 2, 1]], b_ub=3, ub=1, integrality=1)] * 2
    game = Game(players, shared=[SharedConstraint({0: np.eye(3), 1: np.eye(3)}, ub=[1, 1, 2])])
    result = ipgfast.solve(game)
    assert sorted(result.payoffs) == [7, 8]
    assert result.stats.backends == ("knapsack", "knapsack")


def test_large_payoffs_that_are_out_of_reach_hide_no_gain():
    chooser = Player([1e12, 1e12 + 1, 1, 2], A_eq=np.ones((1, 4)), b_eq=1, ub=1, integrality=1)
    listed = CustomPlayer(1, own=lambda x: x[0], strategies=[1, 2, 1e12])
    shared = [SharedConstraint({0: [1, 1, 0, 0]}, ub=0), SharedConstraint({1: [1]}, ub=5)]
    check = verify(Game([chooser, listed], shared=shared), [[0, 0, 1, 0], [1]])
    assert [x.tolist() for x in check.deviations] == [[0, 0, 0, 1], [2]]


def test_a_regret_at_the_time_limit_is_bounded_by_the_shared_rows():
    shared = SharedConstraint({0: [1, 1], 1: [1, 1]}, ub=10)
    game = Game([Player([1, 2])] * 2, shared=[shared])
    regrets = verify(game, [[0, 0], [3, 0]], time_limit=0).regrets
    assert (regrets >= [14, 17]).all()


def test_a_mixed_profile_is_refused():
    with pytest.raises(InvalidGameError, match="mixed strategy of player 0 has no agreed meaning"):
        verify(cournot(ub=40), [([[10], [20]], [0.5, 0.5]), [20]])
    assert verify(cournot(ub=40), [([[10], [20]], [0, 1]), [20]]).is_equilibrium


@pytest.mark.parametrize(
    "function", [ipgfast.solve, ipgfast.best_pure, ipgfast.nearest_pure, ipgfast.social_optimum]
)
def test_rows_that_no_profile_meets_are_named(function):
    players = [Player([1, 1], ub=5, integrality=1)] * 2
    shared = [
        SharedConstraint({0: np.eye(2), 1: np.eye(2)}, ub=[9, 3], name="stock"),
        SharedConstraint({0: [1, 1], 1: [1, 1]}, ub=20, name="idle"),
        SharedConstraint({0: [0, 1], 1: [0, 1]}, lb=4, name="demand"),
    ]
    with pytest.raises(ipgfast.InfeasibleSharedError, match=r"rows 'stock\[1\]' and 'demand' tog"):
        function(Game(players, shared=shared))
    stuck = Player([1, 1], A_ub=[[1, 1]], b_ub=-1, ub=5, integrality=1, name="B")
    with pytest.raises(ipgfast.InfeasiblePlayerError, match=r"^player 'B'"):
        function(Game([players[0], stuck], shared=shared))


@pytest.mark.parametrize("relative", [False, True])
@pytest.mark.parametrize("most", [100, None])
def test_the_least_regret_counts_deviations_beyond_every_profile(relative, most):
    """The second player would like 20, and a row that does not bind them allows 2."""
    first = Player([1], ub=1, integrality=1)
    second = Player([40], Q=[[2]], ub=most, integrality=1)
    game = Game([first, second], shared=[SharedConstraint({0: [1], 1: [1]}, ub=2, binds=[0])])
    result = ipgfast.nearest_pure(game, relative=relative)
    assert (result.status, result.regrets.tolist()) == ("least_regret", [0, 18**2])
    assert result.bound == pytest.approx(18**2 / (400 if relative else 1))
