"""The best profile of players who fill knapsacks from stocks, where that is an equilibrium."""

from __future__ import annotations

import math
from functools import cached_property, partial
from typing import Self

import numpy as np

from ipgfast._core.equilibria.pure_knapsack import Allotment
from ipgfast.equilibria.pure.items.stocks import Stocks
from ipgfast.equilibria.pure.ledger import Ledger
from ipgfast.joint.ranges import step_of
from ipgfast.mip.numerics import GAP

#: Of one player's dynamic programme, and of the prices along a path of the search: 32 MB each.
_MOST_CELLS = 4_000_000
#: The work of the first try, and how much more each gets than one that ran out, whose work is lost.
_FIRST_WORK, _GROWTH = 2 * 10**7, 8


class AllotmentSearch:
    """A `Search` that asks for values just under its bound, since that fixes most variables.

    Each level that is ruled out makes the next step down longer.
    """

    share = 32.0

    def __init__(self, ledger: Ledger, stocks: Stocks) -> None:
        self._ledger, self._stocks, self._values = ledger, stocks, ledger.objective.linear
        self._step = step_of(ledger.objective, ledger.whole)
        self._unit = max(self._step, 1e-2 * float(np.abs(self._values).mean()))
        #: No profile's value, which leaves out the objective's constant, is higher.
        self._top = math.inf
        self._depth, self._work, self._credit = math.inf, float(_FIRST_WORK), 0

    @classmethod
    def of(cls, ledger: Ledger) -> Self | None:
        if (stocks := Stocks.of(ledger)) is None:
            return None
        joint = ledger.joint
        tables = (stocks.capacities + 1) * (np.diff(joint.starts) + 1)
        cells = max(tables.max(), joint.size * (joint.size + len(stocks.copies)))
        return cls(ledger, stocks) if cells <= _MOST_CELLS else None

    def advance(self, work: int) -> None:
        """It saves up for a long try, which would otherwise keep the other searches waiting."""
        self._credit += work
        while 2 * self._credit > self._work and self.share and not self._ledger.is_settled:
            self._try()

    def _try(self) -> None:
        ledger, kernel, step = self._ledger, self._kernel, self._step
        value, constant = float(self._values @ kernel.best), ledger.objective.constant
        margin = max(0.99 * step, GAP / 2 * value)
        least = max(value + margin, ledger.threshold - constant)
        if self._top < math.inf:
            self._top = min(self._top, ledger.bound - constant)
        floor = (
            least if self._top == math.inf else max(least, self._top - self._depth + 0.99 * step)
        )
        bound, spent = kernel.search(floor, margin, self._unit, int(self._work))
        self._credit -= spent
        if bound <= floor:
            self._depth *= 2
        elif self._top == math.inf:
            self._depth = self._unit
        else:
            self._depth = max(self._depth / 2, step or self._unit / 16)
            self._work *= _GROWTH
        self._top = min(self._top, step * math.floor(bound / step + 0.005) if step else bound)
        best = kernel.best.copy()
        is_beaten = self._top <= ledger.threshold - constant
        ledger.report([best], ledger.threshold if is_beaten else self._top + constant)
        if self._top <= max(least, float(self._values @ best) + margin):
            self.share = 0.0

    @cached_property
    def _kernel(self) -> Allotment:
        joint, whole = self._ledger.joint, partial(np.array, dtype=np.int32)
        capacities, weights, stock_of, copies = map(whole, self._stocks)
        return Allotment(
            whole(joint.starts), capacities, weights, stock_of, copies, self._values,
            self._ledger.run.seed % 2**64, joint.deadline.check,
        )  # fmt: skip
