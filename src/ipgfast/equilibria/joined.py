"""The terms of a sampled game that join three or more players, which its cache cannot hold."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ipgfast._core.regret.payoffs import Strategy
from ipgfast.finite.multiway import Joined
from ipgfast.model.arrays import Table
from ipgfast.model.errors import SolverError
from ipgfast.model.structure import Structure
from ipgfast.model.terms.base import Check, Term
from ipgfast.model.terms.load import LoadTerm
from ipgfast.model.terms.multiway import Tensor
from ipgfast.model.terms.resources import Resources
from ipgfast.model.terms.sampled import Cells, Loading, Sampled

#: Of one term without structure: a gigabyte, and a search copies it.
_MAX_CELLS = 2**27


class _Known(NamedTuple):
    values: Table
    #: For each axis, the place of each strategy.
    places: list[dict[Strategy, int]]


class JoinedTerms:
    """Terms with a structure are cheap to sample again. The others keep their cells."""

    def __init__(self, structure: Structure, check: Check) -> None:
        self._check, self._known = check, dict[int, _Known]()
        self._terms = [
            (payoff.p, term)
            for payoff in structure.payoffs
            for term in payoff.incentives
            if len(term.opponents) > 1
        ]

    def over(self, members: Sequence[Sequence[Strategy]], tables: Sequence[Table]) -> list[Joined]:
        """``tables`` have a row for each of the members."""

        @cache
        def loads(resources: Resources, k: int) -> Table:
            return np.ascontiguousarray(resources.loads(k, tables[k]))

        joined = []
        for number, (p, term) in enumerate(self._terms):
            self._check()
            players = p, *term.opponents
            sampled: Sampled
            if isinstance(term, LoadTerm):
                mine, *theirs = (loads(term.resources, k) for k in players)
                sampled = Loading(mine, theirs, term.curve)
            else:
                axes = [members[k] for k in players]
                sampled = self._sampled(number, term, axes, [tables[k] for k in players])
            joined.append(Joined(p, term.opponents, sampled))
        return joined

    def _sampled(
        self, number: int, term: Term, axes: list[Sequence[Strategy]], tables: list[Table]
    ) -> Sampled:
        known = self._known.get(number)
        is_tabled = known is not None or type(term).sampled is Term.sampled
        if is_tabled and (cells := math.prod(map(len, axes))) > _MAX_CELLS:
            raise SolverError(
                f"{term.what} would have to be valued at {cells:.3g} profiles of the sampled game; "
                "state it as a Polynomial or a Load, whose expectations need no table"
            )
        if known is None:
            sampled = term.sampled(tables[0], tables[1:], self._check)
        else:
            sampled = Cells(self._extended(term, known, axes, tables))
        if isinstance(sampled, Cells) and not isinstance(term, Tensor):
            places = [{strategy: i for i, strategy in enumerate(axis)} for axis in axes]
            self._known[number] = _Known(sampled.values, places)
        return sampled

    def _extended(
        self, term: Term, known: _Known, axes: list[Sequence[Strategy]], tables: list[Table]
    ) -> Table:
        """Each new cell is valued once: with the first of its axes on which it is new."""
        places = [
            np.array([before.get(strategy, -1) for strategy in axis])
            for before, axis in zip(known.places, axes, strict=True)
        ]
        values: Table = known.values[np.ix_(*places)]
        slab = [np.arange(len(axis)) for axis in axes]
        for axis, before in enumerate(places):
            slab[axis] = np.flatnonzero(before < 0)
            if all(map(len, slab)):
                mine, *theirs = (rows[own] for rows, own in zip(tables, slab, strict=True))
                values[np.ix_(*slab)] = term.table(mine, theirs, self._check)
            slab[axis] = np.flatnonzero(before >= 0)
        return values
