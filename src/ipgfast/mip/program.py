"""A mixed-integer quadratic program, in the one form that every solver adapter reads."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ipgfast.model.arrays import (
    Mask,
    Sparse,
    Vector,
    placed,
    symmetric_part,
    to_sparse,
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
        blocks = [sparse.csr_array((0, player.size))]
        lower, upper = [np.empty(0)], [np.empty(0)]
        if player.A_ub is not None and player.b_ub is not None:
            blocks.append(to_sparse(player.A_ub))
            lower.append(np.full(len(player.b_ub), -np.inf))
            upper.append(player.b_ub)
        if player.A_eq is not None and player.b_eq is not None:
            blocks.append(to_sparse(player.A_eq))
            lower.append(player.b_eq)
            upper.append(player.b_eq)
        rows = sparse.csr_array(sparse.vstack(blocks, format="csr"))
        sides, integer = (np.concatenate(lower), np.concatenate(upper)), player.integrality > 0
        given = cls(label, rows, *sides, *tight_bounds(player), integer)
        low, high = np.where(given.whole_rows(), whole_range(*sides), sides)
        return replace(given, row_lower=low, row_upper=high, Q=symmetric_part(player.Q))

    @property
    def size(self) -> int:
        return len(self.lb)

    def value(self, objective: Vector, x: Vector) -> float:
        linear = float(objective @ x)
        return linear if self.Q is None else linear - 0.5 * float(np.dot(x, self.Q @ x))

    def gradient(self, objective: Vector, x: Vector) -> Vector:
        return objective if self.Q is None else objective - self.Q @ x

    def terms(self, objective: Vector, x: Vector) -> float:
        """The total size of what `value` adds up."""
        size = np.abs(x)
        linear = float(np.abs(objective) @ size)
        return linear if self.Q is None else linear + 0.5 * float(np.dot(size, abs(self.Q) @ size))

    def whole_rows(self) -> Mask:
        """Which rows take only whole values, so that they can be checked exactly."""
        rows = self.rows
        broken = ~self.integer[rows.indices] | (rows.data != np.round(rows.data))
        counts = np.concatenate([[0], np.cumsum(broken)])
        whole: Mask = counts[rows.indptr[1:]] == counts[rows.indptr[:-1]]
        return whole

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


def side_by_side(programs: Sequence[Program], label: str) -> Program:
    """One program in which each has its own variables and rows. Its ``Q`` may be zero."""
    *firsts, count = np.cumsum([0, *(len(own.row_lower) for own in programs)]).tolist()
    *starts, size = np.cumsum([0, *(own.size for own in programs)]).tolist()
    blocks = [(own.rows, i, j) for own, i, j in zip(programs, firsts, starts, strict=True)]
    bends = [(own.Q, j, j) for own, j in zip(programs, starts, strict=True) if own.Q is not None]
    names = "row_lower", "row_upper", "lb", "ub", "integer"
    parts = ([getattr(own, name) for own in programs] for name in names)
    lower, upper, lb, ub, integer = map(np.concatenate, parts)
    rows = placed(blocks, (count, size))
    return Program(label, rows, lower, upper, lb, ub, integer, placed(bends, (size, size)))
