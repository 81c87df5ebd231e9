"""Pure equilibria of games in which each player fills one knapsack, by a compiled search."""

from __future__ import annotations

from functools import cached_property
from typing import Self

from ipgfast.equilibria.pure.items.descent import Descent
from ipgfast.equilibria.pure.items.game import Items
from ipgfast.equilibria.pure.items.limits import Limits
from ipgfast.equilibria.pure.items.nearby import Nearby
from ipgfast.equilibria.pure.items.sweep import CAREFUL, PLAIN, QUICK, Sweep
from ipgfast.equilibria.pure.ledger import Ledger
from ipgfast.model.arrays import Table

#: The least work in the first turn. Most small games end in it, so that no solver is opened.
_HEAD_START = 15 * 10**7
#: A part works this long at a time, or for this share of all the work so far.
_SLICE, _SLICE_SHARE = 10**6, 0.02
#: The neighbourhoods' weight halves after this much work without success.
_HALF_LIFE = 3 * 10**8


class ItemSearch:
    """Divides its work among three uses of the kernel.

    Splits that the relaxation guides prove which equilibrium is best. Plain ones are quicker to
    prove that there is none. Where slacks are wide, the incumbent has better neighbours.
    """

    def __init__(self, items: Items, ledger: Ledger) -> None:
        self._items, self._ledger, self._limits = items, ledger, Limits(items, ledger)
        self._spent = self._due = 0
        #: For each part, its work divided by its weight at the time.
        self._ages = {"guided": 0.0, "plain": 0.0, "nearby": 0.0}

    @classmethod
    def of(cls, ledger: Ledger) -> Self | None:
        items = Items.of(ledger.joint)
        return None if items is None else cls(items, ledger)

    @property
    def share(self) -> float:
        return 8.0

    def advance(self, work: int) -> None:
        self._due = max(self._due + work, _HEAD_START)
        while self._spent < self._due and not self._ledger.is_settled:
            self._ledger.run.deadline.check()
            weights = self._weights()
            name = min(weights, key=self._ages.__getitem__)
            part: Descent | Nearby = getattr(self, f"_{name}")
            before, now = part.spent, self._ages[name]
            part.step(max(_SLICE, int(_SLICE_SHARE * self._spent)))
            self._spent += part.spent - before
            self._ages = {other: max(age, now) for other, age in self._ages.items()}
            self._ages[name] += (part.spent - before) / weights[name]

    def _weights(self) -> dict[str, float]:
        ledger = self._ledger
        if not self._limits.are_wide:
            if ledger.is_indifferent:
                return {"plain": 1.0}
            return {
                "guided": 1.0,
                "plain": 2.0 if ledger.best is None and not ledger.handed else 0.05,
            }
        weights = {"guided": 1.0, "plain": 0.05}
        if ledger.best is not None and not ledger.lists:
            weights["nearby"] = max(3 / (1 + self._nearby.idle / _HALF_LIFE * 3), 0.1)
        return weights

    @cached_property
    def _guided(self) -> Descent:
        return Descent(self._sweep(CAREFUL), self._items, self._ledger, self._values, True)

    @cached_property
    def _plain(self) -> Descent:
        return Descent(self._sweep(PLAIN), self._items, self._ledger, self._values, False)

    @cached_property
    def _nearby(self) -> Nearby:
        return Nearby(self._sweep(QUICK), self._items, self._ledger)

    @cached_property
    def _values(self) -> Table:
        return self._items.values(self._ledger.objective)

    def _sweep(self, probes: int) -> Sweep:
        return Sweep(self._items, self._ledger, self._limits, self._values, probes)
