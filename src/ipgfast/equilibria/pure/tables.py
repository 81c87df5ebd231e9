"""Pure equilibria of a game so small that every profile can be looked at."""

from __future__ import annotations

import math
from typing import Self

import numpy as np

from ipgfast.equilibria.pure.ledger import Ledger
from ipgfast.joint.tables import Polymatrix, Tables
from ipgfast.model.arrays import Indices, Mask, Table

_FIRST_BATCH = 1024
_CELLS = 1_000_000


class TableSearch:
    """Looks at every profile. It offers only the best few, and more when it is asked again."""

    share = math.inf

    def __init__(self, tables: Tables, ledger: Ledger) -> None:
        self._tables, self._ledger, self._wanted = tables, ledger, _FIRST_BATCH

    @classmethod
    def of(cls, ledger: Ledger) -> Self | None:
        tables = None if ledger.seeks_least else ledger.joint.tables()
        return None if tables is None else cls(tables, ledger)

    def advance(self, work: int) -> None:
        tables, ledger, slacks = self._tables, self._ledger, self._ledger.slacks
        payoffs = list(map(tables.tabulate, ledger.joint.incentives))
        objective, last = tables.tabulate(ledger.objective), tables.last
        best: Indices = np.empty((len(slacks), 0), dtype=np.intp)
        bound = math.inf
        try:
            for others in tables.scan():
                good = _is_good(payoffs[last].options(others, last), slacks[last])
                column, choice = good.nonzero()
                profiles = others[:, column]
                profiles[last] = choice
                for p in set(range(len(slacks))) - {last}:
                    profiles = _content(payoffs[p], p, slacks[p], profiles)
                if profiles.size:
                    both = np.hstack([best, profiles])
                    best = both[:, np.argsort(-objective.at(both), kind="stable")[: self._wanted]]
            bound = -math.inf
            if best.shape[1] == self._wanted:
                bound = ledger.objective.value(tables.point(best[:, -1]))
            self._wanted *= 16
        finally:
            ledger.report(map(tables.point, best.T), bound)


def _is_good(options: Table, slack: float) -> Mask:
    good: Mask = options >= options.max(axis=1, keepdims=True) - slack
    return good


def _content(payoff: Polymatrix, p: int, slack: float, profiles: Indices) -> Indices:
    """The profiles at which p has no better option. Ties can make them many, hence the parts."""
    parts = np.array_split(profiles, 1 + profiles.shape[1] * len(payoff.own[p]) // _CELLS, axis=1)
    good = [_is_good(payoff.options(x, p), slack)[np.arange(x.shape[1]), x[p]] for x in parts]
    return profiles[:, np.concatenate(good)]
