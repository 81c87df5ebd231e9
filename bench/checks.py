"""What it costs to check an answer: one cold best response a player, at zero gap on one thread.

Only the solver's own run is timed, not the building of its model. Each function returns those
seconds and the best value that it found.
"""

import time

import numpy as np
from scipy import sparse

CUT_OFF = 10


def check(solver, game, means, values):
    """The seconds for all players, and the largest gain found, as a share of a payoff's terms."""
    total, largest = 0.0, 0.0
    for player, mean, bend in zip(game.players, means, values, strict=True):
        c = player.c + sum(matrix.T @ means[k] for k, matrix in player.interactions.items())
        seconds, best = solver(player, c)
        total += seconds
        largest = max(largest, (best - c @ mean + bend) / (abs(c) @ abs(mean) + bend + 1))
    return total, largest


def _timed(run):
    started = time.perf_counter()
    run()
    return time.perf_counter() - started


def _rows(player):
    parts = [(player.A_ub, player.b_ub, False), (player.A_eq, player.b_eq, True)]
    parts = [(sparse.csr_array(A), b, equal) for A, b, equal in parts if A is not None]
    lower = np.concatenate([b if equal else np.full(len(b), -np.inf) for _, b, equal in parts])
    rows = sparse.csr_array(sparse.vstack([A for A, _, _ in parts]))
    return rows, lower, np.concatenate([b for _, b, _ in parts])


def open_solver(player, c):
    return (highs if player.Q is None else scip)(player, c)


def highs(player, c):
    import highspy

    solver, (rows, lower, upper) = highspy.Highs(), _rows(player)
    options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 0.0}
    for name, value in (options | {"time_limit": float(CUT_OFF)}).items():
        solver.setOptionValue(name, value)
    solver.passModel(
        len(c), len(lower), rows.nnz, 2, 1, 0.0, -c, player.lb, player.ub, lower, upper,
        rows.indptr, rows.indices, rows.data, player.integrality.astype(np.int32),
    )  # fmt: skip
    return _timed(solver.run), -solver.getObjectiveValue()


def scip(player, c):
    from pyscipopt import Model, quicksum

    model, (rows, lower, upper), Q = Model(), _rows(player), sparse.coo_array(player.Q)
    model.hideOutput()
    model.setParam("limits/time", CUT_OFF)
    columns = zip(player.integrality, player.lb, player.ub, c, strict=True)
    x = [model.addVar(vtype="CI"[int(kind)], lb=lb, ub=ub, obj=-a) for kind, lb, ub, a in columns]
    for i in range(len(lower)):
        row = rows[[i]]
        total = quicksum(a * x[j] for a, j in zip(row.data, row.indices, strict=True))
        model.addCons(total == upper[i] if lower[i] == upper[i] else total <= upper[i])
    products = zip(Q.data, Q.row, Q.col, strict=True)
    model.addCons(quicksum(q / 2 * x[i] * x[j] for q, i, j in products) <= model.addVar(obj=1))
    return _timed(model.optimize), -model.getPrimalbound()


def gurobi(player, c):
    """Raises `gurobipy.GurobiError` for a model that the licence does not cover."""
    import gurobipy

    rows, lower, upper = _rows(player)
    options = {"OutputFlag": 0, "Threads": 1, "MIPGap": 0, "MIPGapAbs": 0, "TimeLimit": CUT_OFF}
    with gurobipy.Env(params=options) as environment, gurobipy.Model(env=environment) as model:
        kinds = np.where(player.integrality, "I", "C")
        x = model.addMVar(len(c), lb=player.lb, ub=player.ub, vtype=kinds)
        model.addMConstr(rows, x, np.where(lower == upper, "=", "<"), upper)
        Q = None if player.Q is None else sparse.csr_array(player.Q) / 2
        model.setMObjective(Q, -c, 0.0, x, x, x)
        model.update()
        return _timed(model.optimize), -model.ObjVal
