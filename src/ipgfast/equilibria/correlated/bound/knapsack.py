"""Which fillings of a knapsack can be best, when each item's profit is known only to a range."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ipgfast.model.arrays import Indices, Mask, Table, Vector
from ipgfast.model.terms.base import Check
from ipgfast.model.tolerances import ROUNDING
from ipgfast.responses.shapes import Budget

#: An exchange is followed through changes of weight up to this many steps either way.
_WIDTH = 160
#: The heaviest item takes at most this many of those steps.
_STEPS = 100
#: Partial fillings that are extended together.
_TOGETHER = 256
#: Partial fillings may outnumber the finished ones by this much before the listing is given up.
_DEAD_ENDS = 30
#: The listing is not begun if an estimate is this many times the limit.
_HOPELESS = 3


class Knapsack(NamedTuple):
    """The items that are not decided yet. To take one of negative weight is to set it to zero."""

    variables: Indices
    is_flipped: Mask
    weights: Vector
    #: Two rows: the least and the most that taking each item pays.
    profits: Table
    room: float
    #: How far rounding may take a sum of weights.
    blur: float

    @classmethod
    def of(cls, budget: Budget, box: Table, slopes: Table) -> Knapsack:
        weights, free = budget.weights, np.flatnonzero(box[0] < box[1])
        room = budget.capacity - float(weights @ np.where(weights < 0, box[1], box[0]))
        size = float(abs(weights).sum())
        is_exact = size < 2**53 and not (weights % 1).any()
        is_flipped, slopes = weights[free] < 0, slopes[:, free]
        profits = np.where(is_flipped, -slopes[::-1], slopes)
        return cls(
            free, is_flipped, abs(weights[free]), profits, room, 0 if is_exact else ROUNDING * size
        )

    def room_prices(self) -> Vector:
        """For each item, the most that is lost by dropping others until it fits.

        Those that pay most for their weight can stay, as long as the item fits beside them all.
        """
        weights, room = self.weights, self.room - self.blur
        ratios = np.maximum(self.profits[1], 0) / np.where(weights > 0, weights, 1)
        order = np.argsort(np.where(weights > 0, -ratios, -np.inf), kind="stable")
        filled = weights[order].cumsum()
        kept = filled.searchsorted(room - weights, "right")
        kept[order[: filled.searchsorted(room, "right")]] = filled.searchsorted(room, "right")
        heaviest = np.append(np.maximum.accumulate(weights[order[::-1]])[::-1], 0)
        prices = np.append(ratios[order], 0)[kept] * (weights + heaviest[kept]) * (1 + ROUNDING)
        return np.where(weights > room, np.inf, prices)

    def undominated(self, limit: int, check: Check) -> Mask | None:
        """The values of the variables in each filling that no exchange is sure to improve.

        It is ``None`` if they are more than the limit.
        """
        order = np.argsort(-self.weights, kind="stable")
        tree = _Tree(self._replace(weights=self.weights[order], profits=self.profits[:, order]))
        if tree.estimate(check) > _HOPELESS * limit + _TOGETHER:
            return None
        stack, found, work = [tree.root()], [np.empty((0, len(order)), bool)], 0
        while stack:
            check()
            fillings = stack.pop()
            if fillings.taken.shape[1] == len(order):
                found.append(fillings.taken)
                limit, work = limit - len(fillings.taken), work - _DEAD_ENDS * len(fillings.taken)
            else:
                stack += tree.children(fillings)
                work += len(fillings.taken)
            if limit < 0 or work > _DEAD_ENDS * limit + _TOGETHER * len(order):
                return None
        return np.asarray(np.vstack(found)[:, order.argsort()] ^ self.is_flipped)


class _Fillings(NamedTuple):
    """A row for each choice of the first items."""

    taken: Mask
    #: In column ``_WIDTH + d``: the sure gain of the best exchange that adds at most d steps.
    gains: Table


class _Tree:
    def __init__(self, knapsack: Knapsack) -> None:
        self._knapsack, weights = knapsack, knapsack.weights
        heaviest = weights.max(initial=0.0)
        is_fine = not knapsack.blur and heaviest <= _STEPS
        #: A power of two, so that the weights are divided without rounding.
        self._step = 1.0 if is_fine or not heaviest else 2 ** np.ceil(np.log2(heaviest / _STEPS))
        self._added = np.ceil(weights / self._step).astype(np.intp)
        self._dropped = np.floor(weights / self._step).astype(np.intp)
        self._noise = ROUNDING * abs(knapsack.profits).sum()

    def root(self) -> _Fillings:
        gains = np.where(np.arange(2 * _WIDTH + 1) < _WIDTH, -np.inf, 0.0)
        return _Fillings(np.empty((1, 0), bool), gains[None])

    def estimate(self, check: Check) -> float:
        """About how many fillings there are, from a random few of each depth."""
        fillings, share, rng = self.root(), 1.0, np.random.default_rng(0)
        for _ in self._added:
            check()
            taken, gains = self._extended(fillings)
            kept = rng.permutation(len(taken))[:_TOGETHER]
            fillings, share = (
                _Fillings(taken[kept], gains[kept]),
                share * len(kept) / max(len(taken), 1),
            )
            if share < 2.0**-100:
                return math.inf if len(kept) else 0.0
        return len(fillings.taken) / share

    def children(self, parents: _Fillings) -> list[_Fillings]:
        taken, gains = self._extended(parents)
        pieces = (slice(first, first + _TOGETHER) for first in range(0, len(taken), _TOGETHER))
        return [_Fillings(taken[piece], gains[piece]) for piece in pieces]

    def _extended(self, parents: _Fillings) -> _Fillings:
        (count, i), before = parents.taken.shape, parents.gains
        (least, most), added = self._knapsack.profits[:, i], self._added[i]
        gains = np.vstack([before, before])
        left, took = gains[:count, added:], gains[count:]
        np.maximum(left, before[:, : left.shape[1]] + least, out=left)
        freed = np.minimum(np.arange(2 * _WIDTH + 1) + self._dropped[i], 2 * _WIDTH)
        np.maximum(took, before[:, freed] - most, out=took)
        taken = np.column_stack([np.vstack([parents.taken] * 2), np.arange(2 * count) >= count])
        alive = self._may_be_best(taken, gains)
        return _Fillings(taken[alive], gains[alive])

    def _may_be_best(self, taken: Mask, gains: Table) -> Mask:
        """An exchange may also add or drop one later item, which often decides that item."""
        _, _, weights, (least, most), room, blur = self._knapsack
        later, rows = slice(taken.shape[1], None), np.arange(len(taken))[:, None]
        left, weights = room - taken @ weights[: taken.shape[1]], weights[later]

        def is_beaten(slack: Vector, added: Indices, profits: Vector) -> Mask:
            steps = np.clip((slack - blur) // self._step, 0, 2 * _WIDTH).astype(np.intp)
            columns = np.minimum(_WIDTH + steps[:, None] - added, 2 * _WIDTH)
            return np.asarray(gains[rows, columns] + profits > self._noise)

        is_out = weights > left[:, None] + blur
        is_out |= is_beaten(left - ~is_out @ weights, -self._dropped[later], -most[later])
        slack = left - ~is_out @ weights
        is_in = is_beaten(slack, self._added[later], least[later])
        is_best = ~is_beaten(slack, np.zeros(1, np.intp), np.zeros(1))[:, 0]
        return np.asarray(
            is_best & (is_in @ weights <= left + blur) & ~(is_in & is_out).any(axis=1)
        )
