"""Best responses of a player who has bounds and no rows: each variable is chosen on its own."""

from __future__ import annotations

import math

import numpy as np

from ipgfast.mip.response import Response
from ipgfast.model.arrays import Mask, Vector
from ipgfast.model.errors import InfeasiblePlayerError, UnboundedPayoffError


class BoxResponder:
    """``curvature`` is the diagonal of ``Q``, which has nothing off it."""

    name = "box"

    def __init__(
        self, label: str, lb: Vector, ub: Vector, integer: Mask, curvature: Vector | None
    ) -> None:
        if (lb > ub).any():
            raise InfeasiblePlayerError(
                f"{label} has no feasible strategy: "
                f"variable {np.argmax(lb > ub)} has no value between its lb and ub"
            )
        self._label, self._lb, self._ub, self._integer = label, lb, ub, integer
        self._curvature = curvature
        self._nearest_zero = np.clip(0.0, lb, ub)

    def maximize(
        self, objective: Vector, target: float = math.inf, hint: Vector | None = None
    ) -> Response:
        x = np.where(objective > 0, self._ub, np.where(objective < 0, self._lb, self._nearest_zero))
        if self._curvature is not None:
            self._bend(x, objective, self._curvature)
        if not np.isfinite(x).all():
            raise UnboundedPayoffError(
                f"{self._label} has an unbounded payoff: nothing limits variable "
                f"{np.argmin(np.isfinite(x))}"
            )
        slope = objective if self._curvature is None else objective - 0.5 * self._curvature * x
        return Response(x, float(slope @ x), True)

    def _bend(self, x: Vector, objective: Vector, curvature: Vector) -> None:
        """A concave term is best nearest its peak, and a convex one farthest from its trough."""
        curved = curvature != 0
        lb, ub = self._lb[curved], self._ub[curved]
        centre = objective[curved] / curvature[curved]
        nearest = np.clip(np.where(self._integer[curved], np.rint(centre), centre), lb, ub)
        farthest = np.where(ub - centre > centre - lb, ub, lb)
        x[curved] = np.where(curvature[curved] > 0, nearest, farthest) + 0.0
