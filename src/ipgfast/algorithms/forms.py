"""Quadratic functions of all players' variables, and the variables that they can do without."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ipgfast.model.arrays import Mask, Sparse, Vector
from ipgfast.responses.numerics import row_of_entry
from ipgfast.responses.program import Program


class Form(NamedTuple):
    """``constant + linear·x + xᵀ quadratic x``."""

    linear: Vector
    quadratic: Sparse
    constant: float = 0.0

    def value(self, x: Vector) -> float:
        return self.constant + float(self.linear @ x + x @ (self.quadratic @ x))

    def times(self, factor: float) -> Form:
        return Form(self.linear * factor, self.quadratic * factor, self.constant * factor)

    def substituted(self, spread: Sparse) -> Form:
        """The same function of ``y``, where ``x = spread @ y`` and `shrinkage` made ``spread``."""
        quadratic = sparse.csr_array(spread.T @ self.quadratic @ spread)
        # Two variables that became one are binary, so their product is that variable.
        squares = np.where(spread.sum(axis=0) > 1, quadratic.diagonal(), 0.0)
        if squares.any():
            quadratic = sparse.csr_array(quadratic - sparse.diags_array(squares))
        return Form(spread.T @ self.linear + squares, quadratic, self.constant)

    def curvature(self) -> Sparse | None:
        """The ``Q`` of a `Program` that maximises this function."""
        Q = sparse.csr_array(-(self.quadratic + self.quadratic.T))
        Q.eliminate_zeros()
        return Q if Q.nnz else None


def total(forms: Sequence[Form]) -> Form:
    linear, quadratic, constant = zip(*forms, strict=True)
    return Form(sum(linear), sparse.csr_array(sum(quadratic[1:], quadratic[0])), sum(constant))


def shrinkage(program: Program, forms: Sequence[Form]) -> Sparse:
    """A 0-1 matrix such that the points ``x = spread @ y`` reach all the values of the functions.

    It concerns variables that can always be lowered to zero. One that no function mentions is left
    at zero. Two binaries that count only as a product with a positive coefficient, such as two
    countries' consent to one exchange, become one variable. Withdrawing a consent that is not
    returned changes no payoff and tempts nobody, so an equilibrium remains one.
    """
    size = program.size
    links = sparse.csr_array(sum(abs(form.quadratic) + abs(form.quadratic.T) for form in forms))
    links.eliminate_zeros()
    partners = np.diff(links.indptr)
    spare = _is_disposable(program) & ~np.any([form.linear != 0 for form in forms], axis=0)
    consent = spare & (partners == 1) & program.integer & (program.ub == 1)
    for form in forms:
        entries = sparse.coo_array(form.quadratic)
        consent[entries.row[entries.data < 0]] = False
    itself = np.arange(size)
    partner = itself.copy()
    partner[consent] = links.indices[links.indptr[:-1][consent]]
    leader = np.where(consent & consent[partner], np.minimum(itself, partner), itself)
    used = np.flatnonzero(~(spare & (partners == 0)))
    kept, column = np.unique(leader[used], return_inverse=True)
    return sparse.csr_array((np.ones(len(used)), (used, column)), shape=(size, len(kept)))


def shrunk(program: Program, spread: Sparse) -> Program:
    """The program in the variables ``y``, where ``x = spread @ y``."""
    by_column = sparse.csc_array(spread)
    first = by_column.indices[by_column.indptr[:-1]]
    rows = sparse.csr_array(program.rows @ spread)
    rows.sort_indices()
    lb, ub, integer = program.lb[first], program.ub[first], program.integer[first]
    return replace(program, rows=rows, lb=lb, ub=ub, integer=integer)


def _is_disposable(program: Program) -> Mask:
    """Whether lowering the variable to zero keeps every feasible point feasible."""
    rows, row = program.rows, row_of_entry(program.rows)
    side = np.where(rows.data > 0, program.row_lower[row], program.row_upper[row])
    held = np.bincount(rows.indices, np.isfinite(side) & (rows.data != 0), program.size) > 0
    disposable: Mask = ~held & (program.lb == 0) & (program.ub >= 0)
    return disposable
