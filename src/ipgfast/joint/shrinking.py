"""Removes the variables that a search over all players can do without."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from ipgfast.mip.program import Program
from ipgfast.model.arrays import Indices, Mask, Vector, row_of_entry
from ipgfast.model.terms.forms import Form


class Shrinking:
    """A smaller program, whose points reach all the values that the given functions can take.

    It concerns variables that can always be lowered to zero. One that no function mentions is left
    at zero. Two binaries that count only as a product with positive weights, such as two countries'
    consent to one exchange, become one variable. Withdrawing a consent that is not returned changes
    no payoff and tempts nobody, so an equilibrium remains one.

    With ``None`` for the functions, it keeps every variable. It always keeps the ``pinned`` ones.
    """

    def __init__(
        self, program: Program, forms: Sequence[Form] | None, pinned: Mask | None = None
    ) -> None:
        leader = np.arange(program.size) if forms is None else _leaders(program, forms, pinned)
        self._used = np.flatnonzero(leader >= 0)
        kept, self._place = np.unique(leader[self._used], return_inverse=True)
        #: The variable of the smaller program that each one is, or -1 if it is left at zero.
        self.column = np.full(program.size, -1)
        self.column[self._used] = self._place
        self._counts = np.bincount(self._place, minlength=len(kept))
        self.program = program
        if len(kept) < program.size:
            entries = np.ones(len(self._used)), (self._used, self._place)
            rows = program.rows @ sparse.csr_array(entries, shape=(program.size, len(kept)))
            rows.sort_indices()
            lb, ub, integer = program.lb[kept], program.ub[kept], program.integer[kept]
            self.program = replace(program, rows=rows, lb=lb, ub=ub, integer=integer)

    def form(self, form: Form) -> Form:
        """One of the functions, or a combination of their terms, in the smaller program."""
        there = form.weights != 0
        left, right = self.column[form.left[there]], self.column[form.right[there]]
        weights = form.weights[there]
        # Two variables that became one are binary, so their product is that variable.
        merged = self._counts[left] > 1
        linear = self.gather(form.linear)
        np.add.at(linear, left[merged], weights[merged])
        return Form(linear, left[~merged], right[~merged], weights[~merged], form.constant)

    def gather(self, linear: Vector) -> Vector:
        """The coefficients of a linear function, in the smaller program."""
        return np.bincount(self._place, linear[self._used], len(self._counts)).astype(np.float64)

    def contract(self, x: Vector) -> Vector:
        """The point of the smaller program that has the same values as an integer point."""
        return np.floor(self.gather(x) / self._counts)

    def expand(self, point: Vector) -> Vector:
        x = np.zeros(len(self.column))
        x[self._used] = point[self._place]
        return x


def disposables(program: Program) -> Mask:
    """Whether lowering the variable to zero keeps every feasible point feasible."""
    rows, row = program.rows, row_of_entry(program.rows)
    side = np.where(rows.data > 0, program.row_lower[row], program.row_upper[row])
    held = np.bincount(rows.indices, np.isfinite(side) & (rows.data != 0), program.size) > 0
    disposable: Mask = ~held & (program.lb == 0) & (program.ub >= 0)
    return disposable


def _leaders(program: Program, forms: Sequence[Form], pinned: Mask | None) -> Indices:
    """The variable that each one becomes, or -1 if it is left at zero."""
    size, itself = program.size, np.arange(program.size)
    low, high = np.divmod(
        np.unique(np.concatenate([f.keys()[f.weights != 0] for f in forms])), size
    )
    partners = np.bincount(np.concatenate([low, high]), minlength=size)
    spare = disposables(program) & ~np.any([form.linear != 0 for form in forms], axis=0)
    if pinned is not None:
        spare &= ~pinned
    consent = spare & (partners == 1) & program.integer & (program.ub == 1)
    for form in forms:
        consent[form.left[form.weights < 0]] = False
    leader = np.where(spare & (partners == 0), -1, itself)
    mutual = consent[low] & consent[high]
    leader[high[mutual]] = low[mutual]
    return leader
