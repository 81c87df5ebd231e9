"""Every point that a bound leaves, by meeting in the middle (Horowitz and Sahni).

Near an equilibrium many variables tie, and splitting a box hardly lowers its bound. But a point
falls short of the bound by the reduced cost of each step from the best corner, and by the price of
each row's slack. So only cheap sets of steps matter. They are listed for two halves of the
variables, and the lists are matched by what they do to the rows.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ipgfast.model.arrays import Indices
from ipgfast.model.exact import Exact
from ipgfast.model.terms.base import Check
from ipgfast.proof.program import Number, Program, is_finite

#: So many pairs are compared at once.
_BLOCK = 2**16
#: Two numbers of this many bits have a sum that fits in 32.
_BITS = 29
_ALL = slice(None)


class Slack(NamedTuple):
    """For each strategy x in a box, without ``Q``::

    weight·value(x) = total − Σ_j |reduced_j·(x_j − corner_j)| − Σ_i |prices_i·(side_i − row_i·x)|
    """

    weight: int
    prices: Exact
    reduced: Exact
    corner: Exact
    total: Number

    def room(self, value: Number) -> Number:
        """The most that the two sums may come to, at a strategy of at least this value."""
        return self.total - self.weight * value


class _Step(NamedTuple):
    """One unit of a variable, away from the corner."""

    cost: int
    variable: int
    sign: int
    #: How often it can be taken.
    times: int
    #: What it adds to each row that matters.
    effect: list[int]


class _Condition(NamedTuple):
    """A limit on a combination of the cost and the effects of a point's steps."""

    of_cost: int
    of_effects: Exact
    limit: int


def better_points(
    program: Program,
    lb: Exact,
    ub: Exact,
    slack: Slack,
    best: Callable[[], Number],
    most: int,
    check: Check,
) -> Iterator[Exact] | None:
    """Candidates, among which is a best strategy of the box, if that beats ``best()``.

    ``None`` if a list would have more than ``most`` entries. All variables are integers.
    """
    room = slack.room(best() + 1)
    kept = np.flatnonzero(program.can_break(lb, ub) | slack.prices.astype(bool))
    steps = []
    for j in np.flatnonzero(lb < ub).tolist():
        cost, sign = abs(slack.reduced[j]), -1 if slack.reduced[j] > 0 else 1
        times = min(ub[j] - lb[j], max(room, 0) // cost) if cost else ub[j] - lb[j]
        effect = [sign * program.rows[i].entries.get(j, 0) for i in kept]
        steps.append(_Step(cost, j, sign, times, effect))
    steps.sort(reverse=True)
    left, right = _Half(steps[::2], len(kept)), _Half(steps[1::2], len(kept))
    if not (left.fill(room, most, check) and right.fill(room, most, check)):
        return None

    # The first condition says that a point is better, and the sides say that it is feasible. The
    # others follow from those, and only make the matching quicker.
    prices, activities = slack.prices[kept], program.activities(slack.corner)[kept]
    lower, upper = program.lower[kept], program.upper[kept]
    gaps = np.where(prices > 0, upper, np.where(prices < 0, lower, 0)) - activities
    conditions = [_Condition(1, -prices, room - prices @ gaps), _Condition(1, 0 * prices, room)]
    for i, unit in enumerate(np.eye(len(kept), dtype=int).astype(object)):
        if is_finite(upper[i]):
            conditions.append(_Condition(0, unit, upper[i] - activities[i]))
        if is_finite(lower[i]):
            conditions.append(_Condition(0, -unit, activities[i] - lower[i]))
        if prices[i] and len(kept) > 1:
            conditions.append(_Condition(1, -prices[i] * unit, room - prices[i] * gaps[i]))

    def points() -> Iterator[Exact]:
        for i, k in _pairs(left, right, conditions, check):
            shortfalls = left.sums(conditions[0], i) + right.sums(conditions[0], k)
            for pair in shortfalls.argsort(kind="stable"):
                check()
                if shortfalls[pair] + prices @ gaps > slack.room(best() + 1):
                    break
                yield slack.corner + left.move(i[pair], len(lb)) + right.move(k[pair], len(lb))

    return points()


class _Half:
    """Sets of steps. Of those with the same effect on the rows, only the cheapest is kept."""

    def __init__(self, steps: list[_Step], rows: int) -> None:
        self._steps = steps
        #: No set changes a row by more than this, so effects are digits of one number.
        self._reach = [sum(abs(s.effect[i]) * s.times for s in steps) for i in range(rows)]

    def fill(self, room: int, most: int, check: Check) -> bool:
        """List those that cost at most ``room``. A set is a number too, with a digit a step."""
        places = [1]
        for reach in self._reach:
            places.append(places[-1] * (2 * reach + 1))
        bits = sum(step.times.bit_length() for step in self._steps)
        # From the effect to the cost, which has the set in its last bits.
        sets = {sum(a * b for a, b in zip(self._reach, places, strict=False)): 0}
        limit, digit = (room + 1) << bits, 1
        for step in self._steps:
            effect = sum(a * b for a, b in zip(step.effect, places, strict=False))
            cost, earlier = (step.cost << bits) + digit, sets
            if step.times > most:
                return False
            for _ in range(step.times):
                check()
                spare = limit - cost
                earlier = {key + effect: own + cost for key, own in earlier.items() if own < spare}
                earlier = {key: own for key, own in earlier.items() if own < sets.get(key, limit)}
                sets.update(earlier)
                if len(sets) > most:
                    return False
                if not earlier:
                    break
            digit <<= step.times.bit_length()
        keys, self._sets = np.array([*sets], object), np.array([*sets.values()], object)
        self._costs = self._sets >> bits
        self._effects = [
            keys // place % (2 * reach + 1) - reach
            for place, reach in zip(places, self._reach, strict=False)
        ]
        return True

    def sums(self, condition: _Condition, which: Indices | slice = _ALL) -> Exact:
        """What these sets add to the condition."""
        pairs = zip(condition.of_effects, self._effects, strict=True)
        parts = (factor * own[which] for factor, own in pairs if factor)
        return np.asarray(sum(parts, condition.of_cost * self._costs[which]))

    def move(self, number: int, size: int) -> Exact:
        """What a set adds to each variable."""
        move, digits = np.zeros(size, object), self._sets[number]
        for step in self._steps:
            digits, times = divmod(digits, 1 << step.times.bit_length())
            move[step.variable] = step.sign * times
        return move


def _pairs(
    left: _Half, right: _Half, conditions: list[_Condition], check: Check
) -> Iterator[tuple[Indices, Indices]]:
    """Blocks of pairs of sets, among which are all that meet the conditions.

    They are sieved on the leading bits. Rounding down loses no pair, since the rounded numbers have
    a whole sum that is no greater than the true one.
    """
    firsts, spares = [], []
    for condition in conditions:
        check()
        mine, theirs, limit = left.sums(condition), right.sums(condition), condition.limit
        largest = max(abs(mine).max(), abs(theirs).max(), abs(limit))
        shift = max(largest.bit_length() - _BITS, 0)
        firsts.append((mine >> shift).astype(np.int32))
        spares.append((limit >> shift) - (theirs >> shift).astype(np.int32))
    first, spare = np.array(firsts), np.array(spares)
    pending = [(np.arange(first.shape[1]), np.arange(spare.shape[1]))]
    while pending:
        check()
        i, k = pending.pop()
        a, b = first.take(i, 1), spare.take(k, 1)
        fits = (a <= b.max(axis=1)[:, None]).all(0), (b >= a.min(axis=1)[:, None]).all(0)
        i, k, a, b = i[fits[0]], k[fits[1]], a.compress(fits[0], 1), b.compress(fits[1], 1)
        if len(i) * len(k) > _BLOCK:
            if len(i) >= len(k):
                pending += [(part, k) for part in _halved(i, a, b)]
            else:
                pending += [(i, part) for part in _halved(k, -b, -a)]
        elif len(i) and len(k):
            found = np.nonzero((a[:, :, None] <= b[:, None, :]).all(axis=0))
            yield i[found[0]], k[found[1]]


def _halved(numbers: Indices, own: NDArray[Any], other: NDArray[Any]) -> list[Indices]:
    """Any two parts would do. These are cut where the upper one loses the most partners."""
    sample, partners = (side[:, :: side.shape[1] // 64 + 1] for side in (own, other))
    middles = np.sort(sample)[:, sample.shape[1] // 2]
    lost = (partners < middles[:, None]) & (partners >= sample.min(axis=1)[:, None])
    order = own[lost.sum(axis=1).argmax()].argpartition(half := len(numbers) // 2)
    return [numbers[order[half:]], numbers[order[:half]]]
