"""Writes a positive semidefinite matrix as a sum of squares, or finds that it is not one."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from ipgfast.mip.numerics import FLATNESS
from ipgfast.model.arrays import Sparse

#: The largest block that is given to a dense eigensolver, which cannot be interrupted.
_DENSE_SIZE = 400


def square_root(Q: Sparse) -> Sparse | None:
    """A matrix ``F`` with ``FᵀF = Q``, or ``None`` if the payoff ``−½ xᵀQx`` is not concave."""
    diagonal, entries = Q.diagonal(), np.diff(Q.indptr)
    if (diagonal[entries > 0] <= 0).any():
        return None
    # With a unit diagonal, "flat" does not depend on the variables' units.
    lengths, unit = np.sqrt(diagonal), sparse.coo_array(Q, copy=True)
    unit.data /= lengths[unit.row] * lengths[unit.col]
    labels = connected_components(Q, directed=False)[1]
    sizes = np.bincount(labels)[labels] * (entries > 0)
    order, parts = np.argsort(labels, kind="stable"), []
    for size in np.unique(sizes[sizes > 0]):
        columns = order[sizes[order] == size]
        blocks = sparse.csr_array(unit)[columns][:, columns]
        root = _by_eigenvalues(blocks, size) if size <= _DENSE_SIZE else _by_elimination(blocks)
        if root is None:
            return None
        placed = columns[root.indices]
        shape = (root.shape[0], Q.shape[0])
        parts.append(sparse.csr_array((root.data * lengths[placed], placed, root.indptr), shape))
    return sparse.csr_array(sparse.vstack(parts, format="csr"))


def _by_eigenvalues(blocks: Sparse, size: int) -> Sparse | None:
    """For a matrix that is made of diagonal blocks of one size."""
    entries, dense = sparse.coo_array(blocks), np.zeros((blocks.shape[0], size))
    dense[entries.row, entries.col % size] = entries.data
    values, vectors = np.linalg.eigh(dense.reshape(-1, size, size))
    flat = FLATNESS * values[:, -1:]
    if (values < -flat).any():
        return None
    block, k = np.nonzero(values > flat)
    vectors[np.abs(vectors) < FLATNESS] = 0.0
    data = vectors[block, :, k] * np.sqrt(values[block, k])[:, None]
    columns, starts = block[:, None] * size + np.arange(size), size * np.arange(len(block) + 1)
    root = sparse.csr_array((data.ravel(), columns.ravel(), starts), (len(block), blocks.shape[0]))
    root.eliminate_zeros()
    return root


def _by_elimination(block: Sparse) -> Sparse | None:
    """Cholesky's method, on a matrix that is nudged so that a semidefinite one passes."""
    nudged = sparse.csc_array(block + FLATNESS * sparse.eye_array(block.shape[0]))
    try:
        factors = splu(nudged, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    except RuntimeError:  # singular
        return None
    pivots = factors.U.diagonal()
    if (pivots <= 0).any() or (factors.perm_r != factors.perm_c).any():
        return None
    root = sparse.csr_array(sparse.diags_array(1 / np.sqrt(pivots)) @ factors.U)
    return root[:, factors.perm_c]
