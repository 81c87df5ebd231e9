"""The steps that search for themselves, against brute force."""

import itertools
from fractions import Fraction

import numpy as np
import pytest

from ipgfast import Game, Player, games, verify
from ipgfast.model.exact import as_exact
from ipgfast.model.terms.base import unhurried
from ipgfast.proof import halves
from ipgfast.proof.lot_sizing import Lots
from ipgfast.proof.program import Program
from ipgfast.proof.rules import Multipliers, Proof


def opened(player):
    program = Program.of(player, [] if player.Q is None else [player.Q], "", unhurried)
    return Proof(program, as_exact(player.c), np.zeros(player.size), unhurried)


@pytest.mark.parametrize("seed", range(6))
def test_meeting_in_the_middle_finds_the_best_of_many_ties(seed, monkeypatch):
    monkeypatch.setattr(halves, "_BLOCK", 16)
    rng, rows = np.random.default_rng(seed), 1 + seed % 3
    weights = rng.integers(-20, 100, (rows, 12)) * 10 ** (10 * (seed % 2)) + rng.integers(0, 3, 12)
    gains, budgets = weights.sum(axis=0) + rng.integers(-2, 3, 12), abs(weights).sum(axis=1) // 3
    proof = opened(Player(gains, A_ub=weights, b_ub=budgets, ub=1, integrality=1))
    multipliers = Multipliers(1, [1] * rows)
    assert not proof.meet(multipliers, 5) and proof.meet(multipliers, 100) and not proof.boxes
    points = np.array([*itertools.product((0, 1), repeat=12)])
    assert proof.finding().most == (points @ gains)[(points @ weights.T <= budgets).all(1)].max()


def firm(seed, capacity):
    rng = np.random.default_rng(seed)
    costs = rng.integers(-3, 30, (1, 4)), rng.integers(3, 9, 4), rng.integers(-1, 4, 4) / 2
    return games.lot_sizing(rng.integers(10, 30, 4), rng.integers(1, 4, 4), *costs, capacity)


@pytest.mark.parametrize(("seed", "capacity"), [(0, None), (1, 8), (2, 7.3), (3, [5, 0, 30, 2])])
def test_lot_sizing_bounds_hold_for_every_choice_of_setups(seed, capacity, monkeypatch):
    game, idle = firm(seed, capacity), [np.zeros(16)]
    (player,), regret = game.players, verify(game, idle, exact=True).regrets[0]
    proof = opened(player)
    monkeypatch.setattr(Lots, "of", lambda *_: None)
    values = np.zeros([2] * 4, object)
    for setups in np.ndindex(values.shape):
        x = np.r_[setups, np.zeros(12)]
        fixed = Player(**player._arguments() | {"lb": x, "ub": np.r_[setups, player.ub[4:]]})
        check = verify(Game([fixed]), [x], exact=True)
        values[setups] = (check.payoffs[0] + check.regrets[0]) * proof.scale
    assert regret * proof.scale == values.max() <= proof.lots.without_capacities(unhurried)[0]
    best = np.array([[values.take(y, t).max() for y in (0, 1)] for t in range(4)])
    for cell in Fraction(7), Fraction(2, 3), Fraction(1, 20):
        bounds = proof.lots.by_setup(*proof.boxes[0][:2], cell, unhurried)
        assert (bounds >= best).all()
    assert (bounds <= best + proof.scale / 2).all()


def test_a_program_that_only_resembles_lot_sizing_is_not_taken_for_it():
    (player,) = firm(0, None).players
    assert opened(player).lots is not None
    for change in {"A_ub": -player.A_ub}, {"b_ub": 1}, {"b_eq": [0, 0, 1, 0]}, {"lb": -1}:
        assert opened(Player(**player._arguments() | change)).lots is None


def test_fixing_setups_keeps_the_best_plan(monkeypatch):
    game = games.random_lot_sizing(1, 7, seed=3, holding_cost=0.5, capacity=9.5)
    with_grid = verify(game, [np.zeros(28)], exact=True)
    monkeypatch.setattr(Lots, "of", lambda *_: None)
    assert verify(game, [np.zeros(28)], exact=True).regrets[0] == with_grid.regrets[0]
