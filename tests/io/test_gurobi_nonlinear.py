"""Gurobi's general constraints and nonlinear expressions, against brute force and closed forms."""

import itertools

import numpy as np
import pytest

import ipgfast
from ipgfast import Game, InvalidGameError, Player

gp = pytest.importorskip("gurobipy", minversion="12")

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


@pytest.fixture
def m():
    with gp.Env(params={"OutputFlag": 0}) as env, gp.Model(env=env) as model:
        yield model


def pwl(x):
    return np.interp(x, [-9, 0, 1, 9], [18, 0, 2, -6])


@pytest.mark.parametrize(
    ("add", "holds", "lb"),
    [
        (lambda m, x, y, r: m.addGenConstrAbs(r, x), lambda x, y, r: r == abs(x), -2),
        (lambda m, x, y, r: m.addGenConstrMax(r, [x, y], 1), lambda x, y, r: r == max(x, y, 1), -2),
        (lambda m, x, y, r: m.addConstr(r == gp.min_(x, y)), lambda x, y, r: r == min(x, y), -2),
        (lambda m, x, y, r: m.addGenConstrAnd(r, [x, y]), lambda x, y, r: r == x * y, 0),
        (lambda m, x, y, r: m.addGenConstrOr(r, [x, y]), lambda x, y, r: r == max(x, y), 0),
        (lambda m, x, y, r: m.addSOS(1, [x, y, r]), lambda *v: np.count_nonzero(v) <= 1, -2),
        (lambda m, x, y, r: m.addSOS(2, [x, y, r], [1, 3, 2]), lambda x, y, r: not x * y, -2),
        (
            lambda m, x, y, r: m.addConstr((r == 1) >> (x + y == 1)),
            lambda x, y, r: not r or x + y == 1,
            0,
        ),
        (
            lambda m, x, y, r: m.addGenConstrPWL(x, r, [-1, 0, 1, 2], [2, 0, 2, 1]),
            lambda x, y, r: r == pwl(x),
            -2,
        ),
    ],
)
def test_linear_forms_have_the_same_points(m, add, holds, lb):
    ub = 4 if lb else 1
    own = [m.addVar(lb, ub, vtype="I" if lb else "B") for _ in range(3)]
    add(m, *own)
    game = Game.from_gurobi(m, [(own, 0)])
    assert type(game.players[0]) is Player and (lb or game.players[0].size == 3)
    found = {tuple(x[:3]) for x in ipgfast.solve(game, method="direct").sample[0]}
    assert found == {x for x in itertools.product(range(lb, ub + 1), repeat=3) if holds(*x)}


def test_an_indicator_without_bounds_goes_to_scip(m):
    x, z = m.addVar(), m.addVar(vtype="B")
    m.addGenConstrIndicator(z, False, x <= 1)
    result = ipgfast.solve(Game.from_gurobi(m, [([x, z], 10 * x - x * x - 15 * z)]))
    assert result.strategies[0].mean.tolist() == [5, 1] and result.stats.backends == ("scip",)


@pytest.mark.parametrize("spelling", ["expression", "equation", "product", "general"])
def test_each_bids_two(m, spelling):
    bids, players = m.addVars(3), []
    m.addConstr((total := m.addVar()) == bids.sum())
    for bid in bids.values():
        share = bid / bids.sum() if spelling == "expression" else m.addVar(ub=1)
        if spelling == "equation":
            m.addConstr(share == bid / total)
        elif spelling == "product":
            m.addConstr(share * total == bid)
        elif spelling == "general":
            m.addGenConstrNL(share, bid / bids.sum())
        players.append(([bid, share] if spelling == "general" else bid, 9 * share - bid))
    result = ipgfast.solve(Game.from_gurobi(m, players))
    assert [own.mean for own in result.strategies] == pytest.approx(np.full((3, 1), 2))


def test_a_function_of_own_variables_stays_with_its_owner(m):
    x, y = m.addVar(), m.addVar()
    m.addGenConstrLog(x, y)
    result = ipgfast.solve(Game.from_gurobi(m, [([x, y], 3 * y - x)]))
    assert result.strategies[0].mean == pytest.approx([3, np.log(3)], rel=1e-12)


def test_a_default_bound_that_joins_players_is_explained(m):
    x, y, z = m.addVar(), m.addVar(), m.addVar(name="z")
    m.addConstr(z == gp.nlfunc.log(x + y))
    with pytest.raises(InvalidGameError, match=r"'bounds of z' joins .* lb=-GRB.INFINITY"):
        Game.from_gurobi(m, [(x, z - x), (y, z - y)])
