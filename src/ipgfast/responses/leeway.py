"""What the shared rows leave a player, beside what the others play."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from ipgfast._core.responses.leeway import Inequalities, Limits
from ipgfast.model.arrays import Entries, Mask, Matrix, Table, Vector, to_sparse
from ipgfast.model.immutable import unchecked_copy
from ipgfast.model.player import Player
from ipgfast.model.shared import SharedRows
from ipgfast.model.tolerances import ROUNDING

#: Rows with up to so many cells are quicker to handle as a dense matrix.
_DENSE_CELLS = 20_000


class Leeway:
    """The rows that bind player p as ``own @ strategy <= room(x)``, an inequality a finite side."""

    def __init__(self, shared: SharedRows, p: int, block: slice) -> None:
        self._shared = shared = shared.in_whole_units
        self._block, binds = block, shared.binds[p].view(np.uint8)
        sides = shared.lower, shared.upper
        self.rows = Inequalities(shared.matrix, *sides, binds, block.start, block.stop)
        #: The shared row of each inequality.
        self.sources = self.rows.sources
        #: Whether all are whole rows.
        self.is_exact = shared.is_whole or bool(shared.whole[self.sources].all())

    def room(self, x: Vector) -> Vector:
        """Beside the others' part of x. If p's own part meets a row up to rounding, it has room."""
        x = np.ascontiguousarray(x, dtype=np.float64)
        room = self.rows.room(x)
        return room if self.is_exact else self._past_rounding(room, x)

    def admits(self, strategies: Table, x: Vector) -> Mask:
        """Which of these strategies p may play beside x."""
        activity = self.matrix @ strategies.T
        if not self.is_exact:
            terms = abs(self.matrix) @ abs(strategies.T)
            activity -= ROUNDING * terms * ~self._shared.whole[self.sources, None]
        return np.asarray((activity <= self.room(x)[:, None]).all(axis=0))

    def narrowed(self, player: Player, limits: Limits) -> Player:
        """The same payoff over a smaller set. Two sides that coincide become an equation."""
        changes: dict[str, Matrix] = {"lb": limits.lb, "ub": limits.ub}
        if (room := limits.room) is not None:
            is_pair = (self.sources[:-1] == self.sources[1:]) & (room[:-1] == -room[1:])
            equal = np.append(is_pair, False)
            unequal = np.isfinite(room) & ~equal & ~np.append(False, is_pair)
            for kind, chosen in (("ub", unequal), ("eq", equal)):
                if chosen.any():
                    rows, sides = getattr(player, f"A_{kind}"), getattr(player, f"b_{kind}")
                    changes[f"A_{kind}"] = _stacked(rows, self.matrix[chosen])
                    changes[f"b_{kind}"] = np.append([] if sides is None else sides, room[chosen])
        return unchecked_copy(player, **changes)

    @cached_property
    def own(self) -> Entries:
        rows, columns, data, _ = self._shared.entries
        block, sources = self._block, self.sources
        mine = np.flatnonzero((columns >= block.start) & (columns < block.stop))
        first = np.searchsorted(rows[mine], sources)
        counts = np.searchsorted(rows[mine], sources, "right") - first
        row = np.arange(len(sources)).repeat(counts)
        taken = mine[np.arange(len(row)) + (first + counts - counts.cumsum())[row]]
        shape = len(sources), block.stop - block.start
        return Entries(row, columns[taken] - block.start, data[taken] * self.rows.signs[row], shape)

    @cached_property
    def matrix(self) -> Matrix:
        """`own` as a matrix."""
        rows, columns, data, shape = self.own
        if shape[0] * shape[1] > _DENSE_CELLS:
            return self.own.to_sparse()
        dense = np.zeros(shape)
        dense[rows, columns] = data
        return dense

    def _past_rounding(self, room: Vector, x: Vector) -> Vector:
        """Rounding neither shuts a strategy out, nor leaves a sliver of room that tempts."""
        shared, sources, others = self._shared, self.sources, x.copy()
        others[self._block] = 0
        used, allowed = self.rows.used(x[self._block]), shared.allowance(x)[sources]
        dust = ROUNDING * ((abs(shared.entries) @ abs(x))[sources] + abs(self.rows.sides))
        is_equation = shared.lower[sources] == shared.upper[sources]
        dust = np.where(is_equation | shared.whole[sources], allowed, dust)
        room = np.where((used - room <= allowed) & (room - used <= dust), used, room)
        room += self._is_discrete * (shared.allowance(others)[sources] / 2)
        return room

    @cached_property
    def _is_discrete(self) -> Mask:
        """Where p has only integers, which cannot creep into an allowance."""
        rows, columns, _, (count, _) = self.own
        found: Mask = np.bincount(rows, ~self._shared.integer[self._block][columns], count) == 0
        return found


def _stacked(first: Matrix | None, second: Matrix) -> Matrix:
    if first is None:
        return second
    if isinstance(first, np.ndarray) and isinstance(second, np.ndarray):
        return np.concatenate([first, second])
    return sparse.csr_array(sparse.vstack([to_sparse(first), to_sparse(second)], format="csr"))
