"""Programs for the solver tests, each with its optimum found by means that share no solver code."""

import itertools

import numpy as np
import pytest

from ipgfast import Player
from ipgfast.mip.program import Program
from ipgfast.mip.solvers import Solvers
from ipgfast.runtime.deadline import Deadline

SOLVERS = ("highs", "gurobi", "scip")


def need(backend):
    if backend == "gurobi":
        pytest.importorskip("gurobipy")


def responder(player, backend, deadline=None):
    need(backend)
    return Solvers(backend, deadline or Deadline(60)).open(Program.of(player, "player 'Ann'"))


def mixed_player(seed, kind, scale=1.0):
    """Up to three continuous variables, then up to two integers, with a feasible point."""
    rng = np.random.default_rng(seed)
    continuous, integers = rng.integers(1, 4), 0 if kind == "qp" else rng.integers(1, 3)
    size = continuous + integers
    rows = rng.integers(-3, 4, (rng.integers(0, 3), size)).astype(float)
    if kind == "big-m":
        rows[:, continuous:] *= 10.0 ** rng.integers(3, 9)
    lb = np.where(np.arange(size) < continuous, rng.integers(-2, 1, size), 0)
    ub = rng.integers(1, 3, size)
    root = rng.integers(-2, 3, (rng.integers(1, size + 1), size))
    Q = {
        "qp": root.T @ root,
        "miqp": root.T @ root,
        "indefinite": rng.integers(-3, 4, (size, size)),
    }
    Q = Q.get(kind, np.zeros((size, size)))
    return Player(
        (rng.integers(-5, 6, size) + rng.normal(size=size) * rng.choice([0, 1e-7, 1])) * scale,
        A_ub=rows,
        b_ub=rows @ rng.integers(lb, ub + 1) + rng.integers(0, 3, len(rows)),
        lb=lb,
        ub=ub,
        integrality=np.arange(size) >= continuous,
        Q=(Q + Q.T) * scale,
    )


def mixed_optimum(player):
    """Try all integer values and all active sets of a `mixed_player` of scale one."""
    n, Q, c = np.count_nonzero(player.integrality == 0), player.Q, player.c
    rows, best = np.vstack([player.A_ub[:, :n], np.eye(n), -np.eye(n)]), -np.inf
    for y in itertools.product(*(range(int(high) + 1) for high in player.ub[n:])):
        y = np.array(y, dtype=float)
        sides = np.concatenate(
            [player.b_ub - player.A_ub[:, n:] @ y, player.ub[:n], -player.lb[:n]]
        )
        for count in range(n + 1):
            for active in map(list, itertools.combinations(range(len(sides)), count)):
                system = np.zeros((n + count, n + count))
                system[:n, :n], system[n:, :n], system[:n, n:] = (
                    Q[:n, :n],
                    rows[active],
                    rows[active].T,
                )
                if abs(np.linalg.det(system)) > 0.5:
                    x = np.linalg.solve(system, np.append(c[:n] - Q[:n, n:] @ y, sides[active]))[:n]
                    if (rows @ x <= sides + 1e-12).all():
                        z = np.append(x, y)
                        best = max(best, c @ z - z @ Q @ z / 2)
    return best


def lot_sizer(seed, periods, big_m, rivals=()):
    """A firm with setups, production, sales and stock, and its best payoff when it is alone."""
    market, rng = np.random.default_rng(periods), np.random.default_rng(seed)
    prices, slopes = market.integers(20, 30, periods), market.integers(1, 3, periods)
    setups, costs = rng.integers(10, 20, periods), rng.integers(5, 10, periods)
    one, none, zeros = np.eye(periods), np.zeros((periods, periods)), np.zeros(periods)
    sales = np.diag(np.concatenate([zeros, zeros, slopes, zeros]))
    player = Player(
        np.concatenate([-setups, -costs, prices, zeros]),
        A_ub=np.hstack([-big_m * one, one, none, none]),
        b_ub=0,
        A_eq=np.hstack([none, one, -one, np.eye(periods, k=-1) - one]),
        b_eq=0,
        ub=np.concatenate([np.ones(periods), np.full(3 * periods - 1, np.inf), [0]]),
        integrality=np.arange(4 * periods) < periods,
        Q=2 * sales,
        interactions=dict.fromkeys(rivals, -sales),
    )
    best = np.zeros(periods + 1)
    for t in reversed(range(periods)):
        served = np.cumsum(np.maximum(prices[t:] - costs[t], 0) ** 2 / (4 * slopes[t:]))
        best[t] = max(best[t + 1], (served - setups[t] + best[t + 1 :]).max())
    return player, best[0]


def market_split(rows=6, seed=0):
    """A small program on which every solver runs for hours (Cornuéjols and Dawande)."""
    weights = np.random.default_rng(seed).integers(0, 100, (rows, 10 * (rows - 1)))
    size = weights.shape[1]
    return Player(
        weights.sum(axis=0),
        A_ub=weights,
        b_ub=weights.sum(axis=1) // 2,
        ub=np.ones(size),
        integrality=1,
    )
