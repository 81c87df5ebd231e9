"""The sampled game: a few strategies of each player, with their payoffs cached."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ipgfast._core.finite.cache import Cache
from ipgfast._core.regret.payoffs import Strategy
from ipgfast._core.regret.profile import Profile
from ipgfast.finite.game import FiniteGame
from ipgfast.model.arrays import Table
from ipgfast.model.strategy import MixedStrategy
from ipgfast.regret.meter import RegretMeter
from ipgfast.runtime.deadline import Deadline


class Sample:
    """The compiled cache, completed with the payoffs that are more than matrices."""

    def __init__(self, meter: RegretMeter, deadline: Deadline) -> None:
        self._meter, self._check = meter, deadline.check
        self.cache = Cache(meter.compiled, self._check)

    @property
    def members(self) -> list[list[Strategy]]:
        return self.cache.members

    def strategies(self) -> list[Strategy]:
        return self.cache.strategies()

    def sizes(self) -> tuple[int, ...]:
        return self.cache.sizes()

    def add(self, new: Strategy) -> Strategy | None:
        return self.cache.add(new)

    def remove(self, strategy: Strategy, forget: bool = False) -> None:
        self.cache.remove(strategy, forget)

    def tables(self) -> tuple[Table, ...]:
        return tuple(map(self._meter.compiled.stack, self._meter.players, self.members))

    def finite_game(self) -> FiniteGame:
        """The members' payoffs. Those that are not cached yet are computed now."""
        self.fill_custom_terms()
        return FiniteGame(*self.cache.pack())

    def fill_custom_terms(self) -> None:
        """The cache knows matrices only. This adds the entries that come from other terms."""
        for strategy in self.strategies() if self._meter.custom else ():
            if strategy.slot < 0:
                self.cache.fill(strategy)
                self._fill_from_terms(strategy)

    def profile(self, probabilities: Iterable[float]) -> Profile:
        """The profile with these probabilities, in the order of `strategies`."""
        return Profile(self._meter.compiled, self.strategies(), probabilities)

    def adopt(self, guess: Sequence[MixedStrategy] | dict[Strategy, float]) -> Profile:
        """Add a profile's strategies, and make it the point that the next search starts from."""
        if isinstance(guess, dict):
            return self.cache.adopt(guess)
        played: dict[Strategy, float] = {}
        for p, own in enumerate(guess):
            strategies = self._meter.playables(p, own._rows)
            played.update(zip(strategies, own.probabilities.tolist(), strict=True))
        return self.cache.adopt(played)

    def _fill_from_terms(self, new: Strategy) -> None:
        table, row, stack = self.cache.table, new.values[None], self._meter.compiled.stack
        for p in self._meter.custom:
            payoff = self._meter.structure.problems[p].payoff
            opponents = payoff.opponents
            if p == new.player:
                for k in opponents:
                    if others := self.cache.filled(k):
                        block = payoff.pair(k, row, stack(k, others), self._check)
                        table[new.slot, [s.slot for s in others]] = block[0]
            elif new.player in opponents and (own := self.cache.filled(p)):
                block = payoff.pair(new.player, stack(p, own), row, self._check)
                table[[s.slot for s in own], new.slot] = block[:, 0]
