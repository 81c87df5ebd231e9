import itertools

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import LinearConstraint, milp

from ipgfast import Game, games, social_optimum, verify
from ipgfast.games._kidney.response import best_exchanges
from ipgfast.mip.solvers import Solvers
from ipgfast.model.game import structure_of
from ipgfast.responses.kernels import packing
from ipgfast.responses.kernels.packing import PackingResponder
from ipgfast.runtime.deadline import Deadline, TimeLimitReached


def random_problem(seed, rows=14, columns=40):
    """Columns of one to four rows. The profits are ties, small whole numbers, or reals."""
    rng = np.random.default_rng(seed)
    matrix = np.zeros((rows, columns))
    for column in matrix.T:
        column[rng.choice(rows, rng.integers(1 + seed % 2, 5), replace=False)] = 1
    kinds = matrix.sum(axis=0), rng.integers(-2, 6, columns) * 1.0, rng.random(columns) - 0.1
    return matrix, kinds[seed % 3]


def optimum(matrix, profits):
    rows = LinearConstraint(matrix, ub=1)
    return -milp(-profits, constraints=rows, integrality=1, options={"mip_rel_gap": 0}).fun


def assert_optimal(matrix, profits, scale=1):
    x, value, proven = PackingResponder(matrix, "p", Solvers("auto", Deadline())).maximize(
        profits * scale
    )
    assert proven and set(x) <= {0, 1} and (matrix @ x <= 1).all()
    assert value / scale == pytest.approx(profits @ x)
    assert profits @ x == pytest.approx(optimum(matrix, profits), rel=1e-9)


@pytest.mark.parametrize("seed", range(60))
def test_the_kernel_agrees_with_highs(seed, monkeypatch):
    monkeypatch.delattr(PackingResponder, "_ask_solver")
    assert_optimal(*random_problem(seed), scale=[1, 1, 1e-8, 1e9, 1e200][seed % 5])


@pytest.mark.parametrize(
    ("limit", "value"), [("_PIVOTS_PER_ROW", 0), ("_PIVOTS_PER_ROW", 2), ("_MOST_ROWS", 3)]
)
@pytest.mark.parametrize("seed", range(6))
def test_a_solver_finishes_what_the_kernel_leaves(seed, limit, value, monkeypatch):
    monkeypatch.setattr(packing, limit, value)
    assert_optimal(*random_problem(seed))


def test_odd_cycles_that_defeat_branching():
    """Matchings in 30 triangles: the LP promises 45, and each triangle doubles the search."""
    edges = [[1, 1, 0], [0, 1, 1], [1, 0, 1]]
    assert_optimal(sparse.block_diag([edges] * 30), np.ones(90))


def test_a_tiny_profit_beside_a_huge_one_is_not_lost():
    x = (
        PackingResponder(np.eye(2), "p", Solvers("auto", Deadline()))
        .maximize(np.array([1e15, 1e-15]))
        .strategy
    )
    assert x.tolist() == [1, 1]


def test_the_time_limit_leaves_a_feasible_incumbent():
    matrix, profits = random_problem(1, rows=300, columns=3000)
    with pytest.raises(TimeLimitReached) as limit:
        PackingResponder(matrix, "p", Solvers("auto", Deadline(0))).maximize(profits)
    assert (matrix @ limit.value.incumbent <= 1).all()


@pytest.mark.parametrize("seed", range(4))
def test_the_short_cut_finds_the_social_optimum_of_the_bare_matrices(seed):
    rng = np.random.default_rng(seed)
    arcs = [
        (*arc, rng.integers(3))
        for arc in itertools.permutations(range(12), 2)
        if rng.random() < 0.3
    ]
    game = games.kidney_exchange(arcs, np.arange(12) % 3)
    profile = best_exchanges(structure_of(game), np.ones(3), Solvers("auto", Deadline()))
    assert verify(game, profile).payoffs.sum() == social_optimum(Game(game.players)).welfare
