"""Quadratic payoffs over small integers, against enumeration."""

import itertools

import numpy as np
import pytest

from ipgfast import Game, Player, solve, verify


def squares(rng):
    """Concave, convex and linear terms, on ranges about zero."""
    lb = rng.integers(-3, 2, 5)
    return lb, lb + rng.integers(0, 5, 5), np.diag([2, *rng.choice([-2.5, 0, 1, 7], 4)])


def products(rng):
    Q = rng.integers(-9, 10, (9, 9)) * (rng.random((9, 9)) < 0.4)
    return np.zeros(9, int), np.ones(9, int), Q


@pytest.mark.parametrize("draw", [squares, products])
def test_the_optimum_and_a_regret(draw, monkeypatch):
    monkeypatch.setattr("ipgfast.responses.kernels.quadratic._is_quickest", lambda *_: False)
    for seed in range(25):
        rng = np.random.default_rng(seed)
        lb, ub, Q = draw(rng)
        points = np.array(list(itertools.product(*map(range, lb, ub + 1))))
        rows, c = rng.integers(-3, 9, (2, len(lb))), rng.normal(size=len(lb)) * 8
        start = points[rng.integers(len(points))]
        points = points[(points @ rows.T <= rows @ start + 2).all(axis=1)]
        values = points @ c - (points @ Q * points).sum(axis=1) / 2
        player = Player(c, Q=Q, A_ub=rows, b_ub=rows @ start + 2, lb=lb, ub=ub, integrality=1)
        result = solve(Game([player]))
        assert result.payoffs[0] == pytest.approx(values.max())
        assert result.stats.backends == ("simplex",)
        regret = values.max() - c @ start + start @ Q @ start / 2
        assert verify(Game([player]), [start]).regrets[0] == pytest.approx(regret, abs=1e-9)
