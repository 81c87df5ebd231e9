"""Paths through a whole game, against lists of all strategies and SciPy's LPs."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from ipgfast import Game, Player, games, solve, verify
from ipgfast.equilibria.guesses.dense_game import DenseGame
from ipgfast.equilibria.guesses.tracing import Tracing
from ipgfast.equilibria.run import Run
from ipgfast.equilibria.starts import initialize
from ipgfast.runtime.options import Options


def dense(seed, sizes, change=lambda rng, n: {}, unit=1):
    rng = np.random.default_rng(seed)

    def player(p, n):
        weights = rng.integers(1, 101, (1, n))
        own = {"A_ub": weights, "b_ub": weights.sum() // 2, "lb": 0, "ub": 1, "integrality": 1}
        rivals = {k: unit**p * rng.integers(-20, 21, (m, n)) for k, m in enumerate(sizes) if k != p}
        return Player(unit**p * rng.integers(1, 21, n), interactions=rivals, **own | change(rng, n))

    return Game([player(p, n) for p, n in enumerate(sizes)])


VARIANTS = {
    "knapsack": lambda rng, n: {},
    "real rows of both signs": lambda rng, n: {"A_ub": rng.normal(size=(2, n)), "b_ub": [0.5, 1]},
    "a count": lambda rng, n: {"A_ub": None, "b_ub": None, "A_eq": np.ones(n), "b_eq": n // 2},
    "no rows": lambda rng, n: {"A_ub": None, "b_ub": None},
    "fixed and wide": lambda rng, n: {"lb": [1, -1, *[0] * (n - 2)], "ub": [1, 2, *[1] * (n - 2)]},
}


def objective(game, p, means):
    own = game.players[p]
    return own.c + sum(means[k] @ matrix for k, matrix in own.interactions.items())


def strategies(own):
    x = np.array([*product(*map(np.arange, own.lb, own.ub + 1))])
    if own.A_ub is not None:
        x = x[(x @ own.A_ub.T <= own.b_ub).all(axis=1)]
    return x if own.A_eq is None else x[(x @ own.A_eq.T == own.b_eq).all(axis=1)]


def assert_equilibrium(game, mixed):
    for p, own in enumerate(game.players):
        x = strategies(own)
        pays = x @ objective(game, p, [strategy.mean for strategy in mixed])
        if own.Q is not None:
            pays -= ((x @ own.Q) * x).sum(axis=1) / 2
        for played in mixed[p].support:
            assert pays[(x == played).all(axis=1)].item() >= pays.max() - 1e-9 * abs(pays).max()
        assert mixed[p].probabilities.sum() == pytest.approx(1)


def traced(game, relaxed):
    with Run(game, Options(threads=1)) as run:
        tracing = Tracing(run, DenseGame.of(run) if relaxed else None, 10_000)
        return tracing.guess(initialize(run, None), 2e8)


@pytest.mark.parametrize("relaxed", [False, True])
@pytest.mark.parametrize("variant", VARIANTS)
def test_a_path_ends_at_an_equilibrium(variant, relaxed):
    largest = 0
    for seed, sizes, unit in product(range(3), [(10, 9), (8, 9, 7)], [1, 1e-6]):
        game = dense(seed, sizes, VARIANTS[variant], unit)
        mixed = traced(game, relaxed)
        assert_equilibrium(game, mixed)
        largest = max(largest, *[len(own.probabilities) for own in mixed])
    assert largest > 1


def test_a_path_counts_quadratic_costs():
    for seed in range(5):
        game = dense(seed, (9, 9), lambda rng, n: {"Q": np.diag(rng.integers(-20, 40, n))})
        assert_equilibrium(game, traced(game, False))


def test_a_path_serves_many_players():
    game = games.random_knapsack(12, 10, seed=5)
    assert_equilibrium(game, traced(game, False))


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_dense_relaxation_is_solved_and_its_stand_ins_tie(variant):
    game = dense(2, (40, 50, 30), VARIANTS[variant])
    with Run(game, Options()) as run:
        faces = DenseGame.of(run).equilibrium(np.random.default_rng(0))
    means = np.split(faces.means, [40, 90])
    assert max(map(len, faces.stand_ins)) > 1
    for p, own in enumerate(game.players):
        slopes = objective(game, p, means)
        best = linprog(-slopes, own.A_ub, own.b_ub, own.A_eq, own.b_eq, np.c_[own.lb, own.ub])
        assert faces.stand_ins[p] @ slopes == pytest.approx(-best.fun)
        assert faces.stand_ins[p].mean(axis=0) == pytest.approx(means[p])
        assert own.A_ub is None or (own.A_ub @ means[p] <= own.b_ub + 1e-6).all()


@pytest.mark.parametrize("variant", ["knapsack", "a count"])
def test_dense_interactions_end_in_few_rounds(variant):
    game = dense(0, (120, 120), VARIANTS[variant])
    result = solve(game, max_iterations=1500, threads=1)
    assert result.status == "equilibrium"
    assert verify(game, result.strategies, backend="highs").is_equilibrium


def test_a_dense_zero_sum_game_is_a_mixture_at_once():
    rng = np.random.default_rng(0)
    rivalry, (values, weights) = rng.integers(-20, 21, (150, 150)), rng.integers(1, 101, (2, 150))
    own = {"A_ub": weights, "b_ub": weights.sum() // 3, "ub": 1, "integrality": 1}
    game = Game(
        Player(values, interactions=terms, **own) for terms in ({1: rivalry}, {0: -rivalry.T})
    )
    result = solve(game, max_iterations=40, threads=1)
    assert result.status == "equilibrium"
    means = [own.mean for own in result.strategies]
    for p, own in enumerate(game.players):
        slopes = objective(game, p, means)
        assert means[p] @ slopes == pytest.approx(
            -linprog(-slopes, own.A_ub, own.b_ub, bounds=(0, 1)).fun
        )


def test_a_long_path_stops_at_the_time_limit():
    result = solve(dense(0, (250, 250, 250)), time_limit=0.5, threads=1)
    assert result.status == "time_limit"
