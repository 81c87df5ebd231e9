"""The textbook models. Each writes a feasible, bounded firm with an offer on every market."""

from itertools import combinations, pairwise

import numpy as np


def production(d, periods):
    """Set-ups, yields and stock. A contract may fill a market, which leaves no spot sales."""
    good, stock = d.rng.choice([1, 0.98, 0.95, 0.9, 0.85]), None
    capacity = d.industry.choice([200, 2000, 50000])
    for _ in range(periods):
        market = d.number(0.2 * capacity, 0.6 * capacity)
        contract = d.rng.choice([0, round(0.4 * market, 1), market])
        price = d.number(6, 14)
        is_open = d.binary(-d.number(0.2 * capacity, 2.5 * capacity))
        make = d.variable(-d.number(1, 3), ub=capacity)
        keep = d.variable(-d.number(0.1, 0.5, 2), ub=periods * capacity, implied=True)
        spot = d.variable(price, ub=capacity, implied=True)
        agreed = d.variable(d.number(2, 5), lb=contract, ub=capacity, implied=True)
        d.at_most({make: 1, is_open: -d.big(capacity)}, 0)
        d.at_most({spot: 1, agreed: 1}, market)
        carried = {} if stock is None else {stock: 1}
        d.exactly({make: good, keep: -1, spot: -1, agreed: -1} | carried, 0)
        d.offer({spot: 1}, price, market)
        stock = keep


def lot_sizing(d, periods):
    """Whole batches with scrap, stock that spoils, and orders that must be met."""
    batch, good = d.rng.choice([12.5, 25, 40]), d.number(0.85, 1, 2)
    kept, most = d.rng.choice([1, 0.99, 0.9]), int(d.rng.integers(4, 9))
    opening = d.number(0, batch)
    stock = d.variable(lb=opening, ub=opening)
    for period in range(periods):
        price, demand = d.number(8, 15), d.number(batch, 3 * batch)
        is_set_up = d.binary(-d.number(batch, 6 * batch))
        batches = d.variable(-d.number(2 * batch, 4 * batch), ub=most, integer=True)
        sold = d.variable(price, lb=d.rng.choice([0, 0, demand / 2, demand]), ub=demand)
        is_cleared = period == periods - 1 and d.chance(0.3)
        keep = d.variable(-d.number(0.1, 1, 2), ub=0 if is_cleared else np.inf)
        dumped = d.variable(-d.number(0, 1, 1))
        d.at_most({batches: 1, is_set_up: -d.big(most)}, 0)
        d.exactly({stock: kept, batches: round(batch * good, 4), sold: -1, keep: -1, dumped: -1}, 0)
        d.offer({sold: 1}, price, demand)
        stock = keep


def unit_commitment(d, hours):
    """Generators with least outputs, ramps and start-up costs, who sell on a Cournot market."""
    is_dispatch = d.chance(0.2 if d.may_curve else 0.5)  # the commitment was decided beforehand
    d.is_cournot = is_dispatch or (d.may_curve and d.chance(0.7))
    prices = [d.number(35, 70) for _ in range(hours)]
    sales, total = [{} for _ in prices], 0
    for _ in range(d.rng.integers(1, 3)):
        most, fuel = d.number(80, 400), d.number(15, 45)
        least = d.number(0.2 * most, 0.5 * most)
        total += most
        if is_dispatch:
            outputs = [d.variable(price - fuel, least, most) for price in prices]
        else:
            outputs = [d.variable(price - fuel, ub=most, implied=True) for price in prices]
            _commit(d, outputs, least, most)
        ramp = d.number(0.55 * most, most)
        for earlier, later in pairwise(outputs):
            d.at_most({later: 1, earlier: -1}, ramp)
        d.at_most(dict.fromkeys(outputs, 1), d.number(0.6 * hours * most, hours * most))
        for sale, output in zip(sales, outputs, strict=True):
            sale[output] = 1
    for sale, price in zip(sales, prices, strict=True):
        d.offer(sale, price / 2, total)


def _commit(d, outputs, least, most):
    must_run, start_up, before = d.chance(0.2), d.number(most, 5 * most), {}
    for output in outputs:
        is_on = d.binary(-d.number(most, 4 * most), lb=must_run)
        d.at_most({output: 1, is_on: -most}, 0)
        d.at_least({output: 1, is_on: -least}, 0)
        d.at_least({d.variable(-start_up): 1, is_on: -1} | before, 0)
        before = {is_on: 1}


def flow(d, roads):
    """A load goes through hubs on arcs with fixed charges. The roads to the hubs are congested."""
    load = d.industry.choice([10, 100, 1000]) * d.number(2, 5)
    source, sink, *hubs = nodes = [{} for _ in range(roads + 2)]

    def arc(tail, head, capacity):
        amount = d.variable(-d.number(1, 6), ub=capacity, implied=capacity == load)
        d.at_most({amount: 1, d.binary(-d.number(load / 4, 3 * load)): -d.big(capacity)}, 0)
        tail[amount], head[amount] = -1, 1
        return amount

    for hub in hubs:
        capacity = d.rng.choice([load, d.number(0.6 * load, 0.9 * load)])
        d.offer({arc(source, hub, capacity): 1}, 5, capacity)
        arc(hub, sink, load)
    if d.chance(0.5):
        arc(hubs[0], hubs[1], load)
    # One balance row follows from the others, and is written all the same.
    for node, side in zip(nodes, [-load, load] + [0] * roads, strict=True):
        d.exactly(node, side)


def location(d, sites):
    """Depots with capacities serve towns, whole or in shares. Rivals at a site split its trade."""
    demands = [d.number(10, 90) for _ in range(d.rng.integers(2, 4))]
    total, is_whole = round(sum(demands), 2), d.chance(0.4)
    picks_one = d.chance(0.4)
    opened, towns = [], [{} for _ in demands]
    for site in range(sites):
        is_shut = site > 0 and d.chance(0.1)
        is_open = d.binary(-d.number(total, 2 * total), ub=not is_shut)
        is_small = site > 0 and not picks_one and d.chance(0.5)
        capacity = d.number(0.5 * total, total) if is_small else d.big(total)
        served = {}
        for town, demand in zip(towns, demands, strict=True):
            profit = round(demand * d.number(4, 7), 2)
            share = d.variable(profit, ub=1, integer=is_whole, implied=True)
            town[share], served[share] = 1, demand
        d.at_most(served | {is_open: -capacity}, 0)
        d.offer({is_open: 1}, 3 * total, 1)
        opened.append(is_open)
    for town in towns:
        d.exactly(town, 1)
    if picks_one:
        d.exactly(dict.fromkeys(opened, 1), 1)


def blending(d, products):
    """Stocks are mixed to limits on an impurity, which the purest may only just meet."""
    has_lots = d.chance(0.5)
    d.is_cournot = (d.may_curve or not has_lots) and d.chance(0.5)
    trace = d.rng.choice([1, 1e-2, 1e-6])  # per cent, shares, or parts in a million
    impurities = sorted(d.number(0.5, 4, 2) for _ in range(3))
    costs = sorted((d.number(20, 60) for _ in impurities), reverse=True)
    uses = [{} for _ in impurities]
    for _ in range(products):
        price, demand = d.number(55, 90), d.number(100, 900)
        limit = impurities[0] if d.chance(0.25) else d.number(impurities[0], 4, 2)
        parts = [d.variable(-cost, ub=demand, implied=True) for cost in costs]
        blend = d.variable(price, lb=d.rng.choice([0, 0, 50]), ub=demand)
        d.exactly(dict.fromkeys(parts, 1) | {blend: -1}, 0)
        content = {part: share * trace for part, share in zip(parts, impurities, strict=True)}
        d.at_most(content | {blend: -limit * trace}, 0)
        d.offer({blend: 1}, price / 2, demand)
        for use, part in zip(uses, parts, strict=True):
            use[part] = 1
    for use in uses:
        supply = d.number(200, 800)
        d.at_most(use, supply)
        if has_lots:
            is_bought = d.binary(-d.number(200, 3000))
            d.at_most(use | {is_bought: -d.big(supply)}, 0)
            d.at_least(use | {is_bought: -50}, 0)


def scheduling(d, jobs):
    """Jobs on one machine, ordered by big-M rows. A customer pays more to an earlier firm."""
    lengths = [d.number(1, 9) for _ in range(jobs)]
    horizon = round(sum(lengths) + d.rng.choice([0, 3, 10]), 2)
    slack, big = round(horizon - sum(lengths), 2), d.big(horizon)
    starts = []
    for length in lengths:
        weight = d.number(1, 9)
        start = d.variable(-weight, lb=d.rng.choice([0, slack / 2]), ub=round(horizon - length, 2))
        late = d.variable(-d.number(2, 20))
        d.at_most({start: 1, late: -1}, round(d.number(length, horizon) - length, 2))
        d.offer({start: 1}, 3 * weight, horizon)
        starts.append(start)
    for i, j in combinations(range(jobs), 2):
        is_first = d.binary(lb=d.chance(0.1))
        d.at_most({starts[i]: 1, starts[j]: -1, is_first: big}, big - lengths[i])
        d.at_most({starts[j]: 1, starts[i]: -1, is_first: -big}, -lengths[j])


def resources(d, markets):
    """Large whole quantities share two resources, and some earn almost the same from them."""
    most, count = d.industry.choice([1e5, 1e7]), markets + 2
    needs = d.rng.uniform(2, 40, (2, count)).round(1)
    fair = d.rng.uniform(0.2, 1, 2) @ needs
    profits = (fair * d.rng.uniform(0.5, 1.5, count)).round(3)
    for j in d.rng.choice(count, d.rng.integers(2, 4), replace=False):
        profits[j] = round(fair[j] * (1 + d.rng.normal() * 10 ** d.rng.uniform(-5, -2)), 8)
    made = [d.variable(profit, ub=most, integer=True) for profit in profits]
    for need in needs:
        stock = round(most * need.sum() * d.rng.uniform(0.3, 0.6))
        d.at_most(dict(zip(made, need, strict=True)), stock)
    needs_licences = d.industry.random() < 0.6
    for j in made[:markets]:
        if needs_licences:
            is_held = d.binary(-round(most * profits[j] * d.rng.uniform(0.001, 0.02)))
            d.at_most({j: 1, is_held: -most}, 0)
            d.offer({is_held: 1}, most * profits[j] / 20, 1)
        else:
            d.offer({j: 1}, profits[j] / 1000, most)


KINDS = {
    kind.__name__: kind
    for kind in (
        production, lot_sizing, unit_commitment, flow, location, blending, scheduling, resources
    )
}  # fmt: skip
