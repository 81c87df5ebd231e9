"""All of a game's shared constraints as one matrix, and what it means to meet them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ipgfast.model.arrays import Entries, Mask, Matrix, Sparse, Vector, whole_range
from ipgfast.model.checks import Roster
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.shared.constraint import SharedConstraint
from ipgfast.model.tolerances import FEASIBILITY, INTEGRALITY, LAST_PLACES

#: Decimals are made whole only if no coefficient then exceeds this.
_LARGEST_WHOLE = 1e9


@dataclass(frozen=True, eq=False)
class SharedRows:
    """``lower <= matrix @ x <= upper``, where x has all players' variables one after another."""

    #: Canonical CSR with 32-bit indices, and no entry that is zero.
    matrix: Sparse
    lower: Vector
    upper: Vector
    #: Players by rows: whose deviations must meet the row. Only those who appear in it.
    binds: Mask
    #: A name for each row, such as ``capacity``, ``copies[3]`` or ``shared[0]``.
    labels: tuple[str, ...]
    #: Which variables take whole values only.
    integer: Mask

    @classmethod
    def of(
        cls, constraints: Sequence[SharedConstraint], roster: Roster, integer: Mask
    ) -> SharedRows | None:
        """The constraints' rows in their order. ``None`` if there is none."""
        starts = np.cumsum([0, *roster.sizes]).tolist()
        lower = np.concatenate([own.lb for own in constraints])
        upper = np.concatenate([own.ub for own in constraints])
        blocks, labels = list[tuple[Matrix, int, int]](), list[str]()
        binds = np.zeros((len(roster.sizes), len(lower)), dtype=bool)
        uses = Counter(own.name for own in constraints)
        for k, own in enumerate(constraints):
            who = f"shared constraint {k if own.name is None else own.name!r}"
            parts, first, count = roster.matrices(own.matrices, who), len(labels), len(own.lb)
            blocks += [(part, first, starts[p]) for p, part in parts.items()]
            binds[_bound(own, who, roster, list(parts)), first : first + count] = True
            name = f"shared[{k}]" if own.name is None else own.name
            name = f"{name} (shared[{k}])" if own.name is not None and uses[name] > 1 else name
            labels += [name] if count == 1 else [f"{name}[{i}]" for i in range(count)]
        if not labels:
            return None
        entries = Entries.placed(blocks, (len(labels), starts[-1]))
        appears = np.zeros_like(binds)
        appears[np.searchsorted(starts, entries.columns, "right") - 1, entries.rows] = True
        binds &= appears & (np.isfinite(lower) | np.isfinite(upper))
        return cls(entries.to_sparse(), lower, upper, binds, tuple(labels), integer)

    @cached_property
    def entries(self) -> Entries:
        return Entries.of(self.matrix)

    @cached_property
    def whole(self) -> Mask:
        """Which rows take only whole values."""
        data = self.entries.data
        return ~self._any(~self.integer[self.entries.columns] | (data != np.rint(data)))

    @cached_property
    def is_whole(self) -> bool:
        """Whether all do."""
        return bool(self.whole.all())

    @cached_property
    def in_whole_units(self) -> SharedRows:
        """The same rows, of which those with short decimals over integers are made whole.

        Every whole row then has whole sides, so it can be checked exactly.
        """
        if self.is_whole and _are_whole(self.lower) and _are_whole(self.upper):
            return self
        rows, columns, data, shape = self.entries
        scales = np.ones(shape[0])
        is_whole = self.whole.copy()
        undecided = ~is_whole & ~self._any(~self.integer[columns])
        for digits in range(1, 23):
            if not undecided.any():
                break
            sizes = np.abs(data) * 10.0**digits
            undecided &= ~self._any(sizes > _LARGEST_WHOLE)
            fits = undecided & ~self._any(np.abs(np.rint(sizes) - sizes) > LAST_PLACES * sizes)
            scales[fits], is_whole[fits], undecided[fits] = 10.0**digits, True, False
        matrix, sides = self.matrix, (self.lower * scales, self.upper * scales)
        if (scales > 1).any():
            data = np.where(is_whole[rows], np.rint(data * scales[rows]), data)
            matrix = sparse.csr_array((data, matrix.indices, matrix.indptr), shape=shape)
        lower, upper = np.where(is_whole, whole_range(*sides), sides)
        return replace(self, matrix=matrix, lower=lower, upper=upper)

    def allowance(self, x: Vector) -> Vector:
        """By how much rounding may carry each row beyond its sides, as in a player's own rows."""
        if self.is_whole:
            return np.zeros(len(self.lower))
        sizes, magnitudes = np.abs(x), abs(self.entries)
        blur = FEASIBILITY * np.where(self.integer, 1e-3 * sizes, np.maximum(sizes, 1))
        allowed = magnitudes @ blur + np.minimum(FEASIBILITY * (magnitudes @ sizes), INTEGRALITY)
        return np.where(self.whole, 0.0, allowed)

    def broken(self, x: Vector) -> Mask:
        """Which rows a profile does not meet."""
        rows = self.in_whole_units
        activity = rows.entries @ x
        broken: Mask = np.maximum(activity - rows.upper, rows.lower - activity) > rows.allowance(x)
        return broken

    def _any(self, by_entry: Mask) -> Mask:
        found: Mask = np.bincount(self.entries.rows, by_entry, len(self.lower)) > 0
        return found


def _are_whole(values: Vector) -> bool:
    return bool((values == np.rint(values)).all())


def _bound(constraint: SharedConstraint, who: str, roster: Roster, present: list[int]) -> list[int]:
    if constraint.binds is None:
        return present
    bound = [roster.player(key, f"{who}: binds") for key in constraint.binds]
    if absent := [p for p in bound if p not in present]:
        raise InvalidGameError(
            f"{who}: binds names {roster.labels[absent[0]]}, who is not in matrices"
        )
    return bound
