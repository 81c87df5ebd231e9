"""One pass of the kernel over some domains, on the ledger's terms."""

from __future__ import annotations

import math

from ipgfast._core.equilibria.pure_knapsack import Tree
from ipgfast.equilibria.pure.items.game import Domains, Items
from ipgfast.equilibria.pure.items.limits import Case, Limits
from ipgfast.equilibria.pure.ledger import Ledger
from ipgfast.model.arrays import Vector

#: Nanoseconds for a unit of the kernel's work, for a call from here, and for a variable of a find.
_UNIT, CALL_WORK, _FIND_WORK = 2, 30_000, 1000


class Sweep:
    """It can be begun again and again, and learns how to branch as it goes.

    A ``plain`` one splits by the domains alone. Any other is guided by the relaxation.
    """

    def __init__(self, items: Items, ledger: Ledger, *, plain: bool = False) -> None:
        self._items, self._ledger, self._limits = items, ledger, Limits(items, ledger)
        self.values, self._is_plain = items.values(ledger.objective), plain
        self._tree = Tree(items.capacities, items.weights, items.profits, ledger.run.deadline.check)
        self._cases: list[Case] = []
        self._domains = items.domains
        self._spans: Vector | None = None
        self._overhead = 0

    @property
    def spent(self) -> int:
        return _UNIT * self._tree.spent + self._overhead

    @property
    def has_ended(self) -> bool:
        return not self._cases

    @property
    def bound(self) -> float:
        """On the objective of what is still to be found above the floor."""
        if self._ledger.is_indifferent:
            return -math.inf if self.has_ended else math.inf
        return self._tree.bound + self._ledger.objective.constant

    @property
    def least_regret(self) -> float:
        """Of what is still to be found."""
        if self._spans is None or self._ledger.is_relative or self.has_ended:
            return 0.0
        return float((self._ledger.slacks - min(self._tree.bound, 1) * self._spans).min())

    def start(self, domains: Domains) -> None:
        self._domains, self._cases = domains, self._limits.cases()
        self._open()

    def step(self, work: int, floor: float) -> Vector | None:
        """The next profile with an objective above the floor, unless the work or the pass ends."""
        ledger, tree = self._ledger, self._tree
        if self._limits.is_outdated(self._cases[0]):
            self.start(self._domains)
        limits, slacks = self._limits.now(self._cases[0])
        floor = -math.inf if ledger.is_indifferent else floor - ledger.objective.constant
        states = tree.advance(limits, slacks, floor, max(work // _UNIT, 1))
        self._overhead += CALL_WORK
        if states is not None:
            self._overhead += find_work(ledger)
            return self._items.point(states)
        if tree.has_ended:
            del self._cases[0]
            self._open()
        return None

    def _open(self) -> None:
        if self.has_ended:
            return
        cuts = not self._is_plain and self._limits.need_cuts
        is_indifferent = self._ledger.is_indifferent
        case = self._cases[0]
        self._spans = case.slacks if cuts and is_indifferent else None
        values = None if is_indifferent else self.values
        self._tree.start(self._domains, values, self._spans, case.allowances, self._is_plain, cuts)
        self._overhead += CALL_WORK


def find_work(ledger: Ledger) -> int:
    """For offering a profile, and having it checked."""
    return _FIND_WORK * (ledger.whole.size + 200)
