"""Goes through all choices of the integers, where they are few and each has one candidate.

The candidates are estimated in batches, and most fall to a deviation that is already known. That
takes a small part of the time of a node in branch and cut.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ipgfast.equilibria.pure.continuous.conditions import Conditions
from ipgfast.equilibria.pure.continuous.desk import Desk
from ipgfast.mip.numerics import HUGE
from ipgfast.model.arrays import Table, Vector

#: The most work for all choices, and that of one batch, in about nanoseconds.
_MOST_WORK, _BATCH_WORK = 4 * 10**10, 2 * 10**7
_MOST_SIZE = 500
#: An estimate is within this many times the distance that its gap allows.
_CAUTION = 10.0


def fits(desk: Desk, conditions: Conditions) -> bool:
    """Whether strong monotonicity fixes all that the players hear of each other."""
    game = desk.game
    if not conditions.is_convex or not conditions.interior.is_dense or game.size > _MOST_SIZE:
        return False
    if any((game.hears(p) & ~conditions.determined).any() for p in range(len(game.scales))):
        return False
    return bool(math.prod(_counts(desk)) * conditions.interior.work <= _MOST_WORK)


def sifted(desk: Desk, conditions: Conditions) -> Iterator[Vector | None]:
    """The choices that may hold an equilibrium, as points ``v``. ``None`` is a pause."""
    game, counts = desk.game, _counts(desk)
    total, batch = math.prod(counts), max(_BATCH_WORK // conditions.interior.work, 1)
    columns = np.flatnonzero(game.integer & (game.lb < game.ub))
    used = game.sides[:, game.free].toarray()
    least = (
        used * np.where(used > 0, game.lb[game.free], np.where(used < 0, game.ub[game.free], 0))
    ).sum(axis=1)
    assert game.invariants is not None
    firmness = np.linalg.svd(game.invariants.toarray(), compute_uv=False).min(initial=np.inf)
    for first in range(0, total, batch):
        numbers = np.arange(first, min(first + batch, total))
        points: Table = np.tile(np.where(game.free, 0.0, game.lb), (len(numbers), 1))
        points[:, columns] += np.column_stack(np.unravel_index(numbers, counts))
        excess = (game.sides @ points.T).T + least - game.limits
        excess = np.where(game.is_equation & ~used.any(axis=1), np.abs(excess), excess)
        points = points[(excess <= 1e-7 * (1 + np.abs(game.limits))).all(axis=1)]
        estimates = conditions.estimate(points)
        points[:, game.free] = np.where(np.isfinite(estimates.gaps)[:, None], estimates.points, 0.0)
        gaps = np.minimum(estimates.gaps, HUGE)
        blurs = _CAUTION * (gaps + np.sqrt(gaps) / firmness)
        left, known = np.arange(len(points)), 0
        while len(left):
            if known < len(desk.pool):
                left = left[~desk.pool.refutes(points[left], desk.gains, blurs[left], known)]
                known = len(desk.pool)
            else:
                conditions.hint = estimates.tight[left[0]]
                yield points[left[0]]
                left = left[1:]
        yield None


def _counts(desk: Desk) -> list[int]:
    game = desk.game
    return [int(width) + 1 for width in (game.ub - game.lb)[game.integer] if width > 0]
