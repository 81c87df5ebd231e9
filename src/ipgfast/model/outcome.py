"""What every result has, whatever its solution concept."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from operator import attrgetter
from typing import Any, NamedTuple, Self, TypeAlias, cast

import numpy as np

from ipgfast.model.arrays import Table, Vector, frozen
from ipgfast.model.game import Game, structure_of
from ipgfast.model.shared.readings import Readings
from ipgfast.model.strategy import Rows, spelt_out

#: For each player, a row a strategy.
Tables: TypeAlias = tuple[Table | Rows, ...]

_names_of = attrgetter("name", "variable_names")


class Status(StrEnum):
    """Why a run ended. Only ``EQUILIBRIUM`` claims that the profile is one."""

    #: Every regret comes from an exact best response and is within eps.
    EQUILIBRIUM = "equilibrium"
    TIME_LIMIT = "time_limit"
    ITERATION_LIMIT = "iteration_limit"
    #: The callback asked to stop, or the run was interrupted.
    STOPPED = "stopped"
    NO_PURE_EQUILIBRIUM = "no_pure_equilibrium"
    #: `nearest_pure` proved that no pure profile has less regret, and some regret is above eps.
    LEAST_REGRET = "least_regret"
    #: ``method="half"`` ended, and some regret is above eps.
    HALF_APPROXIMATE = "half_approximate"
    #: Rounding keeps some regret above eps, and no new strategy would help.
    PRECISION_LIMIT = "precision_limit"


class Round(NamedTuple):
    """One entry of ``result.history``, and what a callback is given."""

    #: How many sampled games have been solved, this one included.
    iteration: int
    seconds: float
    sample_sizes: tuple[int, ...]
    support_sizes: tuple[int, ...]
    #: The largest gain that was found against this round's profile: at most its true regret.
    regret: float


@dataclass(frozen=True)
class Stats:
    """The work that a run did."""

    #: Sampled games solved, the first included.
    iterations: int = 0
    backtracks: int = 0
    sample_sizes: tuple[int, ...] = ()
    seconds: float = 0.0
    search_seconds: float = 0.0
    response_seconds: float = 0.0
    supports_tested: int = 0
    lp_solves: int = 0
    pivots: int = 0
    #: What answered each player's best responses.
    backends: tuple[str, ...] = ()


class Names(NamedTuple):
    """The names in a game, kept by a result so that it reads well without the game."""

    game: str | None
    players: tuple[str | None, ...]
    variables: tuple[tuple[str, ...] | None, ...]

    @classmethod
    def of(cls, game: Game) -> Names:
        players, variables = zip(*map(_names_of, game.players))  # noqa: B905
        return tuple.__new__(cls, (game.name, players, variables))


class _SampleField:
    """Takes tables that may be compact, and spells them out when they are first read."""

    def __set__(self, outcome: Outcome, tables: Tables) -> None:
        vars(outcome)["sample"] = tables

    def __get__(self, outcome: Outcome | None, kind: type) -> tuple[Table, ...]:
        if outcome is None:
            raise AttributeError("sample")  # which tells `dataclass` that it has no default
        tables = vars(outcome)["sample"]
        if Rows in map(type, tables):
            tables = vars(outcome)["sample"] = tuple(map(spelt_out, tables))
        return cast(tuple[Table, ...], tables)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Outcome:
    """What Nash and correlated results share. Each vector has an entry a player."""

    status: Status
    #: Expected payoffs. NaN when the run has no profile to show.
    payoffs: Vector
    #: What a best response over the whole strategy set gains. After a limit it may be an upper
    #: bound, and then a note says so. NaN when the run has no profile to show.
    regrets: Vector
    #: The tolerance that each regret was held to.
    eps: Vector
    #: The last sampled game: for each player, a row a strategy. A very large one takes its memory
    #: when first read.
    sample: tuple[Table, ...] = cast(Any, _SampleField())
    history: tuple[Round, ...]
    stats: Stats
    #: Caveats on what the result means.
    notes: tuple[str, ...] = ()
    #: The game that was solved. ``None`` in a result that was read from a file.
    game: Game | None
    _names: Names
    #: What `_readings` gave while the result had its game.
    _kept: Readings | None = None

    def __post_init__(self) -> None:
        for array in (self.payoffs, self.regrets, self.eps, *self._sample):
            if not isinstance(array, Rows):
                frozen(array)

    @property
    def _sample(self) -> Tables:
        """The sample as it is held."""
        return cast(Tables, vars(self)["sample"])

    def _with_game(self, game: Game | None) -> Self:
        """Unlike `dataclasses.replace`, it does not read the sample."""
        return replace(self, game=game, sample=cast(Any, self._sample), _kept=self._readings)

    @property
    def _readings(self) -> Readings | None:
        """``None`` without a profile, or if the game has no shared row and no defined variable."""
        if self._kept is not None or self.game is None:
            return self._kept
        structure = structure_of(self.game)
        if (structure.shared is None and structure.defined is None) or not self._marginals():
            return None
        mean = np.concatenate([chances @ rows for rows, chances in self._marginals()])
        lotteries = None
        if structure.defined is not None and structure.defined.formulas and self._is_independent:
            lotteries = {p: (spelt_out(rows), w) for p, (rows, w) in enumerate(self._marginals())}
        return Readings.of(structure.shared, structure.defined, mean, lotteries)

    @property
    def _is_independent(self) -> bool:
        """Whether the marginals are the whole distribution."""
        return hasattr(self, "strategies") or all(len(w) == 1 for _, w in self._marginals())

    @property
    def defined(self) -> dict[str, float]:
        """The expected value of each variable of no player that the game's model defines."""
        return {} if (readings := self._readings) is None else dict(readings.defined)

    @property
    def welfare(self) -> float:
        """The sum of the payoffs."""
        return float(self.payoffs.sum())

    def _marginals(self) -> Sequence[tuple[Table | Rows, Vector]]:
        """Each player's pure strategies with their probabilities."""
        raise NotImplementedError
