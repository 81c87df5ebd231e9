"""Answers a quadratic program over binaries with a solver for linear ones."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from ipgfast.mip.program import Program
from ipgfast.mip.response import Responder, Response
from ipgfast.mip.transform.products import Digits, Products, binaries
from ipgfast.model.arrays import Vector
from ipgfast.runtime.deadline import TimeLimitReached


def can_linearize(program: Program) -> bool:
    """Whether the program has a ``Q`` that touches only binary variables."""
    return program.Q is not None and bool(binaries(program)[program.Q.indices].all())


def linearized(program: Program) -> tuple[Products, Vector]:
    """The program with a variable for each product, and what ``Q`` pays for each variable."""
    assert program.Q is not None
    half = sparse.coo_array(sparse.triu(program.Q))
    left, right = half.row.astype(np.intp), half.col.astype(np.intp)
    rewards = -np.where(left == right, 0.5, 1.0) * half.data
    digits = Digits(program, np.isin(np.arange(program.size), left))
    products = Products(digits, left, right, rewards)
    return products, products.table.T @ rewards


class Linearized:
    """A `Responder`. ``Q`` multiplies only bounded integer variables."""

    def __init__(self, program: Program, open_linear: Callable[[Program], Responder]) -> None:
        self._program = program
        self._products, self._rewards = linearized(program)
        self._linear = open_linear(replace(self._products.program, eps=program.eps))
        self.name = self._linear.name

    def maximize(
        self, objective: Vector, target: float = math.inf, hint: Vector | None = None
    ) -> Response:
        size, lifted = self._program.size, self._rewards.copy()
        lifted[:size] += objective
        start = None if hint is None else self._products.lift(hint)
        try:
            answer = self._linear.maximize(lifted, target, start)
        except TimeLimitReached as stop:
            raise TimeLimitReached(
                None if stop.incumbent is None else stop.incumbent[:size]
            ) from None
        x = answer.strategy[:size].copy()
        value = self._program.value(objective, x)
        if not answer.proven and value <= target:  # the two sums round differently
            return self.maximize(objective, hint=x)
        return Response(x, value, answer.proven)
