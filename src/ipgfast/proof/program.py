"""A player's strategy set and own quadratic term, in whole numbers."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ipgfast.model.arrays import Entries, Mask, Matrix, Vector, frozen
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.exact import Exact, as_exact, divided, over_one_denominator
from ipgfast.model.player import Player
from ipgfast.model.terms.base import Check

#: An `int` or a `Fraction`. A side or a bound that is absent is an infinite float.
Number: TypeAlias = Any

#: Rows are asked for a tighter bound where a variable's range is wider than this.
_WIDE = 2**12


class Row(NamedTuple):
    """``lower <= activity <= upper``. The payoff loses ``bend`` times the activity's square."""

    name: str
    entries: dict[int, Number]
    lower: Number = -math.inf
    upper: Number = math.inf
    bend: Number = 0

    def activity(self, x: Exact) -> Number:
        return sum(a * x[j] for j, a in self.entries.items())

    def part(self, block: slice) -> Row:
        """The entries of a block of variables, which are numbered from zero."""
        start, stop = block.start, block.stop
        return self._replace(
            entries={j - start: a for j, a in self.entries.items() if start <= j < stop}
        )

    def in_whole_numbers(self, integer: Mask) -> Row:
        """The same row, scaled. If its variables are integers, its sides are rounded inward."""
        values, sides = [*self.entries.values()], (self.lower, self.upper)
        is_whole = integer[[*self.entries]].all()
        values += [] if is_whole else [side for side in sides if is_finite(side)]
        numerators, denominator = over_one_denominator(np.array(values, object))
        common = math.gcd(*numerators) or 1
        scale = Fraction(denominator, common)
        lower = math.ceil(self.lower * scale) if is_finite(self.lower) else self.lower
        upper = math.floor(self.upper * scale) if is_finite(self.upper) else self.upper
        entries = dict(zip(self.entries, numerators // common, strict=False))
        return Row(self.name, entries, lower, upper, self.bend and self.bend / scale**2)


class Program:
    """Rows with whole entries and sides, bounds, and which variables are integers."""

    def __init__(self, rows: Sequence[Row], lb: Exact, ub: Exact, integer: Mask) -> None:
        self.rows, self.integer = tuple(rows), integer
        self.lb, self.ub = frozen(lb), frozen(ub)
        self.lower = np.array([row.lower for row in rows], object)
        self.upper = np.array([row.upper for row in rows], object)
        self._has_lower = np.array([is_finite(row.lower) for row in rows], bool)
        self._has_upper = np.array([is_finite(row.upper) for row in rows], bool)
        self.bends = {i: row.bend for i, row in enumerate(rows) if row.bend}
        #: The row, the column and the value of each entry.
        self.at = np.repeat(np.arange(len(rows)), [len(row.entries) for row in rows] or 0)
        self.columns = np.array([j for row in rows for j in row.entries], np.intp)
        self.data = np.array([a for row in rows for a in row.entries.values()], object)

    @classmethod
    def of(cls, player: Player, Q: Sequence[Matrix], label: str, check: Check) -> Program:
        """The player's strategy set, with the quadratic term that these matrices add up to."""
        rows: list[Row] = []
        if player.A_ub is not None and player.b_ub is not None:
            rows += read_rows("A_ub", player.A_ub, np.full(len(player.b_ub), -np.inf), player.b_ub)
        if player.A_eq is not None and player.b_eq is not None:
            rows += read_rows("A_eq", player.A_eq, player.b_eq, player.b_eq)
        rows += _squares(Q, label, check)
        integer, lb, ub = player.integrality > 0, as_exact(player.lb), as_exact(player.ub)
        for bounds, inward in (lb, math.ceil), (ub, math.floor):
            bounds[integer] = [inward(b) if is_finite(b) else b for b in bounds[integer]]
        return cls([], lb, ub, integer).with_rows(rows, check)

    def with_rows(self, rows: Sequence[Row], check: Check) -> Program:
        whole = list(self.rows)
        for row in rows:
            check()
            whole.append(row.in_whole_numbers(self.integer))
        return Program(whole, self.lb, self.ub, self.integer)

    def activities(self, x: Exact) -> Exact:
        numerators, denominator = over_one_denominator(x)
        sums = _sums(self.at, self.data * numerators[self.columns], len(self.rows))
        return divided(sums, denominator)

    def combination(self, prices: Exact) -> Exact:
        """The sum of the rows, each times its price."""
        used = prices.astype(bool)[self.at]
        return _sums(self.columns[used], self.data[used] * prices[self.at[used]], len(self.lb))

    def sum_of_sides(self, given: Iterable[int]) -> tuple[Exact, int]:
        """Prices, and what their combination of the rows is at most. An absent side has none."""
        prices = np.array([*map(int, given)], object).reshape(len(self.rows))
        upward, downward = (prices > 0) & self._has_upper, (prices < 0) & self._has_lower
        total = prices[upward] @ self.upper[upward] + prices[downward] @ self.lower[downward]
        return np.where(upward | downward, prices, 0), total

    def can_break(self, lb: Exact, ub: Exact) -> Mask:
        """Which rows some point within these finite bounds violates."""
        ends, count = (self.data * lb[self.columns], self.data * ub[self.columns]), len(self.rows)
        least, most = (_sums(self.at, pick(*ends), count) for pick in (np.minimum, np.maximum))
        return np.asarray((least < self.lower) | (most > self.upper))

    def curvature(self, x: Exact) -> Number:
        """``½ xᵀQx``."""
        return sum(bend * self.rows[i].activity(x) ** 2 for i, bend in self.bends.items())

    def fault(self, x: Exact) -> str | None:
        """Why the point is no strategy, if it is none."""
        if (is_fractional := self.integer & (x % 1 != 0)).any():
            return f"variable {is_fractional.argmax()} must be a whole number"
        if (is_outside := (x < self.lb) | (x > self.ub)).any():
            return f"variable {is_outside.argmax()} is outside its bounds"
        activities = self.activities(x)
        if (is_broken := (activities < self.lower) | (activities > self.upper)).any():
            return f"it violates {self.rows[is_broken.argmax()].name}"
        return None

    def implied_bounds(self, check: Check) -> tuple[Exact, Exact]:
        """Bounds that every strategy meets. Wide ones are narrowed by one row at a time."""
        lb, ub = self.lb.copy(), self.ub.copy()
        wide = {j for j, width in enumerate(map(_width, lb, ub)) if width > _WIDE}
        rows = [row for row in self.rows if not wide.isdisjoint(row.entries)]
        for _ in range(len(wide) + 1):
            before = {j: (is_finite(lb[j]), is_finite(ub[j]), _width(lb[j], ub[j])) for j in wide}
            for row in rows:
                check()
                for sign, side in (1, row.upper), (-1, -row.lower):
                    if is_finite(side):
                        _narrow({j: sign * a for j, a in row.entries.items()}, side, wide, lb, ub)
            if all(
                (is_finite(lb[j]), is_finite(ub[j])) == (has_lb, has_ub)
                and 2 * _width(lb[j], ub[j]) >= width
                for j, (has_lb, has_ub, width) in before.items()
            ):
                break
        return lb, ub


def is_finite(number: Number) -> bool:
    return not isinstance(number, float)


def read_rows(name: str, matrix: Matrix, lower: Vector, upper: Vector) -> Iterator[Row]:
    at, columns, data, (count, _) = Entries.of(matrix)
    entries = list(zip(columns.tolist(), as_exact(data), strict=True))
    spans = pairwise(at.searchsorted(np.arange(count + 1)))
    for i, (span, *sides) in enumerate(zip(spans, as_exact(lower), as_exact(upper), strict=True)):
        yield Row(f"row {i} of {name}", {j: a for j, a in entries[slice(*span)] if a}, *sides)


def _sums(places: Any, values: Exact, count: int) -> Exact:
    sums = np.zeros(count, object)
    np.add.at(sums, places, values)
    return sums


def _width(lower: Number, upper: Number) -> Number:
    return upper - lower if is_finite(lower) and is_finite(upper) else math.inf


def _narrow(entries: dict[int, int], side: int, wide: set[int], lb: Exact, ub: Exact) -> None:
    """Bound addends of a row ``<= side`` by the least that the others can come to."""
    ends = {j: lb[j] if a > 0 else ub[j] for j, a in entries.items()}
    least = {j: entries[j] * end for j, end in ends.items() if is_finite(end)}
    endless, spare = ends.keys() - least, side - sum(least.values())
    for j in wide.intersection(endless or entries) if len(endless) <= 1 else ():
        limit = Fraction(spare + least.get(j, 0), entries[j])
        if entries[j] > 0:
            ub[j] = min(ub[j], math.ceil(limit))
        else:
            lb[j] = max(lb[j], math.floor(limit))


def _squares(Q: Sequence[Matrix], label: str, check: Check) -> Iterator[Row]:
    """``½ xᵀQx`` as a sum of squares with positive weights, by completing one after another."""
    form: dict[int, dict[int, Number]] = defaultdict(lambda: defaultdict(int))
    for at, columns, data, _ in map(Entries.of, Q):
        for i, j, value in zip(at.tolist(), columns.tolist(), as_exact(data), strict=True):
            form[i][j] += Fraction(value, 4)
            form[j][i] += Fraction(value, 4)
    for i in sorted(form):
        row = {j: a for j, a in form[i].items() if a and j >= i}
        if not row:
            continue
        if row.get(i, 0) <= 0:
            raise InvalidGameError(
                f"an exact check needs a concave payoff, but the Q of {label} is not positive "
                "semidefinite, as its entries are read"
            )
        yield Row("Q", row, bend=1 / row[i])
        for j in row.keys() - {i}:
            check()
            factor = row[j] / row[i]
            for k in row:
                if k >= j:
                    form[j][k] -= factor * row[k]
