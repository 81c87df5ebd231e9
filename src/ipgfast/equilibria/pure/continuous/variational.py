"""Guesses equilibria at which all players face the same prices on the shared rows (Rosen).

The conditions are solved with the integers fixed, and a player who deviates gets their way with
those. Without shared rows it is simply a quick way to a first equilibrium.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

from ipgfast.equilibria.pure.continuous.conditions import Conditions, Face
from ipgfast.equilibria.pure.continuous.desk import Desk
from ipgfast.equilibria.pure.continuous.scaled import Scaled
from ipgfast.model.arrays import Vector

#: Changes of the integers, for each player, before the guessing ends.
_CHANGES = 5
#: The LPs that may be spent on one choice of them, where the interior-point method has failed.
_BRANCHES = 300
#: Of best responses, where common prices have led nowhere.
_ROUNDS = 12


def guess(desk: Desk, conditions: Conditions, start: Vector) -> Iterator[None]:
    """Judge profiles, from the integers of a feasible ``v`` on, until one is an equilibrium."""
    game, ledger, v, seen, turn = desk.game, desk.ledger, start, set[bytes](), 0
    players = len(game.scales)
    for _ in range(_CHANGES * players):
        seen.add(game.choice(v))
        face = conditions.guessed(v) or _branched(conditions, v)
        if face is None or (x := game.profile(face.point)) is None:
            return
        if conditions.is_common:  # before a limit can come between the equilibrium and its prices
            ledger.shadow_prices[ledger.key(x)] = conditions.prices(face)
        deviations = desk.refute(x)
        for p in sorted(deviations, key=lambda p: (p - turn) % players):
            v, block = x / game.units, game.joint.blocks[p]
            v[block] = deviations[p] / game.units[block]
            if game.choice(v) not in seen:
                turn = p + 1
                break
        else:
            return
        yield


def relax(desk: Desk, start: Vector) -> None:
    """Judge a whole point among the equilibria of the game in which no variable need be whole.

    A player who sets prices is often indifferent, and only this finds those that keep the others.
    """
    game = Scaled(desk.game.joint, desk.ledger.whole, relaxed=True)
    conditions = Conditions(game, desk.thread, common=True)
    point = (face := conditions.guessed(start)) and conditions.whole_point(face)
    if point is not None and (x := game.profile(point)) is not None:
        desk.refute(x)


def settle(desk: Desk, conditions: Conditions, start: Vector) -> Iterator[None]:
    """Let the players respond in turn, and solve the conditions on the sides that they come to."""
    game, x = desk.game, start * desk.game.units
    for _ in range(_ROUNDS):
        x = desk.responded(x)
        face = conditions.near(x / game.units)
        if face and (found := game.profile(face.point)) is not None and not desk.refute(found):
            return
        yield


def _branched(conditions: Conditions, v: Vector) -> Face | None:
    return next(filter(None, islice(conditions.branched(v), _BRANCHES)), None)
