"""Recognises, from a player's constraints alone, the strategy sets that have an exact kernel."""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

from ipgfast._core.responses.choices import Groups
from ipgfast._core.responses.knapsack import all_binary, in_whole_units
from ipgfast.model.arrays import Vector, to_dense
from ipgfast.model.player import Player, tight_bounds


class Box(NamedTuple):
    """Bounds, and no rows."""

    lb: Vector
    ub: Vector


class Choices(NamedTuple):
    """The variables of each group sum to one. Those of no group are zero."""

    groups: Groups


class Budget(NamedTuple):
    """Binaries and one inequality, which is in whole numbers if it can be: a knapsack."""

    weights: Vector
    capacity: float
    #: ``None`` unless they fix some variable.
    bounds: Box | None


Shape: TypeAlias = Box | Choices | Budget | None


def shape_of(player: Player) -> Shape:
    inequalities = 0 if player.b_ub is None else len(player.b_ub)
    equations = 0 if player.b_eq is None else len(player.b_eq)
    if inequalities + equations == 0:
        return Box(*tight_bounds(player))
    if player.size and inequalities == 0:
        return None if (groups := Groups.of(player)) is None else Choices(groups)
    return _budget(player) if player.size and (inequalities, equations) == (1, 0) else None


def picks_one(player: Player, shape: Shape) -> bool:
    """Whether the strategies are the unit vectors, or mixtures of them, as in a finite game."""
    return isinstance(shape, Choices) and shape.groups.is_whole


def _budget(player: Player) -> Budget | None:
    assert player.A_ub is not None and player.b_ub is not None
    bounds = None
    if not all_binary(player.lb, player.ub, player.integrality):
        lb, ub = tight_bounds(player)
        if not (player.integrality.all() and lb.min() >= 0 and ub.max() <= 1 and (lb <= ub).all()):
            return None
        bounds = Box(lb, ub) if (lb == ub).any() else None
    return Budget(*in_whole_units(to_dense(player.A_ub)[0], player.b_ub.item()), bounds)
