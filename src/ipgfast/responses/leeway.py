"""What the shared rows leave a player, beside what the others play."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ipgfast.model.arrays import (
    Entries,
    Indices,
    Mask,
    Matrix,
    Table,
    Vector,
    to_dense,
    to_sparse,
    whole_range,
)
from ipgfast.model.immutable import unchecked_copy
from ipgfast.model.player import Player, tight_bounds
from ipgfast.model.shared import SharedRows
from ipgfast.model.tolerances import FEASIBILITY, ROUNDING

#: Rows with up to so many cells are quicker to handle as a dense matrix.
_DENSE_CELLS = 20_000


class Leeway:
    """The rows that bind player p as ``own @ strategy <= room(x)``, an inequality a finite side."""

    def __init__(self, shared: SharedRows, p: int, block: slice) -> None:
        self._shared = shared = shared.in_whole_units
        self._block = block
        (rows, columns, data, (count, width)), binds = shared.entries, shared.binds[p]
        sides = np.concatenate([shared.upper, -shared.lower])
        kept = np.concatenate([binds, binds]) & np.isfinite(sides)
        rows, columns = np.concatenate([rows, rows + count]), np.concatenate([columns, columns])
        data, place = np.concatenate([data, -data]), kept.cumsum() - 1
        #: The shared row of each inequality.
        self.sources = kept.nonzero()[0] % count
        self._sides, count = sides[kept], len(self.sources)
        is_own = (columns >= block.start) & (columns < block.stop)
        mine, theirs = kept[rows] & is_own, kept[rows] & ~is_own
        shape = count, block.stop - block.start
        self.own = Entries(place[rows[mine]], columns[mine] - block.start, data[mine], shape)
        self._others = Entries(place[rows[theirs]], columns[theirs], data[theirs], (count, width))
        #: Whether all are whole rows.
        self.is_exact = bool(shared.whole[self.sources].all())

    def room(self, x: Vector) -> Vector:
        """Beside the others' part of x. If p's own part meets a row up to rounding, it has room."""
        room = self._sides - self._others @ x
        return room if self.is_exact else self._past_rounding(room, x)

    def admits(self, strategies: Table, x: Vector) -> Mask:
        """Which of these rows p may play beside x."""
        activity = self.matrix @ strategies.T
        if not self.is_exact:
            terms = abs(self.matrix) @ abs(strategies.T)
            activity -= ROUNDING * terms * ~self._shared.whole[self.sources, None]
        return np.asarray((activity <= self.room(x)[:, None]).all(axis=0))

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
        used = self.own @ x[self._block]
        dust = ROUNDING * (abs(self._others) @ abs(x) + abs(self._sides))
        allowed = shared.allowance(x)[sources]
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


class Limits(NamedTuple):
    """A strategy set beside one profile."""

    #: The upper bounds, and then the lower bounds negated.
    caps: Vector
    #: The `Leeway.room` of the inequalities that those do not imply, and infinity for the others.
    room: Vector


class Narrowing:
    """Adds a `Leeway` to a player's constraints: as bounds where it can, and otherwise as rows."""

    def __init__(self, player: Player, leeway: Leeway, picks_one: bool) -> None:
        """``picks_one`` says that the strategies are unit vectors, so every row comes to bounds."""
        self._player, self._leeway, self._picks_one = player, leeway, picks_one
        rows, columns, data, (count, size) = leeway.own
        lb, ub = tight_bounds(player)
        self._free = np.full(count, np.inf)
        #: Those of the player's own constraints.
        self.widest = Limits(np.concatenate([ub, -lb]), self._free)
        self._is_integer = np.concatenate([player.integrality, player.integrality]) > 0
        self._is_whole = bool(self._is_integer.all())
        slots, sizes = columns + size * (data < 0), np.abs(data)
        is_alone = np.bincount(rows, minlength=count)[rows] == 1
        self._bounds = rows[is_alone], slots[is_alone], sizes[is_alone]
        self._has_rows = not is_alone.all()
        if self._has_rows:
            rows, slots, sizes = rows[~is_alone], slots[~is_alone], sizes[~is_alone]
            self._is_row = np.bincount(rows, minlength=count) > 0
            self._most = Entries(rows, slots, sizes, (count, 2 * size))
            self._least = Entries(rows, (slots + size) % (2 * size), -sizes, (count, 2 * size))

    def limits(self, room: Vector) -> Limits | None:
        """``None`` if that evidently leaves no strategy."""
        caps, size = self.widest.caps.copy(), self._player.size
        if self._picks_one:
            allowed = self._table <= room[:, None]
            caps[:size] *= allowed.all(axis=0)
            return Limits(caps, self._free) if caps[:size].any() else None
        rows, slots, sizes = self._bounds
        np.minimum.at(caps, slots, room[rows] / sizes)
        if self._is_whole and (caps == np.floor(caps)).all():
            caps += 0.0
        else:
            caps = np.where(self._is_integer, whole_range(caps, caps)[1], caps) + 0.0
        if (caps[:size] < -caps[size:]).any() and not self._uncross(caps):
            return None
        if not self._has_rows:
            return Limits(caps, self._free)
        least = self._least @ caps
        if (self._is_row & (least - room > FEASIBILITY * (self._most @ np.abs(caps)))).any():
            return None
        return Limits(caps, np.where(self._is_row & (self._most @ caps > room), room, np.inf))

    def player(self, limits: Limits) -> Player:
        """The same payoff over that set."""
        player, size = self._player, self._player.size
        changes: dict[str, Matrix] = {"ub": limits.caps[:size], "lb": 0.0 - limits.caps[size:]}
        if (kept := np.isfinite(limits.room)).any():
            room, matrix = limits.room, self._leeway.matrix
            first, second = self._twins
            are_one = kept[first] & (room[first] == -room[second])
            equal = np.zeros(len(room), dtype=bool)
            equal[first[are_one]], kept[first[are_one]], kept[second[are_one]] = True, False, False
            for kind, chosen in (("ub", kept), ("eq", equal)):
                if chosen.any():
                    rows, sides = getattr(player, f"A_{kind}"), getattr(player, f"b_{kind}")
                    changes[f"A_{kind}"] = _stacked(rows, matrix[chosen])
                    changes[f"b_{kind}"] = np.append([] if sides is None else sides, room[chosen])
        return unchecked_copy(player, **changes)

    def _uncross(self, caps: Vector) -> bool:
        """Close the gaps that only rounding opened between two bounds. False if another is left."""
        size, widest = self._player.size, self.widest.caps
        ub, lb = caps[:size], -caps[size:]
        crossed = lb > ub
        is_real = self._is_integer[:size] | (lb - ub > FEASIBILITY * np.maximum(np.abs(ub), 1))
        if (crossed & is_real).any():
            return False
        point = np.clip(ub, -widest[size:], widest[:size])[crossed]
        caps[:size][crossed], caps[size:][crossed] = point, -point
        return True

    @cached_property
    def _table(self) -> Table:
        table = to_dense(self._leeway.matrix)
        return np.where(table == np.rint(table), table, table - ROUNDING * np.abs(table))

    @cached_property
    def _twins(self) -> Indices:
        """The pairs of inequalities that are the two sides of one row."""
        order = np.argsort(self._leeway.sources, kind="stable")
        follows = np.diff(self._leeway.sources[order]) == 0
        return np.array([order[:-1][follows], order[1:][follows]])


def _stacked(first: Matrix | None, second: Matrix) -> Matrix:
    if first is None:
        return second
    if isinstance(first, np.ndarray) and isinstance(second, np.ndarray):
        return np.concatenate([first, second])
    return sparse.csr_array(sparse.vstack([to_sparse(first), to_sparse(second)], format="csr"))
