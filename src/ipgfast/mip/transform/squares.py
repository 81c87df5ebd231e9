"""Writes many products as a few squares, so that a solver has few directions to branch in."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ipgfast.mip.numerics import FLATNESS, largest
from ipgfast.model.arrays import Indices, Mask, Vector
from ipgfast.model.terms.forms import Form

#: The largest block that is given to a dense eigensolver, which cannot be interrupted.
_DENSE_SIZE = 400


class Square(NamedTuple):
    """``weight * (entries · x[columns]) ** 2``"""

    weight: float
    columns: Indices
    entries: Vector


def in_squares(form: Form, chosen: Mask) -> tuple[Form, list[Square]]:
    """What is left of it, and the squares that replace singular blocks of chosen variables."""
    inside, size = chosen[form.left] & chosen[form.right], len(chosen)
    if np.count_nonzero(inside) < 2:
        return form, []
    places = form.left[inside], form.right[inside]
    half = sparse.csr_array((form.weights[inside] / 2, places), shape=(size, size))
    matrix, squares, is_gone = half + half.T, list[Square](), np.zeros(size, dtype=bool)
    labels = connected_components(matrix, directed=False)[1]
    sizes = np.bincount(labels)
    for label in np.flatnonzero((sizes > 1) & (sizes <= _DENSE_SIZE)):
        columns = np.flatnonzero(labels == label)
        values, vectors = np.linalg.eigh(matrix[columns][:, columns].toarray())
        if not (kept := np.abs(values) > FLATNESS * largest(values)).all():
            is_gone[columns] = True
            squares += [Square(values[k], columns, vectors[:, k]) for k in np.flatnonzero(kept)]
    stays = ~(inside & is_gone[form.left] & is_gone[form.right])
    left, right, weights = form.left[stays], form.right[stays], form.weights[stays]
    return Form(form.linear, left, right, weights, form.constant), squares
