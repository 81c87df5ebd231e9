"""Solves a model's equations for the variables of no player, so that those can be substituted."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Final, NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from ipgfast.io.modelling.constraints import Rows
from ipgfast.model.arrays import Entries, Indices, Mask, Sparse, Vector
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.tolerances import FEASIBILITY, ROUNDING

#: Coefficients by variable, and a constant under `_ONE`.
_Sum: TypeAlias = dict[int, float]
_ONE: Final = -1


class Definitions(NamedTuple):
    """Every variable as ``matrix @ x + constants``. One that is not defined stands for itself."""

    #: The defined variables in order, and the row that defines each.
    columns: Indices
    sources: Indices
    matrix: Sparse
    constants: Vector

    @classmethod
    def of(cls, rows: Rows, equations: Indices, unknown: Mask, fixed: _Sum) -> Definitions:
        """Gaussian elimination of the unknown variables. Earlier equations are preferred."""
        elimination = _Elimination(unknown)
        counts = (rows.matrix[equations] != 0) @ unknown.astype(np.intp)
        order = np.argsort(counts, kind="stable")
        for row in equations[order][counts[order] > 0].tolist():
            span = slice(*rows.matrix.indptr[row : row + 2])
            terms = {_ONE: -float(rows.upper[row])}
            pairs = rows.matrix.indices[span].tolist(), rows.matrix.data[span].tolist()
            for i, a in zip(*pairs, strict=True):
                _add(terms, {_ONE: fixed[i]} if i in fixed else {i: 1.0}, a)
            elimination.take(row, terms)
        solved, size = elimination.solved(), len(unknown)
        constants = np.zeros(size)
        constants[list(solved)] = [terms.pop(_ONE, 0.0) for terms in solved.values()]
        table = [(i, j, a) for i in range(size) for j, a in solved.get(i, {i: 1.0}).items()]
        columns = np.array(sorted(solved), np.intp)
        sources = np.array([elimination.sources[i] for i in columns.tolist()], np.intp)
        return cls(columns, sources, as_square(table, size), constants)

    def in_rows(self, rows: Rows) -> Rows:
        """The rows without the defined variables. One that can no longer hold is refused."""
        matrix = _cleaned(rows.matrix @ self.matrix, abs(rows.matrix) @ abs(self.matrix))
        moved, terms = rows.less(self.constants), abs(rows.matrix) @ abs(self.constants)
        lower, upper = moved.lower, moved.upper
        is_gone = (np.diff(matrix.indptr) == 0) & (np.diff(rows.matrix.indptr) > 0)
        is_broken = is_gone & (np.maximum(lower, -upper) > FEASIBILITY * terms)
        if is_broken.any():
            raise InvalidGameError(
                f"constraint {rows.names[is_broken.argmax()]!r} contradicts the equations that "
                "define its variables"
            )
        lower[is_gone], upper[is_gone] = -np.inf, np.inf
        return Rows(rows.names, matrix, lower, upper)

    def in_quadratic(self, linear: Vector, products: Sparse) -> tuple[float, Vector, Sparse]:
        """The constant, the linear part and the products of ``linear·x + xᵀ products x``."""

        def expand(
            linear: Vector, products: Sparse, matrix: Sparse, constants: Vector
        ) -> tuple[Vector, Sparse]:
            both = products + products.T
            square = matrix.T @ both @ matrix
            upper = sparse.triu(square, 1) + sparse.diags_array(square.diagonal() / 2)
            return matrix.T @ (linear + both @ constants), sparse.csr_array(upper)

        given = linear, products, self.matrix, self.constants
        (slopes, square), (slope_sizes, square_sizes) = expand(*given), expand(*map(abs, given))
        slopes[abs(slopes) < ROUNDING * slope_sizes] = 0
        constant = self.constants @ (linear + products @ self.constants)
        return float(constant), slopes, _cleaned(square, square_sizes)


def as_square(entries: Iterable[tuple[int, int, float]], size: int) -> Sparse:
    table = np.array(entries, dtype=np.float64).reshape(-1, 3)
    rows, columns = table[:, :2].astype(np.intp).T
    return Entries(rows, columns, table[:, 2], (size, size)).to_sparse()


class _Elimination:
    def __init__(self, unknown: Mask) -> None:
        self._unknown = set(np.flatnonzero(unknown).tolist())
        #: Each names, of the defined variables, only some that were defined after it.
        self._definitions: dict[int, _Sum] = {}
        self._ranks: dict[int, int] = {}
        self.sources: dict[int, int] = {}

    def take(self, row: int, terms: _Sum) -> None:
        """Let ``terms == 0`` define a variable, if it has one that is still unknown."""
        while defined := [i for i in terms if i in self._ranks]:
            i = min(defined, key=self._ranks.__getitem__)
            _add(terms, self._definitions[i], terms.pop(i))
        if unknown := [i for i in terms if i in self._unknown]:
            i = max(unknown, key=lambda j: abs(terms[j]))
            pivot = terms.pop(i)
            self._definitions[i] = {j: -a / pivot for j, a in terms.items()}
            self._ranks[i], self.sources[i] = len(self._ranks), row

    def solved(self) -> dict[int, _Sum]:
        for terms in reversed(self._definitions.values()):
            for i in [i for i in terms if i in self._ranks]:
                _add(terms, self._definitions[i], terms.pop(i))
        return self._definitions


def _add(terms: _Sum, other: _Sum, factor: float) -> None:
    """What cancels but for rounding goes, or it could be taken for a pivot."""
    for i, a in other.items():
        terms[i] = terms.get(i, 0.0) + factor * a
        if abs(terms[i]) <= ROUNDING * abs(factor * a):
            del terms[i]


def _cleaned(matrix: Sparse, sizes: Sparse) -> Sparse:
    """Without the entries that are only the rounding of terms of those sizes."""
    kept: Sparse = sparse.csr_array(matrix - matrix.multiply(abs(matrix) < ROUNDING * sizes))
    kept.eliminate_zeros()
    return kept
