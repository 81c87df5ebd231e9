"""What the searches for pure equilibria share, and the simplest of them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from ipgfast.algorithms.forms import Form
from ipgfast.algorithms.replies import Replies
from ipgfast.algorithms.tables import Tables
from ipgfast.model.arrays import Vector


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
    """Looks at every profile."""

    incumbent = None

    def __init__(self, tables: Tables, replies: Replies, objective: Form) -> None:
        self._tables, self._replies, self._objective = tables, replies, objective
        self._candidates = self._listed()
        self.bound = math.inf

    def next(self) -> Vector | None:
        for x in self._candidates:
            self.bound = self._objective.value(x)
            if self._replies.accepts(x):
                return x
        return None

    def _listed(self) -> Iterator[Vector]:
        tables, joint = self._tables, self._replies.joint
        stable = np.ones(tables.shape, dtype=bool)
        for p, slack in enumerate(self._replies.slacks):
            joint.deadline.check()
            payoffs = tables.values(joint.incentives[p])
            stable &= payoffs >= payoffs.max(axis=p, keepdims=True) - slack
        indices = np.flatnonzero(stable)
        values = tables.values(self._objective).ravel()[indices]
        yield from map(tables.point, indices[np.argsort(-values, kind="stable")])
