"""Bounds on the plans of a lot-sizing firm, by dynamic programming."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ipgfast.model.exact import Exact
from ipgfast.model.terms.base import Check
from ipgfast.proof.program import Number, Program

#: A value for each stock on a grid.
_Values: TypeAlias = NDArray[np.int64]
#: No plan's gains and losses add up to more than the first, so no sum here overflows.
_LARGEST, _IMPOSSIBLE = 2**56, -(2**60)


class Lots(NamedTuple):
    """A relaxation of a program whose variables are those of `games.lot_sizing`."""

    #: What a setup, and a unit of production, of sales and of closing stock gain, in each period.
    setup: Exact
    unit: Exact
    price: Exact
    holding: Exact
    #: What the square of the sales loses.
    curves: Exact
    #: The most production, sales and closing stock.
    capacity: Exact
    market: Exact
    store: Exact

    @classmethod
    def of(cls, program: Program, gains: Exact, bends: dict[int, Number]) -> Lots | None:
        """``None`` unless stock balances from none to none, and production needs a binary setup."""
        periods, rest = divmod(len(gains), 4)
        if rest or not periods or (program.lb < 0).any() or program.ub[-1] != 0:
            return None
        setups, capacity, market, store = program.ub.reshape(4, periods).copy()
        if not program.integer[:periods].all() or (setups > 1).any():
            return None
        balances = {frozenset(r.entries.items()) for r in program.rows if r.lower == 0 == r.upper}
        pairs = {
            frozenset(r.entries): r for r in program.rows if len(r.entries) == 2 and not r.upper
        }
        for t in range(periods):
            made, sold, stock = t + periods, t + 2 * periods, t + 3 * periods
            balance = {made: 1, sold: -1, stock: -1} | ({stock - 1: 1} if t else {})
            if frozenset(balance.items()) not in balances:
                return None
            row = pairs.get(frozenset((t, made)))
            if row is not None and row.entries[made] > 0 > row.entries[t]:
                capacity[t] = min(capacity[t], Fraction(-row.entries[t], row.entries[made]))
            elif capacity[t]:
                return None
        curves = np.zeros(periods, object)
        for i, bend in bends.items():  # to leave a square out only raises the bound
            (j, a), *others = program.rows[i].entries.items()
            if not others and j // periods == 2:
                curves[j % periods] += bend * a * a
        return cls._make([*gains.reshape(4, periods), curves, capacity, market, store])

    def without_capacities(self, check: Check) -> tuple[Number, Exact]:
        """The best value if production and stock have no limit, and the plan that has it.

        Each unit sold was made in a period with a setup, and earns most if that is the cheapest so
        far. So the state is that period.
        """
        held = np.cumsum(self.holding) - self.holding
        made = self.unit - held
        # From the source to the best value so far, and its decisions as a linked list.
        states: dict[int | None, tuple[Number, Any]] = {None: (0, None)}
        for t, curve in enumerate(self.curves):
            check()
            options: dict[int | None, tuple[Number, int, Any]] = {}
            for source, (value, past) in states.items():
                cheapest = t if source is None or made[t] > made[source] else source
                for then, worth, opens in (source, value, 0), (cheapest, value + self.setup[t], 1):
                    if then not in options or worth > options[then][0]:
                        options[then] = worth, opens, past
            states = {}
            for source, (value, opens, past) in options.items():
                margin = 0 if source is None else self.price[t] + held[t] + made[source]
                sold = 0 if margin <= 0 else self.market[t]
                if margin > 0 and curve:
                    sold = min(sold, Fraction(margin, 2 * curve))
                value += sold * (margin - curve * sold)
                states[source] = value, (t, opens, source, sold, past)
        value, past = max(states.values(), key=lambda state: state[0])
        plan = np.zeros((4, len(held)), object)
        while past is not None:
            t, plan[0, t], source, plan[2, t], past = past
            plan[1, source or 0] += plan[2, t]
        plan[3] = np.cumsum(plan[1] - plan[2])
        return value, plan.ravel()

    def by_setup(self, lb: Exact, ub: Exact, cell: Fraction, check: Check) -> Exact:
        """For each period, what no plan exceeds without a setup then, and with one.

        The setups keep within the bounds. Quantities are whole cells, with their limits rounded up.
        Those limits are on a flow, so any plan is a mean of plans on the grid with the same setups,
        whose sales differ by one cell at most. That costs a square a quarter of a cell's at most.
        """
        limits = self.capacity, self.market, self.store
        capacity, market, store = ([math.ceil(most / cell) for most in own] for own in limits)
        size = max(before + made for before, made in zip([0, *store], capacity, strict=False)) + 1
        rates = abs(self.unit) + abs(self.price) + abs(self.holding) + self.curves * size * cell
        unit = Fraction((abs(self.setup) + rates * size * cell).sum() or 1) / _LARGEST
        stocks = np.arange(size, dtype=np.int64)

        def up(gain: Fraction) -> int:
            return math.ceil(gain / unit)

        def produced(values: _Values, t: int, sign: int) -> _Values:
            values, left, lump = values + up(self.setup[t]), capacity[t], 1
            while left:
                _take_or_leave(values, sign * lump, up(self.unit[t] * lump * cell))
                left -= lump
                lump = min(2 * lump, left)
            return values

        def sold(values: _Values, t: int, sign: int) -> _Values:
            """Each further cell earns less, so any few of them earn no more than the first few."""
            first, fall = up(self.price[t] * cell), math.floor(self.curves[t] * cell**2 / unit)
            for k in range(min(market[t], size - 1)):
                check()
                _take_or_leave(values, -sign, first - (2 * k + 1) * fall)
            return values

        def stored(values: _Values, t: int) -> _Values:
            return np.where(
                stocks <= store[t], values + up(self.holding[t] * cell) * stocks, _IMPOSSIBLE
            )

        def either(closed: _Values, opened: _Values, t: int) -> _Values:
            return np.maximum(opened if lb[t] else closed, opened if ub[t] else closed)

        periods, empty = range(len(store)), np.where(stocks == 0, 0, _IMPOSSIBLE)
        values, futures = empty, []
        for t in reversed(periods):
            futures.append(future := sold(stored(values, t), t, -1))
            values = either(future, produced(future, t, -1), t)
        values, bounds = empty, []
        for t, future in zip(periods, reversed(futures), strict=True):
            opened = produced(values, t, 1)
            bounds.append([int((own + future).max()) for own in (values, opened)])
            values = stored(sold(either(values, opened, t), t, 1), t)
        return np.asarray(np.array(bounds, object) * unit + self.curves.sum() * cell**2 / 4)


def _take_or_leave(values: _Values, shift: int, gain: int) -> None:
    """Each stock may also be reached from the one that is ``shift`` less, with this gain."""
    source, target = (
        (values[:-shift], values[shift:]) if shift > 0 else (values[-shift:], values[:shift])
    )
    np.maximum(target, source + gain, out=target)
