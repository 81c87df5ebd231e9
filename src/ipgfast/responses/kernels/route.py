"""Best responses of a player who sends one unit through a network: a shortest path."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ipgfast._core.responses.routes import Routes
from ipgfast.mip.response import Responder, Response
from ipgfast.model.arrays import Vector, as_matrix, to_sparse
from ipgfast.model.player import Player


class RouteResponder:
    """The ``general`` one answers if a cycle may gain, or if the path breaks an inequality."""

    def __init__(self, player: Player, routes: Routes, general: Callable[[], Responder]) -> None:
        self._player, self._routes, self._open = player, routes, general
        self._general: Responder | None = None
        self.name = "path"

    @classmethod
    def of(cls, player: Player, general: Callable[[], Responder]) -> RouteResponder | None:
        if player.A_eq is None or player.b_eq is None or player.Q is not None or player.lb.any():
            return None
        if not ((is_open := player.ub >= 1) | (player.ub == 0)).all():
            return None
        rows = as_matrix(to_sparse(player.A_eq), "A_eq", player.size)
        routes = Routes.of(rows, player.b_eq, is_open.view(np.uint8))
        return None if routes is None else cls(player, routes, general)

    def maximize(
        self, objective: Vector, target: float = math.inf, hint: Vector | None = None
    ) -> Response:
        x = self._routes.best(np.ascontiguousarray(objective))
        rows, limits = self._player.A_ub, self._player.b_ub
        if x is not None and (rows is None or limits is None or (rows @ x <= limits).all()):
            return Response(x, float(objective @ x), True)
        self._general = self._general or self._open()
        response = self._general.maximize(objective, target, hint)
        self.name = self._general.name
        return response
