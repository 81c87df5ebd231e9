"""A mixed-integer quadratic program, in the one form that every solver adapter reads."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ipgfast.model.arrays import (
    Entries,
    Mask,
    Sparse,
    Vector,
    symmetric_part,
    whole_range,
)
from ipgfast.model.player import Player, tight_bounds


@dataclass(frozen=True, eq=False)
class Program:
    """A feasible set and the ``Q`` of ``max objective·x − ½ xᵀQx``; the objective comes later."""

    #: Whose problem it is, as errors should say it.
    label: str
    rows: Sparse
    row_lower: Vector
    row_upper: Vector
    #: Whole numbers, or infinite, for integer variables.
    lb: Vector
    ub: Vector
    integer: Mask
    #: Symmetric, or ``None`` when the objective is linear.
    Q: Sparse | None = None
    #: The least gain that must not go unseen, where the user has named one.
    eps: float | None = None

    @classmethod
    def of(cls, player: Player, label: str) -> Program:
        listed = cls.listed(player, label)
        return replace(listed, rows=listed.rows.to_sparse(), Q=symmetric_part(player.Q))

    @classmethod
    def listed(cls, player: Player, label: str) -> Program:
        """With `Entries` for matrices: quick to make, and enough to check and to value points."""
        upper, equal = (np.empty(0) if b is None else b for b in (player.b_ub, player.b_eq))
        blocks = [
            (A, i, 0) for A, i in ((player.A_ub, 0), (player.A_eq, len(upper))) if A is not None
        ]
        rows = Entries.placed(blocks, (len(upper) + len(equal), player.size))
        sides = np.append(np.full(len(upper), -np.inf), equal), np.append(upper, equal)
        integer, Q = player.integrality > 0, None
        low, high = np.where(_whole_rows(rows, integer), whole_range(*sides), sides)
        if player.Q is not None:
            half = Entries.of(player.Q).transposed(0.5)
            Q = Entries.placed([(half, 0, 0), (half.transposed(), 0, 0)], half.shape)
        return cls(label, rows, low, high, *tight_bounds(player), integer, Q)

    @property
    def size(self) -> int:
        return len(self.lb)

    @property
    def reach(self) -> Vector:
        """How far from zero each variable's bounds let it be."""
        return np.maximum(np.abs(self.lb), np.abs(self.ub))

    @property
    def is_continuous(self) -> Mask:
        """Which variables are neither integers nor fixed."""
        return ~self.integer & (self.lb < self.ub)

    def value(self, objective: Vector, x: Vector) -> float:
        linear = float(objective @ x)
        return linear if self.Q is None else linear - 0.5 * float(np.dot(x, self.Q @ x))

    def gradient(self, objective: Vector, x: Vector) -> Vector:
        return objective if self.Q is None else objective - self.Q @ x

    def terms(self, objective: Vector, x: Vector) -> float:
        """The total size of what `value` adds up."""
        size = np.abs(x)
        linear = float(np.abs(objective) @ size)
        return linear if self.Q is None else linear + 0.5 * float(np.dot(size, self._bends @ size))

    @cached_property
    def _bends(self) -> Sparse:
        assert self.Q is not None
        return abs(self.Q)

    def whole_rows(self) -> Mask:
        """Which rows take only whole values, so that they can be checked exactly."""
        return _whole_rows(Entries.of(self.rows), self.integer)

    def relaxation(self) -> Program:
        """The LP over the same rows and bounds."""
        return replace(self, integer=np.zeros(self.size, dtype=bool), Q=None)

    def with_columns(self, lb: Vector, ub: Vector, integer: Mask) -> Program:
        """The same feasible set with further variables, and without ``Q``."""
        rows, shape = self.rows, (len(self.row_lower), self.size + len(lb))
        return replace(
            self,
            rows=sparse.csr_array((rows.data, rows.indices, rows.indptr), shape=shape),
            lb=np.concatenate([self.lb, lb]),
            ub=np.concatenate([self.ub, ub]),
            integer=np.concatenate([self.integer, integer]),
            Q=None,
        )

    def only_rows(self, kept: Mask) -> Program:
        lower, upper = self.row_lower[kept], self.row_upper[kept]
        return replace(self, rows=self.rows[kept], row_lower=lower, row_upper=upper)

    def with_rows(self, rows: Sparse, lower: Vector, upper: Vector) -> Program:
        return replace(
            self,
            rows=sparse.csr_array(sparse.vstack([self.rows, rows], format="csr")),
            row_lower=np.concatenate([self.row_lower, lower]),
            row_upper=np.concatenate([self.row_upper, upper]),
        )


def _whole_rows(rows: Entries, integer: Mask) -> Mask:
    broken = ~integer[rows.columns] | (rows.data != np.rint(rows.data))
    whole: Mask = np.bincount(rows.rows, broken, rows.shape[0]) == 0
    return whole


def side_by_side(programs: Sequence[Program], label: str) -> Program:
    """One program in which each has its own variables and rows. Its matrices are `Entries`."""
    *firsts, count = np.cumsum([0, *(len(own.row_lower) for own in programs)]).tolist()
    *starts, size = np.cumsum([0, *(own.size for own in programs)]).tolist()
    blocks = [(own.rows, i, j) for own, i, j in zip(programs, firsts, starts, strict=True)]
    bends = [(own.Q, j, j) for own, j in zip(programs, starts, strict=True) if own.Q is not None]
    names = "row_lower", "row_upper", "lb", "ub", "integer"
    parts = ([getattr(own, name) for own in programs] for name in names)
    lower, upper, lb, ub, integer = map(np.concatenate, parts)
    rows, Q = Entries.placed(blocks, (count, size)), Entries.placed(bends, (size, size))
    return Program(label, rows, lower, upper, lb, ub, integer, Q)
