"""What each player can gain by disobeying a correlated distribution, by exact best responses."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from ipgfast._core.payoffs import Strategy
from ipgfast._core.profile import Profile
from ipgfast.algorithms.run import Run
from ipgfast.model.arrays import Vector
from ipgfast.model.deadline import Deadline, TimeLimitReached
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game
from ipgfast.model.player import Player
from ipgfast.model.profiles import feasible_rows
from ipgfast.model.result import CorrelatedResult
from ipgfast.model.strategy import as_distribution
from ipgfast.polymatrix.correlated_game import Distribution
from ipgfast.responses.oracle import Reply, bounds_note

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
        #: For each player, the probability of each recommendation and the reply to it.
        self.replies: dict[int, list[tuple[float, Reply]]] = {}

    @classmethod
    def of(cls, run: Run, result: CorrelatedResult) -> Recommendations:
        """A result's distribution, checked against the run's game."""
        if not result.profiles:
            raise InvalidGameError(f"the result has no profile: it is {result.status}")
        if any(len(profile) != len(run.oracle.players) for profile in result.profiles):
            raise InvalidGameError(
                f"a profile needs a strategy for each of the {len(run.oracle.players)} players"
            )
        probabilities = as_distribution(result.probabilities, len(result.profiles))
        strategies, choices = [], []
        for p in run.oracle.players:
            rows, numbers = _distinct(run.game, p, [x[p] for x in result.profiles])
            strategies.append([run.oracle.strategy(p, x) for x in rows])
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
        for p in run.oracle.players:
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
            replies = run.oracle.respond_all(questions[unknown[0]][0][1], False, unknown)
            for p, reply in zip(unknown, replies, strict=True):
                gains[p] = self._total(p, [(1.0, reply)])
        else:
            for p, asked in questions.items():
                gains[p] = self._ask(run, p, asked, early)
        self.regret = float(gains.max())

    def bound_the_rest(self, run: Run) -> tuple[str, ...]:
        """After a limit: put upper bounds in place of unknown regrets, and return the note."""
        unknown = np.flatnonzero(np.isnan(self.regrets)).tolist()
        self.regrets[unknown], self.eps[unknown] = math.inf, run.oracle.tolerance(0.0)
        asked, deadline = {}, Deadline(_LISTING_SECONDS)
        with suppress(TimeLimitReached):
            for p in unknown:
                asked[p] = list(self._conditionals(run, p, deadline))
        questions = [(profile, p) for p, own in asked.items() for _, profile in own]
        bounds = iter(run.oracle.regret_bounds(questions) if questions else ())
        for p, own in asked.items():
            self.regrets[p], self.eps[p] = np.array([chance for chance, _ in own]) @ [
                next(bounds) for _ in own
            ]
            with suppress(TimeLimitReached):
                self._value(run, p, own)
        return bounds_note(run.game, unknown)

    def deviations(self) -> list[Strategy]:
        """Replies that make up over half the eps of a player whose regret is above it."""
        return [
            reply.strategy
            for p, replies in self.replies.items()
            if not self.regrets[p] <= self.eps[p]
            for chance, reply in replies
            if chance * reply.gain > self.eps[p] / (2 * len(replies))
        ]

    def _ask(self, run: Run, p: int, asked: Sequence[tuple[float, Profile]], early: bool) -> float:
        replies = [(chance, run.oracle.respond(profile, p, early)) for chance, profile in asked]
        gain = self._total(p, replies)
        if gain <= self.eps[p] and math.isnan(self.regrets[p]):
            replies = [
                (chance, reply if reply.proven else run.oracle.respond(profile, p))
                for (chance, profile), (_, reply) in zip(asked, replies, strict=True)
            ]
            gain = self._total(p, replies)
        return gain

    def _total(self, p: int, replies: list[tuple[float, Reply]]) -> float:
        gain = math.fsum([chance * reply.gain for chance, reply in replies])
        # Written so that an eps which is the same for every recommendation comes out unrounded.
        least = min(reply.eps for _, reply in replies)
        excess = [chance * (reply.eps - least) for chance, reply in replies if reply.eps > least]
        self.replies[p], self.eps[p] = replies, least + math.fsum(excess)
        if all(reply.proven for _, reply in replies):
            self.regrets[p] = gain
        return gain

    def _value(self, run: Run, p: int, asked: Sequence[tuple[float, Profile]]) -> None:
        standings = np.array([run.oracle.standing(profile, p) for _, profile in asked])
        payoff, self.scales[p] = np.array([chance for chance, _ in asked]) @ standings
        player = run.game.players[p]
        if isinstance(player, Player):
            payoff += player.constant
        for k, externality in run.game._externalities[p].items():
            for i in np.flatnonzero(self.marginals[k]).tolist():
                payoff += self.marginals[k][i] * (externality @ self.strategies[k][i].values)
        self.payoffs[p] = payoff

    def _conditionals(
        self, run: Run, p: int, deadline: Deadline | None = None
    ) -> Iterator[tuple[float, Profile]]:
        """The probability of each recommendation to p, and what p then expects of everyone."""
        everyone = [strategy for own in self.strategies for strategy in own]
        first = np.cumsum([0, *map(len, self.strategies[:-1])])
        profiles, probabilities = self.play
        for i in np.flatnonzero(self.marginals[p]).tolist():
            (deadline or run.deadline).check()
            told, chance = profiles[:, p] == i, float(self.marginals[p][i])
            weights = np.repeat(probabilities[told], len(first))
            beliefs = np.bincount((profiles[told] + first).ravel(), weights, len(everyone))
            yield chance, Profile(run.oracle.terms, everyone, (beliefs / chance).tolist())


def _distinct(game: Game, p: int, given: Sequence[Vector]) -> tuple[list[Vector], list[int]]:
    """The distinct strategies among those given, each checked, and which one each given is."""
    objects = {id(x): x for x in given}  # profiles share their arrays, and may be very many
    rows = feasible_rows(game, p, list(objects.values()), "a profile's strategy") + 0.0
    distinct = {row.tobytes(): row for row in rows}
    place = {key: number for number, key in enumerate(distinct)}
    numbers = {key: place[row.tobytes()] for key, row in zip(objects, rows, strict=True)}
    return list(distinct.values()), [numbers[id(x)] for x in given]
