"""The steps by which a proof shows that no strategy is better than its best one."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ipgfast.model.arrays import frozen
from ipgfast.model.exact import Exact, as_exact, over_one_denominator
from ipgfast.model.terms.base import Check
from ipgfast.proof.halves import Slack, better_points
from ipgfast.proof.lot_sizing import uncapacitated_optimum
from ipgfast.proof.program import Number, Program, is_finite


class Box(NamedTuple):
    lb: Exact
    ub: Exact
    #: No strategy in the box has a greater value.
    ceiling: Number


class Multipliers(NamedTuple):
    """Whole numbers: one for the objective, and one a row. Any will give a true bound."""

    weight: int
    prices: Iterable[int]


class Finding(NamedTuple):
    """The best strategy known, its payoff, and a payoff that no strategy exceeds."""

    point: Exact
    least: Number
    most: Number


class Proof:
    """Maximises ``slopes·x − ½ xᵀQx`` over a program with finite bounds, from a strategy.

    Whatever its methods are given, and in whatever order, two things hold. `point` is a strategy,
    and every better strategy lies in one of `boxes`. So `point` is best once no box is left. A
    step works on the last box.

    A value is the payoff times `scale`, which makes the slopes the whole numbers `gains`.
    """

    def __init__(self, program: Program, slopes: Exact, start: Exact, check: Check) -> None:
        self.program, self.check = program, check
        numerators, denominator = over_one_denominator(slopes)
        common = math.gcd(*numerators) or 1
        self.gains, self.scale = frozen(numerators // common), Fraction(denominator, common)
        self.bends = {i: bend * self.scale for i, bend in program.bends.items()}
        #: A better strategy is better by at least this much.
        self.step = int(not self.bends and not self.gains[~program.integer].astype(bool).any())
        self._has_lower = np.array([*map(is_finite, program.lower)], bool)
        self._has_upper = np.array([*map(is_finite, program.upper)], bool)
        self._best = self.value_of(start := as_exact(start)), frozen(start)
        ends = self.gains * program.lb, self.gains * program.ub
        self.boxes = [Box(program.lb, program.ub, np.maximum(*ends).sum())]

    @property
    def value(self) -> Number:
        return self._best[0]

    @property
    def point(self) -> Exact:
        return self._best[1]

    def finding(self) -> Finding:
        """What is known now, in payoffs. It holds even while another thread takes steps."""
        ceilings = [box.ceiling for box in self.boxes.copy()]
        value, point = self._best
        return Finding(point, value / self.scale, max([value, *ceilings]) / self.scale)

    def offer(self, point: Any) -> None:
        """Keep the point, if it is a strategy and better than the best."""
        x = as_exact(point).reshape(self.gains.shape)
        if (value := self.value_of(x)) > self.value and self.program.fault(x) is None:
            self._best = value, frozen(x)

    def split(self, j: int, at: int) -> None:
        """An integer is at least ``at + 1``, or at most ``at``. That box comes last."""
        (lb, ub, ceiling), at = self.boxes[-1], int(at)
        if self.program.integer[j] and lb[j] <= at < ub[j]:
            above, below = lb.copy(), ub.copy()
            above[j], below[j] = at + 1, at
            self.boxes[-1:] = Box(frozen(above), ub, ceiling), Box(lb, frozen(below), ceiling)

    def swap(self) -> None:
        """Work on the box before the last."""
        self.boxes[-2:] = self.boxes[-2:][::-1]

    def bound(self, multipliers: Multipliers) -> bool:
        """Drop the box if weak duality leaves no better strategy in it, and say so.

        Otherwise keep of each integer only the values whose reduced cost fits within the gap.
        """
        lb, ub, ceiling = self.boxes[-1]
        weight, _, reduced, _, total = slack = self.slack(multipliers)
        room = slack.room(self.value + self.step)
        if room < 0 or (room == 0 and weight > 0 and not self.step):
            self.boxes.pop()
            return True
        lb, ub, room = lb.copy(), ub.copy(), math.floor(room)
        free = np.flatnonzero(self.program.integer & (lb != ub))
        for j in free[abs(reduced[free]) * (ub[free] - lb[free]) > room]:
            if reduced[j] > 0:
                lb[j] = ub[j] - room // reduced[j]
            else:
                ub[j] = lb[j] + room // -reduced[j]
        if weight > 0:
            ceiling = min(ceiling, total // weight if self.step else Fraction(total, weight))
        self.boxes[-1] = Box(frozen(lb), frozen(ub), ceiling)
        return False

    def meet(self, multipliers: Multipliers, most: int) -> bool:
        """Try every point that the bound leaves in a box of integers, and drop the box.

        Nothing happens if that takes a list of more than ``most`` entries.
        """
        (lb, ub, _), slack = self.boxes[-1], self.slack(multipliers)
        if self.bends or slack.weight == 0 or not self.program.integer.all():
            return False
        points = better_points(self.program, lb, ub, slack, lambda: self.value, most, self.check)
        if points is None:
            return False
        for x in points:
            self.offer(x)
        self.boxes.pop()
        return True

    def plan_lots(self) -> None:
        """In a lot-sizing program, no plan beats the best one that ignores the capacities."""
        found = uncapacitated_optimum(self.program, self.gains, self.bends, self.check)
        if found is not None:
            ceiling, plan = found
            self.offer(plan)
            lowered = [Box(lb, ub, min(own, ceiling)) for lb, ub, own in self.boxes]
            self.boxes = lowered if ceiling > self.value else []

    def value_of(self, x: Exact) -> Number:
        curvature = self.program.curvature(x)
        return self.gains @ x - (curvature and curvature * self.scale)

    def slack(self, multipliers: Multipliers) -> Slack:
        """For a strategy x with the activities s, and for any prices y::

            weight·value(x) = (weight·gains − yA)·x + Σ_i (y_i·s_i − weight·bend_i·s_i²)

        Each addend is bounded alone: by a corner of the box, a side of the row, or its peak.
        """
        program, (lb, ub, _) = self.program, self.boxes[-1]
        weight = max(int(multipliers.weight), 0)
        given = np.array([*map(int, multipliers.prices)], object).reshape(len(program.rows))
        upward, downward = (given > 0) & self._has_upper, (given < 0) & self._has_lower
        total = given[upward] @ program.upper[upward] + given[downward] @ program.lower[downward]
        prices = np.where(upward | downward, given, 0)
        if weight:
            for i, bend in self.bends.items():  # such a row has no sides
                prices[i] = given[i]
                total += Fraction(given[i] ** 2) / (4 * weight * bend)
        reduced = weight * self.gains - program.combination(prices)
        corner = np.where(reduced > 0, ub, lb)
        return Slack(weight, prices, reduced, corner, total + reduced @ corner)
