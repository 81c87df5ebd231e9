"""Quadratic inequalities that every wanted profile meets."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ipgfast.equilibria.pure.semidefinite.game import Budget, Quadratic
from ipgfast.model.arrays import Table, Vector

#: A cut's dual starts at this price, and the cut is dropped below it.
LEAST_PRICE = 0.02


class Cut(NamedTuple):
    """``constant + linear @ x + x[block] @ products @ x`` is at most zero."""

    constant: float
    linear: Vector
    block: slice
    products: Table
    price: float = LEAST_PRICE

    def violation(self, means: Vector, moments: Table) -> float:
        """By a relaxation, in which ``moments`` stands for x times its transpose."""
        products = np.vdot(self.products, moments[self.block])
        return self.constant + float(self.linear @ means + products)


def deviation(own: Budget, strategy: Vector, slack: float) -> Cut:
    """The player gets at least what the strategy would get."""
    linear, products = strategy @ own.slopes, -own.slopes
    linear[own.block] = -own.linear
    products[:, own.block] /= 2
    return Cut(own.value(own.linear, strategy) - slack, linear, own.block, products)


def mean_swap(own: Budget, groups: Table, taken: float, left: float, slack: float) -> Cut:
    """On average, no swap of a variable of the first group for one of the second gains.

    It holds where so many of the first are ``taken``, and so many of the second are ``left``. A
    fixed deviation gives up what the other variables earn by fitting the opponents' choices, which
    a relaxation overrates. A swap keeps that.
    """
    leaving, entering = groups[0] / taken, groups[1] / left
    linear, products = entering @ own.slopes, -(leaving + entering)[:, None] * own.slopes
    linear[own.block] -= (leaving + entering) * own.linear + leaving * (own.own @ entering)
    products[:, own.block] += np.outer(leaving, entering) * own.own
    return Cut(float(entering @ own.linear) - slack, linear, own.block, products)


def lagrangian(objective: Quadratic, cuts: Sequence[Cut]) -> Quadratic:
    """The objective less the cuts at their prices, which at a wanted profile is no less."""
    constant, linear, half = objective.constant, objective.linear.copy(), objective.hessian / 2
    for cut in cuts:
        constant -= cut.price * cut.constant
        linear -= cut.price * cut.linear
        half[cut.block] -= cut.price * cut.products
    return Quadratic(constant, linear, half + half.T)
