"""Which integer to split a box on: reliability branching (Achterberg, Koch and Martin)."""

from __future__ import annotations

import math

import numpy as np

from ipgfast.advice.relaxation import Estimate, Relaxation
from ipgfast.model.arrays import Indices

#: A variable's splits are tried out until it has this many on record, and so many at one box.
_RELIABLE, _TRIALS = 2, 6


class Branching:
    """Keeps, for each variable and direction, how much the bound has fallen for a unit."""

    def __init__(self, size: int) -> None:
        self._sums, self._counts = np.zeros((2, size)), np.zeros((2, size))

    def record(self, j: int, is_up: bool, distance: float, fall: float) -> None:
        """The fall is a share of the gap, or whatever other unit stays the same."""
        self._sums[int(is_up), j] += max(fall, 0.0) / distance
        self._counts[int(is_up), j] += 1

    def choose(self, relaxation: Relaxation, estimate: Estimate, candidates: Indices) -> int:
        """One of the relaxation's variables whose values are fractional."""
        x, gap = estimate.x, estimate.value - relaxation.target
        if len(candidates) == 1:
            return int(candidates[0])
        distances = np.array([x[candidates] % 1, -x[candidates] % 1])
        counts = self._counts[:, candidates]
        usual = (self._sums.sum() + 1e-9) / (self._counts.sum() + 1e-9)
        rates = np.where(counts > 0, self._sums[:, candidates] / np.maximum(counts, 1), usual)
        falls = rates * distances
        order = np.argsort(-_scores(falls, gap), kind="stable")
        for k in order[counts.min(axis=0)[order] < _RELIABLE][:_TRIALS]:
            j = int(candidates[k])
            for is_up, limits in enumerate(
                [(-np.inf, math.floor(x[j])), (math.ceil(x[j]), np.inf)]
            ):
                falls[is_up, k] = min(estimate.value - relaxation.trial(j, *limits), 2 * gap)
                self.record(j, bool(is_up), distances[is_up, k], falls[is_up, k])
        return int(candidates[_scores(falls, gap).argmax()])


def _scores(falls: np.ndarray, gap: float) -> np.ndarray:
    return np.asarray(np.maximum(falls, 1e-4 * gap).prod(axis=0))
