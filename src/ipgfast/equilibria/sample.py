"""The sampled game: a few strategies of each player, with their payoffs cached."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache, cached_property

import numpy as np

from ipgfast._core.finite.cache import Cache
from ipgfast._core.regret.payoffs import Strategy
from ipgfast._core.regret.profile import Profile
from ipgfast.finite.game import FiniteGame
from ipgfast.model.arrays import Indices, Table
from ipgfast.model.strategy import MixedStrategy
from ipgfast.model.terms.base import Term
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
        """The members' payoffs. It refuses a term that joins three players."""
        for p in self._meter.custom:
            self._meter.structure.problems[p].payoff.opponents  # noqa: B018
        return self.pairwise_part()

    def pairwise_part(self) -> FiniteGame:
        """What the terms of at most two players pay. What is not cached yet is computed now."""
        self.fill_custom_terms()
        return FiniteGame(*self.cache.pack())

    def fill_custom_terms(self) -> None:
        """The cache knows matrices only. This adds the entries that come from other terms."""
        if self._meter.custom and (new := [s for s in self.strategies() if s.slot < 0]):
            for strategy in new:
                self.cache.fill(strategy)
            self._fill_from_terms(new)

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

    @cached_property
    def _pair_terms(self) -> list[tuple[int, int, Term]]:
        """The custom players' terms of one opponent, each with the player and that opponent."""
        payoffs = (self._meter.structure.problems[p].payoff for p in self._meter.custom)
        return [
            (payoff.p, term.opponents[0], term)
            for payoff in payoffs
            for term in payoff.incentives
            if len(term.opponents) == 1
        ]

    def _fill_from_terms(self, new: list[Strategy]) -> None:
        """Adds to the rows of the new strategies, and to their columns in the older rows."""
        table, stack, recent = self.cache.table, self._meter.compiled.stack, set(new)

        @cache
        def parts(p: int) -> tuple[Indices, Table, int]:
            """The slots and rows of the player's strategies, and how many come before the new."""
            held = sorted(self.cache.filled(p), key=recent.__contains__)
            slots = np.array([strategy.slot for strategy in held], np.intp)
            return slots, stack(p, held), len(held) - len(recent.intersection(held))

        for p, k, term in self._pair_terms:
            (rows, mine, i), (columns, theirs, j) = parts(p), parts(k)
            if len(rows) > i and len(columns):
                table[rows[i:, None], columns] += term.table(mine[i:], [theirs], self._check)
            if i and len(columns) > j:
                block = term.table(mine[:i], [theirs[j:]], self._check)
                table[rows[:i, None], columns[j:]] += block
