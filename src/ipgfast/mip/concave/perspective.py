"""Tightens the relaxation of curved variables that a binary switches off.

Where y = 0 forces x = 0, the cost ½ d x² equals ½ d (x − a y)² + d a x − ½ d a² y at both values of
y, whatever the level a is. If a is the level at which x just pays for y, the second form is as
tight between them as the perspective ½ d x² / y, and is still a convex quadratic.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import connected_components

from ipgfast._core.mip.concave import Brancher
from ipgfast.mip.concave.switches import switches_of
from ipgfast.mip.program import Program
from ipgfast.model.arrays import Entries, Indices, Sparse, Vector

#: The levels and the prices of the binaries depend on each other, and are set in turn this often.
_TURNS = 8
#: They have settled once a turn would move them by this share, in squares.
_SETTLED = 1e-4
#: The largest block of ``Q`` that a diagonal is taken from.
_DENSE_SIZE = 400
#: A block with an eigenvalue below this, at a unit diagonal, has none to spare.
_LEAST_SPARE = 1e-4


class Perspective:
    """Gives the kernel another ``Q``. The objective then needs `shift` added."""

    def __init__(self, program: Program, kernel: Brancher) -> None:
        assert program.Q is not None
        self._program, self._Q, self._kernel = program, program.Q, kernel
        self._own_rows, y, x, ranges = switches = switches_of(program)
        fits = switches.turn_off(program) & (program.Q.diagonal()[x] > 0)
        pairs = np.bincount(np.append(y[fits], x[fits]), minlength=program.size)
        fits &= (pairs[y] == 1) & (pairs[x] == 1)
        spare = _spare_diagonal(program.Q, x[fits])[x]
        fits &= spare > 0
        self._y, self._x = y[fits], x[fits]
        self._bends, self._ranges = spare[fits], ranges[fits, 2:]
        self._levels, self.shift = np.zeros(len(self._x)), np.zeros(program.size)
        self.is_fitted = False

    def fit(self, objective: Vector) -> None:
        """Set the levels that bound this objective best. They stay valid for any other.

        Each turn rebuilds the kernel's table, so a later fit starts from the last one's levels.
        """
        is_first, self.is_fitted = not self.is_fitted, True
        if not len(self._x):
            return
        best, (least, duals) = self._levels, self._kernel.relax(objective + self.shift)
        # From above, the turns close in as Newton's method does on a square root.
        (low, high), margins = self._ranges.T, objective[self._x]
        above = np.where(margins != 0, margins / self._bends, np.where(high > -low, high, low))
        above = np.nan_to_num(np.clip(above, low, high), posinf=0, neginf=0)
        for turn in range(_TURNS):
            prices = (self._program.rows.T @ (duals * ~self._own_rows) - objective)[self._y]
            even = np.copysign(np.sqrt(2 * np.maximum(prices, 0) / self._bends), above)
            levels = above if is_first and not turn else np.clip(even, low, high)
            if not self._bends @ (levels - self._levels) ** 2 > _SETTLED * self._bends @ levels**2:
                break
            self._take(levels)
            bound, duals = self._kernel.relax(objective + self.shift)
            if bound < least:
                best, least = levels, bound
            elif not (is_first and np.isfinite(bound)):
                break
        if best is not self._levels:
            self._take(best)

    def drop(self) -> None:
        self._take(np.zeros(len(self._x)))

    def terms(self, point: Vector) -> float:
        """The size of the terms that it adds, which cancel where the binaries are whole."""
        pulls = np.abs(self._bends * self._levels)
        return float(pulls @ (2 * np.abs(point[self._x]) + np.abs(self._levels) * point[self._y]))

    def _take(self, levels: Vector) -> None:
        x, y, pulls = self._x, self._y, self._bends * levels
        self._levels, self.shift[x], self.shift[y] = levels, -pulls, pulls * levels / 2
        data = np.concatenate([-pulls, -pulls, pulls * levels])
        added = Entries(np.concatenate([x, y, y]), np.concatenate([y, x, y]), data, self._Q.shape)
        self._kernel.bend(self._Q + added.to_sparse())


def _spare_diagonal(Q: Sparse, wanted: Indices) -> Vector:
    """A diagonal that ``Q`` can lose and stay semidefinite, in the blocks of these variables."""
    labels, diagonal = connected_components(Q, directed=False)[1], Q.diagonal()
    sizes = np.bincount(labels)
    spare: Vector = np.where(sizes[labels] == 1, diagonal, 0.0)
    entries, places = Entries.of(Q), np.zeros(len(labels), dtype=np.intp)
    for label in np.unique(labels[wanted]):
        if 1 < sizes[label] <= _DENSE_SIZE:
            j, inside = np.flatnonzero(labels == label), labels[entries.rows] == label
            block, places[j] = np.zeros((len(j), len(j))), np.arange(len(j))
            block[places[entries.rows[inside]], places[entries.columns[inside]]] = Q.data[inside]
            block /= np.sqrt(np.outer(diagonal[j], diagonal[j]))
            if np.linalg.eigvalsh(block)[0] > _LEAST_SPARE:
                alone = 1 / np.linalg.inv(block).diagonal()  # what the others do not explain
                share = np.linalg.eigvalsh(block / np.sqrt(np.outer(alone, alone)))[0]
                spare[j] = 0.999 * share * alone * diagonal[j]
    return spare
