"""What the solvers return."""

from __future__ import annotations

from dataclasses import dataclass
from os import PathLike
from typing import Any, Literal, TypeAlias, cast

import numpy as np

from ipgfast.model import display
from ipgfast.model.arrays import Table, Vector, frozen
from ipgfast.model.exact import Exact, ExactEquilibrium, brief
from ipgfast.model.game import Game
from ipgfast.model.hooks import Hook
from ipgfast.model.outcome import Names, Outcome, Round, Stats, Status  # noqa: F401  (pickles name them here)
from ipgfast.model.strategy import MixedStrategy, Rows

Bounded: TypeAlias = Literal["objective", "regret", "relative regret"]


class _Shown(Outcome):
    def write(self, path: str | PathLike[str]) -> None:
        """Save the result as JSON, atomically. `ipgfast.read_result` opens it."""
        WRITE(cast(Result | CorrelatedResult, self), path)

    def rows(self) -> list[dict[str, Any]]:
        """The strategies or profiles as records, for ``pandas.DataFrame(result.rows())``."""
        return display.rows(self)

    def __repr__(self) -> str:
        return display.summary(self)

    def _repr_html_(self) -> str:
        return display.html(self)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(_Shown):
    """A mixed strategy for each player, and how far the profile is from a Nash equilibrium."""

    #: Empty when there is no profile: no pure equilibrium exists, or time ran out before the first.
    strategies: tuple[MixedStrategy, ...]
    #: From `best_pure` with an objective: no pure equilibrium has a better one than this. From
    #: `best_mixed`: no equilibrium has. From `pure_equilibria`: no later one has. From
    #: `nearest_pure`: no pure profile has a smaller largest regret.
    bound: float | None = None
    #: For each shared row, what a unit more of its limit is worth. It is given where every player
    #: faces the same.
    shadow_prices: Vector | None = None
    #: What `bound` bounds, and how much of that the profile has.
    _bounded: Bounded = "objective"
    _attained: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.shadow_prices is not None:
            frozen(self.shadow_prices)

    @property
    def is_pure(self) -> bool:
        return bool(self.strategies) and all(strategy.is_pure for strategy in self.strategies)

    def exact(self, game: Game | None = None) -> ExactEquilibrium:
        """The same equilibrium in fractions. A result read from a file needs its ``game``."""
        return EXACT(self, game)

    def _marginals(self) -> list[tuple[Table | Rows, Vector]]:
        return [(own._rows, own.probabilities) for own in self.strategies]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CorrelatedResult(_Shown):
    """A distribution over pure profiles, and how far it is from a correlated equilibrium.

    Its welfare is the best over the final sample, and `bound` says how far that can be from the
    best over the whole game.
    """

    #: Each profile has one pure strategy a player.
    profiles: tuple[tuple[Vector, ...], ...]
    probabilities: Vector
    #: No correlated equilibrium of the whole game has a better objective than this. It is infinite
    #: where nothing is known, and ``None`` without an objective.
    bound: float | None = None
    #: The lottery's own objective.
    _attained: float | None = None

    def nash(self, game: Game | None = None, **options: Any) -> Result | None:
        """A Nash equilibrium on the recommended strategies with the same payoffs, or ``None``."""
        return NASH(self, game, options)

    def _marginals(self) -> list[tuple[Table, Vector]]:
        """A row a profile."""
        return [(np.array(own), self.probabilities) for own in zip(*self.profiles, strict=True)]


EXACT: Hook[[Result, Game | None], ExactEquilibrium] = Hook()
NASH: Hook[[CorrelatedResult, Game | None, dict[str, Any]], Result | None] = Hook()
WRITE: Hook[[Result | CorrelatedResult, str | PathLike[str]], None] = Hook()


@dataclass(frozen=True, eq=False)
class Verification:
    """What `verify` found. Each field has an entry a player."""

    #: What a best response gains, or an upper bound on that if time ran out.
    regrets: Vector
    #: A best response for each player who gains more than eps by it, and otherwise ``None``.
    deviations: tuple[Vector | None, ...]
    payoffs: Vector
    eps: Vector
    #: Says whose regrets are only bounds.
    notes: tuple[str, ...] = ()

    @property
    def is_equilibrium(self) -> bool:
        return bool((self.regrets <= self.eps).all())

    def __bool__(self) -> bool:
        return self.is_equilibrium


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ExactVerification(Verification):
    """What ``verify(..., exact=True)`` found. Its arrays hold `Fraction` objects.

    Where the check could not finish, ``regrets`` has an upper bound, which may be infinite.
    """

    #: A gain that is attained. It equals the regret once that is proved.
    least_regrets: Exact
    #: The profile that was checked: pure strategies, a row each, and the probability of each. Row i
    #: of a correlated result is its profile i. Empty if time ran out before the check began.
    supports: tuple[Exact, ...]
    probabilities: tuple[Exact, ...]

    @property
    def is_finished(self) -> bool:
        """Whether every regret is proved, and not just bounded."""
        return bool((self.least_regrets == self.regrets).all())

    @property
    def is_equilibrium(self) -> bool:
        return self.is_finished and super().is_equilibrium

    @property
    def verdict(self) -> str:
        if self.is_equilibrium:
            return "equilibrium, proved: no player gains" + " more than eps" * any(self.eps)
        if any(x is not None for x in self.deviations):
            return "not an equilibrium"
        return "undecided: the exact check could not finish"

    def __repr__(self) -> str:
        kind = "regrets" if self.is_finished else "regrets at most"
        see = "; see its notes" if self.notes and self.is_equilibrium else ""
        return f"<{self.verdict}; {kind} {', '.join(map(brief, self.regrets))}{see}>"
