"""Best responses of a player whose payoff is more than matrices."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from ipgfast.mip.response import Responder
from ipgfast.mip.solvers import Solvers
from ipgfast.model.arrays import Table, Vector, as_vector
from ipgfast.model.checks import Opponent
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.formulas.term import has_formulas
from ipgfast.model.strategy import MixedStrategy
from ipgfast.model.structure import Problem, Structure
from ipgfast.model.terms.curves import UndefinedLoad
from ipgfast.model.terms.payoff import Beliefs
from ipgfast.model.terms.reporting import reported
from ipgfast.model.tolerances import ROUNDING
from ipgfast.responses.by_terms import (
    TermResponder,
    WithConditions,
    doubt_of,
    few_strategies,
    joint_point,
    term_responder,
)
from ipgfast.responses.leeway import Leeway
from ipgfast.responses.nonlinear.responder import Doubt, modest_profile
from ipgfast.responses.shared import SharedResponder
from ipgfast.runtime.deadline import TimeLimitReached

#: How many payoffs of listed strategies a player remembers between rounds: 64 MB.
_REMEMBERED_ENTRIES = 2**23
#: A user's response is called wrong only if it falls this far short, since it may well come from a
#: numerical optimiser.
_SHORTFALL = 1e-6
#: The scale is at most so many times the range of the listed payoffs, or of those that are within
#: this share of the best.
_SPREADS, _HIDDEN = 64, 2.0**-24


class CustomResponder:
    """By the player's list, by their function, or over the rows that ``linear`` answers for."""

    def __init__(
        self,
        structure: Structure,
        p: int,
        solvers: Solvers,
        linear: Responder | SharedResponder | None,
        eps: float | None,
    ) -> None:
        self._leeway = None
        if structure.shared is not None and structure.shared.binds[p].any():
            self._leeway = Leeway(structure.shared, p, structure.blocks[p])
        self._problems, self._problem, self._p = structure.problems, structure.problems[p], p
        self._solvers, self._deadline, self._eps = solvers, solvers.deadline, eps
        self._payoff, self._linear = self._problem.payoff, linear
        #: What the listed strategies get from an opponent's strategy, least recently used first.
        self._columns: dict[tuple[int, bytes], Vector] = {}

    @property
    def name(self) -> str:
        if "_by_terms" in vars(self):
            return self._by_terms.name
        if self._linear is None or vars(self).get("_listed") is not None:
            return "custom"
        return self._linear.name

    @cached_property
    def _listed(self) -> Table | None:
        listed = self._problem.listed
        return few_strategies(self._problem, self._solvers) if listed is None else listed

    @cached_property
    def _by_terms(self) -> TermResponder:
        if self._linear is None:
            return WithConditions(self._problem, self._leeway, self._solvers, self._eps)
        return term_responder(self._problem, self._linear, self._solvers, self._eps)

    @property
    def doubt(self) -> Doubt | None:
        """What is left open about the last response, unless that was exact."""
        return doubt_of(vars(self).get("_by_terms"))

    @property
    def plain(self) -> Responder | None:
        """What answers for the player's own rows and ``Q``, at any prices of the variables.

        ``None`` where such an answer may be a point at which the payoff is not defined.
        """
        is_curved = self._problem.has_continuous and not self._payoff.is_linear
        if is_curved or has_formulas(self._payoff) or isinstance(self._linear, SharedResponder):
            return None
        return self._linear

    def scale(self, profile: Sequence[MixedStrategy], terms: float) -> float:
        """The size of the terms, or less where an offset would hide how listed payoffs differ."""
        if (listed := self._problem.listed) is not None:
            with suppress(TimeLimitReached):
                values = self._listed_values(listed, [(1.0, profile)])
                losses = values.max() - values[values > -np.inf]
                hidden = losses[losses <= _HIDDEN * terms].max()
                spread = hidden if hidden > ROUNDING * terms else losses.max()
                return min(terms, float(_SPREADS * spread))
        return terms

    def best_response(self, profile: Sequence[MixedStrategy]) -> Vector:
        return self.best_against([(1.0, profile)])

    def alone(self) -> Vector:
        """The response to opponents whose variables are zero, or as near as they can be.

        A payoff such as a share may have no best response to zeros, so ones are tried first there.
        """
        profile = [MixedStrategy._pure(_absence(problem)) for problem in self._problems]
        if self._problem.best_response is not None:
            return self._ask_user(profile)
        if self._problem.has_continuous or has_formulas(self._payoff):
            with suppress(InvalidGameError):
                return self.best_response(modest_profile(self._problems))
        return self.best_response(profile)

    def best_against(self, beliefs: Beliefs) -> Vector:
        """The weights sum to one. A user's function takes a single profile only."""
        self._deadline.check()
        if self._listed is not None:
            return self._scan(self._listed, beliefs)
        if self._problem.relaxed is not None:
            return self._by_terms.best(beliefs)
        if len(beliefs) > 1:
            raise InvalidGameError(
                f"{self._problem.label}: best_response takes opponents who mix independently, but "
                "here they are correlated; list the strategies"
            )
        response = self._ask_user(profile := beliefs[0][1])
        if any(strategy.support.any() for strategy in profile):  # zeros need not be feasible
            self._check_not_beaten(response, profile)
        return response

    def _ask_user(self, profile: Sequence[MixedStrategy]) -> Vector:
        assert self._problem.best_response is not None
        what = f"{self._problem.label}: best_response"
        with reported(what):
            answer = self._problem.best_response(Opponents(self._problems, self._p, profile))
        size = self._problem.size
        is_scalar = np.isscalar(answer) or getattr(answer, "shape", None) == ()
        if answer is None or (is_scalar and size != 1):
            raise InvalidGameError(f"{what} must return {size} numbers, not {answer!r}")
        return as_vector(answer, f"{what}'s answer", size)

    def _check_not_beaten(self, x: Vector, profile: Sequence[MixedStrategy]) -> None:
        """A poor response would hide deviations. This catches those that are known to be poor."""
        played, check = profile[self._p].support, self._deadline.check
        values, magnitudes = self._payoff.expected(np.vstack([played, x]), profile, check)
        if values.max() - values[-1] > _SHORTFALL * max(magnitudes.max(), 1):
            raise InvalidGameError(
                f"{self._problem.label}: best_response is not exact, or does not match the payoff "
                f"terms: its answer {x} earns {values[-1]:.9g}, but {played[values.argmax()]} "
                f"earns {values.max():.9g}"
            )

    def _scan(self, listed: Table, beliefs: Beliefs) -> Vector:
        try:
            return np.array(listed[self._listed_values(listed, beliefs).argmax()])
        except TimeLimitReached:
            raise TimeLimitReached(None if self._leeway else np.array(listed[0])) from None

    def _listed_values(self, listed: Table, beliefs: Beliefs) -> Vector:
        """Minus infinity for a strategy that the shared rows rule out."""
        if self._leeway is None:
            parts = (weight * self._unlimited_values(listed, own) for weight, own in beliefs)
            return sum(parts, np.zeros(len(listed)))
        admitted, ((_, profile),) = self._leeway.admits(listed, joint_point(beliefs)), beliefs
        with suppress(UndefinedLoad):
            return np.where(admitted, self._unlimited_values(listed, profile), -np.inf)
        values = np.full(len(listed), -np.inf)
        values[admitted] = self._payoff.expected(listed[admitted], profile, self._deadline.check)[0]
        return values

    def _unlimited_values(self, listed: Table, profile: Sequence[MixedStrategy]) -> Vector:
        if not self._payoff.is_pairwise:
            return np.asarray(self._payoff.expected(listed, profile, self._deadline.check)[0])
        values = self._listed_own_values.copy()
        for k in self._payoff.opponents:
            for y, weight in zip(profile[k].support, profile[k].probabilities, strict=True):
                self._deadline.check()
                values += weight * self._column(listed, k, y)
        return values

    @cached_property
    def _listed_own_values(self) -> Vector:
        assert self._listed is not None
        return self._payoff.own(self._listed, self._deadline.check)

    def _column(self, listed: Table, k: int, y: Vector) -> Vector:
        key = k, y.tobytes()
        column = self._columns.pop(key, None)
        if column is None:
            column = self._payoff.pair(k, listed, y[None], self._deadline.check)[:, 0]
        if self._columns and len(self._columns) * (len(listed) + len(y)) > _REMEMBERED_ENTRIES:
            del self._columns[next(iter(self._columns))]
        self._columns[key] = column
        return column


class Opponents(Mapping[Opponent, MixedStrategy]):
    """Looks up by index or by name. Iteration meets each opponent once, by index."""

    def __init__(
        self, problems: Sequence[Problem], p: int, profile: Sequence[MixedStrategy]
    ) -> None:
        self._indices: dict[Opponent, int] = {k: k for k in range(len(profile)) if k != p}
        self._strategies = {
            k: MixedStrategy._trusted(mixed.support.copy(), mixed.probabilities.copy())
            for k, mixed in enumerate(profile)
            if k != p
        }
        for k in self._strategies:
            if (name := problems[k].name) is not None:
                self._indices[name] = k

    def __getitem__(self, opponent: Opponent) -> MixedStrategy:
        return self._strategies[self._indices[opponent]]

    def __iter__(self) -> Iterator[Opponent]:
        return iter(self._strategies)

    def __len__(self) -> int:
        return len(self._strategies)

    def __repr__(self) -> str:
        return repr(self._strategies)


def _absence(problem: Problem) -> Vector:
    """Zeros, or the nearest that the bounds or the list allow: a term may be undefined at zero."""
    if (own := problem.relaxed) is not None:
        return np.zeros(problem.size).clip(own.lb, own.ub)
    if problem.listed is None:
        return np.zeros(problem.size)
    nearest: Vector = problem.listed[abs(problem.listed).sum(axis=1).argmin()]
    return nearest
