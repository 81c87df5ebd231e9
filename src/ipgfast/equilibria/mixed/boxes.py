"""Divides the space of means into boxes, until each has no wanted equilibrium or few candidates.

A box's *candidates* include every best response to the means in it. So within the box, the subgame
on the candidates has the same equilibria as the whole game, and the exact enumeration finishes it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Sequence
from typing import NamedTuple

import numpy as np

from ipgfast.equilibria.mixed.candidates import CandidateSearch, undominated
from ipgfast.equilibria.mixed.means import MeanGame
from ipgfast.equilibria.mixed.relaxation import Point, Relaxation
from ipgfast.equilibria.mixed.sides import Pool
from ipgfast.equilibria.mixed.subgame import Subgame
from ipgfast.equilibria.run import Run
from ipgfast.finite.extreme.game import Vertex
from ipgfast.model.arrays import Indices, Vector
from ipgfast.runtime.solver_thread import SolverThread

#: The enumeration is always tried on this many candidates a player, and may then pause so often.
_FEW, _FREE_PAUSES = 4, 10
#: It is otherwise tried, as far as the LPs have earned it, on up to the first number of candidates;
#: and on up to the second after a split that removed none, since no split parts those that tie.
_SOME, _MANY = 40, 1000
#: The pauses that it starts with, and those that a box earns. Setting up and finding a first point
#: cost a pause with the third number of candidates, and grow with their cube.
_FIRST_PAUSES, _PAUSES_A_BOX, _SIZE_OF_A_PAUSE = 4, 0.2, 30
#: The box around a point reaches this share of each mean's range.
_AROUND = 1e-9
#: A point that misses a box by this share of each mean's range still has its best responses among
#: the candidates.
_NEAR = 1e-12
#: If no mean can move the first share of a payoff, a box's candidates are sought whatever that
#: costs. With the second, it is too small to split.
_NARROW, _SMALLEST = 1e-4, 1e-10
#: The search for candidates earns so much work for each LP. The whole game gets the second amount
#: before its LP, and the third after that.
_WORK_AN_LP, _QUICK_WORK, _FIRST_WORK = 200, 5000, 40_000
#: An LP's columns are good enough within this share of what its bound has yet to fall.
_PRECISION = 0.1


class Box(NamedTuple):
    lower: Vector
    upper: Vector
    #: For each player, a list and the candidates in it, or ``None`` while they are too many.
    candidates: tuple[tuple[Pool, Indices] | None, ...]
    #: The relaxation's point in the box that it was split from.
    near: Point | None = None
    #: Whether the split removed no candidate, and whether the box is too small for another.
    is_stalled: bool = False
    is_last: bool = False

    @property
    def size(self) -> float:
        return sum(math.inf if own is None else len(own[1]) for own in self.candidates)


class _Account:
    """Gives work that may well fail a share of the rest. It waits for twice what last failed."""

    def __init__(self, credit: float) -> None:
        self.credit, self.price = credit, 0.0

    @property
    def is_due(self) -> bool:
        return self.credit >= self.price

    def pay(self, spent: float, has_failed: bool) -> None:
        self.credit = max(self.credit - spent, 0)
        self.price = 2 * spent if has_failed else min(spent, self.price, self.credit)


class Boxes:
    """What can be done with a box. With a gain ``allowed``, every strategy stays a candidate."""

    def __init__(self, run: Run, game: MeanGame, allowed: float = 0.0) -> None:
        self._run, self.game, self._allowed = run, game, allowed
        self._thread = SolverThread(run.deadline)
        self._slack = _NEAR * (game.units + abs(game.lower))
        self._searches = {
            p: CandidateSearch(run, game, p)
            for p, side in enumerate(game.sides)
            if game.lists[p] is None and side.is_discrete and not allowed
        }
        self._listing, self._enumerating = _Account(0), _Account(_FIRST_PAUSES)
        #: The work of the last search for candidates, if it found them.
        self._sufficed = 0
        lists = tuple(None if own is None else _all_of(own) for own in game.lists)
        self.whole = Box(game.lower, game.upper, lists)

    def first(self) -> Box:
        """The whole, with the candidates that are quick to find. Each list narrows the next."""
        box = self.whole
        for p in self._searches:
            box = self._with_list(self.narrowed(box) or box, p, _QUICK_WORK)
        return box

    def finish(
        self, box: Box, visit: Callable[[Subgame, Vertex], None], is_limited: bool = True
    ) -> Generator[None, None, bool]:
        """Visit the vertices of the box's subgame, if that is worth a try. Says if all were."""
        size, account = box.size, self._enumerating
        is_small = size <= _FEW * len(box.candidates)
        is_worth = account.is_due and size <= (_MANY if box.is_stalled else _SOME)
        cost = (size / _SIZE_OF_A_PAUSE) ** 3
        is_worth = is_worth and account.credit >= cost
        if self._allowed or not (is_small or is_worth or box.is_last):
            return False
        subgame, pauses = self.subgame(box, is_limited), 0
        most = math.inf if box.is_last else max(account.credit, _FREE_PAUSES * is_small, 1)
        for vertex in subgame.vertices:
            if vertex is not None:
                visit(subgame, vertex)
            elif (pauses := pauses + 1) >= most:
                break
            yield
        if not is_small:
            account.pay(pauses + cost, pauses >= most)
        return pauses < most

    def subgame(self, box: Box, is_limited: bool = False) -> Subgame:
        tables = [own[0].rows[own[1]] for own in box.candidates if own is not None]
        limits = box.lower - self._slack, box.upper + self._slack
        return Subgame(self._run, self.game.sides, tables, limits if is_limited else None)

    def holds(self, box: Box, means: Vector) -> bool:
        slack = self._slack / 2
        return bool(((box.lower - slack <= means) & (means <= box.upper + slack)).all())

    def around(self, means: Vector) -> Box | None:
        """A small box with its candidates, unless they are many."""
        reach = _AROUND * self.game.units
        box = self.whole._replace(lower=means - reach, upper=means + reach)
        for p in self._searches:
            box = self._with_list(box, p, _FIRST_WORK)
        narrow = self.narrowed(box)
        return narrow if narrow is not None and narrow.size <= _MANY else None

    def narrowed(self, box: Box) -> Box | None:
        """Drops dominated candidates and shrinks the box to the rest, in turn. It may be empty."""
        game, candidates, slack = self.game, list(box.candidates), self._slack
        for side, block in zip(game.sides, game.blocks, strict=True):
            if (
                side.is_finite
                and not (box.lower - slack)[block].sum() <= 1 <= (box.upper + slack)[block].sum()
            ):
                return None
        if self._allowed:
            return box
        lower, upper, has_shrunk = box.lower.copy(), box.upper.copy(), True
        while has_shrunk:
            has_shrunk = False
            for p, (own, block) in enumerate(zip(candidates, game.blocks, strict=True)):
                if own is None:
                    continue
                self._run.deadline.check()
                pool = own[0].take(own[1])
                kept = undominated(game, p, pool, lower - slack, upper + slack)
                candidates[p], features = (own[0], own[1][kept]), pool.features[kept]
                least, most = features.min(axis=0), features.max(axis=0)
                if ((least > (upper + slack)[block]) | (most < (lower - slack)[block])).any():
                    return None
                has_shrunk |= bool(((least > lower[block]) | (most < upper[block])).any())
                lower[block], upper[block] = (
                    lower[block].clip(least, most),
                    upper[block].clip(least, most),
                )
        narrow = box._replace(lower=lower, upper=upper, candidates=tuple(candidates))
        return narrow._replace(is_stalled=narrow.size == box.size)

    def relaxed(
        self,
        box: Box,
        cutoff: float,
        note: Callable[[float], object] = float,
        allowed: float | None = None,
    ) -> Point:
        lists = [None if own is None else own[0].take(own[1]) for own in box.candidates]
        gain = self._allowed if allowed is None else allowed

        def solve() -> tuple[Point, int]:
            relaxation = Relaxation(self.game, self._thread, box[:2], lists, gain, box.near)
            return relaxation.optimum(cutoff, _PRECISION, note), relaxation.solves

        point, solves = self._thread.run(solve)
        self._run.counts.lp_solves += solves
        self._listing.credit += _WORK_AN_LP * solves
        self._enumerating.credit += _PAUSES_A_BOX
        return point

    def split(self, box: Box, point: Point, cutoff: float) -> Sequence[Box]:
        """Parts that hold all of it that can beat the cutoff, or none if it is too small."""
        game, widths = self.game, box.upper - box.lower
        with np.errstate(all="ignore"):
            lost = widths * np.fmax(1 - (point.bound - cutoff) / abs(point.reduced_costs), 0)
        lower = box.lower + lost * (point.reduced_costs > 0)
        upper = np.maximum(box.upper - lost * (point.reduced_costs < 0), lower)
        swings = (game.influence + 1e-3 * (point.errors > 0) / game.units) * (upper - lower)
        is_narrow = swings.max() < _NARROW
        work = _FIRST_WORK if box.near is None or is_narrow else 0
        if cutoff == -math.inf:  # no bound will close the box, so only a list can
            work = max(work, 2 * self._sufficed, int(self._listing.price) * bool(is_narrow))
        box = box._replace(lower=lower, upper=upper, near=point)
        if (listed := self._with_lists(box, work)) is not box:
            return [listed]
        if swings.max() < _SMALLEST:
            can_finish = box.size < math.inf and not box.is_last and not self._allowed
            return [box._replace(is_last=True)] if can_finish else []
        j = int((swings * (point.errors + 1e-3 * swings)).argmax())
        below, above = upper.copy(), lower.copy()
        below[j] = above[j] = (lower[j] + upper[j]) / 2
        return box._replace(upper=below), box._replace(lower=above)

    def _with_lists(self, box: Box, free_work: int) -> Box:
        """Look for the missing candidates, if there is work to spend."""
        account = self._listing
        for p, search in self._searches.items():
            if box.candidates[p] is None and (free_work or account.is_due):
                before, without = search.work, box
                box = self._with_list(box, p, max(int(account.credit), free_work))
                account.pay(spent := search.work - before, box is without)
                self._sufficed = 0 if box is without else spent
        return box

    def _with_list(self, box: Box, p: int, work: int) -> Box:
        rows = self._searches[p].within(box.lower - self._slack, box.upper + self._slack, work)
        if rows is None:
            return box
        listed = _all_of(self.game.sides[p].pool(rows))
        return box._replace(candidates=(*box.candidates[:p], listed, *box.candidates[p + 1 :]))


def _all_of(pool: Pool) -> tuple[Pool, Indices]:
    return pool, np.arange(len(pool.rows))
