"""The compiled search for linear players, against enumeration and against SciPy's `milp`."""

import itertools
import math
import os
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import ipgfast
from bench.further import reservoirs, workshops
from ipgfast import Game, InfeasiblePlayerError, Player, UnboundedPayoffError
from ipgfast.mip.program import Program
from ipgfast.mip.search.compiled import CompiledSearch
from ipgfast.mip.solvers import Solvers
from ipgfast.responses.kernels.linear import LinearResponder
from ipgfast.runtime.deadline import Deadline

SEEDS = int(os.environ.get("IPGFAST_SEEDS", 4))
OPTIONS = {"mip_rel_gap": 0, "node_limit": 300}


def around(rng, rows, x, ub, integrality=1, lb=0, equations=0):
    """A player with these rows, who can play x."""
    sides, spare = rows @ x, rng.integers(0, 3, len(rows)) * abs(rows).mean(axis=1).round(1)
    return Player(
        np.zeros(len(x)), A_eq=rows[:equations], b_eq=sides[:equations], A_ub=rows[equations:],
        b_ub=(sides + spare)[equations:], lb=lb, ub=ub, integrality=integrality,
    )  # fmt: skip


def budgets(rng, n):
    rows = rng.integers(1, 60, (rng.integers(1, 5), n)) * 1.0
    return around(rng, rows, rng.integers(0, 2, n), 1)


def real_weights(rng, n):
    rows = rng.uniform(-0.3, 1, (2, n)).round(rng.choice([1, 2, 15])) * [[1], [1e3]]
    return around(rng, rows, rng.integers(0, 2, n), 1)


def equations(rng, n):
    rows = rng.integers(-4, 9, (3, n)) * 1.0
    return around(rng, rows, rng.integers(-1, 2, n), 1, lb=-1, equations=rng.integers(1, 3))


def wide_integers(rng, n):
    ub = rng.choice([0, 1, 3, 40, 1e5], n // 2)
    rows = rng.integers(1, 90, (2, n // 2)) * 2.0
    return around(rng, rows, ub // 3, np.where(ub > 1e3, np.inf, ub))


def groups(rng, n):
    count = n // 3
    rows = np.vstack([np.kron(np.eye(count), np.ones(3)), rng.integers(0, 40, (2, 3 * count))])
    x, exact = np.eye(3)[rng.integers(0, 3, count)].ravel(), rng.integers(0, count + 1)
    sides = rows @ x
    return Player(
        np.zeros(3 * count), A_eq=rows[:exact], b_eq=sides[:exact], A_ub=rows[exact:],
        b_ub=sides[exact:], ub=np.maximum(x, rng.random(3 * count) < 0.9), integrality=1,
    )  # fmt: skip


def overtime(rng, n):
    """Continuous variables beside the items: one for each row alone, and two in all rows."""
    rows = np.hstack([rng.integers(1, 60, (2, n)), -np.eye(2), rng.uniform(-9, 9, (2, 2))])
    x, ub = np.r_[rng.integers(0, 2, n), np.zeros(4)], np.r_[np.ones(n), 30, 4, 1.5, 0.5]
    return around(rng, rows, x, ub, np.arange(n + 4) < n, equations=rng.integers(0, 2))


def sparse_rows(rng, n):
    rows = rng.integers(-3, 6, (n, n)) * (rng.random((n, n)) < 3 / n) * 1.0
    integrality = rng.random(n) < rng.choice([0.6, 1])
    return around(rng, rows, rng.integers(0, 3, n), 2, integrality, equations=n // 8)


def covering(rng, n):
    rows = rng.random((n, 2 * n)) < 3 / n
    rows[np.arange(n), rng.integers(0, 2 * n, n)] = True
    return Player(np.zeros(2 * n), A_ub=-1.0 * rows, b_ub=-1, ub=1, integrality=1)


def fixed_charges(rng, n):
    sites = n // 2
    link = np.hstack([-rng.choice([20, 1e3, 1e7]) * np.eye(sites), np.eye(sites)])
    shared = np.hstack([np.zeros((3, sites)), rng.uniform(0.5, 3, (3, sites)).round(2)])
    return Player(
        np.zeros(2 * sites), A_ub=np.vstack([link, shared]), b_ub=[0] * sites + [50, 60, 70],
        ub=np.repeat([1, np.inf], sites), integrality=np.repeat([1, 0], sites),
    )  # fmt: skip


def blocks(rng, n):
    rows = sparse.block_diag([rng.integers(1, 30, (2, n // 3)) for _ in range(4)]).toarray()
    rows = np.hstack([rows, np.zeros((8, 2))])
    return around(rng, rows, rng.integers(0, 2, rows.shape[1]), 1)


def joined_knapsacks(rng, n):
    """Three that compete for items, each with one more variable, and one more outside them."""
    count, scale = n // 2, rng.choice([1, 1, 0.37, 1e4])
    weights = rng.integers(3, 30, (3, 1, count)) * rng.choice([1, -1], count, p=[0.9, 0.1])
    fillers = np.diag(rng.choice([-3, -1, 2], 3))
    loads = np.c_[sparse.block_diag(weights).toarray(), fillers, np.zeros(3)]
    once = np.c_[np.tile(np.eye(count), 3), np.zeros((count, 3)), -1 * (rng.random(count) < 0.1)]
    rows = rng.permutation(np.r_[scale * loads * rng.choice([1, -1], (3, 1), p=[0.8, 0.2]), once])
    lb = np.r_[-1 * (rng.random(3 * count) < 0.1), np.zeros(4)]
    x = lb + np.r_[np.eye(3)[rng.integers(0, 3, count)].T.ravel(), np.zeros(4)]
    ub, whole = lb + np.r_[np.ones(3 * count), rng.integers(1, 6, 4)], rng.random(4) < 0.4
    return around(rng, rows, x, ub, np.r_[np.ones(3 * count), whole], lb, rng.integers(0, 5))


KINDS = [
    budgets, real_weights, equations, wide_integers, groups, overtime, sparse_rows, covering,
    fixed_charges, blocks, joined_knapsacks,
]  # fmt: skip


def objectives(rng, program):
    """Plain ones, and ones near a sum of the rows, for which most variables nearly tie."""
    n, priced = program.size, program.rows.T @ rng.uniform(0, 1, len(program.row_upper))
    yield rng.integers(-30, 100, n) * 1.0
    yield rng.normal(size=n) * 1e-5
    yield priced + rng.normal(size=n) * 0.03 * abs(priced).mean()
    yield priced - rng.exponential(size=n) * (rng.random(n) < 0.6) * abs(priced).mean()
    yield np.zeros(n)


def is_feasible(program, x, share=1e-10):
    activity, slack = program.rows @ x, share * (abs(program.rows) @ abs(x))
    within = (program.row_lower - slack <= activity) & (activity <= program.row_upper + slack)
    whole = not (x[program.integer] % 1).any()
    return whole and within.all() and (program.lb <= x).all() and (x <= program.ub).all()


def open_responder(player):
    program = Program.of(player, "the player")
    return program, LinearResponder(program, Solvers("auto", Deadline()))


@pytest.mark.parametrize("kind", KINDS)
def test_no_point_of_another_solver_is_better(kind):
    compared = handed_over = 0
    for seed in range(SEEDS):
        rng = np.random.default_rng([seed, KINDS.index(kind)])
        program, responder = open_responder(kind(rng, rng.integers(12, 28)))
        rows = LinearConstraint(program.rows, program.row_lower, program.row_upper)
        hint = None
        for c in objectives(rng, program):
            x, value, proven = responder.maximize(c, hint=hint)
            assert proven and is_feasible(program, x) and value == pytest.approx(c @ x), seed
            other = milp(
                -c * 1e3 / (abs(c).max() or 1), constraints=rows, integrality=program.integer,
                bounds=Bounds(program.lb, program.ub), options=OPTIONS,
            ).x  # fmt: skip
            if other is not None:
                other = np.clip(np.where(program.integer, other.round(), other), program.lb, None)
            if other is not None and is_feasible(program, other, 1e-13):
                assert c @ other <= value + 1e-10 * abs(c) @ (abs(x) + abs(other)), seed
                compared += 1
            hint = x if rng.random() < 0.7 else None
        handed_over += responder.name != "simplex"
    assert compared >= 3 * SEEDS and handed_over <= SEEDS // 6


@pytest.mark.parametrize("kind", [budgets, real_weights, groups])
def test_optima_and_early_answers_against_enumeration(kind):
    for seed in range(4 * SEEDS):
        rng = np.random.default_rng(seed)
        program, responder = open_responder(kind(rng, 12))
        points = np.array(list(itertools.product([0.0, 1.0], repeat=12)))
        activity, slack = points @ program.rows.T, 1e-13 * points @ abs(program.rows).T
        fits = (activity <= program.row_upper + slack) & (activity >= program.row_lower - slack)
        points = points[fits.all(axis=1) & (points <= program.ub).all(axis=1)]
        for c in objectives(rng, program):
            values, hint = points @ c, points[rng.integers(len(points))]
            close = pytest.approx(values.max(), abs=1e-10 * abs(c).sum())
            assert responder.maximize(c, hint=hint).value == close, seed
            target = np.median(values)
            x, value, proven = responder.maximize(c, target, hint)
            assert (points == x).all(axis=1).any()
            assert value == close if proven else value > target


@pytest.mark.parametrize("rows", [1, 2, 3])
def test_hundreds_of_tied_items_fill_every_budget_exactly(rows):
    weights = np.random.default_rng(rows).integers(1, 101, (rows, 400))
    sides, prices = weights.sum(axis=1) // 2, np.arange(1, rows + 1) / 7
    _, responder = open_responder(
        Player(np.zeros(400), A_ub=weights, b_ub=sides, ub=2, integrality=1)
    )
    x, _, proven = responder.maximize(prices @ weights)
    assert proven and (weights @ x == sides).all() and responder.name == "simplex"


@pytest.mark.parametrize("seed", range(SEEDS // 2))
def test_bases_that_fill_in_keep_the_optimum_of_changing_costs(seed):
    """So many entangled rows are solved by the full inverse. Odd seeds have real entries."""
    rng = np.random.default_rng(seed)
    rows = (rng.random((36, 60)) < 0.1) | np.eye(36, 60, dtype=bool)
    rows = rows * (rng.uniform(1, 2, rows.shape) if seed % 2 else 1.0)
    integrality = rng.random(60) >= seed % 2 * 0.3
    player = Player(np.zeros(60), A_ub=-rows, b_ub=-1, ub=1, integrality=integrality)
    search = CompiledSearch(Program.of(player, "player"), Deadline())
    for costs in rng.uniform(60, 100, (3, 60)):
        found = search.attempt(-costs, math.inf, None, 10**9)
        covers = LinearConstraint(rows, lb=1)
        other = milp(costs, constraints=covers, integrality=integrality, bounds=(0, 1))
        assert found.proven and (rows @ found.strategy >= 1 - 1e-9).all()
        assert other.mip_dual_bound - 1e-3 <= -found.value <= other.fun + 1e-3


def test_a_full_inverse_of_many_rows_is_not_made_afresh_at_each_pivot():
    """The optimum is that of HiGHS."""
    rng = np.random.default_rng(250)
    rows = rng.integers(-20, 21, (250, 600)) * (rng.random((250, 600)) < 0.2)
    sides, c = rows @ np.rint(rng.random(600) * 10), rng.integers(1, 50, 600)
    player = Player(c, A_eq=rows, b_eq=sides, ub=10, integrality=np.arange(600) < 6)
    search = CompiledSearch(Program.of(player, "player"), Deadline())
    found = search.attempt(player.c, math.inf, None, 13 * 10**7)
    assert found.proven and found.value == pytest.approx(110590.009368, abs=1e-4)


def test_a_gain_far_below_the_default_eps_is_seen_with_a_smaller_one():
    c = np.array([1e6, 1 + 1e-6, 1, 0.5])
    player = Player(c, A_ub=[[0, 2, 2, 1], [1, 2, 2, 3]], b_ub=[3, 4], ub=1, integrality=1)
    found = ipgfast.verify(Game([player]), [[1, 0, 1, 0]], eps=0)
    assert found.deviations[0].tolist() == [1, 1, 0, 0]


def test_a_solver_takes_over_a_search_that_is_too_long(monkeypatch):
    rng = np.random.default_rng(0)
    player, c = covering(rng, 40), -rng.uniform(1, 1.2, 80)
    best = open_responder(player)[1].maximize(c)
    monkeypatch.setattr("ipgfast.responses.kernels.linear._WORK", 10**4)
    responder = open_responder(player)[1]
    assert responder.maximize(c).value == pytest.approx(best.value, rel=1e-9)
    assert responder.name in ("gurobi", "highs")


def test_cuts_along_balances_keep_the_optimum_of_changing_prices():
    (player,) = reservoirs(1, 12, 0).players
    program, rng = Program.of(player, ""), np.random.default_rng(0)
    search = CompiledSearch(program, Deadline())
    rows = LinearConstraint(program.rows, program.row_lower, program.row_upper)
    for _ in range(SEEDS - 1):
        c = player.c * rng.uniform(0.97, 1.03, player.size)
        x, value, proven = search.attempt(c, math.inf, None, 10**9)
        other = milp(
            -c, constraints=rows, integrality=program.integer, bounds=Bounds(0, program.ub),
            options={"mip_rel_gap": 0},
        )  # fmt: skip
        assert proven and is_feasible(program, x) and value == pytest.approx(-other.fun, rel=1e-7)


@pytest.mark.parametrize(("seed", "optimum"), [(0, 3354.171169), (1, 3377.467604), (2, 3494.67802)])
def test_tables_prove_a_generalised_assignment_with_little_work(seed, optimum):
    """The optima are HiGHS's, at zero gap."""
    (player,) = workshops(1, 50, seed).players
    program = Program.of(player, "")
    x, value, proven = CompiledSearch(program, Deadline()).attempt(player.c, math.inf, None, 10**8)
    assert proven and is_feasible(program, x) and value == pytest.approx(optimum, abs=1e-5)


def test_a_search_that_is_nearly_done_may_pass_its_limit():
    (player,) = reservoirs(1, 18, 0).players
    first, short, patient = (CompiledSearch(Program.of(player, ""), Deadline()) for _ in range(3))
    best = first.attempt(player.c, math.inf, None, 10**9)
    work = first.spent * 9 // 10
    assert not short.attempt(player.c, math.inf, None, work).proven
    found = patient.attempt(player.c, math.inf, None, work, 10 * work)
    assert found.proven and found.value == pytest.approx(best.value, rel=1e-10)


def test_infeasible_and_unbounded_programs_are_named():
    odd = Player([1, 1, 1], A_eq=[[2, 4, 6], [1, 1, -1]], b_eq=[8, 1], ub=2, integrality=1)
    with pytest.raises(InfeasiblePlayerError):
        open_responder(odd)[1].maximize(odd.c)
    endless = Player([1, -0.5], A_ub=[[1, -1], [-1, 0.5]], b_ub=[1, 1], integrality=[1, 0])
    responder = open_responder(endless)[1]
    assert responder.maximize(np.array([1.0, -2.0]), math.inf).value == 1
    with pytest.raises(UnboundedPayoffError):
        responder.maximize(endless.c)


def test_an_unpaid_penalty_hides_no_gain_toward_an_infinite_bound():
    """The first objective leaves the penalty in the basis, where it makes a huge price."""

    def respond(share):
        rows, ub = [[1, -1, 0, 0], [-share, 1, 0, 0], [0, 0, 1, -1]], [np.inf, np.inf, 1, np.inf]
        responder = open_responder(Player(np.zeros(4), A_ub=rows, b_ub=[0, 1, 0], ub=ub))[1]
        responder.maximize(np.array([0.5, -1, 2, -1]))
        return responder.maximize(np.array([1.01, -1, 1, -1e12]))

    assert respond(0.999).value == pytest.approx(10)
    with pytest.raises(UnboundedPayoffError):
        respond(1)


@pytest.mark.parametrize("seed", [2, 4, 5])
def test_a_hint_that_pays_a_huge_penalty_hides_no_gain(seed):
    rng, points = np.random.default_rng(seed), np.array([*itertools.product([0, 1], repeat=12)])
    rows = sparse.block_diag([rng.integers(1, 30, (1, 6)) for _ in range(2)]).toarray()
    sides, c = rows.sum(axis=1) // 2, rows.sum(axis=0) * (1 + 1e-4 * rng.random(12))
    player = Player(np.r_[c, -1e14], A_ub=np.c_[rows, [0, 0]], b_ub=sides, ub=1, integrality=1)
    program = replace(Program.of(player, ""), eps=1e-9)
    found = CompiledSearch(program, Deadline()).attempt(player.c, math.inf, np.eye(13)[12], 10**8)
    best = (points @ c)[(points @ rows.T <= sides).all(axis=1)].max()
    assert found.proven and found.value == pytest.approx(best, rel=1e-12)


@pytest.mark.parametrize("seed", [15, 68, 84])
def test_a_huge_penalty_is_not_charged_for_the_rounding_of_decimals(seed):
    rng, points = np.random.default_rng(seed), np.array([*itertools.product([0, 1], repeat=8)])
    weights = rng.integers(1, 6, 8) * rng.choice([1, 0.1, 0.37])
    side, c = weights @ points[rng.integers(256)], 1 + 1e-6 * rng.random(8)
    player = Player(
        np.r_[c, -1e12, -1e12], A_eq=[np.r_[weights, 1, -1]], b_eq=side, ub=[1] * 8 + [5, 5],
        integrality=[1] * 8 + [0, 0],
    )  # fmt: skip
    best = (points @ c)[abs(points @ weights - side) < 1e-9].max()
    assert open_responder(player)[1].maximize(player.c).value == pytest.approx(best, rel=1e-10)


def test_a_row_that_becomes_whole_keeps_its_last_unit():
    """In floating point, 1024.1 − 0.1 is less than 1024."""
    rows = [[500, 524, 523, 0.1, 0, 0, 0], [0, 0, 0, 0, 2, 3, 4]]
    c = np.array([500, 524, 523.5, 0, 2, 3, 4.1])
    player = Player(c, A_ub=rows, b_ub=[1024.1, 5.5], lb=np.eye(7)[3], ub=1, integrality=1)
    assert open_responder(player)[1].maximize(c).value == 1029


@pytest.mark.parametrize("seed", range(3))
def test_cuts_prove_a_long_production_plan_for_changing_costs(seed):
    """It is hard enough for cuts to be sought. A best plan produces only when out of stock."""
    rng, eye = np.random.default_rng(seed), np.eye(periods := 25)
    demand = rng.integers(10, 90, periods) / 10
    player = Player(
        np.zeros(3 * periods), A_eq=np.c_[0 * eye, eye, np.eye(periods, k=-1) - eye], b_eq=demand,
        A_ub=np.c_[-demand.sum() * eye, eye, 0 * eye], b_ub=0,
        ub=np.repeat([1, np.inf, np.inf], periods), integrality=np.repeat([1, 0, 0], periods),
    )  # fmt: skip
    program = Program.of(player, "")
    search = CompiledSearch(program, Deadline())
    for costs in rng.uniform(0.2, 1, (3, 3, periods)) * [[30], [2], [1]]:
        (setup, unit, holding), least = costs, np.r_[0, np.full(periods, np.inf)]
        for t in range(periods):
            prices = unit[t] + np.r_[0, holding[t:-1].cumsum()]
            plans = least[t] + setup[t] + (prices * demand[t:]).cumsum()
            least[t + 1 :] = np.minimum(least[t + 1 :], plans)
        x, value, proven = search.attempt(-costs.ravel(), math.inf, None, 10**9)
        assert proven and is_feasible(program, x) and value == pytest.approx(-least[-1], rel=1e-10)
