"""An exact point of a polyhedron, beside a point that is in it up to rounding."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from ipgfast.finite.rational.lp import feasible_point
from ipgfast.finite.rational.system import first_solution
from ipgfast.model.exact import Exact, over_one_denominator
from ipgfast.runtime.deadline import Deadline

#: A smaller probability may be rounding, and so may a smaller margin as a share of its terms.
TIE = Fraction(1, 10**9)
#: An exact probability is this close to the given one, or it belongs to another equilibrium.
RADIUS: Any = Fraction(1, 10**6)
#: What the equations leave free is the nearest fraction with at most this divisor.
_FREE_DENOMINATOR = 10**7


class Nearby:
    """Each row has the coefficients of an affine function, with its constant last.

    Those of ``zero`` come in order of priority.
    """

    def __init__(
        self, near: Exact, zero: Sequence[Exact], nonnegative: Sequence[Exact], deadline: Deadline
    ) -> None:
        self._near, self._deadline = near, deadline
        self._zero, self._nonnegative = self._whole(zero), self._whole(nonnegative)
        numerators, self._denominator = over_one_denominator(np.append(near, 1))
        self._margins = self._nonnegative @ numerators
        self._sizes = abs(self._nonnegative) @ abs(numerators)
        self._centre = np.array([simplest(x, _FREE_DENOMINATOR) for x in near], object)

    def broken(self, point: Exact) -> tuple[Exact, Exact]:
        """Which rows of the two kinds do not hold at the point."""
        numerators, _ = over_one_denominator(np.append(point, 1))
        return self._zero @ numerators != 0, self._nonnegative @ numerators < 0

    def by_equations(self) -> Exact:
        """The equations decide. Rows that nearly tie come next, and the rest stays where it is."""
        return self._solved[0]

    def by_inequalities(self) -> Exact | None:
        """For when a near tie was none: any point without negative entries, within the radius."""
        size = len(self._near)
        if sum(row < len(self._zero) for row in self._solved[1]) == size:
            return None
        reach = abs(self._nonnegative[:, :-1]).sum(axis=1) * (RADIUS * self._denominator)
        if (self._margins < -reach).any():
            return None
        units = np.eye(size, size + 1, dtype=int).astype(object)
        above, below = units.copy(), -units
        above[:, -1], below[:, -1] = RADIUS / 2 - self._centre, RADIUS / 2 + self._centre
        zero = [*self._zero, *units[self._near <= TIE]]
        nonnegative = [*self._nonnegative[self._margins <= reach], *above, *below]
        point = feasible_point(zero, nonnegative, self._deadline)
        return None if point is None else np.array(point, object)

    @cached_property
    def _solved(self) -> tuple[Exact, list[int]]:
        is_tied = abs(self._margins) * TIE.denominator <= self._sizes
        equations = np.vstack([self._zero, self._nonnegative[is_tied]])
        return first_solution(equations, self._centre, self._deadline)

    def _whole(self, rows: Sequence[Exact]) -> Exact:
        whole = np.zeros((len(rows), len(self._near) + 1), object)
        for i, row in enumerate(rows):
            self._deadline.check()
            numerators, _ = over_one_denominator(row)
            whole[i] = numerators // (np.gcd.reduce(numerators) or 1)
        return whole


def simplest(number: int | Fraction, denominator: int) -> int | Fraction:
    """The nearest fraction with at most this denominator."""
    fraction = Fraction(number).limit_denominator(denominator)
    return fraction.numerator if fraction.denominator == 1 else fraction
