"""The branch on boxes as one of the searches that take turns."""

from __future__ import annotations

import heapq
import math
from functools import cached_property
from typing import Self

import numpy as np

from ipgfast._core.responses.boxes import BoxTree
from ipgfast.equilibria.pure.boxes.game import box_game, deviation_bounds, passive_terms
from ipgfast.equilibria.pure.ledger import Ledger
from ipgfast.mip.engine import Bounds
from ipgfast.model.arrays import Table, Vector
from ipgfast.model.tolerances import ROUNDING

#: A list is searched for its best so many profiles, and then for ever more.
_FIRST_BATCH, _GROWTH = 1024, 16
#: About the nanoseconds that it takes to collect a profile, and for the ledger to check one.
_COLLECTING, _CHECKING = 30_000, 200_000
#: The share is one while the tree seems to need this much more work, and at most `_MOST_SHARE`.
_FAIR_WORK, _MOST_SHARE = 3 * 10**10, 30.0
#: With so many products of binary digits for each digit, a solver's relaxation is weak.
_MANY_PRODUCTS = 6
#: The tree is likely to end with so few variables, or so few where products are many, or with
#: 2 to this power profiles.
_FEW_VARIABLES, _FEW_DENSE_VARIABLES, _FEW_BITS = 12, 44, 24
#: The least share then, if any equilibrium will do, if no search is likely to end, and elsewhere.
_LIKELY_SHARE, _ANY_SHARE, _DENSE_SHARE, _LEAST_SHARE = 12.0, 3.0, 0.5, 0.03


class BoxSearch:
    """Offers each better profile as it is found. For a list, it collects the best few instead."""

    def __init__(self, ledger: Ledger, bounds: Bounds) -> None:
        self._ledger, self._bounds, self._wanted = ledger, bounds, _FIRST_BATCH
        self._least_share = _least_share(ledger)
        self.share = _MOST_SHARE if self._least_share > 1 else 1.0
        self._begin(0)

    @classmethod
    def of(cls, ledger: Ledger) -> Self | None:
        bounds = deviation_bounds(ledger.joint, ledger.whole, needs_all=ledger.is_relative)
        return None if bounds is None else cls(ledger, bounds)

    def advance(self, work: int) -> None:
        ledger, tree, shared = self._ledger, self._tree, self._ledger.joint.shared
        if tree.is_exhausted:
            tree.restart()
            self._wanted *= _GROWTH
            self._begin(tree.spent)
        stop, fresh, constant = tree.spent + work, list[bytes](), ledger.objective.constant
        try:
            while not ledger.is_settled and (found := self._next(stop - tree.spent)):
                x, value = found
                stop -= _COLLECTING if ledger.lists else _CHECKING
                if shared is not None and not shared.whole.all() and shared.broken(x).any():
                    continue
                if not ledger.lists:
                    ledger.offer(x)
                elif (key := (x + 0.0).tobytes()) not in self._kept:
                    fresh.append(key)
                    self._keep(key, value + constant, ledger.margin(x))
                ledger.run.deadline.check()
        finally:
            points = (np.frombuffer(key) for key in fresh if key in self._kept)
            ledger.report(points, max(tree.bound + constant, self._threshold))
        ahead = (tree.spent - self._start) * tree.left / max(1 - tree.left, 1e-15)
        self.share = min(max(math.sqrt(_FAIR_WORK / (ahead + 1)), self._least_share), _MOST_SHARE)

    def _begin(self, spent: int) -> None:
        """Start a pass through the tree, during which the threshold only rises."""
        self._start, self._threshold, self._margin = spent, -math.inf, math.inf
        self._kept: set[bytes] = set()
        self._heap: list[tuple[float, bytes]] = []

    def _keep(self, key: bytes, value: float, margin: float) -> None:
        """The threshold passes over ties, yet is low enough for the ledger to hand out all kept."""
        self._kept.add(key)
        heapq.heappush(self._heap, (value, key))
        self._margin = min(self._margin, margin)
        if len(self._heap) > self._wanted:
            self._kept.remove(heapq.heappop(self._heap)[1])
            self._threshold = max(self._threshold, self._heap[0][0] + self._margin / 2)

    def _next(self, work: int) -> tuple[Vector, float] | None:
        ledger, tolerance = self._ledger, self._ledger.run.meter.tolerance
        if not ledger.lists:
            self._threshold = max(self._threshold, ledger.threshold)
        # In a box near zero the payoffs are small, and so is the eps of an equilibrium.
        eps = tolerance(0.0)
        ratio = ROUNDING if eps else tolerance(1.0)
        passive = self._passive if ledger.is_relative and ledger.ratio < math.inf else None
        is_loose = ledger.seeks_least or ledger.ratio or ledger.slacks != ledger.responses.slacks
        if is_loose and passive is None:
            eps = max(eps, ledger.ratio or math.inf)
        slacks, threshold = np.array(ledger.slacks), self._threshold - ledger.objective.constant
        return self._tree.next(slacks, eps, ratio, threshold, passive, ledger.ratio, work)

    @cached_property
    def _tree(self) -> BoxTree:
        ledger = self._ledger
        game = box_game(ledger.joint, ledger.whole, ledger.objective, self._bounds)
        return BoxTree(game, ledger.run.deadline.check)

    @cached_property
    def _passive(self) -> Table:
        return passive_terms(self._ledger.joint, self._bounds)


def _least_share(ledger: Ledger) -> float:
    """Early on, the tree says little about its size, so the game's kind must."""
    bits = np.log2(ledger.whole.ub - ledger.whole.lb + 1)
    products = sum(
        float(bits[form.left] * bits[form.right] @ (form.weights != 0))
        for form in ledger.joint.incentives
    )
    is_dense = products >= _MANY_PRODUCTS * bits.sum()
    few = _FEW_DENSE_VARIABLES if is_dense else _FEW_VARIABLES
    if np.count_nonzero(bits) <= few or bits.sum() <= _FEW_BITS:
        return _ANY_SHARE if ledger.is_indifferent and not ledger.seeks_least else _LIKELY_SHARE
    return _DENSE_SHARE if is_dense else _LEAST_SHARE
