"""The campaign for the bound of `solve_correlated`: games of items against the whole LP.

Run it as ``python -m tests.campaign.correlated --games N --seed S``.
"""

import itertools
import sys

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

import ipgfast
from tests import brute
from tests.campaign import runner, trial
from tests.campaign.model import require
from tests.campaign.sets import pick

_SETS = {"knapsack": 5, "decimal": 2, "two rows": 1, "covering": 1, "copies": 1, "free": 1}
_MOST_PROFILES = 700


def best_value(payoffs):
    """The function from weights to the best correlated equilibrium, given a table a player."""
    rows = []
    for p, table in enumerate(payoffs):
        told = np.indices(table.shape)[p].ravel()
        one_each = sparse.csr_array((np.ones(len(told)), (told, np.arange(len(told)))))
        for i in range(table.shape[p]):
            rows.append(one_each * (table.take([i], axis=p) - table).ravel())
    rows = sparse.vstack(rows)

    def best(weights):
        values = np.tensordot(weights, payoffs, 1).ravel()
        return -linprog(-values, rows, np.zeros(rows.shape[0]), np.ones((1, len(values))), 1).fun

    return best


def draw_objective(rng, players):
    """An objective, its weights, and the sign with which a result states its bound."""
    weights = rng.integers(-2, 4, players) * pick(rng, {1.0: 2, 0.35: 1})
    kinds = ("welfare", np.ones(players), 1), ("worst", -np.ones(players), -1)
    return [*kinds, (weights, weights, 1)][pick(rng, {0: 2, 1: 1, 2: 1})]


def check_bound(result, weights, sense, best, unit, *, must_close):
    bound, found = sense * result.bound / unit, weights @ result.payoffs / unit
    noise = 1e-6 * (1 + abs(best))
    require(bound >= best - noise, f"FALSE BOUND: {bound}, but the best is {best}")
    require(bound >= found - noise, f"FALSE BOUND: {bound}, but the lottery has {found}")
    if must_close:
        require(found >= best - noise, f"NOT THE BEST: {found}, not {best}")
        require(result.bound == result._attained, f"OPEN GAP: {found} and {bound}")
    return "closed" if bound <= found + noise else "finite" if bound < np.inf else "infinite"


def _set(rng, kind, size):
    weights = rng.integers(pick(rng, {-9: 2, 0: 1}), 10, (1 + (kind == "two rows"), size))
    limits = np.minimum(weights, 0).sum(axis=1) + rng.integers(0, abs(weights).sum(axis=1) + 1)
    fixed = rng.random(size) < 0.06
    bounds = {"ub": np.where(fixed & (weights >= 0).all(axis=0), 0, 1 + (kind == "copies"))}
    if kind == "covering":
        return {"ub": 1, "A_ub": -abs(weights), "b_ub": -(abs(weights).sum(axis=1) // 3)}
    if kind == "two rows":
        limits = np.maximum(limits, 0)
    factor = pick(rng, {0.1: 1, 2**0.5: 1, 1234.0: 1}) if kind == "decimal" else 1
    rows = {"A_ub": weights * factor, "b_ub": (limits + 0.5 * (factor == 2**0.5)) * factor}
    return bounds if kind == "free" else bounds | rows


def draw(rng, kind, unit):
    """A game, and each player's payoffs in whole numbers with an axis a player."""
    count, top = pick(rng, {2: 3, 3: 2, 4: 0.5}), pick(rng, {3: 1, 30: 2})
    while True:
        size, is_dense, terms = int(rng.integers(2, 11 - 2 * count + 1)), rng.random() < 0.2, []
        for p in range(count):
            others = [k for k in range(count) if k != p]
            pattern = np.ones((size, size)) if is_dense else np.eye(size)
            pairs = {k: rng.integers(-top, top + 1, (size, size)) * pattern for k in others}
            spill = {k: rng.integers(-top, top, size) for k in others if rng.random() < 0.2}
            terms.append(
                (rng.integers(-top, top + 1, size) // 2, pairs, spill, _set(rng, kind, size))
            )
        plain, game = (ipgfast.Game([_player(*own, u) for own in terms]) for u in (1, unit))
        lists = list(map(brute.strategies, plain.players))
        if np.prod(shape := tuple(map(len, lists))) <= _MOST_PROFILES:
            payoffs = [
                [brute.payoffs_against(plain, p, x, profile)[0] for p, x in enumerate(profile)]
                for profile in itertools.product(*lists)
            ]
            return game, np.transpose(payoffs).reshape(count, *shape)


def _player(c, pairs, spill, rows, unit):
    return ipgfast.Player(
        unit * c,
        interactions={k: unit * own for k, own in pairs.items()},
        externalities={k: unit * own for k, own in spill.items()},
        integrality=1,
        **rows,
    )


def plan(rng):
    return {"set": pick(rng, _SETS)}


def play(rng, labels):
    unit = pick(rng, {1: 4, 0.1: 1, 1e-9: 1, 1e11: 1})
    game, payoffs = draw(rng, labels["set"], unit)
    objective, weights, sense = draw_objective(rng, len(payoffs))
    best, outcomes = best_value(payoffs)(weights), []
    for close_gap in (False, True):
        result = ipgfast.solve_correlated(game, objective, close_gap=close_gap, threads=1)
        require(result.status == "equilibrium", f"MISSED EQUILIBRIUM: {result.status}")
        outcomes.append(check_bound(result, weights, sense, best, unit, must_close=close_gap))
    require(ipgfast.verify(game, result), "FALSE EQUILIBRIUM: verify rejects it")
    return f"{outcomes[0]} at first"


def run(seed, only=()):
    return trial.judged(seed, plan, play, only)


if __name__ == "__main__":
    sys.exit(runner.main_of(run, "python -m tests.campaign.correlated"))
