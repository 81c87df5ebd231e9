"""Equilibria in which some players set prices that clear a market for the others' integers.

A price setter has bounds and a linear payoff, and earns what the others pay. Best responses jump
from bound to bound, so dynamics never rest at a price in between. But the game is then a saddle
point problem. One program gives the integers, and cuts give prices that keep everyone at them.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Self

import numpy as np
from scipy import sparse

from ipgfast.equilibria.pure.ledger import Ledger
from ipgfast.mip.program import Program
from ipgfast.mip.search.compiled import CompiledSearch
from ipgfast.model.arrays import Mask, Sparse, Table, Vector, row_of_entry
from ipgfast.model.terms.forms import total
from ipgfast.model.tolerances import ROUNDING

#: Of the program for the integers, of one for the prices, and of a response, in about nanoseconds.
_CHOICE_WORK, _PRICE_WORK, _RESPONSE_WORK = 2 * 10**8, 10**8, 3 * 10**5
_MOST_TRIES, _MOST_ROUNDS = 40, 200
#: Later tries shake each coefficient by up to this share of their mean size.
_NOISE = 0.5


class Clearing:
    """A `Search` that only finds. Row k of ``demands`` is what price k is paid on."""

    share = 4.0

    def __init__(self, ledger: Ledger, is_price: Mask, demands: Sparse, supplies: Vector) -> None:
        self._ledger, self._is_price = ledger, is_price
        self._demands, self._supplies = demands, supplies
        self._bounds = ledger.whole.lb[is_price], ledger.whole.ub[is_price]
        self._worths = total(ledger.joint.incentives).linear * ~is_price
        self._search = CompiledSearch(self._saddle(), ledger.run.deadline)
        self._generator = np.random.default_rng(ledger.run.seed)
        self._credit = self._tries = 0
        self._tried: set[bytes] = set()

    @classmethod
    def of(cls, ledger: Ledger) -> Self | None:
        """Each product must join a price to an integer, and only move payoff between the two."""
        whole, form = ledger.whole, total(ledger.joint.incentives)
        is_price = whole.is_continuous
        if ledger.lists or is_price[whole.rows.indices].any():
            return None
        effects = sparse.csr_array((form.weights, (form.right, form.left)), (whole.size,) * 2)
        effects.eliminate_zeros()
        earners, causes = row_of_entry(effects), effects.indices
        owners = ledger.joint.owners
        is_trade = (is_price[earners] != is_price[causes]) & (owners[earners] != owners[causes])
        if not (is_trade.all() and np.isfinite(whole.ub - whole.lb).all()):
            return None
        earned, demands = effects[is_price], sparse.csr_array(-effects.T.tocsr()[is_price])
        sizes = abs(earned).sum(axis=1)
        units = abs(demands).sum(axis=1) / np.where(sizes > 0, sizes, 1)
        mismatch = abs(sparse.diags_array(units) @ earned - demands).sum(axis=1)
        if (
            not demands.nnz
            or (mismatch > 1e-9 * units * sizes).any()
            or (units[sizes > 0] == 0).any()
        ):
            return None
        return cls(
            ledger, is_price, demands, -form.linear[is_price] * np.where(sizes > 0, units, 1)
        )

    def advance(self, work: int) -> None:
        ledger = self._ledger
        self._credit += work
        while self._credit > 0 and self.share and not ledger.is_settled:
            ledger.run.deadline.check()
            is_found = (x := self._choose()) is not None and self._support(x)
            self._tries += 1
            if is_found or self._tries == _MOST_TRIES:
                self.share = 0.0

    def _saddle(self) -> Program:
        """In each price's place is the least of price times excess supply, over its bounds."""
        whole, is_price = self._ledger.whole, self._is_price
        places = sparse.eye_array(whole.size, format="csr")[is_price]
        rows = sparse.vstack(
            [places + sparse.diags_array(end) @ self._demands for end in self._bounds]
        )
        sides = np.concatenate([end * self._supplies for end in self._bounds])
        lb, ub = whole.lb.copy(), whole.ub.copy()
        most = abs(self._demands) @ np.maximum(-lb, ub) + np.abs(self._supplies)
        ub[is_price] = most * np.maximum(*np.abs(self._bounds))
        lb[is_price] = -ub[is_price]
        program = whole.with_rows(sparse.csr_array(rows), np.full(len(sides), -math.inf), sides)
        return replace(program, lb=lb, ub=ub)

    def _choose(self) -> Vector | None:
        """Integers that have not been tried."""
        shaken = self._generator.uniform(-1, 1, len(self._worths)) * np.abs(self._worths).mean()
        objective = self._worths + shaken * _NOISE * math.sqrt(self._tries / _MOST_TRIES)
        objective[self._is_price] = 1.0
        found = self._search.attempt(objective, math.inf, None, _CHOICE_WORK)
        self._credit -= self._search.spent + _RESPONSE_WORK
        if found is None or (key := found.strategy[~self._is_price].tobytes()) in self._tried:
            return None
        self._tried.add(key)
        return found.strategy

    def _support(self, x: Vector) -> bool:
        """Look for prices at which x is an equilibrium. Only a cleared market's price is free."""
        ledger, demands, (low, high) = self._ledger, self._demands, self._bounds
        excess = demands @ x - self._supplies
        dust = ROUNDING * (abs(demands) @ np.abs(x) + np.abs(self._supplies))
        lb, ub = np.where(excess > dust, high, low), np.where(excess < -dust, low, high)
        # Where no deviation can use less, the highest price deters the most.
        whole, causes = ledger.whole, demands.indices
        can_fall = x[causes] != np.where(demands.data > 0, whole.lb[causes], whole.ub[causes])
        lb = np.where(np.bincount(row_of_entry(demands), can_fall, len(lb)) > 0, lb, ub)
        x[self._is_price], changes = (lb + ub) / 2, []
        for _ in range(_MOST_ROUNDS):
            self._credit -= _RESPONSE_WORK * len(ledger.slacks)
            if not (deviations := ledger.judge(x)):
                return True
            for p, strategy in deviations.items():
                changes.append(change := np.zeros(len(x)))
                block = ledger.joint.blocks[p]
                change[block] = strategy - x[block]
            steps = np.array(changes)
            prices = self._deterring((demands @ steps.T).T, steps @ self._worths, lb, ub)
            if prices is None or (prices == x[self._is_price]).all():
                break
            x[self._is_price] = prices
        return False

    def _deterring(self, uses: Table, gains: Vector, lb: Vector, ub: Vector) -> Vector | None:
        """Prices at which no deviation gains, and all together lose the most."""
        sides = gains, np.full(len(gains), math.inf)
        program = Program("prices", sparse.csr_array(uses), *sides, lb, ub, np.zeros(len(lb), bool))
        search = CompiledSearch(program, self._ledger.run.deadline)
        found = search.attempt(uses.sum(axis=0), math.inf, None, _PRICE_WORK)
        self._credit -= search.spent + _RESPONSE_WORK
        return None if found is None else found.strategy
