"""The relaxation of a box in fractions, for the ties that floating point cannot decide.

This is parametric principal pivoting, which for a linear payoff is Dantzig's self-dual simplex
method. Each variable, and each row's activity, is either free, with a reduced gain of zero, or held
at a limit. Whatever the first guess of that, it is right once the limits and the gains are shifted
far enough. The shift is then taken back, and each condition that would fail on the way is mended.
"""

from __future__ import annotations

import random
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import numpy as np

from ipgfast.model.exact import Exact, over_one_denominator
from ipgfast.proof.program import Number, is_finite
from ipgfast.proof.rules import Multipliers, Proof

_Sparse: TypeAlias = dict[int, Number]


class Solution(NamedTuple):
    multipliers: Multipliers
    #: ``None`` if the box has no feasible point.
    point: Exact | None


def solve_exactly(proof: Proof, lb: Exact, ub: Exact, guess: list[int]) -> Solution:
    """``guess`` has 1, -1 or 0 for each variable and row: at the upper or lower limit, or free."""
    return _Pivoting(proof, lb, ub).solve(guess)


class _Pivoting:
    """Number k stands for a variable or, from n on, for a row. It has a value and a reduced gain.

    A row's reduced gain is its price. Equation k defines the gain of a variable, or the value of a
    row. One of the two unknowns of each k is basic, and the basis's inverse is a product of etas.
    """

    def __init__(self, proof: Proof, lb: Exact, ub: Exact) -> None:
        program, n = proof.program, len(lb)
        self._proof, self._n, self._base = proof, n, np.where(lb == ub, lb, 0)
        self._variables: list[int] = np.flatnonzero(lb < ub).tolist()
        rows = sorted({*np.flatnonzero(program.can_break(lb, ub)).tolist(), *proof.bends})
        self._limits = {j: {-1: lb[j], 1: ub[j]} for j in self._variables}
        self._given: _Sparse = {j: proof.gains[j] for j in self._variables}
        self._of_value: dict[int, _Sparse] = {j: {} for j in self._variables}
        self._of_gain: dict[int, _Sparse] = {j: {j: 1} for j in self._variables}
        fixed = program.activities(self._base)
        for i in rows:
            row, k = program.rows[i], n + i
            self._limits[k], self._given[k] = {-1: row.lower, 1: row.upper}, fixed[i]
            self._of_gain[k] = {j: a for j, a in row.entries.items() if lb[j] < ub[j]}
            self._of_value[k] = {k: 1}
            for j, a in self._of_gain[k].items():
                self._of_value[j][k] = -a
                if i in proof.bends:
                    self._of_value[k][j] = 2 * proof.bends[i] * a
        #: The side at which each is held, or 0.
        self._held = {k: -1 if k < n else 0 for k in self._limits}
        self._place = {k: k for k in self._limits}
        self._etas = [(n + i, self._of_value[n + i]) for i in proof.bends]

    def solve(self, guess: list[int]) -> Solution:
        self._start_at(guess)
        # Random shifts leave no two conditions to fail at once, so the path cannot cycle.
        draw = random.Random(0)
        shifts = {k: draw.randrange(2**30, 2**31) for k in self._held}
        self._widening = {k: 0 if self._held[k] else shift for k, shift in shifts.items()}
        self._tilt = {k: -self._held[k] * shift for k, shift in shifts.items()}
        while True:
            self._proof.check()
            at_zero = self._basic_values(shifted=False)
            if all(margin >= 0 for _, _, margin in self._margins(at_zero, 1, 0)):
                return self._solution(at_zero)
            rates = self._margins(self._basic_values(shifted=True), 0, 1)
            both = zip(self._margins(at_zero, 1, 0), rates, strict=True)
            margins = {(k, side): (margin, rate) for (k, side, margin), (_, _, rate) in both}
            shift, (k, side) = max((_over(-a, b), key) for key, (a, b) in margins.items() if a < 0)
            column = self._entering(k)
            if column.get(self._place[k]):
                self._pivot(k, column, side)
                continue
            # Its other unknown moves without effect on it, until some further condition binds.
            sign = side or -self._held[k]
            change = {j: -sign * column.get(place, 0) for j, place in self._place.items()}
            steps = [
                (_over(margins[j, own][0] + shift * margins[j, own][1], -rate), j, own)
                for j, own, rate in self._margins(change, 0, 0)
                if rate < 0
            ]
            lower, upper = self._limits[k].values()
            if not side and is_finite(lower) and is_finite(upper):
                steps.append((upper - lower + 2 * shift * self._widening[k], k, sign))
            if not steps:
                return Solution(self._multipliers(0, change, {k: sign}), None)
            _, j, own = min(steps)
            if j == k:
                self._held[k] = own
            else:
                self._exchange(k, j, column, side, own)

    def _start_at(self, guess: list[int]) -> None:
        """As near to the guess as a regular basis can be."""
        n, held = self._n, self._held
        for j in self._variables:
            held[j] = guess[j] or -1
        tight = {k for k in held if k >= n and guess[k] and is_finite(self._limits[k][guess[k]])}
        free = [j for j in self._variables if not guess[j]]
        for j in sorted(free, key=lambda j: len(tight & self._of_value[j].keys())):
            self._proof.check()
            column = self._entering(j)
            if rows := tight & column.keys():
                k = min(rows, key=lambda k: (len(self._of_gain[k]), k))
                tight.remove(k)
                self._exchange(j, k, column, 0, guess[k])
            elif column.get(j):
                self._pivot(j, column, 0)

    def _solved(self, vector: _Sparse) -> _Sparse:
        """The basis's inverse times the vector."""
        result = defaultdict(int, vector)
        for place, column in self._etas:
            if value := result.get(place):
                value = _over(value, column[place])
                for i, a in column.items():
                    result[i] -= a * value
                result[place] = value
        return {i: value for i, value in result.items() if value}

    def _entering(self, k: int) -> _Sparse:
        return self._solved((self._of_value if self._held[k] else self._of_gain)[k])

    def _pivot(self, k: int, column: _Sparse, side: int) -> None:
        self._etas.append((self._place[k], column))
        self._held[k] = side

    def _exchange(self, k: int, j: int, column: _Sparse, side: int, other_side: int) -> None:
        self._place[k], self._place[j] = self._place[j], self._place[k]
        self._pivot(k, column, side)
        self._pivot(j, self._entering(j), other_side)

    def _basic_values(self, *, shifted: bool) -> _Sparse:
        """Without a shift, or what a unit of it adds."""
        vector = defaultdict(int, {} if shifted else self._given)
        for k, side in self._held.items():
            if side:
                value = side * self._widening[k] if shifted else self._limits[k][side]
            else:
                value = self._tilt[k] if shifted else 0
            if value:
                for i, a in (self._of_value if side else self._of_gain)[k].items():
                    vector[i] -= a * value
        solved = self._solved(vector)
        return {k: solved.get(place, 0) for k, place in self._place.items()}

    def _margins(
        self, basic: _Sparse, limits: int, shift: int
    ) -> Iterator[tuple[int, int, Number]]:
        """What must not be negative: whose it is, and where that is held once it fails."""
        for k, side in self._held.items():
            own = self._limits[k]
            if not side:
                for end, limit in own.items():
                    if is_finite(limit):
                        yield k, end, end * (limits * limit - basic[k]) + shift * self._widening[k]
            elif own[-1] < own[1] or self._widening[k]:
                yield k, 0, side * (basic[k] - shift * self._tilt[k])

    def _solution(self, basic: _Sparse) -> Solution:
        point = self._base.copy()
        for j in self._variables:
            point[j] = self._limits[j][self._held[j]] if self._held[j] else basic[j]
        n, bends = self._n, self._proof.bends
        slopes = {n + i: 2 * bend * basic[n + i] for i, bend in bends.items()}
        return Solution(self._multipliers(1, basic, slopes), point)

    def _multipliers(self, weight: int, basic: _Sparse, more: _Sparse) -> Multipliers:
        prices = np.zeros(len(self._proof.program.rows), object)
        for k, price in ({k: basic[k] for k, side in self._held.items() if side} | more).items():
            if k >= self._n:
                prices[k - self._n] = price
        numerators, denominator = over_one_denominator(prices)
        return Multipliers(weight * denominator, numerators)


def _over(a: Number, b: Number) -> Number:
    """Whole numbers stay an `int`, which is many times quicker."""
    if type(a) is int and type(b) is int:
        return Fraction(a, b) if a % b else a // b
    return a / b
