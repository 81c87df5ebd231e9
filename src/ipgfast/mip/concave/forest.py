"""Recognises a program whose variables and constraints form no cycle, and orders it from the roots.

Stock that is carried from period to period makes such a chain, and a shared capacity such a star.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, connected_components

from ipgfast._core.mip.concave import Forest
from ipgfast.mip.concave.blocks import activity_range
from ipgfast.mip.concave.sums import with_sums
from ipgfast.mip.concave.switches import switches_of
from ipgfast.mip.program import Program
from ipgfast.model.arrays import Entries, Table


def forest_of(program: Program, check: Callable[[], None]) -> Forest | None:
    """The kernel for a `reduced` program, if it fits. It may have further variables at the end."""
    if not (np.isfinite(program.lb).all() and np.isfinite(program.ub).all()):
        return None
    if _has_too_many_links(program) or (separated := with_sums(program)) is None:
        return None
    program = separated.program
    assert program.Q is not None
    bends = program.Q.diagonal()
    links, sides = _constraints(program)
    count, size = links.shape
    ends = links.rows + size, links.columns
    graph = Entries(*ends, np.ones(len(links.data)), (size + count + 1,) * 2)
    trees, labels = connected_components(graph.to_sparse(), directed=False)
    if len(links.data) != size + count + 1 - trees:
        return None
    # The last node joins the trees, each at its first variable.
    roots = np.unique(labels[:size], return_index=True)[1]
    ends = np.append(ends[0], np.full(len(roots), size + count)), np.append(ends[1], roots)
    graph = Entries(*ends, np.ones(len(ends[0])), graph.shape)
    order, parents = breadth_first_order(graph.to_sparse(), size + count, directed=False)
    order = order[1:][order[1:] >= size] - size
    entries = np.lexsort(
        (links.columns != parents[links.rows + size], np.argsort(order)[links.rows])
    )
    starts = np.append(0, np.cumsum(np.bincount(links.rows, minlength=count)[order]))
    return Forest(
        starts.astype(np.int32),
        links.columns[entries].astype(np.int32),
        links.data[entries],
        sides[order],
        bends,
        program.lb,
        program.ub,
        program.integer.view(np.uint8),
        check,
    )


def _has_too_many_links(program: Program) -> bool:
    """A quick refusal: a forest joins its variables by fewer links than there are variables."""
    assert program.Q is not None
    rows, lengths = program.rows, np.diff(program.rows.indptr)
    first = rows.indptr[:-1][lengths == 2]
    pairs = np.sort([rows.indices[first], rows.indices[first + 1]], axis=0).astype(np.int64)
    by_pairs = len(np.unique(pairs[0] * program.size + pairs[1]))
    by_squares = np.count_nonzero((np.diff(program.Q.indptr) > 1) & (program.lb < program.ub)) // 2
    return bool(by_pairs + by_squares + (lengths[lengths > 2] - 1).sum() >= program.size)


def _constraints(program: Program) -> tuple[Entries, Table]:
    """The rows and switches, and their sides, as csrc/mip/concave/forest.h describes them."""
    switches = switches_of(program)
    plain, ranges = program.only_rows(~switches.rows), switches.ranges
    rows, count = Entries.of(plain.rows), len(plain.row_lower)
    least, most = activity_range(rows, (program.lb, program.ub))
    sides = np.zeros((count, 4))
    sides[:, 0] = np.maximum(plain.row_lower, least - 1)
    sides[:, 1] = np.minimum(plain.row_upper, most + 1)
    members = np.column_stack([switches.binaries, switches.partners]).ravel()
    pair, place = np.divmod(np.arange(len(members)), 2)
    pairs = Entries(pair, members, place.astype(float), (len(ranges), program.size))
    shape = count + len(ranges), program.size
    return Entries.placed([(rows, 0, 0), (pairs, count, 0)], shape), np.vstack([sides, ranges])
