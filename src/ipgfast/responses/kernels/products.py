"""Best responses of a player whose ``Q`` multiplies only binaries, as those of a linear player."""

from __future__ import annotations

import math

from ipgfast.mip.program import Program
from ipgfast.mip.response import Response
from ipgfast.mip.solvers import Solvers
from ipgfast.mip.transform.curvature import square_root
from ipgfast.mip.transform.linearized import Linearized, can_linearize
from ipgfast.model.arrays import Vector
from ipgfast.responses.kernels.linear import LinearResponder

#: With more products than this for each variable, a concave payoff has the tighter relaxation.
_PRODUCTS_A_VARIABLE = 5


def suits_products(program: Program) -> bool:
    Q = program.Q
    if Q is None or not can_linearize(program):
        return False
    return Q.nnz <= 2 * _PRODUCTS_A_VARIABLE * program.size or square_root(Q) is None


class ProductsResponder(Linearized):
    _linear: LinearResponder

    def __init__(self, program: Program, solvers: Solvers) -> None:
        super().__init__(program, lambda lifted: LinearResponder(lifted, solvers))

    def maximize(
        self, objective: Vector, target: float = math.inf, hint: Vector | None = None
    ) -> Response:
        try:
            return super().maximize(objective, target, hint)
        finally:
            self.name = self._linear.name

    def probe(
        self, objective: Vector, target: float, hint: Vector | None, effort: int = 1
    ) -> Response | None:
        size, lifted = self._program.size, self._rewards.copy()
        lifted[:size] += objective
        start = None if hint is None else self._products.lift(hint)
        if (found := self._linear.probe(lifted, target, start, effort)) is None:
            return None
        x = found.strategy[:size].copy()
        return Response(x, self._program.value(objective, x), found.proven)
