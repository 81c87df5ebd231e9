"""Best responses in turn, for any payoffs.

They end at a pure equilibrium in every finite game with a potential, and soon in many others. If
players only compete for stocks, those who come later leave the earlier ones no better choice.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ipgfast._core.regret.moves import Move
from ipgfast._core.regret.payoffs import Strategy
from ipgfast._core.regret.profile import Profile
from ipgfast.equilibria.run import Run
from ipgfast.model.arrays import Vector
from ipgfast.model.errors import InfeasiblePlayerError, InvalidGameError, SolverError
from ipgfast.model.strategy import MixedStrategy
from ipgfast.regret.meter import RegretMeter, point_of
from ipgfast.regret.profiles import feasible_strategy

#: Rounds without a calmer one. Many players get more, since the last few may take long to settle.
_PATIENCE = 4


class Walk(NamedTuple):
    """Where the players came to. The profile is pure, and may break a shared row."""

    profile: Profile
    #: Everyone's proven best response, if the profile is an equilibrium. Otherwise it is empty.
    moves: list[Move]
    responses: int


def take_turns(
    run: Run,
    start: Sequence[Vector] | None = None,
    patience: int | None = None,
    order: Sequence[int] | None = None,
) -> Walk | None:
    """Gives up at a circle, or after ``patience`` rounds that were no calmer than an earlier one.

    Without a ``start``, the players enter one by one. The answer is then ``None`` if the shared
    rows shut one of them out. It records no round, and adds nothing to the sample.
    """
    meter, shared = run.meter, run.structure.shared
    order = meter.players if order is None else order
    patience = patience or _PATIENCE + len(order) // 4
    if start is not None:
        played = [meter.playable(p, x) for p, x in enumerate(start)]
    elif (entered := _enter(meter, order)) is not None:
        played = entered
    else:
        return None
    profile, moves, seen = _pure(meter, played), dict[int, Move | None](), set[bytes]()
    count, fewest, left = len(played) * (start is None), math.inf, patience
    while left and (state := point_of(profile).tobytes()) not in seen:
        seen.add(state)
        movers = 0
        for p in order:
            run.deadline.check()
            if not moves and shared is not None and shared.broken(point_of(profile)).any():
                return Walk(profile, [], count)
            moves[p] = move = _move(meter, profile, p)
            count += 1
            if move is not None and move.deviates:
                played[p], movers = move.strategy, movers + 1
                profile, moves = _pure(meter, played), {}
            elif len(moves) == len(played):
                rest = [moves[k] or meter.measure(profile, played[k], True) for k in meter.players]
                return Walk(profile, rest if all(own.proven for own in rest) else [], count)
        fewest, left = (movers, patience) if movers < fewest else (fewest, left - 1)
    return Walk(profile, [], count)


def pure_profile(meter: RegretMeter, strategies: Sequence[Vector]) -> Profile:
    return _pure(meter, [meter.strategy(p, x) for p, x in enumerate(strategies)])


def _move(meter: RegretMeter, profile: Profile, p: int) -> Move | None:
    """``None`` if a kernel gives back what p plays, which saves valuing it in every round."""
    problem = meter.structure.problems[p]
    if p not in meter.custom or problem.constraints is None or not problem.payoff.is_linear:
        return meter.respond(profile, p)
    with meter.responding:
        best = meter.custom[p].best_response(meter.mixed(profile))
    if (best == profile.supports[p][0].values).all():
        return None
    return meter.measure(profile, meter.strategy(p, best), True)


def _enter(meter: RegretMeter, order: Sequence[int]) -> list[Strategy] | None:
    """Each responds to those who came before, with zeros for those who are still to come."""
    problems = meter.structure.problems
    played = [meter.compiled.strategy(p, np.zeros(own.size)) for p, own in enumerate(problems)]
    mixed = [MixedStrategy._pure(own.values) for own in played] if meter.custom else []
    for p in order:
        try:
            if p in meter.custom:
                strategy = _by_terms(meter, tuple(mixed), p)
            else:
                strategy = _by_matrices(meter, _pure(meter, played), p)
        except InfeasiblePlayerError:
            if meter.structure.shared is None:
                raise
            return None
        if strategy is None:
            return None
        played[p] = meter.playable(p, strategy)
        if mixed:
            mixed[p] = MixedStrategy._pure(played[p].values)
    return played


def _by_matrices(meter: RegretMeter, profile: Profile, p: int) -> Vector | None:
    bound = meter.bound.get(p)
    responder = meter.responders[p] if bound is None else bound.beside(point_of(profile))
    return None if responder is None else responder.maximize(profile.objective(p)).strategy


def _by_terms(meter: RegretMeter, profile: Sequence[MixedStrategy], p: int) -> Vector | None:
    """Zeros need not be a strategy, so a payoff may be undefined there, or no room be left."""
    problem, is_shared = meter.structure.problems[p], meter.structure.shared is not None
    if problem.best_response is None:
        with suppress(InvalidGameError, SolverError):
            best = meter.custom[p].best_response(profile)
            return feasible_strategy(problem, best, "a response") if is_shared else best
    return None if is_shared else meter.alone(p)


def _pure(meter: RegretMeter, played: list[Strategy]) -> Profile:
    return Profile(meter.compiled, played, [1.0] * len(played))
