"""Parts of a payoff that are linear in the lifted variables, before a deviation and after it."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from ipgfast.mip.numerics import SOLVER_FEASIBILITY
from ipgfast.mip.program import Program
from ipgfast.model.arrays import Entries, Indices, Vector
from ipgfast.responses.features.lift import ONE, Affine, Lift, NoLift


class Pieces(Protocol):
    """Some of one player's terms. A piece is a resource or a product, and has a row in each matrix.

    A matrix's width is only known in the end, so its ``shape`` does not give it.
    """

    #: What each piece pays at a lifted point.
    paid: Entries
    #: Which of the player's own variables each piece reads.
    reads: Entries
    #: Whether exactly one of a piece's columns is one.
    has_states: bool

    def offered(self, strategy: Vector) -> Entries:
        """What each would pay for this strategy, beside the others' part of a lifted point."""
        ...

    def slopes(self, point: Vector) -> Vector:
        """What each own variable adds by itself, over the pieces that are linear in them."""
        ...


class JointLift(Lift):
    """It also gives the values of its binaries at a point."""

    def __init__(self, program: Program) -> None:
        super().__init__(program)
        #: A column that is always one, so that no function needs a constant.
        self.one: int = self._add(1).item()
        self._rows.append(({self.one: 1.0}, 1, 1))
        self.is_zero = (self._lb == 0) & (self._ub == 0)
        self._sums: dict[int, tuple[Indices, Vector, Vector]] = {}

    def binaries(self, count: int) -> int:
        """The first of so many new columns, whose values the caller sets."""
        return int(self._add(count)[0])

    def equate(self, left: Affine, right: Affine, *, or_less: bool = False) -> None:
        row = {**left}
        for j, coefficient in right.items():
            row[j] = row.get(j, 0.0) - coefficient
        side = -row.pop(ONE, 0.0)
        self._rows.append((row, -np.inf if or_less else side, side))

    def cells(self, variables: Indices, amounts: Vector) -> tuple[Vector, Indices]:
        values, columns = super().cells(variables, amounts)
        if not are_apart(values):
            raise NoLift
        self._sums[int(columns[0])] = variables, amounts, values
        return values, columns

    def conjunction(self, *variables: int) -> int | None:
        """The column of this product of binaries, if it has one."""
        return self._conjunctions.get(frozenset(variables))

    def close_ranks(self) -> None:
        """Tie each product to those with a factor less. For three factors that is their hull."""
        known = self._conjunctions
        for chosen, whole in known.items():
            parts = {j: known[chosen - {j}] for j in sorted(chosen) if chosen - {j} in known}
            for j, part in parts.items():
                self.equate({whole: 1.0}, {part: 1.0}, or_less=True)
                self.equate({part: 1.0, j: 1.0}, {whole: 1.0, ONE: 1.0}, or_less=True)
            if len(parts) == len(chosen) == 3:
                for j in parts:
                    pairs = {part: 1.0 for k, part in parts.items() if k != j}
                    self.equate(pairs, {j: 1.0, whole: 1.0}, or_less=True)
                pairs = dict.fromkeys([*parts.values(), ONE], 1.0)
                self.equate(dict.fromkeys([*parts, whole], 1.0), pairs, or_less=True)

    def links(self) -> Program:
        """Every column, with the rows that define the new ones."""
        lifted = self.program()
        lifted.lb[self.one] = 1.0
        return lifted.only_rows(np.arange(len(lifted.row_lower)) >= len(self._program.row_lower))

    def evaluator(self) -> Evaluator:
        return Evaluator(self)


def are_apart(values: Vector) -> bool:
    """Whether a row can tell sorted values apart. If not, solvers cut off true profiles."""
    return bool((np.diff(values) > SOLVER_FEASIBILITY * abs(values).max()).all())


class Evaluator:
    """Gives the players' variables the values of a finished `JointLift`'s own binaries."""

    def __init__(self, lift: JointLift) -> None:
        self._size, self._one, self._sums = lift.size, lift.one, lift._sums
        self._digits = [
            (j, own[ONE], np.array([column for column in own if column != ONE], np.intp))
            for j, own in lift._digits.items()
        ]
        self._products = np.array([*lift._conjunctions.values()], np.intp)
        factors = [dict.fromkeys(chosen, 1.0) for chosen in lift._conjunctions]
        self._factors = lift.matrix(factors)[0]

    def __call__(self, x: Vector) -> Vector:
        point = np.append(x, np.zeros(self._size - len(x)))
        point[self._one] = 1.0
        for j, low, columns in self._digits:
            point[columns] = (x[j] - low) // np.exp2(np.arange(len(columns))) % 2
        for first, (variables, amounts, values) in self._sums.items():
            point[first + abs(values - amounts @ x[variables]).argmin()] = 1.0
        point[self._products] = self._factors @ (1 - point) == 0
        return point
