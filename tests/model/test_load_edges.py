"""Loads that constraints rule out, and loads that rounding would move."""

import itertools

import numpy as np
import pytest

import ipgfast
from ipgfast import CustomPlayer, Game, InvalidGameError, Load, Player, SharedConstraint

BINARY = {"ub": 1, "integrality": 1}
EACH = {p: np.eye(2) for p in range(3)}
#: No entry for three users.
SHORT = Load(EACH, [[0, 3, 2], [0, 5, 1]])
BACKENDS = pytest.mark.parametrize("backend", ["auto", "highs"])


@BACKENDS
@pytest.mark.parametrize("by_row", [False, True])
def test_a_table_may_end_where_own_constraints_do(backend, by_row):
    def player(closed):
        limits = {"A_ub": np.multiply(closed, 2), "b_ub": 1, "ub": 1}
        limits = limits if by_row else {"ub": np.subtract(1, closed)}
        return Player([0, 0], terms=SHORT, integrality=1, **limits)

    game = Game(map(player, [[0, 0], [0, 1], [1, 0]]))
    assert ipgfast.best_pure(game, backend=backend).payoffs.tolist() == [3, 2, 1]
    assert ipgfast.solve(game).payoffs.tolist() == [3, 2, 1]


def queues(kind, capacity):
    """A unit waits 1 / (3 - load), and is worth 2 in the first queue and 0.75 in the second."""
    waits = Load(EACH, {0: [2, 0.75], -1: 1}, base=-3)
    player = {
        "binary": Player([0, 0], terms=waits, **BINARY),
        "wide": Player([0, 0], terms=waits, ub=2, integrality=1),
        "listed": CustomPlayer(2, terms=waits, strategies=[*itertools.product((0, 1), repeat=2)]),
    }[kind]
    return Game([player] * 3, shared=[SharedConstraint(EACH, ub=capacity)])


@pytest.mark.parametrize(
    ("backend", "kind", "count"),
    [("auto", "binary", 9), ("highs", "binary", 9), ("auto", "listed", 9), ("auto", "wide", 18)],
)
def test_a_payoff_may_be_undefined_beyond_a_shared_capacity(backend, kind, count):
    game = queues(kind, 2)
    found = list(ipgfast.pure_equilibria(game, backend=backend))
    assert [result.welfare for result in found] == [2.25] * count
    assert ipgfast.social_optimum(game, backend=backend).welfare == 2.25
    assert ipgfast.verify(game, ipgfast.solve(game))


@BACKENDS
@pytest.mark.parametrize("kind", ["binary", "listed", "wide"])
def test_it_must_be_defined_within_the_capacity(backend, kind):
    with pytest.raises(InvalidGameError, match="not finite at the load 0 of resource"):
        ipgfast.best_pure(queues(kind, 3), backend=backend)


@BACKENDS
def test_every_player_sees_the_same_sum_of_decimals(backend):
    fits = Load({0: [0.1], 1: [0.2], 2: [0.3]}, lambda loads: np.where(loads <= 0.6, 10.0, -10.0))
    game = Game([Player([0], terms=fits, **BINARY)] * 3)
    (result,) = ipgfast.pure_equilibria(game, backend=backend)
    assert result.payoffs.tolist() == [1, 2, 3]


def test_decimals_that_cancel_leave_no_load():
    amounts = {0: [-0.1], 1: [-0.2], 2: [0.3]}
    root, share = Load(amounts, {0.5: 1}, per_unit=False), Load(amounts, {-1: 1})
    game = Game([Player([1], terms=root, lb=low, **BINARY) for low in (0, 0, 1)])
    assert ipgfast.best_pure(game).payoffs.tolist() == [1, 1, 1]
    with pytest.raises(InvalidGameError, match="not finite at the load 0 of"):
        ipgfast.best_pure(Game([Player([1], terms=share, **BINARY)] * 3))


@BACKENDS
def test_loads_that_a_solver_cannot_tell_apart_are_scanned(backend):
    billions = np.array([[2, 2, 1, 1], [2, 2, 1, 1]]) * 10**9 + [[3, 3, 2, 0], [1, 2, 1, 3]]
    prize = Load(
        dict(enumerate(billions)),
        lambda loads: 30.0 * (loads >= 4e9 + 3) - 20.0 * (loads >= 4e9 + 5),
        per_unit=False,
    )
    game = Game(Player(c, terms=prize, **BINARY) for c in ([-3, -3, -5, -2], [-5, -1, -2, -4]))
    assert ipgfast.best_pure(game, backend=backend).payoffs.tolist() == [28, 27]
