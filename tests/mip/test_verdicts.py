"""Models on which a solver, or what we do to a model, can go wrong without a word."""

import itertools
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from ipgfast import Game, InfeasiblePlayerError, Player, SolverError, solve, verify
from ipgfast.mip import checked as certify
from ipgfast.mip.adapters.highs import HighsEngine
from ipgfast.mip.adapters.scip import ScipEngine
from ipgfast.mip.engine import Ending, SolverReport
from ipgfast.mip.program import Program
from ipgfast.mip.transform.scaling import scaled
from tests.mip.programs import SOLVERS, need

every_solver = pytest.mark.parametrize("backend", SOLVERS)
TWO_BUDGETS = Player(
    [3, 2, 2, 1], A_ub=[[3, 2, 2, 1], [1, 1, 1, 1]], b_ub=[5, 3], ub=1, integrality=1
)


def optimum(player, backend):
    need(backend)
    result = solve(Game([player]), backend=backend)
    assert result.status == "equilibrium"
    return result.payoffs[0]


def plant(contract):
    """In each of two periods: open, make at a yield of 0.9, spot sales and contract sales."""
    period = [[-3000, 1, 0, 0], [0, 0, 1, 1]]
    return Player(
        [-4000, -1.8, 12, 3] * 2,
        A_ub=sparse.block_diag([period] * 2),
        b_ub=[0, 900] * 2,
        A_eq=sparse.block_diag([[[0, 0.9, -1, -1]]] * 2),
        b_eq=0,
        lb=[0, 0, 0, contract, 0, 0, 0, 0],
        ub=[1, 3000, 3000, 3000] * 2,
        integrality=[1, 0, 0, 0] * 2,
    )


@every_solver
@pytest.mark.parametrize("spot", [0, 1e-12, 1e-9, 1e-6, 1e-3, 1])
def test_a_contract_may_fill_a_market(backend, spot):
    expected = (-4000 + 900 + 9 * spot) + (-4000 + 9000)
    assert optimum(plant(900 - spot), backend) == pytest.approx(expected, abs=1e-7)


def test_the_margin_of_an_implied_bound_is_not_a_size():
    assert scaled(Program.of(plant(900), ""))[1].min() == 1
    assert scaled(Program.of(plant(900 - 2**-10), ""))[1].min() == 2**-10


@pytest.mark.parametrize("seed", range(20))
def test_small_ms_keep_the_feasible_set(seed):
    rng = np.random.default_rng(seed)
    rows = rng.integers(-3, 4, (3, 5)).astype(float)
    rows[:, :3] *= 10.0 ** rng.choice([0, 6, 9], (3, 3))
    sides = rows @ [*rng.integers(2, size=3), 2, 1] + rng.integers(3, size=3)
    program = Program.of(
        Player(np.zeros(5), A_ub=rows, b_ub=sides, ub=[1, 1, 1, 5, 5], integrality=1), ""
    )
    points = np.array([*itertools.product(*[range(2)] * 3, *[range(6)] * 2)]).T
    small = scaled(program)[0]
    fits = (small.rows @ points <= small.row_upper[:, None]).all(axis=0)
    assert fits.tolist() == (rows @ points <= sides[:, None]).all(axis=0).tolist()


@every_solver
@pytest.mark.parametrize("big_m", [20, 1e5, 1e7])
@pytest.mark.parametrize("unit", [1, 1e6])
def test_jobs_that_fill_the_day_exactly_may_come_in_either_order(backend, big_m, unit):
    """Jobs of 2.63 and 4.86 hours, of which the first starts at a time in millionths."""
    player = Player(
        [-11.7 / unit, -7.4, 0],
        A_ub=[[1 / unit, -1, big_m], [-1 / unit, 1, -big_m]],
        b_ub=[big_m - 2.63, -4.86],
        ub=[4.86 * unit, 2.63, 1],
        integrality=[0, 0, 1],
    )
    assert optimum(player, backend) == pytest.approx(-7.4 * 2.63, rel=1e-8)


@pytest.mark.parametrize("backend", ["auto", *SOLVERS])
def test_a_limit_just_below_a_whole_number_is_that_number(backend):
    limit = 0.57 * 1e8
    assert limit < 5.7e7
    for player in (
        Player([1], ub=limit, integrality=1),
        Player([1, 0], A_eq=[1, 1], b_eq=limit, integrality=1),
    ):
        assert optimum(player, backend) == 5.7e7
        assert verify(Game([player]), [[5.7e7, 0][: player.size]], backend=backend)


@every_solver
def test_a_far_bound_is_no_ray(backend):
    player = Player([1, 0, 0], A_ub=[[1, -1, 0], [-1, 1 + 1e-8, 1]], b_ub=[0, 1])
    assert optimum(player, backend) == pytest.approx(1e8, rel=1e-6)


def test_scip_proves_the_optimum_among_large_integers(monkeypatch):
    monkeypatch.setattr(certify, "_DOUBT", 0.0)  # it must not need the local search
    player = Player(
        [14.988, 3.879, 32.337, 21.19281532, 33.444],
        A_ub=[[7.6, 22.6, 7.9, 20.8, 14.3], [38.5, 21.3, 8.9, 11, 22.5]],
        b_ub=[3326708, 3077704],
        ub=1e5,
        integrality=1,
    )
    check = verify(Game([player]), [[0, 0, 100000, 83009, 56649]], backend="scip")
    assert check.deviations[0].tolist() == [0, 0, 100000, 83011, 56648]


def test_a_false_bound_is_refuted_by_a_neighbour(monkeypatch):
    def content(engine, task):
        return SolverReport(Ending.OPTIMAL, np.array([1.0, 0, 0, 1]), 4.0)

    monkeypatch.setattr(ScipEngine, "solve", content)
    with pytest.raises(SolverError, match="neighbour"):
        verify(Game([TWO_BUDGETS]), [[1, 0, 0, 1]], backend="scip")


def test_infeasible_is_checked_on_the_model_as_given(monkeypatch):
    def ruined(program):
        return replace(program, row_upper=program.row_upper - 99), np.ones(4)

    monkeypatch.setattr(certify, "scaled", ruined)
    assert optimum(TWO_BUDGETS, "scip") == 5
    with pytest.raises(InfeasiblePlayerError):
        optimum(Player(np.ones(4), A_eq=[2, 2, 2, 2], b_eq=3, integrality=1), "scip")


@pytest.mark.usefixtures("no_compiled_search")
def test_auto_hands_over_after_numerical_trouble(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    monkeypatch.setattr(
        HighsEngine, "solve", lambda *_: SolverReport(Ending.UNKNOWN, detail="trouble")
    )
    result = solve(Game([TWO_BUDGETS]))
    assert (result.payoffs[0], result.stats.backends) == (5, ("scip",))
    with pytest.raises(SolverError, match="trouble"):
        solve(Game([TWO_BUDGETS]), backend="highs")


def test_a_bound_that_stands_for_none_gives_way_to_the_implied_one():
    program, units = scaled(Program.of(Player([1, 1], A_ub=[1, 0], b_ub=7, ub=1e17), ""))
    assert (program.ub * units).tolist() == [pytest.approx(15, abs=1), 1e17]
