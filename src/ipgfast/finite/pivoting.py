"""Complementary pivoting along traced paths, which are cut and tried again when they are long."""

from __future__ import annotations

from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ipgfast._core.finite import lemke
from ipgfast.finite.game import FiniteGame, SearchCounts
from ipgfast.model.arrays import Vector
from ipgfast.runtime.deadline import Deadline

#: Path lengths have a heavy tail, so a path is cut after this many pivots a strategy, and another
#: one is tried. The allowance grows with each try, so that some traced path is followed to its end.
PIVOTS_A_STRATEGY = 20
_GROWTH = 1.25
#: Paths that fail numerically before the search gives up, and leaves the game to enumeration.
_MAX_FAILURES = 30
#: The share of a restart's prior that is random.
_NOISE = 0.2
#: Scattered paths start at this many pivots an ordered pair of players, and share this many a
#: strategy.
_SHORT_PATH = 20
_SCATTERED_PIVOTS_A_STRATEGY = 200


#: A probability for each strategy, and which strategies are in the basis.
Vertex: TypeAlias = tuple[Vector, NDArray[np.uint8]]


class Lemke:
    def __init__(self, deadline: Deadline, counts: SearchCounts, seed: int) -> None:
        self._check, self._counts, self._seed = deadline.check, counts, seed

    def trace(self, game: FiniteGame, start: Vertex) -> Vertex | None:
        """An equilibrium, which may reuse the prior's arrays. ``None`` if rounding won."""
        budget = PIVOTS_A_STRATEGY * (len(game.own) + 5)
        prior, failures = start, 0
        while failures < _MAX_FAILURES:
            outcome, pivots = lemke.follow_path(game, prior, budget, self._check)
            self._counts.pivots += pivots
            if outcome == lemke.EQUILIBRIUM:
                return prior
            if outcome == lemke.TOO_LONG:
                budget = int(budget * _GROWTH)
            else:
                failures += 1
            prior = self._near(game, start[0]), start[1]
        return None

    def scatter(self, game: FiniteGame, prior: Vector, seed: int) -> Vector | None:
        """An equilibrium from many short paths, which overwrites the prior; or ``None``."""
        size, players = len(game.own), len(game.offsets) - 1
        start = prior, np.zeros(size, dtype=np.uint8)
        budget, length = _SCATTERED_PIVOTS_A_STRATEGY * size, _SHORT_PATH * players * (players - 1)
        outcome, pivots = lemke.follow_path(game, start, budget, self._check, length, seed)
        self._counts.pivots += pivots
        return prior if outcome == lemke.EQUILIBRIUM else None

    def _near(self, game: FiniteGame, probabilities: Vector) -> Vector:
        noise = self._rng.exponential(size=len(probabilities))
        noise /= np.repeat(np.add.reduceat(noise, game.offsets[:-1]), np.diff(game.offsets))
        return (1 - _NOISE) * probabilities + _NOISE * noise

    @cached_property
    def _rng(self) -> np.random.Generator:
        return np.random.default_rng(self._seed)
