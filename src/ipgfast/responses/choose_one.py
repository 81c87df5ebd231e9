"""Best responses of a player who sets exactly one variable of each group to one."""

from __future__ import annotations

import math

import numpy as np

from ipgfast.model.arrays import Indices, Vector
from ipgfast.model.player import Player
from ipgfast.responses.base import Response


class ChooseOneResponder:
    name = "choose-one"

    def __init__(self, size: int, groups: list[Indices], curvature: Vector | None) -> None:
        self.size, self.groups, self.curvature = size, groups, curvature

    def maximize(
        self, objective: Vector, target: float = math.inf, hint: Vector | None = None
    ) -> Response:
        profits = objective if self.curvature is None else objective - 0.5 * self.curvature
        x, value = np.zeros(self.size), 0.0
        for group in self.groups:
            best = group[profits.take(group).argmax()]
            x[best] = 1.0
            value += profits.item(best)
        return Response(x, value, True)


def choose_one_responder(
    player: Player, lb: Vector, ub: Vector, curvature: Vector | None
) -> ChooseOneResponder | None:
    """A responder if the player's equations split the variables into groups that sum to one.

    Continuous variables qualify when the payoff is linear, since a vertex is then optimal.
    """
    assert player.A_eq is not None and player.b_eq is not None
    if lb.any() or ((ub < 1) & (ub != 0)).any():
        return None
    if curvature is not None and not player.integrality.all():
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
    return ChooseOneResponder(player.size, groups, curvature) if all(map(len, groups)) else None
