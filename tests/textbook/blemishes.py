"""What real models have and tidy ones lack, and the slips that leave one without an optimum."""

import numpy as np


def untidy(d):
    for blemish in (_overhead, _full_store, _bound_as_row, _redundant_row, _repeated_row):
        if d.chance(0.25):
            blemish(d)


def _overhead(d):
    """A fixed variable that takes a part of some capacity."""
    level = d.number(1, 50)
    fixed, i = d.variable(-d.number(1, 20), lb=level, ub=level), d.rng.integers(len(d.rows))
    row, side, is_equal = d.rows[i]
    if all(a > 0 for a in row.values()) and side > 1:
        d.rows[i] = (row | {fixed: 1}, side + level, is_equal)


def _full_store(d):
    """Two tenants fill a store, to the last decimal, so none of it can be let."""
    rented = [d.number(0.1, 900, 1) for _ in range(2)]
    row = {d.variable(-d.number(0, 1, 2), lb=space): 1 for space in rented}
    d.at_most(row | {d.variable(d.number(1, 9)): 1}, round(sum(rented), 1))


def _bound_as_row(d):
    for j, column in enumerate(d.columns):
        if np.isfinite(column[2]) and d.chance(0.3):
            d.at_most({j: 1}, float(column[2]))
            column[2] = np.inf


def _redundant_row(d):
    """A limit on all offers together, which they cannot exceed."""
    d.at_most(_all_offers(d), np.ceil(sum(o.most for o in d.offers)) * d.rng.choice([1, 1000]))


def _repeated_row(d):
    row, side, is_equal = d.rows[d.rng.integers(len(d.rows))]
    factor = d.rng.choice([1, 2, 10])
    d.rows.append(({j: a * factor for j, a in row.items()}, side * factor, is_equal))


def _all_offers(d):
    return {j: a for offer in d.offers for j, a in offer.amount.items()}


def make_infeasible(d):
    if d.chance(0.6):  # an order beyond all capacity
        most = sum(offer.most for offer in d.offers)
        d.at_least(_all_offers(d), most * d.rng.choice([1.001, 1.1, 3]))
    else:  # an odd number of items, in boxes of four and six
        boxes = {d.variable(-1, ub=40, integer=True): size for size in (4, 6)}
        d.exactly(boxes, 2 * d.rng.integers(5, 40) + 1)
        d.is_cournot &= d.may_curve
    if d.chance(0.25):
        make_unbounded(d)  # which a solver may report in place of the truth


def make_unbounded(d):
    """Goods are bought and resold at a profit, and nobody wrote down the limit."""
    cost, is_whole = d.number(2, 9), d.chance(0.3) and not d.is_cournot
    bought = d.variable(-cost, integer=is_whole)
    resold = d.variable(cost / 0.9 + d.rng.choice([0.01, 1]), integer=is_whole)
    d.at_most({resold: 1, bought: -0.9}, 0)
