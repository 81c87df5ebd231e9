"""The steps by which a proof shows that no strategy is better than its best one."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ipgfast.model.arrays import Mask, frozen
from ipgfast.model.exact import Exact, as_exact, over_one_denominator
from ipgfast.model.terms.base import Check
from ipgfast.proof.halves import Slack, better_points
from ipgfast.proof.lot_sizing import Lots
from ipgfast.proof.program import Number, Program, Row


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
        #: Whether the payoff is linear, and all variables are integers.
        self.is_discrete = not self.bends and bool(program.integer.all())
        self.lots = Lots.of(program, self.gains, self.bends)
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

    def turn_to(self, i: int) -> None:
        """Make box i the last."""
        boxes = self.boxes.copy()
        boxes.append(boxes.pop(i))
        self.boxes = boxes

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
        if slack.weight == 0 or not self.is_discrete:
            return False
        points = better_points(self.program, lb, ub, slack, lambda: self.value, most, self.check)
        if points is None:
            return False
        for x in points:
            self.offer(x)
        self.boxes.pop()
        return True

    def cut(self, cuts: Iterable[tuple[Multipliers, Mask]]) -> None:
        """Add rows that hold in the only box, by Chvátal and Gomory's rounding.

        Each is a sum of rows, times their prices over the weight. Its variables are counted from
        their lower bounds, or where the mask says from their upper ones. Those counts are whole and
        not negative, so the entries can be rounded down, and then the side.
        """
        if len(self.boxes) != 1 or not self.is_discrete:
            return
        ((lb, ub, _),), rows = self.boxes, []
        for (weight, given), is_upper in cuts:
            self.check()
            divisor, (prices, side) = max(int(weight), 1), self.program.sum_of_sides(given)
            entries = self.program.combination(prices)
            corner, signs = np.where(is_upper, ub, lb), np.where(is_upper, -1, 1).astype(object)
            rounded = np.where(lb < ub, signs * (signs * entries // divisor), 0)
            side = (side - entries @ corner) // divisor + rounded @ corner
            rows.append(Row("a cut", {j: a for j, a in enumerate(rounded) if a}, upper=side))
        self.program = self.program.with_rows(rows, self.check)

    def ignore_capacities(self) -> None:
        """In a lot-sizing program, no plan beats the best one that ignores the capacities."""
        if self.lots is not None:
            ceiling, plan = self.lots.without_capacities(self.check)
            self.offer(plan)
            self._replace_last(*self.boxes[-1][:2], ceiling)

    def fix_setups(self, cell: Fraction) -> Exact:
        """In a lot-sizing program, rule out each choice of a setup that no better plan has.

        It returns the bounds of `Lots.by_setup`, as a hint.
        """
        if self.lots is None or cell <= 0:
            return np.empty((0, 2), object)
        lb, ub = (side.copy() for side in self.boxes[-1][:2])
        bounds = self.lots.by_setup(lb, ub, Fraction(cell), self.check)
        ceiling = min(max(both[lb[t]], both[ub[t]]) for t, both in enumerate(bounds))
        for t, (closed, opened) in enumerate(bounds):
            lb[t], ub[t] = (
                1 if closed <= self.value else lb[t],
                0 if opened <= self.value else ub[t],
            )
        self._replace_last(lb, ub, ceiling)
        return bounds

    def _replace_last(self, lb: Exact, ub: Exact, ceiling: Number) -> None:
        box = Box(frozen(lb), frozen(ub), min(ceiling, self.boxes[-1].ceiling))
        self.boxes[-1:] = [box] if box.ceiling > self.value else []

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
        given = [*map(int, multipliers.prices)]
        prices, total = program.sum_of_sides(given)
        if weight:
            for i, bend in self.bends.items():  # such a row has no sides
                prices[i] = given[i]
                total += Fraction(given[i] ** 2) / (4 * weight * bend)
        reduced = weight * self.gains - program.combination(prices)
        corner = np.where(reduced > 0, ub, lb)
        return Slack(weight, prices, reduced, corner, total + reduced @ corner)


#: Takes steps in the proofs, for as long as it likes. It is not trusted.
Advisor: TypeAlias = Callable[[Sequence[Proof]], object]
