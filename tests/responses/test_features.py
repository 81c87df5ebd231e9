"""Responses to terms that are not linear in the player's own integers, against a full scan."""

import itertools
import math

import numpy as np
import pytest

from ipgfast import (
    Game,
    InvalidGameError,
    Load,
    MixedStrategy,
    Player,
    Polynomial,
    SharedConstraint,
    solve,
    verify,
)

LB, UB = np.array([0, 0, 0, -2, 1, 0]), np.array([1, 1, 1, 4, 6, 9])
BOX = np.array(list(itertools.product(*map(range, LB, UB + 1))), float)
WEIGHTS = np.array([3, 2, 4, 1, 2, 1])
PLANS = BOX[BOX @ WEIGHTS <= 15]


def polynomial(rng):
    monomials = {
        tuple((int(k), int(j)) for k, j in zip(owners, rng.integers(6, size=4), strict=False)): (
            rng.integers(-9, 10) / 10
        )
        for owners in [[0], [0, 0], [0, 0, 1], [0, 0, 0], [0, 0, 1, 2], [0, 0, 0, 2]] * 2
    }
    monomials[(0, 5), (0, 5), (0, 5), (1, 4)] = -0.01

    def value(x):
        return sum(a * math.prod(x[k][..., j] for k, j in key) for key, a in monomials.items())

    return Polynomial(monomials), value


def load(rng, per_unit=True):
    matrices = rng.choice([0, 0, 1, 0.3, 2], (3, 4, 6)) * (LB >= 0)
    prizes = rng.integers(5, 30, 4)

    def value(x):
        own = x[0] @ matrices[0].T
        total = 1 + own + matrices[1] @ x[1] + matrices[2] @ x[2]
        return ((prizes / total - 0.2 * np.sqrt(total)) * (own if per_unit else 1)).sum(axis=-1)

    return Load(
        dict(enumerate(matrices)), {-1: prizes, 0.5: -0.2}, base=1, per_unit=per_unit
    ), value


def player(c=(0,) * 6, **more):
    return Player(c, A_ub=WEIGHTS, b_ub=15, lb=LB, ub=UB, integrality=1, **more)


@pytest.mark.parametrize("backend", ["auto", "scip"])
@pytest.mark.parametrize("make", [polynomial, load, lambda rng: load(rng, per_unit=False)])
def test_the_best_response_is_the_best_of_all_strategies(make, backend):
    for seed in range(3 if backend == "auto" else 1):
        rng = np.random.default_rng(seed)
        (term, value), c = make(rng), rng.normal(size=6)
        x, y, z, w = rng.permutation(PLANS)[:4]
        game = Game([player(c, terms=term), player(), player()])
        check = verify(game, [x, MixedStrategy([y, z], [0.3, 0.7]), w], backend=backend)
        values = PLANS @ c + 0.3 * value([PLANS, y, w]) + 0.7 * value([PLANS, z, w])
        assert check.payoffs[0] + check.regrets[0] == pytest.approx(values.max())


def test_a_shared_row_limits_the_response():
    rng = np.random.default_rng(0)
    (term, value), (x, y, z) = polynomial(rng), rng.permutation(PLANS)[:3]
    limit = SharedConstraint({0: np.ones(6), 1: np.ones(6)}, ub=x.sum() + y.sum())
    check = verify(Game([player(terms=term), player(), player()], shared=limit), [x, y, z])
    allowed = PLANS[PLANS.sum(axis=1) <= x.sum()]
    assert check.payoffs[0] + check.regrets[0] == pytest.approx(value([allowed, y, z]).max())


def test_a_public_good_over_binaries_keeps_the_knapsack_kernel():
    good = Load(dict.fromkeys(range(2), np.eye(30)), [0, 5, 6], per_unit=False)
    rows = {"A_ub": np.arange(1, 31), "b_ub": 100, "ub": 1, "integrality": 1}
    result = solve(Game([Player(np.full(30, -2), terms=good, **rows)] * 2))
    assert result.status == "equilibrium" and result.stats.backends == ("knapsack",) * 2


def test_a_table_need_cover_only_the_loads_that_can_arise():
    def game(most):
        crowd = Load({0: np.ones(12), 1: np.ones(12)}, [0, 9, 8, 7, 6, 1, 1])
        return Game(
            [Player(np.zeros(12), A_ub=np.ones(12), b_ub=most, ub=1, integrality=1, terms=crowd)]
            * 2
        )

    profile = [np.eye(12)[0]] * 2
    assert verify(game(3), profile).regrets == pytest.approx([3 * 6 - 8] * 2)
    with pytest.raises(InvalidGameError, match="none at the load 7"):
        verify(game(6), profile)


def test_the_papers_separable_example_solves_as_a_player():
    first = Polynomial({((0, 0), (0, 1)): 1, ((0, 0), (0, 2), (1, 0)): 1})
    second = Polynomial({((0, 1), (0, 2), (1, 0)): 1})
    rows = {"ub": 1, "integrality": 1}
    result = solve(
        Game([Player([0, 0, 0], terms=first, **rows), Player([0], terms=second, **rows)])
    )
    (a, b, c), (y,) = (own.mean for own in result.strategies)
    assert result.status == "equilibrium" and a == b == 1 and c == y
    assert result.payoffs.tolist() == [1 + y, y]
