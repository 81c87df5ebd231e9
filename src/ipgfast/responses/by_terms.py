"""Chooses what answers for a player with constraints, whose payoff is more than matrices."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Protocol

import numpy as np

from ipgfast.mip.program import Program
from ipgfast.mip.response import Responder
from ipgfast.mip.solvers import Solvers
from ipgfast.model.arrays import Table, Vector
from ipgfast.model.errors import InfeasiblePlayerError, InvalidGameError
from ipgfast.model.player import Player, tight_bounds
from ipgfast.model.structure import Problem
from ipgfast.model.terms.payoff import Beliefs, Payoff
from ipgfast.responses.features.lift import NoLift
from ipgfast.responses.features.responder import FeatureResponder
from ipgfast.responses.listing import list_strategies
from ipgfast.responses.shared import SharedResponder

#: With so few points within the bounds, valuing each is quicker than a search.
_FEW_POINTS = 1024


class TermResponder(Protocol):
    @property
    def name(self) -> str:
        """What ``stats.backends`` shows."""
        ...

    def best(self, beliefs: Beliefs) -> Vector:
        """A best response. With shared rows, the beliefs are one pure profile that meets them."""
        ...


def few_strategies(problem: Problem, solvers: Solvers) -> Table | None:
    """All of them, if the payoff is not linear in the player's variables and they are very few."""
    player = problem.constraints
    if player is None or problem.payoff.is_linear or solvers.backend != "auto":
        return None
    lb, ub = tight_bounds(player)
    if problem.has_continuous or not np.log2(np.maximum(ub - lb + 1, 1)).sum() <= np.log2(
        _FEW_POINTS
    ):
        return None
    listed = list_strategies(Program.of(player, problem.label), _FEW_POINTS, solvers)
    return listed if listed is not None and len(listed) else None


def term_responder(
    problem: Problem, linear: Responder | SharedResponder, solvers: Solvers, eps: float | None
) -> TermResponder:
    """``linear`` answers for the player's constraints and ``Q``, with any linear terms."""
    assert problem.constraints is not None
    if problem.payoff.is_linear:
        return _BySlopes(problem.payoff, linear)
    if isinstance(linear, SharedResponder):
        return _WithinLeeway(problem, linear, solvers, eps)
    return _curved(problem, problem.constraints, lambda: linear, solvers, eps)


def _curved(
    problem: Problem,
    player: Player,
    plain: Callable[[], Responder],
    solvers: Solvers,
    eps: float | None,
) -> TermResponder:
    program = replace(Program.of(player, problem.label), eps=eps)
    with suppress(NoLift):
        return FeatureResponder(player, program, problem.payoff, solvers, plain)
    what = next(term.what for term in problem.payoff.incentives if not term.is_linear)
    raise InvalidGameError(f"{what} is not linear in the player's own variables")


class _BySlopes:
    def __init__(self, payoff: Payoff, linear: Responder | SharedResponder) -> None:
        self._payoff, self._linear = payoff, linear

    @property
    def name(self) -> str:
        return self._linear.name

    def best(self, beliefs: Beliefs) -> Vector:
        slopes = np.sum([weight * self._payoff.slopes(own) for weight, own in beliefs], axis=0)
        if isinstance(self._linear, SharedResponder):
            played = beliefs[0][1][self._payoff.p].mean
            return self._linear.respond(joint_point(beliefs), slopes, played)
        return self._linear.maximize(slopes).strategy


class _WithinLeeway:
    """Opens a responder for each strategy set that the shared rows leave."""

    def __init__(
        self, problem: Problem, shared: SharedResponder, solvers: Solvers, eps: float | None
    ) -> None:
        self._problem, self._shared, self._solvers, self._eps = problem, shared, solvers, eps
        self.name = shared.name

    def best(self, beliefs: Beliefs) -> Vector:
        player = self._shared.player_beside(joint_point(beliefs))
        try:
            responder = _curved(
                self._problem, player, lambda: self._shared.opener(player), self._solvers, self._eps
            )
            best = responder.best(beliefs)
        except InfeasiblePlayerError:
            return self._shared.pinned(beliefs[0][1][self._problem.payoff.p].mean)
        self.name = responder.name
        return best


def joint_point(beliefs: Beliefs) -> Vector:
    """The strategies of one pure profile, one after another."""
    ((_, profile),) = beliefs
    return np.concatenate([strategy.mean for strategy in profile])
