"""Profiles that may leave a gain, and so need not meet the first-order conditions."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ipgfast.equilibria.pure.continuous.desk import Desk
from ipgfast.equilibria.pure.continuous.peaks import Question, Unresolved
from ipgfast.equilibria.pure.continuous.policies import Policy
from ipgfast.mip.program import Program
from ipgfast.model.arrays import Indices, Vector
from ipgfast.model.terms.forms import Form, total

NO_PAIRS: Indices = np.empty((0, 2), dtype=np.intp)
#: A gain is held this far below eps, in the player's scale, so that rounding cannot pass it.
_SAFETY = 1e-11
#: Relative regrets that are closer than this are not told apart.
_RESOLUTION = 1e-7
#: Above this relative regret a better response may make it less, so a deviation proves nothing.
MOST_RATIO = 1.0
#: A least regret that is this many times below the unit it was sought in is sought again.
_COARSE = 100


def best_within(desk: Desk, v: Vector) -> Iterator[None]:
    """Offer the best profile with the integers of ``v`` at which nobody gains more than eps."""

    def best(safety: float) -> Iterator[None]:
        def allowances(policy: Policy) -> list[Form]:
            return [_plus(policy.gain, safety - desk.gains[policy.player])]

        question = Question(_profiles(desk, v), NO_PAIRS, desk.objective, allowances, desk.floor)
        x = yield from desk.best(question, [])
        if x is not None and desk.refute(x, is_listed=True):
            raise Unresolved

    try:
        yield from best(_SAFETY)
    except Unresolved:  # the least gain may be just eps
        yield from best(0.0)


def least_regret(desk: Desk, v: Vector) -> Iterator[None]:
    """Offer the profile with the integers of ``v`` whose largest regret is least."""
    ledger, game = desk.ledger, desk.game
    if ledger.is_relative:
        yield from _least_ratio(desk, v)
        return

    # A last column is the regret, in a unit that is not too small beside any player's scale.
    def fitting_unit() -> float:
        return float(max(min(ledger.least, game.scales.max()), 1e-3 * game.scales.min()))

    def allowances(policy: Policy) -> list[Form]:
        return [_with_column(policy.gain, -unit / game.scales[policy.player])]

    aim, program = (
        _with_column(Form.of_linear(np.zeros(game.size)), -1.0),
        _widened(desk, v, np.inf),
    )
    unit, known = np.inf, list[Policy]()
    while fitting_unit() < unit / _COARSE and not ledger.is_settled:
        unit = fitting_unit()
        question = Question(program, NO_PAIRS, aim, allowances, -ledger.least / unit)
        yield from desk.peaks.answer(question, known)
    if desk.peaks.is_doubtful and not ledger.is_settled:
        raise Unresolved


def _least_ratio(desk: Desk, v: Vector) -> Iterator[None]:
    """Dinkelbach's method, as Crouzeix, Ferland and Schaible have it for several ratios.

    A last column is by how much all of them are below the least so far.
    """
    ledger, game, known = desk.ledger, desk.game, list[Policy]()
    payoffs = [game.form(ledger.joint.payoff(p)).times(1 / s) for p, s in enumerate(game.scales)]

    def allowances(ratio: float, near: Vector, policy: Policy) -> list[Form]:
        gain, best = policy.gain, total([payoffs[policy.player], policy.gain])
        size = max(abs(best.value(near)), 1e-2)
        forms = [_with_column(total([gain, best.times(sign * ratio)]), size) for sign in (1, -1)]
        return [*forms, _plus(gain, -desk.gains[policy.player])]

    aim, x = _with_column(Form.of_linear(np.zeros(game.size)), 1.0), ledger.best
    while x is not None and not ledger.is_settled:
        ratio = min(ledger.least, MOST_RATIO)
        allowed = partial(allowances, ratio, x / game.units)
        question = Question(_widened(desk, v, ratio), NO_PAIRS, aim, allowed, _RESOLUTION)
        x = yield from desk.peaks.answer(question, known)
        if x is not None and ledger.least > ratio - _RESOLUTION / 2:
            if desk.peaks.bound > 100 * _RESOLUTION:
                raise Unresolved
            return


def _widened(desk: Desk, v: Vector, most: float) -> Program:
    return _profiles(desk, v).with_columns(np.zeros(1), np.full(1, most), np.zeros(1, dtype=bool))


def _with_column(form: Form, coefficient: float) -> Form:
    return form._replace(linear=np.append(form.linear, coefficient))


def _profiles(desk: Desk, v: Vector) -> Program:
    game = desk.game
    program = game.program().relaxation()
    lb, ub = np.where(game.free, program.lb, v), np.where(game.free, program.ub, v)
    return replace(program, lb=lb, ub=ub)


def _plus(form: Form, constant: float) -> Form:
    return form._replace(constant=form.constant + constant)
