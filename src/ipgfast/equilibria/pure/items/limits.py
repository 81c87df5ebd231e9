"""What a ledger asks of the regrets, in the linear terms that the kernel takes."""

from __future__ import annotations

import itertools
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ipgfast.equilibria.pure.items.game import Items
from ipgfast.equilibria.pure.ledger import Ledger
from ipgfast.mip.numerics import NOISE
from ipgfast.model.arrays import Vector

#: A slack is wide from this share of the player's mean profit on. Exchanges then rule out little.
_WIDE = 0.02
#: Interactions are weak if an item's profits range over less than this share of their size.
_WEAK = 0.25
#: A pass that seeks the least regret is begun again once a slack has shrunk to this share.
_SHRUNK = 0.85
#: Prices of weight at which a payoff is bounded, in quantiles of its items' ratios.
_QUANTILES = np.linspace(0, 1, 17)


class Case(NamedTuple):
    """Each regret is at most the limit plus the allowances of the states, and at most the slack."""

    limits: Vector
    slacks: Vector
    #: The ledger's, when the case was made.
    ratio: float
    allowances: NDArray[np.float64] | None = None


class Limits:
    def __init__(self, items: Items, ledger: Ledger) -> None:
        self._items, self._ledger = items, ledger

    @property
    def are_wide(self) -> bool:
        return bool((np.array(self._ledger.slacks) > self._narrow).any())

    @property
    def need_cuts(self) -> bool:
        """Between states that pay very differently, a relaxation evades cuts by mixing them."""
        profits = self._items.profits
        return self.are_wide or bool(
            np.ptp(profits, axis=2).sum() < _WEAK * np.abs(profits).mean(axis=2).sum()
        )

    def cases(self) -> list[Case]:
        """Every wanted profile meets one of these.

        A regret is at most r times the size of the best response's payoff if it is at most
        r / (1 − r) times the payoff, or −r / (1 + r) times. Each player has one case for each.
        """
        ledger, slacks = self._ledger, np.array(self._ledger.slacks)
        if not (ledger.is_relative and ledger.ratio < 1):
            return [Case(slacks, slacks, ledger.ratio)]
        payoffs, constants, ranges = self._payoffs
        up, down = ledger.ratio / (1 - ledger.ratio), -ledger.ratio / (1 + ledger.ratio)
        sizes = np.abs(payoffs).max(axis=2).sum(axis=1) + np.abs(constants)
        choices = [[up] * (high >= 0) + [down] * (low < 0) for low, high in ranges.tolist()]
        cases = []
        for factors in map(np.array, itertools.product(*choices)):
            eps = ledger.responses.slacks + NOISE * np.abs(factors) * sizes
            most = np.minimum(slacks, eps + (factors[:, None] * ranges).max(axis=1))
            allowances = factors[:, None, None] * payoffs
            cases.append(Case(eps + factors * constants, most, ledger.ratio, allowances))
        return cases

    def now(self, case: Case) -> tuple[Vector, Vector]:
        """The case's limits and slacks, as far as they can follow the ledger within a pass."""
        slacks = np.minimum(case.slacks, self._ledger.slacks)
        return slacks if case.allowances is None else case.limits, slacks

    def is_outdated(self, case: Case) -> bool:
        if self._ledger.is_relative:
            return self._ledger.ratio != case.ratio
        return bool((self._ledger.slacks < _SHRUNK * case.slacks).any())

    @cached_property
    def _narrow(self) -> Vector:
        narrow: Vector = _WIDE * np.abs(self._items.gains).mean(axis=(1, 2))
        return np.where(narrow > 0, narrow, np.inf)

    @cached_property
    def _payoffs(self) -> tuple[NDArray[np.float64], Vector, NDArray[np.float64]]:
        """Each player's table and constant, and the least and the most that they can add up to."""
        forms = self._ledger.responses.payoffs
        tables = np.array([self._items.values(form) for form in forms])
        constants = np.array([form.constant for form in forms])
        ranges = np.array([[-self._most(p, -t), self._most(p, t)] for p, t in enumerate(tables)])
        return tables, constants, ranges + constants[:, None]

    def _most(self, p: int, values: NDArray[np.float64]) -> float:
        """A bound on the sum, with a price on p's weight."""
        items = self._items
        values = np.where(items.allowed, values, -np.inf)
        taken, left = (values[:, items.takers[p] == k].max(axis=1) for k in (1, 0))
        weights = items.weights[p]
        pays = np.isfinite(left) & (taken > left) & (weights > 0)
        ratios = np.append((taken[pays] - left[pays]) / weights[pays], 0.0)
        prices = np.quantile(ratios, _QUANTILES)
        terms = np.maximum(taken - prices[:, None] * weights, left)
        paid = prices * items.capacities[p]
        return float((terms.sum(axis=1) + paid + NOISE * (np.abs(terms).sum(axis=1) + paid)).min())
