"""Deviations that cost no MIP solve: strategies seen before, and the neighbours of those played."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator

import numpy as np

from ipgfast._core.regret.payoffs import Strategy
from ipgfast._core.regret.profile import Profile
from ipgfast.mip.program import Program
from ipgfast.mip.search.neighbours import Neighbours
from ipgfast.model.arrays import Vector

#: Numbers kept of a player's earlier strategies, and the most strategies.
_REMEMBERED_ENTRIES = 2_000_000
_REMEMBERED_STRATEGIES = 500
#: Unit steps suit a linear payoff over integers of at most this range. Elsewhere they crawl.
_WIDEST = 1000


class Shortcuts:
    def __init__(self, program: Program) -> None:
        room = min(_REMEMBERED_STRATEGIES, _REMEMBERED_ENTRIES // (program.size + 1))
        self._known: deque[Strategy] = deque(maxlen=room)
        is_narrow = program.integer & (program.ub - program.lb <= _WIDEST)
        self._program = program
        self._neighbours = Neighbours(program) if program.Q is None and is_narrow.all() else None

    def remember(self, strategy: Strategy) -> None:
        self._known.append(strategy)

    def candidates(self, profile: Profile, p: int, target: float) -> Iterator[Vector]:
        """Feasible points that seem to be worth more than ``target``."""
        value, known = max(
            ((profile.evaluate(strategy)[0], strategy.values) for strategy in self._known),
            key=lambda entry: entry[0],
            default=(-np.inf, None),
        )
        starts = [played.values for played in profile.supports[p]]
        if known is not None and value > target:
            starts = [known]
        objective = profile.objective(p)
        for start in starts if self._neighbours is not None else ():
            assert self._neighbours is not None
            x = self._neighbours.climb(objective, start, target, 1 / len(starts))
            if objective @ x > target and self._is_feasible(x):
                yield x
        if known is not None and value > target:
            yield known

    def _is_feasible(self, x: Vector) -> bool:
        activity = self._program.rows @ x
        return bool(
            ((activity >= self._program.row_lower) & (activity <= self._program.row_upper)).all()
        )
