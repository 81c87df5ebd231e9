"""A small modelling language, in which a generator writes one firm in natural units."""

from typing import NamedTuple

import numpy as np

from tests.textbook.model import Firm


class Offer(NamedTuple):
    """What a firm puts on a market, or on a road, that it shares with the others."""

    amount: dict[int, float]
    #: About what one unit is worth to the firm.
    worth: float
    #: The firm's rows allow no more than this.
    most: float


class Draft:
    """Rows and amounts are dictionaries from a variable's index to its coefficient."""

    def __init__(self, rng, industry, may_curve):
        self.rng = rng
        #: Gives every firm of a game the same numbers, so that rivals are of like size.
        self.industry = np.random.default_rng(industry)
        #: Whether the back end takes a quadratic payoff with integer variables.
        self.may_curve = may_curve
        #: Whether the firm's own offers lower the prices that it gets.
        self.is_cournot = False
        self.offers, self.columns, self.rows = [], [], []
        self._looseness = rng.choice([1, 10, 1e3, 1e4], p=[0.55, 0.15, 0.2, 0.1])
        self._omits_bounds = self.chance(0.4)
        self._digits = rng.choice([0, 1, 2, 2])

    def chance(self, probability):
        return self.rng.random() < probability

    def number(self, low, high, digits=None):
        """A number as a person would type it."""
        return round(self.rng.uniform(low, high), int(self._digits if digits is None else digits))

    def big(self, least):
        """A big M: one that is just enough, or a round number far above it."""
        return least if self._looseness == 1 else 10 ** np.ceil(np.log10(least * self._looseness))

    def variable(self, profit=0.0, lb=0.0, ub=np.inf, *, integer=False, implied=False):
        """``implied`` says that the rows hold the variable to ``ub``, which may be left out."""
        ub = np.inf if implied and self._omits_bounds else ub
        self.columns.append([profit, lb, ub, integer])
        return len(self.columns) - 1

    def binary(self, profit=0.0, lb=0, ub=1, *, implied=False):
        return self.variable(profit, lb, ub, integer=True, implied=implied)

    def at_most(self, row, side):
        self.rows.append((row, side, False))

    def at_least(self, row, side):
        self.at_most({j: -a for j, a in row.items()}, -side)

    def exactly(self, row, side):
        self.rows.append((row, side, True))

    def offer(self, amount, worth, most):
        self.offers.append(Offer(amount, worth, most))

    def matrix(self, rows):
        dense = np.zeros((len(rows), len(self.columns)))
        for line, row in zip(dense, rows, strict=True):
            line[list(row)] = list(row.values())
        return dense

    def firm(self):
        c, lb, ub, integer = np.array(self.columns, dtype=float).T
        rows, sides, equal = zip(*self.rows, strict=True)
        A, b, n = self.matrix(rows), np.array(sides, dtype=float), len(c)
        return Firm(c, np.zeros((n, n)), A, b, np.array(equal), lb, ub, integer > 0, np.ones(n))
