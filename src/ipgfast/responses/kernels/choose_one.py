"""Best responses of a player who sets exactly one variable of each group to one."""

from __future__ import annotations

import math

import numpy as np

from ipgfast.mip.response import Response
from ipgfast.model.arrays import Indices, Vector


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
