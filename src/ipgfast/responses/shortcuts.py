"""Deviations that cost no MIP solve: strategies seen before, and the neighbours of those played."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator

import numpy as np

from ipgfast._core.climb import Climber
from ipgfast._core.payoffs import Strategy
from ipgfast._core.profile import Profile
from ipgfast.model.arrays import Vector
from ipgfast.responses.program import Program

#: Numbers kept of a player's earlier strategies, and the most strategies.
_REMEMBERED_ENTRIES = 2_000_000
_REMEMBERED_STRATEGIES = 500
#: Operations for a round's local search: so many for each entry of the rows, up to a few
#: milliseconds' worth, which is well below what a solver needs.
_WORK_AN_ENTRY = 3000
_MOST_WORK = 2_000_000
_WIDEST = 1000


class Shortcuts:
    def __init__(self, program: Program) -> None:
        room = min(_REMEMBERED_STRATEGIES, _REMEMBERED_ENTRIES // (program.size + 1))
        self._known: deque[Strategy] = deque(maxlen=room)
        self._program, self._climber = program, _climber(program)
        self._work = min(_MOST_WORK, _WORK_AN_ENTRY * program.rows.nnz)
        self._searches = 0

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
        for start in starts if self._climber is not None else ():
            assert self._climber is not None
            self._searches += 1
            work = self._work // len(starts)
            x = self._climber.climb(objective, start, target, work, self._searches)
            if objective @ x > target and self._is_feasible(x):
                yield x
        if known is not None and value > target:
            yield known

    def _is_feasible(self, x: Vector) -> bool:
        activity = self._program.rows @ x
        return bool(
            ((activity >= self._program.row_lower) & (activity <= self._program.row_upper)).all()
        )


def _climber(program: Program) -> Climber | None:
    """Unit steps suit a linear payoff over integers of a modest range. Elsewhere they crawl."""
    if program.Q is not None or not (program.integer & (program.ub - program.lb <= _WIDEST)).all():
        return None
    columns = program.rows.tocsc()
    return Climber(
        columns.indptr.astype(np.int32),
        columns.indices.astype(np.int32),
        columns.data,
        *map(np.ascontiguousarray, (program.row_lower, program.row_upper, program.lb, program.ub)),
    )
