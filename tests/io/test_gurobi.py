import numpy as np
import pytest

import ipgfast
from ipgfast import Game, InvalidGameError, Player
from tests.io.routes import gurobi_model

gp = pytest.importorskip("gurobipy")


@pytest.fixture
def m():
    return gurobi_model()


def test_matrix_variables_names_and_senses(m):
    m.ModelName = "duel"
    x, y = m.addMVar(2, vtype="B", name="x"), m.addVars(["a", "b"], lb=-np.inf, ub=3, name="y")
    m.addConstr(np.array([2, 3]) @ x <= 4)
    m.addConstr(y.sum() == 1)
    clash = np.array([[1, 2], [3, 4]])
    game = Game.from_gurobi(
        m,
        {
            "A": (x, gp.MVar.fromlist(list(y.values())) @ clash @ x + x.sum()),
            "B": (y, y["a"] ** 2 + 5 - x[1].item(), gp.GRB.MINIMIZE),
        },
    )
    a, b = game.players
    assert (game.name, a.name, b.variable_names) == ("duel", "A", ("y[a]", "y[b]"))
    assert a.interactions[1].toarray().tolist() == clash.tolist()
    assert (a.c.tolist(), a.ub.tolist(), b.lb.tolist()) == ([1, 1], [1, 1], [-np.inf] * 2)
    assert (b.constant, b.Q[0, 0], b.externalities[0].tolist()) == (-5, 2, [0, 1])
    assert ipgfast.solve(game).payoffs == pytest.approx([5, -4])


def test_fixed_variables_are_their_values(m):
    x, z, y, rate = m.addVar(ub=9), m.addVar(), m.addVar(2, 2), m.addVar(3, 3)
    m.addConstr(x + z + y + rate <= 9)
    a, b = Game.from_gurobi(m, [([x, z], rate * x + rate * y + rate), (y, 0)]).players
    assert (a.c.tolist(), a.b_ub.tolist(), a.constant) == ([3, 0], [4], 9)
    assert (b.lb.tolist(), b.ub.tolist()) == ([2], [2])


@pytest.mark.parametrize("route", ["model", "mps", "lp"])
@pytest.mark.parametrize("name", ["band", ""])
def test_a_range_adds_no_variable(m, route, name, tmp_path):
    x = m.addVars(2, vtype="B", name="x")
    m.addRange(2 * x[0] + 3 * x[1], 1, 4, name)
    if route == "model":
        (player,) = Game.from_gurobi(m, [(x, x.sum())]).players
    else:
        m.write(str(tmp_path / f"m.{route}"))
        player = Player.from_file(tmp_path / f"m.{route}")
    assert (player.A_ub.toarray().tolist(), player.b_ub.tolist()) == ([[2, 3], [-2, -3]], [4, -1])


def test_repeated_names_are_told_apart(m):
    x = [m.addVar(name="x") for _ in range(2)]
    assert Game.from_gurobi(m, [(x, 0)]).players[0].variable_names == ("x", "x#1")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m, x, y: m.addConstr(x * y <= 1, "disc"), "'disc' joins player 'A' and player 'B'"),
        (lambda m, x, y: m.addSOS(1, [x, y]), "'sos0' must have the variables of one player"),
        (lambda m, x, y: m.addVar(1, 2, 0, "S", "s"), "'s' is semi-continuous"),
        (lambda m, x, y: m.addConstr(x <= m.addVar(name="z")), "'z', which belongs to no player"),
    ],
)
def test_what_is_no_game_is_refused_by_name(m, change, message):
    x, y = m.addVar(name="x"), m.addVar(name="y")
    change(m, x, y)
    with pytest.raises(InvalidGameError, match=message):
        Game.from_gurobi(m, {"A": (x, x), "B": (y, y)})


def test_wrong_players(m):
    x, other = m.addMVar(2, name="x"), gurobi_model()
    stranger = other.addVar()
    other.update()
    for player, message in [
        ((x, 2 * x), r"payoff of player 'A' has shape \(2,\)"),
        ((x, "x"), "payoff of player 'A' is a str"),
        ((x, stranger), "not in this model"),
        ((x, 0, "best"), "the sense must be"),
        (([x, x], 0), r"'x\[0\]' is given to player 'A', and again"),
        (x, r"must be \(variables, payoff\)"),
    ]:
        with pytest.raises(InvalidGameError, match=message):
            Game.from_gurobi(m, {"A": player})


def test_a_model_past_the_size_limit_of_the_free_licence_is_read(m):
    x = m.addMVar(2500, vtype="B")
    m.addConstr(x.sum() <= 7)
    assert ipgfast.solve(Game.from_gurobi(m, [(x, x.sum())])).payoffs.tolist() == [7]
