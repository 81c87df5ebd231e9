"""Drops from a program what ties nothing together, and splits it into independent blocks."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ipgfast.mip.engine import Bounds
from ipgfast.mip.program import Program
from ipgfast.mip.transform.tightening import implied_bounds
from ipgfast.model.arrays import Entries, Indices, Vector, whole_range
from ipgfast.model.tolerances import LAST_PLACES

#: How often the rows are read anew for bounds. Each time reaches a few variables along a chain.
_READINGS = 200
#: A large program is read less often: about this many entries in all.
_ENTRIES_READ = 10**6
#: The rounding of smaller terms is well within the kernels' tolerances.
_LARGE_TERMS = 1e3


def reduced(program: Program) -> Program:
    """The same feasible set, with the bounds that rows give in place of infinite ones.

    Fixed variables leave the rows. Rows on one variable become bounds, and idle rows go.
    """
    lb, ub = _finite_where_implied(program)
    rows, count, fixed = Entries.of(program.rows), len(program.row_lower), lb == ub
    spent = rows @ np.where(fixed, lb, 0.0)
    lower, upper = program.row_lower - spent, program.row_upper - spent
    moves = ~fixed[rows.columns] & (rows.data != 0)
    row, column, weight = (own[moves] for own in rows[:3])
    if fixed.any():
        # A side keeps the rounding of the terms that have left it, which must cut off no integer.
        terms = rows._replace(data=np.abs(rows.data)) @ np.where(fixed, np.abs(lb), 0.0)
        matters = (terms > _LARGE_TERMS) & (np.bincount(row, program.integer[column], count) > 0)
        blur = LAST_PLACES * terms * matters
        lower, upper = lower - blur, upper + blur
    lengths = np.bincount(row, minlength=count)
    alone = lengths[row] == 1
    ends = np.sort(np.array([lower, upper])[:, row[alone]] / weight[alone], axis=0)
    ends = np.where(program.integer[column[alone]], whole_range(*ends), ends)
    np.maximum.at(lb, column[alone], np.minimum(ends[0], ub[column[alone]]))
    np.minimum.at(ub, column[alone], np.maximum(ends[1], lb[column[alone]]))
    least, most = activity_range(Entries(row, column, weight, rows.shape), (lb, ub))
    binds = (lengths > 1) & ((least < lower) | (most > upper))
    kept, starts = binds[row], np.append(0, np.cumsum(lengths[binds]))
    matrix = sparse.csr_array((weight[kept], column[kept], starts), (len(starts) - 1, len(lb)))
    return replace(
        program, rows=matrix, row_lower=lower[binds], row_upper=upper[binds], lb=lb, ub=ub
    )


def activity_range(rows: Entries, bounds: Bounds) -> tuple[Vector, Vector]:
    """The least and the most that each row can be. No entry may be zero."""
    one, two = (rows.data * side[rows.columns] for side in bounds)
    least = np.bincount(rows.rows, np.minimum(one, two), rows.shape[0])
    most = np.bincount(rows.rows, np.maximum(one, two), rows.shape[0])
    return least.astype(float), most.astype(float)


def blocks(program: Program) -> Iterator[tuple[Indices, Program]]:
    """Each block's variables and program. Variables that stand alone make one block."""
    assert program.Q is not None
    rows, bends, size = Entries.of(program.rows), Entries.of(program.Q), program.size
    firsts = program.rows.indices[program.rows.indptr[:-1]]
    ends = np.append(firsts[rows.rows], bends.rows), np.append(rows.columns, bends.columns)
    links = Entries(*ends, np.ones(len(ends[0])), (size, size)).to_sparse()
    labels = connected_components(links, directed=False)[1]
    labels[np.bincount(labels)[labels] == 1] = -1
    labels = np.unique(labels, return_inverse=True)[1]
    if not labels.any():
        yield np.arange(size), program
        return
    order, by_block = np.argsort(labels, kind="stable"), np.argsort(labels[firsts], kind="stable")
    A, Q = program.rows[by_block][:, order], program.Q[order][:, order]
    edges = np.arange(labels.max() + 2)
    starts = np.searchsorted(labels[order], edges)
    tops = np.searchsorted(labels[firsts][by_block], edges)
    for own, band in zip(map(slice, starts, starts[1:]), map(slice, tops, tops[1:]), strict=True):
        j, i = order[own], by_block[band]
        sides = program.row_lower[i], program.row_upper[i], program.lb[j], program.ub[j]
        yield j, Program(program.label, A[band, own], *sides, program.integer[j], Q[own, own])


def _finite_where_implied(program: Program) -> Bounds:
    bounds = np.array([program.lb, program.ub])
    for _ in range(min(_READINGS, 1 + _ENTRIES_READ // (program.rows.nnz + 1))):
        if not (endless := np.isinf(bounds)).any():
            break
        implied = np.array(implied_bounds(replace(program, lb=bounds[0], ub=bounds[1])))
        if np.isinf(implied[endless]).all():
            break
        # Well clear of what the rows allow, so that no answer rests on such a bound's rounding.
        clear = np.array([np.floor(implied[0] - 1), np.ceil(implied[1] + 1)])
        bounds[endless] = np.where(program.integer, implied, clear)[endless]
    return bounds[0], bounds[1]
