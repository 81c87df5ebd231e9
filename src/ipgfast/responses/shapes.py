"""Recognises, from a player's constraints alone, the strategy sets that have an exact kernel."""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

import numpy as np

from ipgfast._core.responses.knapsack import all_binary, in_whole_units
from ipgfast.model.arrays import Indices, Vector, to_dense
from ipgfast.model.player import Player, tight_bounds


class Box(NamedTuple):
    """Bounds, and no rows."""

    lb: Vector
    ub: Vector


class Choices(NamedTuple):
    """The variables of each group sum to one. Those of no group are zero."""

    groups: list[Indices]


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
        return _choices(player)
    return _budget(player) if player.size and (inequalities, equations) == (1, 0) else None


def picks_one(player: Player, shape: Shape) -> bool:
    """Whether the strategies are the unit vectors, or mixtures of them, as in a finite game."""
    return isinstance(shape, Choices) and len(shape.groups[0]) == player.size


def _budget(player: Player) -> Budget | None:
    assert player.A_ub is not None and player.b_ub is not None
    bounds = None
    if not all_binary(player.lb, player.ub, player.integrality):
        lb, ub = tight_bounds(player)
        if not (player.integrality.all() and lb.min() >= 0 and ub.max() <= 1 and (lb <= ub).all()):
            return None
        bounds = Box(lb, ub) if (lb == ub).any() else None
    return Budget(*in_whole_units(to_dense(player.A_ub)[0], player.b_ub.item()), bounds)


def _choices(player: Player) -> Choices | None:
    assert player.A_eq is not None and player.b_eq is not None
    lb, ub = tight_bounds(player)
    if lb.any() or ((ub < 1) & (ub != 0)).any():
        return None
    rows, columns = player.A_eq.nonzero()
    if len(columns) != player.size or (np.bincount(columns, minlength=player.size) != 1).any():
        return None
    if (player.A_eq[rows, columns] != player.b_eq[rows]).any():
        return None
    allowed = ub[columns] > 0
    rows, columns = rows[allowed], columns[allowed].astype(np.intp)
    ends = np.bincount(rows, minlength=len(player.b_eq)).cumsum().tolist()
    groups = [columns[start:end] for start, end in zip([0, *ends], ends, strict=False)]
    return Choices(groups) if all(map(len, groups)) else None
