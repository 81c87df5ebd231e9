"""The campaign for games with shared constraints: every function against brute force.

Run it as ``python -m tests.campaign.shared --games N --seed S``.
"""

import math
import re
import sys
from functools import partial

import numpy as np

import ipgfast
from tests.campaign import runner, trial
from tests.campaign.model import Fault, require
from tests.campaign.proofs import proved
from tests.campaign.sets import pick
from tests.campaign.shared_games import SharedGame

_SECONDS = 60
BACKENDS = {"auto": 7, "highs": 1, "scip": 1, "gurobi": 1}
#: Lists are checked up to this length.
_LONGEST = 30
#: Payoffs that are not whole are rounded to ten places, so their sums may miss a tie by this.
_TIE = 1e-8


def _close(case, value, expected):
    return math.isclose(value / case.unit, expected, rel_tol=1e-8, abs_tol=1e-7)


def _equilibria(case, options):
    return case.feasible & (case.regrets.max(axis=0) <= options.get("eps", 0) / case.unit)


def _located(case, profile, payoffs):
    index = case.index(profile)
    require(index is not None and case.feasible[index], f"INFEASIBLE PROFILE: {profile}")
    true = case.payoffs[:, *index]
    require(all(map(partial(_close, case), payoffs, true)), f"wrong payoffs: {payoffs}, not {true}")
    return index


def _played(case, result):
    require(result.is_pure, f"no pure profile: {result.status}")
    index = _located(case, [own.mean for own in result.strategies], result.payoffs)
    regrets = case.regrets[:, *index]
    require(all(map(partial(_close, case), result.regrets, regrets)), "wrong regrets")
    return index


def _check_best(case, result, wanted, values):
    if not wanted.any():
        require(result.status == "no_pure_equilibrium", f"FALSE EQUILIBRIUM: {result.status}")
        return "none"
    require(result.status == "equilibrium", f"MISSED EQUILIBRIUM: {result.status}")
    index = _played(case, result)
    require(wanted[index], f"FALSE EQUILIBRIUM: {index}")
    most = values[wanted].max()
    require(values[index] > most - _TIE, f"NOT THE BEST: {values[index]} against {most}")
    return "equilibrium"


def _objective(rng, case):
    """As the product takes it, and each profile's value, of which more is better."""
    count = len(case.payoffs)
    objective, weights = [
        ("welfare", np.ones(count)),
        ("worst", -np.ones(count)),
        (given := rng.integers(-2, 4, count), given),
    ][rng.integers(3)]
    return objective, np.tensordot(weights, case.payoffs, 1)


def solve(rng, case, options):
    result = ipgfast.solve(case.game, **options)
    return _check_best(case, result, _equilibria(case, options), np.zeros(case.shape))


def any_pure(rng, case, options):
    result = ipgfast.best_pure(case.game, None, **options)
    return _check_best(case, result, _equilibria(case, options), np.zeros(case.shape))


def best_pure(rng, case, options):
    objective, values = _objective(rng, case)
    result, wanted = ipgfast.best_pure(case.game, objective, **options), _equilibria(case, options)
    outcome = _check_best(case, result, wanted, values)
    if wanted.any():
        sign = -1 if isinstance(objective, str) and objective == "worst" else 1
        require(_close(case, sign * result.bound, values[wanted].max()), "wrong bound")
    return outcome


def pure_equilibria(rng, case, options):
    (objective, values), left = _objective(rng, case), _equilibria(case, options)
    outcome = "equilibrium" if left.any() else "none"
    for count, result in enumerate(ipgfast.pure_equilibria(case.game, objective, **options)):
        _check_best(case, result, left, values)
        left[_played(case, result)] = False
        if count == _LONGEST:
            return outcome
    require(not left.any(), f"MISSED EQUILIBRIUM: {left.sum()} were not listed")
    return outcome


def nearest_pure(rng, case, options):
    relative, regrets = rng.random() < 0.5, case.regrets
    result = ipgfast.nearest_pure(case.game, relative=relative, **options)
    if (wanted := _equilibria(case, options)).any():
        return _check_best(case, result, wanted, np.zeros(case.shape))
    require(result.status == "least_regret", f"wrong status: {result.status}")
    with np.errstate(divide="ignore", invalid="ignore"):
        counted = regrets / abs(case.best) if relative else regrets
    largest = np.where(regrets > options.get("eps", 0) / case.unit, counted, 0).max(axis=0)
    least, found = largest[case.feasible].min(), largest[_played(case, result)]
    require(math.isclose(found, least, rel_tol=1e-8), f"NOT THE NEAREST: {found} against {least}")
    require(_close(case, result.bound * (case.unit if relative else 1), least), "wrong bound")
    return "none"


def social_optimum(rng, case, options):
    options.pop("eps", None)
    optimum, welfare = ipgfast.social_optimum(case.game, **options), case.payoffs.sum(axis=0)
    found = welfare[_located(case, optimum.profile, optimum.payoffs)]
    require(
        optimum.status == "optimal" and found > welfare[case.feasible].max() - _TIE,
        "NOT THE OPTIMUM",
    )
    return "optimum"


def price(rng, case, options):
    is_anarchy, welfare = rng.random() < 0.5, case.payoffs.sum(axis=0)
    function = ipgfast.price_of_anarchy if is_anarchy else ipgfast.price_of_stability
    found, wanted = function(case.game, **options), _equilibria(case, options)
    if not wanted.any():
        require(math.isnan(found), f"wrong price: {found} without an equilibrium")
        return "none"
    best, reached = welfare[case.feasible].max(), (min if is_anarchy else max)(welfare[wanted])
    expected = best / reached if reached > 0 else reached / best if best < 0 else math.inf
    expected = 1.0 if best < reached + _TIE else expected
    require(math.isclose(found, expected, rel_tol=1e-8), f"wrong price: {found}, not {expected}")
    return "equilibrium"


def verify(rng, case, options):
    wanted = _equilibria(case, options)
    for chosen in filter(np.any, (wanted, case.feasible, case.feasible)):
        index = tuple(rng.choice(np.argwhere(chosen)))
        check = ipgfast.verify(case.game, case.profile(index), **options)
        if (exact := proved(case.game, case.profile(index))) is not None:
            regrets = exact.regrets.astype(float), case.regrets[:, *index]
            require(all(map(partial(_close, case), *regrets)), "wrong regrets: in fractions")
        require(check.is_equilibrium == wanted[index], f"WRONG VERDICT: {index}")
        for p, deviation in enumerate(check.deviations):
            require(_close(case, check.regrets[p], case.regrets[p][index]), "wrong regrets")
            if deviation is not None:
                profile = case.profile(index)
                moved = case.index([*profile[:p], deviation, *profile[p + 1 :]])
                require(moved is not None and case.allowed(p)[moved], "INFEASIBLE DEVIATION")
    if case.feasible.all():
        return "verified"
    index = tuple(rng.choice(np.argwhere(~case.feasible)))
    try:
        ipgfast.verify(case.game, case.profile(index), **options)
    except ipgfast.InvalidGameError as error:
        require(not _meeting_named(case, error)[index], f"wrong row: {error}")
        return "verified"
    raise Fault(f"INFEASIBLE PROFILE: {index} was verified")


def _meeting_named(case, error):
    named = {(int(k), int(i or 0)) for k, i in re.findall(r"'row (\d+)(?:\[(\d+)\])?'", str(error))}
    return case.meeting(lambda k, i: (k, i) in named)


CONCEPTS = {
    solve: 2, any_pure: 1, best_pure: 4, pure_equilibria: 3, nearest_pure: 3, social_optimum: 1,
    price: 1, verify: 2,
}  # fmt: skip
_BY_NAME = {concept.__name__: concept for concept in CONCEPTS}


def plan(rng):
    return {"concept": pick(rng, CONCEPTS).__name__, "backend": pick(rng, BACKENDS)}


def draw(rng):
    """Games without an equilibrium are rare, so a third of the draws look for one."""
    for _ in range(25 if rng.random() < 0.35 else 1):
        case = SharedGame(rng)
        if case.feasible.any() and not _equilibria(case, {}).any():
            break
    return case


def play(rng, labels):
    case = draw(rng)
    options = {"backend": labels["backend"], "time_limit": _SECONDS, "threads": 1}
    if rng.random() < 0.25:
        options["eps"] = case.unit * pick(rng, {0: 1, 0.5: 1, 1.5: 1, 4.5: 1})
    concept = _BY_NAME[labels["concept"]]
    if options["backend"] == "highs" and concept is verify and not _is_for_highs(case):
        options["backend"] = labels["backend"] = "scip"
    try:
        outcome = concept(rng, case, options)
    except ipgfast.InfeasibleSharedError as error:
        require(not _meeting_named(case, error).any(), f"FALSE INFEASIBILITY: {error}")
        return "infeasible"
    require(case.feasible.any() or concept is verify, "no error for rows that no profile meets")
    return outcome


def _is_for_highs(case):
    """On its own, HiGHS takes no quadratic payoff in general integers."""
    curved = [own for own in case.game.players if getattr(own, "Q", None) is not None]
    return all((own.lb >= 0).all() and (own.ub <= 1).all() for own in curved)


def run(seed, only=()):
    return trial.judged(seed, plan, play, only)


if __name__ == "__main__":
    sys.exit(runner.main_of(run, "python -m tests.campaign.shared"))
