"""The loop of `solve_correlated`: a Nash equilibrium first, and then better correlated ones."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ipgfast.equilibria.correlated.gap import Gap
from ipgfast.equilibria.correlated.nash_stage import NashStage, TwoStageRun
from ipgfast.equilibria.correlated.recommendations import Recommendations
from ipgfast.finite.correlated.game import CorrelatedGame, Distribution, PolymatrixGame
from ipgfast.finite.correlated.search import CorrelatedSearch
from ipgfast.finite.correlated.separable import SeparableGame
from ipgfast.model.arrays import Vector, frozen
from ipgfast.model.errors import SolverError
from ipgfast.model.outcome import Status
from ipgfast.model.result import CorrelatedResult
from ipgfast.model.tolerances import RELATIVE_EPS
from ipgfast.runtime.call import logger
from ipgfast.runtime.deadline import TimeLimitReached

#: Deviations may be recommended until the LP has taken this many pivots, or this many rounds.
#: Each new strategy tempts the objective, which calls up more, and so on through much of the game.
GROWTH_PIVOTS = 1000
GROWTH_ROUNDS = 30
#: The LP may use up this share of a player's eps. The rest is for deviations too small to add.
_LP_SHARE = 1 / 8

_BEST = (
    "The welfare (or weighted objective) is the best over the final sample, which need not be the "
    "best over the whole game."
)
_CLOSED = (
    "The sample was closed to further strategies: this is the best correlated equilibrium of the "
    "whole game among those that recommend only the sample."
)
_UNFINISHED = "The objective was not maximised, not even over the final sample."
_PROVED = "The objective is the best over the whole game, not only over the final sample."
_CUT_SHORT = "The search of the whole game was cut short, so the objective was not maximised."
_OPEN = (
    "A gap remains: the strategies that could be recommended are too many to list and search, or "
    "rounding keeps the bound from falling further."
)


class CorrelatedLoop:
    """Keeps the best distribution of a run, and is the one place that calls it an equilibrium."""

    def __init__(self, run: TwoStageRun, weights: Vector | None, close_gap: bool) -> None:
        self._run, self._has_objective = run, weights is not None
        #: Shares of the largest weight. Both are ``None`` if any equilibrium will do.
        self._weights: Vector | None = None
        self._gap: Gap | None = None
        if weights is not None and (unit := float(abs(weights).max())):
            self._weights = weights / unit
            self._gap, run.goes_further = Gap(run, self._weights, unit), close_gap
        self._nash = NashStage(run)
        self._best: Recommendations | None = None
        #: How many of each player's first strategies may be recommended. ``None`` is all.
        self._playable: tuple[int, ...] | None = None
        self._optimal = self._failed = False
        #: Whether the whole game was searched, and whether the best lottery comes from there.
        self._has_tried = self._is_beyond = False

    def solve(self, start: Any) -> Status:
        """Run to the end, or raise a limit."""
        self._best = self._nash.solve(start, goes_on=self._weights is not None)
        self._optimal = max(self._run.sample.sizes()) == 1 and self._best.is_equilibrium
        if not self._optimal and not (self._weights is None and self._best.is_equilibrium):
            self._improve(self._best)
        elif self._gap is not None and self._nash.has_everything:
            self._gap.lower_to(self._best, 0.0)
        if self._gap is not None and self._run.goes_further and not self._gap.is_closed(self._best):
            self._close(self._gap, self._best)
        return Status.EQUILIBRIUM if self._best.is_equilibrium else Status.PRECISION_LIMIT

    def result(self, status: Status, in_haste: bool = False) -> CorrelatedResult:
        """The best distribution. Unless ``in_haste``, regrets are computed while time allows."""
        run = self._run
        run.allow_grace()
        best = self._best or self._nash.so_far()
        if best is not None and not in_haste:
            with suppress(TimeLimitReached):
                best.measure(run)
        bounded = () if best is None else best.bound_the_rest(run)
        standing = self._standing(best, in_haste)
        outcome = run.outcome(status, (*self._notes(status), *bounded))
        if self._playable is not None:
            tables = zip(outcome["sample"], self._playable, strict=True)
            outcome["sample"] = tuple([table[:count] for table, count in tables])
            outcome["stats"] = replace(outcome["stats"], sample_sizes=self._playable)
        return CorrelatedResult(**_fields(best, len(run.problems)), **standing, **outcome)

    def _improve(self, current: Recommendations) -> None:
        """Solve the sampled game and add the deviations from its answer, until there is none."""
        run, sample = self._run, self._run.sample
        game, tolerances = self._sampled_game(), self._tolerances(current)
        search = CorrelatedSearch(game, current.play, run.deadline, run.counts)
        last_growth = len(run.history) + GROWTH_ROUNDS
        while True:
            play = self._search(search.solve, game, tolerances)
            if play is None:
                return
            current = self._examine(play, current)
            if current.is_equilibrium and (play := self._search(search.improve)):
                current = self._examine(play, current)
            closed = self._playable
            done = current.is_equilibrium and (search.is_optimal or closed is None)
            self._optimal = done and search.is_optimal and game.is_searchable and not self._failed
            if self._optimal and self._nash.has_everything and self._gap is not None:
                self._gap.lower_to(current, search.shortfall(current.play))
            run.record(current.support_sizes, current.regret, last=done)
            if done or self._failed:
                return
            sizes = sample.sizes()
            for strategy in current.deviations():
                sample.add(strategy)
            added = sample.sizes() != sizes
            tighter = np.minimum(tolerances, self._tolerances(current))
            if not added and closed is None and not (tighter < tolerances / 2).any():
                return
            # A closed sample may hold no equilibrium, if the Nash equilibrium was approximate.
            stuck = not added or (closed is not None and not search.is_optimal)
            grows = search.pivots < GROWTH_PIVOTS and len(run.history) < last_growth
            self._playable = None if grows or stuck else closed or sizes
            game, tolerances = self._sampled_game(), tighter

    def _close(self, gap: Gap, best: Recommendations) -> None:
        """Search the whole game, until the bound meets the best lottery or can fall no further."""
        run, tolerances = self._run, self._tolerances(best)
        run.goes_further, self._has_tried = False, True
        try:
            for candidate in gap.rounds(best, tolerances):
                if candidate is not None:
                    candidate.measure(run, early=True)
                    np.minimum(tolerances, self._tolerances(candidate), out=tolerances)
                    if self._prefers(candidate, best):
                        self._best = best = candidate
                        self._playable, self._is_beyond = None, True
                        for strategy in itertools.chain(*best.strategies):
                            run.sample.add(strategy)
                run.show_gap(*gap.figures(best))
                run.record(best.support_sizes, best.regret, last=gap.is_closed(best))
                if gap.is_closed(best):
                    return
        except SolverError as error:
            logger.info("%s", error)

    def _standing(self, best: Recommendations | None, in_haste: bool) -> dict[str, Any]:
        """The result's fields for the bound."""
        if self._gap is None:
            return {"bound": 0.0, "_attained": 0.0} if self._has_objective else {}
        if not in_haste and not self._gap.is_closed(best):
            with suppress(TimeLimitReached):
                self._gap.estimate()
        (attained, bound), sense = self._gap.figures(best), self._run.sense
        return {
            "bound": sense * bound + 0.0,
            "_attained": None if attained is None else sense * attained + 0.0,
        }

    def _search(
        self, step: Callable[..., Distribution | None], *arguments: Any
    ) -> Distribution | None:
        """If HiGHS fails, the run ends with the equilibrium that it has, and says so."""
        try:
            with self._run.searching:
                return step(*arguments)
        except SolverError as error:
            logger.info("%s", error)
            self._failed = True
            return None

    def _examine(self, play: Distribution, previous: Recommendations) -> Recommendations:
        if all(map(np.array_equal, play, previous.play)) and previous.is_equilibrium:
            return previous
        candidate = Recommendations(self._run.sample.members, play)
        candidate.measure(self._run, early=True)
        if self._best is None or self._prefers(candidate, self._best):
            self._best = candidate
        return candidate

    def _prefers(self, new: Recommendations, old: Recommendations) -> bool:
        if new.is_equilibrium != old.is_equilibrium:
            return new.is_equilibrium
        if not new.is_equilibrium or self._weights is None:
            return new.regret < old.regret
        gain = self._weights @ (new.payoffs - old.payoffs)
        if abs(gain) <= _LP_SHARE * RELATIVE_EPS * (abs(self._weights) @ old.scales):
            return len(new.play.probabilities) < len(old.play.probabilities)
        return bool(gain > 0)

    def _tolerances(self, near: Recommendations) -> Vector:
        """A generous eps ends the loop early, but is not spent on raising the objective."""
        eps = [min(self._run.meter.tolerance(s), RELATIVE_EPS * s) for s in near.scales.tolist()]
        return np.array([_LP_SHARE * own for own in eps])

    def _sampled_game(self) -> CorrelatedGame:
        run, sample = self._run, self._run.sample
        weights = np.zeros(len(sample.sizes())) if self._weights is None else self._weights
        payoffs, check = run.structure.payoffs, run.deadline.check
        playable = self._playable or sample.sizes()
        if any(len(t.opponents) > 1 + t.is_passive for own in payoffs for t in own.terms):
            return SeparableGame(payoffs, sample.tables(), playable, weights, check)
        bonuses = [
            (term.opponents, weight * values)
            for weight, payoff in zip(weights, payoffs, strict=True)
            if payoff.passive
            for term, values in payoff.spillovers(sample.tables())
        ]
        return PolymatrixGame(sample.finite_game(), playable, weights, bonuses, check)

    def _notes(self, status: Status) -> tuple[str, ...]:
        if self._gap is None:
            return ()
        closed = () if self._playable is None else (_CLOSED,)
        if self._gap.is_closed(self._best):
            return (_PROVED, *closed)
        ended = (_OPEN,) if self._has_tried and status == Status.EQUILIBRIUM else ()
        if self._is_beyond:
            return ended or (_CUT_SHORT,)
        if not self._optimal or (status != Status.EQUILIBRIUM and not self._has_tried):
            return (_UNFINISHED, *ended)
        return (_BEST, *closed, *ended)


def _fields(best: Recommendations | None, players: int) -> dict[str, Any]:
    if best is None:
        payoffs, regrets, eps = np.full((3, players), np.nan)
        profiles, probabilities = (), np.empty(0)
    else:
        payoffs, regrets, eps = best.payoffs, best.regrets, best.eps
        order = np.argsort(-best.play.probabilities, kind="stable")
        columns = [
            map([frozen(s.values.copy()) for s in own].__getitem__, choices.tolist())
            for own, choices in zip(best.strategies, best.play.profiles[order].T, strict=True)
        ]
        profiles, probabilities = tuple(zip(*columns, strict=True)), best.play.probabilities[order]
    return {
        "profiles": profiles,
        "probabilities": frozen(probabilities),
        "payoffs": payoffs,
        "regrets": regrets,
        "eps": eps,
    }
