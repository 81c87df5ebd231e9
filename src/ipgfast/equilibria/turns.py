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
    profile, moves, seen = _pure(meter, played), dict[int, Move](), set[bytes]()
    count, fewest, left = len(played) * (start is None), math.inf, patience
    while left and (state := point_of(profile).tobytes()) not in seen:
        seen.add(state)
        movers = 0
        for p in order:
            run.deadline.check()
            if not moves and shared is not None and shared.broken(point_of(profile)).any():
                return Walk(profile, [], count)
            moves[p], count = meter.respond(profile, p), count + 1
            if moves[p].deviates:
                played[p], movers = moves[p].strategy, movers + 1
                profile, moves = _pure(meter, played), {}
            elif len(moves) == len(played):
                return Walk(profile, list(moves.values()), count)
        fewest, left = (movers, patience) if movers < fewest else (fewest, left - 1)
    return Walk(profile, [], count)


def pure_profile(meter: RegretMeter, strategies: Sequence[Vector]) -> Profile:
    return _pure(meter, [meter.strategy(p, x) for p, x in enumerate(strategies)])


def _enter(meter: RegretMeter, order: Sequence[int]) -> list[Strategy] | None:
    """Each responds to those who came before, with zeros for those who are still to come."""
    problems, is_shared = meter.structure.problems, meter.structure.shared is not None
    played = [meter.compiled.strategy(p, np.zeros(own.size)) for p, own in enumerate(problems)]
    for p in order:
        try:
            strategy = _entering(meter, _pure(meter, played), p)
        except InfeasiblePlayerError:
            if not is_shared:
                raise
            return None
        if strategy is None:
            return None
        played[p] = meter.playable(p, strategy)
    return played


def _entering(meter: RegretMeter, profile: Profile, p: int) -> Vector | None:
    if p not in meter.custom:
        bound = meter.bound.get(p)
        responder = meter.responders[p] if bound is None else bound.beside(point_of(profile))
        return None if responder is None else responder.maximize(profile.objective(p)).strategy
    # Zeros need not be a strategy, so a payoff may be undefined there, or the rows leave no room.
    problem, is_shared = meter.structure.problems[p], meter.structure.shared is not None
    if problem.best_response is None:
        with suppress(InvalidGameError, SolverError):
            best = meter.custom[p].best_response(meter.mixed(profile))
            return feasible_strategy(problem, best, "a response") if is_shared else best
    return None if is_shared else meter.alone(p)


def _pure(meter: RegretMeter, played: list[Strategy]) -> Profile:
    return Profile(meter.compiled, played, [1.0] * len(played))
