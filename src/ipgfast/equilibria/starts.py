"""The first sampled game, from the ``start`` option."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, Final

import numpy as np

from ipgfast._core.regret.profile import Profile
from ipgfast.equilibria.run import Run
from ipgfast.model.arrays import Vector
from ipgfast.model.checks import check_choice
from ipgfast.model.errors import InvalidGameError, UnboundedPayoffError
from ipgfast.model.outcome import Outcome
from ipgfast.model.result import Result
from ipgfast.model.strategy import MixedStrategy
from ipgfast.model.structure import Problem
from ipgfast.regret.profiles import as_profile, feasible_rows
from ipgfast.responses.family import rules_of
from ipgfast.runtime.deadline import TimeLimitReached

STARTS: Final = ("alone", "social", "potential", "optimistic")


def check_start(problems: Sequence[Problem], start: Any) -> None:
    """Refuse what `initialize` would, for a method that has no use for a start."""
    if isinstance(start, Outcome):
        _check_result(problems, start)
        for problem, rows in zip(problems, start.sample, strict=True):
            feasible_rows(problem, rows, "start")
    elif isinstance(start, str):
        check_choice(start, "start", STARTS)
    elif start is not None:
        as_profile(problems, start, "start")


def _check_result(problems: Sequence[Problem], start: Outcome) -> None:
    if len(start.sample) != len(problems):
        raise InvalidGameError("start is the result of a game with another number of players")


def initialize(run: Run, start: Any) -> Profile:
    """Fill the run's sample, and return the profile that it starts from.

    If time runs out, the sample gets any feasible strategies that the grace allows, so that the
    run has a profile to return; the caller meets the limit at its next check.
    """
    if isinstance(start, Outcome):
        _check_result(run.problems, start)
        if all(map(len, start.sample)):
            return _resume(run, start)
        start = None
    if start is None:
        start = rules_of(run.structure).start
    if not isinstance(start, str):
        return run.sample.adopt(as_profile(run.problems, start, "start"))
    check_choice(start, "start", STARTS)
    for p, x in enumerate(_named_start(run, start)):
        strategy = run.meter.playable(p, x)
        strategy.probability, strategy.basic = 1.0, True
        run.sample.add(strategy)
    return run.sample.profile([1.0] * len(run.problems))


def _named_start(run: Run, kind: str) -> list[Vector]:
    found: list[Vector] = []
    try:
        if kind != "alone":
            from ipgfast.equilibria.joint_starts import joint_start

            return joint_start(run, kind)
        for p in run.meter.players:
            found.append(_alone(run, p, math.inf))
    except TimeLimitReached as limit:
        if kind == "alone" and limit.incumbent is not None:
            found.append(limit.incumbent)
        run.allow_grace()
        found += [_alone(run, p, -math.inf) for p in run.meter.players[len(found) :]]
    return found


def _alone(run: Run, p: int, target: float) -> Vector:
    try:
        return run.meter.alone(p, target)
    except UnboundedPayoffError:
        if p in run.meter.custom:
            raise
        # Opponents who cannot all play zero may yet bound the payoff: the first round will tell.
        nothing = np.zeros(run.problems[p].size)
        return run.meter.responders[p].maximize(nothing, target).strategy


def _resume(run: Run, earlier: Outcome) -> Profile:
    for p, rows in enumerate(earlier.sample):
        for x in feasible_rows(run.problems[p], rows, "start"):
            run.sample.add(run.meter.playable(p, x))
    if isinstance(earlier, Result) and earlier.strategies:
        return run.sample.adopt(as_profile(run.problems, earlier.strategies, "start"))
    return run.sample.adopt([MixedStrategy._pure(own[0].values) for own in run.sample.members])
