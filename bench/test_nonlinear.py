"""Nonlinear games as a user would write them in Pyomo, against closed forms and brute force."""

import itertools
import time

import numpy as np
import pytest

from ipgfast import Game, solve

pyo = pytest.importorskip("pyomo.environ")

pytestmark = [pytest.mark.suite("nonlinear"), pytest.mark.usefixtures("without_gurobi")]

SITES, CUSTOMERS, SEEDS = 15, 30, range(3)


def solved(firms, declare, payoff):
    """The strategies of an equilibrium, and the CPU seconds to read and solve the model."""
    model = pyo.ConcreteModel()
    model.firm = pyo.Block(range(firms))
    blocks = list(model.firm.values())
    for block in blocks:
        declare(block)
    for p, block in enumerate(blocks):
        block.profit = pyo.Objective(expr=payoff(p, blocks), sense=pyo.maximize)
    started = time.process_time()
    result = solve(Game.from_pyomo(model), threads=1, time_limit=120)
    assert result.status == "equilibrium"
    return result.strategies, time.process_time() - started


def contest(domain):
    def declare(block):
        block.bid = pyo.Var(domain=domain)

    def payoff(p, firms):
        return 9 * firms[p].bid / sum(own.bid for own in firms) - firms[p].bid

    strategies, seconds = solved(3, declare, payoff)
    assert np.concatenate([own.support for own in strategies]) == pytest.approx(2, rel=1e-12)
    return seconds


def cournot(firms, seed):
    rng = np.random.default_rng(seed)
    unit, entry = rng.uniform(5, 15, firms), rng.uniform(50, 500, firms)

    def declare(block):
        block.q, block.open = pyo.Var(domain=pyo.NonNegativeReals), pyo.Var(domain=pyo.Binary)
        block.capacity = pyo.Constraint(expr=block.q <= 100 * block.open)

    def profit(p, q, is_open, others, log=np.log):
        return (100 - q - others - unit[p]) * q - 20 * log(1 + q) - entry[p] * is_open

    def payoff(p, blocks):
        others = sum(own.q for own in blocks if own is not blocks[p])
        return profit(p, blocks[p].q, blocks[p].open, others, pyo.log)

    strategies, seconds = solved(firms, declare, payoff)
    grid = np.linspace(0, 100, 100_001)
    for p, own in enumerate(strategies):
        others = sum(other.mean[0] for other in strategies) - own.mean[0]
        earned = own.probabilities @ profit(p, *own.support.T, others)
        assert profit(p, grid, grid > 0, others).max() <= earned + 0.01
    return seconds


def facilities(firms, most, seed):
    """Huff's model: a customer's demand is shared in proportion to the pull of the open sites."""
    rng = np.random.default_rng(seed)
    distances = np.linalg.norm(rng.random((CUSTOMERS, 1, 2)) - rng.random((SITES, 2)), axis=2)
    pull = rng.uniform(1, 2, (firms, 1, SITES)) / (0.05 + distances**2)
    demand, cost = rng.integers(5, 20, CUSTOMERS), rng.uniform(4, 12, (firms, SITES))

    def declare(block):
        block.open = pyo.Var(range(SITES), domain=pyo.Binary)
        block.most = pyo.Constraint(expr=sum(block.open.values()) <= most)

    def profit(p, x):
        pulls = [own @ pull[k].T for k, own in enumerate(x)]
        return (pulls[p] / (1 + sum(pulls))) @ demand - x[p] @ cost[p]

    def payoff(p, blocks):
        return profit(p, [np.array([*own.open.values()], object) for own in blocks])

    strategies, seconds = solved(firms, declare, payoff)
    every = np.array([x for x in itertools.product([0, 1], repeat=SITES) if sum(x) <= most])
    for p, own in enumerate(strategies):
        pairs = [list(zip(s.support, s.probabilities, strict=True)) for s in strategies]
        pairs[p] = [(np.vstack([own.support, every]), 1.0)]
        values = sum(
            np.prod([w for _, w in choice]) * profit(p, [x for x, _ in choice])
            for choice in itertools.product(*pairs)
        )
        assert values.max() <= own.probabilities @ values[: len(own.support)] + 1e-6
    return seconds


def test_plain_models(report):
    times = {
        "contest, continuous bids": [contest(pyo.NonNegativeReals)],
        "contest, whole bids": [contest(pyo.NonNegativeIntegers)],
        "Cournot, 3 firms": [cournot(3, seed) for seed in SEEDS],
        "Cournot, 6 firms": [cournot(6, seed) for seed in SEEDS],
        "facilities, 2 firms, 4 sites each": [facilities(2, 4, seed) for seed in SEEDS],
        "facilities, 3 firms, any sites": [facilities(3, SITES, seed) for seed in SEEDS],
    }
    rows = [(name, len(own), np.median(own), max(own)) for name, own in times.items()]
    report("Nonlinear models from Pyomo", ("model", "games", "median s", "longest s"), rows)
