"""The feasibility problem of PNS: is there an equilibrium on this support?

Every strategy of the support must be a best response, and no other may be played. As in the paper,
a strategy of the support may get probability zero, unless it is the forced one.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from ipgfast.finite.game import FiniteGame
from ipgfast.finite.pns.tolerances import LEAST_FORCED, LP_SLACK, MARGIN, NEGLIGIBLE, TIE
from ipgfast.finite.rational.lp import feasible_point
from ipgfast.model.arrays import Indices, Mask, Table, Vector
from ipgfast.runtime.deadline import Deadline
from ipgfast.runtime.imports import import_whole
from ipgfast.runtime.solver_thread import SolverThread


class Feasibility:
    """Decides supports with one long-lived HiGHS instance, which it builds when first needed.

    HiGHS is believed only when it finds the loosened problem infeasible. Its point is solved again
    and checked, and exact arithmetic decides if the check fails. An answer depends on the support
    alone, never on earlier calls, and threads may share one object.

    With ``aside``, HiGHS runs on a thread of its own. That costs a little for each support, but
    Ctrl-C gets through, and the caller's own HiGHS runs may still choose their number of threads.
    """

    def __init__(self, deadline: Deadline, *, aside: bool = False) -> None:
        self._deadline = deadline
        self._thread = SolverThread(deadline) if aside else None
        self._lock = threading.Lock()
        self._highs: Any = None

    def solve(self, game: FiniteGame, support: Sequence[int], forced: int | None) -> Vector | None:
        """An equilibrium, or `None`. Strategies have the game's numbers, and come by player."""
        problem = _Problem(game, np.array(support, dtype=np.intp), forced)
        job = partial(self._relaxation, problem)
        with self._lock:
            feasible, vertex = job() if self._thread is None else self._thread.run(job)
        if not feasible:
            return None
        for point in problem.candidates(vertex, self._deadline):
            if (equilibrium := problem.checked(point)) is not None:
                return equilibrium
        return None

    def _relaxation(self, problem: _Problem) -> tuple[bool, Vector | None]:
        """Whether the problem may be feasible, and HiGHS's vertex if it has one."""
        import_whole("highspy")
        import highspy

        if self._highs is None:
            self._highs = highspy.Highs()
            self._highs.setOptionValue("output_flag", False)
            self._highs.setOptionValue("threads", 0 if self._thread is None else 1)
            self._highs.setOptionValue("presolve", "off")
            self._highs.setOptionValue("simplex_scale_strategy", 0)
        highs = self._highs
        rows, size = problem.matrix.shape
        # HiGHS's clock runs on from one solve to the next.
        highs.setOptionValue("time_limit", highs.getRunTime() + self._deadline.remaining())
        highs.passModel(
            size,
            rows,
            rows * size,
            int(highspy.MatrixFormat.kRowwise),
            int(highspy.ObjSense.kMaximize),
            0.0,
            problem.is_forced.astype(np.float64),
            np.zeros(size),
            np.ones(size),
            np.where(problem.is_equation, problem.bound - problem.slack, -np.inf),
            problem.bound + problem.slack,
            np.arange(0, rows * size, size, dtype=np.int32),
            np.arange(rows * size, dtype=np.int32) % size,
            problem.matrix.ravel(),
            np.zeros(size, dtype=np.int32),
        )
        highs.run()
        self._deadline.check()
        status = highs.getModelStatus()
        if status == highspy.HighsModelStatus.kOptimal:
            return True, np.array(highs.getSolution().col_value)
        return status != highspy.HighsModelStatus.kInfeasible, None


class _Problem:
    """``matrix @ x <= bound`` over the support's probabilities, with equations for its own rows.

    Row i says that strategy i pays no more than its player's first strategy in the support. That
    strategy's own row would be empty, and makes the player's probabilities sum to one instead.
    """

    def __init__(self, game: FiniteGame, support: Indices, forced: int | None) -> None:
        self.game, self.support = game, support
        self.is_forced: Mask = support == (-1 if forced is None else forced)
        self.payoffs = game.payoffs[:, support]
        self.owner = np.searchsorted(game.offsets, support, side="right") - 1
        self.starts = np.searchsorted(self.owner, np.arange(len(game.offsets) - 1))
        self.first = support[self.starts]
        self.reference = np.repeat(self.first, game.offsets[1:] - game.offsets[:-1])
        self.is_equation = np.zeros(len(game.own), dtype=bool)
        self.is_equation[support] = True
        self.matrix, self.bound, self.slack = self._normalised_rows()

    def _normalised_rows(self) -> tuple[Table, Vector, Vector]:
        """Shift away all that near-identical strategies share, and scale what is left to one."""
        own = self.game.own
        matrix = self.payoffs - self.payoffs[self.reference]
        shared = matrix[:, self.starts]
        matrix -= shared[:, self.owner]
        bound = own[self.reference] - own - shared.sum(axis=1)
        terms = np.abs(own) + np.abs(self.payoffs).sum(axis=1)
        slack = MARGIN * (terms + terms[self.reference])
        matrix[self.first[self.owner], np.arange(len(self.support))] = 1
        bound[self.first], slack[self.first] = 1, 0
        scale = np.maximum(np.abs(matrix).max(axis=1), np.maximum(np.abs(bound), slack))
        scale[scale == 0] = 1
        return matrix / scale[:, None], bound / scale, slack / scale + LP_SLACK * len(self.starts)

    def candidates(self, vertex: Vector | None, deadline: Deadline) -> Iterator[Vector]:
        """Points that may solve the problem, the cheapest first. The last one does if any does."""
        everything = np.ones(len(self.support), dtype=bool)
        if (point := self._only_solution(self.is_equation, everything)) is not None:
            yield point
        if vertex is not None:
            tight = self.is_equation | (self.matrix @ vertex >= self.bound - self.slack)
            if (point := self._only_solution(tight, vertex > self.slack.max())) is not None:
                yield point
        if (point := self._exact_solution(deadline)) is not None:
            yield point

    def _only_solution(self, rows: Mask, columns: Mask) -> Vector | None:
        """The point on these columns that meets these rows, if they determine one."""
        matrix, bound = self.matrix[np.ix_(rows, columns)], self.bound[rows]
        values, _, rank, _ = np.linalg.lstsq(matrix, bound, rcond=None)
        if rank < matrix.shape[1]:
            return None
        point = np.zeros(len(self.support))
        point[columns] = values + np.linalg.lstsq(matrix, bound - matrix @ values, rcond=None)[0]
        return point

    def _exact_solution(self, deadline: Deadline) -> Vector | None:
        table = np.column_stack([self.payoffs, self.game.own]).tolist()
        zero = [
            [*map(Fraction, (self.owner == p).tolist()), Fraction(-1)]
            for p in range(len(self.starts))
        ]
        nonnegative: list[list[Fraction]] = []
        for i, first in enumerate(self.reference):
            deadline.check()
            loss = [Fraction(a) - Fraction(b) for a, b in zip(table[first], table[i], strict=True)]
            (zero if self.is_equation[i] else nonnegative).append(loss)
        if self.is_forced.any():
            nonnegative.append([*map(Fraction, self.is_forced.tolist()), -Fraction(LEAST_FORCED)])
        point = feasible_point(zero, nonnegative, deadline)
        return None if point is None else np.array(point, dtype=np.float64)

    def checked(self, point: Vector) -> Vector | None:
        """The point as probabilities of all strategies, if it is an equilibrium of the game."""
        if (point[self.is_forced] < LEAST_FORCED).any():
            return None
        for least in (NEGLIGIBLE, 0.0):
            x = np.where(point > least, point, 0.0)
            totals = np.add.reduceat(x, self.starts)
            if totals.all() and self._is_equilibrium(x := x / totals[self.owner]):
                probabilities = np.zeros(len(self.game.own))
                probabilities[self.support] = x
                return probabilities
        return None

    def _is_equilibrium(self, x: Vector) -> bool:
        values = self.game.own + self.payoffs @ x
        noise = TIE * (np.abs(self.game.own) + np.abs(self.payoffs) @ x)
        best = np.maximum.reduceat(values - noise, self.game.offsets[:-1])
        return bool(((values + noise)[self.support] >= best[self.owner]).all())
