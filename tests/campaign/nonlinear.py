"""The campaign for expressions from Pyomo and gurobipy, against grids and brute force.

Run it as ``python -m tests.campaign.nonlinear --games N --seed S``.
"""

import pickle
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

import numpy as np

import ipgfast
from ipgfast import MixedStrategy
from tests.campaign import runner, trial
from tests.campaign.model import require
from tests.campaign.nonlinear_games import DOMAINS, LIMITS, NonlinearGame
from tests.campaign.sets import pick

#: A point may be infeasible by this much, and a payoff differ by this share of the unit.
_SLACK = 1e-7


def _check_regrets(case, strategies, payoffs, regrets, eps):
    for p, own in enumerate(strategies):
        require(case.admits(*own.support.T[:2], _SLACK).all(), f"infeasible: {own.support}")
        earned = own.probabilities @ case.expected(p, own.support, strategies)
        require(abs(earned - payoffs[p]) <= _SLACK * case.money, f"payoff: {earned} {payoffs[p]}")
        missed = case.best_value(p, strategies) - earned - regrets[p]
        require(missed <= eps[p] + 1e-12 * case.money, f"missed: {missed} with eps {eps[p]}")
        require(eps[p] <= 1e-3 * case.money, f"eps: {eps[p]}")


def verify(rng, case, options):
    if case.game.players[0].size > 2:  # with switches
        strategies = ipgfast.solve(case.game, method="sgm", max_iterations=3, **options).strategies
    else:
        points, counts = case.grid(5), rng.integers(1, 4, case.count)
        rows = (rng.permutation(points)[:count] for count in counts)
        strategies = [MixedStrategy(own, rng.dirichlet(np.ones(len(own)))) for own in rows]
    found = ipgfast.verify(case.game, strategies, **options)
    _check_regrets(case, strategies, found.payoffs, found.regrets, found.eps)
    for p, x in enumerate(found.deviations):
        if x is not None and not found.notes:
            gain = case.expected(p, x[None], strategies)[0] - found.payoffs[p]
            require(case.admits(*x[:2], _SLACK), f"infeasible deviation: {x}")
            require(abs(gain - found.regrets[p]) <= _SLACK * case.money, f"gain: {gain}")
    return "bound only" if found.notes else "measured"


def nash(rng, case, options):
    result = ipgfast.solve(case.game, max_iterations=60, **options)
    if result.status == "equilibrium":
        _check_regrets(case, result.strategies, result.payoffs, 0 * result.eps, result.eps)
        is_pure = all(len(own.support) == 1 for own in result.strategies)
        return ("pure" if is_pure else "mixed") + " vague" * bool(result.notes)
    return str(result.status)


def _tables(case, steps):
    points = case.grid(steps)
    xs, ys = (np.meshgrid(*[points[:, j]] * case.count, indexing="ij", sparse=True) for j in (0, 1))
    shape = (len(points),) * case.count
    return np.array([np.broadcast_to(case.payoff(p, xs, ys), shape) for p in range(case.count)])


def social_optimum(rng, case, options):
    found = ipgfast.social_optimum(case.game, **options)
    if found.status == "optimal":
        xs, ys = np.array([own[:2] for own in found.profile]).T
        require(case.admits(xs, ys, _SLACK).all(), f"infeasible: {found.profile}")
        welfare = sum(case.payoff(p, xs, ys) for p in range(case.count))
        require(abs(welfare - found.welfare) <= _SLACK * case.money, f"welfare: {welfare}")
        most = _tables(case, 9).sum(axis=0).max()
        require(welfare >= most - 1e-4 * case.money, f"not best: {welfare} {most}")
    return found.status


def best_pure(rng, case, options):
    objective = pick(rng, {"welfare": 2, "worst": 1, None: 1})
    result = ipgfast.best_pure(case.game, objective, **options)
    if result.strategies and result.status == "equilibrium":
        _check_regrets(case, result.strategies, result.payoffs, 0 * result.eps, result.eps)
    if result.status not in ("equilibrium", "no_pure_equilibrium"):
        return str(result.status)
    if all(case.integer):
        tables = _tables(case, 0)
        gains = [own.max(axis=p, keepdims=True) - own for p, own in enumerate(tables)]
        known = tables.sum(axis=0)[np.max(gains, axis=0) <= 1e-12 * case.money]
    else:
        other = ipgfast.solve(case.game, max_iterations=10, **options)
        is_pure = other.status == "equilibrium" and not other.notes
        known = [other.welfare] * (is_pure and all(len(s.support) == 1 for s in other.strategies))
    require(result.strategies or not len(known), "an equilibrium is missed")
    if objective is not None and len(known):
        sign = 1 if objective == "welfare" else -1
        most = (sign * np.array(known)).max()
        require(sign * result.bound >= most - _SLACK * case.money, f"bound: {result.bound} {most}")
    return str(result.status)


_CONCEPTS = {verify: 5, nash: 3, social_optimum: 1, best_pure: 1}


def plan(rng):
    tool = pick(rng, {"pyomo": 2, "gurobipy": 1})
    return {
        "concept": pick(rng, _CONCEPTS).__name__,
        "tool": tool if find_spec(tool) else "pyomo",
        "domain": pick(rng, dict.fromkeys(DOMAINS, 1)),
        "limit": pick(rng, dict.fromkeys(LIMITS, 1)),
        "backend": pick(rng, {"auto": 2, "scip": 1}),
    }


def play(rng, labels):
    case = NonlinearGame(rng, labels["tool"], labels["domain"], labels["limit"])
    if (route := rng.random()) < 0.2:
        with tempfile.TemporaryDirectory() as folder:
            case.game.write(path := Path(folder) / "game.json")
            case.game = ipgfast.read(path)
    elif route < 0.3:
        case.game = pickle.loads(pickle.dumps(case.game))
    concept = next(own for own in _CONCEPTS if own.__name__ == labels["concept"])
    options = {"backend": labels["backend"], "threads": 1}
    return concept(rng, case, options | ({} if concept is verify else {"time_limit": 15}))


def run(seed, only=()):
    return trial.judged(seed, plan, play, only)


if __name__ == "__main__":
    sys.exit(runner.main_of(run, "python -m tests.campaign.nonlinear"))
