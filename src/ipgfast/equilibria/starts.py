"""The first sampled game, from the ``start`` option."""

from __future__ import annotations

import math
from contextlib import suppress
from functools import partial
from typing import Any, Final

import numpy as np

from ipgfast._core.regret.payoffs import Strategy
from ipgfast._core.regret.profile import Profile
from ipgfast.equilibria.run import Run
from ipgfast.model.arrays import Table, Vector
from ipgfast.model.checks import check_choice
from ipgfast.model.errors import InvalidGameError, UnboundedPayoffError
from ipgfast.model.outcome import Outcome
from ipgfast.model.player import tight_bounds
from ipgfast.model.result import Result
from ipgfast.model.strategy import MixedStrategy, Rows
from ipgfast.regret.profiles import as_profile, feasible_sample, feasible_strategy
from ipgfast.runtime.deadline import TimeLimitReached

STARTS: Final = ("alone", "social", "potential", "optimistic")


def read_start(run: Run, start: Any) -> str | tuple[list[Table | Rows], list[MixedStrategy]]:
    """The option, checked: a start's name, or strategies to sample and a profile to begin with."""
    problems = run.problems
    if isinstance(start, Outcome):
        if len(start._sample) != len(problems):
            raise InvalidGameError("start is the result of a game with another number of players")
        if all(map(len, start._sample)):
            rows = list(map(partial(feasible_sample, what="start"), problems, start._sample))
            played = start.strategies if isinstance(start, Result) else ()
            return rows, as_profile(problems, played or [own[0] for own in rows], "start")
        start = None
    if start is None:
        return run.meter.rules.start
    if not isinstance(start, str):
        return [], as_profile(problems, start, "start")
    check_choice(start, "start", STARTS)
    return start


def initialize(run: Run, start: Any, *, rough: bool = False) -> Profile:
    """Fill the run's sample, and return the profile that it starts from.

    If it may be ``rough``, a slow player starts from any good strategy, without a proof.
    If time runs out, the sample gets any feasible strategies that the grace allows, so that the
    run has a profile to return; the caller meets the limit at its next check.
    """
    given = run.meter.rules.start if start is None else read_start(run, start)
    if not isinstance(given, str):
        for p, rows in enumerate(given[0]):
            for strategy in run.meter.playables(p, rows):
                run.sample.add(strategy)
        return run.sample.adopt(given[1])
    return run.sample.cache.adopt(dict.fromkeys(_named_start(run, given, rough), 1.0))


def _named_start(run: Run, kind: str, rough: bool) -> list[Strategy]:
    meter, found = run.meter, []
    try:
        if kind != "alone":
            from ipgfast.equilibria.joint_starts import joint_start

            return list(map(meter.playable, meter.players, joint_start(run, kind)))
        found = meter.alone_by_kernels()
        for p in meter.players[len(found) :]:
            target = -math.inf if rough and p in meter.slow else math.inf
            found.append(meter.playable(p, _alone(run, p, target)))
    except TimeLimitReached as limit:
        run.allow_grace()
        if kind == "alone" and limit.incumbent is not None:
            found.append(meter.playable(len(found), limit.incumbent))
        found += [meter.playable(p, _any_strategy(run, p)) for p in meter.players[len(found) :]]
    return found


def _any_strategy(run: Run, p: int) -> Vector:
    """If the grace does not suffice for a solver's first point, doing nothing may be feasible."""
    try:
        return _alone(run, p, -math.inf)
    except TimeLimitReached:
        if (own := run.problems[p].relaxed) is not None:
            with suppress(InvalidGameError):
                return feasible_strategy(run.problems[p], np.clip(0, *tight_bounds(own)), "start")
        raise


def _alone(run: Run, p: int, target: float) -> Vector:
    try:
        return run.meter.alone(p, target)
    except UnboundedPayoffError:
        if p in run.meter.custom:
            raise
        # Opponents who cannot all play zero may yet bound the payoff: the first round will tell.
        nothing = np.zeros(run.problems[p].size)
        return run.meter.responders[p].maximize(nothing, target).strategy
