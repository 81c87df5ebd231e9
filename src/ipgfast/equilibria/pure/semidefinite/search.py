"""Branch and bound for the best equilibrium of players who each choose binaries within a budget.

Where most pairs of variables have a product, a linear relaxation hides the products behind halves.
A semidefinite one does not, and needs hundreds of nodes where that needs millions.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ipgfast.equilibria.pure.ledger import Ledger
from ipgfast.equilibria.pure.semidefinite.enumeration import choices
from ipgfast.equilibria.pure.semidefinite.game import BinaryGame
from ipgfast.equilibria.pure.semidefinite.relaxation import Cut, Relaxation, Relaxed
from ipgfast.equilibria.pure.semidefinite.swaps import Swaps
from ipgfast.mip.numerics import NOISE
from ipgfast.model.arrays import Table, Vector

#: A sum is branched on before any variable if its variance is this many of its terms'.
_LOOSE_SUM = 0.3
#: A cut starts at this price, and is dropped below it.
_LEAST_PRICE = 0.02
#: A cut is made if it is violated by this share of the most that one of the player's variables earns.
_USEFUL_VIOLATION = 0.03
#: A box with new cuts is solved again at most this often before it is split.
_CUT_ROUNDS = 2
_SETTLING_ROUNDS = 4
#: A list may hold an entry for so much of its relaxation's work, and up to so many.
_WORK_AN_ENTRY, _MOST_ENTRIES = 300, 200_000
#: A box is replaced by the choices in its list if they are no more than this.
_MOST_CHOICES = 24
#: About the nanoseconds that a node takes for each player, beside its relaxation.
_NODE_WORK = 2e6


class _Node(NamedTuple):
    bound: float
    box: Table
    prices: Vector
    cuts: list[Cut]
    rounds: int = 0


class SemidefiniteSearch:
    """A `Search` that dives from the open node with the highest bound."""

    share = 1.0

    def __init__(self, ledger: Ledger, game: BinaryGame) -> None:
        self._ledger, self._game, self._size = ledger, game, len(game.linear)
        self._credit = -(3e7 + 10.0 * self._size**3)
        self._open: list[tuple[float, int, _Node]] = []
        self._ages, self._nodes = itertools.count(), 0
        self._reach = [
            float((np.abs(own.linear) + np.abs(own.slopes).sum(axis=1)).max(initial=0.0))
            for own in game.budgets
        ]

    @classmethod
    def of(cls, ledger: Ledger) -> Self | None:
        if ledger.is_indifferent or ledger.lists:
            return None
        game = BinaryGame.of(ledger)
        return None if game is None else cls(ledger, game)

    def advance(self, work: int) -> None:
        ledger = self._ledger
        self._credit += work
        while self._credit > 0 and not ledger.is_settled:
            ledger.run.deadline.check()
            self._nodes += 1
            self._credit -= _NODE_WORK * len(self._game.budgets)
            children = self._visit(self._next or heapq.heappop(self._open)[2])
            self._next = children[0] if children else None
            for node in children[1:]:
                heapq.heappush(self._open, (-node.bound, next(self._ages), node))
            bounds = [node.bound for node in children] + [-entry[0] for entry in self._open[:1]]
            ledger.tighten(max([ledger.threshold, *bounds]))

    @cached_property
    def _swaps(self) -> Swaps:
        return Swaps(self._game)

    @cached_property
    def _next(self) -> _Node | None:
        box = self._swaps.whole_box()
        return _Node(math.inf, box, np.zeros(box.shape[1]), [])

    @property
    def _slacks(self) -> list[float]:
        """The ledger's, and what rounding can add to a gain here."""
        pairs = zip(self._ledger.slacks, self._reach, strict=True)
        return [slack + NOISE * self._size * reach for slack, reach in pairs]

    def _visit(self, node: _Node) -> list[_Node]:
        """The boxes that are left of this one, the most promising first."""
        ledger, box, size = self._ledger, node.box, self._size
        if node.bound <= ledger.threshold or not self._swaps.narrow(box, self._slacks):
            return []
        if (box[0] == box[1]).all():
            self._settle(box[0, :size].copy())
            return []
        relaxation = Relaxation(self._game, self._swaps.sums, box)
        check = ledger.run.deadline.check
        relaxed = relaxation.solve(ledger.threshold, node.prices, node.cuts, self._slacks, check)
        self._credit -= relaxation.work
        if relaxed is None or (relaxed.box[0] > relaxed.box[1]).any():
            return []
        fresh = list(self._violated(relaxed))
        kept = [cut for cut in relaxed.cuts if cut.price > _LEAST_PRICE]
        cuts = kept[-len(self._game.budgets) - 1 :] + fresh
        child = _Node(min(node.bound, relaxed.bound), relaxed.box, relaxed.prices, cuts)
        if (fresh and node.rounds < _CUT_ROUNDS) or (child.box[0] == child.box[1])[:size].all():
            return [child._replace(rounds=node.rounds + 1)]
        column = self._branching(relaxed)
        if column >= size:
            self._round(relaxed.means[:size])
        elif (boxes := self._listed(relaxed, relaxation.work)) is not None:
            return [child._replace(bound=min(bound, child.bound), box=part) for bound, part in boxes]
        (low, high), mean = child.box[:, column], relaxed.means[column]
        below, above = child.box.copy(), child.box.copy()
        below[1, column] = last = min(max(math.floor(mean), low), high - 1)
        above[0, column] = last + 1
        halves = (above, below) if mean - last > 0.5 else (below, above)
        return [child._replace(box=half) for half in halves]

    def _listed(self, relaxed: Relaxed, work: float) -> list[tuple[float, Table]] | None:
        """Boxes with a linear objective, and their bounds, if a few hold all that matters."""
        game, ledger, most = self._game, self._ledger, min(work / _WORK_AN_ENTRY, _MOST_ENTRIES)
        threshold = ledger.threshold - game.rounding
        found = choices(game, self._swaps.sums, relaxed.box, relaxed.ellipsoid, threshold, int(most))
        self._credit -= found.work
        if len(found.points):
            self._round(found.points[0])
        bounds = found.values + game.rounding
        bounds = bounds[bounds > ledger.threshold]
        if not found.are_all or len(bounds) > (_MOST_CHOICES if len(found.variables) else 0):
            return None
        boxes = np.tile(relaxed.box, (len(bounds), 1, 1))
        boxes[:, :, found.variables] = found.points[: len(bounds), None, found.variables]
        return list(zip(bounds.tolist(), boxes, strict=True))

    def _branching(self, relaxed: Relaxed) -> int:
        """A loose sum, or else an undecided variable with large products among the free ones."""
        size, is_open = self._size, relaxed.box[0] < relaxed.box[1]
        variances = np.where(is_open, np.maximum(relaxed.variances, 0.0) + 1e-3, 0.0)
        loose = variances[size:] / np.maximum(self._swaps.sums.max(axis=1), 1.0) ** 2
        if loose.max() > _LOOSE_SUM:
            return size + int(loose.argmax())
        scores = variances[:size] * (self._game.hessian**2 @ is_open[:size])
        return int(scores.argmax() if scores.any() else variances[:size].argmax())

    def _violated(self, relaxed: Relaxed) -> Iterator[Cut]:
        x = np.clip(relaxed.means[: self._size], 0.0, 1.0)
        for p, slack in enumerate(self._slacks):
            value, strategy = self._reply(p, x)
            if value - relaxed.payoffs[p] > slack + _USEFUL_VIOLATION * self._reach[p]:
                yield Cut(p, strategy, _LEAST_PRICE)

    def _reply(self, p: int, x: Vector) -> tuple[float, Vector]:
        """The better of two climbs, each from one group of p's variables, and what it gets."""
        own, best = self._game.budgets[p], (-math.inf, x[:0])
        terms = own.terms(x)
        worth = terms / np.maximum(own.weights, 0.5)
        for group in self._swaps.sums[3 * p : 3 * p + 2, own.block]:
            if group.any() and own.allows(start := own.fill(worth + 3 * np.ptp(worth) * group)):
                strategy = own.climb(terms, start, NOISE * self._size * self._reach[p])
                if (value := own.value(terms, strategy)) > best[0]:
                    best = value, strategy
        return best

    def _round(self, means: Vector) -> None:
        x = np.zeros(self._size)
        for own in self._game.budgets:
            x[own.block] = own.fill(means[own.block]) * (means[own.block] > 0.1)
            if not own.allows(x[own.block]):
                return
        self._settle(x)

    def _settle(self, x: Vector) -> None:
        """Let the players deviate for as long as the profile matters, and offer it if it rests."""
        ledger, game = self._ledger, self._game
        for _ in range(_SETTLING_ROUNDS):
            if game.value(x) <= ledger.threshold:
                return
            before = x.copy()
            for p, (own, slack) in enumerate(zip(game.budgets, self._slacks, strict=True)):
                terms, played = own.terms(x), x[own.block]
                value, strategy = self._reply(p, x)
                if value <= own.value(terms, played) + slack:
                    strategy = own.climb(terms, played, slack)
                x[own.block] = strategy
            self._credit -= _NODE_WORK * len(game.budgets) / 2
            if (x == before).all():
                ledger.offer(game.joint_point(x))
                return
