"""Best responses of a player with a few bounded integers and any ``Q``, by branching on boxes."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import Self

import numpy as np

from ipgfast._core.responses.boxes import BoxTree
from ipgfast.mip.numerics import FLATNESS
from ipgfast.mip.program import Program
from ipgfast.mip.response import Responder, Response
from ipgfast.mip.transform.tightening import implied_bounds
from ipgfast.model.arrays import Table, Vector
from ipgfast.responses.boxes import (
    BoxGame,
    Inequalities,
    can_halve,
    convexity,
    has_few_integers,
    is_moderate,
)
from ipgfast.runtime.deadline import Deadline, TimeLimitReached

#: Work for one response and for a probe, in about nanoseconds.
_WORK, _SHORT_WORK = 2 * 10**9, 2 * 10**6
#: Each search that runs out of work halves the next one's, down to this.
_LEAST_WORK = 10**7
#: It takes any player with so few variables, or with 2 to this power points in their box.
_FEW_VARIABLES, _FEW_BITS = 5, 16
#: It takes a payoff that is not concave up to so many variables, and a dense one up to this power.
_MOST_INTEGERS, _MOST_BITS = 18, 44


class QuadraticResponder:
    """Another responder gets what the search cannot settle, and says if there is no strategy."""

    def __init__(
        self, program: Program, tree: BoxTree, deadline: Deadline, other: Callable[[], Responder]
    ) -> None:
        self._program, self._tree, self._check = program, tree, deadline.check
        self._open_other, self._work = other, _WORK
        self.name = "boxes"

    @classmethod
    def of(
        cls, program: Program, deadline: Deadline, other: Callable[[], Responder]
    ) -> Self | None:
        if program.Q is None or not has_few_integers(program):
            return None
        lb, ub = program.lb, program.ub
        if len(program.row_lower) and not (ub - lb <= 1).all():
            lb, ub = np.where(program.integer, implied_bounds(program), (lb, ub))
        slopes, zeros = -program.Q.toarray(), np.zeros(program.size)
        if not (can_halve(lb, ub) and is_moderate(slopes) and _is_quickest(slopes, ub - lb)):
            return None
        rows, limits, blurs, _ = Inequalities.of(program, np.maximum(-lb, ub))
        if (limits[~rows.any(axis=1)] < 0).any():  # the kernel reads only rows with an entry
            return None
        game = BoxGame(
            starts=np.array([0, program.size], dtype=np.int32),
            linear=zeros,
            slopes=slopes,
            sizes=np.abs(slopes),
            lb=lb,
            ub=ub,
            lo=lb,
            hi=ub,
            rows=rows,
            limits=limits,
            blurs=blurs,
            binds=np.ones((1, len(limits)), dtype=np.uint8),
            objective=zeros,
            hessian=slopes,
            convexities=np.full(2, convexity(slopes)),
        )
        return cls(program, BoxTree(game, deadline.check), deadline, other)

    @property
    def spent(self) -> int:
        """The work of all its searches, in about nanoseconds."""
        return self._tree.spent

    def probe(
        self, objective: Vector, target: float, hint: Vector | None, effort: int = 1
    ) -> Response | None:
        return self._search(objective, target, hint, min(effort * _SHORT_WORK, self._work))

    def maximize(
        self, objective: Vector, target: float = math.inf, hint: Vector | None = None
    ) -> Response:
        found = self._search(objective, target, hint, self._work)
        if found is not None and (found.proven or found.value > target):
            return found
        return self._ask_other(objective, target, None if found is None else found.strategy)

    def _search(
        self, objective: Vector, target: float, hint: Vector | None, work: int
    ) -> Response | None:
        self._check()
        program, objective = self._program, np.ascontiguousarray(objective, dtype=float)
        best = np.full(program.size, np.nan) if hint is None else np.array(hint, dtype=float)
        try:
            proven = self._tree.respond(objective, target, work, best)
        except TimeLimitReached:
            raise TimeLimitReached(None if np.isnan(best[0]) else best + 0.0) from None
        if np.isnan(best[0]):
            return None
        return Response(best + 0.0, program.value(objective, best), proven)

    def _ask_other(self, objective: Vector, target: float, hint: Vector | None) -> Response:
        self._work = max(self._work // 2, _LEAST_WORK)
        try:
            answer = self._other.maximize(objective, target, hint)
        except TimeLimitReached as limit:
            raise TimeLimitReached(hint if limit.incumbent is None else limit.incumbent) from None
        self.name = self._other.name
        return answer

    @cached_property
    def _other(self) -> Responder:
        return self._open_other()


def _is_quickest(slopes: Table, widths: Vector) -> bool:
    """Elsewhere a concave relaxation is tight, or a linear program has few products."""
    size, bits = np.count_nonzero(widths), float(np.log2(widths + 1).sum())
    if size <= _FEW_VARIABLES or bits <= _FEW_BITS:
        return True
    products = np.count_nonzero(slopes) - np.count_nonzero(slopes.diagonal())
    if not products or convexity(slopes) <= FLATNESS * np.abs(slopes).max():
        return False
    return bool(size <= _MOST_INTEGERS or (bits <= _MOST_BITS and 4 * products >= size**2))
