"""Solves one block by whichever of the two kernels gets there with less work."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ipgfast._core.mip.concave import Forest
from ipgfast.mip.concave.branching import Branching, Request, can_branch
from ipgfast.mip.concave.sums import Extension, with_switched_sums
from ipgfast.mip.numerics import GAP, NOISE
from ipgfast.mip.program import Program
from ipgfast.model.arrays import Vector
from ipgfast.runtime.deadline import TimeLimitReached

#: The kernels take turns, each time with this much more work.
_FIRST_WORK_A_VARIABLE = 100_000
_GROWTH = 4


class Kernels:
    """For a `reduced` program that has a forest or that `can_branch`."""

    def __init__(self, program: Program, forest: Forest | None, check: Callable[[], None]) -> None:
        self.program, self._forest, self._check = program, forest, check
        self._ways = [self._by_forest] * bool(forest) + [self._by_branching] * can_branch(program)
        self._work = _FIRST_WORK_A_VARIABLE * program.size
        self._seems_easy = True
        self._wider: Extension | None = None

    def solve(self, request: Request) -> tuple[Vector | None, bool]:
        """The best point found, and whether it is proven best."""
        best = None
        while True:
            work = min(self._work, request.work) if self._ways[1:] else request.work
            for way in self._ways:
                x, proven = way(request._replace(work=work))
                if x is not None:
                    best, request = x, request._replace(hint=x)
                if proven:
                    self._ways.sort(key=lambda other: other != way)
                if proven or (x is not None and self._value(request, x) > request.target):
                    return x, proven
            if work == request.work:
                return best, False
            self._work *= _GROWTH

    def refit(self, objective: Vector, x: Vector) -> Vector | None:
        """The best point with the integers of ``x``. Where a forest is quick, the best of all."""
        request = Request(objective, x, math.inf, 0, 0.0, math.inf)
        if self._ways[0] == self._by_forest:
            point = self._by_forest(request._replace(work=self._work))[0]
            if point is not None or not self._ways[1:]:
                return point
        return self._by_branching(request)[0]

    def _value(self, request: Request, x: Vector) -> float:
        return self.program.value(request.objective, x)

    def _by_forest(self, request: Request) -> tuple[Vector | None, bool]:
        assert self._forest is not None
        objective = np.zeros(self._forest.size)
        objective[: self.program.size] = request.objective
        x, most, doubt = self._forest.solve(objective, request.work)
        if not math.isfinite(most):
            return None, False
        x = x[: self.program.size]
        terms = max(self.program.terms(request.objective, x), request.least_terms)
        gap = min(GAP / 10 * terms, max(request.eps, NOISE * terms))
        is_attained = -GAP / 10 * terms <= most - self._value(request, x) <= gap
        return x, is_attained and doubt <= 10 * gap

    def _by_branching(self, request: Request) -> tuple[Vector | None, bool]:
        """A block that turns out to be hard is given the larger program with the tighter bound."""
        if request.work and self._seems_easy:
            x, proven = self._branching.search(request, briefly=True)
            if proven or (x is not None and self._value(request, x) > request.target):
                return x, proven
            request = request if x is None else request._replace(hint=x)
            self._seems_easy, wider = False, with_switched_sums(self.program)
            if wider is not None and can_branch(wider.program):
                self._wider, self._branching = wider, Branching(wider.program, self._check)
        if self._wider is None:
            return self._branching.search(request)
        size, wider = self.program.size, self._wider
        objective = np.append(request.objective, np.zeros(wider.program.size - size))
        hint = None if request.hint is None else wider.extended(request.hint)
        try:
            x, proven = self._branching.search(request._replace(objective=objective, hint=hint))
        except TimeLimitReached as limit:
            x = limit.incumbent
            raise TimeLimitReached(None if x is None else x[:size]) from None
        return None if x is None else x[:size], proven

    @cached_property
    def _branching(self) -> Branching:
        return Branching(self.program, self._check)
