"""Writes a fractional point as a mixture of whole ones, by Wolfe's nearest-point algorithm."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ipgfast.model.arrays import Table, Vector

#: A squared distance that counts as reached, and a weight that counts as zero.
_REACHED = 1e-18
_ZERO = 1e-12
#: A new point must bring this share of the squared distance as progress.
_PROGRESS = 1e-6
#: How far a rounding leans against the error, in standard deviations.
_LEAN = 2.0


def nearest_mixture(
    target: Vector, farthest: Callable[[Vector], Vector], rng: np.random.Generator
) -> tuple[Table, Vector]:
    """Binary points and their weights, whose mean is ``target`` or as near as any can be.

    ``target`` is strictly inside the unit cube. ``farthest(direction)`` returns the point of the
    set that goes farthest in a direction.

    Wolfe's own choice, the farthest point against the error, converges so fast that the last points
    get weights at the level of rounding. So a random rounding that leans that way is tried first.
    """
    size, spread = len(target), np.sqrt(target * (1 - target))
    scale = 1 / (spread * math.sqrt(size))  # which gives a random rounding a length of about one
    corral = _Corral(size, size + 1)
    corral.add((farthest(target - 0.5) - target) * scale)
    for _ in range(8 * size):
        error = corral.mean()
        distance = error @ error
        if distance < _REACHED or corral.size > size:
            break
        lean = target - rng.random(size) - _LEAN / math.sqrt(distance) * spread * error
        point = (farthest(lean) - target) * scale
        if point @ error >= 0:
            point = (farthest(-error * scale) - target) * scale
        if distance - point @ error < _PROGRESS * distance or not corral.add(point):
            break
    corral.polish()
    return np.rint(corral.points[: corral.size] / scale + target) + 0.0, corral.weights


class _Corral:
    """Affinely independent points, with the weights that put their mean nearest the origin."""

    def __init__(self, coordinates: int, capacity: int) -> None:
        self.size = 0
        self.points = np.empty((capacity, coordinates))
        self.weights = np.empty(0)
        self._inverse = np.empty((0, 0))  # of 1 + points pointsᵀ

    def mean(self) -> Vector:
        return self.weights @ self.points[: self.size]

    def add(self, point: Vector) -> bool:
        n = self.size
        products = self.points[:n] @ point + 1
        column = self._inverse @ products
        pivot = point @ point + 1 - products @ column
        if not pivot > _ZERO:
            return False
        border = np.append(column, -1.0)
        inverse = border[:, None] * (border / pivot)
        inverse[:n, :n] += self._inverse
        self.points[n], self.size, self._inverse = point, n + 1, inverse
        self._reweigh(np.append(self.weights, 0.0))
        return True

    def polish(self) -> None:
        """Remove the rounding error that updating the inverse has left in the weights."""
        for _ in range(2):
            gradient = self.points[: self.size] @ self.mean()
            step = self._inverse @ (gradient - gradient @ self.weights)
            weights = np.maximum(self.weights - step, 0)
            self.weights = weights / weights.sum()

    def _reweigh(self, weights: Vector) -> None:
        """Move toward the affine hull's nearest point, dropping each point whose weight ends."""
        while True:
            goal = self._inverse.sum(axis=1)
            goal /= goal.sum()
            if goal.min() > _ZERO:
                self.weights = goal
                return
            falls = np.maximum(weights - goal, _ZERO)
            steps = np.where(goal > _ZERO, np.inf, weights / falls)
            leaving = int(steps.argmin())
            weights += min(steps[leaving], 1.0) * (goal - weights)
            weights[leaving] = weights[-1]
            weights = weights[:-1]
            self._remove(leaving)

    def _remove(self, index: int) -> None:
        inverse, self.size = self._inverse, self.size - 1
        inverse -= inverse[index, :, None] * (inverse[index] / inverse[index, index])
        inverse[index], self.points[index] = inverse[-1], self.points[self.size]
        inverse[:, index] = inverse[:, -1]
        self._inverse = inverse[:-1, :-1]
