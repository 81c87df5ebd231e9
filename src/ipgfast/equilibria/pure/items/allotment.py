"""The best profile of players who fill knapsacks from stocks, where that is an equilibrium."""

from __future__ import annotations

import math
from functools import cached_property, partial
from typing import Self

import numpy as np
from scipy import sparse

from ipgfast._core.equilibria.pure_knapsack import Allotment
from ipgfast.equilibria.pure.cutting.optimum import optimum_suffices
from ipgfast.equilibria.pure.ledger import Ledger
from ipgfast.joint.program import Joint
from ipgfast.joint.ranges import step_of
from ipgfast.mip.numerics import GAP
from ipgfast.mip.search.compiled import CompiledSearch
from ipgfast.responses.shapes import Budget

#: Of one player's dynamic programme, and of the prices along a path of the search: 32 MB each.
_MOST_CELLS = 4_000_000
#: The work of the first try, and how much more each gets than one that ran out, whose work is lost.
_FIRST_WORK, _GROWTH = 2 * 10**7, 8
_LP_WORK = 10**8


class AllotmentSearch:
    """A `Search` that asks for values just under its bound, since that fixes most variables.

    Each level that is ruled out makes the next step down longer.
    """

    share = 32.0

    def __init__(self, ledger: Ledger, budgets: list[Budget]) -> None:
        self._ledger, self._budgets, self._values = ledger, budgets, ledger.objective.linear
        self._step = step_of(ledger.objective, ledger.whole)
        self._unit = max(self._step, 1e-2 * float(np.abs(self._values).mean()))
        #: No profile's value, which leaves out the objective's constant, is higher.
        self._top = math.inf
        self._depth, self._work, self._credit = math.inf, float(_FIRST_WORK), 0

    @classmethod
    def of(cls, ledger: Ledger) -> Self | None:
        joint, objective = ledger.joint, ledger.objective
        if objective.weights.any() or not objective.linear.any() or not _has_stocks(joint):
            return None
        budgets = [own for own in joint.shapes if isinstance(own, Budget) and _is_modest(own)]
        fits = len(budgets) == len(joint.shapes) and optimum_suffices(ledger)
        return cls(ledger, budgets) if fits else None

    def advance(self, work: int) -> None:
        self._credit += work
        while self._credit > 0 and self.share and not self._ledger.is_settled:
            self._try()

    def _try(self) -> None:
        ledger, kernel, step = self._ledger, self._kernel, self._step
        value, constant = float(self._values @ kernel.best), ledger.objective.constant
        margin = max(0.99 * step, GAP / 2 * value)
        least = max(value + margin, ledger.threshold - constant)
        floor = (
            least if self._top == math.inf else max(least, self._top - self._depth + 0.99 * step)
        )
        bound, spent = kernel.search(floor, margin, self._unit, int(self._work))
        self._credit -= spent
        if bound <= floor:
            self._depth *= 2
        elif self._top == math.inf:
            bound, self._depth = min(bound, self._counting_bound()), self._unit
        else:
            self._depth = max(self._depth / 2, step or self._unit / 16)
            self._work *= _GROWTH
        self._top = min(self._top, step * math.floor(bound / step + 0.005) if step else bound)
        best = kernel.best.copy()
        is_beaten = self._top <= ledger.threshold - constant
        ledger.report([best], ledger.threshold if is_beaten else self._top + constant)
        if self._top <= max(least, float(self._values @ best) + margin):
            self.share = 0.0

    def _counting_bound(self) -> float:
        """The relaxation's, with the greatest number of items rounded down."""
        relaxed, ones = self._ledger.whole.relaxation(), np.ones(len(self._values))
        deadline = self._ledger.run.deadline
        most = CompiledSearch(relaxed, deadline).attempt(ones, math.inf, None, _LP_WORK)
        if most is None or not most.proven:
            return math.inf
        sides = np.array([-math.inf]), np.floor([most.value + 1e-6])
        search = CompiledSearch(relaxed.with_rows(sparse.csr_array(ones[None]), *sides), deadline)
        found = search.attempt(self._values, math.inf, None, _LP_WORK)
        return found.value * (1 + GAP) if found is not None and found.proven else math.inf

    @cached_property
    def _kernel(self) -> Allotment:
        """A variable that is in no row has a stock of its own."""
        joint, shared = self._ledger.joint, self._ledger.joint.shared
        assert shared is not None
        stock_of = np.full(joint.size, -1)
        stock_of[shared.entries.columns] = shared.entries.rows
        alone = np.flatnonzero(stock_of < 0)
        stock_of[alone] = len(shared.upper) + np.arange(len(alone))
        copies = np.append(np.minimum(shared.upper, len(joint.blocks)), np.ones(len(alone)))
        capacities = [min(own.capacity, own.weights.sum()) for own in self._budgets]
        weights = np.concatenate([np.minimum(b.weights, b.capacity + 1) for b in self._budgets])
        whole = partial(np.array, dtype=np.int32)
        return Allotment(
            whole(joint.starts), whole(capacities), whole(weights), whole(stock_of), whole(copies),
            self._values, self._ledger.run.seed % 2**64, joint.deadline.check,
        )  # fmt: skip


def _has_stocks(joint: Joint) -> bool:
    """Whether each shared row only limits how many players take a variable that is in no other."""
    shared = joint.shared
    if shared is None or joint.size * (joint.size + len(shared.upper)) > _MOST_CELLS:
        return False
    rows, columns, data, _ = shared.entries
    if (data != 1).any() or (shared.lower > 0).any() or (shared.upper < 0).any():
        return False
    owners = joint.owners[columns]
    is_twice = (rows[1:] == rows[:-1]) & (owners[1:] == owners[:-1])
    return not is_twice.any() and np.bincount(columns).max(initial=0) <= 1


def _is_modest(budget: Budget) -> bool:
    weights, capacity, bounds = budget
    is_plain = bounds is None and capacity >= 0 and (weights >= 0).all() and not (weights % 1).any()
    return bool(is_plain and (min(capacity, weights.sum()) + 1) * (len(weights) + 1) <= _MOST_CELLS)
