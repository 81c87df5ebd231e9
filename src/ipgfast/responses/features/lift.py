"""Adds binaries to a program, so that functions of its integers become linear."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from scipy import sparse

from ipgfast.mip.program import Program
from ipgfast.mip.transform.products import binaries
from ipgfast.mip.transform.tightening import implied_bounds
from ipgfast.model.arrays import Entries, Indices, Vector
from ipgfast.model.tolerances import LAST_PLACES

#: Coefficients by column, with the constant under `ONE`.
Affine: TypeAlias = dict[int, float]
ONE = -1

#: The values of one function, and the binaries of all together.
_MAX_VALUES, _MAX_COLUMNS = 2_000, 100_000
#: Beyond this, a solver's tolerance on one binary digit is worth a whole unit.
_MAX_RANGE = 2**16


class NoLift(Exception):
    """A variable is continuous, or has too many values."""


class Lift:
    def __init__(self, program: Program) -> None:
        self._program, self.size = program, program.size
        self._lb, self._ub = implied_bounds(program)
        self.is_binary = binaries(replace(program, lb=self._lb, ub=self._ub))
        self._rows: list[tuple[Affine, float, float]] = []
        self._conjunctions: dict[frozenset[int], int] = {}
        self._cells: dict[bytes, tuple[Vector, Indices]] = {}
        self._digits: dict[int, Affine] = {}

    def program(self) -> Program:
        given, added = self._program, self.size - self._program.size
        wider = given.with_columns(np.zeros(added), np.ones(added), np.ones(added, bool))
        rows, lower, upper = zip(*self._rows, strict=True)
        lifted = wider.with_rows(self.matrix(rows)[0].to_sparse(), np.array(lower), np.array(upper))
        if given.Q is None:
            return lifted
        return replace(
            lifted, Q=sparse.block_diag([given.Q, sparse.csr_array((added,) * 2)], "csr")
        )

    def matrix(self, functions: Sequence[Affine]) -> tuple[Entries, Vector]:
        """Their coefficients, a row each, and their constants."""
        places = [(i, j) for i, own in enumerate(functions) for j in own if j != ONE]
        rows, columns = np.array(places, np.intp).reshape(-1, 2).T
        data = np.array([functions[i][j] for i, j in places], float)
        constants = np.array([own.get(ONE, 0.0) for own in functions])
        return Entries(rows, columns, data, (len(functions), self.size)), constants

    def cells(self, variables: Indices, amounts: Vector) -> tuple[Vector, Indices]:
        """The values that ``amounts @ x[variables]`` may take, and a binary for each."""
        if (key := variables.tobytes() + amounts.tobytes()) not in self._cells:
            values = np.zeros(1)
            for j, amount in zip(variables, amounts, strict=True):
                low, high = self._range(j, _MAX_VALUES)
                values = np.unique(values[:, None] + amount * np.arange(low, high + 1))
                blur = LAST_PLACES * len(variables) * abs(values).max(initial=0)
                values = values[np.diff(values, prepend=-np.inf) > blur]
                values[abs(values) <= blur] = 0.0
                if len(values) > _MAX_VALUES:
                    raise NoLift
            columns = self._add(len(values))
            link = zip([*variables, *columns], [*amounts, *-values], strict=True)
            self._rows += [(dict(link), 0, 0), (dict.fromkeys(columns.tolist(), 1.0), 1, 1)]
            self._cells[key] = values, columns
        return self._cells[key]

    def product(self, variables: Sequence[int]) -> Affine:
        """Of these variables, which may repeat."""
        wide = [j for j in variables if not self.is_binary[j]]
        terms = {frozenset(variables).difference(wide): 1.0}
        if len(wide) > 1 == len({*wide}) and self._ub[wide[0]] - self._lb[wide[0]] < _MAX_VALUES:
            values, columns = self.cells(np.array(wide[:1], np.intp), np.ones(1))
            factors = [dict(zip(columns.tolist(), (values ** len(wide)).tolist(), strict=True))]
        elif len(variables) == 1:
            return {variables[0]: 1.0}
        else:
            factors = list(map(self._in_digits, wide))
        for factor in factors:
            grown: dict[frozenset[int], float] = defaultdict(float)
            for chosen, weight in terms.items():
                for j, coefficient in factor.items():
                    grown[chosen if j == ONE else chosen | {j}] += weight * coefficient
            if len(terms := grown) > _MAX_COLUMNS:
                raise NoLift
        return {self._all_of(chosen): weight for chosen, weight in terms.items() if weight}

    def _in_digits(self, j: int) -> Affine:
        if j not in self._digits:
            low, high = self._range(j, _MAX_RANGE)
            columns = self._add(int(high - low).bit_length()).tolist()
            digits = {column: 2.0**k for k, column in enumerate(columns)}
            self._rows.append(({**digits, j: -1.0}, -low, -low))
            self._digits[j] = {**digits, ONE: low}
        return self._digits[j]

    def _all_of(self, chosen: frozenset[int]) -> int:
        """The column that is the product of these binaries."""
        if len(chosen) <= 1:
            return min(chosen, default=ONE)
        if chosen not in self._conjunctions:
            both = self._conjunctions[chosen] = self._add(1).item()
            self._rows += [({both: 1.0, j: -1.0}, -np.inf, 0) for j in sorted(chosen)]
            row = {**dict.fromkeys(sorted(chosen), 1.0), both: -1.0}
            self._rows.append((row, -np.inf, len(chosen) - 1))
        return self._conjunctions[chosen]

    def _range(self, j: int, most: int) -> tuple[float, float]:
        low, high = self._lb[j], self._ub[j]
        if not ((self._program.integer[j] or low == high) and high - low < most):
            raise NoLift
        return low, max(low, high)  # the program's own rows say so if there is no value

    def _add(self, count: int) -> Indices:
        self.size += count
        if self.size > self._program.size + _MAX_COLUMNS:
            raise NoLift
        return np.arange(self.size - count, self.size)
