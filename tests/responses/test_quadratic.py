"""Responses by the branch on boxes, against every strategy."""

import itertools

import numpy as np
import pytest

import ipgfast
from bench.quadratic import quadratic_game
from ipgfast import Game, InfeasiblePlayerError, Player, SharedConstraint
from ipgfast.mip.program import Program
from ipgfast.mip.solvers import Solvers
from ipgfast.responses.kernels import quadratic
from ipgfast.responses.kernels.general import general_responder
from ipgfast.runtime.deadline import Deadline


def drawn(seed):
    """A responder, its strategies, and what each gets from ``Q``."""
    rng = np.random.default_rng(seed)
    size, unit = 1 + seed % 5, rng.choice([1, 0.1, 1e-12, 1e13])
    reach = int(5000 ** (1 / size) / 2)
    root, rows = rng.integers(-3, 4, (size, size)), rng.integers(-4, 5, (seed % 3, size))
    Q = unit * [root + 9 * np.eye(size), root.T @ root + np.eye(size), root - 7][seed % 7 % 3]
    limits, scale = rng.integers(0, 9, len(rows)), rng.choice([1, 0.1, np.e])
    points = np.array(list(itertools.product(range(-reach, reach + 1), repeat=size)))
    points = points[(points @ rows.T <= limits).all(axis=1)]
    sides = {"A_ub": scale * rows, "b_ub": scale * limits, "lb": -reach, "ub": reach}
    program = Program.of(Player(np.zeros(size), Q=Q, integrality=1, **sides), "player 0")
    responder = general_responder(program, Solvers("auto", Deadline(None)))
    objectives = unit * rng.integers(-5 * reach, 5 * reach, (4, size))
    return responder, points, -0.5 * (points @ Q * points).sum(axis=1), objectives


@pytest.mark.parametrize("seed", range(30))
def test_the_best_of_all_strategies(seed):
    responder, points, bends, objectives = drawn(seed)
    for objective, hint in zip(objectives, [None, *points[:3]], strict=False):
        values = points @ objective + bends
        response = responder.maximize(objective, hint=hint)
        assert response.proven
        assert (points == response.strategy).all(axis=1).any()
        assert response.value == pytest.approx(values.max(), abs=1e-12 * abs(values).max())
        target = np.median(values)
        early = responder.maximize(objective, target, hint)
        assert early.proven or early.value > target
    assert responder.name == "boxes"


def test_another_responder_ends_what_takes_too_long(monkeypatch):
    monkeypatch.setattr(quadratic, "_WORK", 1)
    responder, points, bends, objectives = drawn(1)
    best = (points @ objectives[0] + bends).max()
    assert responder.maximize(objectives[0]).value == pytest.approx(best)
    assert responder.name != "boxes"


def test_a_player_without_a_strategy_is_named():
    odd = Player(
        [1, 1], Q=[[0, 1], [1, 0]], A_eq=[[2, 2]], b_eq=[3], ub=3, integrality=1, name="odd"
    )
    with pytest.raises(InfeasiblePlayerError, match="odd"):
        ipgfast.solve(Game([odd]))


def test_solve_needs_no_solver():
    game = quadratic_game(2, 3, 5, "indefinite", 2, seed=0)
    result = ipgfast.solve(game)
    assert result.status == "equilibrium"
    assert set(result.stats.backends) == {"boxes"}


@pytest.mark.parametrize("function", [ipgfast.solve, ipgfast.best_pure, ipgfast.social_optimum])
@pytest.mark.parametrize("Q", [None, [[2, 1], [1, 2]], [[-2, 1], [1, 2]]])
@pytest.mark.parametrize("is_shared", [False, True])
def test_a_row_without_terms_can_be_infeasible(function, Q, is_shared):
    rows, sides = [[1, 1], [0, 0]], [3, -1]
    own = {} if is_shared else {"A_ub": rows, "b_ub": sides}
    players = [
        Player([1, 2], Q=Q, ub=4, integrality=1, interactions={k: np.diag([1, -1])}, **own)
        for k in (1, 0)
    ]
    shared = [SharedConstraint({0: rows, 1: rows}, ub=sides)] if is_shared else []
    with pytest.raises(InfeasiblePlayerError):
        function(Game(players, shared=shared))
