"""Best responses of a player with binary variables and one inequality."""

from __future__ import annotations

import math
from functools import cached_property

from ipgfast._core.responses.knapsack import Knapsack
from ipgfast.mip.program import Program
from ipgfast.mip.response import Responder, Response
from ipgfast.mip.solvers import Solvers
from ipgfast.model.arrays import Vector
from ipgfast.model.errors import InfeasiblePlayerError
from ipgfast.model.player import Player
from ipgfast.responses.shapes import Budget

#: Partial solutions in one of the kernel's lists, 200 MB in all, before the general search.
_MAX_STATES = 440_000


class KnapsackResponder:
    """``curvature`` is the diagonal of ``Q``."""

    name = Knapsack.name

    def __init__(
        self, player: Player, label: str, budget: Budget, curvature: Vector | None, solvers: Solvers
    ) -> None:
        self._player, self._label, self._solvers = player, label, solvers
        weights, capacity, bounds = budget
        # The square of a binary is itself, so a diagonal Q only shifts the profits.
        self._shift = None if curvature is None else -0.5 * curvature
        self._fixed = None
        if bounds is not None:
            lb, ub = bounds
            self._fixed = lb, ub - lb
            weights, capacity = weights * (ub - lb), capacity - float(weights @ lb)
        self._kernel = Knapsack(weights, capacity, _MAX_STATES, solvers.deadline.check)

    def maximize(
        self, objective: Vector, target: float = math.inf, hint: Vector | None = None
    ) -> Response:
        profits = objective if self._shift is None else objective + self._shift
        if self._fixed is None:
            found = self._kernel.solve(profits, target)
        else:
            found = self._kernel.solve(profits * self._fixed[1])
        if found is None:
            raise InfeasiblePlayerError(
                f"{self._label} has no feasible strategy: even the lightest choice exceeds b_ub"
            )
        x, value, proven = found
        if self._fixed is not None:
            x += self._fixed[0]
            value = float(profits @ x)
        if proven or value > target:
            return Response(x, value, proven)
        try:
            return self._general.maximize(objective, target, x)
        finally:
            self.name = f"knapsack+{self._general.name}"

    @cached_property
    def _general(self) -> Responder:
        """It leaves the gap that a solver does, which real weights need."""
        from ipgfast.responses.kernels.general import general_responder

        return general_responder(Program.of(self._player, self._label), self._solvers)
