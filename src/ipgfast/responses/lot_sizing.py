"""Best responses of a lot-sizing firm that no capacity can bind."""

from __future__ import annotations

import math

import numpy as np

from ipgfast._core.lot_sizing import LotSizing
from ipgfast.model.arrays import Vector
from ipgfast.model.deadline import Deadline
from ipgfast.model.player import Player
from ipgfast.responses.base import Response


class LotSizingResponder:
    name = "lot-sizing"

    def __init__(self, slopes: Vector, most_sales: Vector, deadline: Deadline) -> None:
        self._kernel = LotSizing(slopes, most_sales, deadline.check)

    def maximize(
        self, objective: Vector, target: float = math.inf, hint: Vector | None = None
    ) -> Response:
        return Response(*self._kernel.solve(np.ascontiguousarray(objective)), True)


def lot_sizing_responder(
    firm: Player, slopes: Vector, deadline: Deadline
) -> LotSizingResponder | None:
    """The dynamic programme, if every setup can make all that the firm could still sell."""
    _, most_production, most_sales, _ = firm.ub.reshape(4, -1)
    if (most_production < np.cumsum(most_sales[::-1])[::-1]).any():
        return None
    return LotSizingResponder(slopes, most_sales, deadline)
