"""The joint program with its products linearised, so that every payoff is a linear function."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ipgfast.joint.program import Joint
from ipgfast.joint.shrinking import Shrinking
from ipgfast.mip.numerics import NOISE
from ipgfast.mip.program import Program
from ipgfast.mip.transform.products import Digits, Products
from ipgfast.mip.transform.scaling import scaled
from ipgfast.model.arrays import Indices, Sparse, Vector
from ipgfast.model.terms.forms import Form


class Master:
    """Its points are called lifted, to tell them from the joint points ``x``.

    ``whole`` has finite bounds, and only integers that are not fixed. ``forms`` are the sums of
    payoff terms that an objective or a cut may want to be large. A product that they all weigh with
    one sign is held back on that side only, so at a solver's point they can be less than they are
    at its ``x``. Unless it is ``complete``, the master leaves out profiles that only repeat the
    payoffs of others. Cuts need the digits of every variable, which slow a solver down.
    """

    def __init__(
        self, joint: Joint, whole: Program, forms: Sequence[Form], *, complete: bool, has_cuts: bool
    ) -> None:
        self.joint, self.whole, self._sizes = joint, whole, abs(whole.rows)
        # A variable that pays nobody can still be in the way of another player's deviation.
        pinned = np.zeros(whole.size, dtype=bool)
        if joint.shared is not None:
            pinned[joint.shared.matrix.indices] = True
        complete |= joint.is_lifted
        payoffs = None if complete else [joint.payoff(p) for p in range(len(joint.players))]
        self._shrinking = shrinking = Shrinking(whole, payoffs, pinned)
        small, parts = shrinking.program, list(map(shrinking.form, forms))
        self._keys, key = np.unique(np.concatenate([f.keys() for f in parts]), return_inverse=True)
        weights, count = np.concatenate([f.weights for f in parts]), len(self._keys)
        rises, falls = (np.bincount(key, side, count) > 0 for side in (weights > 0, weights < 0))
        low, high = np.divmod(self._keys, max(small.size, 1))
        # The factor with the shorter range is the one that is written in digits.
        is_shorter = (small.ub - small.lb)[high] < (small.ub - small.lb)[low]
        left, right = np.where(is_shorter, [high, low], [low, high])
        digits = Digits(small, has_cuts | (np.bincount(left, minlength=small.size) > 0))
        self._products = Products(digits, left, right, rises * 1.0 - falls)
        self.program, self._units = scaled(self._products.program)
        # Lifted variables follow from the players'.
        self._digit_columns = digits.table[: min(small.size, joint.starts[-1])].indices
        used, shape = np.flatnonzero(shrinking.column >= 0), (whole.size, self.program.size)
        columns = shrinking.column[used]
        #: A row for each of the joint variables, which gives its value at lifted points.
        self.variables: Sparse = sparse.csr_array((self._units[columns], (used, columns)), shape)
        #: The same, less a constant, from the binary digits alone.
        self.digits: Sparse = self.variables[:, : small.size] @ digits.table
        self.digits.resize(shape)

    def terms(self, form: Form) -> Sparse:
        """A row for each product, with its weight, in a sum of the functions' terms."""
        there = np.flatnonzero(form.weights)
        left, right = (self._shrinking.column[side[there]] for side in (form.left, form.right))
        is_merged = (left == right) & (form.left != form.right)[there]
        size = self._shrinking.program.size
        keys = np.minimum(left, right) * size + np.maximum(left, right)

        def picked(terms: Indices, places: Indices, table: Sparse) -> Sparse:
            shape = len(form.weights), table.shape[0]
            return sparse.csr_array((form.weights[terms], (terms, places)), shape) @ table

        places = self._keys.searchsorted(keys[~is_merged])
        products = picked(there[~is_merged], places, self._products.table)
        products.data *= self._units[products.indices]
        return products + picked(there[is_merged], form.left[there[is_merged]], self.variables)

    def linear(self, form: Form) -> Vector:
        """The coefficients that give the function's value, less its constant, at lifted points."""
        coefficients: Vector = self.widen(form.linear) + self.terms(form).sum(axis=0)
        return coefficients

    def widen(self, linear: Vector) -> Vector:
        """The same for a linear function."""
        coefficients, small = np.zeros(self.program.size), self._shrinking.gather(linear)
        coefficients[: len(small)] = small
        return coefficients * self._units

    def lift(self, x: Vector) -> Vector:
        """The lifted point with the payoffs of ``x``."""
        return self._products.lift(self._shrinking.contract(x)) / self._units

    def lower(self, lifted: Vector) -> Vector:
        return self._shrinking.expand(lifted[: len(self._units)] * self._units)

    def rounded(self, x: Vector) -> Vector:
        """The nearest joint point with whole values."""
        return self.joint.completed(np.clip(np.round(x), self.whole.lb, self.whole.ub) + 0.0)

    def is_profile(self, x: Vector) -> bool:
        """Whether such a point meets every row."""
        whole, shared = self.whole, self.joint.shared
        activity, slack = whole.rows @ x, NOISE * (self._sizes @ np.abs(x))
        fits = (whole.row_lower - slack <= activity) & (activity <= whole.row_upper + slack)
        fits[self.joint.links] = True
        if shared is not None:
            fits[len(fits) - len(shared.lower) :] = ~shared.broken(x)
        return bool(fits.all())

    def exclusion(self, lifted: Vector) -> tuple[Vector, float]:
        """The cut that this integer point alone violates: some digit must differ."""
        row, digits = np.zeros(self.program.size), np.round(lifted[self._digit_columns])
        row[self._digit_columns] = 1 - 2 * digits
        return row, 1 - float(digits.sum())


def one_sided(rows: Sparse, lower: Vector, upper: Vector) -> tuple[Sparse, Vector, Indices]:
    """The rows as ``matrix @ x <= sides``, and the row that each comes from."""
    above, below = np.flatnonzero(np.isfinite(upper)), np.flatnonzero(np.isfinite(lower))
    matrix = sparse.csr_array(sparse.vstack([rows[above], -rows[below]], format="csr"))
    matrix.eliminate_zeros()
    return matrix, np.concatenate([upper[above], -lower[below]]), np.concatenate([above, below])
