"""Writes a positive semidefinite matrix as a sum of squares, or finds that it is not one."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from ipgfast.model.arrays import Sparse
from ipgfast.responses.numerics import FLATNESS

#: The largest block that is given to a dense eigensolver, which cannot be interrupted.
_DENSE_SIZE = 400


def square_root(Q: Sparse) -> Sparse | None:
    """A matrix ``F`` with ``FᵀF = Q``, or ``None`` if the payoff ``−½ xᵀQx`` is not concave."""
    diagonal, entries = Q.diagonal(), np.diff(Q.indptr)
    if (diagonal[entries > 0] <= 0).any():
        return None
    lengths = np.sqrt(diagonal)
    alone = np.flatnonzero(entries == 1)
    parts = [sparse.csr_array(sparse.diags_array(lengths))[alone]]
    labels = connected_components(Q, directed=False)[1]
    for label in np.unique(labels[entries > 1]):
        columns = np.flatnonzero(labels == label)
        # With a unit diagonal, "flat" does not depend on the variables' units.
        shrink = sparse.diags_array(1 / lengths[columns])
        block = sparse.csr_array(shrink @ Q[columns][:, columns] @ shrink)
        root = _by_eigenvalues(block) if len(columns) <= _DENSE_SIZE else _by_elimination(block)
        if root is None:
            return None
        placed = columns[root.indices]
        shape = (root.shape[0], Q.shape[0])
        parts.append(sparse.csr_array((root.data * lengths[placed], placed, root.indptr), shape))
    return sparse.csr_array(sparse.vstack(parts, format="csr"))


def _by_eigenvalues(block: Sparse) -> Sparse | None:
    values, vectors = np.linalg.eigh(block.toarray())
    if values[0] < -FLATNESS * values[-1]:
        return None
    curved = values > FLATNESS * values[-1]
    vectors[np.abs(vectors) < FLATNESS] = 0.0
    return sparse.csr_array((vectors[:, curved] * np.sqrt(values[curved])).T)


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
