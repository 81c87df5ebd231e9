"""A simplex method in exact arithmetic, for the few problems that floating point cannot decide."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import TypeAlias

from ipgfast.runtime.deadline import Deadline

#: The coefficients of an affine function, with its constant last.
Row: TypeAlias = Sequence[Fraction]


def feasible_point(
    zero: Sequence[Row], nonnegative: Sequence[Row], deadline: Deadline
) -> list[Fraction] | None:
    """A vertex ``x >= 0`` at which the rows are zero and nonnegative, or `None` if there is none.

    This is the dual simplex method without an objective. Bland's rule makes it end.
    """
    size = len(zero[0]) - 1
    table = _Dictionary([*zero, *nonnegative], size, deadline)
    for r in range(len(zero)):
        *coefficients, constant = table.rows[r]
        column = next((c for c, value in enumerate(coefficients) if value), None)
        if column is not None:
            table.pivot(r, column)
            table.drop(column)
        elif constant:
            return None
    while negative := [r for r, row in enumerate(table.rows) if row[-1] < 0]:
        r = min(negative, key=table.basic.__getitem__)
        rising = [c for c, value in enumerate(table.rows[r][:-1]) if value > 0]
        if not rising:
            return None
        table.pivot(r, min(rising, key=table.nonbasic.__getitem__))
    values = {variable: row[-1] for variable, row in zip(table.basic, table.rows, strict=True)}
    return [Fraction(values.get(variable, 0), table.denominator) for variable in range(size)]


class _Dictionary:
    """Basic variables as affine functions of the others, in integers over one denominator."""

    def __init__(self, rows: Sequence[Row], size: int, deadline: Deadline) -> None:
        self.deadline = deadline
        self.rows = [self._whole(row) for row in rows]
        self.nonbasic = list(range(size))
        self.basic = list(range(size, size + len(rows)))
        self.denominator = 1

    def _whole(self, row: Row) -> list[int]:
        self.deadline.check()
        return whole(row)

    def pivot(self, r: int, c: int) -> None:
        """Exchange two variables. Every division is exact, as in Bareiss's elimination."""
        old, pivot = self.denominator, self.rows[r][c]
        sign, new = (1, pivot) if pivot > 0 else (-1, -pivot)
        solved = [-sign * value for value in self.rows[r]]
        solved[c] = sign * old
        for k, row in enumerate(self.rows):
            self.deadline.check()
            if k != r:
                factor, row[c] = row[c], 0
                row[:] = [(a * new + factor * b) // old for a, b in zip(row, solved, strict=True)]
        self.rows[r], self.denominator = solved, new
        self.basic[r], self.nonbasic[c] = self.nonbasic[c], self.basic[r]

    def drop(self, c: int) -> None:
        """Keep a nonbasic variable at zero for good."""
        del self.nonbasic[c]
        for row in self.rows:
            del row[c]


def whole(values: Sequence[Fraction]) -> list[int]:
    """The values times their common denominator."""
    scale = math.lcm(*(value.denominator for value in values))
    return [value.numerator * (scale // value.denominator) for value in values]
