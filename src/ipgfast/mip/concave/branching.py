"""Branch and bound on one block, with a local search for a block that proves hard."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ipgfast._core.mip.concave import Brancher
from ipgfast.mip.concave.perspective import Perspective
from ipgfast.mip.numerics import GAP, largest, scale_for
from ipgfast.mip.program import Program
from ipgfast.model.arrays import Entries, Mask, Vector
from ipgfast.runtime.deadline import TimeLimitReached

#: The most variables and rows. The kernel's table has the square of that many entries.
_TABLE_SIZE = 2500
#: Integers beyond this are too coarse in floating point for its tolerances.
_LARGEST_INTEGER = 1e7
#: A search that has passed its target goes on this long, since a better deviation saves rounds.
_PATIENCE = 2_000_000
#: A block is hard if a proof takes more operations than this.
SHORT_WORK = 30_000_000
#: The local search frees this many integers at a time, and spends this much on each such window.
_WINDOW = 40
_WINDOW_WORK = 2_000_000
#: A row on more variables than this does not make them neighbours.
_LOCAL_ROW = 16
#: The kernel's gap is a share of the terms that it sees, so the perspective may add only so much.
_MOST_ADDED = 7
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


class Branching:
    """It works in units in which the entries of the rows and of ``Q`` are close to one."""

    def __init__(self, program: Program, check: Callable[[], None]) -> None:
        assert program.Q is not None
        A, Q = Entries.of(program.rows), Entries.of(program.Q)
        factors, units = _balance(A, program.integer)
        bends = Q.data * units[Q.rows] * units[Q.columns]
        self._units, self._weight = units, scale_for(largest(bends), 1.0)
        self._program = own = replace(
            program,
            rows=A._replace(data=A.data * factors[A.rows] * units[A.columns]).to_sparse(),
            row_lower=program.row_lower * factors,
            row_upper=program.row_upper * factors,
            lb=program.lb / units,
            ub=program.ub / units,
            Q=(bent := Q._replace(data=self._weight * bends).to_sparse()),
        )
        sides = np.append(own.lb, own.row_lower), np.append(own.ub, own.row_upper)
        self._kernel = Brancher(own.rows, bent, *sides, own.integer.view(np.uint8), check)
        self._perspective = Perspective(own, self._kernel)
        self._is_hard = False

    def search(self, request: Request, briefly: bool = False) -> tuple[Vector | None, bool]:
        """The best point found, and whether it is proven best. With no work, the hint's refit.

        Asked ``briefly``, it gives up where the block turns out to be hard.
        """
        objective, hint, target, work, least_terms, eps = request
        weight, units = self._weight, self._units
        start = None if hint is None else hint / units
        tolerances = weight * least_terms, weight * eps
        try:
            own = Request(weight * units * objective, start, weight * target, work, *tolerances)
            x, proven = self._search(own, briefly) if work else self._run(own)
        except TimeLimitReached:
            x = self._kernel.interrupted
            raise TimeLimitReached(None if x is None else x * units) from None
        return None if x is None else x * units, proven

    def _search(self, request: Request, briefly: bool) -> tuple[Vector | None, bool]:
        x, short = request.hint, request._replace(work=min(request.work, SHORT_WORK))
        if not self._perspective.is_fitted:
            self._perspective.fit(request.objective)
        if not self._is_hard:
            x, proven = self._run(short)
            if proven or self._passes(request, x):
                return x, proven
            if briefly:
                self._is_hard = True
                return x, False
        if x is not None and self._windows:
            x, has_moved = self._search_windows(request._replace(hint=x))
            if self._passes(request, x) or (has_moved and request.work <= SHORT_WORK):
                self._is_hard = True
                return x, False
        self._perspective.fit(request.objective)
        x, proven = self._run(request._replace(hint=x))
        self._is_hard = not proven or request.work > SHORT_WORK
        return x, proven

    def _passes(self, request: Request, x: Vector | None) -> bool:
        return x is not None and self._program.value(request.objective, x) > request.target

    def _run(
        self, request: Request, held: NDArray[np.uint8] | None = None
    ) -> tuple[Vector | None, bool]:
        objective, hint, target, work, least_terms, eps = request
        limits = target, min(_PATIENCE, work), work, GAP / 10, least_terms, eps
        x, proven = self._kernel.search(objective + self._perspective.shift, hint, held, *limits)
        if x is not None and proven and held is None:
            terms = max(self._program.terms(objective, x), least_terms)
            if self._perspective.terms(x) > _MOST_ADDED * terms:
                self._perspective.drop()
                return self._run(request._replace(hint=x))
        return x, proven

    def _search_windows(self, request: Request) -> tuple[Vector | None, bool]:
        """Search each window with the other integers held. Also says whether any of them moved."""
        program, has_moved = self._program, False
        x = self._run(request._replace(work=0))[0]
        for held in self._windows:
            if x is None or self._passes(request, x):
                break
            y = self._run(request._replace(hint=x, work=_WINDOW_WORK), held)[0]
            least = program.value(request.objective, x) + GAP * program.terms(request.objective, x)
            if y is not None and program.value(request.objective, y) > least:
                x, has_moved = y, True
        return x, has_moved

    @cached_property
    def _windows(self) -> list[NDArray[np.uint8]]:
        """Overlapping runs of integers, in an order that keeps neighbours together."""
        program = self._program
        assert program.Q is not None
        both = abs(program.rows), abs(program.Q)
        rows, bends = (own[np.diff(own.indptr) <= _LOCAL_ROW] for own in both)
        links = (rows.T @ rows + bends.T @ bends).tocsr()
        order = reverse_cuthill_mckee(links, symmetric_mode=True)
        order, windows = order[program.integer[order]], []
        if len(order) > 1.5 * _WINDOW:
            for first in range(0, len(order) - _WINDOW // 2, _WINDOW // 2):
                windows.append(np.ones(program.size, np.uint8))
                windows[-1][order[first : first + _WINDOW]] = 0
        return windows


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
