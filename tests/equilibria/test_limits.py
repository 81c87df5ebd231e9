"""Limits, callbacks, resuming, and the errors that `solve` and `verify` raise."""

import time

import numpy as np
import pytest

import ipgfast
from ipgfast import (
    Game,
    InfeasiblePlayerError,
    InvalidGameError,
    Player,
    UnboundedPayoffError,
    games,
    solve,
    verify,
)
from ipgfast.mip import ceiling
from tests.mip.programs import lot_sizer, market_split

GAME = games.random_knapsack(2, 60, seed=4)
METHODS = ["auto", "sgm", "msgm"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("limit", "status"),
    [
        ({"max_iterations": 2}, "iteration_limit"),
        ({"time_limit": 0}, "time_limit"),
        ({"callback": lambda entry: entry.iteration == 2}, "stopped"),
    ],
)
def test_a_limit_returns_a_profile_with_true_regrets_that_can_be_resumed(method, limit, status):
    result = solve(GAME, method=method, **limit)
    assert result.status == status
    assert result.stats.iterations == len(result.history) <= 3
    assert result.regrets == pytest.approx(verify(GAME, result, backend="highs").regrets)
    assert solve(GAME, method=method, start=result).status == "equilibrium"


@pytest.mark.parametrize("entry", [solve, ipgfast.solve_correlated])
def test_regrets_that_cannot_be_finished_are_bounded(entry, monkeypatch):
    monkeypatch.setattr(ceiling, "SECONDS", 60)
    hard = market_split()
    game, start = Game([hard, Player([1], ub=1)]), [np.zeros(hard.size), [0]]
    result = entry(game, backend="highs", start=start, time_limit=0.2)
    assert result.status == "time_limit"
    assert result.payoffs[0] + result.regrets[0] == pytest.approx(hard.b_ub.sum())  # the LP's
    assert np.isfinite([result.regrets, result.eps]).all()
    assert "upper bound" in result.notes[-1]


@pytest.mark.parametrize("seconds", [0, 60])
@pytest.mark.parametrize("bend", [0, 1, -1])
def test_a_bound_is_never_below_the_regret(monkeypatch, seconds, bend):
    monkeypatch.setattr(ceiling, "SECONDS", seconds)
    firm = lot_sizer(0, 3, 30)[0]
    rows = {name: getattr(firm, name) for name in ("A_ub", "b_ub", "A_eq", "b_eq", "integrality")}
    game = Game([Player(firm.c, Q=bend * firm.Q, ub=np.minimum(firm.ub, 40), **rows)])
    profile = [[1, 0, 0, 2, 0, 0, 2, 0, 0, 0, 0, 0]]
    true, bounded = verify(game, profile), verify(game, profile, time_limit=0)
    assert true.regrets[0] <= bounded.regrets[0] < np.inf
    assert not true.notes and "upper bound" in bounded.notes[0] and not bounded


def test_the_callers_time_between_pure_equilibria_is_not_counted(monkeypatch):
    clock, skipped = time.perf_counter, [0]
    monkeypatch.setattr(time, "perf_counter", lambda: clock() + skipped[0])
    listing = ipgfast.pure_equilibria(games.bimatrix(np.eye(3), np.eye(3)), time_limit=500)
    for _ in range(3):
        skipped[0] += 1000
        result = next(listing)
        assert result.status == "equilibrium"
        assert result.history[-1].seconds <= result.stats.seconds < 500


def test_any_true_value_from_a_callback_stops_the_run():
    assert solve(GAME, callback=lambda entry: "enough").status == "stopped"


@pytest.mark.parametrize("start", ["nowhere", [[1, 0]], [[1, 1], [1, 0]], solve(GAME)])
def test_the_potential_method_checks_its_start(start):
    with pytest.raises(InvalidGameError, match="start"):
        solve(games.bimatrix(np.eye(2), np.eye(2)), method="potential", start=start)


def test_the_best_profile_so_far_is_returned():
    result = solve(GAME, max_iterations=5)
    assert result.regrets.max() == min(entry.regret for entry in result.history)


def test_an_equilibrium_as_the_start_ends_at_once():
    first = solve(GAME)
    for start in (first, first.strategies):
        again = solve(GAME, start=start)
        assert again.stats.iterations == 1
        assert again.payoffs == pytest.approx(first.payoffs)


def test_ctrl_c_carries_the_best_result_so_far():
    def interrupt(entry):
        if entry.iteration == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        solve(GAME, callback=interrupt)
    assert caught.value.result.status == "stopped"
    assert solve(GAME, start=caught.value.result).status == "equilibrium"


def test_nothing_is_printed(capfd):
    solve(GAME)
    solve(GAME, method="msgm", backend="highs", max_iterations=3)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("method", [*METHODS, "direct"])
@pytest.mark.parametrize(
    "arguments",
    [
        {"lb": 2, "ub": 1},
        {"lb": 0.2, "ub": 0.8},
        {"ub": 1, "A_ub": [[1, 1]], "b_ub": -1},
        {"ub": 1, "A_eq": [[2, 2]], "b_eq": 1},
        {"ub": 0, "A_eq": [[1, 1]], "b_eq": 1},
    ],
)
def test_an_empty_strategy_set_names_the_player(method, arguments):
    game = Game([Player([1], ub=1), Player([1, 1], integrality=1, name="B", **arguments)])
    with pytest.raises(InfeasiblePlayerError, match="'B'"):
        solve(game, method=method)


@pytest.mark.parametrize("rows", [{}, {"A_ub": [[1, -1]], "b_ub": 1}])
def test_an_unbounded_response_names_the_player(rows):
    greedy = Player([-1, -1], integrality=1, interactions={0: [[0, 2]]}, name="B", **rows)
    with pytest.raises(UnboundedPayoffError, match="'B'"):
        solve(Game([Player([1], ub=1), greedy]))


def test_a_payoff_that_only_the_opponent_bounds():
    game = Game([Player([1], lb=2, ub=3), Player([1], interactions={0: [[-1]]})])
    assert solve(game).payoffs.tolist() == [3, 0]


def test_overflow_is_an_error():
    game = Game(Player([1], ub=1e200, interactions={1 - p: [[1e200]]}) for p in range(2))
    with pytest.raises(InvalidGameError, match="overflows"):
        solve(game)


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("method", "fast"),
        ("search", "bfs"),
        ("backend", "cplex"),
        ("start", "nowhere"),
        ("start", [[0] * 60]),
        ("start", [[2] * 60] * 2),
        ("eps", -1),
        ("eps", np.nan),
        ("time_limit", "long"),
        ("max_iterations", 0),
        ("threads", 1.5),
        ("seed", -1),
        ("callback", 3),
        ("subroutines", {}),
    ],
)
def test_a_bad_option_is_named(option, value):
    with pytest.raises(InvalidGameError, match=option):
        solve(GAME, **{option: value})


@pytest.mark.parametrize(
    ("strategy", "cause"),
    [
        ([1, 1], "row 0 of A_ub"),
        ([0.5, 0], "whole number"),
        ([-1, 0], "bounds"),
        ([1], "2 entries"),
        ([np.nan, 0], "NaN"),
        ((np.eye(2), [0.5, 0.6]), "sum to 1"),
        ((np.eye(2), [1.5, -0.5]), "negative"),
    ],
)
def test_verify_refuses_what_cannot_be_played(strategy, cause):
    game = Game([Player([1, 2], A_ub=[[1, 1]], b_ub=1, ub=1, integrality=1, name="A")])
    with pytest.raises(InvalidGameError, match=f"'A'.*{cause}"):
        verify(game, [strategy])


def test_verify_gives_the_deviation():
    check = verify(games.bimatrix([[3, 0], [5, 1]], [[3, 2], [0, 1]]), [[1, 0], [1, 0]])
    assert not check.is_equilibrium
    assert check.regrets.tolist() == [2, 0]
    assert check.deviations[0].tolist() == [0, 1]
    assert check.deviations[1] is None


def test_doing_nothing_is_the_profile_when_no_solver_had_time(monkeypatch):
    monkeypatch.setattr("ipgfast.runtime.call.GRACE", 0)
    hard = market_split()
    result = solve(Game([hard, hard]), backend="highs", time_limit=0)
    assert result.status == "time_limit" and result.payoffs.tolist() == [0, 0]
    assert np.isfinite(result.regrets).all()
