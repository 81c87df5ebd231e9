"""Best responses in turn settle the integers, and Newton's method the continuous variables."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ipgfast._core.regret.moves import Move
from ipgfast._core.regret.profile import Profile
from ipgfast.equilibria.run import Run
from ipgfast.equilibria.turns import pure_profile
from ipgfast.joint.nonlinear import WholeGame
from ipgfast.model.arrays import Vector
from ipgfast.regret.meter import point_of

#: The most rounds of turns, and how many of them may lead to no root that is new.
_ROUNDS, _PATIENCE = 40, 4
#: Roots that differ by less than this share are the same.
_SAME = 1e-7
#: Turns close in on a limit if each move is a multiple of the last, to within this share.
_STEADY = 1e-3


class Rest(NamedTuple):
    """A pure profile at which no best response deviates. Some may lack a proof."""

    profile: Profile
    moves: list[Move]
    #: Whether it meets the first-order conditions.
    is_root: bool


def settle(
    run: Run,
    whole: WholeGame,
    x: Vector,
    record: Callable[[Profile, Sequence[Move]], object],
    rounds: int = _ROUNDS,
) -> Rest | None:
    """From a feasible profile. ``record`` is shown the one profile of each round that fails."""
    meter, seen, left = run.meter, list[Vector](), _PATIENCE
    trail: list[Vector] = []
    for _ in range(rounds):
        root = whole.root(x)
        is_new = root is not None and not any(is_same(root, other) for other in seen)
        if root is not None and is_new:
            seen.append(x := root)
        elif (limit := _limit(trail)) is not None and whole.region.admits(limit):
            x, trail = limit, []
        elif not (left := left - 1):
            break
        strategies, moves = whole.profile(x), list[Move]()
        first = profile = pure_profile(meter, strategies)
        for p in meter.players:
            move = meter.respond(profile, p)
            if profile is first:
                moves.append(move)
            if move.deviates:
                strategies[p] = move.strategy.values
                profile = pure_profile(meter, strategies)
        if profile is first:
            return Rest(profile, moves, is_new)
        record(first, moves)
        trail.append(x := point_of(profile))
    return None


def _limit(trail: Sequence[Vector]) -> Vector | None:
    """Where the last three points lead. Newton's method finds no root at a kink or a flat peak."""
    if len(trail) < 3:
        return None
    before, move = np.diff(trail[-3:], axis=0)
    ratio = move @ before / (before @ before or 1.0)
    if not 0 < abs(ratio) < 1 - _STEADY or (abs(move - ratio * before) > _STEADY * abs(move)).any():
        return None
    limit = trail[-1] + move * ratio / (1 - ratio)
    return np.where(abs(limit) < _STEADY * abs(move), 0.0, limit)


def is_same(x: Vector, y: Vector) -> bool:
    return bool(np.allclose(x, y, rtol=_SAME, atol=0))
