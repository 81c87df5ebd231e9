"""Finds the profiles that would improve the correlated LP: local search, then an exact one."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ipgfast.finite.correlated.landscape import Landscape
from ipgfast.finite.correlated.tolerances import IMPROVEMENT
from ipgfast.model.arrays import Indices, Mask

#: Profiles that are added at once: this many, or as many as are played if that is more.
BATCH = 100
#: Local searches from a played profile with one strategy changed, for each profile of a batch.
_CLIMBS = 8


class Pricing:
    def __init__(self) -> None:
        self._rng = np.random.default_rng(0)

    def better(
        self,
        playable: Sequence[int],
        landscape: Landscape,
        present: Indices,
        played: Mask,
        exact: bool,
    ) -> Indices:
        """Profiles whose value is above that of every present one.

        With ``exact``, none is returned only if there is none.
        """
        support = present[played]
        threshold = landscape.values(present).max() + IMPROVEMENT + landscape.noise(support)
        batch = max(BATCH, len(support))
        # Holding each strategy in turn makes the searches end apart, and is exact for two players.
        owner = np.repeat(np.arange(len(playable)), playable)
        held = np.resize(np.arange(len(owner)), max(_CLIMBS * batch, len(owner)))
        profiles = support[self._rng.integers(len(support), size=len(held))]
        profiles[np.arange(len(held)), owner[held]] = held - owner.searchsorted(owner[held])
        profiles, values = landscape.climb(profiles, owner[held])
        ranked = np.argsort(-values, kind="stable")[: np.count_nonzero(values > threshold)]
        found = list(dict.fromkeys(map(tuple, profiles[ranked].tolist())))[:batch]
        if found or not exact:
            return np.array(found, np.intp).reshape(-1, len(playable))
        return landscape.search(threshold, batch)
