"""Set packing: binary variables, of which each row allows at most one."""

from __future__ import annotations

import math

import numpy as np

from ipgfast.model.arrays import Indices, Sparse, Vector
from ipgfast.model.deadline import Deadline, TimeLimitReached
from ipgfast.responses.base import Responder, Response
from ipgfast.responses.program import Program
from ipgfast.responses.solvers import open_solver


class PackingResponder:
    """Gives a solver the columns of positive profit only.

    In a kidney exchange those are few: most cycles cross a border, and have no taker there.
    """

    def __init__(self, rows: Sparse, label: str, backend: str, deadline: Deadline) -> None:
        self._rows, self._label, self._backend, self._deadline = rows, label, backend, deadline
        self.name = "highs"

    def maximize(
        self, objective: Vector, target: float = math.inf, hint: Vector | None = None
    ) -> Response:
        kept, x = np.flatnonzero(objective > 0), np.zeros(len(objective))
        solver = self._open(kept)
        try:
            found = solver.maximize(objective[kept], target, None if hint is None else hint[kept])
        except TimeLimitReached as limit:
            x[kept] = 0 if limit.incumbent is None else limit.incumbent
            raise TimeLimitReached(x) from None
        x[kept] = found.strategy
        return Response(x, found.value, found.proven)

    def _open(self, kept: Indices) -> Responder:
        count, ones = self._rows.shape[0], np.ones(len(kept))
        limits = np.full(count, -math.inf), np.ones(count)
        program = Program(self._label, self._rows[:, kept], *limits, 0 * ones, ones, ones > 0)
        solver = open_solver(program, self._backend, self._deadline)
        self.name = solver.name
        return solver
