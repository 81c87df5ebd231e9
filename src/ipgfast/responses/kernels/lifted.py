"""Best responses of a player whose ``Q`` is over small integers, as those of a linear player."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ipgfast.mip.program import Program
from ipgfast.mip.response import Response
from ipgfast.mip.solvers import Solvers
from ipgfast.mip.transform.curvature import square_root
from ipgfast.mip.transform.linearized import can_linearize, linearized
from ipgfast.model.arrays import Sparse, Vector
from ipgfast.responses.kernels.linear import LinearResponder
from ipgfast.runtime.deadline import TimeLimitReached

#: With more products than this for each variable, a concave payoff has the tighter relaxation.
_PRODUCTS_A_VARIABLE = 5
#: The largest size of an integer that gets a binary for each of its values.
_MOST_VALUES = 32


class Lifting(NamedTuple):
    """A linear program whose point z stands for ``down @ z``, which gets ``rewards·z`` from Q."""

    program: Program
    down: Sparse
    rewards: Vector
    up: Callable[[Vector], Vector]


def lifting_of(program: Program) -> Lifting | None:
    Q = program.Q
    assert Q is not None
    if (program.lb > program.ub).any():
        return None
    if can_linearize(program):
        if Q.nnz > 2 * _PRODUCTS_A_VARIABLE * program.size and square_root(Q) is not None:
            return None
        products, rewards = linearized(program)
        down = sparse.eye_array(program.size, len(rewards), format="csr")
        return Lifting(products.program, down, rewards, products.lift)
    bends = Q.diagonal()
    is_small = program.integer & (np.maximum(-program.lb, program.ub) <= _MOST_VALUES)
    is_separable = np.count_nonzero(bends) == Q.nnz and is_small[bends != 0].all()
    return _by_values(program, bends) if is_separable else None


def _by_values(program: Program, bends: Vector) -> Lifting:
    """Each squared integer becomes a choice of one among its values."""
    squared = bends != 0
    counts = np.where(squared, program.ub - program.lb + 1, 1).astype(np.intp)
    owner, columns = np.arange(program.size).repeat(counts), np.arange(counts.sum())
    is_choice, places = squared[owner], columns - (counts.cumsum() - counts)[owner]
    values = np.where(is_choice, program.lb[owner] + places, 1.0)
    down = sparse.csr_array((values, (owner, columns)))
    one_each = sparse.csr_array((np.ones(len(owner)), (owner, columns)))[squared]
    lb, ub = np.where(is_choice, [[0.0], [1.0]], [program.lb[owner], program.ub[owner]])
    rows, ones = sparse.csr_array(program.rows @ down), np.ones(one_each.shape[0])
    lifted = replace(program, rows=rows, lb=lb, ub=ub, integer=program.integer[owner], Q=None)
    return Lifting(
        lifted.with_rows(one_each, ones, ones),
        down,
        -0.5 * bends[owner] * values**2,
        lambda x: np.where(is_choice, x[owner] == values, x[owner]),
    )


class LiftedResponder:
    def __init__(self, program: Program, lifting: Lifting, solvers: Solvers) -> None:
        self._program, self._lifting, self._transposed = program, lifting, lifting.down.T.tocsr()
        self._linear = LinearResponder(replace(lifting.program, eps=program.eps), solvers)
        self.name = self._linear.name

    def maximize(
        self, objective: Vector, target: float = math.inf, hint: Vector | None = None
    ) -> Response:
        found = self._ask(self._linear.maximize, objective, target, hint)
        assert found is not None
        if not found.proven and found.value <= target:  # the two sums round differently
            return self.maximize(objective, hint=found.strategy)
        return found

    def probe(
        self, objective: Vector, target: float, hint: Vector | None, effort: int = 1
    ) -> Response | None:
        return self._ask(partial(self._linear.probe, effort=effort), objective, target, hint)

    def _ask(
        self,
        search: Callable[[Vector, float, Vector | None], Response | None],
        objective: Vector,
        target: float,
        hint: Vector | None,
    ) -> Response | None:
        _, down, rewards, up = self._lifting
        start = None if hint is None else up(hint)
        try:
            found = search(self._transposed @ objective + rewards, target, start)
        except TimeLimitReached as limit:
            best = limit.incumbent
            raise TimeLimitReached(None if best is None else down @ best) from None
        finally:
            self.name = self._linear.name
        if found is None:
            return None
        x = down @ found.strategy + 0.0
        return Response(x, self._program.value(objective, x), found.proven)
