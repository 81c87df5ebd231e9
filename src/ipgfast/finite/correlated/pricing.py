"""Finds the profiles that would improve the correlated LP: local search, then branch and bound."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ipgfast._core.finite.maxsum import MaxSum
from ipgfast.finite.correlated.game import CorrelatedGame, profile_sums
from ipgfast.finite.correlated.tolerances import IMPROVEMENT, PRICING_NOISE
from ipgfast.model.arrays import Indices, Mask, Table, Vector

#: Profiles that are added at once: this many, or as many as are played if that is more.
_BATCH = 100
#: Local searches from a played profile with one strategy changed, for each profile of a batch.
_CLIMBS = 8
#: Operations that the exact search spends on further profiles once it has one.
_PATIENCE = 5_000_000


class Pricing:
    def __init__(self, check: Callable[[], None]) -> None:
        self._check = check
        self._rng = np.random.default_rng(0)

    def better(
        self,
        game: CorrelatedGame,
        terms: tuple[Vector, Table],
        present: Indices,
        played: Mask,
        exact: bool,
    ) -> Indices:
        """Profiles whose sum of terms is above that of every present one.

        With ``exact``, none is returned only if there is none.
        """
        first, problem = game.offsets[:-1], MaxSum(game.offsets, *terms, self._check)
        noise = PRICING_NOISE * len(first) ** 2 * max(abs(terms[0]).max(), abs(terms[1]).max())
        threshold = profile_sums(*terms, present + first).max() + IMPROVEMENT + noise
        support = present[played] + first
        batch = max(_BATCH, len(support))
        # Holding each strategy in turn makes the searches end apart, and is exact for two players.
        held = np.resize(np.arange(len(game.owner)), max(_CLIMBS * batch, len(game.owner)))
        profiles = support[self._rng.integers(len(support), size=len(held))]
        profiles[np.arange(len(held)), game.owner[held]] = held
        values = problem.climb(profiles, game.owner[held], IMPROVEMENT)
        ranked = np.argsort(-values, kind="stable")[: np.count_nonzero(values > threshold)]
        found = list(dict.fromkeys(map(tuple, profiles[ranked].tolist())))[:batch]
        if found or not exact:
            return np.array(found, np.intp).reshape(-1, len(first)) - first
        return problem.search(threshold, batch, _PATIENCE) - first
