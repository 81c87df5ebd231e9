"""What every kind of payoff term can tell about itself."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import wraps
from typing import NoReturn, TypeAlias, TypeVar

import numpy as np

from ipgfast.model.arrays import Table, Vector
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.exact import Exact as Exact
from ipgfast.model.exact import as_fraction
from ipgfast.model.strategy import MixedStrategy
from ipgfast.model.terms.forms import Form
from ipgfast.model.terms.sampled import Cells, Sampled

#: Called now and then during long work. It raises if the work must end.
Check: TypeAlias = Callable[[], object]

_Term = TypeVar("_Term")
_Answer = TypeVar("_Answer")

fractions = np.vectorize(as_fraction, otypes=[object])


def unhurried() -> None:
    """The `Check` of work that has no limit."""


def per_profile(
    method: Callable[[_Term, Sequence[MixedStrategy]], _Answer],
) -> Callable[[_Term, Sequence[MixedStrategy]], _Answer]:
    """A response asks about one profile several times. This keeps the answer for the last tuple."""
    key = f"_last_{method.__name__}"

    @wraps(method)
    def remembered(term: _Term, profile: Sequence[MixedStrategy]) -> _Answer:
        last: tuple[object, _Answer] | None = vars(term).get(key)
        if last is None or last[0] is not profile:
            last = vars(term)[key] = tuple(profile), method(term, profile)
        return last[1]

    return remembered


class Term(ABC):
    """One addend of a payoff. A new kind needs only `table`; the rest makes it faster or wider.

    ``mine`` has a row for each of some strategies of the player, and ``theirs`` has such a table
    for each of the term's opponents.
    """

    #: How errors name the term.
    what = "a payoff term"
    #: The other players whose strategies it reads.
    opponents: tuple[int, ...] = ()
    #: Whether it ignores the player's own strategy, and so changes no incentive.
    is_passive = False
    #: Whether `slopes` give it over the player's strategies, so that a kernel can respond.
    is_linear = True

    @abstractmethod
    def table(self, mine: Table, theirs: Sequence[Table], check: Check) -> Table:
        """Its values, with an axis for ``mine`` and one for each table of ``theirs``."""

    def expected(self, mine: Table, profile: Sequence[MixedStrategy], check: Check) -> Table:
        """Two rows: what each of ``mine`` gets against the profile, and the size of the addends."""
        values = self.table(mine, [profile[k].support for k in self.opponents], check)
        both = np.array([values, abs(values)])
        for k in reversed(self.opponents):
            both = both @ profile[k].probabilities
        return both

    def sampled(self, mine: Table, theirs: Sequence[Table], check: Check) -> Sampled:
        """The same values as `table`, in the form that is cheapest to take expectations of."""
        return Cells(self.table(mine, theirs, check))

    def exact(self, mine: Table, theirs: Sequence[Table]) -> Exact:
        """The same table in fractions, for strategies with whole entries."""
        return np.asarray(fractions(self.table(mine, theirs, unhurried)))

    def slopes(self, theirs: Sequence[Table]) -> Table:
        """What a unit of each own variable adds, with a further axis for each of ``theirs``."""
        self.refuse_curved()

    def expected_slopes(self, profile: Sequence[MixedStrategy]) -> Vector:
        """Their expectation against the profile."""
        slopes = self.slopes([profile[k].support for k in self.opponents])
        for k in reversed(self.opponents):
            slopes = slopes @ profile[k].probabilities
        return slopes

    def refuse_curved(self) -> NoReturn:
        raise InvalidGameError(f"{self.what} is not linear in the player's own variables")

    def form(self, p: int, blocks: Sequence[slice]) -> Form:
        """Player p's term as a function of all players' variables, which lie in those blocks."""
        raise InvalidGameError(f"{self.what} cannot be part of a program over all players")

    @property
    def opponent(self) -> int | None:
        """For the methods that rest on terms of two players at most. They refuse others here."""
        if len(self.opponents) > 1:
            raise InvalidGameError(f"{self.what} joins three or more players; this needs pairs")
        return self.opponents[0] if self.opponents else None
