"""Pure equilibria of games in which each player fills one knapsack, by a compiled search."""

from __future__ import annotations

from functools import cached_property
from typing import Protocol, Self

from ipgfast.equilibria.pure.items.descent import Descent
from ipgfast.equilibria.pure.items.duel import Duel
from ipgfast.equilibria.pure.items.game import Items
from ipgfast.equilibria.pure.items.limits import Limits
from ipgfast.equilibria.pure.items.nearby import Approach, Nearby
from ipgfast.equilibria.pure.ledger import Ledger

#: The least work in the first turn. Most small games end in it, so that no solver is opened.
_HEAD_START = 15 * 10**7
#: A part works this long at a time, or for this share of all the work so far.
_SLICE, _SLICE_SHARE = 10**6, 0.02
#: The neighbourhoods' weight halves after this much work without success.
_HALF_LIFE = 10**8
#: Plain and guided splits have equal weights where the gap is this share of the objective's range.
_EVEN_GAP = 0.06
#: The work that a duel waits for. Its tables take about as long.
_DUEL_DELAY = 3 * 10**7


class _Part(Protocol):
    @property
    def spent(self) -> int: ...

    def step(self, work: int) -> None: ...


class ItemSearch:
    """Divides its work among several uses of the kernel, each of which is opened when it is due.

    Splits that the relaxation guides prove which equilibrium is best. Plain ones are quicker to
    prove that there is none. Where slacks are wide, the incumbent has better neighbours.
    """

    share = 20.0

    def __init__(self, items: Items, ledger: Ledger) -> None:
        self._items, self._ledger, self._limits = items, ledger, Limits(items, ledger)
        self._spent = self._due = 0
        #: For each part, its work divided by its weight at the time.
        self._ages = dict.fromkeys(("guided", "plain", "nearby", "approach", "duel"), 0.0)

    @classmethod
    def of(cls, ledger: Ledger) -> Self | None:
        items = Items.of(ledger.joint)
        return None if items is None else cls(items, ledger)

    def advance(self, work: int) -> None:
        self._due = max(self._due + work, _HEAD_START)
        while self._spent < self._due and not self._ledger.is_settled:
            self._ledger.run.deadline.check()
            weights = self._weights()
            name = min(weights, key=self._ages.__getitem__)
            part: _Part = getattr(self, f"_{name}")
            before, now = part.spent, self._ages[name]
            part.step(max(_SLICE, int(_SLICE_SHARE * self._spent)))
            self._spent += part.spent - before
            self._ages = {other: max(age, now) for other, age in self._ages.items()}
            self._ages[name] += (part.spent - before) / weights[name]

    def _weights(self) -> dict[str, float]:
        ledger = self._ledger
        has_none = ledger.best is None and not ledger.handed
        if self._limits.are_wide:
            weights = {"guided": 1.0, "plain": 0.25 if ledger.is_indifferent else 0.05}
            if ledger.best is not None and not ledger.lists:
                weights["nearby"] = _fading(self._nearby)
            elif has_none and self._spent > _SLICE and not ledger.is_relative:
                weights["approach"] = _fading(self._approach)
        elif ledger.is_indifferent:
            weights = {"plain": 1.0}
        else:
            weights = {"guided": 1.0, "plain": 2.0 if has_none else self._plain_weight()}
        is_due = self._spent > _DUEL_DELAY and (has_none or ledger.seeks_least)
        if is_due and self._duel is not None and self._duel.can_go_on:
            weights["duel"] = 1.0
        return weights

    def _plain_weight(self) -> float:
        """The wider the gap, the less the relaxation tells, as in a search for the worst."""
        ledger, even = self._ledger, _EVEN_GAP * self._guided.range
        if ledger.best is None or not even:
            return 0.3
        return min(max((ledger.bound - ledger.threshold) / even, 0.2), 2.5) ** 2

    @cached_property
    def _guided(self) -> Descent:
        return Descent(self._items, self._ledger, plain=False)

    @cached_property
    def _plain(self) -> Descent:
        return Descent(self._items, self._ledger, plain=True)

    @cached_property
    def _nearby(self) -> Nearby:
        return Nearby(self._items, self._ledger)

    @cached_property
    def _approach(self) -> Nearby:
        return Nearby(self._items, Approach(self._ledger))

    @cached_property
    def _duel(self) -> Duel | None:
        return Duel.of(self._items, self._ledger, self._limits)


def _fading(nearby: Nearby) -> float:
    return max(3 / (1 + nearby.idle / _HALF_LIFE), 0.1)
