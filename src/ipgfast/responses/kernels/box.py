"""Best responses of a player who has bounds and no rows: each variable is chosen on its own."""

from __future__ import annotations

import math

import numpy as np

from ipgfast.mip.response import Response
from ipgfast.model.arrays import Mask, Vector
from ipgfast.model.errors import InfeasiblePlayerError, UnboundedPayoffError
from ipgfast.model.player import Player


class BoxResponder:
    """``curvature`` is the diagonal of ``Q``, which has nothing off it."""

    name = "box"

    def __init__(
        self, player: Player, label: str, lb: Vector, ub: Vector, curvature: Vector | None
    ) -> None:
        self._names = player.variable_names
        if (lb > ub).any():
            raise InfeasiblePlayerError(
                f"{label} has no feasible strategy: "
                f"{self._first(lb > ub)} has no value between its lb and ub"
            )
        self._label, self._lb, self._ub, self._integer = (
            label,
            lb,
            ub,
            player.integrality.view(bool),
        )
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
                f"{self._label} has an unbounded payoff: nothing limits "
                f"{self._first(~np.isfinite(x))}"
            )
        slope = objective if self._curvature is None else objective - 0.5 * self._curvature * x
        return Response(x, float(slope @ x), True)

    def _first(self, faulty: Mask) -> str:
        j = int(faulty.argmax())
        return f"variable {j if self._names is None else repr(self._names[j])}"

    def _bend(self, x: Vector, objective: Vector, curvature: Vector) -> None:
        """A concave term is best nearest its peak, and a convex one farthest from its trough."""
        curved = curvature != 0
        lb, ub = self._lb[curved], self._ub[curved]
        centre = objective[curved] / curvature[curved]
        nearest = np.clip(np.where(self._integer[curved], np.rint(centre), centre), lb, ub)
        farthest = np.where(ub - centre > centre - lb, ub, lb)
        x[curved] = np.where(curvature[curved] > 0, nearest, farthest) + 0.0
