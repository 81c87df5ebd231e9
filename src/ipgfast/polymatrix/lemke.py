"""Complementary pivoting: a warm start from the last basis, and traced paths as the restart."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ipgfast._core import lemke
from ipgfast.model.arrays import Vector
from ipgfast.model.deadline import Deadline
from ipgfast.polymatrix.game import FiniteGame, SearchCounts

#: Paths that fail numerically before the search gives up, and leaves the game to enumeration.
_MAX_FAILURES = 8


class Vertex(NamedTuple):
    """A probability for each strategy, and which strategies are in the basis."""

    probabilities: Vector
    basic: NDArray[np.uint8]


class Lemke:
    def __init__(self, deadline: Deadline, counts: SearchCounts, seed: int) -> None:
        self._check = deadline.check
        self._counts = counts
        self._seed = seed
        self._rng: np.random.Generator | None = None

    def find(self, game: FiniteGame, start: Vertex) -> Vertex | None:
        """Overwrite ``start`` with a checked equilibrium. ``None`` means that rounding won."""
        size = len(game.own)
        budget = 20 * size + 100
        if start.basic.any():
            penalty = 1.0 - start.basic
            if self._follow(game, start, penalty, budget) == lemke.EQUILIBRIUM:
                return start
        failures = 0
        while failures < _MAX_FAILURES:
            outcome = self._follow(game, start, None, budget)
            if outcome == lemke.EQUILIBRIUM:
                return start
            failures += outcome != lemke.TOO_LONG
            budget *= 2
            if self._rng is None:
                self._rng = np.random.default_rng(self._seed)
            start.probabilities[:] = start.probabilities + 0.1 * self._rng.random(size) / size
        return None

    def _follow(self, game: FiniteGame, start: Vertex, penalty: Vector | None, budget: int) -> int:
        outcome, pivots = lemke.follow_path(*game, *start, penalty, budget, self._check)
        self._counts.pivots += pivots
        return outcome
