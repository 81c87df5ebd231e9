"""A mixed strategy with finite support."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ipgfast.model.arrays import Indices, Table, Vector, as_array, as_vector, frozen
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.immutable import Immutable
from ipgfast.model.tolerances import PROBABILITY_SUM, ROUNDING


class MixedStrategy(Immutable):
    """Pure strategies, a row each of ``support``, and the probability of each."""

    support: Table
    probabilities: Vector

    def __init__(self, support: ArrayLike, probabilities: ArrayLike) -> None:
        rows = as_array(support, "support")
        if rows.ndim != 2:
            raise InvalidGameError(
                f"support must have a row for each pure strategy, but its shape is {rows.shape}"
            )
        vars(self).update(support=rows, probabilities=as_distribution(probabilities, len(rows)))

    @classmethod
    def _trusted(cls, support: Table, probabilities: Vector) -> MixedStrategy:
        """Take over arrays that the package made itself, without checks or copies."""
        strategy = object.__new__(cls)
        vars(strategy).update(support=frozen(support), probabilities=frozen(probabilities))
        return strategy

    @classmethod
    def _patched(
        cls, base: Vector, columns: Indices, patches: NDArray[Any], probabilities: Vector
    ) -> MixedStrategy:
        """Strategies that are ``base``, but for ``columns``, where each has a row of patches."""
        support = np.tile(base, (len(patches), 1))
        support[:, columns] = patches
        return cls._trusted(support, probabilities)

    @classmethod
    def _pure(cls, strategy: Vector) -> MixedStrategy:
        return cls._trusted(np.array([strategy], dtype=np.float64), np.ones(1))

    @property
    def mean(self) -> Vector:
        """The expected value of each variable."""
        return self.probabilities @ self.support

    @property
    def is_pure(self) -> bool:
        return bool(np.count_nonzero(self.probabilities) == 1)

    def _arguments(self) -> dict[str, Any]:
        return {"support": self.support, "probabilities": self.probabilities}

    def __repr__(self) -> str:
        return f"MixedStrategy(support={self.support!r}, probabilities={self.probabilities!r})"


def as_distribution(probabilities: ArrayLike, size: int) -> Vector:
    """Checked probabilities. They are rescaled only if their sum is off by more than rounding."""
    weights = as_vector(probabilities, "probabilities", size)
    total = float(weights.sum())
    if (weights < -ROUNDING).any():
        raise InvalidGameError("probabilities must not be negative")
    if abs(total - 1) > PROBABILITY_SUM:
        raise InvalidGameError(f"probabilities must sum to 1, not {total!r}")
    return frozen(np.maximum(weights, 0) / (total if abs(total - 1) > ROUNDING else 1))
