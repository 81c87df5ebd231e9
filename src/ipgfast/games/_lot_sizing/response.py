"""Best responses of a lot-sizing firm that no capacity can bind."""

from __future__ import annotations

import math

import numpy as np

from ipgfast._core.games.lot_sizing import LotSizing
from ipgfast.mip.response import Response
from ipgfast.model.arrays import Vector
from ipgfast.runtime.deadline import Deadline


class LotSizingResponder:
    name = "lot-sizing"

    def __init__(self, slopes: Vector, most_sales: Vector, deadline: Deadline) -> None:
        self._kernel = LotSizing(slopes, most_sales, deadline.check)

    def maximize(
        self, objective: Vector, target: float = math.inf, hint: Vector | None = None
    ) -> Response:
        return Response(*self._kernel.solve(np.ascontiguousarray(objective)), True)
