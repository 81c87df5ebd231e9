"""The first sampled game, from the ``start`` option."""

from __future__ import annotations

import math
from typing import Any, Final

import numpy as np

from ipgfast._core.profile import Profile
from ipgfast.algorithms.run import Run
from ipgfast.model.arrays import Vector
from ipgfast.model.deadline import TimeLimitReached
from ipgfast.model.errors import InvalidGameError, UnboundedPayoffError
from ipgfast.model.game import Game
from ipgfast.model.options import check_choice
from ipgfast.model.profiles import as_profile, feasible_rows
from ipgfast.model.result import Outcome, Result
from ipgfast.model.strategy import MixedStrategy

STARTS: Final = ("alone", "social", "potential", "optimistic")


def check_start(game: Game, start: Any) -> None:
    """Refuse what `initialize` would, for a method that has no use for a start."""
    if isinstance(start, Outcome):
        _check_result(game, start)
        for p, rows in enumerate(start.sample):
            feasible_rows(game, p, rows, "start")
    elif isinstance(start, str):
        check_choice(start, "start", STARTS)
    elif start is not None:
        as_profile(game, start, "start")


def _check_result(game: Game, start: Outcome) -> None:
    if len(start.sample) != len(game.players):
        raise InvalidGameError("start is the result of a game with another number of players")


def initialize(run: Run, start: Any) -> Profile:
    """Fill the run's sample, and return the profile that it starts from.

    If time runs out, the sample gets any feasible strategies that the grace allows, so that the
    run has a profile to return; the caller meets the limit at its next check.
    """
    if isinstance(start, Outcome):
        _check_result(run.game, start)
        if all(map(len, start.sample)):
            return _resume(run, start)
        start = None
    if start is None:
        start = "alone" if run.game._family is None else run.game._family.start
    if not isinstance(start, str):
        return run.sample.adopt(as_profile(run.game, start, "start"))
    check_choice(start, "start", STARTS)
    for p, x in enumerate(_named_start(run, start)):
        strategy = run.oracle.playable(p, x)
        strategy.probability, strategy.basic = 1.0, True
        run.sample.add(strategy)
    return run.sample.profile([1.0] * len(run.game.players))


def _named_start(run: Run, kind: str) -> list[Vector]:
    found: list[Vector] = []
    try:
        if kind != "alone":
            from ipgfast.algorithms.joint.starts import joint_start

            return joint_start(run, kind)
        for p in run.oracle.players:
            found.append(_alone(run, p, math.inf))
    except TimeLimitReached as limit:
        if kind == "alone" and limit.incumbent is not None:
            found.append(limit.incumbent)
        run.allow_grace()
        found += [_alone(run, p, -math.inf) for p in run.oracle.players[len(found) :]]
    return found


def _alone(run: Run, p: int, target: float) -> Vector:
    try:
        return run.oracle.alone(p, target)
    except UnboundedPayoffError:
        if p in run.oracle.custom:
            raise
        # Opponents who cannot all play zero may yet bound the payoff: the first round will tell.
        nothing = np.zeros(run.game.players[p].size)
        return run.oracle.responders[p].maximize(nothing, target).strategy


def _resume(run: Run, earlier: Outcome) -> Profile:
    for p, rows in enumerate(earlier.sample):
        for x in feasible_rows(run.game, p, rows, "start"):
            run.sample.add(run.oracle.playable(p, x))
    if isinstance(earlier, Result) and earlier.strategies:
        return run.sample.adopt(as_profile(run.game, earlier.strategies, "start"))
    return run.sample.adopt([MixedStrategy._pure(own[0].values) for own in run.sample.members])
