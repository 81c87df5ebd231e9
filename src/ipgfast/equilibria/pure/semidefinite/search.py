"""Branch and bound for the best equilibrium of players who each choose binaries within a budget.

Where most pairs of variables have a product, a linear relaxation hides the products behind halves.
A semidefinite one does not, and needs hundreds of nodes where that needs millions.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections import deque
from collections.abc import Iterator
from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np

from ipgfast.equilibria.pure.ledger import Ledger
from ipgfast.equilibria.pure.semidefinite.cuts import (
    LEAST_PRICE,
    Cut,
    deviation,
    lagrangian,
    mean_swap,
)
from ipgfast.equilibria.pure.semidefinite.enumeration import choices
from ipgfast.equilibria.pure.semidefinite.game import BinaryGame
from ipgfast.equilibria.pure.semidefinite.relaxation import Relaxation, Relaxed
from ipgfast.equilibria.pure.semidefinite.swaps import Swaps
from ipgfast.mip.numerics import NOISE
from ipgfast.model.arrays import Table, Vector
from ipgfast.runtime.blas import one_blas_thread

#: A sum's range matters if its price is this share of the scale. It is branched on at once if its
#: variance is so many of its terms', and a count is in any case before a variable.
_DEAR_SUM, _LOOSE_SUM = 0.3, 0.3
#: A cut must be violated by this share of the most that one of the player's variables earns.
_USEFUL_VIOLATION = 0.03
#: A mean swap is tried where the relaxation has at least this much to swap.
_FEWEST_SWAPPED = 0.3
#: A box with new cuts is solved again at most this often before it is split.
_CUT_ROUNDS = 2
_SETTLING_ROUNDS, _KNOWN_REPLIES = 4, 40
#: A list may cost this many times its relaxation. After one that was too long, the next is tried
#: when the bound's lead over the threshold has fallen to this share.
_LIST_WORK, _LEAD_SHARE = 8, 0.8
#: So many of a list's best points are starts in the search for an equilibrium.
_ROUNDED_CHOICES = 4
#: A box is replaced by the choices in its list if they are no more than this.
_MOST_CHOICES = 60
#: About the nanoseconds that a node takes for each player, beside its relaxation, and a check.
_NODE_WORK, _CHECK_WORK = 2e6, 5e6


class _Node(NamedTuple):
    bound: float
    box: Table
    prices: Vector
    cuts: list[Cut]
    rounds: int = 0
    #: A list is tried if the bound leads the threshold by no more than this.
    listable: float = math.inf


class SemidefiniteSearch:
    """A `Search` that dives from the open node with the highest bound."""

    def __init__(self, ledger: Ledger, game: BinaryGame) -> None:
        self._ledger, self._game, self._size = ledger, game, game.size
        # Among variables of different weights, swaps rule out far less.
        self.share = 2.0 if all(own.is_count for own in game.budgets) else 1.0
        #: Each player's latest best responses that no climb had found.
        self._known: list[deque[Vector]] = [deque(maxlen=_KNOWN_REPLIES) for _ in game.budgets]
        self._credit = -(3e7 + 10.0 * self._size**3)
        self._open: list[tuple[float, int, _Node]] = []
        self._ages = itertools.count()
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
        self._credit += work
        if self._credit > 0:
            with one_blas_thread():
                self._explore()

    def _explore(self) -> None:
        ledger = self._ledger
        while self._credit > 0 and not ledger.is_settled:
            ledger.run.deadline.check()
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
        relaxed = relaxation.solve(ledger.threshold, node.prices, node.cuts, check)
        self._credit -= relaxation.work
        if relaxed is None or (relaxed.box[0] > relaxed.box[1]).any():
            return []
        fresh, wanted = self._swap_cuts(relaxed)
        fresh += self._deviation_cuts(relaxed)
        kept = [cut for cut in relaxed.cuts if cut.price > LEAST_PRICE]
        cuts = kept[-len(self._game.budgets) - 1 :] + fresh
        child = _Node(
            min(node.bound, relaxed.bound), relaxed.box, relaxed.prices, cuts, 0, node.listable
        )
        if (fresh and node.rounds < _CUT_ROUNDS) or (child.box[0] == child.box[1])[:size].all():
            return [child._replace(rounds=node.rounds + 1)]
        column = self._branching(relaxed) if wanted is None else wanted
        if column < size and relaxed.ellipsoid.size <= node.listable:
            if (boxes := self._listed(relaxed, _LIST_WORK * relaxation.work)) is not None:
                return [child._replace(bound=min(most, child.bound), box=b) for most, b in boxes]
            child = child._replace(listable=_LEAD_SHARE * relaxed.ellipsoid.size)
        else:
            self._round(relaxed.means[:size])
        (low, high), mean = child.box[:, column], relaxed.means[column]
        below, above = child.box.copy(), child.box.copy()
        below[1, column] = last = min(max(math.floor(mean), low), high - 1)
        above[0, column] = last + 1
        halves = (above, below) if mean - last > 0.5 else (below, above)
        return [child._replace(box=half) for half in halves]

    def _listed(self, relaxed: Relaxed, budget: float) -> list[tuple[float, Table]] | None:
        """Boxes with a linear objective, and their bounds, if a few hold all that matters."""
        game, ledger = self._game, self._ledger
        functions = [lagrangian(game.objective, relaxed.cuts)] if relaxed.cuts else []
        functions.append(game.objective)
        groups, box = self._swaps.counts(relaxed.box)
        found = choices(functions, groups, box, relaxed.ellipsoid, ledger.threshold, budget)
        self._credit -= found.work
        for point in found.points[:_ROUNDED_CHOICES]:
            self._round(point)
        bounds = found.bounds[found.bounds > ledger.threshold]
        if not found.are_all or len(bounds) > (_MOST_CHOICES if len(found.variables) else 0):
            return None
        boxes = np.tile(relaxed.box, (len(bounds), 1, 1))
        boxes[:, :, found.variables] = found.points[: len(bounds), None, found.variables]
        return list(zip(bounds.tolist(), boxes, strict=True))

    def _branching(self, relaxed: Relaxed) -> int:
        """A sum whose range holds the bound up, or else a variable that is dear and undecided."""
        size, is_open = self._size, relaxed.box[0] < relaxed.box[1]
        variances = np.where(is_open, np.maximum(relaxed.variances, 0.0) + 1e-3, 0.0)
        units = np.maximum(self._swaps.sums.max(axis=1), 1.0)
        prices = relaxed.prices[size:] * is_open[size:]
        is_dear = prices > _DEAR_SUM * relaxed.scale
        loose = variances[size:] / units**2 * is_dear
        if loose.max() > _LOOSE_SUM:
            return size + int(loose.argmax())
        if (is_dear := is_dear & (units == 1)).any():
            return size + int((prices * is_dear).argmax())
        scores = variances[:size] * (np.abs(relaxed.prices[:size]) + 1e-3 * relaxed.scale)
        return int(scores.argmax())

    def _deviation_cuts(self, relaxed: Relaxed) -> Iterator[Cut]:
        x = np.clip(relaxed.means[: self._size], 0.0, 1.0)
        for p, (own, slack) in enumerate(zip(self._game.budgets, self._slacks, strict=True)):
            value, strategy = self._reply(p, x)
            if value > -math.inf and self._is_useful(
                cut := deviation(own, strategy, slack), p, relaxed
            ):
                yield cut

    def _swap_cuts(self, relaxed: Relaxed) -> tuple[list[Cut], int | None]:
        """The violated mean swaps, and a count that must be branched on before another holds."""
        cuts, wanted, size = [], None, self._size
        for p, (own, slack) in enumerate(zip(self._game.budgets, self._slacks, strict=True)):
            for rows in ([3 * p, 3 * p + 1], [3 * p + 1, 3 * p]) if own.is_count else ():
                groups, columns = self._swaps.sums[rows, own.block], size + np.array(rows)
                low, high = relaxed.box[:, columns]
                taken, others = np.clip(relaxed.means[columns], low, high)
                if min(taken, left := groups[1].sum() - others) < _FEWEST_SWAPPED:
                    continue
                if self._is_useful(cut := mean_swap(own, groups, taken, left, slack), p, relaxed):
                    if (low == high).all():
                        cuts.append(cut)
                    else:
                        wanted = int(columns[(high - low).argmax()])
        return cuts, wanted

    def _is_useful(self, cut: Cut, p: int, relaxed: Relaxed) -> bool:
        violation = cut.violation(relaxed.means[: self._size], relaxed.moments)
        return violation > _USEFUL_VIOLATION * self._reach[p]

    def _reply(self, p: int, x: Vector) -> tuple[float, Vector]:
        """The best climb, from each group of p's variables and from a known reply, and its pay."""
        own, best = self._game.budgets[p], (-math.inf, x[:0])
        terms, groups = own.terms(x), self._swaps.sums[3 * p : 3 * p + 2, own.block]
        worth = terms / np.maximum(own.weights, 0.5)
        starts = [own.fill(worth + 3 * np.ptp(worth) * group) for group in groups if group.any()]
        if self._known[p]:
            starts.append(max(self._known[p], key=partial(own.value, terms)))
        for start in filter(own.allows, starts):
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
            if game.objective.value(x) <= ledger.threshold:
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
                self._offer(game.joint_point(x))
                return

    def _offer(self, point: Vector) -> None:
        ledger = self._ledger
        is_new = not ledger.has_seen(point)
        self._credit -= is_new * _CHECK_WORK * len(self._known)
        for p, strategy in ledger.judge(point).items():
            if is_new:
                self._known[p].append(self._game.own_part(p, ledger.joint.blocks[p], strategy))
