"""What the searches for pure equilibria share, and the simplest of them."""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np

from ipgfast.equilibria.pure.responses import JointResponses
from ipgfast.joint.tables import Polymatrix, Tables
from ipgfast.model.arrays import Indices, Mask, Table, Vector
from ipgfast.model.terms.forms import Form

_FIRST_BATCH = 1024
_CELLS = 1_000_000


class Ranking(Protocol):
    """Hands out a game's pure equilibria as joint points, each once, best first."""

    @property
    def bound(self) -> float:
        """No equilibrium that is still to come has a higher objective."""
        ...

    @property
    def incumbent(self) -> Vector | None:
        """After a limit: the best equilibrium that is known and has not been handed out."""
        ...

    def next(self) -> Vector | None:
        """The next equilibrium, or ``None`` when none is left. It may raise a limit."""
        ...


class TableRanking:
    """Looks at every profile. It keeps only the best few, and looks again when they are used up."""

    def __init__(self, tables: Tables, responses: JointResponses, objective: Form) -> None:
        self._tables, self._responses, self._objective = tables, responses, objective
        self._best: Indices = np.empty((len(responses.players), 0), dtype=np.intp)
        self._wanted = self._used = 0
        self.bound = math.inf

    @property
    def incumbent(self) -> Vector | None:
        if self._used >= self._best.shape[1]:
            return None
        return self._tables.point(self._best[:, self._used])

    def next(self) -> Vector | None:
        while True:
            if self._used == self._wanted:
                self._wanted = max(_FIRST_BATCH, 16 * self._wanted)
                self._scan()
            if (x := self.incumbent) is None:
                return None
            self._used += 1
            self.bound = self._objective.value(x)
            if self._responses.accepts(x):
                return x

    def _scan(self) -> None:
        tables, slacks = self._tables, self._responses.slacks
        payoffs = list(map(tables.tabulate, self._responses.joint.incentives))
        objective, last = tables.tabulate(self._objective), tables.last
        self._best = self._best[:, :0]
        for others in tables.scan():
            column, choice = _is_good(payoffs[last].options(others, last), slacks[last]).nonzero()
            profiles = others[:, column]
            profiles[last] = choice
            for p in set(self._responses.players) - {last}:
                profiles = _content(payoffs[p], p, slacks[p], profiles)
            if profiles.size:
                both = np.hstack([self._best, profiles])
                self._best = both[:, np.argsort(-objective.at(both), kind="stable")[: self._wanted]]


def _is_good(options: Table, slack: float) -> Mask:
    good: Mask = options >= options.max(axis=1, keepdims=True) - slack
    return good


def _content(payoff: Polymatrix, p: int, slack: float, profiles: Indices) -> Indices:
    """The profiles at which p has no better option. Ties can make them many, hence the parts."""
    parts = np.array_split(profiles, 1 + profiles.shape[1] * len(payoff.own[p]) // _CELLS, axis=1)
    good = [_is_good(payoff.options(x, p), slack)[np.arange(x.shape[1]), x[p]] for x in parts]
    return profiles[:, np.concatenate(good)]
