"""The best correlated equilibrium of a growing finite game, by row and column generation.

The LP has a column for each profile that has been of use, and a row for each incentive constraint
that has been violated. Its row 0 makes the probabilities sum to one. Its column 0 relaxes every
incentive constraint at a penalty, which keeps it feasible whichever columns it has.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from ipgfast.finite.correlated.game import CorrelatedGame, Distribution, Incentives
from ipgfast.finite.correlated.landscape import highest
from ipgfast.finite.correlated.lp import Lines, Solution, WarmLP, lower_half
from ipgfast.finite.correlated.pricing import Pricing
from ipgfast.finite.correlated.tolerances import (
    FIRST_PENALTY,
    LAST_PENALTY,
    NOISE,
    REFINED_NOISE,
)
from ipgfast.finite.game import SearchCounts
from ipgfast.model.arrays import Indices, Mask, Vector
from ipgfast.runtime.deadline import Deadline
from ipgfast.runtime.solver_thread import SolverThread

T = TypeVar("T")

#: Up to this many profiles, all are columns: that takes a third of the pivots that pricing does.
LISTED_PROFILES = 4000
#: Violated constraints that are added at once for one recommendation.
_ROWS_AT_ONCE = 6


class CorrelatedSearch:
    """Each game given to `solve` must extend the last: strategies keep their numbers."""

    def __init__(
        self, game: CorrelatedGame, start: Distribution, deadline: Deadline, counts: SearchCounts
    ) -> None:
        self._thread, self._counts = SolverThread(deadline), counts
        self._lp, self._pricing = WarmLP(self._thread), Pricing()
        self._game, self._tolerances = game, np.zeros(len(game.playable))
        self._profiles = start.profiles[:0]
        self._rows = Incentives.none()
        self._penalty, self._crowded = FIRST_PENALTY, 0.0
        #: False when no penalty made the constraints hold, so that the objective was dropped.
        self.is_optimal = True
        self._lp.add_rows(np.ones(1), np.ones(1), Lines.of(np.zeros((1, 0))))
        self._lp.add_columns(np.array([self._penalty]), Lines.of(np.zeros((1, 1))))
        likeliest = np.argsort(-start.probabilities, kind="stable")[:LISTED_PROFILES]
        self._add_columns(start.profiles[likeliest])

    @property
    def pivots(self) -> int:
        return self._lp.pivots

    def solve(self, game: CorrelatedGame, tolerances: Vector) -> Distribution:
        """A distribution with regrets within the tolerances, or as near as the LP can get.

        No profile that a local search finds would improve it. `improve` tries all the others.
        """
        self._game, self._tolerances = game, tolerances
        if not self.is_optimal:
            self._penalty, self.is_optimal = FIRST_PENALTY, True
        return self._on_thread(self._begin)

    def improve(self) -> Distribution | None:
        """After `solve`: the optimum, or ``None`` if its answer was that already."""
        if self._is_listed or not self._game.is_searchable:
            return None
        return self._on_thread(lambda: self._generate(True) if self._price(True) else None)

    def shortfall(self, play: Distribution) -> float:
        """After `solve`, in a searchable game: how much more the best equilibrium can earn."""
        game, prices = self._game, np.maximum(self._solution.duals[1:], 0)
        rows = self._rows.take(np.arange(len(prices)))
        landscape = game.lagrangian(rows, prices, 1.0)
        most = landscape.values(self._profiles).max() + landscape.noise(play.profiles)
        if not self._is_listed:
            most = landscape.values(highest(landscape, most, 1)).max(initial=most)
        return float(game.scale * (most - game.objective(play.profiles) @ play.probabilities))

    @property
    def _is_listed(self) -> bool:
        return math.prod(self._game.playable) <= LISTED_PROFILES

    def _on_thread(self, job: Callable[[], T]) -> T:
        solves, pivots = self._lp.solves, self._lp.pivots
        try:
            return self._thread.run(job)
        finally:
            self._counts.lp_solves += self._lp.solves - solves
            self._counts.pivots += self._lp.pivots - pivots

    def _begin(self) -> Distribution:
        if self._is_listed:
            missing = np.ones(math.prod(self._game.playable), bool)
            strides = np.cumprod([1, *self._game.playable[:-1]])
            missing[self._profiles @ strides] = False
            self._add_columns(np.flatnonzero(missing)[:, None] // strides % self._game.playable)
        self._set_costs()
        return self._generate(False)

    def _generate(self, exact: bool) -> Distribution:
        self._crowded = 0.0
        while True:
            self._resolve()
            values = self._solution.values
            relaxed = bool(values[0] > NOISE)
            play = self._distribution(values, NOISE)
            rows = self._game.violated(play, self._tolerances, _ROWS_AT_ONCE)
            if self._add_rows(rows) or self._price(exact):
                continue
            if not len(rows.player):
                return play
            if relaxed and self._raise_penalty():
                continue
            if relaxed and not exact and self._price(True):
                continue
            # What is violated is in the LP already, so it is within the tolerance of HiGHS.
            values = self._lp.refine(values, self._activities(values))
            play = self._distribution(values, REFINED_NOISE)
            if not self._add_rows(self._game.violated(play, self._tolerances, _ROWS_AT_ONCE)):
                return play

    def _resolve(self) -> None:
        """The size that sets off a purge grows each time, so purges cannot make a search cycle."""
        self._solution = self._lp.solve()
        if self._size() > self._crowded:
            self._purge()
            self._crowded = max(1.05 * self._crowded + 1, 1.5 * self._size())

    def _size(self) -> int:
        return len(self._rows.player) + (0 if self._is_listed else len(self._profiles))

    def _distribution(self, values: Vector, noise: float) -> Distribution:
        played = values[1:] > noise
        return Distribution(self._profiles[played], values[1:][played] / values[1:][played].sum())

    def _activities(self, values: Vector) -> Vector:
        row, column, entries = self._game.coefficients(self._rows, self._profiles)
        margins = np.bincount(row, entries * values[1:][column], len(self._rows.player))
        return np.append(values[1:].sum(), margins + values[0])

    def _price(self, exact: bool) -> bool:
        """Add profiles that would improve the last solution, and say whether there were any."""
        if self._is_listed:
            return False
        values, _, _, duals = self._solution
        game, played = self._game, values[1:] > NOISE
        exact &= game.is_searchable
        landscape = game.lagrangian(self._rows, duals[1:], float(self.is_optimal))
        return self._add_columns(
            self._pricing.better(game.playable, landscape, self._profiles, played, exact)
        )

    def _add_columns(self, profiles: Indices) -> bool:
        if not len(profiles):
            return False
        row, column, entries = self._game.coefficients(self._rows, profiles)
        lines = Lines.after(np.ones(len(profiles)), column, row, entries)
        self._lp.add_columns(self._costs(profiles), lines)
        self._profiles = np.vstack([self._profiles, profiles])
        return True

    def _add_rows(self, rows: Incentives) -> bool:
        """Add those that are new, and say whether there were any."""
        rows = rows.without(self._rows)
        if not (count := len(rows.player)):
            return False
        entries = Lines.after(np.ones(count), *self._game.coefficients(rows, self._profiles))
        self._lp.add_rows(np.zeros(count), np.full(count, np.inf), entries)
        self._rows = self._rows.plus(rows)
        return True

    def _purge(self) -> None:
        """Drop half of the slack rows, and half of the columns that are not worth playing."""
        values, reduced_costs, activities, duals = self._solution
        rows = lower_half(activities)
        columns = lower_half(reduced_costs)
        columns[1:] |= self._lasting()
        rows[0] = columns[0] = True
        self._lp.keep(rows, columns)
        self._profiles, self._rows = self._profiles[columns[1:]], self._rows.take(rows[1:])
        self._solution = Solution(
            values[columns], reduced_costs[columns], activities[rows], duals[rows]
        )

    def _lasting(self) -> Mask:
        """The profiles that no purge drops."""
        return np.full(len(self._profiles), self._is_listed)

    def _raise_penalty(self) -> bool:
        if not self.is_optimal:
            return False
        self._penalty *= 100
        if self._penalty > LAST_PENALTY:
            self._penalty, self.is_optimal = 1.0, False
        self._set_costs()
        return True

    def _costs(self, profiles: Indices) -> Vector:
        return -float(self.is_optimal) * self._game.objective(profiles)

    def _set_costs(self) -> None:
        self._lp.set_costs(np.append(self._penalty, self._costs(self._profiles)))
