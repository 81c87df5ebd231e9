"""Holds what a result claims against the raw arrays. Only a witness convicts it of a regret."""

import numpy as np

from tests.textbook.model import Mix

#: Twice the share of its terms by which ipgfast says that a strategy may exceed a row.
_FEASIBILITY = 2e-9

#: Ten times the share of a payoff's terms that ipgfast says its default eps is.
_EPS = 1e-8

#: What rounding, and a witness's own slack, may add to a gain, as a share of the terms.
_ROUNDING = 1e-12


class Fault(Exception):
    """A wrong answer. The message starts with its kind, and a colon."""


def profile_of(result):
    return [Mix(np.array(s.support), np.array(s.probabilities)) for s in result.strategies]


def check_strategies(firms, result):
    """What is played is feasible, and pays what the result says."""
    profile = profile_of(result)
    for p, (firm, mix) in enumerate(zip(firms, profile, strict=True)):
        if not (mix.probabilities.min() >= 0 and abs(mix.probabilities.sum() - 1) < 1e-9):
            raise Fault(f"WRONG PROBABILITIES: player {p} has {mix.probabilities}")
        if (excess := max(map(firm.violation, mix.support))) > _FEASIBILITY:
            raise Fault(f"INFEASIBLE STRATEGY: player {p} is out by {excess:.3g} of a row's terms")
        payoff, said = firm.constant + firm.payoff(mix, profile), result.payoffs[p]
        if not abs(said - payoff) <= _ROUNDING * (firm.terms(mix, profile) + abs(firm.constant)):
            raise Fault(f"WRONG PAYOFF: player {p} gets {payoff:.15g}, not {said:.15g}")


def check_eps(firm, p, profile, eps, offset=0.0):
    """A huge eps would make any claim true. An ``offset`` in every payoff adds only rounding."""
    blocks = (firm.c, firm.Q, *firm.interactions.values())
    scale = firm.terms(profile[p], profile) + max(abs(block).max() for block in blocks)
    if not eps <= _EPS * scale + _ROUNDING * offset:
        raise Fault(f"LOOSE EPS: player {p} has {eps:.3g} for terms of {scale:.3g}")


def proven_gain(firm, p, profile, points):
    """What player p surely gains by the best of those points that are witnesses."""
    gains = [0.0]
    for deviation in (Mix.pure(x) for x in points if firm.holds(x)):
        gain = firm.payoff(deviation, profile) - firm.payoff(profile[p], profile)
        terms = firm.terms(deviation, profile) + firm.terms(profile[p], profile)
        gains.append(gain - _ROUNDING * terms)
    return max(gains)


def check_regret(firm, p, profile, claim, points, is_equilibrium):
    """No witness among the points refutes the ``regrets`` and ``eps`` of the claim."""
    gain, regret, eps = proven_gain(firm, p, profile, points), claim.regrets[p], claim.eps[p]
    if is_equilibrium and (gain > 2 * eps or not regret <= eps):
        found = f"player {p} gains {gain:.6g}, with regret {regret:.3g} and eps {eps:.3g}"
        raise Fault(f"FALSE EQUILIBRIUM: {found}")
    if gain > regret + 2 * eps:
        raise Fault(f"WRONG REGRET: player {p} gains {gain:.12g}, not {regret:.12g}")


def check_deviation(firm, p, profile, x, regret):
    """A deviation that ``verify`` shows is feasible, and gains the regret that it reports."""
    if (excess := firm.violation(x)) > _FEASIBILITY:
        raise Fault(f"INFEASIBLE DEVIATION: player {p} is out by {excess:.3g} of a row's terms")
    gain = firm.payoff(Mix.pure(x), profile) - firm.payoff(profile[p], profile)
    terms = firm.terms(Mix.pure(x), profile) + firm.terms(profile[p], profile)
    if abs(gain - regret) > _EPS * terms:
        raise Fault(f"WRONG REGRET: player {p}'s deviation gains {gain:.12g}, not {regret:.12g}")
