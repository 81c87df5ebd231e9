"""Continuous variables come out to the last digits, against closed forms."""

import numpy as np
import pytest

from ipgfast import CustomPlayer, Game, Player, Subroutines, games, solve, solve_correlated, verify
from tests.mip.programs import need


def cournot(margins, **options):
    everyone = range(len(margins))
    return Game(
        Player([margin], Q=[[2]], interactions={k: [[-1]] for k in everyone if k != p}, **options)
        for p, margin in enumerate(margins)
    )


def means(result):
    assert result.status == "equilibrium"
    return np.concatenate([own.mean for own in result.strategies])


@pytest.mark.parametrize("method", ["auto", "sgm", "msgm"])
@pytest.mark.parametrize("backend", ["auto", "highs", "scip", "gurobi"])
def test_the_duopoly(method, backend):
    need(backend)
    result = solve(cournot([90, 90]), method=method, backend=backend)
    assert result.is_pure and means(result) == pytest.approx([30, 30], rel=1e-13)


@pytest.mark.parametrize("method", ["auto", "sgm", "msgm"])
@pytest.mark.parametrize("bound", [np.inf, 90])
def test_the_duopoly_has_no_stray_last_place(method, bound):
    assert means(solve(cournot([90, 90], ub=bound), method=method)).tolist() == [30, 30]


@pytest.mark.parametrize(
    ("game", "outputs"),
    [
        (cournot([90, 80, 70, 10]), [30, 20, 10, 0]),
        (cournot([90, 90, 60]), [30, 30, 0]),  # the third firm is just indifferent
        (cournot([90, 60], ub=35), [35, 12.5]),
        (cournot([90, 60], A_ub=[[2]], b_ub=70), [35, 12.5]),
        (cournot([9e7, 9e7]), [3e7, 3e7]),
        (cournot([9e-4, 9e-4]), [3e-4, 3e-4]),
    ],
)
def test_bounds_rows_and_units(game, outputs):
    assert means(solve(game)) == pytest.approx(outputs, rel=1e-12, abs=1e-13)


@pytest.mark.parametrize("seed", range(8))
def test_strictly_concave_players_do_not_mix(seed):
    rng = np.random.default_rng(seed)
    c, cross = rng.normal(size=(2, 2)), rng.normal(size=(2, 2)) * 2
    money, terms = [1, 1e6], [cross, -cross.T]
    game = Game(
        Player(
            c[p] * money[p],
            Q=np.eye(2) * money[p],
            interactions={1 - p: terms[p] * money[p]},
            lb=-9,
            ub=9,
        )
        for p in range(2)
    )
    result = solve(game)
    conditions = np.block([[np.eye(2), -cross.T], [cross, np.eye(2)]])
    assert result.is_pure
    assert means(result) == pytest.approx(np.linalg.solve(conditions, c.ravel()), abs=1e-12)


def test_firms_that_mix_over_entry():
    """Each sells q with probability π. Then 12 = (2 + π) q, and q² just pays the fee of 25."""
    firm = {
        "A_ub": [[-12, 1]],
        "b_ub": 0,
        "ub": [1, 12],
        "integrality": [1, 0],
        "Q": np.diag([0, 2]),
    }
    game = Game(Player([-25, 12], interactions={1 - p: np.diag([0, -1])}, **firm) for p in range(2))
    both = Subroutines(sort_sizes=lambda limits, _: [(2, 2)])
    start = [([[0, 0], [1, 5.00001]], [0.6, 0.4])] * 2
    for own in solve(game, start=start, method="sgm", subroutines=both).strategies:
        assert own.support.tolist() == [[0, 0], [1, pytest.approx(5, rel=1e-12)]]
        assert own.probabilities == pytest.approx([0.6, 0.4], rel=1e-12)


def test_a_rival_with_a_function_stays_put():
    rival = CustomPlayer(1, own=lambda x: x[0], strategies=[0, 30])
    pair = cournot([120, 120, 0]).players[:2]
    assert means(solve(Game([*pair, rival]))) == pytest.approx([30, 30, 30], rel=1e-13)


@pytest.mark.parametrize("seed", range(4))
def test_lot_sizing_plans_are_best_responses_to_the_last_digits(seed):
    game = games.random_lot_sizing(3, 12, seed=seed)
    result = solve(game)
    assert verify(game, result, eps=0)
    assert all(
        (rows == own.support[0]).all(axis=1).any()
        for rows, own in zip(result.sample, result.strategies, strict=True)
    )


@pytest.mark.parametrize(("shift", "units"), [(1e6, [1, 1]), (0, [1e-4, 1e4])])
def test_a_spiral_far_from_the_origin_or_in_mixed_units(shift, units):
    game = Game(
        Player(
            [(1 + shift - k * shift) / units[p]],
            Q=[[units[p] ** -2]],
            interactions={1 - p: [[k / np.prod(units)]]},
            lb=(shift - 10) * units[p],
            ub=(shift + 10) * units[p],
        )
        for p, k in enumerate([2, -2])
    )
    assert means(solve(game)) / units - shift == pytest.approx([0.6, -0.2], abs=1e-9)


def test_a_correlated_result_has_the_digits_too():
    assert solve_correlated(cournot([90, 90])).payoffs == pytest.approx([900, 900], rel=1e-12)


def test_a_note_tells_when_the_digits_are_missing(monkeypatch):
    assert not solve(cournot([90, 90])).notes
    monkeypatch.setattr("ipgfast.equilibria.nash.first_order._ATTEMPTS", 0)
    result = solve(cournot([90, 90]), method="sgm")
    assert result.status == "equilibrium" and "square root of eps" in result.notes[0]


def test_the_rounding_of_long_sums_is_no_reason_for_a_note():
    result = solve(games.random_lot_sizing(3, 30_000))
    assert result.status == "equilibrium" and result.is_pure and not result.notes
