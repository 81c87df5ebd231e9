"""The sampled game: a few strategies of each player, with their payoffs cached."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from ipgfast._core.cache import Cache
from ipgfast._core.payoffs import Strategy
from ipgfast._core.profile import Profile
from ipgfast.model.arrays import Table
from ipgfast.model.deadline import Deadline
from ipgfast.model.strategy import MixedStrategy
from ipgfast.polymatrix.game import FiniteGame
from ipgfast.responses.oracle import Oracle


class Sample:
    def __init__(self, oracle: Oracle, deadline: Deadline) -> None:
        self._oracle, self._deadline = oracle, deadline
        self.cache = Cache(oracle.terms)
        #: Each player's strategies, oldest first. Their order is that of `finite_game`.
        self.members: list[list[Strategy]] = [[] for _ in oracle.players]

    @property
    def sizes(self) -> tuple[int, ...]:
        return tuple(map(len, self.members))

    def strategies(self) -> list[Strategy]:
        return [strategy for own in self.members for strategy in own]

    def tables(self) -> tuple[Table, ...]:
        players = self._oracle.game.players
        return tuple(
            [
                np.array([s.values for s in own]) if own else np.empty((0, players[p].size))
                for p, own in enumerate(self.members)
            ]
        )

    def add(self, strategy: Strategy) -> Strategy | None:
        """The member that the strategy becomes, or ``None`` if it was one already."""
        cached = self.cache.add(strategy)
        if cached in self.members[cached.player]:
            return None
        self.members[cached.player].append(cached)
        return cached

    def remove(self, strategy: Strategy, *, forget: bool = False) -> None:
        """Take a member out. Its payoffs stay cached for its return, unless it is forgotten."""
        self.members[strategy.player].remove(strategy)
        strategy.probability, strategy.basic = 0.0, False
        if forget:
            self.cache.remove(strategy)

    def finite_game(self) -> FiniteGame:
        """The members' payoffs. Those that are not cached yet are computed now."""
        for own in self.members:
            for strategy in own:
                if strategy.slot < 0:
                    self._deadline.check()
                    self.cache.fill(strategy)
                    if self._oracle.custom:
                        self._fill_custom_terms(strategy)
        return FiniteGame(*self.cache.pack(self.members))

    def profile(self, probabilities: Iterable[float]) -> Profile:
        """The profile with these probabilities, in the order of `strategies`."""
        return Profile(self._oracle.terms, self.strategies(), probabilities)

    def adopt(self, mixed: Sequence[MixedStrategy]) -> Profile:
        """Add a profile's strategies, and make it the point that the next search starts from."""
        for member in self.strategies():
            member.probability, member.basic = 0.0, False
        for p, own in enumerate(mixed):
            for x, probability in zip(own.support, own.probabilities.tolist(), strict=True):
                member = self.cache.add(self._oracle.playable(p, x))
                self.add(member)
                member.probability += probability
                member.basic = member.probability > 0
        return self.profile([member.probability for member in self.strategies()])

    def _fill_custom_terms(self, new: Strategy) -> None:
        """The cache knows matrices only. This adds the entries that come from functions."""
        table, row = self.cache.table, new.values[None]
        for p, responder in self._oracle.custom.items():
            opponents = self._oracle.game._functions[p]
            if p == new.player:
                for k in opponents:
                    if others := self.cache.filled(k):
                        block = responder.pair(k, row, np.array([s.values for s in others]))
                        table[new.slot, [s.slot for s in others]] = block[0]
            elif new.player in opponents and (own := self.cache.filled(p)):
                block = responder.pair(new.player, np.array([s.values for s in own]), row)
                table[[s.slot for s in own], new.slot] = block[:, 0]
