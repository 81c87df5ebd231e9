"""Games so small that a function can be written down at every profile."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ipgfast.algorithms.forms import Form
from ipgfast.model.arrays import Table, Vector
from ipgfast.model.deadline import Deadline
from ipgfast.responses.listing import list_strategies
from ipgfast.responses.program import Program

_MAX_PROFILES = 4_000_000
_MAX_STRATEGIES = 2_000
#: Beyond these, finding out that the strategies are too many would itself take long.
_MAX_VARIABLES, _MAX_RANGE = 24, 100
#: An array has an axis a player, and NumPy limits their number.
_MAX_PLAYERS = 30


class Tables:
    """``sets`` has each player's strategies, a row each."""

    def __init__(self, sets: list[Table]) -> None:
        self._sets = sets
        self.shape = tuple(map(len, sets))
        sizes = [strategies.shape[1] for strategies in sets]
        self._starts = np.cumsum([0, *sizes])
        self._owner = np.repeat(np.arange(len(sets)), sizes)

    @classmethod
    def of(cls, programs: Sequence[Program], deadline: Deadline) -> Tables | None:
        """``None`` unless the profiles are few, and there is at least one."""
        if len(programs) > _MAX_PLAYERS or not all(map(_may_be_small, programs)):
            return None
        sets, room = [], _MAX_PROFILES
        for program in programs:
            listed = list_strategies(program, min(room, _MAX_STRATEGIES), "auto", deadline)
            if listed is None or not len(listed):
                return None
            sets.append(listed)
            room //= len(listed)
        return cls(sets)

    def values(self, form: Form) -> NDArray[np.float64]:
        """The function less its constant, with an axis for each player's strategies."""
        table, count = np.zeros(self.shape), len(self._sets)
        for p, strategies in enumerate(self._sets):
            table += self._along(strategies @ form.linear[self._starts[p] : self._starts[p + 1]], p)
        low, high = np.minimum(form.left, form.right), np.maximum(form.left, form.right)
        pairs = self._owner[low] * count + self._owner[high]
        for pair in np.flatnonzero(np.bincount(pairs)):
            (p, k), chosen = divmod(int(pair), count), pairs == pair
            mine, theirs = self._sets[p], self._sets[k]
            places = low[chosen] - self._starts[p], high[chosen] - self._starts[k]
            matrix = sparse.coo_array(
                (form.weights[chosen], places), (mine.shape[1], theirs.shape[1])
            )
            partial = mine @ matrix.toarray()
            if p == k:
                table += self._along((partial * mine).sum(axis=1), p)
            else:
                table += self._along(partial @ theirs.T, p, k)
        return table

    def point(self, index: int) -> Vector:
        """The profile at a flat index, as a joint point."""
        rows = np.unravel_index(index, self.shape)
        return np.concatenate([own[row] for own, row in zip(self._sets, rows, strict=True)])

    def _along(self, values: Table, *axes: int) -> NDArray[np.float64]:
        return values.reshape([n if p in axes else 1 for p, n in enumerate(self.shape)])


def _may_be_small(program: Program) -> bool:
    ranges = program.ub - program.lb
    if not (program.integer.all() and (ranges >= 0).all() and (ranges <= _MAX_RANGE).all()):
        return False
    chooses_one = program.row_lower.tolist() == [1] and program.size <= _MAX_STRATEGIES
    return program.size <= _MAX_VARIABLES or chooses_one
