"""A responder for concave quadratic payoffs, which asks a solver only for what it cannot prove."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import TypeAlias

import numpy as np

from ipgfast.mip.concave.blocks import blocks, reduced
from ipgfast.mip.concave.branching import SHORT_WORK, Request, can_branch
from ipgfast.mip.concave.forest import forest_of
from ipgfast.mip.concave.kernels import Kernels
from ipgfast.mip.numerics import GAP
from ipgfast.mip.polish.feasibility import Feasibility
from ipgfast.mip.program import Program
from ipgfast.mip.response import Responder, Response
from ipgfast.mip.transform.curvature import square_root
from ipgfast.mip.transform.scaling import scaled
from ipgfast.model.arrays import Indices, Vector
from ipgfast.runtime.deadline import Deadline, TimeLimitReached

#: The operations that a kernel gets for a proof: about half a second. If that is too few and the
#: solver is not Gurobi, it gets the larger number. After that, it only looks for deviations.
_PROOF_WORK = 8 * SHORT_WORK
_LONG_PROOF_WORK = 64 * SHORT_WORK
#: The most entries in the tables of all blocks together.
_TABLE_ENTRIES = 2**24
#: Stands for no curvature, so that one can divide by it.
_FLAT = 1e-100

_Blocks: TypeAlias = list[tuple[Indices, Kernels]]


def concave_responder(
    program: Program, deadline: Deadline, open_solver: Callable[[], Responder]
) -> ConcaveResponder | None:
    """``None`` if the payoff is not concave, or if some block fits neither kernel."""
    assert program.Q is not None
    bends = program.Q.diagonal()
    if np.count_nonzero(bends > 0) != program.Q.nnz and square_root(program.Q) is None:
        return None
    if (program.lb > program.ub).any():
        return None
    inner, units = scaled(program)
    inner, check = reduced(inner), deadline.check
    if (inner.lb > inner.ub).any():
        return None
    if (forest := forest_of(inner, check)) is not None:
        parts = [(np.arange(inner.size), Kernels(inner, forest, check))]
    else:
        parts, entries = [], 0
        for variables, block in blocks(inner):
            check()
            forest = None if block is inner else forest_of(block, check)
            if forest is None and not can_branch(block):
                return None
            parts.append((variables, Kernels(block, forest, check)))
            entries += 0 if forest else (block.size + len(block.row_lower)) ** 2
            if entries > _TABLE_ENTRIES:
                return None
    return ConcaveResponder(program, units, parts, deadline, open_solver)


class ConcaveResponder:
    """Every point is checked against the program as given."""

    def __init__(
        self,
        program: Program,
        units: Vector,
        parts: _Blocks,
        deadline: Deadline,
        open_solver: Callable[[], Responder],
    ) -> None:
        self.name = "concave"
        self._program, self._units, self._parts = program, units, parts
        self._check, self._open_solver = deadline.check, open_solver
        self._given = Feasibility(program, program.whole_rows())
        assert program.Q is not None
        self._ranges = np.minimum(program.ub - program.lb, np.minimum(units, 1.0))
        self._bends = np.where(program.integer, 0.0, program.Q.diagonal()).clip(_FLAT)
        self._work = _PROOF_WORK
        #: The last objective for which a point was proven best, and that answer.
        self._proof: tuple[Vector, Response] | None = None

    def maximize(
        self, objective: Vector, target: float = math.inf, hint: Vector | None = None
    ) -> Response:
        found = self._attempt(objective, target, hint, _LONG_PROOF_WORK)
        if found is not None and (found.proven or found.value > target):
            return found
        try:
            return self._solver.maximize(objective, target, found.strategy if found else hint)
        except TimeLimitReached as limit:
            if limit.incumbent is None and found is not None:
                limit.incumbent = found.strategy
            raise
        finally:
            self.name = self._solver.name

    def probe(
        self, objective: Vector, target: float, hint: Vector | None, effort: int = 1
    ) -> Response | None:
        """The best point that a search of limited length finds. It may stop above ``target``."""
        return self._attempt(objective, target, hint, effort * SHORT_WORK)

    def refit(self, objective: Vector, x: Vector) -> Vector | None:
        """The best point with the integers of ``x``, or a better one. It is not checked."""
        slopes, point = objective * self._units, x / self._units
        for variables, kernels in self._parts:
            self._check()
            if (own := kernels.refit(slopes[variables], point[variables])) is None:
                return None
            point[variables] = own
        return point * self._units

    def tidy(self, x: Vector) -> Vector | None:
        """The point without the dust of rounding, or ``None`` if it is not feasible."""
        return self._given.tidy(x, (self._program.lb, self._program.ub))

    @cached_property
    def _solver(self) -> Responder:
        return self._open_solver()

    def _attempt(
        self, objective: Vector, target: float, hint: Vector | None, work: int
    ) -> Response | None:
        found = self._solve(objective, target, hint, min(work, self._work))
        if work <= _PROOF_WORK or (found is not None and (found.proven or found.value > target)):
            return found
        if self._work == _PROOF_WORK and self._solver.name != "gurobi":
            self._work = _LONG_PROOF_WORK
            return self._attempt(objective, target, found.strategy if found else hint, work)
        if work >= self._work:
            self._work = SHORT_WORK
        return found

    def _solve(
        self, objective: Vector, target: float, hint: Vector | None, work: int
    ) -> Response | None:
        self._check()
        if self._proof is not None and np.array_equal(self._proof[0], objective):
            return self._proof[1]._replace(strategy=self._proof[1].strategy.copy())
        program, least_terms, count = self._program, self._least_term(objective), len(self._parts)
        eps = math.inf if program.eps is None else program.eps / 4
        request = Request(objective, hint, target, work, least_terms / count, eps / count)
        point, proven = self._by_blocks(request)
        if point is None or (x := self.tidy(point)) is None:
            return None
        value = program.value(objective, x)
        gap = GAP * max(program.terms(objective, x), least_terms)
        if not math.isfinite(gap):
            return None
        if hint is not None and program.value(objective, hint) > value + gap:
            proven = False
        if not np.array_equal(x, point) and program.value(objective, point) > value + gap:
            proven = False
        if proven:
            self._proof = objective.copy(), Response(x.copy(), value, True)
        return Response(x, value, proven)

    def _least_term(self, objective: Vector) -> float:
        """The least that a variable is worth over a unit, its range, or the way to its peak."""
        sizes = np.abs(objective)
        terms = sizes * np.minimum(self._ranges, sizes / self._bends)
        return float(terms[terms > 0].min()) if terms.any() else 0.0

    def _by_blocks(self, request: Request) -> tuple[Vector | None, bool]:
        """Against the target, the other blocks count with what they have so far."""
        slopes, units, hint = request.objective * self._units, self._units, request.hint
        point, all_proven = np.zeros(len(units)) if hint is None else hint / units, True
        lack = request.target if math.isinf(request.target) or not self._parts[1:] else math.inf
        if is_split := hint is not None and len(self._parts) > 1:
            lack = request.target - self._program.value(request.objective, point * units)
        for variables, kernels in self._parts:
            objective, start = slopes[variables], None if hint is None else point[variables]
            had = kernels.program.value(objective, point[variables]) if is_split else 0.0
            own = request._replace(objective=objective, hint=start, target=lack + had)
            try:
                self._check()  # a small block's kernels end before they poll
                x, proven = kernels.solve(own)
            except TimeLimitReached as limit:
                if limit.incumbent is not None:
                    point[variables] = limit.incumbent
                raise TimeLimitReached(self.tidy(point * units)) from None
            if x is None:
                return None, False
            point[variables], all_proven = x, all_proven and proven
            if is_split:
                lack -= kernels.program.value(objective, x) - had
        return point * units, all_proven
