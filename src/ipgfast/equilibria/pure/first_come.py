"""First come, first served: an equilibrium of many games with shared rows, in a few responses.

If players only compete for stocks, those who come later leave the earlier ones no better choice.
Trying that takes a small share of the time that setting up the joint searches does.
"""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from ipgfast._core.regret.moves import Move
from ipgfast._core.regret.profile import Profile
from ipgfast.equilibria.run import Run
from ipgfast.model.errors import InfeasiblePlayerError
from ipgfast.regret.meter import point_of

_MOST_ROUNDS = 8


def first_come(run: Run) -> tuple[Profile, list[Move]] | None:
    """An equilibrium and its best responses, if players who have kernels soon rest at one."""
    meter, shared = run.meter, run.structure.shared
    if shared is None or not shared.integer.all() or meter.custom or None in meter.shapes:
        return None
    sets = [own.constraints for own in run.problems if own.constraints is not None]
    if not all(np.isfinite(own.ub - own.lb).all() for own in sets):
        return None
    with suppress(InfeasiblePlayerError):
        return _rest(run)
    return None


def _rest(run: Run) -> tuple[Profile, list[Move]] | None:
    meter, shared, ones = run.meter, run.structure.shared, [1.0] * len(run.problems)
    assert shared is not None
    played = [meter.strategy(p, np.zeros(own.size)) for p, own in enumerate(run.problems)]
    profile = Profile(meter.compiled, played, ones)
    for p in meter.players:
        bound = meter.bound.get(p)
        responder = meter.responders[p] if bound is None else bound.beside(point_of(profile))
        if responder is None:
            return None
        played[p] = meter.strategy(p, responder.maximize(profile.objective(p)).strategy)
        profile = Profile(meter.compiled, played, ones)
    moves: dict[int, Move] = {}
    for p in list(meter.players) * _MOST_ROUNDS:
        run.deadline.check()
        if not moves and shared.broken(point_of(profile)).any():
            return None
        moves[p] = move = meter.respond(profile, p)
        if move.deviates:
            played[p], moves = move.strategy, {}
            profile = Profile(meter.compiled, played, ones)
        elif len(moves) == len(played):
            return profile, list(moves.values())
    return None
