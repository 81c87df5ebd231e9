"""Enters a matrix game through each modelling tool, term by term, as a user would."""

import numpy as np
import pytest

import ipgfast
from ipgfast import Game, Player
from tests.brute import dense
from tests.io.terms import externalities, interactions


def terms(matrix):
    table = dense(matrix)
    return [(i, j, float(table[i, j])) for i, j in np.argwhere(table).tolist()]


def dot(values, x):
    return sum(float(value) * x[i] for i, value in enumerate(values) if value)


def own_payoff(player, x, sign=1):
    squares = [] if player.Q is None else terms(player.Q)
    linear = sign * player.constant + dot(sign * player.c, x)
    return linear + sum(-sign * q / 2 * x[i] * x[j] for i, j, q in squares)


def payoff(game, p, xs):
    total = own_payoff(game.players[p], xs[p])
    for k, matrix in interactions(game, p).items():
        total += sum(value * xs[k][i] * xs[p][j] for i, j, value in terms(matrix))
    return total + sum(dot(values, xs[k]) for k, values in externalities(game, p).items())


def constraints(player, x):
    """The inequalities are turned round, to ``>=``."""
    for row, limit in zip(dense(player.A_ub), player.b_ub.tolist(), strict=True):
        if row.any():
            yield dot(-row, x) >= -limit
    if player.A_eq is not None:
        for row, limit in zip(dense(player.A_eq), player.b_eq.tolist(), strict=True):
            yield dot(row, x) == limit


def kinds(player):
    for lb, ub, integer in zip(player.lb, player.ub, player.integrality, strict=True):
        yield "C" if not integer else "B" if (lb, ub) == (0, 1) else "I", float(lb), float(ub)


def pyomo_variables(block, player):
    import pyomo.environ as pyo

    block.x = pyo.Var(range(player.size))
    for x, (kind, lb, ub) in zip(block.x.values(), kinds(player), strict=True):
        x.domain = {"B": pyo.Binary, "I": pyo.Integers, "C": pyo.Reals}[kind]
        if kind != "B":
            x.bounds = lb, ub
    block.rows = pyo.ConstraintList()
    for row in constraints(player, block.x):
        block.rows.add(row)
    return block.x


def gurobi_variables(model, player):
    x = [
        model.addVar(vtype="B", name=f"x[{i}]")
        if kind == "B"
        else model.addVar(lb, ub, 0, kind, f"x[{i}]")
        for i, (kind, lb, ub) in enumerate(kinds(player))
    ]
    for row in constraints(player, x):
        model.addConstr(row)
    return x


def gurobi_model():
    gp = pytest.importorskip("gurobipy")
    return gp.Model(env=gp.Env(params={"OutputFlag": 0}))


def by_pyomo(game, folder):
    """The first player minimises a cost."""
    pyo = pytest.importorskip("pyomo.environ")
    model = pyo.ConcreteModel()
    model.player = pyo.Block(range(len(game.players)))
    xs = [pyomo_variables(model.player[p], player) for p, player in enumerate(game.players)]
    for p, block in model.player.items():
        sign = -1 if p == 0 else 1
        sense = pyo.minimize if p == 0 else pyo.maximize
        block.goal = pyo.Objective(expr=sign * payoff(game, p, xs), sense=sense)
    return Game.from_pyomo(model)


def by_gurobi(game, folder):
    model = gurobi_model()
    xs = [gurobi_variables(model, player) for player in game.players]
    players = [(x, payoff(game, p, xs)) for p, x in enumerate(xs)]
    return Game.from_gurobi(model, [(xs[0], -players[0][1], "min"), *players[1:]])


def by_json(game, folder):
    game.write(folder / "game.json")
    return ipgfast.read(folder / "game.json")


def write_with_gurobi(player, sign, path):
    model = gurobi_model()
    model.setObjective(sign * own_payoff(player, gurobi_variables(model, player)), -sign)
    model.write(str(path))
    return "x[{}]"


def write_with_pyomo(player, sign, path):
    pyo = pytest.importorskip("pyomo.environ")
    model = pyo.ConcreteModel()
    # Term by term: the LP writer of Pyomo 6.8 loses the sign of a negated quadratic sum.
    payoff = own_payoff(player, pyomo_variables(model, player), sign)
    model.goal = pyo.Objective(expr=payoff, sense=-sign)
    model.write(str(path), io_options={"symbolic_solver_labels": True})
    return "x({})"


def write_by_hand(player, sign, path):
    """An MPS file that needs no extra."""
    blocks = [("G", -dense(player.A_ub), -player.b_ub)]
    blocks += [] if player.A_eq is None else [("E", dense(player.A_eq), player.b_eq)]
    rows = [(kind, row, b) for kind, A, bs in blocks for row, b in zip(A, bs, strict=True)]
    lines = ["NAME", "OBJSENSE " + ("MAXIMIZE" if sign > 0 else "MIN"), "ROWS", " N goal"]
    lines += [f" {kind} r{r}" for r, (kind, _, _) in enumerate(rows)] + ["COLUMNS"]
    for i in range(player.size):
        lines += [f" x{i} goal {sign * player.c[i]}"]
        lines += [f" x{i} r{r} {row[i]}" for r, (_, row, _) in enumerate(rows) if row[i]]
    lines += ["RHS", f" b goal {-sign * player.constant}"]
    lines += [f" b r{r} {b}" for r, (_, _, b) in enumerate(rows)] + ["BOUNDS"]
    for i, (kind, lb, ub) in enumerate(kinds(player)):
        low, high = ("LO", "UP") if kind == "C" else ("LI", "UI")
        lines += [f" BV b x{i}"] if kind == "B" else [f" {low} b x{i} {lb}", f" {high} b x{i} {ub}"]
    if player.Q is not None:
        symmetric = (dense(player.Q) + dense(player.Q).T) / 2
        lines += ["QMATRIX", *(f" x{i} x{j} {-sign * q}" for i, j, q in terms(symmetric))]
    path.write_text("\n".join([*lines, "ENDATA"]))
    return "x{}"


def by_files(game, folder, write, suffix):
    """Returns the game, and where each player's variables went: a writer may reorder them."""
    paths = {p: folder / f"{p}.{suffix}" for p in range(len(game.players))}
    for p, player in enumerate(game.players):
        name = write(player, 1 if p else -1, paths[p]).format
    players = [
        Player.from_file(
            path,
            interactions={
                k: {(name(i), name(j)): value for i, j, value in terms(matrix)}
                for k, matrix in interactions(game, p).items()
            },
            externalities={
                k: {name(i): value for i, value in enumerate(values)}
                for k, values in externalities(game, p).items()
            },
            opponents=paths,
        )
        for p, path in paths.items()
    ]
    return Game(players), [
        [p.variable_names.index(name(i)) for i in range(p.size)] for p in players
    ]
