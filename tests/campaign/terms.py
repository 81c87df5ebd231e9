"""The campaign for terms of any number of players: every function against brute force.

Run it as ``python -m tests.campaign.terms --games N --seed S``.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

import ipgfast
from tests.campaign import runner, shared, trial
from tests.campaign.correlated import best_value, check_bound, draw_objective
from tests.campaign.model import require
from tests.campaign.proofs import judge, proved
from tests.campaign.sets import pick
from tests.campaign.term_games import TERMS, TermGame

#: The most profiles of a game that is mixed over, and of one whose whole correlated LP is solved.
_MIXED, _CORRELATED = 5000, 600


def _place(case, p, x):
    (found,) = np.flatnonzero((case.movers[p].points == x).all(axis=1))
    return found


def _lottery(case, strategies):
    """The probability of every profile."""
    lottery = np.ones(())
    for p, own in enumerate(strategies):
        places = [_place(case, p, x) for x in own.support]
        lottery = lottery[..., None] * np.bincount(places, own.probabilities, case.shape[p])
    return lottery


def _gains(case, lottery, p):
    """What p gains by playing each column's strategy in place of each row's."""
    chances, payoffs = (
        np.moveaxis(t, p, 0).reshape(case.shape[p], -1) for t in (lottery, case.payoffs[p])
    )
    values = chances @ payoffs.T
    return values - values.diagonal()[:, None]


def _check(case, found, lottery, *, is_advice=False):
    """Compare payoffs and regrets, and return the largest true regret."""
    require(abs(lottery.sum() - 1) < 1e-9, "the probabilities do not sum to one")
    regrets, noise = [], 1e-8 * (1 + abs(case.payoffs).max())
    for p, table in enumerate(case.payoffs):
        gains = _gains(case, lottery, p)
        regrets.append(gains.max(axis=1).sum() if is_advice else gains.sum(axis=0).max())
        require(abs(found.payoffs[p] / case.unit - (lottery * table).sum()) < noise, "wrong payoff")
        require(abs(found.regrets[p] / case.unit - regrets[-1]) < noise, "wrong regret")
    return max(regrets) - noise


def _check_nash(case, result, options):
    require(result.status == "equilibrium", f"MISSED EQUILIBRIUM: {result.status}")
    regret = _check(case, result, _lottery(case, result.strategies))
    require(regret <= options.get("eps", 0) / case.unit, f"FALSE EQUILIBRIUM: regret {regret}")
    if (exact := judge(case.game, result)) is not None:
        _check(case, exact, _lottery(case, result.strategies))
    return "pure" if result.is_pure else "mixed"


def nash(rng, case, options):
    method = pick(rng, {"auto": 4, "sgm": 2, "msgm": 2, "direct": 1})
    search = pick(rng, {"auto": 4, "pns": 1, "lemke": 1})
    result = ipgfast.solve(case.game, method=method, search=search, **options)
    return _check_nash(case, result, options)


def several(rng, case, options):
    results = ipgfast.mixed_equilibria(case.game, starts=3, **options)
    return max(_check_nash(case, result, options) for result in results)


def verify_mixed(rng, case, options):
    profile = []
    for mover in case.movers:
        support = rng.permutation(mover.points)[: rng.integers(1, 4)]
        profile.append(ipgfast.MixedStrategy(support, rng.dirichlet(np.ones(len(support)))))
    _check(case, ipgfast.verify(case.game, profile, **options), _lottery(case, profile))
    if (exact := proved(case.game, profile)) is not None:
        _check(case, exact, _lottery(case, profile))
    return "verified"


def correlated(rng, case, options):
    is_small = np.prod(case.shape) <= _CORRELATED
    whole = [{}, {"start": "all"}, {"close_gap": True}][rng.integers(3) if is_small else 0]
    objective, weights, sense = draw_objective(rng, len(case.shape))
    result = ipgfast.solve_correlated(case.game, objective, **whole, **options)
    require(result.status == "equilibrium", f"MISSED EQUILIBRIUM: {result.status}")
    lottery = np.zeros(case.shape)
    for profile, chance in zip(result.profiles, result.probabilities, strict=True):
        lottery[case.index(profile)] += chance
    regret = _check(case, result, lottery, is_advice=True)
    require(regret <= options.get("eps", 0) / case.unit, f"FALSE EQUILIBRIUM: regret {regret}")
    _check(case, ipgfast.verify(case.game, result, **options), lottery, is_advice=True)
    if (exact := judge(case.game, result)) is not None:
        _check(case, exact, lottery, is_advice=True)
    if not is_small:
        return "equilibrium"
    best, must_close = best_value(case.payoffs)(weights), whole and "eps" not in options
    return "bound " + check_bound(result, weights, sense, best, case.unit, must_close=must_close)


#: Those for mixed strategies, which take no shared rows.
_MIXING = {nash: 12, several: 1, verify_mixed: 2, correlated: 4}
_CONCEPTS = {concept.__name__: concept for concept in (*shared.CONCEPTS, *_MIXING)}


def plan(rng):
    concept = pick(rng, shared.CONCEPTS | _MIXING)
    is_shared = concept is shared.solve or (concept not in _MIXING and rng.random() < 0.25)
    return {
        "concept": concept.__name__,
        "term": pick(rng, TERMS),
        "backend": pick(rng, shared.BACKENDS),
        "rows": "shared" if is_shared else "own",
    }


def draw(rng, labels):
    """Games without a pure equilibrium are rare, so some draws look for one."""
    tries = 20 if rng.random() < (0.7 if labels["concept"] == "nash" else 0.2) else 1
    while True:
        case, tries = TermGame(rng, labels["term"], labels["rows"] == "shared"), tries - 1
        has_pure = (case.feasible & (case.regrets.max(axis=0) <= 0)).any()
        if case.feasible.any() and np.prod(case.shape) <= _MIXED and (tries <= 0 or not has_pure):
            return case


def play(rng, labels):
    case, options = (
        draw(rng, labels),
        {"backend": labels["backend"], "time_limit": 60, "threads": 1},
    )
    if rng.random() < 0.2:
        options["eps"] = case.unit * pick(rng, {0.51: 1, 1.53: 1, 4.57: 1})
    is_data = all(isinstance(own, ipgfast.Player) for own in case.game.players)
    if is_data and labels["term"] != "load-function" and rng.random() < 0.2:
        with tempfile.TemporaryDirectory() as folder:
            case.game.write(path := Path(folder) / "game.json")
            case.game = ipgfast.read(path)
    try:
        return _CONCEPTS[labels["concept"]](rng, case, options)
    except ipgfast.SolverError as error:
        if "HiGHS cannot take a quadratic payoff" not in str(error):
            raise
        return "refused"


def run(seed, only=()):
    return trial.judged(seed, plan, play, only)


if __name__ == "__main__":
    sys.exit(runner.main_of(run, "python -m tests.campaign.terms"))
