"""A game of binaries with one row for each player, in dense matrices."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ipgfast.equilibria.pure.ledger import Ledger
from ipgfast.equilibria.pure.semidefinite.helpers import Helpers
from ipgfast.mip.numerics import NOISE
from ipgfast.model.arrays import Indices, Mask, Table, Vector
from ipgfast.model.terms.forms import Form

#: A relaxation costs the cube of the number of binaries.
_MOST_BINARIES = 400
#: With fewer products than this for each binary, linear relaxations are the better ones.
_FEWEST_PRODUCTS = 2
_MOST_WEIGHT = 1e6


@dataclass(frozen=True, eq=False)
class Quadratic:
    """``constant + linear @ x + x @ hessian @ x / 2``, where the diagonal is zero."""

    constant: float
    linear: Vector
    hessian: Table

    @cached_property
    def rounding(self) -> float:
        """What two ways of working out a value can differ by."""
        return NOISE * float(np.abs(self.linear).sum() + np.abs(self.hessian).sum() / 2)

    def value(self, x: Vector) -> float:
        return self.constant + float((self.linear + self.hessian @ x / 2) @ x)


@dataclass(frozen=True, eq=False)
class Budget:
    """A player's row, in whole numbers that are not negative, and how the player is paid.

    Variable j earns ``linear[j] + slopes[j] @ x``, whatever its own value.
    """

    block: slice
    weights: Vector
    lower: float
    upper: float
    linear: Vector
    slopes: Table

    @property
    def own(self) -> Table:
        return self.slopes[:, self.block]

    @cached_property
    def is_count(self) -> bool:
        return bool((self.weights == 1).all())

    def terms(self, x: Vector) -> Vector:
        """The linear terms of the payoff against the others' part of x."""
        return self.linear + self.slopes @ x - self.own @ x[self.block]

    def value(self, terms: Vector, strategy: Vector) -> float:
        return float((terms + self.own @ strategy / 2) @ strategy)

    def fill(self, priority: Vector) -> Vector:
        """Take variables in that order, up to the first that does not fit."""
        order, strategy = np.argsort(-priority, kind="stable"), np.zeros(len(priority))
        strategy[order] = np.cumsum(self.weights[order]) <= self.upper
        return strategy

    def allows(self, strategy: Vector) -> bool:
        return bool(self.lower <= self.weights @ strategy <= self.upper)

    def climb(self, terms: Vector, strategy: Vector, least_gain: float) -> Vector:
        """Add, drop and swap variables while that gains. A last, idle variable stands for none."""
        own, weights = np.pad(self.own, (0, 1)), np.append(self.weights, 0.0)
        x, terms = np.append(strategy, 0.0), np.append(terms, 0.0)
        for _ in range(2 * len(x)):
            x[-1], gains = 0.0, terms + own @ x
            leaving, entering = np.append(np.flatnonzero(x), -1), np.flatnonzero(x == 0)
            loads = weights @ x + weights[entering] - weights[leaving, None]
            moves = gains[entering] - gains[leaving, None] - own[leaving][:, entering]
            moves[(loads < self.lower) | (loads > self.upper)] = 0.0
            i, j = divmod(int(moves.argmax()), len(entering))
            if moves[i, j] <= least_gain:
                break
            x[leaving[i]], x[entering[j]] = 0.0, 1.0
        return x[:-1]


@dataclass(frozen=True, eq=False)
class BinaryGame:
    """Its points have the joint variables that are neither fixed nor helpers."""

    budgets: list[Budget]
    objective: Quadratic
    _variables: Indices
    _fixed: Vector
    _helpers: Helpers

    @classmethod
    def of(cls, ledger: Ledger) -> Self | None:
        joint, whole = ledger.joint, ledger.whole
        is_free = whole.lb < whole.ub
        has_rows = len(whole.row_lower) > len(joint.blocks)
        if not has_rows and len(ledger.objective.weights) < _FEWEST_PRODUCTS * is_free.sum():
            return None
        if (whole.lb > whole.ub).any() or (helpers := Helpers.of(ledger)) is None:
            return None
        is_binary = whole.integer & (whole.lb >= 0) & (whole.ub <= 1)
        is_free[helpers.variables] = False
        variables, fixed = np.flatnonzero(is_free), np.where(is_free, 0.0, whole.lb)
        fixed[helpers.variables] = 0.0
        if not (is_binary[variables].all() and is_binary[helpers.pairs].all()):
            return None
        if not 0 < len(variables) <= _MOST_BINARIES:
            return None
        objective = _dense(helpers.substituted(ledger.objective), is_free, fixed)
        if np.count_nonzero(objective.hessian) < 2 * _FEWEST_PRODUCTS * len(variables):
            return None
        starts = variables.searchsorted(joint.starts).tolist()
        firsts = np.cumsum([0, *(len(own.row_lower) for own in joint.programs)])
        budgets = []
        for p, block in enumerate(map(slice, starts, starts[1:])):
            rows = firsts[p] + np.flatnonzero(~helpers.rows[firsts[p] : firsts[p + 1]])
            if (row := _row(ledger, rows, variables[block], fixed)) is None:
                return None
            own = _dense(helpers.substituted(joint.incentives[p]), is_free, fixed)
            budgets.append(Budget(block, *row, own.linear[block], own.hessian[block].copy()))
        return cls(budgets, objective, variables, fixed, helpers)

    @property
    def size(self) -> int:
        return len(self._variables)

    def own_part(self, p: int, block: slice, strategy: Vector) -> Vector:
        """The binaries of a strategy of p, whose joint variables are that block."""
        part: Vector = strategy[self._variables[self.budgets[p].block] - block.start]
        return part

    def joint_point(self, x: Vector) -> Vector:
        point = self._fixed.copy()
        point[self._variables] = x
        self._helpers.complete(point)
        return point


def _dense(form: Form, is_free: Mask, fixed: Vector) -> Quadratic:
    """The function in the free binaries."""
    _, left, right, weights, _ = form
    place, size, kept = np.cumsum(is_free) - 1, is_free.sum(), is_free[left] & is_free[right]
    half = np.zeros((size, size))
    np.add.at(half, (place[left[kept]], place[right[kept]]), weights[kept])
    linear = form.gradient(fixed)[is_free] + half.diagonal()
    np.fill_diagonal(half, 0.0)
    return Quadratic(form.value(fixed), linear, half + half.T)


def _row(
    ledger: Ledger, rows: Indices, variables: Indices, fixed: Vector
) -> tuple[Vector, float, float] | None:
    """The weights and sides of a player's only row. Without one, a count that limits nothing."""
    whole = ledger.whole
    if not len(rows):
        return np.ones(len(variables)), 0.0, float(len(variables))
    if len(rows) > 1:
        return None
    entries = whole.rows[rows].toarray()[0]
    sides = np.concatenate([whole.row_lower[rows], whole.row_upper[rows]]) - entries @ fixed
    weights = entries[variables]
    if (weights < 0).any():
        weights, sides = -weights, -sides[::-1]
    is_plain = (weights >= 0) & (weights <= _MOST_WEIGHT) & (weights % 1 == 0)
    if not is_plain.all() or (entries * fixed % 1).any():
        return None
    unit = max(int(np.gcd.reduce(weights.astype(np.int64), initial=0)), 1)
    weights, (lower, upper) = weights / unit, sides / unit
    return weights, max(np.ceil(lower), 0.0), min(np.floor(upper), weights.sum())
