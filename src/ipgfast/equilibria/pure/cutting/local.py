"""Splits a deviation into small ones, each of which leaves most of a strategy as it is."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ipgfast.equilibria.pure.cutting.master import one_sided
from ipgfast.joint.program import Joint
from ipgfast.mip.program import Program
from ipgfast.model.arrays import Mask, Vector, row_of_entry

#: The most parts that are taken from one deviation.
_MOST_PARTS = 6


class Parts:
    """A part is a set of p's variables that can take a strategy's values in every profile.

    It holds all the variables of each own row that it may push towards a side, and pushes no shared
    row. In a kidney exchange, a part is a few new cycles and all those that share a pair with them.
    Its inequality counts whatever else the player has, so it is the stronger one.
    """

    def __init__(self, joint: Joint, whole: Program, p: int) -> None:
        own, block = joint.programs[p], joint.blocks[p]
        rows = one_sided(own.rows, own.row_lower, own.row_upper)[0]
        self._own_rows = rows.shape[0]
        #: Whether there is any hope of a part that is not the whole.
        self.are_possible = bool((np.diff(rows.indptr) < own.size).all())
        if (shared := joint.shared) is not None:
            bound = shared.binds[p]
            sides = shared.lower[bound], shared.upper[bound]
            rows = sparse.vstack(
                [rows, one_sided(shared.matrix[bound][:, block], *sides)[0]], "csr"
            )
        self._row, self._column, self._entry = row_of_entry(rows), rows.indices, rows.data
        ends = np.array([whole.lb[block], whole.ub[block]])[:, rows.indices]
        self._least, self._shape = (rows.data * ends).min(axis=0), rows.shape

    def of(self, strategy: Vector, played: Vector, slopes: Vector) -> list[Mask]:
        """Those that promise most, by these slopes of the payoff."""
        (count, size), row, column = self._shape, self._row, self._column
        pushes = self._entry * strategy[column] > self._least
        is_own = row < self._own_rows
        is_active = np.abs(strategy - played) > 1e-6
        while True:
            is_pushed = np.bincount(row, pushes & is_active[column], count) > 0
            is_inside = np.bincount(column, is_pushed[row] & is_own, size) > 0
            joins = is_inside & ~is_active & (np.bincount(column, pushes, size) > 0)
            if not joins.any():
                break
            is_active |= joins
        links = is_pushed[row] & is_own & is_active[column]
        entries = np.ones(links.sum()), (column[links], size + row[links])
        graph = sparse.coo_array(entries, (size + count, size + count))
        number, label = connected_components(graph, directed=False)
        gains = np.bincount(label[:size], is_active * slopes * (strategy - played), number)
        gains[label[column[pushes & ~is_own]]] = 0.0
        parts = []
        for k in np.argsort(-gains, kind="stable")[: min(_MOST_PARTS, (gains > 0).sum())]:
            part = label[:size] == k
            part[column[label[size + row] == k]] = True
            if not part.all():
                parts.append(part)
        return parts
