"""Families that nothing was tuned on, except `advertising`, `reservoirs` and `workshops`.

Each takes (players, size, seed).
"""

import numpy as np
from scipy import sparse

from ipgfast import Game, Player


def _family(number):
    """Makes a game of ``draw(rng, size)``: a player's arguments, and what rivals can move.

    A rival who takes a variable changes its worth by up to that much, for better or worse.
    """

    def decorate(draw):
        def game(players, size, seed):
            rng, made = np.random.default_rng([number, players, size, seed]), []
            for p in range(players):
                arguments, sway = draw(rng, size)
                rivals = (k for k in range(players) if k != p)
                effects = {
                    k: sparse.diags_array(sway * rng.uniform(-1, 1, len(sway))) for k in rivals
                }
                made.append(Player(**{"ub": 1, "integrality": 1} | arguments, interactions=effects))
            return Game(made)

        game.__name__ = draw.__name__
        return game

    return decorate


def _differences(plus, minus, size):
    """A row for each pair, with +1 and -1."""
    eye = sparse.eye_array(size, format="csr")
    return eye[plus] - eye[minus]


@_family(1)
def projects(rng, count):
    """Half of the projects need an earlier one, and each draws on three years' budgets."""
    later = rng.choice(np.arange(1, count), count // 2, replace=False)
    costs = rng.integers(5, 60, (3, count))
    rows = sparse.vstack([_differences(later, rng.integers(0, later), count), costs])
    sides = np.r_[np.zeros(len(later)), costs.sum(axis=1) * 2 // 5]
    return {"c": rng.integers(-20, 120, count), "A_ub": rows, "b_ub": sides}, np.full(count, 50)


@_family(2)
def coverage(rng, towns):
    """Open a tenth of the sites, and win each town that one of them is near."""
    sites = towns // 2
    near = np.linalg.norm(rng.random((towns, 1, 2)) - rng.random((sites, 2)), axis=2) < 0.13
    people = rng.integers(10, 100, towns)
    reach = sparse.hstack([-sparse.csr_array(1.0 * near), sparse.eye_array(towns)])
    rows = sparse.vstack([reach, np.r_[np.ones(sites), np.zeros(towns)][None]])
    c, sides = np.r_[-rng.integers(20, 60, sites), people], np.r_[np.zeros(towns), sites // 10]
    return {"c": c, "A_ub": rows, "b_ub": sides}, np.r_[np.zeros(sites), 0.4 * people]


@_family(3)
def haulage(rng, depots):
    """Send whole truckloads over a road network, within a limit on their emissions."""
    tails = np.tile(np.arange(depots), 4)
    heads = (tails + np.r_[np.ones(depots, int), rng.integers(2, depots, 3 * depots)]) % depots
    loads = np.zeros(depots)
    loads[rng.choice(depots, 8, replace=False)] = [3, 2, 2, 1, -1, -2, -2, -3]
    fumes = rng.integers(1, 30, (1, len(tails)))
    network = {"A_eq": _differences(tails, heads, depots).T, "b_eq": loads, "ub": 3}
    limit = {"A_ub": fumes, "b_ub": 400}
    return {"c": -rng.integers(20, 60, len(tails)), **network, **limit}, np.full(len(tails), 3)


@_family(4)
def orders(rng, count):
    """Accept orders for one machine, and start each in one of ten hours of its window."""
    hours, lengths = 2 * count, rng.integers(1, 7, count).repeat(10)
    starts = (rng.integers(0, hours - 15, (count, 1)) + np.arange(10)).ravel()
    elapsed = np.arange(hours)[:, None] - starts
    busy = sparse.csr_array(1.0 * ((elapsed >= 0) & (elapsed < lengths)))
    once = sparse.kron(sparse.eye_array(count), np.ones((1, 10)))
    c = rng.integers(10, 30, count).repeat(10) * lengths - np.tile(np.arange(10), count)
    return {"c": c, "A_ub": sparse.vstack([busy, once]), "b_ub": 1}, 5.0 * lengths


@_family(5)
def rosters(rng, staff):
    """Staff two shifts a day for two weeks: a shift a day, no early after a late, five a week."""
    people, days = sparse.eye_array(staff), sparse.eye_array(14)
    daily = sparse.kron(days, np.ones((1, 2)))
    rest = _differences(np.arange(1, 27, 2), np.arange(2, 28, 2), 28)
    weekly = sparse.kron(sparse.eye_array(2), np.ones((1, 14)))
    own = sparse.kron(people, sparse.vstack([daily, abs(rest), weekly]))
    cover = -sparse.kron(np.ones((1, staff)), sparse.eye_array(28))
    needed = rng.integers(staff // 5, staff // 3 + 1, 28)
    sides = np.r_[np.tile(np.r_[np.ones(27), 5, 5], staff), -needed]
    c = -rng.integers(60, 100, 28 * staff)
    return {"c": c, "A_ub": sparse.vstack([own, cover]), "b_ub": sides}, np.full(len(c), 15)


@_family(6)
def advertising(rng, channels):
    """Buy whole slots with diminishing returns, out of one budget."""
    prices = rng.integers(5, 40, (1, channels))
    returns = {
        "c": rng.uniform(20, 100, channels),
        "Q": sparse.diags_array(rng.uniform(4, 12, channels)),
    }
    budget = {"A_ub": prices, "b_ub": 3 * prices.sum(), "ub": 10}
    return returns | budget, np.full(channels, 3)


@_family(7)
def reservoirs(rng, hours):
    """Sell water from three dams in a row. Each turbine is off, or runs between two limits."""
    eye, n = sparse.eye_array(3 * hours), 3 * hours
    kept = sparse.kron(sparse.eye_array(3), sparse.eye_array(hours) - sparse.eye_array(hours, k=-1))
    through = eye - sparse.eye_array(n, k=-hours)
    inflow = rng.uniform(1, 4, n) + 20 * (np.arange(n) % hours == 0)
    limits = sparse.block_array([[-12 * eye, eye, 0 * eye], [4 * eye, -eye, None]])
    price = np.tile(30 + 10 * np.sin(np.arange(hours) / 4) + rng.uniform(0, 5, hours), 3)
    arguments = {
        "c": np.r_[-rng.integers(20, 60, n), price, np.zeros(n)], "A_ub": limits, "b_ub": 0,
        "A_eq": sparse.hstack([0 * eye, through, kept]), "b_eq": inflow,
        "ub": np.repeat([1, 12, 60], n), "integrality": np.repeat([1, 0, 0], n),
    }  # fmt: skip
    return arguments, np.repeat([0, 0.3, 0], n)


@_family(8)
def workshops(rng, jobs):
    """Give each job to at most one of six workshops, which may buy a tenth more hours."""
    hours = rng.integers(5, 26, (6, jobs))
    shifts = np.round(hours.sum(axis=1) / 10)
    loads = sparse.hstack([sparse.block_diag(hours[:, None]), -sparse.eye_array(6)])
    once = sparse.hstack([sparse.eye_array(jobs)] * 6 + [sparse.csr_array((jobs, 6))])
    margins = rng.integers(60, 120, jobs) - rng.integers(10, 50, hours.shape)
    arguments = {
        "c": np.r_[margins.ravel(), -rng.uniform(3, 8, 6)], "A_ub": sparse.vstack([loads, once]),
        "b_ub": np.r_[shifts, np.ones(jobs)], "ub": np.r_[np.ones(hours.size), shifts / 10],
        "integrality": np.repeat([1, 0], [hours.size, 6]),
    }  # fmt: skip
    return arguments, np.repeat([25, 0], [hours.size, 6])


@_family(9)
def lanes(rng, markets):
    """Ship from eight plants to markets. A lane that carries anything has a fixed charge."""
    supply, demand = rng.integers(2 * markets, 4 * markets, 8), rng.integers(10, 50, markets)
    n, most = 8 * markets, np.minimum.outer(supply, demand).ravel()
    sent = sparse.kron(sparse.eye_array(8), np.ones((1, markets)))
    sold = sparse.hstack([sparse.eye_array(markets)] * 8)
    opened = [sparse.diags_array(-1.0 * most), sparse.eye_array(n)]
    arguments = {
        "c": np.r_[-rng.integers(50, 200, n), rng.uniform(10, 25, n)],
        "A_ub": sparse.block_array([opened, [None, sent], [None, sold]]),
        "b_ub": np.r_[np.zeros(n), supply, demand], "ub": np.r_[np.ones(n), most],
        "integrality": np.repeat([1, 0], n),
    }  # fmt: skip
    return arguments, np.repeat([0, 4], n)


FURTHER = [
    (projects, 2, 300), (coverage, 3, 200), (haulage, 3, 80), (orders, 2, 40), (rosters, 2, 12),
    (advertising, 2, 200), (reservoirs, 2, 24), (workshops, 2, 50), (lanes, 2, 20),
]  # fmt: skip
