"""The guess from a knapsack game's relaxation, against the optimality conditions of the LPs."""

import numpy as np
import pytest

from ipgfast import games, solve
from ipgfast._core.equilibria.relaxed import nearest_mixture, relaxed_equilibrium


@pytest.mark.parametrize(("players", "lowest"), [(2, -100), (2, 1), (4, -100)])
def test_shares_and_prices_are_an_equilibrium_of_the_relaxation(players, lowest):
    found = 0
    for seed in range(8):
        rng = np.random.default_rng(seed)
        values, weights = rng.integers(lowest, 101, (2, 200, players)) / 64
        shared = rng.integers(-100, 101, (200, players, players)) / 64 * (1 - np.eye(players))
        capacities = weights.sum(axis=0) * (seed + 1) / 11
        answer = relaxed_equilibrium(values, shared, weights, capacities, seed, 5000, lambda: None)
        if answer is None:
            continue
        shares, prices = answer
        margins = values + np.einsum("ipk,ik->ip", shared, shares) - prices * weights
        spare = capacities - (shares * weights).sum(axis=0)
        assert min(shares.min(), 1 - shares.max(), prices.min(), spare.min()) > -1e-10
        assert (np.maximum(margins, 0) - margins * shares).sum() + prices @ spare < 1e-10
        found += 1
    assert found >= 6


@pytest.mark.parametrize("full", [False, True])
def test_a_mixture_of_feasible_points_has_the_target_as_its_mean(full):
    rng = np.random.default_rng(0)
    target, weights = rng.uniform(0.05, 0.95, 60), rng.integers(1, 100, 60).astype(float)
    target[0] -= (weights @ target) % 1 / weights[0]
    capacity = round(weights @ target) + (0 if full else 500)
    points, probabilities = nearest_mixture(target, weights, capacity, full, 1, lambda: None)
    assert set(points.ravel()) == {0, 1}
    assert (points @ weights <= capacity).all()
    assert probabilities.min() > 0
    assert probabilities @ points == pytest.approx(target, abs=1e-13)


def test_a_large_game_needs_only_its_guess_unless_a_search_is_named():
    game = games.random_knapsack(2, 1500, seed=1)
    assert solve(game).stats.iterations == 2
    assert solve(game, search="lemke", max_iterations=3).status == "iteration_limit"
