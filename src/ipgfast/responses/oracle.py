"""All players' best responses to a profile, each measured against that player's eps."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from ipgfast._core.payoffs import Payoffs, Strategy
from ipgfast._core.profile import Profile
from ipgfast._core.replies import Judge, Reply
from ipgfast.model.arrays import Vector
from ipgfast.model.custom import CustomPlayer
from ipgfast.model.deadline import Deadline, TimeLimitReached
from ipgfast.model.game import Game
from ipgfast.model.player import Player
from ipgfast.model.strategy import MixedStrategy
from ipgfast.responses.base import Responder
from ipgfast.responses.custom import CustomResponder
from ipgfast.responses.offsets import without_offsets
from ipgfast.responses.program import Program
from ipgfast.responses.select import responder_for
from ipgfast.responses.shortcuts import Shortcuts
from ipgfast.responses.solvers import SOLVERS, Solvers
from ipgfast.responses.workers import Workers

__all__ = ["Oracle", "Reply", "mixed_strategies"]


class Oracle:
    def __init__(
        self,
        game: Game,
        solvers: Solvers,
        eps: float | None,
        threads: int,
        well_supported: bool = False,
    ) -> None:
        given, game = game, without_offsets(game)
        self.game, self.terms = game, Payoffs(game, None if game is given else Payoffs(given))
        self.players = range(len(game.players))
        #: Time spent on responses.
        self.seconds = 0.0
        self.responders: dict[int, Responder] = {}
        self.custom: dict[int, CustomResponder] = {}
        for p, player in enumerate(game.players):
            if isinstance(player, CustomPlayer):
                self.custom[p] = CustomResponder(game, p, solvers.deadline)
            else:
                self.responders[p] = responder_for(game, p, solvers, eps)
        #: The players whose responses come from a MIP solver.
        self.slow = [p for p, responder in self.responders.items() if responder.name in SOLVERS]
        self._well_supported = well_supported
        self._completions = _completions(game)
        self._judge = Judge(game._labels, self.responders, self._completions, eps, well_supported)
        #: The eps of a player with a given payoff scale.
        self.tolerance = self._judge.tolerance
        self._workers = Workers(threads, solvers.deadline)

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
        complete = self._completions[p]
        return self.strategy(p, values if complete is None else complete(values))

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
            if not self.slow and not self.custom:
                return self._judge.respond_all(profile, asked, early)
            slow = [p for p in asked if p in self.slow]
            answers = self._workers.map(lambda p: self._respond(profile, p, early), slow)
            solved = dict(zip(slow, answers, strict=True))
            return [solved.get(p) or self._respond(profile, p, early) for p in asked]
        finally:
            self.seconds += time.perf_counter() - started

    def deviations(self, profile: Profile) -> list[Reply]:
        """Some replies that deviate, as cheaply as they can be had; or every best response."""
        if not self.slow:
            return self.respond_all(profile, True)
        replies = self.respond_all(profile, True, [p for p in self.players if p not in self.slow])
        started = time.perf_counter()
        found = [reply for p in self.slow if (reply := self._shortcut(profile, p)) is not None]
        self.seconds += time.perf_counter() - started
        if not found and not any(reply.deviates for reply in replies):
            found = self.respond_all(profile, True, self.slow)
        for reply in found:
            if reply.deviates:
                self._shortcuts[reply.strategy.player].remember(reply.strategy)
        return replies + found

    def judge(self, profile: Profile, strategy: Strategy) -> Reply:
        """What a given strategy gains against the profile."""
        return self._reply(profile, strategy, False)

    def standing(self, profile: Profile, p: int) -> tuple[float, float]:
        """The value that a deviation has to beat, and the player's payoff scale."""
        if p in self.custom:
            mixed = mixed_strategies(profile)
            values, magnitudes = self.custom[p].expected(mixed[p].support, mixed)
            weights = mixed[p].probabilities
            value = values.min() if self._well_supported else weights @ values
            # Payoffs that lie close together, far from zero, share an offset.
            return float(value), min(float(weights @ magnitudes), 64 * self.custom[p].spread(mixed))
        return self._judge.standing(profile, p)

    def regret_bounds(self, questions: Sequence[tuple[Profile, int]]) -> list[tuple[float, float]]:
        """For each profile and player: a gain that no deviation exceeds, and the player's eps.

        It is for when time has run out, and takes only a moment more.
        """
        from ipgfast.responses.ceiling import SECONDS, Ceiling

        deadline, ceilings, answers = Deadline(SECONDS), {}, []
        for profile, p in questions:
            player, value, scale, most = self.game.players[p], 0.0, 0.0, math.inf
            with suppress(TimeLimitReached):
                value, scale = self.standing(profile, p)
            if isinstance(player, Player):
                if p not in ceilings:
                    ceilings[p] = Ceiling(player, deadline)
                most = ceilings[p].above(profile.objective(p), profile.mean(p))
            answers.append((max(most - value, 0.0), self.tolerance(scale)))
        return answers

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

    @cached_property
    def _shortcuts(self) -> dict[int, Shortcuts]:
        return {
            p: Shortcuts(Program.of(player, self.game._labels[p]))
            for p, player in enumerate(self.game.players)
            if p in self.slow and isinstance(player, Player)
        }

    def _shortcut(self, profile: Profile, p: int) -> Reply | None:
        value, scale = self.standing(profile, p)
        for x in self._shortcuts[p].candidates(profile, p, value + self.tolerance(scale)):
            reply = self.judge(profile, self.playable(p, x))
            if reply.deviates:
                return reply
        return None

    def _respond(self, profile: Profile, p: int, early: bool) -> Reply:
        if p in self.custom:
            best = self.custom[p].best_response(mixed_strategies(profile))
            return self._reply(profile, self.strategy(p, best), True)
        return self._judge.respond(profile, p, early)

    def _reply(self, profile: Profile, strategy: Strategy, proven: bool) -> Reply:
        p = strategy.player
        if p in self.custom:
            found = self.custom[p].expected(strategy.values[None], mixed_strategies(profile))
            worth = found[0].item(), found[1].item()
        else:
            worth = profile.evaluate(strategy)
        return self._judge.reply(strategy, worth, self.standing(profile, p), proven)


def mixed_strategies(profile: Profile) -> tuple[MixedStrategy, ...]:
    stack, weights = profile.payoffs.stack, profile.probabilities
    return tuple(
        [
            MixedStrategy._trusted(stack(p, support), np.array(weights[p]))
            for p, support in enumerate(profile.supports)
        ]
    )


def bounds_note(game: Game, players: Sequence[int]) -> tuple[str, ...]:
    """The note of a result whose regrets for these players are only bounds."""
    if not players:
        return ()
    who = ", ".join(game._labels[p] for p in players)
    if len(players) == len(game.players):
        who = "every player"
    return (f"The regret is an upper bound for {who}: no best response was proven in time.",)


def _completions(game: Game) -> list[Callable[[Vector], Vector] | None]:
    if game._family is None or not game._family.maximal:
        return [None] * len(game.players)
    from ipgfast.responses.maximal import completion

    return [completion(game, p) for p in range(len(game.players))]
