"""Gives a variable of its own to each sum that ``Q`` squares, such as several plants' sales."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ipgfast.mip.concave.blocks import activity_range, reduced
from ipgfast.mip.concave.switches import switches_of
from ipgfast.mip.program import Program
from ipgfast.mip.transform.curvature import square_root
from ipgfast.model.arrays import Entries, Sparse, Vector


class Extension(NamedTuple):
    """A program with further variables after the given ones, and the same optimum."""

    program: Program
    #: The further variables, by the given ones. A binary is one where its entry is positive.
    definitions: Sparse

    def extended(self, x: Vector) -> Vector:
        further = self.definitions @ x
        return np.append(x, np.where(self.program.integer[len(x) :], further > 0, further))


def with_sums(program: Program) -> Extension | None:
    """Its ``Q`` is diagonal. ``None`` if the payoff is not concave."""
    assert program.Q is not None
    if np.count_nonzero(program.Q.diagonal()) == program.Q.nnz:
        return Extension(program, sparse.csr_array((0, program.size)))
    if (root := square_root(program.Q)) is None:
        return None
    is_sum = np.diff(root.indptr) > 1
    singles, sums = root[~is_sum], root[is_sum]
    lengths = abs(sums).max(axis=1).toarray().ravel()
    sums, count = sparse.csr_array(sparse.diags_array(1 / lengths) @ sums), len(lengths)
    least, most = activity_range(Entries.of(sums), (program.lb, program.ub))
    wider = program.with_columns(least - 1, most + 1, np.zeros(count, dtype=bool))
    rows = sparse.csr_array(sparse.hstack([sums, -sparse.eye_array(count)]))
    bends = np.append(np.bincount(singles.indices, singles.data**2, program.size), lengths**2)
    return Extension(_bent(wider.with_rows(rows, np.zeros(count), np.zeros(count)), bends), sums)


def with_switched_sums(program: Program) -> Extension | None:
    """A sum whose members all have switches gets one too, which is off if all of theirs are.

    That opens it to the perspective. ``None`` if there is no such sum, or if sums overlap.
    """
    switches = switches_of(program)
    fits = switches.turn_off(program)
    switch_of = np.full(program.size, -1)
    switch_of[switches.partners[fits]] = switches.binaries[fits]
    if not fits.any() or (separated := with_sums(program)) is None:
        return None
    wider, sums = separated
    least, most = activity_range(Entries.of(sums), (program.lb, program.ub))
    least, most = np.minimum(least, 0), np.maximum(most, 0)
    chosen = np.flatnonzero((abs(sums) @ (switch_of < 0) == 0) & np.isfinite(most - least))
    if not len(chosen) or np.bincount(sums.indices).max() > 1:
        return None
    members, count = Entries.of(sums[chosen]), len(chosen)
    gates = members._replace(columns=switch_of[members.columns]).to_sparse()
    gates.data[:] = 1.0
    own, at = np.arange(count), wider.size
    rows = [(gates, 0, 0), (Entries(own, own, -np.ones(count), (count, count)), 0, at)]
    for block, ends in enumerate((least[chosen], most[chosen]), 1):
        sign = np.full(count, 1.0 if block == 1 else -1.0)
        rows.append((Entries(own, chosen, sign, sums.shape), block * count, program.size))
        rows.append((Entries(own, own, -sign * ends, (count, count)), block * count, at))
    matrix = Entries.placed(rows, (3 * count, at + count)).to_sparse()
    matrix.eliminate_zeros()
    assert wider.Q is not None
    bends = np.append(wider.Q.diagonal(), np.zeros(count))
    wider = wider.with_columns(np.zeros(count), np.ones(count), np.ones(count, dtype=bool))
    wider = wider.with_rows(matrix, np.zeros(3 * count), np.full(3 * count, np.inf))
    definitions = sparse.csr_array(sparse.vstack([sums, gates]))
    return Extension(reduced(_bent(wider, bends)), definitions)


def _bent(program: Program, bends: Vector) -> Program:
    j = np.flatnonzero(bends)
    return replace(program, Q=Entries(j, j, bends[j], (program.size,) * 2).to_sparse())
