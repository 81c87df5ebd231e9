"""Goes through all choices of the integers, where they are few and each has one candidate.

The candidates are estimated in batches, and most fall to a deviation that is already known. That
takes a small part of the time of a node in branch and cut.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Self

import numpy as np

from ipgfast.equilibria.pure.continuous.conditions import Conditions
from ipgfast.equilibria.pure.continuous.desk import Desk
from ipgfast.mip.numerics import HUGE, SOLVER_FEASIBILITY
from ipgfast.model.arrays import Mask, Table, Vector

#: The most work for all choices, and that of one batch, in about nanoseconds.
_MOST_WORK, _BATCH_WORK = 10**12, 2 * 10**7
#: That for each variable of a choice, beside the interior-point method's.
_VARIABLE_WORK = 500
#: The most variables, since its matrices are dense.
_MOST_SIZE = 500
#: An estimate is taken to be within this many times the distance that its gap allows.
_CAUTION = 10.0


class Sieve:
    def __init__(self, desk: Desk, conditions: Conditions, counts: list[int]) -> None:
        self._desk, self._conditions, self._counts = desk, conditions, counts
        self._each = conditions.interior.work + _VARIABLE_WORK * desk.game.size
        #: So far, and in all, in about nanoseconds.
        self.work, self.total_work = 0, math.prod(counts) * self._each

    @classmethod
    def of(cls, desk: Desk, conditions: Conditions) -> Self | None:
        """Strong monotonicity must fix all that the players hear of each other."""
        game = desk.game
        if game.size > _MOST_SIZE or not conditions.is_convex or not conditions.interior.is_dense:
            return None
        if any((game.hears(p) & ~conditions.determined).any() for p in range(len(game.scales))):
            return None
        widths = (game.ub - game.lb)[game.integer]
        sieve = cls(desk, conditions, [int(width) + 1 for width in widths if width > 0])
        return sieve if sieve.total_work <= _MOST_WORK else None

    def choices(self) -> Iterator[list[Vector]]:
        """Those that may hold an equilibrium, as points ``v``, at most one at a time."""
        desk, conditions, game = self._desk, self._conditions, self._desk.game
        assert game.invariants is not None
        firmness = np.linalg.svd(game.invariants.toarray(), compute_uv=False).min(initial=np.inf)
        for points in self._batches():
            estimates = conditions.estimate(points)
            points[:, game.free] = np.where(estimates.gaps[:, None] < HUGE, estimates.points, 0.0)
            gaps = np.minimum(estimates.gaps, HUGE)
            blurs = _CAUTION * (gaps + np.sqrt(gaps) / firmness)
            left, known = np.arange(len(points)), 0
            while len(left):
                if known < len(desk.pool):
                    left = left[~desk.pool.refutes(points[left], desk.gains, blurs[left], known)]
                    known = len(desk.pool)
                else:
                    conditions.hint = game.choice(points[left[0]]), estimates.tight[left[0]]
                    yield [points[left[0]]]
                    left = left[1:]
            yield []

    def _batches(self) -> Iterator[Table]:
        game, total = self._desk.game, math.prod(self._counts)
        columns = np.flatnonzero(game.integer & (game.lb < game.ub))
        size = max(_BATCH_WORK // self._each, 1)
        for first in range(0, total, size):
            numbers = np.arange(first, min(first + size, total))
            points = np.tile(np.where(game.free, 0.0, game.lb), (len(numbers), 1))
            points[:, columns] += np.column_stack(np.unravel_index(numbers, self._counts))
            self.work += len(points) * self._each
            yield points[self._may_fit(points)]

    def _may_fit(self, points: Table) -> Mask:
        """Whether each side on its own can be met with these integers."""
        game = self._desk.game
        sides = game.sides.toarray()
        moving, allowed = sides * game.free, SOLVER_FEASIBILITY * (1 + np.abs(game.limits))
        least, most = (
            (moving * np.where(moving > 0, low, np.where(moving < 0, high, 0.0))).sum(axis=1)
            for low, high in ((game.lb, game.ub), (game.ub, game.lb))
        )
        rooms = game.limits - points @ sides.T
        fits = (least <= rooms + allowed) & (~game.is_equation | (most >= rooms - allowed))
        return np.asarray(fits.all(axis=1))
