"""A number added to every payoff of a player changes no verdict."""

import numpy as np
import pytest
from scipy import sparse

import ipgfast
from ipgfast import CustomPlayer, Game, Player, games, solve, verify
from ipgfast.model.game import structure_of
from ipgfast.regret.offsets import without_offsets
from tests import brute
from tests.mip.programs import need

PENNIES = np.array([[2, -1], [-1, 1]])
every_offset = pytest.mark.parametrize("offset", [1e3, 1e10, -1e10, 1e15])


@every_offset
@pytest.mark.parametrize("method", ["auto", "sgm", "msgm", "direct"])
@pytest.mark.parametrize("backend", ["auto", "highs", "scip", "gurobi"])
def test_every_method_mixes(offset, method, backend):
    need(backend)
    game = games.bimatrix(offset + PENNIES, offset - PENNIES)
    result = solve(game, method=method, backend=backend)
    assert result.game is game
    assert result.strategies[0].mean == pytest.approx([0.4, 0.6], abs=1e-12)
    assert result.payoffs == pytest.approx([offset + 0.2, offset - 0.2], rel=1e-15)
    assert not verify(game, [[1, 0], [1, 0]], backend=backend)


@every_offset
def test_every_concept_sees_the_same_game(offset):
    A = np.array([[6, 2], [7, 0]])
    game = games.bimatrix(offset + A, offset + A.T)
    assert [r.welfare - 2 * offset for r in ipgfast.pure_equilibria(game)] == [9, 9]
    assert ipgfast.social_optimum(game, backend="highs").welfare - 2 * offset == 12
    assert len(ipgfast.mixed_equilibria(game, starts=9)) == 3
    lottery = ipgfast.solve_correlated(game, start="all")
    assert sorted(lottery.probabilities) == pytest.approx([0.25, 0.25, 0.5])


@pytest.mark.parametrize("forbidden", [9e9, 0, -1e10, -1e14])
def test_a_forbidden_choice_beside_the_offset(forbidden):
    A, B = (np.pad(1e10 + M, (0, 1), constant_values=forbidden) for M in (PENNIES, -PENNIES))
    A[:2, 2] = B[2, :2] = 1e10
    game = games.bimatrix(A, B)
    assert solve(game).strategies[0].mean == pytest.approx([0.4, 0.6, 0])
    assert not list(ipgfast.pure_equilibria(game))
    terms = (lambda x, y: A[int(x[0]), int(y[0])], lambda y, x: B[int(x[0]), int(y[0])])
    listed = (CustomPlayer(1, interactions={1 - p: terms[p]}, strategies=[0, 1, 2]) for p in (0, 1))
    assert not list(ipgfast.pure_equilibria(Game(listed)))


@pytest.mark.parametrize("backend", ["auto", "highs", "scip"])
def test_what_rounding_leaves_of_an_offset_is_no_incentive(backend):
    """A process that just breaks even, however far it is run."""
    game = Game([Player([-0.3, 0.1], A_eq=[[-3, 1]], b_eq=5)])
    assert solve(game, backend=backend).payoffs == pytest.approx([0.5])


@pytest.mark.parametrize("offset", [0, 1e3, 1e7])
def test_decimals_stay_tied_and_exact(offset):
    A = np.array([[offset + 0.1 + 0.2, offset + 1], [offset + 0.3, offset]])
    assert verify(games.bimatrix(A, np.eye(2)), [[0, 1], [1, 0]], eps=0).regrets[0] == 0
    for seed in range(10):
        cents = np.random.default_rng(seed).integers(0, 100, (2, 3, 3))
        exact = solve(games.bimatrix(*np.round(offset + cents / 100, 2))).exact()
        assert exact.probabilities == solve(games.bimatrix(*cents)).exact().probabilities


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize("seed", range(5))
def test_equations_and_fixed_variables_of_any_kind(form, seed):
    """Three of five projects under a budget, a fixed variable, and an equation with mixed signs."""
    rng = np.random.default_rng(seed)
    equations = np.array([[1, 1, 1, 1, 1, 0, 0, 0], [0, 0, 0, 0, 0, 2, -1, 1]])
    shifts = np.vstack([equations[0], [0, 0, 0, 0, 0, 2, -1, 0], np.eye(8)[7]])
    common = {"A_eq": form(equations), "b_eq": [3, 3], "A_ub": np.arange(8), "b_ub": 45}
    bounds = {"lb": np.eye(8)[7] * 2, "ub": [1] * 5 + [2, 3, 2], "integrality": 1}
    terms = rng.integers(-9, 10, (2, 9, 8))
    plain, shifted = (
        Game(
            Player(own[0], interactions={1 - p: form(own[1:])}, **common, **bounds)
            for p, own in enumerate(terms + size * rng.integers(1, 5, (2, 9, 3)) @ shifts)
        )
        for size in (0, 1e11)
    )
    result = solve(shifted)
    assert verify(plain, result) and result.eps.max() < 1e-5
    assert result.payoffs == pytest.approx(brute.payoffs(shifted, result.strategies), rel=1e-14)


def test_an_ordinary_game_is_not_copied():
    game = games.bimatrix(*np.random.default_rng(0).random((2, 30, 30)))
    assert without_offsets(structure_of(game)) is structure_of(game)


@pytest.mark.parametrize("method", ["auto", "sgm"])
def test_custom_players_with_a_list(method):
    def earns(sign):
        return lambda x, y: 1e10 + sign * PENNIES[int(x[0]), int(y[0])]

    game = Game(
        CustomPlayer(1, interactions={1 - p: earns(1 - 2 * p)}, strategies=[0, 1]) for p in range(2)
    )
    assert solve(game, method=method).strategies[0].mean == pytest.approx([0.6], abs=1e-3)
    assert not list(ipgfast.pure_equilibria(game))


def test_an_offset_in_a_table_of_three_players_hides_no_gain():
    table = np.full((2, 2, 2), 1e12)
    table[0, 0, 1] += 1
    one = {"A_eq": [1, 1], "b_eq": 1, "ub": 1, "integrality": 1}
    first = Player([0, 0], terms=ipgfast.Multiway([1, 2], table), **one)
    check = ipgfast.verify(
        Game([first, Player([0, 0], **one), Player([0, 0], **one)]), [[1, 0]] * 3
    )
    assert not check.is_equilibrium and (check.payoffs[0], check.regrets[0]) == (1e12, 1)
