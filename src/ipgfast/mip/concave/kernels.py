"""Solves one block by whichever of the two kernels gets there with less work."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ipgfast._core.mip.concave import Brancher, Forest
from ipgfast.mip.numerics import GAP, largest, scale_for
from ipgfast.mip.program import Program
from ipgfast.model.arrays import Entries, Mask, Vector
from ipgfast.runtime.deadline import TimeLimitReached

#: The most variables and rows for branch and bound, whose table has that many squared.
_TABLE_SIZE = 2500
#: Integers beyond this are too coarse in floating point for its tolerances.
_LARGEST_INTEGER = 1e7
#: The kernels take turns, each time with this much more work.
_FIRST_WORK_A_VARIABLE = 100_000
_GROWTH = 4
#: A search that has passed its target goes on this long, since a better deviation saves rounds.
_PATIENCE = 2_000_000
_BALANCING_ROUNDS = 30


class Request(NamedTuple):
    objective: Vector
    hint: Vector | None
    #: Any point above this will do.
    target: float
    #: The operations that a kernel may take.
    work: int
    #: Gains below the share `GAP` of this, or of the terms, may go unseen, unless above ``eps``.
    least_terms: float
    eps: float


def can_branch(program: Program) -> bool:
    reach = largest(np.array([program.lb, program.ub])[:, program.integer])
    return program.size + len(program.row_lower) <= _TABLE_SIZE and reach <= _LARGEST_INTEGER


class Kernels:
    """For a `reduced` program that has a forest or that `can_branch`."""

    def __init__(self, program: Program, forest: Forest | None, check: Callable[[], None]) -> None:
        self.program, self._forest, self._check = program, forest, check
        self._ways = [self._by_forest] * bool(forest) + [self._by_branching] * can_branch(program)
        self._work = _FIRST_WORK_A_VARIABLE * program.size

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
        x, most = self._forest.solve(objective, request.work)
        if not math.isfinite(most):
            return None, False
        x = x[: self.program.size]
        terms = max(self.program.terms(request.objective, x), request.least_terms)
        return x, abs(self._value(request, x) - most) <= GAP / 10 * terms

    def _by_branching(self, request: Request) -> tuple[Vector | None, bool]:
        return self._branching.search(request)

    @cached_property
    def _branching(self) -> _Branching:
        return _Branching(self.program, self._check)


class _Branching:
    """Branch and bound, in units in which the entries of the rows and of ``Q`` are close to one."""

    def __init__(self, program: Program, check: Callable[[], None]) -> None:
        assert program.Q is not None
        A, Q = Entries.of(program.rows), Entries.of(program.Q)
        factors, units = _balance(A, program.integer)
        bends = Q.data * units[Q.rows] * units[Q.columns]
        self._units, self._weight = units, scale_for(largest(bends), 1.0)
        self._kernel = Brancher(
            A._replace(data=A.data * factors[A.rows] * units[A.columns]).to_sparse(),
            Q._replace(data=self._weight * bends).to_sparse(),
            np.append(program.lb / units, program.row_lower * factors),
            np.append(program.ub / units, program.row_upper * factors),
            program.integer.view(np.uint8),
            check,
        )

    def search(self, request: Request) -> tuple[Vector | None, bool]:
        objective, hint, target, work, least_terms, eps = request
        weight, units = self._weight, self._units
        limits = weight * target, min(_PATIENCE, work), work
        tolerances = GAP / 10, weight * least_terms, weight * eps
        try:
            x, proven = self._kernel.search(weight * units * objective, hint, *limits, *tolerances)
        except TimeLimitReached:
            x = self._kernel.interrupted
            raise TimeLimitReached(None if x is None else x * units) from None
        return None if x is None else x * units, proven


def _balance(A: Entries, integer: Mask) -> tuple[Vector, Vector]:
    """Powers of two for the rows and the continuous variables that even out the entries."""
    logs, (count, size) = np.log2(np.abs(A.data)), A.shape
    widths = np.maximum(np.bincount(A.rows, minlength=count), 1)
    heights = np.maximum(np.bincount(A.columns, minlength=size), 1)
    by_row, by_column = np.zeros(count), np.zeros(size)
    for _ in range(_BALANCING_ROUNDS):
        by_column = -np.bincount(A.columns, logs + by_row[A.rows], size) / heights * ~integer
        by_row = -np.bincount(A.rows, logs + by_column[A.columns], count) / widths
    return np.exp2(np.round(by_row)), np.exp2(np.round(by_column))
