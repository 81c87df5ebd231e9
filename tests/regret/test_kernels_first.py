"""A game whose players all have kernels opens responders only when it must."""

import numpy as np
import pytest
from scipy import sparse

from ipgfast import Game, Player, games, pure_equilibria, solve
from ipgfast._core.responses.choices import Groups
from ipgfast.equilibria.run import Run
from ipgfast.mip.solvers import Solvers
from ipgfast.responses.kernels import knapsack
from ipgfast.runtime.options import Options


def test_responders_are_there_when_asked_for():
    with Run(games.random_knapsack(2, 9), Options()) as run:
        assert None not in run.meter.kernels and run.meter.backends == ("knapsack",) * 2
        for p, strategy in enumerate(run.meter.alone_by_kernels()):
            assert (strategy.values == run.meter.alone(p)).all()


def test_a_solver_takes_over_from_a_kernel_that_gives_up(monkeypatch):
    weights = np.random.default_rng(0).uniform(1, 100, 25)
    game = Game([Player(weights + 10, A_ub=weights, b_ub=weights.sum() / 2, ub=1, integrality=1)])
    payoffs = solve(game).payoffs
    monkeypatch.setattr(knapsack, "_MAX_STATES", 2)
    result = solve(game)
    assert result.status == "equilibrium" and result.payoffs == pytest.approx(payoffs)
    assert result.stats.backends[0].startswith("knapsack+")


def test_solvers_stay_open_until_the_last_pure_equilibrium(monkeypatch):
    closed = []
    monkeypatch.setattr(Solvers, "close", lambda self: closed.append(self))
    results = pure_equilibria(games.bimatrix(np.eye(2), np.eye(2)))
    assert next(results).status == next(results).status == "equilibrium" and not closed
    assert not list(results) and closed


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_groups_are_recognised_only_where_their_choice_is_best(form):
    rng, recognised = np.random.default_rng(1), 0
    for _ in range(300):
        sides = rng.choice([1, 1, -2, 3], 2)
        rows = (rng.integers(0, 2, 5) == np.arange(2)[:, None]) * sides[:, None]
        rows[0, 0] += rng.random() < 0.2
        bounds = {
            "lb": rng.choice([0, -0.5, -1], 5, p=[0.8, 0.15, 0.05]),
            "ub": rng.choice([0, 0.5, 1, 1, 2], 5),
        }
        player = Player(rng.normal(size=5), A_eq=form(rows), b_eq=sides, integrality=1, **bounds)
        if groups := Groups.of(player):
            recognised += 1
            points = np.indices((4,) * 5).reshape(5, -1).T - 1
            fits = (points @ rows.T == sides).all(axis=1)
            fits &= ((points >= player.lb) & (points <= player.ub)).all(axis=1)
            x, value, _ = groups.solve(player.c)
            assert (points[fits] == x).all(axis=1).any()
            assert value == pytest.approx((points[fits] @ player.c).max())
    assert 50 < recognised < 250
