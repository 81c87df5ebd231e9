"""Chooses what answers for a player with constraints, whose payoff is more than matrices."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial, reduce
from typing import Protocol

import numpy as np

from ipgfast.mip.program import Program
from ipgfast.mip.response import Responder
from ipgfast.mip.solvers import Solvers
from ipgfast.model.arrays import Table, Vector, to_sparse
from ipgfast.model.errors import InfeasiblePlayerError
from ipgfast.model.formulas.term import has_formulas
from ipgfast.model.player import Player, tight_bounds
from ipgfast.model.structure import Problem
from ipgfast.model.terms.curves import UndefinedLoad
from ipgfast.model.terms.payoff import Beliefs, Payoff
from ipgfast.responses.features.lift import NoLift
from ipgfast.responses.features.responder import FeatureResponder
from ipgfast.responses.leeway import Leeway
from ipgfast.responses.listing import list_strategies
from ipgfast.responses.nonlinear.responder import Doubt, NonlinearResponder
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
    if has_formulas(problem.payoff):
        return None  # it may be minus infinity, which a `NonlinearResponder` allows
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

    def general() -> TermResponder:
        assert problem.constraints is not None
        if isinstance(linear, SharedResponder):
            return _WithinLeeway(problem, linear, solvers, eps)
        return _curved(problem, problem.constraints, lambda: linear, solvers, eps)

    return _BySlopes(problem.payoff, linear, general) if problem.payoff.is_linear else general()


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
    return NonlinearResponder(problem, Program.of(player, problem.label), solvers, eps)


class _BySlopes:
    """The ``general`` responder answers where a slope is undefined: no strategy may need it."""

    def __init__(
        self,
        payoff: Payoff,
        linear: Responder | SharedResponder,
        general: Callable[[], TermResponder],
    ) -> None:
        self._payoff, self._linear, self._open = payoff, linear, general

    @cached_property
    def _general(self) -> TermResponder:
        return self._open()

    @property
    def name(self) -> str:
        return self._linear.name

    def best(self, beliefs: Beliefs) -> Vector:
        try:
            slopes = reduce(np.add, [weight * self._payoff.slopes(own) for weight, own in beliefs])
        except UndefinedLoad:
            return self._general.best(beliefs)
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
        self.doubt: Doubt | None = None

    def best(self, beliefs: Beliefs) -> Vector:
        player, self.doubt = self._shared.player_beside(joint_point(beliefs)), None
        try:
            responder = _curved(
                self._problem, player, lambda: self._shared.opener(player), self._solvers, self._eps
            )
            best = responder.best(beliefs)
        except InfeasiblePlayerError:
            return self._shared.pinned(beliefs[0][1][self._problem.payoff.p].mean)
        self.name, self.doubt = responder.name, doubt_of(responder)
        return best


class WithConditions:
    """For a player with nonlinear constraints. Shared rows that bind them become their own."""

    def __init__(
        self, problem: Problem, leeway: Leeway | None, solvers: Solvers, eps: float | None
    ) -> None:
        assert problem.relaxed is not None
        self._program, self._leeway = Program.of(problem.relaxed, problem.label), leeway
        self._open = partial(NonlinearResponder, problem, solvers=solvers, eps=eps)
        self._responder = self._open(self._program)

    @property
    def name(self) -> str:
        return self._responder.name

    @property
    def doubt(self) -> Doubt | None:
        return self._responder.doubt

    def best(self, beliefs: Beliefs) -> Vector:
        if self._leeway is not None:
            rows, room = to_sparse(self._leeway.matrix), self._leeway.room(joint_point(beliefs))
            self._responder = self._open(self._program.with_rows(rows, room - np.inf, room))
        return self._responder.best(beliefs)


def doubt_of(responder: TermResponder | None) -> Doubt | None:
    """What is left open about its last response, unless that was exact."""
    return getattr(responder, "doubt", None)


def joint_point(beliefs: Beliefs) -> Vector:
    """The strategies of one pure profile, one after another."""
    ((_, profile),) = beliefs
    return np.concatenate([strategy.mean for strategy in profile])
