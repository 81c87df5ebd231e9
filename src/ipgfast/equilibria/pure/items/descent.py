"""The exact search: passes over all profiles, each of which may look lower than the last."""

from __future__ import annotations

import heapq
import math

import numpy as np

from ipgfast.equilibria.pure.items.game import Items
from ipgfast.equilibria.pure.items.sweep import Sweep
from ipgfast.equilibria.pure.ledger import Ledger
from ipgfast.joint.ranges import step_of
from ipgfast.mip.numerics import NOISE
from ipgfast.model.arrays import Vector

#: The first level is this share of the objective's range below the bound.
_FIRST_DROP = 0.002
#: Each pass is meant to take this many times the work of the last.
_GROWTH = 4.0
#: A level is skipped if the incumbent is within this many drops below it.
_NEAR = 0.7
#: A list is made this many times longer when it runs out.
_LONGER = 16


class Descent:
    """A guided pass looks only above a level, which rules out most states at once.

    A pass that finds nothing lowers the bound to its level, and the next level is lower still.
    """

    def __init__(self, items: Items, ledger: Ledger, *, plain: bool) -> None:
        self._sweep, self._items, self._ledger = Sweep(items, ledger, plain=plain), items, ledger
        values = self._sweep.values
        ends = [np.where(items.allowed, sign * values, -np.inf).max(axis=1) for sign in (-1, 1)]
        self._lowest = ledger.objective.constant - float(ends[0].sum())
        self._rounding = 4 * NOISE * float(np.abs(ends).max(axis=0).sum())
        #: Of the objective, if every item could have any of its states.
        self.range = float(np.sum(ends))
        self._drop = 0.0 if plain else _FIRST_DROP * self.range
        self._level, self._is_looking = -math.inf, self._drop > 0
        self._began = self._last_work = 0
        #: For a list: the objectives of the best that this pass has found, and how many it seeks.
        self._best: list[float] = []
        self._found: set[bytes] = set()
        self._wanted = 1
        self._tie = (
            max(0.99 * step_of(ledger.objective, ledger.whole), self._rounding)
            if ledger.lists
            else 0.0
        )
        self._sweep.start(items.domains)

    @property
    def spent(self) -> int:
        return self._sweep.spent

    def step(self, work: int) -> None:
        sweep, ledger = self._sweep, self._ledger
        if sweep.has_ended or (self._is_looking and sweep.bound < math.inf):
            self._begin()
        floor, bound = self._floor()
        x = sweep.step(1 if self._is_looking else work, floor)
        if x is not None and ledger.lists and not ledger.is_indifferent:
            self._count(x)
        ledger.report([] if x is None else [x], max(bound, sweep.bound))
        if ledger.seeks_least:
            ledger.raise_floor(sweep.least_regret)

    def _floor(self) -> tuple[float, float]:
        """What a profile must exceed in this pass, and the most that the others are worth."""
        if not self._ledger.lists:
            return (floor := max(self._level, self._ledger.threshold)), floor
        if self._is_full():
            return self._best[0] + self._tie, self._best[0]
        return self._level, self._level

    def _is_full(self) -> bool:
        return len(self._best) == self._wanted

    def _count(self, x: Vector) -> None:
        if (key := self._ledger.key(x)) not in self._found:
            self._found.add(key)
            push = heapq.heappushpop if self._is_full() else heapq.heappush
            push(self._best, self._ledger.objective.value(x))

    def _begin(self) -> None:
        if self._is_full():
            self._wanted *= _LONGER
        elif self._drop:
            self._lower_level()
        self._best, self._found, self._began, self._is_looking = [], set(), self.spent, False
        self._sweep.start(self._items.domains)

    def _lower_level(self) -> None:
        ledger, work = self._ledger, self.spent - self._began
        if self._last_work:
            growth = math.log(max(work / self._last_work, 1.01), _GROWTH)
            self._drop /= min(max(growth, 0.5), 2.0)
        self._last_work = 0 if self._is_looking else work
        top = self._sweep.bound if self._is_looking else self._level
        self._level = min(top, ledger.bound) - max(self._drop, NOISE * abs(top))
        reached = self._lowest if ledger.lists else max(self._lowest, ledger.threshold)
        if not self._level - _NEAR * self._drop > reached:
            self._level = -math.inf
