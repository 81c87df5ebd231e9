"""A player's payoff: the one place where terms are added up."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ipgfast.model.arrays import Matrix, Table, Vector
from ipgfast.model.strategy import MixedStrategy
from ipgfast.model.terms.base import Check, Exact, Term, unhurried
from ipgfast.model.terms.forms import Form, total
from ipgfast.model.terms.matrices import Interaction, Linear, Quadratic

#: Profiles with their weights. Within each, the players mix independently.
Beliefs: TypeAlias = Sequence[tuple[float, Sequence[MixedStrategy]]]

_NOTHING = np.empty((1, 0))


class Matrices(NamedTuple):
    """The terms that bear on incentives, where the compiled core can take them all."""

    c: Vector
    Q: Matrix | None
    #: Keyed by opponent, in order.
    interactions: dict[int, Matrix]


class Payoff:
    """Player p's terms, and a constant. ``mine`` has a row for each of some of p's strategies."""

    def __init__(
        self, p: int, terms: Sequence[Term], constant: float = 0.0, unmerged: Sequence[Term] = ()
    ) -> None:
        self.p, self.terms, self.constant = p, terms, constant
        #: The terms that p's choice bears on, and the others.
        self.incentives = [term for term in terms if not term.is_passive]
        self.passive = [term for term in terms if term.is_passive]
        #: The incentives before like ones were added up, which rounds. Fractions are of these.
        self.stated = [t for t in unmerged if not t.is_passive] if unmerged else self.incentives
        self.matrices = _matrices(self.incentives)

    @property
    def opponents(self) -> list[int]:
        """Those whom p's incentives depend on, one at a time."""
        return sorted({k for term in self.incentives if (k := term.opponent) is not None})

    @property
    def is_pairwise(self) -> bool:
        """Whether no incentive term reads two opponents."""
        return all(len(term.opponents) <= 1 for term in self.incentives)

    @property
    def is_linear(self) -> bool:
        """Whether `slopes` and ``Q`` give all the incentive terms."""
        return all(term.is_linear for term in self.incentives)

    def expected(self, mine: Table, profile: Sequence[MixedStrategy], check: Check) -> Table:
        """Two rows: what ``mine`` get from the incentive terms, and the size of the addends."""
        parts = (term.expected(mine, profile, check) for term in self.incentives)
        return sum(parts, np.zeros((2, len(mine))))

    def passive_value(self, profile: Sequence[MixedStrategy]) -> float:
        """What p gets whatever p does."""
        value = self.constant
        for term in self.passive:
            value += term.expected(_NOTHING, profile, unhurried).item(0)
        return value

    def value(self, profile: Sequence[MixedStrategy], check: Check = unhurried) -> float:
        """The whole expected payoff."""
        own = profile[self.p]
        earned = own.probabilities @ self.expected(own.support, profile, check)[0]
        return float(earned) + self.passive_value(profile)

    def slopes(self, profile: Sequence[MixedStrategy]) -> Vector:
        """What a unit of each of p's variables pays against the profile, apart from ``Q``."""
        slopes = np.zeros(profile[self.p].support.shape[1])
        for term in self.incentives:
            slopes += term.expected_slopes(profile)
        return slopes

    def own(self, mine: Table, check: Check) -> Vector:
        """What ``mine`` get from the terms without an opponent."""
        parts = (term.table(mine, (), check) for term in self.incentives if not term.opponents)
        return sum(parts, np.zeros(len(mine)))

    def pair(self, k: int, mine: Table, theirs: Table, check: Check) -> Table:
        """What ``mine`` get from each of opponent k's rows, by the incentive terms."""
        parts = (t.table(mine, [theirs], check) for t in self.incentives if t.opponent == k)
        return sum(parts, np.zeros((len(mine), len(theirs))))

    def spillovers(self, tables: Sequence[Table]) -> Iterator[tuple[Term, Table]]:
        """Each passive term, with its values: an axis for the table of each of its opponents."""
        for term in self.passive:
            yield term, term.table(_NOTHING, [tables[k] for k in term.opponents], unhurried)[0]

    def exact_rows(self, mine: Table, supports: Sequence[Table]) -> Exact:
        """What ``mine`` get from the incentive terms, in fractions.

        It is linear in everyone's probabilities, with a column for each row of the supports. Terms
        without an opponent stand in each of p's own columns, whose probabilities sum to one.
        """
        blocks = [np.zeros((len(mine), len(support)), object) for support in supports]
        for term in self.stated:
            if (k := term.opponent) is None:
                blocks[self.p] += term.exact(mine, ())[:, None]
            else:
                blocks[k] += term.exact(mine, [supports[k]])
        return np.hstack(blocks)

    def form(self, terms: Iterable[Term], blocks: Sequence[slice], check: Check) -> Form:
        """Some of the terms as a function of all players' variables, which lie in those blocks."""
        forms = [Form.of_matrix(np.empty((0, 0)), blocks, self.p, self.p)]
        for term in terms:
            check()
            forms.append(term.form(self.p, blocks))
        return total(forms)


def _matrices(terms: Sequence[Term]) -> Matrices | None:
    c = [term.c for term in terms if type(term) is Linear]
    Q = [term.Q for term in terms if type(term) is Quadratic][:1]
    pairs = {term.opponents[0]: term.matrix for term in terms if type(term) is Interaction}
    is_all = len(c) == 1 and 1 + len(Q) + len(pairs) == len(terms)
    return Matrices(c[0], Q[0] if Q else None, pairs) if is_all else None
