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
    """The compiled cache, completed with the payoffs that come from custom players' functions."""

    def __init__(self, oracle: Oracle, deadline: Deadline) -> None:
        self._oracle = oracle
        cache = self.cache = Cache(oracle.terms, deadline.check)
        self.members, self.strategies = cache.members, cache.strategies
        self.add, self.remove = cache.add, cache.remove

    @property
    def sizes(self) -> tuple[int, ...]:
        return self.cache.sizes()

    def tables(self) -> tuple[Table, ...]:
        return tuple(map(self._oracle.terms.stack, self._oracle.players, self.members))

    def finite_game(self) -> FiniteGame:
        """The members' payoffs. Those that are not cached yet are computed now."""
        self.fill_custom_terms()
        return FiniteGame(*self.cache.pack())

    def fill_custom_terms(self) -> None:
        """The cache knows matrices only. This adds the entries that come from functions."""
        for strategy in self.strategies() if self._oracle.custom else ():
            if strategy.slot < 0:
                self.cache.fill(strategy)
                self._fill_from_functions(strategy)

    def profile(self, probabilities: Iterable[float]) -> Profile:
        """The profile with these probabilities, in the order of `strategies`."""
        return Profile(self._oracle.terms, self.strategies(), probabilities)

    def adopt(self, mixed: Sequence[MixedStrategy]) -> Profile:
        """Add a profile's strategies, and make it the point that the next search starts from."""
        for member in self.strategies():
            member.probability, member.basic = 0.0, False
        for p, own in enumerate(mixed):
            for x, probability in zip(own.support, own.probabilities.tolist(), strict=True):
                member = self.cache.hold(self._oracle.playable(p, x))
                self.add(member)
                member.probability += probability
                member.basic = member.probability > 0
        return self.profile([member.probability for member in self.strategies()])

    def _fill_from_functions(self, new: Strategy) -> None:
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
