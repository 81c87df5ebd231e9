"""Two players, of whom one, the leader, can always afford every item that pays.

That player's regret is a sum over the items, and the kernel's interdiction search applies. It is
far quicker than the tree where the leader spends spare capacity on spoiling the other's options.
"""

from __future__ import annotations

import math
from typing import Self

import numpy as np

from ipgfast._core.equilibria.pure_knapsack import STEPS, Interdiction
from ipgfast.equilibria.pure.items.game import Items
from ipgfast.equilibria.pure.items.limits import Case, Limits
from ipgfast.equilibria.pure.items.sweep import CALL_WORK, find_work
from ipgfast.equilibria.pure.ledger import Ledger
from ipgfast.mip.numerics import NOISE
from ipgfast.model.arrays import Indices, Table

#: Numbers in the kernel's tables, which is 100 MB.
_MAX_CELLS = 12_500_000
#: Work for the Python that starts the kernel.
_START_WORK = 2 * 10**6
#: For each item that the follower is likely to take, so many are searched before the rest.
_LIKELY = 2.0
#: Prices that are tried, as shares of the one at which the limit costs all that can be earned.
_PRICES = np.linspace(0, 1, 21)


class Duel:
    """Seeks any wanted profile, whatever its objective."""

    def __init__(self, items: Items, ledger: Ledger, limits: Limits, leader: int) -> None:
        self._items, self._ledger, self._limits = items, ledger, limits
        self._players = [leader, 1 - leader]
        #: The states as the kernel numbers them, and back.
        self._states = np.array([0, 2, 1, 3] if leader else [0, 1, 2, 3], dtype=np.uint8)
        self._cases: list[Case] = []
        self._kernel: Interdiction | None = None
        self._order, self._least_cost = np.arange(items.count), 0.0
        self._gave_up_at = math.inf
        self.spent = 0

    @classmethod
    def of(cls, items: Items, ledger: Ledger, limits: Limits) -> Self | None:
        if len(items.weights) != 2 or ledger.joint.shared is not None or (items.weights % 1).any():
            return None
        fitting = [p for p in (0, 1) if _cells(items, p) <= _MAX_CELLS and _affords_all(items, p)]
        return cls(items, ledger, limits, fitting[0]) if fitting else None

    @property
    def can_go_on(self) -> bool:
        """Lists that were too long may be short enough once the slacks have shrunk."""
        return sum(self._ledger.slacks) < 0.9 * self._gave_up_at

    def step(self, work: int) -> None:
        ledger = self._ledger
        if not self._cases or self._limits.is_outdated(self._cases[0]):
            self._cases, self._kernel = self._limits.cases(), None
        kernel = self._kernel = self._kernel or self._open(self._cases[0])
        limits = self._limits.now(self._cases[0])[0][self._players] - [self._least_cost, 0]
        before, found = kernel.spent, kernel.advance(limits, work)
        self.spent += kernel.spent - before + CALL_WORK
        if found is not None:
            states = np.empty_like(found)
            states[self._order] = self._states[found]
            self.spent += find_work(ledger)
            ledger.offer(self._items.point(states))
        elif kernel.is_full:
            self._cases, self._kernel, self._gave_up_at = [], None, sum(ledger.slacks)
        elif kernel.has_ended:
            self._cases, self._kernel = self._cases[1:], None
            if not self._cases:
                ledger.tighten(-math.inf)

    def _open(self, case: Case) -> Interdiction:
        items, (leader, follower), states = self._items, self._players, self._states
        profits = items.profits
        allowances = np.zeros_like(profits) if case.allowances is None else case.allowances
        earned = profits * items.takers[:, None] + allowances
        costs = np.where(items.allowed, np.maximum(profits[leader], 0) - earned[leader], np.inf)
        least = costs.min(axis=1, keepdims=True)
        self._least_cost = float(least.sum() - NOISE * np.abs(least).sum())
        costs, earnings = (costs - least)[:, states], earned[follower][:, states]
        gains, limit = profits[follower][:, states[:2]], case.limits[leader] - self._least_cost
        order = self._order = self._ordered(gains, costs, earnings, limit)
        weights, capacities = (
            items.weights[self._players].T,
            np.floor(items.capacities[self._players]),
        )
        self.spent += _START_WORK
        tables = weights[order], gains[order], costs[order], earnings[order]
        return Interdiction(capacities, *tables, self._ledger.run.deadline.check)

    def _ordered(self, gains: Table, costs: Table, earnings: Table, limit: float) -> Indices:
        """First the items that the follower may well take, and in each part the dearest first.

        They are judged at the prices of weight and of cost that bound the follower's payoff best.
        """
        follower = self._players[1]
        weights, capacity = self._items.weights[follower], self._items.capacities[follower]
        shares = weights[:, None] * [0, 0, 1, 1] / max(capacity, 1)
        is_affordable = costs <= max(limit, 0)
        burdens = np.where(is_affordable, costs, 0) / (limit if limit > 0 else 1)
        base = np.where(is_affordable, earnings - earnings[:, :1], -np.inf)
        ratios = np.abs(gains).max(axis=1) / np.maximum(shares[:, 2], 1 / len(weights))
        prices = ratios.max() * _PRICES**2
        reduced = base - prices[:, None, None, None] * shares - prices[:, None, None] * burdens
        bounds = reduced.max(axis=3).sum(axis=2) + prices[:, None] + prices
        best = reduced.reshape(-1, *base.shape)[bounds.argmin()]
        appeal = best[:, 2:].max(axis=1) - np.maximum(best[:, :2].max(axis=1), -1e300)
        ranked = np.argsort(-appeal, kind="stable")
        taken = int((np.cumsum(weights[ranked]) <= capacity).sum())
        is_late = np.argsort(ranked) >= _LIKELY * taken
        order: Indices = np.lexsort((-gains.max(axis=1), is_late))
        return order


def _cells(items: Items, leader: int) -> float:
    """The most that the kernel's tables can take."""
    capacity, total = items.capacities[leader], items.weights[leader].sum()
    rooms = max(min(capacity, total - capacity), 0) + 1
    return float(items.count * (rooms + STEPS) * (items.capacities[1 - leader] + 1) + capacity)


def _affords_all(items: Items, p: int) -> bool:
    """Whether the items that pay p always fit, by the other's knapsack with fractions allowed."""
    alone, beside = (items.weights[p] * (items.profits[p, :, s] > 0) for s in (0, 2 - p))
    extra, weights = np.maximum(beside - alone, 0), items.weights[1 - p]
    prices = np.append(extra[weights > 0] / weights[weights > 0], 0)
    most = np.maximum(extra - prices[:, None] * weights, 0).sum(axis=1)
    most += prices * items.capacities[1 - p]
    return bool(alone.sum() + most.min() < np.floor(items.capacities[p]) + 0.5)
