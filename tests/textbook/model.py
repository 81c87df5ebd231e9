"""A player as raw arrays, and the arithmetic by which the judges measure a strategy."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

#: A witness meets each row to this share of its terms, which is the rounding of decimal data.
TIGHT = 1e-14


class Mix(NamedTuple):
    support: np.ndarray
    probabilities: np.ndarray

    @classmethod
    def pure(cls, point):
        return cls(point[None], np.ones(1))

    @property
    def mean(self):
        return self.probabilities @ self.support


@dataclass(frozen=True)
class Firm:
    """Maximises ``constant + c x - x Q x / 2 + sum of x_k interactions[k] x``."""

    c: np.ndarray
    Q: np.ndarray
    A: np.ndarray
    b: np.ndarray
    #: Which rows are ``A x == b``. The others are ``A x <= b``.
    equal: np.ndarray
    lb: np.ndarray
    ub: np.ndarray
    integer: np.ndarray
    #: Each variable's value for one natural unit: 1e6 for grams in a model of tonnes.
    unit: np.ndarray
    interactions: dict[int, np.ndarray] = field(default_factory=dict)
    constant: float = 0.0

    def arguments(self):
        """The keywords of a ``Player``."""
        arguments = {"c": self.c, "lb": self.lb, "ub": self.ub, "constant": self.constant}
        arguments |= {"integrality": self.integer.astype(int), "interactions": self.interactions}
        for name, rows in {"ub": ~self.equal, "eq": self.equal}.items():
            if rows.any():
                arguments |= {f"A_{name}": self.A[rows], f"b_{name}": self.b[rows]}
        return arguments | ({"Q": self.Q} if self.Q.any() else {})

    def prices(self, profile):
        """The linear part of the payoff, given what the others play."""
        return self.c + sum(profile[k].mean @ block for k, block in self.interactions.items())

    def payoff(self, mix, profile):
        """The expected payoff of ``mix`` against the others in ``profile``, less the constant."""
        x = mix.support
        return mix.probabilities @ (x @ self.prices(profile) - (x @ self.Q * x).sum(1) / 2)

    def terms(self, mix, profile):
        """The expected sum of the sizes of the payoff's terms."""
        x = abs(mix.support)
        prices = abs(self.c) + sum(
            profile[k].probabilities @ abs(profile[k].support) @ abs(block)
            for k, block in self.interactions.items()
        )
        return mix.probabilities @ (x @ prices + (x @ abs(self.Q) * x).sum(1) / 2)

    def violation(self, x):
        """The largest excess over a row or bound, as a share of its terms."""
        if not np.isfinite(x).all() or (x[self.integer] % 1).any():
            return np.inf
        rows, inside = self.A @ x - self.b, np.clip(x, self.lb, self.ub)
        excess = np.concatenate([np.where(self.equal, abs(rows), rows), abs(x - inside)])
        terms = np.concatenate([abs(self.A) @ abs(x) + abs(self.b), abs(x) + abs(inside)])
        return (excess[excess > 0] / terms[excess > 0]).max(initial=0.0)

    def holds(self, x):
        return self.violation(x) <= TIGHT
