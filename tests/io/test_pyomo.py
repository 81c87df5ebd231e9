import pytest

import ipgfast
from ipgfast import Game, InvalidGameError

pyo = pytest.importorskip("pyomo.environ")


@pytest.fixture
def m():
    m = pyo.ConcreteModel("duel")
    m.A, m.B = pyo.Block(), pyo.Block()
    for own in (m.A, m.B):
        own.x = pyo.Var(["a", "b"], domain=pyo.Binary)
        own.room = pyo.Constraint(expr=2 * own.x["a"] + 3 * own.x["b"] <= 4)
    m.A.goal = pyo.Objective(expr=m.A.x["a"] * (3 - m.B.x["b"]), sense=pyo.maximize)
    m.B.goal = pyo.Objective(expr=5 - 2 * m.B.x["b"] + m.A.x["a"] ** 2)
    return m


def test_names_senses_and_constants_carry_over(m):
    game = Game.from_pyomo(m)
    a, b = game.players
    assert (game.name, a.name, b.name, a.variable_names) == ("duel", "A", "B", ("x[a]", "x[b]"))
    assert a.interactions[1].toarray().tolist() == [[0, 0], [-1, 0]]
    assert (b.constant, b.c.tolist(), b.externalities[0].tolist()) == (-5, [0, 2], [-1, 0])
    assert ipgfast.solve(game).payoffs.tolist() == [2, -4]
    renamed = Game.from_pyomo(m, {"two": m.B, "one": m.A}, name="other")
    assert (renamed.name, renamed.players[0].name) == ("other", "two")


def test_fixed_variables_and_parameters_are_their_values(m):
    m.rate, m.scale = pyo.Var(), pyo.Param(initialize=2, mutable=True)
    m.rate.fix(3)
    m.B.x["a"].fix(1)
    m.A.goal.expr = m.scale * m.rate * m.B.x["a"] * m.A.x["a"] * m.B.x["b"]
    m.A.room.set_value(2 * m.A.x["a"] + m.A.x["b"] + m.B.x["a"] <= m.rate)
    a, b = Game.from_pyomo(m).players
    assert (a.interactions[1][1, 0], a.b_ub.tolist()) == (6, [2])
    assert (b.lb.tolist(), b.ub.tolist(), b.b_ub.tolist()) == ([1, 0], [1, 1], [2])


def test_rows_that_state_bounds_do_not_cost_the_native_response(m):
    m.A.x.domain = pyo.NonNegativeIntegers
    m.B.goal.expr = -m.B.x["b"]
    m.at_most_one = pyo.Constraint(["a", "b"], rule=lambda m, i: m.A.x[i] <= 1)
    m.B.room.set_value((0, m.B.room.body, 4))
    m.B.off = pyo.Constraint(expr=m.B.x["a"] + m.A.x["a"] <= 0)
    m.B.off.deactivate()
    assert ipgfast.solve(Game.from_pyomo(m)).stats.backends == ("knapsack", "knapsack")


def test_nested_blocks_ranges_and_references(m):
    m.spare = pyo.Var(bounds=(-5, 5))
    m.A.inner = pyo.Block()
    m.A.inner.y = pyo.Reference(m.spare)
    m.A.inner.band = pyo.Constraint(expr=(-1, m.spare + m.A.x["a"], 2))
    a = Game.from_pyomo(m).players[0]
    assert a.variable_names == ("x[a]", "x[b]", "spare")
    assert a.A_ub.toarray().tolist() == [[2, 3, 0], [1, 0, 1], [-1, 0, -1]]
    assert a.b_ub.tolist() == [4, 2, 1]


def foreign(m):
    m.A.meddling = pyo.Constraint(expr=m.B.x["a"] <= 0)


def rounded(m):
    m.A.goal.expr = pyo.floor(m.A.x["a"] / 2)


def joint_disc(m):
    m.B.disc = pyo.Constraint(expr=m.A.x["a"] * m.B.x["b"] <= 0)


def stray(m):
    m.price = pyo.Var()
    m.A.goal.expr += m.price * m.A.x["a"]


def ordered_set(m):
    m.both = pyo.Reference({0: m.A.x["a"], 1: m.B.x["a"]})
    m.one = pyo.SOSConstraint(var=m.both, sos=1)


def logical(m):
    m.A.flag = pyo.BooleanVar()
    m.A.rule = pyo.LogicalConstraint(expr=~m.A.flag)


def no_value(m):
    m.p = pyo.Param(mutable=True)
    m.A.goal.expr += m.p * m.A.x["a"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (foreign, r"constraint 'A.meddling' joins player 'A' and player 'B', who owns 'B.x\[a\]'"),
        (rounded, r"objective 'A.goal': floor.* is not taken"),
        (joint_disc, "constraint 'B.disc' joins player 'A' and player 'B', but is not linear"),
        (stray, "'price', which belongs to no player"),
        (ordered_set, "SOS constraint 'one' must have the variables of one player"),
        (logical, "'A.rule' is a LogicalConstraint"),
        (no_value, "objective 'A.goal' cannot be evaluated"),
        (lambda m: m.B.goal.deactivate(), "player 'B' needs one active objective"),
        (lambda m: m.B.x["a"].fix(None), r"'B.x\[a\]' is fixed, but has no value"),
    ],
)
def test_what_is_no_game_is_refused_by_name(m, change, message):
    change(m)
    with pytest.raises(InvalidGameError, match=message):
        Game.from_pyomo(m)


def test_wrong_arguments(m):
    for arguments, message in [
        ((pyo.AbstractModel(),), "abstract"),
        ((pyo.ConcreteModel(),), "no blocks"),
        (("model",), "must be a Pyomo model"),
        ((m, [m.A, m.clone().B]), "entry 1 is not one active block"),
        ((m, {"one": m.A, "two": m.A}), "given to player 'one', and again to player 'two'"),
    ]:
        with pytest.raises(InvalidGameError, match=message):
            Game.from_pyomo(*arguments)
