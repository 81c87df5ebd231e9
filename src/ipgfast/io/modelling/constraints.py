"""Constraints as modelling tools state them, and as `Player` takes them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ipgfast.model.arrays import Mask, Sparse, Vector
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.tolerances import FEASIBILITY, ROUNDING


@dataclass(frozen=True)
class Rows:
    """``lower <= matrix @ x <= upper``."""

    names: Sequence[str]
    matrix: Sparse
    lower: Vector
    upper: Vector

    def take(self, chosen: Mask) -> Rows:
        rows = np.flatnonzero(chosen)
        names = [self.names[row] for row in rows.tolist()]
        return Rows(names, self.matrix[rows], self.lower[rows], self.upper[rows])

    def joined(self, other: Rows) -> Rows:
        matrix = sparse.csr_array(sparse.vstack([self.matrix, other.matrix]))
        sides = np.append(self.lower, other.lower), np.append(self.upper, other.upper)
        return Rows([*self.names, *other.names], matrix, *sides)

    def less(self, values: Vector) -> Rows:
        """The same rows, whose sides give up what the variables take at these values."""
        return self.shifted(self.matrix @ values, abs(self.matrix) @ abs(values))

    def shifted(self, amounts: Vector, sizes: Vector) -> Rows:
        """The same by an amount for each row, which is a sum of terms of that size.

        A side that cancels but for rounding becomes zero, or it would shut out a strategy of zeros.
        """
        sides = np.array([self.lower, self.upper]) - amounts
        sides[abs(sides) < ROUNDING * sizes] = 0.0
        return Rows(self.names, self.matrix, sides[0], sides[1])

    def freed(self, chosen: Mask) -> Rows:
        """The same rows, of which the chosen ones have neither entries nor limits."""
        matrix = sparse.diags_array(1.0 * ~chosen) @ self.matrix
        sides = np.where(chosen, -np.inf, self.lower), np.where(chosen, np.inf, self.upper)
        return Rows(self.names, matrix, *sides).checked()

    def checked(self) -> Rows:
        """A copy in which each entry stands once, and none is zero."""
        matrix = sparse.csr_array(self.matrix, dtype=np.float64, copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        valid = (self.lower < np.inf) & (self.upper > -np.inf)
        valid[matrix.tocoo().row[~np.isfinite(matrix.data)]] = False
        if not valid.all():
            name = self.names[int(valid.argmin())]
            raise InvalidGameError(f"constraint {name!r} has a number that is NaN or infinite")
        return Rows(self.names, matrix, self.lower.copy(), self.upper.copy())


def feasible_set(rows: Rows, lb: Vector, ub: Vector) -> dict[str, Any]:
    """The arguments of `Player` for these rows and bounds, with the rows in their order.

    The native responses go by the number of rows, so a row that only states a bound becomes one,
    and the side of a range that the bounds imply is dropped.
    """
    rows = rows.checked()
    matrix, lower, upper = rows.matrix, rows.lower, rows.upper
    lb, ub = _absorb_bounds(matrix, lower, upper, lb, ub)
    _drop_idle_sides(matrix, lower, upper, lb, ub)
    arguments: dict[str, Any] = {"lb": lb, "ub": ub}
    equal = lower == upper
    if equal.any():
        arguments.update(A_eq=matrix[np.flatnonzero(equal)], b_eq=upper[equal])
    limits = np.column_stack([upper, 0.0 - lower])
    row, side = (np.isfinite(limits) & ~equal[:, None]).nonzero()
    if len(row):
        signs = sparse.diags_array(1.0 - 2.0 * side)
        arguments.update(A_ub=signs @ matrix[row], b_ub=limits[row, side])
    return arguments


def without_implied_sides(rows: Rows, chosen: Mask, lb: Vector, ub: Vector) -> Rows:
    """Free each side of the chosen rows that follows from the bounds, stated as others or not."""
    others = rows.take(~chosen)
    lb, ub = _absorb_bounds(others.matrix, others.lower, others.upper, lb, ub)
    least, most = _reach(rows.matrix, lb, ub)
    lower = np.where(chosen & (least >= rows.lower), -np.inf, rows.lower)
    upper = np.where(chosen & (most <= rows.upper), np.inf, rows.upper)
    return Rows(rows.names, rows.matrix, lower, upper)


def _reach(matrix: Sparse, lb: Vector, ub: Vector) -> tuple[Vector, Vector]:
    """The least and the greatest value of each row within the bounds."""
    positive, negative = matrix.maximum(0), matrix.minimum(0)
    return positive @ lb + negative @ ub, positive @ ub + negative @ lb


def _absorb_bounds(
    matrix: Sparse, lower: Vector, upper: Vector, lb: Vector, ub: Vector
) -> tuple[Vector, Vector]:
    """Free each row that is ``x`` or ``-x``, and tighten the bounds. Others would need rounding."""
    single = np.flatnonzero(np.diff(matrix.indptr) == 1)
    single = single[abs(matrix.data[matrix.indptr[single]]) == 1]
    columns, positive = (
        matrix.indices[matrix.indptr[single]],
        matrix.data[matrix.indptr[single]] > 0,
    )
    lb, ub = lb.copy(), ub.copy()
    np.maximum.at(lb, columns, np.where(positive, lower[single], 0.0 - upper[single]))
    np.minimum.at(ub, columns, np.where(positive, upper[single], 0.0 - lower[single]))
    lower[single], upper[single] = -np.inf, np.inf
    return lb, ub


def _drop_idle_sides(matrix: Sparse, lower: Vector, upper: Vector, lb: Vector, ub: Vector) -> None:
    """Free the sides that cannot bind, in ranges and in rows without a variable."""
    least, most = _reach(matrix, lb, ub)
    ranged = np.isfinite(lower) & np.isfinite(upper) & (lower < upper)
    empty = np.diff(matrix.indptr) == 0  # what is left of fixed variables may carry rounding
    lower[(ranged & (least >= lower)) | (empty & (lower <= FEASIBILITY))] = -np.inf
    upper[(ranged & (most <= upper)) | (empty & (upper >= -FEASIBILITY))] = np.inf
