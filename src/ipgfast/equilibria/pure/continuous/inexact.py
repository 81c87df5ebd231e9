"""Profiles that may leave a gain, and so need not meet the first-order conditions."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ipgfast.equilibria.pure.continuous.desk import Desk
from ipgfast.equilibria.pure.continuous.peaks import Question, Unresolved
from ipgfast.equilibria.pure.continuous.policies import Policy, linear_form
from ipgfast.mip.program import Program
from ipgfast.model.arrays import Indices, Vector
from ipgfast.model.terms.forms import Form, total

NO_PAIRS: Indices = np.empty((0, 2), dtype=np.intp)
#: A gain is held this far below eps, in the player's scale, so that rounding cannot pass it.
_SAFETY = 1e-11
#: Relative regrets that are closer than this share are not told apart.
_RESOLUTION = 1e-6
#: Above this relative regret a better response may make it less, so a deviation proves nothing.
MOST_RATIO = 1.0


def best_within(desk: Desk, eps: float, v: Vector) -> Iterator[None]:
    """Offer the best profile with the integers of ``v`` at which nobody gains more than eps."""

    def allowances(policy: Policy) -> list[Form]:
        return [_plus(policy.gain, _SAFETY - eps / desk.game.scales[policy.player])]

    desk.is_bounding = True
    question = Question(_profiles(desk, v), NO_PAIRS, desk.objective, allowances, desk.floor)
    x = yield from desk.peaks.answer(question, [])
    if x is not None and desk.refute(x, is_listed=True):
        raise Unresolved


def least_regret(desk: Desk, v: Vector) -> Iterator[None]:
    """Offer the profile with the integers of ``v`` whose largest regret is least."""
    ledger, game = desk.ledger, desk.game
    if ledger.is_relative:
        yield from _least_ratio(desk, v)
        return
    # A last column is the regret, in a unit that is not too small beside any player's scale.
    unit = max(min(ledger.least, game.scales.max()), 1e-3 * game.scales.min())
    regret = np.append(np.zeros(game.size), -1.0)

    def allowances(policy: Policy) -> list[Form]:
        return [
            policy.gain._replace(
                linear=np.append(policy.gain.linear, -unit / game.scales[policy.player])
            )
        ]

    program = _profiles(desk, v).with_columns(np.zeros(1), np.full(1, np.inf), np.zeros(1, bool))
    question = Question(program, NO_PAIRS, linear_form(regret), allowances, -ledger.least / unit)
    yield from desk.peaks.answer(question, [])


def _least_ratio(desk: Desk, v: Vector) -> Iterator[None]:
    """By bisection."""
    ledger, game, known, low = desk.ledger, desk.game, list[Policy](), 0.0
    payoffs = [game.form(ledger.joint.payoff(p)).times(1 / s) for p, s in enumerate(game.scales)]

    def allowances(ratio: float, policy: Policy) -> list[Form]:
        gain, best = policy.gain, total([payoffs[policy.player], policy.gain])
        forms = [total([gain, best.times(sign * ratio)]) for sign in (1, -1)]
        return [*forms, _plus(gain, -eps / game.scales[policy.player])] if eps else forms

    program, nothing, eps = _profiles(desk, v), linear_form(np.zeros(game.size)), ledger.run.eps
    eps, share = eps or 0.0, 1 - _RESOLUTION
    while (
        not ledger.is_settled
        and (high := min(ledger.least, MOST_RATIO)) - low > 2 * _RESOLUTION * high
    ):
        ratio = low + share * (high - low)
        question = Question(program, NO_PAIRS, nothing, partial(allowances, ratio))
        try:
            yield from desk.peaks.answer(question, known)
        except Unresolved:  # the ratio is so near the least that the solver cannot tell
            if ratio < high - math.sqrt(_RESOLUTION) * high:
                raise
        low, share = low if ledger.least <= ratio * (1 + 1e-9) else ratio, 0.5


def _profiles(desk: Desk, v: Vector) -> Program:
    game = desk.game
    program = game.program().relaxation()
    lb, ub = np.where(game.free, program.lb, v), np.where(game.free, program.ub, v)
    return replace(program, lb=lb, ub=ub)


def _plus(form: Form, constant: float) -> Form:
    return form._replace(constant=form.constant + constant)
