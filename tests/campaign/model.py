"""A player as the references see one: dense arrays, and nothing from the product."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np


@dataclass
class Spec:
    """Maximises ``constant + c·x - xᵀQx / 2 + Σ x_kᵀ pairs[k] x + Σ spillovers[k]·x_k``.

    A custom player has ``own`` and ``functions`` in place of those terms.
    """

    lb: np.ndarray
    ub: np.ndarray
    rows: np.ndarray
    limits: np.ndarray
    equal: np.ndarray
    integer: np.ndarray
    c: np.ndarray | None = None
    Q: np.ndarray | None = None
    pairs: dict[int, np.ndarray] = field(default_factory=dict)
    spillovers: dict[int, np.ndarray] = field(default_factory=dict)
    constant: float = 0.0
    own: Callable | None = None
    functions: dict[int, Callable] = field(default_factory=dict)
    #: The rows imply ``ub``, so the product is not told it.
    implied: bool = False

    @classmethod
    def of(cls, lb, ub, rows=(), limits=(), equal=False, integer=True, **terms):
        size, count = len(lb), len(limits)
        return cls(
            np.array(lb, dtype=float),
            np.array(ub, dtype=float),
            np.array(rows, dtype=float).reshape(count, size),
            np.array(limits, dtype=float),
            np.full(count, equal, dtype=bool),
            np.full(size, integer, dtype=bool),
            **terms,
        )

    @property
    def size(self):
        return len(self.lb)

    @property
    def smallest(self):
        """The least nonzero coefficient, which is the scale of a player who plays nothing."""
        terms = [t for t in (self.c, self.Q, *self.pairs.values()) if t is not None]
        sizes = np.concatenate([np.zeros(0), *[abs(t).ravel() for t in terms]])
        return sizes[sizes > 0].min() if sizes.any() else 0.0


class Standing(NamedTuple):
    """How one player fares in a mixed profile."""

    payoff: float
    regret: float
    #: The regret of the worst strategy that is played.
    worst_regret: float
    #: The sum of the sizes of the terms that the player's choice affects.
    scale: float
    #: The greatest such sum over all the player's strategies.
    reach: float
    #: ``scale`` with constants and externalities.
    bulk: float


class Fault(AssertionError):
    """The product disagrees with the reference."""


def require(condition, message):
    if not condition:
        raise Fault(message)
