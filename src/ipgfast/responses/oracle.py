"""All players' best responses to a profile, each measured against that player's eps."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ipgfast._core.payoffs import Payoffs, Strategy
from ipgfast._core.profile import Profile
from ipgfast.model.arrays import Vector
from ipgfast.model.custom import CustomPlayer
from ipgfast.model.deadline import Deadline
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game
from ipgfast.model.player import Player
from ipgfast.model.strategy import MixedStrategy
from ipgfast.model.tolerances import RELATIVE_EPS, ROUNDING
from ipgfast.responses.base import Responder
from ipgfast.responses.custom import CustomResponder
from ipgfast.responses.select import SOLVERS, responder_for
from ipgfast.responses.workers import Workers


class Reply(NamedTuple):
    """A player's answer to a profile."""

    strategy: Strategy
    #: What it gains over the player's part in the profile. Never negative.
    gain: float
    #: The gain that the player may leave unused.
    eps: float
    #: Whether it is a best response, which makes the gain the player's regret.
    proven: bool

    @property
    def deviates(self) -> bool:
        return self.gain > self.eps


class Oracle:
    def __init__(
        self,
        game: Game,
        backend: str,
        deadline: Deadline,
        eps: float | None,
        threads: int,
        well_supported: bool = False,
    ) -> None:
        self.game, self.terms = game, Payoffs(game)
        self.players = range(len(game.players))
        #: Time spent on responses.
        self.seconds = 0.0
        self.responders: dict[int, Responder] = {}
        self.custom: dict[int, CustomResponder] = {}
        for p, player in enumerate(game.players):
            if isinstance(player, CustomPlayer):
                self.custom[p] = CustomResponder(game, p, deadline)
            else:
                self.responders[p] = responder_for(game, p, backend, deadline)
        #: The players whose responses come from a MIP solver.
        self.slow = [p for p, responder in self.responders.items() if responder.name in SOLVERS]
        self._eps, self._well_supported = eps, well_supported
        self._workers = Workers(threads, deadline)
        self._completions = _completions(game)

    @property
    def backends(self) -> tuple[str, ...]:
        return tuple([(self.responders.get(p) or self.custom[p]).name for p in self.players])

    def close(self) -> None:
        self._workers.close()

    def strategy(self, p: int, values: Vector) -> Strategy:
        """Prepare a feasible point for the kernels. The array must not change afterwards."""
        strategy = self.terms.strategy(p, values)
        if p in self.custom:
            strategy.own = self.custom[p].own(values)
        return strategy

    def playable(self, p: int, values: Vector) -> Strategy:
        """The same, after making the point maximal if the game asks for that."""
        return self.strategy(p, self._completions[p](values) if self._completions else values)

    def profile(self, mixed: Sequence[MixedStrategy]) -> Profile:
        strategies = [self.strategy(p, x) for p, own in enumerate(mixed) for x in own.support]
        return Profile(self.terms, strategies, [w for own in mixed for w in own.probabilities])

    def alone(self, p: int, target: float = math.inf) -> Vector:
        """The player's best strategy when every opponent's variables are zero."""
        player, started = self.game.players[p], time.perf_counter()
        try:
            if isinstance(player, Player):
                return self.responders[p].maximize(player.c, target).strategy
            absent = [MixedStrategy._pure(np.zeros(other.size)) for other in self.game.players]
            return self.custom[p].best_response(absent)
        finally:
            self.seconds += time.perf_counter() - started

    def respond(self, profile: Profile, p: int, early: bool = False) -> Reply:
        """A best response. With ``early``, a solver may stop at its first deviation."""
        return self.respond_all(profile, early, (p,))[0]

    def respond_all(
        self, profile: Profile, early: bool = False, players: Sequence[int] | None = None
    ) -> list[Reply]:
        """The replies of the given players, or of all, in that order."""
        asked, started = self.players if players is None else players, time.perf_counter()
        try:
            if not self.slow:
                return [self._respond(profile, p, early) for p in asked]
            slow = [p for p in asked if p in self.slow]
            answers = self._workers.map(lambda p: self._respond(profile, p, early), slow)
            solved = dict(zip(slow, answers, strict=True))
            return [solved.get(p) or self._respond(profile, p, early) for p in asked]
        finally:
            self.seconds += time.perf_counter() - started

    def deviations(self, profile: Profile) -> list[Reply]:
        return self.respond_all(profile, True)

    def judge(self, profile: Profile, strategy: Strategy) -> Reply:
        """What a given strategy gains against the profile."""
        return self._reply(profile, strategy, *self.standing(profile, strategy.player), False)

    def standing(self, profile: Profile, p: int) -> tuple[float, float]:
        """The value that a deviation has to beat, and the player's payoff scale."""
        if p in self.custom:
            mixed = mixed_strategies(profile)
            values, magnitudes = self.custom[p].expected(mixed[p].support, mixed)
            weights = mixed[p].probabilities
            value = values.min() if self._well_supported else weights @ values
            return float(value), float(weights @ magnitudes)
        value, scale = profile.value(p)
        if self._well_supported:
            value = min(profile.evaluate(played)[0] for played in profile.supports[p])
        return value, scale

    def tolerance(self, scale: float) -> float:
        """The eps of a player with this payoff scale."""
        return RELATIVE_EPS * scale if self._eps is None else max(self._eps, ROUNDING * scale)

    def payoffs(self, profile: Profile) -> Vector:
        """Expected payoffs, with constants and externalities."""
        payoffs = np.empty(len(self.players))
        for p, player in enumerate(self.game.players):
            if isinstance(player, Player):
                payoff = player.constant + profile.value(p)[0]
                for k, externality in self.game._externalities[p].items():
                    payoff += float(externality @ profile.mean(k))
            else:
                mixed = mixed_strategies(profile)
                values = self.custom[p].expected(mixed[p].support, mixed)[0]
                payoff = float(mixed[p].probabilities @ values)
            payoffs[p] = payoff
        return payoffs

    def _respond(self, profile: Profile, p: int, early: bool) -> Reply:
        value, scale = self.standing(profile, p)
        self._check_finite(p, scale)
        if p in self.custom:
            best = self.custom[p].best_response(mixed_strategies(profile))
            return self._reply(profile, self.strategy(p, best), value, scale, True)
        target = value + self.tolerance(scale) if early else math.inf
        hint = profile.supports[p][0].values
        x, _, proven = self.responders[p].maximize(profile.objective(p), target, hint)
        reply = self._reply(profile, self.playable(p, x), value, scale, proven)
        # A gain that passed the target by mere rounding proves nothing either way.
        return reply if proven or reply.deviates or not early else self._respond(profile, p, False)

    def _reply(
        self, profile: Profile, strategy: Strategy, value: float, scale: float, proven: bool
    ) -> Reply:
        p = strategy.player
        if p in self.custom:
            found = self.custom[p].expected(strategy.values[None], mixed_strategies(profile))
            achieved, magnitude = float(found[0][0]), float(found[1][0])
        else:
            achieved, magnitude = profile.evaluate(strategy)
        self._check_finite(p, magnitude)
        eps = max(self.tolerance(scale), ROUNDING * magnitude)
        return Reply(strategy, max(achieved - value, 0.0), eps, proven)

    def _check_finite(self, p: int, magnitude: float) -> None:
        if not magnitude < math.inf:
            raise InvalidGameError(
                f"{self.game._labels[p]}: a payoff overflows floating point; rescale the game"
            )


def mixed_strategies(profile: Profile) -> tuple[MixedStrategy, ...]:
    return tuple(
        [
            MixedStrategy._trusted(np.array([s.values for s in support]), np.array(weights))
            for support, weights in zip(profile.supports, profile.probabilities, strict=True)
        ]
    )


def _completions(game: Game) -> list[Callable[[Vector], Vector]]:
    if game._family is None or not game._family.maximal:
        return []
    from ipgfast.responses.maximal import completion

    return [completion(game, p) for p in range(len(game.players))]
