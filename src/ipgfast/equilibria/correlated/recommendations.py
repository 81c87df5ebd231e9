"""What each player can gain by disobeying a correlated distribution, by exact best responses."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from ipgfast._core.regret.moves import Move
from ipgfast._core.regret.payoffs import Strategy
from ipgfast.equilibria.correlated.beliefs import Belief, beliefs_of, respond, standing
from ipgfast.equilibria.run import Run
from ipgfast.finite.correlated.game import Distribution
from ipgfast.finite.correlated.parts import part_of
from ipgfast.model.arrays import Vector
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.result import CorrelatedResult
from ipgfast.model.strategy import as_distribution
from ipgfast.model.structure import Problem
from ipgfast.model.terms.base import unhurried
from ipgfast.regret.meter import bounds_note
from ipgfast.regret.profiles import feasible_rows
from ipgfast.runtime.deadline import Deadline, TimeLimitReached

#: After a limit, the time for listing what each recommendation lets a player expect.
_LISTING_SECONDS = 0.05


class Recommendations:
    """A distribution over the given strategies, and what is known of it so far.

    Each vector has an entry a player, which is NaN until it is measured.
    """

    def __init__(self, strategies: Sequence[Sequence[Strategy]], play: Distribution) -> None:
        self.strategies, self.play = [list(own) for own in strategies], play
        self.marginals = [
            np.bincount(choices, play.probabilities, len(own))
            for own, choices in zip(strategies, play.profiles.T, strict=True)
        ]
        self.payoffs, self.regrets, self.eps, self.scales = np.full((4, len(strategies)), np.nan)
        #: The largest expected gain that was found, which is at most the true regret.
        self.regret = math.inf
        #: For each player, the probability of each recommendation and the move from it.
        self.moves: dict[int, list[tuple[float, Move]]] = {}

    @classmethod
    def of(cls, run: Run, result: CorrelatedResult) -> Recommendations:
        """A result's distribution, checked against the run's game."""
        if not result.profiles:
            raise InvalidGameError(f"the result has no profile: it is {result.status}")
        if any(len(profile) != len(run.meter.players) for profile in result.profiles):
            raise InvalidGameError(
                f"a profile needs a strategy for each of the {len(run.meter.players)} players"
            )
        probabilities = as_distribution(result.probabilities, len(result.profiles))
        strategies, choices = [], []
        for p in run.meter.players:
            rows, numbers = _distinct(run.problems[p], [x[p] for x in result.profiles])
            strategies.append([run.meter.strategy(p, x) for x in rows])
            choices.append(numbers)
        played = probabilities > 0
        return cls(strategies, Distribution(np.array(choices).T[played], probabilities[played]))

    @property
    def is_equilibrium(self) -> bool:
        return bool((self.regrets <= self.eps).all())

    @property
    def support_sizes(self) -> tuple[int, ...]:
        return tuple([int(np.count_nonzero(own)) for own in self.marginals])

    def evaluate(self, run: Run) -> None:
        """Find the payoffs and their scales alone."""
        for p in run.meter.players:
            self._value(run, p, list(self._conditionals(run, p)))

    def measure(self, run: Run, *, early: bool = False) -> None:
        """Find the regrets that are still unknown.

        With ``early``, a regret stays unknown if a solver's first answers show it to be above eps.
        """
        gains = self.regrets.copy()
        unknown = np.flatnonzero(np.isnan(gains)).tolist()
        questions = {p: list(self._conditionals(run, p)) for p in unknown}
        for p, asked in questions.items():
            self._value(run, p, asked)
        if len(self.play.probabilities) == 1 and unknown:  # one profile can be put to all at once
            ((_, ((_, profile),)),) = questions[unknown[0]]
            moves = run.meter.respond_all(profile, False, unknown)
            for p, move in zip(unknown, moves, strict=True):
                gains[p] = self._total(p, [(1.0, move)])
        else:
            for p, asked in questions.items():
                gains[p] = self._ask(run, p, asked, early)
        self.regret = float(gains.max())

    def bound_the_rest(self, run: Run) -> tuple[str, ...]:
        """After a limit: put upper bounds in place of unknown regrets, and return the note."""
        unknown = np.flatnonzero(np.isnan(self.regrets)).tolist()
        self.regrets[unknown], self.eps[unknown] = math.inf, run.meter.tolerance(0.0)
        asked, deadline = {}, Deadline(_LISTING_SECONDS)
        with suppress(TimeLimitReached):
            for p in unknown:
                asked[p] = list(self._conditionals(run, p, deadline))
        # Knowing more of the others' strategies can only raise a gain.
        pieces = {
            p: [(chance * weight, profile) for chance, belief in own for weight, profile in belief]
            for p, own in asked.items()
        }
        questions = [(profile, p) for p, own in pieces.items() for _, profile in own]
        bounds = iter(run.meter.regret_bounds(questions) if questions else ())
        for p, own in pieces.items():
            self.regrets[p], self.eps[p] = np.array([chance for chance, _ in own]) @ [
                next(bounds) for _ in own
            ]
            with suppress(TimeLimitReached):
                self._value(run, p, asked[p])
        return bounds_note(run.structure, unknown)

    def deviations(self) -> list[Strategy]:
        """Moves that make up over half the eps of a player whose regret is above it."""
        return [
            move.strategy
            for p, moves in self.moves.items()
            if not self.regrets[p] <= self.eps[p]
            for chance, move in moves
            if chance * move.gain > self.eps[p] / (2 * len(moves))
        ]

    def _ask(self, run: Run, p: int, asked: Sequence[tuple[float, Belief]], early: bool) -> float:
        moves = [(chance, respond(run.meter, belief, p, early)) for chance, belief in asked]
        gain = self._total(p, moves)
        if gain <= self.eps[p] and math.isnan(self.regrets[p]):
            moves = [
                (chance, move if move.proven else respond(run.meter, belief, p))
                for (chance, belief), (_, move) in zip(asked, moves, strict=True)
            ]
            gain = self._total(p, moves)
        return gain

    def _total(self, p: int, moves: list[tuple[float, Move]]) -> float:
        gain = math.fsum([chance * move.gain for chance, move in moves])
        # Written so that an eps which is the same for every recommendation comes out unrounded.
        least = min(move.eps for _, move in moves)
        excess = [chance * (move.eps - least) for chance, move in moves if move.eps > least]
        self.moves[p], self.eps[p] = moves, least + math.fsum(excess)
        if all(move.proven for _, move in moves):
            self.regrets[p] = gain
        return gain

    def _value(self, run: Run, p: int, asked: Sequence[tuple[float, Belief]]) -> None:
        chances, payoff = np.array([chance for chance, _ in asked]), run.problems[p].payoff
        value, self.scales[p] = chances @ [standing(run.meter, belief, p) for _, belief in asked]
        if payoff.passive:
            tables = list(map(run.meter.compiled.stack, run.meter.players, self.strategies))
            for term in payoff.passive:
                part = part_of(p, term, tables, tables[p], unhurried)
                mean = self.play.probabilities @ part.context(self.play.profiles)
                value += mean @ part.features[0]
        self.payoffs[p] = value + payoff.constant

    def _conditionals(
        self, run: Run, p: int, deadline: Deadline | None = None
    ) -> Iterator[tuple[float, Belief]]:
        return beliefs_of(run.meter, p, self.strategies, self.play, deadline or run.deadline)


def _distinct(problem: Problem, given: Sequence[Vector]) -> tuple[list[Vector], list[int]]:
    """The distinct strategies among those given, each checked, and which one each given is."""
    objects = {id(x): x for x in given}  # profiles share their arrays, and may be very many
    rows = feasible_rows(problem, list(objects.values()), "a profile's strategy") + 0.0
    distinct = {row.tobytes(): row for row in rows}
    place = {key: number for number, key in enumerate(distinct)}
    numbers = {key: place[row.tobytes()] for key, row in zip(objects, rows, strict=True)}
    return list(distinct.values()), [numbers[id(x)] for x in given]
