"""Nonlinear payoffs and constraints from Pyomo, against closed forms and brute force."""

import itertools
import json
import pickle

import numpy as np
import pytest

import ipgfast
from ipgfast import Game, InvalidGameError, Load, Player, Polynomial, SolverError
from tests.campaign import nonlinear

pyo = pytest.importorskip("pyomo.environ")


def firms(count, payoff, rules=lambda m, b: None, **bounds):
    """Each has a variable ``x``. ``payoff`` gets the model, the block and everyone's total."""
    m = pyo.ConcreteModel()
    m.firm = pyo.Block(range(count))
    for b in m.firm.values():
        b.x = pyo.Var(**bounds)
    m.all = pyo.Expression(expr=sum(b.x for b in m.firm.values()))
    for b in m.firm.values():
        rules(m, b)
        b.profit = pyo.Objective(expr=payoff(m, b, m.all), sense=pyo.maximize)
    return Game.from_pyomo(m)


def alone(payoff, rules=lambda m, b: None, **bounds):
    return firms(1, lambda m, b, _: payoff(b.x), rules, **bounds)


def contest(**bounds):
    return firms(3, lambda m, b, total: 9 * b.x / total - b.x, **bounds)


def played(result):
    assert result.status == "equilibrium"
    assert all(len(own.support) == 1 for own in result.strategies)
    return np.concatenate([own.mean for own in result.strategies])


def share_outside(m, b):
    m.add_component(f"s{b.index()}", share := pyo.Var(bounds=(0, 1)))
    m.add_component(f"e{b.index()}", pyo.Constraint(expr=share * m.all == b.x))


def share_inside(m, b):
    b.share = pyo.Var(bounds=(0, 1))
    b.is_share = pyo.Constraint(expr=b.share == b.x / m.all)


@pytest.mark.parametrize(
    "make",
    [
        lambda: contest(domain=pyo.NonNegativeReals),
        lambda: contest(domain=pyo.Integers, bounds=(0, 10)),
        lambda: Game([Player([-1], ub=10, terms=[Load({p: [1] for p in range(3)}, {-1: 9})])] * 3),
        lambda: firms(3, lambda m, b, t: 9 * b.share - b.x, share_inside, bounds=(0, 10)),
        lambda: firms(
            3, lambda m, b, t: 9 * m.component(f"s{b.index()}") - b.x, share_outside, bounds=(0, 10)
        ),
    ],
)
def test_each_bids_two(make):
    result = ipgfast.solve(make())
    assert played(result) == pytest.approx([2, 2, 2], rel=1e-12)
    assert result.payoffs == pytest.approx([1, 1, 1]) and not result.notes
    assert list(result.defined.values()) == pytest.approx([1 / 3] * len(result.defined))


def test_zero_bids_have_a_value_but_no_best_response():
    found = ipgfast.verify(contest(bounds=(0, 10)), [[0]] * 3)
    assert found.payoffs.tolist() == [0, 0, 0] and found.regrets == pytest.approx([9] * 3)


def test_an_eps_that_scip_cannot_certify_is_a_precision_limit():
    game = contest(bounds=(0, 10))
    result = ipgfast.solve(game, eps=1e-10)
    assert result.status == "precision_limit" and "upper bound" in result.notes[0]
    assert not ipgfast.verify(game, result, eps=1e-10)
    assert ipgfast.verify(game, result).eps == pytest.approx([5e-6] * 3)


def test_cournot_with_entry_costs_and_a_logarithmic_cost():
    def entry(m, b):
        b.open = pyo.Var(domain=pyo.Binary)
        b.capacity = pyo.Constraint(expr=b.x <= 100 * b.open)

    def profit(m, b, total):
        return (90 - total) * b.x - 20 * pyo.log(1 + b.x) - (100, 900)[b.index()] * b.open

    game = firms(2, profit, entry, domain=pyo.NonNegativeReals)
    monopoly = max(np.roots([2, -88, -70]))  # 90 - 2 x = 20 / (1 + x)
    assert played(ipgfast.best_pure(game)) == pytest.approx([monopoly, 1, 0, 0], rel=1e-12)
    assert ipgfast.social_optimum(game).profile[0] == pytest.approx([monopoly, 1], rel=1e-12)


def test_market_shares_become_a_load_and_products_a_polynomial():
    rng = np.random.default_rng(0)
    pull, demand = rng.uniform(1, 3, (2, 4, 3)), rng.integers(5, 20, 4)

    def profit(p, x):
        mine, every = pull[p] @ x[p], 0.5 + pull[0] @ x[0] + pull[1] @ x[1]
        return sum(demand * mine / every) - 4 * sum(x[p]) - x[p][0] * x[p][1] * x[1 - p][2]

    m = pyo.ConcreteModel()
    m.firm = pyo.Block(range(2))
    for b in m.firm.values():
        b.x = pyo.Var(range(3), domain=pyo.Binary)
    x = [np.array([*b.x.values()], object) for b in m.firm.values()]
    for p, b in m.firm.items():
        b.profit = pyo.Objective(expr=profit(p, x), sense=pyo.maximize)
    game, sets = Game.from_pyomo(m), np.array([*itertools.product([0, 1], repeat=3)])
    assert [type(term) for term in game.players[0].terms] == [Polynomial, Load]
    for profile in sets[[[1, 7], [6, 3]]]:
        best = max(profit(0, [own, profile[1]]) for own in sets)
        found = ipgfast.verify(game, profile)
        assert found.payoffs[0] + found.regrets[0] == pytest.approx(best)


@pytest.mark.parametrize(
    ("payoff", "bounds", "best"),
    [
        (lambda x: 3 * pyo.log(x) - x, (0, None), 3),
        (lambda x: -x * pyo.log(x), (0, 5), np.exp(-1)),
        (lambda x: -4 / x - x, (0, 9), 2),
        (lambda x: -(x**0.5) / (x**0.5 + x) - x, (0, 9), 0),
        (lambda x: 2e3 * pyo.sqrt(x) - x, (0, None), 1e6),
        (lambda x: x * pyo.exp(-x / 7), (0, 50), 7),
        (lambda x: -((x - 1000) ** 4) + 4 * x, (0, 2000), 1001),
    ],
)
def test_peaks_of_one_variable(payoff, bounds, best):
    assert played(ipgfast.solve(alone(payoff, bounds=bounds))) == pytest.approx([best], rel=1e-9)


@pytest.mark.parametrize(
    ("payoff", "bounds", "error", "message"),
    [
        (lambda x: 1 / (x - 3), (0, 5), InvalidGameError, r"1/\(x - 3\).* pass through zero"),
        (lambda x: -pyo.log(x), (0, 5), InvalidGameError, r"log\(x\).* where x is zero"),
        (lambda x: pyo.sqrt(x - 1), (0, 5), InvalidGameError, "x - 1 can be negative"),
        (lambda x: x**3 - 9 * x**2, (0, None), SolverError, r"cannot bound x\*\*3.* finite bounds"),
        (lambda x: pyo.log(1 + x), (0, None), SolverError, r"cannot bound log\(x \+ 1\)"),
    ],
)
def test_what_scip_cannot_bound_is_named(payoff, bounds, error, message):
    with pytest.raises(error, match=message):
        ipgfast.solve(alone(payoff, bounds=bounds))


def disc(m, b):
    b.y = pyo.Var(bounds=(0, 9))
    b.disc = pyo.Constraint(expr=b.x**2 + b.y**2 <= 25)


@pytest.fixture(scope="module")
def discs():
    return firms(2, lambda m, b, t: 3 * b.x + 4 * b.y + pyo.log(t + 1 - b.x), disc, bounds=(0, 9))


def test_a_quadratic_constraint_holds_everywhere(discs):
    assert played(ipgfast.solve(discs)) == pytest.approx([3, 4, 3, 4], rel=1e-12)
    assert ipgfast.social_optimum(discs).profile[0] @ [1, 1] < 7.1
    with pytest.raises(InvalidGameError, match=r"violates the constraint 'firm\[1\].disc'"):
        ipgfast.solve(discs, start=[[3, 4], [4, 4]])
    with pytest.raises(InvalidGameError, match=r"nonlinear constraint 'firm\[0\].disc'"):
        ipgfast.pure_equilibria(discs)
    with pytest.raises(SolverError, match='backend="highs" cannot take'):
        ipgfast.solve(discs, backend="highs")


def test_saved_and_pickled_games_are_the_same(discs, tmp_path):
    for game in discs, firms(2, lambda m, b, t: b.share - b.x, share_inside, bounds=(0, 1)):
        game.write(first := tmp_path / "first.json")
        pickle.loads(pickle.dumps(ipgfast.read(first))).write(second := tmp_path / "second.json")
        assert first.read_text() == second.read_text()
        assert json.loads(first.read_text())["version"] == 2


X = ["variable", [], [0, 0]]


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ([["__import__", [], []]], "must be one of variable, sum"),
        ([X, ["log", [1], []]], "a whole number from 0 to 0"),
        ([["variable", [], [0, 2]]], "a whole number from 0 to 1"),
        ([X, ["power", [0], ["nan"]]], "NaN or infinite"),
        ([X, *(["exp", [i], []] for i in range(100))], "nested more than 100 deep"),
    ],
)
def test_a_damaged_expression_is_refused(discs, tmp_path, parts, message):
    discs.write(path := tmp_path / "game.json")
    saved = json.loads(path.read_text())
    saved["players"][0]["nonlinear"][0]["parts"] = parts
    path.write_text(json.dumps(saved))
    with pytest.raises(InvalidGameError, match=message):
        ipgfast.read(path)


def test_a_piecewise_payoff_is_linear():
    def steps(m, b):
        b.y = pyo.Var()
        points = {"pw_pts": [0, 1, 2, 4], "f_rule": [0, 3, 1, 5], "pw_constr_type": "EQ"}
        b.curve = pyo.Piecewise(b.y, b.x, **points)

    result = ipgfast.solve(firms(1, lambda m, b, t: b.y - b.x, steps, bounds=(0, 4)))
    assert played(result)[:2].tolist() == [1, 3] and result.stats.backends != ("scip",)


def test_a_nonlinear_payoff_beside_a_shared_row():
    def cap(m, b):
        if b.index():
            m.cap = pyo.Constraint(expr=m.all <= 3)

    game = firms(2, lambda m, b, t: (1 + b.index()) * pyo.log(1 + b.x), cap, bounds=(0, 9))
    assert played(ipgfast.solve(game)).sum() == pytest.approx(3)


def test_inequalities_prove_that_no_equilibrium_is_pure():
    def chase(m, b, total):
        return (1, -1)[b.index()] * abs(2 * b.x - total)

    game = firms(2, chase, bounds=(0, 1))
    assert ipgfast.best_pure(game, None).status == "no_pure_equilibrium"


def test_a_mixed_equilibrium_has_all_its_digits():
    """The hider picks a corner, and the seeker's cost is a fourth power of the distance."""

    def hide(m, b, total):
        return (1 if b.index() else -1) * (2 * b.x - total) ** 4

    seeker, hider = ipgfast.solve(firms(2, hide, bounds=(0, 1))).strategies
    assert seeker.support == pytest.approx(np.array([[0.5]]), rel=1e-10)
    assert hider.probabilities == pytest.approx([0.5, 0.5], rel=1e-10)


@pytest.mark.parametrize("seed", [3, 5])
def test_a_short_campaign(seed):
    assert nonlinear.run(seed).fault is None


@pytest.mark.parametrize("prize", [1, 9e-5, 9e-10])
def test_a_contest_for_a_small_prize(prize):
    game = firms(3, lambda m, b, total: prize * b.x / total - b.x, domain=pyo.NonNegativeReals)
    assert played(ipgfast.solve(game)) == pytest.approx([2 * prize / 9] * 3, rel=1e-9, abs=0)
    idle = ipgfast.verify(game, [[0]] * 3)
    assert not idle.is_equilibrium and idle.regrets == pytest.approx([prize] * 3, rel=1e-5, abs=0)


@pytest.mark.parametrize(
    ("payoff", "best"),
    [
        (lambda x: x - 1e9 * x**4, 4e9 ** (-1 / 3)),
        (lambda x: 30 * x - pyo.exp(30 * x - 100), 10 / 3),
        (lambda x: 2e-12 * pyo.log(1 + 1e6 * x) - 1e-6 * x, 1e-6),
    ],
)
def test_eps_is_not_taken_from_a_step_far_beyond_the_peak(payoff, best):
    game = alone(payoff, bounds=(0, 100))
    result = ipgfast.solve(game)
    assert played(result) == pytest.approx([best], rel=1e-9, abs=0)
    assert result.eps[0] < 1e-5 * result.payoffs[0]
    assert not ipgfast.verify(game, [[0]]).is_equilibrium


@pytest.mark.parametrize(("exponent", "bid"), [(-2, 0), (-1.5, 1e-14)])
def test_a_pole_beside_a_zero_that_pays_nothing_is_refused(exponent, bid):
    game = firms(2, lambda m, b, total: 9 * b.x * total**exponent - b.x, bounds=(0, 10))
    with pytest.raises(InvalidGameError, match="nears zero"):
        ipgfast.verify(game, [[bid], [0]])


@pytest.mark.parametrize("offset", [0, 1])
def test_turns_that_close_in_on_a_kink(offset):
    game = firms(2, lambda m, b, total: -abs(1.5 * b.x - total / 2 - offset), bounds=(-5, 9))
    result = ipgfast.solve(game, max_iterations=6)
    assert played(result) == pytest.approx([2 * offset] * 2)


@pytest.mark.parametrize("exact", [False, True])
def test_verify_sets_the_switches_that_are_left_out(exact):
    def one_of_two(m, b):
        b.y = pyo.Var(range(2), bounds=(0, 3))
        b.only = pyo.SOSConstraint(var=b.y, sos=1)

    game = firms(1, lambda m, b, _: b.x + b.y[0] + 2 * b.y[1], one_of_two, bounds=(0, 1))
    assert ipgfast.verify(game, [[1, 3, 0]], exact=exact).regrets[0] == pytest.approx(3)
    assert ipgfast.verify(game, [[1, 0, 3]], exact=exact).is_equilibrium
    with pytest.raises(InvalidGameError, match="not a feasible strategy"):
        ipgfast.verify(game, [[1, 1, 1]], exact=exact)


def test_an_objective_within_a_disjunct_is_refused():
    from pyomo.gdp import Disjunct, Disjunction

    model = pyo.ConcreteModel()
    model.firm = firm = pyo.Block()
    firm.x = pyo.Var(bounds=(0, 3))
    firm.profit = pyo.Objective(expr=firm.x, sense=pyo.maximize)
    firm.low, firm.high = Disjunct(), Disjunct()
    firm.low.limit = pyo.Constraint(expr=firm.x <= 1)
    firm.high.bonus = pyo.Objective(expr=2 * firm.x, sense=pyo.maximize)
    firm.either = Disjunction(expr=[firm.low, firm.high])
    with pytest.raises(InvalidGameError, match=r"high\.bonus' lies within a Disjunct"):
        Game.from_pyomo(model)
