"""Each exact kernel against HiGHS or brute force."""

import numpy as np
import pytest
from scipy import sparse

from ipgfast import Player
from ipgfast.mip.program import Program
from ipgfast.mip.solvers import Solvers
from ipgfast.responses.kernels import knapsack
from ipgfast.responses.select import kernel_for
from ipgfast.responses.shapes import shape_of
from ipgfast.runtime.deadline import Deadline
from tests import brute


def kernel_of(player):
    return kernel_for(player, "player", shape_of(player), Solvers("auto", Deadline()))


def assert_agrees(player, name, objectives, backend="highs"):
    kernel = kernel_of(player)
    program = Program.of(player, "player")
    solver = Solvers(backend, Deadline()).open(program)
    for objective in objectives:
        x, value, proven = kernel.maximize(objective)
        assert proven
        assert value == pytest.approx(program.value(objective, x), abs=1e-9)
        assert value == pytest.approx(solver.maximize(objective).value, rel=1e-10, abs=1e-9)
        assert ((x >= program.lb) & (x <= program.ub)).all()
        activity = program.rows @ x
        assert ((activity <= program.row_upper + 1e-9) & (activity >= program.row_lower)).all()
    assert kernel.name.startswith(name)


def packer(weights, capacity, **more):
    more = {"ub": 1, **more}
    return Player(np.zeros(len(weights)), A_ub=[weights], b_ub=capacity, integrality=1, **more)


WEIGHTS = {
    "signed": lambda rng, n: rng.integers(-100, 101, n),
    "even": lambda rng, n: 2 * rng.integers(0, 30, n),
    "huge": lambda rng, n: rng.integers(-(10**9), 10**9, n),
    "decimal": lambda rng, n: rng.integers(1, 1000, n) / 100,
    "real": lambda rng, n: rng.normal(size=n),
}


@pytest.mark.parametrize("kind", WEIGHTS)
def test_knapsack_against_highs(kind):
    for seed in range(5):
        rng = np.random.default_rng(seed)
        weights = WEIGHTS[kind](rng, 30)
        capacity = np.minimum(weights, 0).sum() + rng.random() * abs(weights).sum() / 2
        assert_agrees(packer(weights, capacity), "knapsack", rng.normal(size=(2, 30)) * 50)


@pytest.mark.parametrize("kind", WEIGHTS)
def test_knapsack_with_ties_against_brute_force(kind):
    for seed in range(60):
        rng = np.random.default_rng(seed)
        weights = WEIGHTS[kind](rng, 9)
        capacity = weights[rng.random(9) < 0.5].sum() + seed % 2
        player = packer(weights, capacity)
        kernel, rows = (
            kernel_of(player),
            brute.strategies(player),
        )
        for noise in (0, 1, 20):
            profits = weights / abs(weights).max() * 50 + noise * rng.integers(-1, 2, 9)
            x, value, _ = kernel.maximize(profits)
            assert (rows == x).all(axis=1).any()
            assert value == pytest.approx((rows @ profits).max(), rel=1e-12, abs=1e-12)


def test_knapsack_with_fixed_items_and_a_diagonal_q():
    rng = np.random.default_rng(0)
    bounds = {"lb": [1, 0, 0, 0, 0, -0.5], "ub": [1, 0, 1, 1, 1.5, 1]}
    player = packer([3, -4, 2, 2, -1, 5], 7, Q=np.diag(rng.normal(size=6)), **bounds)
    assert_agrees(player, "knapsack", rng.normal(size=(8, 6)), "scip")


@pytest.mark.parametrize("noise", [0, 1e-4])
def test_subset_sums_with_real_weights_against_brute_force(noise):
    for seed in range(6):
        rng = np.random.default_rng(seed)
        weights = rng.uniform(-1, 2, 19)
        profits, capacity = weights + noise * rng.normal(size=19), weights.sum() / 2
        loads, values = np.zeros((2, 1))
        for weight, profit in zip(weights, profits, strict=True):
            loads, values = np.append(loads, loads + weight), np.append(values, values + profit)
        kernel = kernel_of(packer(weights, capacity))
        x, value, proven = kernel.maximize(profits)
        assert (proven, kernel.name) == (True, "knapsack")
        assert weights @ x <= capacity
        assert value == pytest.approx(values[loads <= capacity].max(), abs=1e-13)


@pytest.mark.parametrize("noise", [0, 1e-11, 1e-9])
def test_long_lists_of_ties_against_two_sorted_halves(noise):
    def subsets(numbers):
        return (np.arange(2 ** len(numbers))[:, None] >> np.arange(len(numbers)) & 1) @ numbers

    for seed in range(3):
        rng = np.random.default_rng(seed)
        weights = rng.uniform(1, 2, 30)
        profits, capacity = weights + noise * rng.normal(size=30), weights.sum() * (seed + 2) / 7
        order = np.argsort(loads := subsets(weights[:15]))
        best = np.maximum.accumulate(subsets(profits[:15])[order])
        fitting = np.searchsorted(loads[order], capacity - subsets(weights[15:]), "right")
        most = (subsets(profits[15:]) + best[fitting - 1])[fitting > 0].max()
        kernel = kernel_of(packer(weights, capacity))
        for target, share in (np.inf, 1e-13), (most + 1e-3, 1e-10):
            x, value, proven = kernel.maximize(profits, target)
            assert proven
            assert weights @ x <= capacity + 1e-11
            assert value == pytest.approx(most, rel=share)


def test_a_knapsack_with_too_many_states_goes_to_a_solver(monkeypatch):
    monkeypatch.setattr(knapsack, "_MAX_STATES", 2)
    weights = np.random.default_rng(0).random(12) + 1
    assert_agrees(packer(weights, weights.sum() / 2), "knapsack+", [weights + 0.1])


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize("integrality", [0, 1])
def test_choose_one(form, integrality):
    rows = form([[1.0, 0, 1, 0, 0, 1], [0, -2, 0, -2, -2, 0]])
    ub = [1, np.inf, 0, 1, 1, 3]
    player = Player(np.zeros(6), A_eq=rows, b_eq=[1, -2], ub=ub, integrality=integrality)
    assert_agrees(player, "choose-one", np.random.default_rng(0).normal(size=(10, 6)))


@pytest.mark.parametrize("curvature", [None, [2, 0, 1, 0], [-2, 1, 0.3, -1]])
def test_box(curvature):
    Q = None if curvature is None else np.diag(curvature)
    player = Player(np.zeros(4), lb=[-3, -1.5, 0.5, -2], ub=3.5, integrality=[1, 0, 1, 0], Q=Q)
    objectives = 3 * np.random.default_rng(0).normal(size=(6, 4))
    assert_agrees(player, "box", objectives, "highs" if Q is None else "scip")


@pytest.mark.parametrize(
    "arguments",
    [
        {"A_ub": [[1, 2]], "b_ub": 3, "ub": 2},
        {"A_ub": np.eye(2), "b_ub": 1, "ub": 1},
        {"A_eq": [[1, 1]], "b_eq": 2},
        {"A_eq": [[1, 0]], "b_eq": 1},
        {"A_eq": [[1, 1]], "b_eq": 1, "lb": -1},
        {"ub": 1, "Q": [[0, 1], [0, 0]]},
    ],
)
def test_near_misses_are_not_recognised(arguments):
    assert kernel_of(Player([1, 1], integrality=1, **arguments)) is None
