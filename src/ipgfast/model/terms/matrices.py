"""The terms of a `Player`: vectors and matrices."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np

from ipgfast.model.arrays import (
    Entries,
    Matrix,
    Table,
    Vector,
    as_matrix,
    frozen,
    symmetric_part,
    to_dense,
)
from ipgfast.model.exact import as_exact, divided, over_one_denominator
from ipgfast.model.strategy import MixedStrategy, in_blocks
from ipgfast.model.terms.base import Check, Exact, Term
from ipgfast.model.terms.forms import Form

#: Entries of a matrix that is multiplied as a dense one, however sparse it is.
_SMALL = 4096
_ONE = np.ones((1, 1))
_integers = np.frompyfunc(int, 1, 1)


class Linear(Term):
    def __init__(self, c: Vector) -> None:
        self.c = c

    def table(self, mine: Table, theirs: Sequence[Table], check: Check) -> Table:
        return mine @ self.c

    def exact(self, mine: Table, theirs: Sequence[Table]) -> Exact:
        return _bilinear(_ONE, self.c[None], mine).ravel()

    def slopes(self, theirs: Sequence[Table]) -> Table:
        return self.c

    def form(self, p: int, blocks: Sequence[slice]) -> Form:
        return Form.of_vector(self.c, blocks, p)


class Quadratic(Term):
    """``−½ xᵀQx``. It has no slopes, because a player's responder holds ``Q`` itself."""

    def __init__(self, Q: Matrix) -> None:
        self.Q = Q

    def table(self, mine: Table, theirs: Sequence[Table], check: Check) -> Table:
        return np.asarray(-0.5 * (mine @ self.Q * mine).sum(axis=1))

    def exact(self, mine: Table, theirs: Sequence[Table]) -> Exact:
        return np.asarray(_bilinear(mine, self.Q, mine).diagonal() * Fraction(-1, 2))

    def slopes(self, theirs: Sequence[Table]) -> Table:
        return np.zeros(self.Q.shape[0])

    def form(self, p: int, blocks: Sequence[slice]) -> Form:
        Q = symmetric_part(self.Q)
        return Form.of_matrix(np.empty((0, 0)) if Q is None else -0.5 * Q, blocks, p, p)


class Interaction(Term):
    """``x_kᵀ matrix x``."""

    def __init__(self, k: int, matrix: Matrix) -> None:
        self.opponents, self.matrix = (k,), matrix

    def table(self, mine: Table, theirs: Sequence[Table], check: Check) -> Table:
        return mine @ self.slopes(theirs)

    def exact(self, mine: Table, theirs: Sequence[Table]) -> Exact:
        return _bilinear(theirs[0], self.matrix, mine).T

    def slopes(self, theirs: Sequence[Table]) -> Table:
        return np.asarray(self._transposed @ theirs[0].T)

    @cached_property
    def _transposed(self) -> Matrix:
        """SciPy is slow to transpose a matrix, and to start on a product with a small one."""
        return (to_dense(self.matrix) if math.prod(self.matrix.shape) <= _SMALL else self.matrix).T

    def form(self, p: int, blocks: Sequence[slice]) -> Form:
        return Form.of_matrix(self.matrix, blocks, self.opponents[0], p)


class Externality(Term):
    """``vector·x_k``. Its table has one row, which stands for every strategy of the player."""

    is_passive = True

    def __init__(self, k: int, vector: Vector) -> None:
        self.opponents, self.vector = (k,), vector

    def table(self, mine: Table, theirs: Sequence[Table], check: Check) -> Table:
        return (theirs[0] @ self.vector)[None]

    def expected(self, mine: Table, profile: Sequence[MixedStrategy], check: Check) -> Table:
        mean = profile[self.opponents[0]].mean
        return np.array([[self.vector @ mean], [abs(self.vector) @ abs(mean)]])

    def exact(self, mine: Table, theirs: Sequence[Table]) -> Exact:
        return _bilinear(_ONE, self.vector[None], theirs[0])

    def form(self, p: int, blocks: Sequence[slice]) -> Form:
        return Form.of_vector(self.vector, blocks, self.opponents[0])


class OpponentSquare(Term):
    """``x_kᵀ matrix x_k``. Its table has one row, like that of an `Externality`."""

    is_passive = True

    def __init__(self, k: int, matrix: Matrix) -> None:
        self.opponents, self.matrix = (k,), matrix

    def table(self, mine: Table, theirs: Sequence[Table], check: Check) -> Table:
        return np.asarray((theirs[0] @ self.matrix * theirs[0]).sum(axis=1))[None]

    def expected(self, mine: Table, profile: Sequence[MixedStrategy], check: Check) -> Table:
        other = profile[self.opponents[0]]
        values = np.hstack([self.table(mine, [rows], check) for rows in in_blocks(other._rows)])
        return np.array([values, abs(values)]) @ other.probabilities

    def exact(self, mine: Table, theirs: Sequence[Table]) -> Exact:
        return _bilinear(theirs[0], self.matrix, theirs[0]).diagonal()[None]

    def form(self, p: int, blocks: Sequence[slice]) -> Form:
        (k,) = self.opponents
        return Form.of_matrix(self.matrix, blocks, k, k)


class OpponentProduct(Term):
    """``x_jᵀ matrix x_k``, for two different opponents. Its table has one row too."""

    is_passive = True

    def __init__(self, j: int, k: int, matrix: Matrix, what: str) -> None:
        self.opponents, self.matrix, self.what = (j, k), matrix, what

    def table(self, mine: Table, theirs: Sequence[Table], check: Check) -> Table:
        return np.asarray(theirs[0] @ self.matrix @ theirs[1].T)[None]

    def expected(self, mine: Table, profile: Sequence[MixedStrategy], check: Check) -> Table:
        x, y = (profile[k].mean for k in self.opponents)
        return np.array([[x @ self.matrix @ y], [abs(x) @ abs(self.matrix) @ abs(y)]])

    def exact(self, mine: Table, theirs: Sequence[Table]) -> Exact:
        return _bilinear(theirs[0], self.matrix, theirs[1])[None]

    def form(self, p: int, blocks: Sequence[slice]) -> Form:
        return Form.of_matrix(self.matrix, blocks, *self.opponents)


def merged(terms: Sequence[Term]) -> list[Term]:
    """The same payoff with one `Linear`, one `Quadratic` at most, and one matrix an opponent."""
    c = np.sum([term.c for term in terms if type(term) is Linear], axis=0)
    Q = [Quadratic(_added(own))] if (own := [t.Q for t in terms if type(t) is Quadratic]) else []
    pairs: dict[int, list[Matrix]] = {}
    for term in terms:
        if type(term) is Interaction:
            pairs.setdefault(term.opponents[0], []).append(term.matrix)
    rest = [term for term in terms if type(term) not in (Linear, Quadratic, Interaction)]
    return [
        Linear(frozen(c)),
        *Q,
        *(Interaction(k, _added(pairs[k])) for k in sorted(pairs)),
        *rest,
    ]


def _added(matrices: Sequence[Matrix]) -> Matrix:
    return as_matrix(sum(matrices[1:], matrices[0]), "a sum of terms", matrices[0].shape[1])


def _bilinear(left: Table, matrix: Matrix, right: Table) -> Exact:
    """``left @ matrix @ right.T``. The two tables may hold fractions."""
    if any(rows.dtype == object or (rows != np.rint(rows)).any() for rows in (left, right)):
        (left, a), (right, b) = (over_one_denominator(as_exact(rows)) for rows in (left, right))
        return divided(_whole_bilinear(left, matrix, right), a * b)
    return _whole_bilinear(left, matrix, right)


def _whole_bilinear(left: Table, matrix: Matrix, right: Table) -> Exact:
    at, columns, data, shape = Entries.of(matrix)
    used = (left != 0).any(axis=0)[at] & (right != 0).any(axis=0)[columns]
    at, columns = at[used], columns[used]
    numerators, denominator = over_one_denominator(as_exact(data[used]))
    largest = int(abs(left).max(initial=1)) * int(abs(right).max(initial=1)) * abs(numerators).sum()
    if largest < 2**52:  # floats make no error here
        entries = Entries(columns, at, numerators.astype(float), shape[::-1])
        prices = np.reshape([entries @ x for x in left.astype(float)], (len(left), shape[1]))
        products = as_exact(prices @ right.astype(float).T)
    else:
        prices = np.zeros((len(left), shape[1]), object)
        for price, x in zip(prices, left, strict=True):
            own = np.flatnonzero(x[at])
            np.add.at(price, columns[own], numerators[own] * _integers(x[at[own]]))
        products = np.array([prices[:, y != 0] @ _integers(y[y != 0]) for y in right], object).T
    return divided(products, denominator)
