"""Mixed strategies in fractions, and the check that they can be played."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from ipgfast.model.arrays import Table
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.exact import Exact, as_exact, over_one_denominator
from ipgfast.model.structure import Problem, Structure
from ipgfast.model.terms.base import Check
from ipgfast.proof.program import Program, Row, read_rows


class Mixture:
    """Pure strategies, a row each, and the probability of each."""

    def __init__(self, rows: Exact, chances: Exact, floats: Table | None = None) -> None:
        self.rows, self.chances = rows, chances
        #: The same rows as a user's function is given them.
        self.floats: Table = rows.astype(float) if floats is None else floats
        #: What the payoff terms have worked out about it.
        self.memo: dict[Any, Any] = {}

    @classmethod
    def read(cls, floats: Table, chances: Any = None) -> Mixture:
        """Without ``chances``, it is just a table of strategies."""
        return cls(as_exact(floats), as_exact([1] if chances is None else chances), floats)

    def pure(self, i: int) -> Mixture:
        return Mixture(self.rows[i : i + 1], np.array([1], object), self.floats[i : i + 1])

    def joined(self, more: Mixture) -> Mixture:
        """A table of these strategies, and then of the others that are not among them."""
        known = set(map(tuple, self.rows))
        new = [i for i, x in enumerate(more.rows) if tuple(x) not in known]
        rows, floats = (self.rows, more.rows[new]), (self.floats, more.floats[new])
        return Mixture(np.vstack(rows), self.chances, np.vstack(floats))

    def played(self) -> Mixture:
        """Without the strategies whose probability is zero."""
        if (is_played := self.chances != 0).all():
            return self
        return Mixture(self.rows[is_played], self.chances[is_played], self.floats[is_played])

    def expected(self, values: Exact) -> Exact:
        """The mean of each column of a table that has a row for each strategy."""
        means, varies = values[0].copy(), (values != values[0]).any(axis=0)
        if varies.any():
            numerators, denominator = over_one_denominator(self.chances)
            means[varies] = numerators @ values[:, varies] * Fraction(1, denominator)
        return np.asarray(means)

    @cached_property
    def mean(self) -> Exact:
        return self.expected(self.rows)


#: A strategy for each player, who mix independently.
Profile: TypeAlias = Sequence[Mixture]
#: Profiles with their probabilities. It has one entry unless it is correlated.
Lottery: TypeAlias = Sequence[tuple[Any, Profile]]


def check_playable(problem: Problem, program: Program | None, own: Mixture, check: Check) -> None:
    """``program`` is ``None`` for a player with a list."""
    check_chances(own.chances, f"the probabilities of {problem.label}")
    for x, floats in zip(own.rows, own.floats, strict=True):
        check()
        if program is not None:
            fault = program.fault(x)
        else:
            assert problem.listed is not None
            is_listed = (problem.listed == floats).all(axis=1).any()
            fault = None if is_listed and (as_exact(floats) == x).all() else "it is not in the list"
        if fault is not None:
            raise _infeasible(f"a strategy of {problem.label}", fault)


def check_chances(chances: Exact, what: str) -> None:
    if (chances < 0).any() or chances.sum() != 1:
        raise InvalidGameError(f"{what} must not be negative, and must sum to exactly 1")


def shared_rows(structure: Structure) -> list[Row]:
    """Over all players' variables, one after another."""
    if (shared := structure.shared) is None:
        return []
    rows = read_rows("", shared.matrix, shared.lower, shared.upper)
    names = (f"the shared row {label!r}" for label in shared.labels)
    return [row._replace(name=name) for row, name in zip(rows, names, strict=True)]


def rows_left(structure: Structure, profile: Profile) -> list[list[Row]]:
    """For each player, what the shared rows that bind them allow beside the others' strategies."""
    left: list[list[Row]] = [[] for _ in profile]
    if structure.shared is None:
        return left
    for label, own in zip(structure.labels, profile, strict=True):
        if (own.rows != own.rows[0]).any():
            structure.refuse_shared(f"the mixed strategy of {label}")
    x, blocks = np.concatenate([own.rows[0] for own in profile]), structure.blocks
    for row, binds in zip(shared_rows(structure), structure.shared.binds.T, strict=True):
        if not row.lower <= (total := row.activity(x)) <= row.upper:
            raise _infeasible("the profile", f"it violates {row.name}")
        for p in np.flatnonzero(binds).tolist():
            part = row.part(blocks[p])
            others = total - part.activity(profile[p].rows[0])
            left[p].append(part._replace(lower=row.lower - others, upper=row.upper - others))
    return left


def _infeasible(what: str, fault: str) -> InvalidGameError:
    return InvalidGameError(f"{what} is not feasible in exact arithmetic: {fault}")
