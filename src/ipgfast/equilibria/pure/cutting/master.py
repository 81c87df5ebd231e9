"""The joint program with its products linearised, so that every payoff is a linear function."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ipgfast.joint.program import Joint
from ipgfast.joint.shrinking import Shrinking, disposables
from ipgfast.mip.program import Program
from ipgfast.mip.transform.products import Digits, Products
from ipgfast.mip.transform.scaling import scaled
from ipgfast.model.arrays import Sparse, Vector
from ipgfast.model.terms.forms import Form, total


class Master:
    """Its points are called lifted, to tell them from the joint points ``x``.

    ``whole`` is the `countable_program`. Unless it is ``complete``, it leaves out profiles
    that only repeat the payoffs of others.
    """

    def __init__(self, joint: Joint, whole: Program, *, complete: bool) -> None:
        self.joint, self._whole = joint, whole
        payoffs = None if complete else [joint.payoff(p) for p in range(len(joint.players))]
        self._shrinking = Shrinking(whole, payoffs)
        small = self._shrinking.program
        terms = total([*joint.incentives, *map(joint.passive, range(len(joint.players)))])
        self._keys = np.unique(self._shrinking.form(terms).keys())
        left, right = np.divmod(self._keys, max(small.size, 1))
        self._digits = Digits(small, np.ones(small.size, dtype=bool))
        self._products = Products(self._digits, left, right, np.zeros(len(left)))
        self.program = scaled(self._products.program)[0]

    def linear(self, form: Form) -> Vector:
        """The coefficients that give the function's value, less its constant, at lifted points."""
        small = self._shrinking.form(form)
        weights = np.bincount(self._keys.searchsorted(small.keys()), small.weights, len(self._keys))
        coefficients: Vector = (weights @ self._products.table).astype(np.float64)
        coefficients[: len(small.linear)] += small.linear
        return coefficients

    def widen(self, linear: Vector) -> Vector:
        """The same for a linear function."""
        coefficients, small = np.zeros(self.program.size), self._shrinking.gather(linear)
        coefficients[: len(small)] = small
        return coefficients

    def lift(self, x: Vector) -> Vector:
        """The lifted point with the payoffs of ``x``."""
        return self._products.lift(self._shrinking.contract(x))

    def lower(self, lifted: Vector) -> Vector:
        return self._shrinking.expand(lifted)

    def exclusion(self, lifted: Vector) -> tuple[Vector, float]:
        """The cut that this integer point alone violates: some digit must differ."""
        row, digits = np.zeros(self.program.size), self._digits.table.indices
        row[digits] = 1 - 2 * lifted[digits]
        return row, 1 - float(lifted[digits].sum())

    def withdrawals(self, p: int) -> Sparse:
        """A row for each variable that p can always set to zero: what p would lose by that."""
        block, owned = self.joint.blocks[p], np.zeros(self.joint.size)
        owned[block] = disposables(self._whole)[block]
        small = self._shrinking.form(self.joint.incentives[p])
        size, pair = len(small.linear), self._keys.searchsorted(small.keys())
        weights = np.concatenate([small.weights, small.weights * (small.left != small.right)])
        places = np.concatenate([small.left, small.right]), np.tile(pair, 2)
        involved = sparse.csr_array((weights, places), shape=(size, len(self._keys)))
        own = small.linear, np.arange(size), np.arange(size + 1)
        rows = involved @ self._products.table + sparse.csr_array(own, (size, self.program.size))
        return rows[self._shrinking.gather(owned) > 0]
