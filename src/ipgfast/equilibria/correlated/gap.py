"""How far the best lottery of a run can be from the best of the whole game."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from ipgfast.equilibria.correlated.bound.quick import quick_bounds
from ipgfast.equilibria.correlated.bound.survivors import Survivors
from ipgfast.equilibria.correlated.recommendations import Recommendations
from ipgfast.equilibria.run import Run
from ipgfast.equilibria.social import best_profile
from ipgfast.finite.correlated.game import Distribution
from ipgfast.finite.correlated.parts import fits
from ipgfast.finite.correlated.steps import SteppedGame
from ipgfast.finite.correlated.whole import WholeSearch
from ipgfast.model.arrays import Table, Vector
from ipgfast.model.errors import InvalidGameError, SolverError, UnboundedPayoffError
from ipgfast.model.strategy import MixedStrategy
from ipgfast.model.tolerances import RELATIVE_EPS, ROUNDING
from ipgfast.runtime.solver_thread import within

#: The most strategies of one player that are listed, and the most numbers in such a list.
MAX_LISTED, _MAX_ENTRIES = 70_000, 2**24
#: How many times larger an LP the quick bound may solve, when the gap is to be closed.
_EFFORT = 25


class Gap:
    """Keeps a bound on the weighted payoffs of every correlated equilibrium.

    It works with weights whose largest is one in size, and the user's are ``unit`` times those.
    """

    def __init__(self, run: Run, weights: Vector, unit: float) -> None:
        self._run, self._weights, self._unit = run, weights, unit
        self.bound = math.inf
        self._is_estimated = False

    def lower(self, bound: float) -> None:
        self.bound = min(self.bound, bound)

    def lower_to(self, lottery: Recommendations, excess: float) -> None:
        self.lower(float(self._weights @ lottery.payoffs) + excess)

    def figures(self, best: Recommendations | None) -> tuple[float | None, float]:
        """The lottery's objective and the bound, by the user's weights."""
        if best is None or np.isnan(best.payoffs).any():
            return None, self._unit * self.bound
        attained = self._unit * float((self._weights * best.payoffs).sum())
        return attained, attained if self.is_closed(best) else self._unit * self.bound

    def is_closed(self, best: Recommendations | None) -> bool:
        """Whether the lottery is an equilibrium that only rounding keeps from the bound."""
        if best is None:
            return False
        sizes = RELATIVE_EPS * best.scales + ROUNDING * abs(best.payoffs)
        reached = self._weights @ best.payoffs + abs(self._weights) @ sizes
        return best.is_equilibrium and bool(self.bound <= reached)

    def estimate(self) -> None:
        """Find the quick bound, once."""
        run = self._run
        if not self._is_estimated:
            self._relax(Survivors(run.structure, run.deadline.check), 1)

    def rounds(self, best: Recommendations, tolerances: Vector) -> Iterator[Recommendations | None]:
        """Lower the bound for as long as possible. Each round may give a lottery to examine.

        The caller may lower the ``tolerances`` in place.
        """
        run, payoffs, check = self._run, self._run.structure.payoffs, self._run.deadline.check
        survivors = Survivors(run.structure, check)
        survivors.narrow()
        self._relax(survivors, _EFFORT)
        yield None
        limit = min(MAX_LISTED, _MAX_ENTRIES // max(1, *(own.size for own in run.problems)))
        tables = survivors.lists(limit, run.solvers)
        if tables is None or not fits(payoffs, list(map(len, tables))):
            self._relax(survivors, _EFFORT)
            self._by_optimum()
            return
        game = SteppedGame(payoffs, tables, self._weights, check)
        search = WholeSearch(game, _among(tables, best), tolerances, run.deadline, run.counts)
        shift = game.shift + self._weights @ [payoff.constant for payoff in payoffs]
        while not search.is_over:
            with run.searching:
                play = search.step()
            self.lower(float(shift + game.scale * search.bound))
            yield None if play is None else self._lottery(tables, play)

    def _relax(self, survivors: Survivors, effort: int) -> None:
        run, sample = self._run, self._run.sample.tables()
        job = partial(
            quick_bounds, survivors, self._weights, sample, effort, run.solvers, self.lower
        )
        with suppress(InvalidGameError):  # from a user's function, at a load that cannot come about
            within(run.deadline, job)
        self._is_estimated = True

    def _by_optimum(self) -> None:
        """No lottery is better than the best profile."""
        run = self._run
        with suppress(InvalidGameError, SolverError, UnboundedPayoffError):
            profile, proven = best_profile(run.structure, self._weights, "the bound", run.solvers)
            run.deadline.check()
            if proven:
                pure = list(map(MixedStrategy._pure, profile))
                values = self._weights * [payoff.value(pure) for payoff in run.structure.payoffs]
                self.lower(float(values.sum()))

    def _lottery(self, tables: Sequence[Table], play: Distribution) -> Recommendations:
        strategies, choices = [], []
        for p, table in enumerate(tables):
            played, which = np.unique(play.profiles[:, p], return_inverse=True)
            strategies.append([self._run.meter.strategy(p, table[i].copy()) for i in played])
            choices.append(which)
        return Recommendations(strategies, Distribution(np.transpose(choices), play.probabilities))


def _among(tables: Sequence[Table], lottery: Recommendations) -> Distribution:
    """The lottery over the lists. One within eps may play others, and the nearest stand in."""
    choices = []
    for table, own, played in zip(tables, lottery.strategies, lottery.play.profiles.T, strict=True):
        lengths, told = (table**2).sum(axis=1), np.unique(played).tolist()
        nearest = {i: (lengths - 2 * (table @ own[i].values)).argmin() for i in told}
        choices.append([nearest[i] for i in played.tolist()])
    profiles, which = np.unique(np.transpose(choices), axis=0, return_inverse=True)
    chances = np.bincount(which.ravel(), lottery.play.probabilities)
    return Distribution(profiles, np.asarray(chances, float))
