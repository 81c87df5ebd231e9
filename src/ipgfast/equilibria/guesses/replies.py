"""A pure equilibrium of a game with curved payoffs, as the point where best replies come to rest.

While the integers and the binding constraints stay, a sweep of replies is an affine map. Anderson's
extrapolation finds its fixed point in a few sweeps, even if the replies themselves spiral outwards.
"""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeGuard
from zlib import crc32

import numpy as np

from ipgfast._core.regret.profile import Profile
from ipgfast.equilibria.run import Run
from ipgfast.mip.numerics import GAP, HUGE, NOISE, largest
from ipgfast.mip.response import Responder
from ipgfast.model.arrays import Entries, Matrix, Table, Vector
from ipgfast.model.errors import SolverError, UnboundedPayoffError
from ipgfast.model.strategy import MixedStrategy
from ipgfast.model.structure import Problem

if TYPE_CHECKING:
    from ipgfast.mip.concave.responder import ConcaveResponder

_SWEEPS = 60
#: If the sweeps run out, a point that moves by less than this share is still worth a look.
_AT_REST = 1e-6
#: How many sweeps an extrapolation draws on.
_MEMORY = 8
#: How often the players may be asked for other integers.
_PASSES = 40
#: Replies that come back to the same integers this often are going round in a circle.
_RETURNS = 3


def curvature_lengths(problem: Problem) -> Vector:
    """Factors that put a player's curved variables in one unit. The others get zero."""
    own = problem.payoff.matrices
    if own is None or own.Q is None:
        return np.zeros(problem.size)
    lengths: Vector = np.sqrt(abs(own.Q.diagonal()))
    return lengths


class Replies:
    """Players with a quick kernel reply freely, and those who branch keep their integers.

    Any other player keeps their strategy, so none of them may have continuous variables.
    """

    def __init__(self, run: Run) -> None:
        meter = self._meter = run.meter
        self._check = run.deadline.check
        self._searchers = {p: own for p, own in meter.responders.items() if _can_refit(own)}
        self._movers = [p for p in meter.responders if p in self._searchers or p not in meter.slow]
        others = (own for p, own in enumerate(run.problems) if p not in self._movers)
        self.fits = not meter.custom and not any(own.has_continuous for own in others)
        sets = [own.constraints for own in run.problems if own.constraints is not None]
        self._integers = [own.integrality.nonzero()[0] for own in sets]
        lengths = [curvature_lengths(own) for own in run.problems]
        self._curved = [(own.nonzero()[0], own[own > 0]) for own in lengths]
        self._blocks = run.structure.blocks
        #: For each mover: ``c``, and what each rival's variables add to it.
        self._prices = {
            p: (own.c, [(k, _transposed(matrix)) for k, matrix in own.interactions.items()])
            for p in self._movers
            if (own := run.problems[p].payoff.matrices) is not None
        }

    def near(self, profile: Profile) -> list[MixedStrategy] | None:
        """Where replies come to rest, if everyone plays one choice of integers and keeps it."""
        if not self.fits:
            return None
        points = [own[0].values for own in profile.supports]
        for own, x, j in zip(profile.supports, points, self._integers, strict=True):
            if any((other.values[j] != x[j]).any() for other in own[1:]):
                return None
        settled = self._settle([profile.mean(p) for p in self._meter.players], points)
        if settled is None or self._pattern(settled) != self._pattern(points):
            return None
        return list(map(MixedStrategy._pure, settled))

    def rest(self, start: list[Vector]) -> list[MixedStrategy] | None:
        """Settle the continuous variables, ask who would change an integer, and repeat."""
        seen = set()
        for _ in range(_PASSES):
            points = self._settle(start, start)
            if points is None or (pattern := self._pattern(points)) in seen:
                return None
            seen.add(pattern)
            start = self._with_better_integers(points)
            if self._pattern(start) == pattern:
                return list(map(MixedStrategy._pure, points))
        return None

    def _with_better_integers(self, points: list[Vector]) -> list[Vector]:
        meter, points = self._meter, list(points)
        strategies = list(map(meter.strategy, meter.players, points))
        for p, searcher in self._searchers.items():
            profile = Profile(meter.compiled, strategies, [1.0] * len(points))
            found = searcher.probe(profile.objective(p), math.inf, points[p])
            value, scale = meter.standing(profile, p)
            if found is not None and found.value > value + GAP * scale:
                points[p], strategies[p] = found.strategy, meter.strategy(p, found.strategy)
        return points

    def _settle(self, start: list[Vector], plans: list[Vector]) -> list[Vector] | None:
        """Feasible points that are replies to one another. ``plans`` has the integers to keep."""
        pattern, returns, last_change = self._pattern(plans), Counter[int](), math.inf
        history, weights = deque[tuple[Vector, Vector]](maxlen=_MEMORY), None
        for _ in range(_SWEEPS):
            if (replies := self._sweep(start, plans)) is None:
                return None
            earlier, plans, before, pattern = plans, replies, pattern, self._pattern(replies)
            if pattern != before:
                returns[pattern] += 1
                if returns[pattern] == _RETURNS:
                    return None
                start, weights, last_change = replies, None, math.inf
                history.clear()
                continue
            weights = weights or self._weights(start, replies)
            parts = zip(self._curved, weights, start, replies, strict=True)
            step = np.concatenate([weight * (y[j] - x[j]) for (j, _), weight, x, y in parts])
            change = largest(step)
            # Plain sweeps clear the last places, for as long as they make good headway.
            if change == 0 or (last_change <= NOISE and change > 0.7 * last_change):
                plans = replies if change <= last_change else earlier
                break
            history.append((np.concatenate(replies), step))
            ahead = history[-1][0] if change <= NOISE else _extrapolated(history)
            start, last_change = [ahead[block] for block in self._blocks], change
        else:
            if last_change > _AT_REST:
                return None
        for p, searcher in self._searchers.items():
            if (x := searcher.tidy(plans[p])) is None:
                return None
            plans[p] = x
        return plans

    def _sweep(self, start: list[Vector], plans: list[Vector]) -> list[Vector] | None:
        """Each replies in turn, to the replies before theirs and to the start after."""
        replies, points = list(plans), list(start)
        for p in self._movers:
            self._check()
            c, effects = self._prices[p]
            objective = sum((effect @ points[k] for k, effect in effects), c)
            try:
                x = self._reply(p, objective, plans[p])
            except (SolverError, UnboundedPayoffError):  # an extrapolation can land anywhere
                return None
            if x is None or not largest(x) < HUGE:
                return None
            replies[p] = points[p] = x
        return replies

    def _reply(self, p: int, objective: Vector, plan: Vector) -> Vector | None:
        if p not in self._searchers:
            return self._meter.responders[p].maximize(objective, math.inf, plan).strategy
        return self._searchers[p].refit(objective, plan)

    def _pattern(self, points: Sequence[Vector]) -> int:
        whole = np.concatenate([x[j] for x, j in zip(points, self._integers, strict=True)])
        return crc32((whole + 0.0).data)

    def _weights(self, start: list[Vector], replies: list[Vector]) -> list[Vector]:
        """They make each player's curved variables at most one in size."""
        return [
            lengths / (largest(lengths * np.maximum(abs(x[j]), abs(y[j]))) or 1.0)
            for (j, lengths), x, y in zip(self._curved, start, replies, strict=True)
        ]


def _transposed(matrix: Matrix) -> Table | Entries:
    return matrix.T if isinstance(matrix, np.ndarray) else Entries.of(matrix).transposed()


def _can_refit(responder: Responder) -> TypeGuard[ConcaveResponder]:
    """By its method, so that a game of other kernels need not import the class."""
    return hasattr(responder, "refit")


def _extrapolated(history: Sequence[tuple[Vector, Vector]]) -> Vector:
    """The blend of the sweeps' results for which the same blend of their steps is shortest."""
    *earlier, (point, step) = history
    if not earlier:
        return point
    changes = np.array([other - step for _, other in earlier])
    products = changes @ changes.T
    products.flat[:: len(earlier) + 1] = products.diagonal() * (1 + NOISE) + 1e-300
    ahead = point.copy()
    for share, (other, _) in zip(np.linalg.solve(products, -changes @ step), earlier, strict=True):
        ahead += share * (other - point)
    return ahead if largest(ahead) < HUGE else point
