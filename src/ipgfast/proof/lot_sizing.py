"""The best plan of a lot-sizing firm without capacities, by dynamic programming."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import numpy as np

from ipgfast.model.exact import Exact
from ipgfast.model.terms.base import Check
from ipgfast.proof.program import Number, Program


def uncapacitated_optimum(
    program: Program, gains: Exact, bends: dict[int, Number], check: Check
) -> tuple[Number, Exact] | None:
    """A value that no strategy exceeds, and the plan that has it, which may not be feasible.

    ``None`` unless the variables are setups, production, sales and stock, as in
    `games.lot_sizing`. Each unit sold was made in a period with a setup, and can earn no more than
    if that is the cheapest so far. So the state is that period.
    """
    if not _is_lot_sizing(program):
        return None
    periods = len(gains) // 4
    setup, unit, price, holding = gains.reshape(4, periods)
    most, curves = program.ub[2 * periods : 3 * periods], [0] * periods
    for i, bend in bends.items():  # to leave a square out only raises the bound
        (j, a), *others = program.rows[i].entries.items()
        if not others and j // periods == 2:
            curves[j % periods] += bend * a * a
    held = np.cumsum(holding) - holding
    made = unit - held

    # From the source to the best value so far, and its decisions as a linked list.
    states: dict[int | None, tuple[Number, Any]] = {None: (0, None)}
    for t in range(periods):
        check()
        options: dict[int | None, tuple[Number, int, Any]] = {}
        for source, (value, past) in states.items():
            cheapest = t if source is None or made[t] > made[source] else source
            for then, worth, opens in (source, value, 0), (cheapest, value + setup[t], 1):
                if then not in options or worth > options[then][0]:
                    options[then] = worth, opens, past
        states = {}
        for source, (value, opens, past) in options.items():
            margin = 0 if source is None else price[t] + held[t] + made[source]
            sold = 0 if margin <= 0 else most[t]
            if margin > 0 and curves[t]:
                sold = min(sold, Fraction(margin, 2 * curves[t]))
            value += sold * (margin - curves[t] * sold)
            states[source] = value, (t, opens, source, sold, past)

    value, past = max(states.values(), key=lambda state: state[0])
    plan = np.zeros((4, periods), object)
    while past is not None:
        t, plan[0, t], source, plan[2, t], past = past
        plan[1, source or 0] += plan[2, t]
    plan[3] = np.cumsum(plan[1] - plan[2])
    return value, plan.ravel()


def _is_lot_sizing(program: Program) -> bool:
    """Whether stock balances from none to none, and production needs a binary setup."""
    periods, rest = divmod(len(program.lb), 4)
    if rest or not periods or (program.lb < 0).any() or program.ub[-1] != 0:
        return False
    if not program.integer[:periods].all() or (program.ub[:periods] > 1).any():
        return False
    balances = {frozenset(r.entries.items()) for r in program.rows if r.lower == 0 == r.upper}
    pairs = (r.entries for r in program.rows if len(r.entries) == 2 and r.upper == 0)
    forced = {(min(pair), max(pair)) for pair in pairs if pair[max(pair)] > 0}
    for t in range(periods):
        made, sold, stock = t + periods, t + 2 * periods, t + 3 * periods
        balance = {made: 1, sold: -1, stock: -1} | ({stock - 1: 1} if t else {})
        needs_setup = program.ub[made] == 0 or (t, made) in forced
        if frozenset(balance.items()) not in balances or not needs_setup:
            return False
    return True
