"""A game as the layers above read it, analysed once."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ipgfast.model.arrays import Mask, Table
from ipgfast.model.checks import Roster
from ipgfast.model.custom import BestResponse, CustomPlayer
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.formulas.conditions import Conditions, NonlinearPlayer, NonlinearSet
from ipgfast.model.immutable import unchecked_copy
from ipgfast.model.player import Player
from ipgfast.model.shared import SharedRows
from ipgfast.model.shared.defined import Defined
from ipgfast.model.terms.matrices import Quadratic
from ipgfast.model.terms.payoff import Matrices, Payoff


@dataclass(frozen=True, eq=False)
class Family:
    """What a game knows about itself beyond its terms. `FamilyRules` adds what follows from it."""

    #: The function of `ipgfast.games` that built the game.
    name: ClassVar[str | None] = None
    #: That function's keyword arguments, as numbers, strings, lists, arrays and ``None``.
    parameters: Mapping[str, Any]
    #: Caveats that every result of the game repeats.
    notes: tuple[str, ...] = ()


class Problem(NamedTuple):
    """What one player maximises, and over what. Exactly one of the last four is not ``None``."""

    #: How errors name the player.
    label: str
    name: str | None
    size: int
    payoff: Payoff
    #: Whose rows, bounds and integrality state the strategy set. Read the payoff from `payoff`.
    constraints: Player | None = None
    #: Every strategy, a row each.
    listed: Table | None = None
    best_response: BestResponse | None = None
    #: Linear constraints together with others.
    nonlinear: NonlinearSet | None = None

    @classmethod
    def of(cls, player: Player | CustomPlayer, p: int, roster: Roster) -> Problem:
        payoff = player._payoff(p, roster)
        common = roster.labels[p], player.name, player.size, payoff
        if type(player) is NonlinearPlayer:
            return cls(*common, nonlinear=NonlinearSet(player, Conditions(player.conditions)))
        if isinstance(player, Player):
            if player.terms and (Q := [term.Q for term in payoff.terms if type(term) is Quadratic]):
                player = unchecked_copy(player, Q=Q[0])  # a responder reads it from there
            return cls(*common, player)
        return cls(*common, None, player.strategies, player.best_response)

    @property
    def relaxed(self) -> Player | None:
        """Whose rows, bounds and integrality every strategy meets. Others may meet them too."""
        return self.constraints if self.nonlinear is None else self.nonlinear.linear

    def admitted(self, strategies: Table) -> Table:
        """Those of some points of the `relaxed` set that are strategies."""
        if self.nonlinear is None:
            return strategies
        broken = self.nonlinear.conditions.broken(strategies, ~self.integer)
        return np.asarray(strategies[~broken.any(axis=1)])

    @property
    def has_continuous(self) -> bool:
        """Whether the constraints allow some variable fractional values."""
        return (own := self.relaxed) is not None and 0 in own.integrality.tobytes()

    @property
    def integer(self) -> Mask:
        """Which variables are known to take whole values only."""
        if (own := self.relaxed) is not None:
            return own.integrality.view(bool)
        if self.listed is None:
            return np.zeros(self.size, dtype=bool)
        return np.asarray((self.listed == np.rint(self.listed)).all(axis=0))


class Structure(NamedTuple):
    problems: tuple[Problem, ...]
    family: Family | None = None
    #: The rows that join players, as they were given.
    shared: SharedRows | None = None
    defined: Defined | None = None

    @property
    def labels(self) -> list[str]:
        return [problem.label for problem in self.problems]

    @property
    def payoffs(self) -> list[Payoff]:
        return [problem.payoff for problem in self.problems]

    @property
    def matrices(self) -> list[Matrices] | None:
        """Every player's, if all have them."""
        found = [own for problem in self.problems if (own := problem.payoff.matrices) is not None]
        return found if len(found) == len(self.problems) else None

    @property
    def is_pairwise(self) -> bool:
        """Whether every sample of it is a polymatrix game."""
        return all(problem.payoff.is_pairwise for problem in self.problems)

    @property
    def bends(self) -> bool:
        """Whether a player with continuous variables has more than matrices and linear rows."""
        return any(own.payoff.matrices is None and own.has_continuous for own in self.problems)

    @property
    def blocks(self) -> list[slice]:
        """Where each player's variables are among everyone's."""
        ends = list(accumulate(problem.size for problem in self.problems))
        return list(map(slice, [0, *ends], ends))

    def refuse_shared(self, what: str) -> None:
        """For whatever needs mixed strategies, or strategy sets that stay as they are."""
        if self.shared is not None:
            raise InvalidGameError(
                f"{what} has no agreed meaning in a game with shared constraints, whose equilibria "
                "are pure: call solve(game), best_pure, pure_equilibria or nearest_pure"
            )
