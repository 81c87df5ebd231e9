"""Equilibria of a finite game whose terms join any number of players."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ipgfast._core.finite.multiway import SHARP, Kernel
from ipgfast.finite.game import SearchCounts, SupportQuery
from ipgfast.model.arrays import Indices, Table, Vector
from ipgfast.model.terms.sampled import Sampled
from ipgfast.runtime.deadline import Deadline

#: Operations that no search lasts for.
ENDLESS = 2**62
#: The operations that a tuple of support sizes costs before the kernel sees it.
_SIZES_WORK = 5000
#: This error will do if no support has a sharp root: a hundredth of the default eps.
_CLOSE = 1e-11
#: An end of a path with a larger error is no equilibrium at all.
_ROUGH = 1e-7


class Joined(NamedTuple):
    """A term of a player's payoff, over all strategies of theirs and of the opponents."""

    player: int
    opponents: Sequence[int]
    sampled: Sampled


class MultiwayGame(NamedTuple):
    """A `FiniteGame`, with terms that add to its payoffs."""

    offsets: Indices
    own: Vector
    #: ``None`` for zeros.
    payoffs: Table | None
    terms: Sequence[Joined]


class MultiwaySolver:
    """Its searches share a budget of operations. They return probabilities, or ``None``."""

    def __init__(
        self,
        game: MultiwayGame,
        deadline: Deadline,
        counts: SearchCounts,
        seed: int,
        budget: int = ENDLESS,
    ) -> None:
        self._offsets, self._counts = game.offsets, counts
        self._kernel = Kernel(game, seed, budget, deadline.check)

    @property
    def is_spent(self) -> bool:
        return self._kernel.budget <= 0

    def allow(self, budget: int) -> None:
        self._kernel.budget = budget

    def trace(self, prior: Vector, warm: bool = False) -> Vector | None:
        """The end of a path from the prior. If rounding spoils them all, the best that is near.

        A ``warm`` prior is an equilibrium of the game without some of its strategies.
        """
        found = np.array(prior)
        error, pivots = self._kernel.follow_paths(found, warm)
        self._counts.pivots += pivots
        return found if error < (SHARP if self.is_spent else _ROUGH) else None

    def enumerate(self, query: SupportQuery) -> Vector | None:
        """The first equilibrium in the query's order that Newton's method finds."""
        forced = -1 if query.forced is None else self._offsets[query.forced[0]] + query.forced[1]
        found, close = np.empty(self._offsets[-1]), None
        for sizes in query.sizes:
            error, tested = self._kernel.try_supports(found, sizes, query.orders, forced)
            self._counts.supports_tested += tested
            self._kernel.budget -= _SIZES_WORK
            if error <= SHARP:
                return found
            if error <= _CLOSE and close is None:
                close = found.copy()
            if self.is_spent:
                break
        return close
