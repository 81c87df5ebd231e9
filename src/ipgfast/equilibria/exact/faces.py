"""The exact point that a strategy with rounded continuous entries stands for."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np

from ipgfast.finite.rational.nearby import TIE, simplest
from ipgfast.model.exact import Exact, as_exact
from ipgfast.model.terms.base import Check
from ipgfast.proof.program import Number, Program, Row, is_finite

#: A continuous entry may move by this share of its size, or of one.
_RADIUS = Fraction(1, 10**6)
#: An entry that the face leaves free is first read with at most this denominator, if that fits.
_DENOMINATOR = 10**7
_CONSTANT = -1


class Face:
    """The points with a strategy's integers, and with its tight bounds and rows."""

    def __init__(self, program: Program, x: Exact, check: Check) -> None:
        self._program, self._given, self._check = program, x, check
        self._blur = blur(program, x)
        self.point = x.copy()
        self._free = []
        for j in np.flatnonzero(~program.integer).tolist():
            ends = [end for end in (program.lb[j], program.ub[j]) if is_finite(end)]
            end = min(ends, key=lambda end: abs(end - x[j]), default=None)
            if end is not None and abs(end - x[j]) <= self._blur[j]:
                self.point[j] = end
            else:
                self._free.append(j)
                if abs((short := simplest(x[j], _DENOMINATOR)) - x[j]) <= abs(x[j]) * TIE / 1000:
                    self.point[j] = short
        #: Some of the free variables, each as an affine function of the others.
        self._solved = self._with_rows({}, program.rows)
        self.point = self._completed(self.point)
        if not self.admits(self.point):
            self.point, self._free, self._solved = x, [], {}

    def admits(self, x: Exact) -> bool:
        """Whether the point is a strategy, and near the given one."""
        is_near = (abs(x - self._given) <= self._blur * (_RADIUS / TIE)).all()
        return bool(is_near) and self._program.fault(x) is None

    def simplified(self, x: Exact, denominator: int) -> Exact:
        """A point of the face near this one, whose free entries have at most this denominator."""
        simple = x.copy()
        simple[self._free] = [simplest(x[j], denominator) for j in self._free]
        return simple if self.admits(simple := self._completed(simple)) else x

    def directions(self, rows: Sequence[Row] = ()) -> Exact:
        """A basis of the moves within the face that also keep those of these rows tight."""
        solved = self._with_rows({j: dict(own) for j, own in self._solved.items()}, rows)
        places = {j: i for i, j in enumerate(j for j in self._free if j not in solved)}
        directions = np.zeros((len(places), len(self.point)), object)
        directions[[*places.values()], [*places]] = 1
        for j, function in solved.items():
            for k in function.keys() - {_CONSTANT}:
                directions[places[k], j] = function[k]
        return as_exact(directions)

    def _completed(self, x: Exact) -> Exact:
        for j, function in self._solved.items():
            x[j] = sum(a * (1 if k == _CONSTANT else x[k]) for k, a in function.items())
        return as_exact(x)

    def _with_rows(
        self, solved: dict[int, dict[int, Number]], rows: Iterable[Row]
    ) -> dict[int, dict[int, Number]]:
        """Gauss-Jordan elimination of the tight ones. It passes over those that are dependent."""
        free = set(self._free)
        for row in rows:
            self._check()
            if (
                free.isdisjoint(row.entries)
                or (side := tight_side(row, self._given, self._blur)) is None
            ):
                continue
            equation: dict[int, Number] = {_CONSTANT: -side}
            for j, a in row.entries.items():
                _add(
                    equation, a, solved.get(j, {j: 1}) if j in free else {_CONSTANT: self.point[j]}
                )
            if unknown := equation.keys() - {_CONSTANT}:
                j = max(unknown, key=lambda j: (abs(equation[j]) * self._blur[j], j))
                pivot = Fraction(equation.pop(j))
                function = {k: -a / pivot for k, a in equation.items()}
                for other in solved.values():
                    if j in other:
                        _add(other, other.pop(j), function)
                solved[j] = function
        return solved


def blur(program: Program, x: Exact) -> Exact:
    """How far rounding may have carried each entry of a strategy."""
    sizes = np.zeros(len(x), object)
    for j in np.flatnonzero(~program.integer):
        lower, upper = program.lb[j], program.ub[j]
        unit = min(upper - lower, 1) if is_finite(lower) and is_finite(upper) else 1
        sizes[j] = TIE * max(abs(x[j]), unit)
    return sizes


def tight_side(row: Row, x: Exact, blur: Exact) -> Number | None:
    """The side that the row is at, or beyond, as far as rounding lets one tell."""
    activity, margin = row.activity(x), sum(abs(a) * blur[j] for j, a in row.entries.items())
    if activity + margin >= row.upper:
        return row.upper
    return row.lower if activity - margin <= row.lower else None


def _add(total: dict[int, Number], factor: Number, function: dict[int, Number]) -> None:
    for k, a in function.items():
        total[k] = total.get(k, 0) + factor * a
        if not total[k]:
            del total[k]
