"""Prices on a few rows, over stocks that each take one of a few states, by maximum entropy.

Let each stock draw a state with a chance that falls exponentially with its cost, and choose the
prices at which the rows are met on average. At a low temperature they are the linear programme's.
At a higher one they bound less, but they part the states that the programme leaves tied.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ipgfast.model.arrays import Table, Vector

#: The inverse temperatures, where a typical value is one.
_SHARPNESSES = 2.0 ** np.arange(2, 15)
_NEWTON_STEPS, _HALVINGS = 12, 20
#: Newton's method stops once it expects to gain less.
_FLAT = 1e-2
#: A bound is raised by this share of its terms.
_ROUNDING = 1e-13


class States(NamedTuple):
    """By stock and state. A state that does not exist has a value of minus infinity."""

    #: With a last axis for the rows. The first row is an equation, and the others are limits.
    loads: Table
    values: Table


class Pricing(NamedTuple):
    prices: Vector
    sharpness: float
    #: No choice of states that meets the rows is worth more.
    top: float
    #: By stock and state: what it loses against the stock's best.
    costs: Table

    def crowd(self, floor: float) -> float:
        """A bound on the logarithm of how many choices cost less than the top's lead."""
        chances = np.exp(-self.sharpness * self.costs).sum(axis=1)
        return float(np.log(chances).sum() + self.sharpness * (self.top - floor))


def cooling(states: States, sides: Vector, check: Callable[[], None]) -> Iterator[Pricing]:
    """Pricings at ever lower temperatures."""
    units = np.maximum(states.loads.max(axis=1).mean(axis=0), 1.0)
    sizes = np.where(np.isfinite(states.values), np.abs(states.values), 0.0)
    unit = float(sizes.max(axis=1).mean()) or 1.0
    loads, scaled = states.loads / units, np.append(0.0, np.full(len(sides) - 1, 0.5))
    for sharpness in _SHARPNESSES:
        check()
        scaled = _balanced(
            loads, sharpness / unit * states.values, sides / units, sharpness * scaled
        )
        scaled /= sharpness
        prices = scaled * unit / units
        profits = states.values - states.loads @ prices
        best = profits.max(axis=1)
        terms = (sizes + states.loads @ np.abs(prices)).max(axis=1).sum() + np.abs(prices) @ sides
        top = best.sum() + prices @ sides + _ROUNDING * terms
        yield Pricing(prices, sharpness / unit, float(top), best[:, None] - profits)


def _balanced(loads: Table, values: Table, sides: Vector, prices: Vector) -> Vector:
    """Newton's method on the smooth dual, with a barrier that keeps the limits' prices positive."""

    def dual(at: Vector) -> tuple[float, Table]:
        profits = values - loads @ at
        best = profits.max(axis=1)
        chances = np.exp(profits - best[:, None])
        sums = chances.sum(axis=1)
        height = (best + np.log(sums)).sum() + at @ sides - np.log(at[1:]).sum()
        return height, chances / sums[:, None]

    height, chances = dual(prices)
    for _ in range(_NEWTON_STEPS):
        weighted, slacks = chances[..., None] * loads, np.append(0.0, 1 / prices[1:])
        means = weighted.sum(axis=1)
        slope = sides - means.sum(axis=0) - slacks
        bend = np.tensordot(weighted, loads, ((0, 1), (0, 1))) - means.T @ means
        step = -np.linalg.solve(bend + np.diag(slacks**2 + 1e-6), slope)
        if -slope @ step < _FLAT:
            break
        step /= max(1.0, 1.1 * (-step * slacks).max(), np.abs(step).max() / np.abs(prices).max())
        for _ in range(_HALVINGS):
            if (trial := dual(prices + step))[0] < height:
                break
            step /= 2
        else:
            break
        prices, (height, chances) = prices + step, trial
    return prices
