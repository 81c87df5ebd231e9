"""Best responses of a player who sets exactly one variable of each group to one."""

from __future__ import annotations

import math

import numpy as np

from ipgfast._core.responses.choices import Groups
from ipgfast.mip.response import Response
from ipgfast.model.arrays import Vector


class ChooseOneResponder:
    """``curvature`` is the diagonal of ``Q``, which only shifts the profits of binaries."""

    name = Groups.name

    def __init__(self, groups: Groups, curvature: Vector | None) -> None:
        self._groups, self._curvature = groups, curvature

    def maximize(
        self, objective: Vector, target: float = math.inf, hint: Vector | None = None
    ) -> Response:
        profits = objective if self._curvature is None else objective - 0.5 * self._curvature
        found = self._groups.solve(np.ascontiguousarray(profits))
        assert found is not None
        return Response(*found)
