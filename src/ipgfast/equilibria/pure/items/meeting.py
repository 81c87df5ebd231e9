"""The best use of stocks by a few players, for one total of items at a time.

Where values follow the weights, the best profile has many items and fills every knapsack nearly
exactly. No bound sees whether that can be done, so the fills are listed and matched.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Self

import numpy as np

from ipgfast.equilibria.pure.items.matching import Matching
from ipgfast.equilibria.pure.items.pricing import Pricing, States, cooling
from ipgfast.equilibria.pure.items.stocks import Stocks
from ipgfast.equilibria.pure.ledger import Ledger
from ipgfast.joint.ranges import step_of
from ipgfast.mip.numerics import GAP
from ipgfast.model.arrays import Indices, Mask, Vector

_MOST_PLAYERS, _MOST_STATES = 8, 50_000
#: About the nanoseconds for one pricing, and for each of its states.
_PRICING_WORK, _STATE_WORK = 500_000, 300


class MeetingSearch:
    """A `Search` that has a bound for each total, and works on the highest."""

    share = 32.0

    def __init__(self, ledger: Ledger, stocks: Stocks) -> None:
        self._ledger, self._stocks, self._values = ledger, stocks, ledger.objective.linear
        self._step = step_of(ledger.objective, ledger.whole)
        #: The value of the best profile that it has found, without the objective's constant.
        self._value = -math.inf
        self._pricings: dict[int, list[Pricing]] = {}
        self._depth = self._unit = max(self._step, 1e-2 * float(np.abs(self._values).mean()))
        self._credit = 0
        self._random = np.random.default_rng(ledger.run.seed)

    @classmethod
    def of(cls, ledger: Ledger) -> Self | None:
        players = len(ledger.joint.blocks)
        if players > _MOST_PLAYERS or (stocks := Stocks.of(ledger)) is None:
            return None
        return cls(ledger, stocks) if len(stocks.copies) * 2**players <= _MOST_STATES else None

    def advance(self, work: int) -> None:
        ledger, constant = self._ledger, self._ledger.objective.constant
        self._credit += work
        goes_on = True
        while goes_on and self._credit > 0 and self.share and not ledger.is_settled:
            highest = np.argsort(-self._tops, kind="stable")[:2]
            totals = highest[self._tops[highest] > self._floor].tolist()
            if unpriced := [total for total in totals if total not in self._pricings]:
                self._price(unpriced[0])
            elif totals:
                goes_on = self._try(totals[0])
            else:
                self.share = 0.0
            if step := self._step:
                self._tops[:] = step * np.floor(self._tops / step + 0.005)
            top = self._tops.max()
            is_beaten = top <= ledger.threshold - constant
            ledger.tighten(ledger.threshold if is_beaten else top + constant)

    @property
    def _margin(self) -> float:
        return max(0.99 * self._step, GAP / 2 * max(self._value, 0.0))

    @property
    def _floor(self) -> float:
        """Taking nothing is worth zero, so no lower value is wanted."""
        threshold = self._ledger.threshold - self._ledger.objective.constant
        return max(self._value + self._margin, threshold, -float(np.abs(self._values).mean()))

    def _price(self, total: int) -> None:
        """Prices for one total bound all the others too."""
        sides, pricings = np.append(total, self._stocks.capacities), []
        away = np.arange(len(self._tops)) - total
        for pricing in cooling(self._states, sides, self._ledger.run.deadline.check):
            self._credit -= _PRICING_WORK + _STATE_WORK * self._states.values.size
            slope = pricing.prices[0] * away
            np.minimum(self._tops, pricing.top + slope + 1e-13 * np.abs(slope), out=self._tops)
            if self._tops[total] <= self._floor:
                return
            pricings.append(pricing)
        self._pricings[total] = pricings

    def _try(self, total: int) -> bool:
        """Seek values down to the next total's bound. False if that needs more credit."""
        rival = np.delete(self._tops, total).max(initial=-math.inf)
        floor = max(self._floor, min(rival, self._tops[total] - self._depth))
        sides, check = np.append(total, self._stocks.capacities), self._ledger.run.deadline.check
        matching = Matching(self._states, sides, self._pricings[total], floor, self._margin, check)
        is_complete = matching.prove(2 * self._credit)
        if not is_complete and matching.found is None:
            matching.sample(self._credit // 3, self._random)
        self._credit -= matching.spent
        if matching.found is not None:
            x = np.zeros(len(self._values))
            x[self._members[self._takers[matching.found]]] = 1.0
            self._value = float(self._values @ x)
            self._ledger.offer(x)
        if is_complete:
            self._tops[total] = min(self._tops[total], max(floor, self._value + self._margin))
        self._depth = 1.5 * self._depth if is_complete else max(self._depth / 2, self._unit)
        return is_complete or matching.found is not None

    @cached_property
    def _members(self) -> Indices:
        """By stock and player: the variable, or -1 if there is none that is worth taking."""
        stocks, owners = self._stocks, self._ledger.joint.owners
        members = np.full((len(stocks.copies), len(stocks.capacities)), -1)
        useful = np.flatnonzero((self._values > 0) & (stocks.weights <= stocks.capacities[owners]))
        members[stocks.stock_of[useful], owners[useful]] = useful
        return members

    @cached_property
    def _takers(self) -> Mask:
        """By state and player."""
        players = len(self._stocks.capacities)
        return (np.arange(2**players)[:, None] >> np.arange(players) & 1).astype(bool)

    @cached_property
    def _states(self) -> States:
        """The first row counts the items."""
        members, takers, counts = self._members, self._takers, self._takers.sum(axis=1)
        exists = (counts <= self._stocks.copies[:, None]) & ~((members < 0) @ takers.T)
        loads = np.empty((*exists.shape, 1 + members.shape[1]))
        loads[..., 0], loads[..., 1:] = counts, self._stocks.weights[members][:, None] * takers
        values = np.where(exists, self._values[members] @ takers.T, -math.inf)
        return States(loads * exists[..., None], values)

    @cached_property
    def _tops(self) -> Vector:
        """By total: no profile with so many items is worth more."""
        most = int(self._states.loads[..., 0].max(axis=1).sum())
        return np.append(0.0, np.cumsum(np.sort(self._values)[::-1][:most]) * (1 + 1e-13))
