"""Models whose constraints join players, and whose equations define variables of no player."""

import itertools
import pickle

import numpy as np
import pytest

import ipgfast
from ipgfast import Game, InvalidGameError, MixedStrategy
from ipgfast.model.game import structure_of
from tests.io.routes import gurobi_model


class Pyomo:
    """The few words of a modelling tool that these tests need."""

    def __init__(self):
        self.pyo = pytest.importorskip("pyomo.environ")
        self.model = self.pyo.ConcreteModel()

    def variable(self, name, lb=None, ub=None, whole=False, player=None):
        if player and not hasattr(self.model, player):
            self.model.add_component(player, self.pyo.Block())
        domain = self.pyo.Integers if whole else self.pyo.Reals
        made = self.pyo.Var(bounds=(lb, ub), domain=domain)
        (getattr(self.model, player) if player else self.model).add_component(name, made)
        return made

    def row(self, name, relation):
        self.model.add_component(name, made := self.pyo.Constraint(expr=relation))
        return made

    def game(self, payoffs, **options):
        for player, payoff in payoffs.items():
            block = getattr(self.model, player)
            block.del_component("goal")
            block.goal = self.pyo.Objective(expr=payoff, sense=self.pyo.maximize)
        return Game.from_pyomo(self.model, **options)


class Gurobi:
    def __init__(self):
        pytest.importorskip("gurobipy")
        self.model, self.owned = gurobi_model(), {}

    def variable(self, name, lb=-np.inf, ub=np.inf, whole=False, player=None):
        made = self.model.addVar(lb, ub, vtype="I" if whole else "C", name=name)
        self.owned.setdefault(player, []).append(made)
        return made

    def row(self, name, relation):
        made = self.model.addConstr(relation, name)
        self.model.update()
        return made

    def game(self, payoffs, **options):
        players = {player: (self.owned[player], own) for player, own in payoffs.items()}
        return Game.from_gurobi(self.model, players, **options)


@pytest.fixture(params=[Pyomo, Gurobi])
def tool(request):
    return request.param()


def firms(tool, names="AB", ub=9, whole=True):
    return [tool.variable("x", 0, ub, whole, player) for player in names]


def payoffs(game, *values):
    profile = [MixedStrategy([[x]], [1]) for x in values]
    return [own.value(profile) for own in structure_of(game).payoffs]


def is_feasible(game, *values):
    return not structure_of(game).shared.broken(np.array(values, float)).any()


def test_a_price_is_substituted_and_shown(tool):
    (x, y), price = firms(tool, ub=100), tool.variable("price")
    tool.row("demand", price == 100 - x - y)
    game = pickle.loads(pickle.dumps(tool.game({"A": (price - 10) * x, "B": (price - 10) * y})))
    assert game.shared == ()
    result = ipgfast.best_pure(game, [1, 0])
    assert (result.payoffs.tolist(), result.defined) == ([930, 870], {"price": 40})
    assert str(result).endswith("defined variables\n  values  price=40")


def test_two_cournot_firms_share_a_capacity_evenly(tool):
    (x, y), price = firms(tool, ub=np.inf, whole=False), tool.variable("price", 0)
    tool.row("demand", price == 100 - x - y)
    tool.row("capacity", x + y <= 40)
    result = ipgfast.solve(tool.game({"A": (price - 10) * x, "B": (price - 10) * y}))
    assert [own.mean.item() for own in result.strategies] == pytest.approx([20, 20])
    assert result.shadow_prices == pytest.approx([30, 0])
    assert result.defined == pytest.approx({"price": 60})


@pytest.mark.parametrize("order", list(itertools.permutations(range(3)))[::2])
def test_chains_and_systems_in_any_order(tool, order):
    x, y, z = firms(tool, "ABC")
    total, u, v = map(tool.variable, ["total", "u", "v"])
    equations = [2 * total == x + y + z, u + v == 30 - total, u - 3 * v == x]
    for k in order:
        tool.row(f"row{k}", equations[k])
    game = tool.game({"A": u * x - v**2, "B": (y - x / 2) ** 2 + total * z, "C": u * total + 1})
    assert game.shared == ()
    for a, b, c in [(0, 0, 0), (1, 2, 3), (9, 4, 7), (2, 9, 0)]:
        half = (a + b + c) / 2
        first, second = np.linalg.solve([[1, 1], [1, -3]], [30 - half, a])
        wanted = [first * a - second**2, (b - a / 2) ** 2 + half * c, first * half + 1]
        assert payoffs(game, a, b, c) == pytest.approx(wanted)


def test_a_mixed_result_shows_the_expectation(tool):
    (x, y), crowd = firms(tool, ub=1), tool.variable("crowd", 0, 2, whole=True)
    tool.row("count", crowd == x + y)
    result = ipgfast.solve(tool.game({"A": x - 4 * x * y - crowd**2 / 8, "B": y * (2 * x - 1)}))
    assert not result.is_pure
    assert result.defined == {"crowd": pytest.approx(sum(s.mean[0] for s in result.strategies))}
    assert "\n  expected  crowd=" in str(result)


def test_a_row_that_joins_players_is_shared_under_its_name(tool):
    (x, y, z), rate = firms(tool, "ABC"), tool.variable("rate", 2, 2)
    line = tool.row("line", x + 2 * y + rate <= 9)
    tool.row("own", x <= 5)
    tool.row("even", y == z)
    goals = {"A": x, "B": y, "C": z}
    game = tool.game(goals)
    assert [own.name for own in game.shared] == ["line", "even"]
    assert game.players[0].ub.tolist() == [5]
    for a, b, c in itertools.product(range(5), repeat=3):
        assert is_feasible(game, a, b, c) == (a + 2 * b <= 7 and b == c)
    assert structure_of(game).shared.binds.T.tolist() == [[1, 1, 0], [0, 1, 1]]
    game = tool.game(goals, binds={line: "B", "even": [2]})
    assert structure_of(game).shared.binds.T.tolist() == [[0, 1, 0], [0, 0, 1]]
    for binds, message in [
        ({"lien": "A"}, "'lien' names no constraint"),
        ({"own": "A"}, "'own' does not join players"),
        ({"line": "C"}, "'line' has no variable of player 'C'"),
        ({"line": "D"}, r"binds\['line'\]: 'D' is no player's"),
        (["line"], "binds must be a dict"),
    ]:
        with pytest.raises(InvalidGameError, match=message):
            tool.game(goals, binds=binds)


def test_the_bounds_of_a_defined_variable_stay_unless_they_are_implied(tool):
    x, y = firms(tool)
    price, cargo = tool.variable("price", 0, 8), tool.variable("cargo", 0, 13)
    idle = tool.variable("idle", 0)
    tool.row("demand", price == 10 - x - y)
    tool.row("weight", cargo == 2 * x)
    tool.row("rest", idle == 18 - x - y)
    game = tool.game({"A": price * x, "B": price * y})
    assert [own.name for own in game.shared] == ["bounds of price"]
    assert [is_feasible(game, 1, b) for b in range(11)] == [2 <= 1 + b <= 10 for b in range(11)]
    assert (game.players[0].A_ub.toarray().tolist(), game.players[0].b_ub) == ([[2]], [13])
    game = tool.game({"A": price * x, "B": price * y}, binds={"bounds of price": "A"})
    assert game.shared[0].binds == (0,)


def test_a_second_equation_is_a_constraint(tool):
    (x, y), price = firms(tool), tool.variable("price")
    tool.row("supply", price == 0.1 * x)
    tool.row("again", 3 * price == 0.3 * x)
    tool.row("demand", price == 1 - 0.2 * y)
    game = tool.game({"A": price, "B": y})
    assert [own.name for own in game.shared] == ["demand"]
    assert [is_feasible(game, a, 3) for a in (3, 4, 5)] == [False, True, False]
    assert game.players[0].A_eq is None


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda t, x, y: t.row("r", 2 * t.variable("n", whole=True) == x + y), "'n' is an integer"),
        (
            lambda t, x, y: t.row("r", t.variable("u") + t.variable("v") == x),
            "'r' uses the .* no player",
        ),
        (lambda t, x, y: t.row("r", t.variable("u") <= x), "'r' uses the variable 'u'"),
        (lambda t, x, y: t.row("r", t.variable("u", 0, 1) == 2), "'bounds of u' contradicts"),
    ],
)
def test_what_cannot_be_substituted_is_refused_by_name(tool, write, message):
    x, y = firms(tool)
    write(tool, x, y)
    with pytest.raises(InvalidGameError, match=message):
        tool.game({"A": x, "B": y})


def test_indexed_constraints_and_those_in_a_block():
    tool = Pyomo()
    (x, y), pyo, model = firms(tool), tool.pyo, tool.model
    model.cap = pyo.Constraint(["day", "night"], rule=lambda _, t: x + len(t) * y <= 9)
    model.A.band = pyo.Constraint(expr=(1, x - y, 4))
    game = tool.game({"A": x, "B": y}, binds={"cap[night]": "A", model.cap: "B"})
    assert [(own.name, own.binds) for own in game.shared] == [
        ("cap[day]", (1,)),
        ("cap[night]", (0,)),
        ("A.band", None),
    ]
    assert (game.shared[2].lb, game.shared[2].ub) == (1, 4)


@pytest.mark.parametrize("through", ["a definition", "fixed variables"])
def test_a_side_that_cancels_leaves_room_for_zero(tool, through):
    x, y = firms(tool)
    if through == "a definition":
        load, total = tool.variable("part"), tool.variable("total", ub=0.3)
        tool.row("own", load == 0.7 * x + 0.1)
        tool.row("all", total == load + 0.2)
    else:
        first, second = tool.variable("first", 1, 1), tool.variable("second", 1, 1)
        if isinstance(tool, Pyomo):
            first.fix(1), second.fix(1)
        tool.row("all", 0.7 * x + 0.1 * first + 0.2 * second <= 0.3)
    assert ipgfast.best_pure(tool.game({"A": x, "B": y})).payoffs.tolist() == [0, 9]
