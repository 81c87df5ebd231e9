"""The distribution of each resource's load, when the players mix independently."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ipgfast.model.arrays import Table, Vector
from ipgfast.model.errors import SolverError
from ipgfast.model.terms.base import Check
from ipgfast.model.terms.curves import Curve
from ipgfast.model.tolerances import LAST_PLACES

#: Loads of all resources together. Only amounts with no common measure come near it.
_MAX_LOADS = 2**25
#: Loads that are valued in one step.
_STEP = 2**20


class Distribution(NamedTuple):
    """A column a resource. A short column repeats its least load, with no chance."""

    values: Table
    chances: Table

    @classmethod
    def sure(cls, loads: Vector) -> Distribution:
        return cls(loads[None], np.ones((1, len(loads))))

    @classmethod
    def of(cls, loads: Table, probabilities: Vector) -> Distribution:
        """One player's, who puts on a row of the loads with its probability."""
        loads, chances = loads[probabilities > 0], probabilities[probabilities > 0, None]
        return cls(loads, np.broadcast_to(chances, loads.shape))._merged()

    def plus(self, other: Distribution) -> Distribution:
        """That of the sum of two independent loads."""
        if len(self.values) == 1:
            return Distribution(self.values + other.values, self.chances * other.chances)
        if self.values.size * len(other.values) > _MAX_LOADS:
            raise SolverError(
                "the players' mixed strategies give a resource too many different loads to add "
                "up; state the amounts in a coarser unit"
            )
        shape = -1, self.values.shape[1]
        values = (self.values[:, None] + other.values).reshape(shape)
        return Distribution(
            values, (self.chances[:, None] * other.chances).reshape(shape)
        )._merged()

    def expected(self, curve: Curve, own: Table, check: Check) -> Table:
        """Two tables like ``own``: the expected worth of each own load, and its expected size."""
        step, both = _STEP // self.values.size + 1, np.empty((2, *own.shape))
        for first in range(0, len(own), step):
            if first:
                check()
            worth = curve.worth(own[first : first + step, None], self.values) * self.chances
            both[:, first : first + step] = worth.sum(axis=1), abs(worth).sum(axis=1)
        return both

    def _merged(self) -> Distribution:
        """Loads that differ by rounding alone become one."""
        count = self.values.shape[1]
        order, columns = self.values.argsort(axis=0, kind="stable"), np.arange(count)
        values, chances = self.values[order, columns], self.chances[order, columns]
        is_new = np.diff(values, axis=0, prepend=-np.inf) > LAST_PLACES * abs(values)
        rows = is_new.cumsum(axis=0) - 1
        merged = np.tile(values[0], (rows.max() + 1, 1))
        merged[rows[is_new], is_new.nonzero()[1]] = values[is_new]
        total = np.bincount((rows * count + columns).ravel(), chances.ravel(), merged.size)
        return Distribution(merged, np.asarray(total, float).reshape(merged.shape))
