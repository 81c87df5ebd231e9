"""Gives an equilibrium all its digits, where payoffs bend in continuous variables."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from ipgfast._core.regret.moves import Move
from ipgfast._core.regret.profile import Profile
from ipgfast.equilibria.nash.first_order import VAGUE
from ipgfast.equilibria.nonlinear.mixtures import sharpened
from ipgfast.equilibria.nonlinear.settling import Rest, settle
from ipgfast.equilibria.run import Run
from ipgfast.equilibria.verdict import NashVerdict
from ipgfast.joint.nonlinear import WholeGame
from ipgfast.model.errors import InvalidGameError, SolverError, UnboundedPayoffError
from ipgfast.model.strategy import MixedStrategy
from ipgfast.regret.meter import point_of

#: A step of Newton's method can land where a payoff has no value or no bound.
_FAILED_STEP = InvalidGameError, SolverError, UnboundedPayoffError


def comes_to_rest(run: Run, verdict: NashVerdict, start: Profile) -> bool:
    """Whether nobody deviates from a pure profile that the verdict has been shown."""
    if (
        max(start.support_sizes()) > 1
        or (whole := WholeGame.of(run.structure, run.deadline)) is None
    ):
        return False
    rest = None
    with suppress(*_FAILED_STEP):
        rest = settle(run, whole, point_of(start), partial(_record, verdict))
    if rest is not None:
        _adopt(run, rest.profile)
        verdict.caveats = () if rest.is_root else (VAGUE,)
        verdict.accepts(rest.profile, rest.moves, last=True)
        verdict.is_final = True
    return rest is not None


def sharpen(run: Run, verdict: NashVerdict) -> None:
    """Replace an equilibrium of the sample by a root near it: a pure one, if there is one."""
    if verdict.best is None or verdict.is_final:
        return
    verdict.caveats, mixed = (VAGUE,), verdict.best[0].mixed()
    if (whole := WholeGame.of(run.structure, run.deadline)) is None:
        return
    likeliest = np.concatenate([own.support[own.probabilities.argmax()] for own in mixed])
    with suppress(*_FAILED_STEP):
        rest: Rest | None = settle(run, whole, likeliest, lambda *_: None, rounds=2)
        if rest is not None and rest.is_root and verdict.prefers(rest.profile, rest.moves):
            _adopt(run, rest.profile)
            verdict.caveats = ()
            return
    with suppress(*_FAILED_STEP):
        if (merged := mixed_root(run, verdict.best[0])) is not None:
            profile = run.meter.profile(merged)
            if verdict.prefers(profile, run.meter.respond_all(profile)):
                run.sample.adopt(merged)
                verdict.caveats = ()


def mixed_root(run: Run, profile: Profile) -> list[MixedStrategy] | None:
    """Where a mixed equilibrium of the sample is heading, which samples reach only in the limit."""
    is_mixed = max(profile.support_sizes()) > 1
    if is_mixed and (whole := WholeGame.of(run.structure, run.deadline)) is not None:
        with suppress(*_FAILED_STEP):
            if (merged := sharpened(whole, profile.mixed(), run.deadline.check)) is not None:
                run.meter.payoffs(run.meter.profile(merged))
            return merged
    return None


def _record(verdict: NashVerdict, profile: Profile, moves: Sequence[Move]) -> None:
    verdict.offer(profile)
    verdict.accepts(profile, moves)


def _adopt(run: Run, profile: Profile) -> None:
    run.sample.adopt({only: 1.0 for (only,) in profile.supports})
