"""Quadratic functions of all players' variables."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ipgfast.model.arrays import Entries, Indices, Matrix, Sparse, Vector

#: Stands for an infinite reach, so that a term which is not there stays zero.
_ENDLESS = 1e100


class Form(NamedTuple):
    """``constant + linear·x + Σ weights * x[left] * x[right]``. A product may occur many times."""

    linear: Vector
    left: Indices
    right: Indices
    weights: Vector
    constant: float = 0.0

    @classmethod
    def of_linear(cls, linear: Vector, constant: float = 0.0) -> Form:
        """One without products."""
        none = np.empty(0, dtype=np.intp)
        return cls(linear, none, none, np.empty(0), constant)

    @classmethod
    def of_vector(cls, vector: Vector, blocks: Sequence[slice], p: int) -> Form:
        """``vector·x_p``, where ``blocks`` says where each player's variables are."""
        form = cls.of_matrix(np.empty((0, 0)), blocks, p, p)
        form.linear[blocks[p]] = vector
        return form

    @classmethod
    def of_matrix(cls, matrix: Matrix, blocks: Sequence[slice], k: int, p: int) -> Form:
        """``x_kᵀ matrix x_p``."""
        rows, columns, data, _ = Entries.of(matrix)
        left, right = rows + blocks[k].start, columns + blocks[p].start
        return cls(np.zeros(blocks[-1].stop), left, right, data)

    def value(self, x: Vector) -> float:
        return self.constant + float(
            self.linear @ x + self.weights @ (x[self.left] * x[self.right])
        )

    def gradient(self, x: Vector) -> Vector:
        linear, left, right, weights, _ = self
        slopes: Vector = linear + np.bincount(left, weights * x[right], len(x))
        return slopes + np.bincount(right, weights * x[left], len(x))

    def magnitude(self, reach: Vector) -> float:
        """The most that the terms' sizes can add up to, for variables within this reach of zero."""
        sizes = Form(np.abs(self.linear), self.left, self.right, np.abs(self.weights))
        return sizes.value(np.minimum(reach, _ENDLESS))

    def times(self, factor: float) -> Form:
        linear, left, right, weights, constant = self
        return Form(linear * factor, left, right, weights * factor, constant * factor)

    def keys(self) -> Indices:
        """A number for each product, whatever the order of its factors."""
        low, high = np.minimum(self.left, self.right), np.maximum(self.left, self.right)
        keys: Indices = low * len(self.linear) + high
        return keys

    def curvature(self) -> Sparse | None:
        """The ``Q`` of a `Program` that maximises this function."""
        places = np.concatenate([self.left, self.right]), np.concatenate([self.right, self.left])
        Q = sparse.csr_array((np.tile(-self.weights, 2), places), shape=(len(self.linear),) * 2)
        Q.eliminate_zeros()
        return Q if Q.nnz else None


def total(forms: Sequence[Form]) -> Form:
    linear, left, right, weights, constant = zip(*forms, strict=True)
    factors = np.concatenate(left), np.concatenate(right)
    return Form(np.sum(linear, axis=0), *factors, np.concatenate(weights), sum(constant))
