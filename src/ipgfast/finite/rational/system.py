"""Linear equations in exact arithmetic, taken in order of priority until they fix one point."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction

from ipgfast.finite.rational.lp import Row, whole


def first_solution(equations: Iterable[Row], size: int) -> list[Fraction]:
    """The zero of the first ``size`` independent rows. A row that depends on earlier ones is passed
    over, even if it contradicts them."""
    pivots: list[tuple[int, list[int]]] = []
    for equation in equations:
        row = whole(equation)
        for column, earlier in pivots:
            if row[column]:
                row = _eliminate(row, earlier, column)
        column = next((c for c in range(size) if row[c]), size)
        if column < size:
            pivots.append((column, row))
        if len(pivots) == size:
            break
    point = [Fraction(0)] * size
    for column, row in reversed(pivots):
        known = sum((a * x for a, x in zip(row, point, strict=False) if a and x), Fraction(row[-1]))
        point[column] = -known / row[column]
    return point


def _eliminate(row: list[int], pivot: list[int], column: int) -> list[int]:
    common = math.gcd(pivot[column], row[column])
    mine, theirs = pivot[column] // common, row[column] // common
    row = [mine * a - theirs * b for a, b in zip(row, pivot, strict=True)]
    common = math.gcd(*row)
    return row if common <= 1 else [a // common for a in row]
