"""Equilibria of the sampled game, by the search that the user chose."""

from __future__ import annotations

import sys
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Final

import numpy as np

from ipgfast._core.finite.lemke import WarmPath
from ipgfast._core.regret.payoffs import Strategy
from ipgfast._core.regret.profile import Profile
from ipgfast.equilibria.nash.subroutines import Sizes, Subroutines, as_order
from ipgfast.equilibria.run import Run
from ipgfast.finite.game import SupportQuery
from ipgfast.finite.pivoting import PIVOTS_A_STRATEGY, Lemke
from ipgfast.finite.pns.compiled import CompiledPNS
from ipgfast.finite.pns.ordering import support_sizes
from ipgfast.finite.pns.python import PythonPNS
from ipgfast.model.arrays import Vector
from ipgfast.model.errors import InvalidGameError, SolverError

SEARCHES: Final = ("auto", "pns", "pns-python", "lemke")

#: Strategies of all players together. Exact pivoting takes about their fifth power in time.
_MAX_EXACT = 40


class Search:
    """Solves a run's sample. ``kind`` is ``"pns"``, ``"pns-python"`` or ``"lemke"``."""

    def __init__(self, run: Run, kind: str, subroutines: Subroutines) -> None:
        self._run, self._sample = run, run.sample
        self._kind, self._subroutines = kind, subroutines
        self._warm = WarmPath(run.sample.cache, PIVOTS_A_STRATEGY, run.counts, run.searching)
        self._is_plain = kind == "lemke" and not run.meter.custom

    def any(self, previous: Profile | None) -> Profile:
        """An equilibrium of the sample, looked for near the previous one."""
        if self._is_plain:
            found = self._warm.follow() or self._trace() or self._enumerate(previous, None, ())
        else:
            found = self.restricted(previous)
        if found is not None:
            return found
        if self._subroutines.sort_sizes is not None:
            raise InvalidGameError("sort_sizes left out the sizes of every equilibrium")
        if (found := self.exactly()) is not None:
            return found
        raise SolverError(
            "rounding hid every equilibrium of a sampled game; try rescaling the game"
        )

    def restricted(
        self,
        previous: Profile | None,
        forced: Strategy | None = None,
        excluded: Collection[Strategy] = (),
    ) -> Profile | None:
        """An equilibrium that plays ``forced`` and nothing ``excluded``, if there is one.

        Pivoting cannot aim for those. Where its answer does not fit, enumeration decides.
        """
        if self._kind == "lemke" and (found := self._pivot()) and fits(forced, excluded):
            return found
        found = self._enumerate(previous, forced, excluded)
        if found is None and self._kind == "pns" and forced is None and not excluded:
            return None if self._subroutines.sort_sizes else self._pivot()
        return found

    def pure(self) -> Profile | None:
        """A pure equilibrium of the sample, if a short search finds one. Newest first."""
        with self._run.searching:
            orders = [range(size - 1, -1, -1) for size in self._sample.sizes()]
            return self._move_to(self._compiled.pure(self._sample.finite_game(), orders))

    def exactly(self) -> Profile | None:
        """An equilibrium in exact arithmetic, if the sample is small enough for that."""
        if sum(self._sample.sizes()) > _MAX_EXACT:
            return None
        from ipgfast.finite.rational.lemke import rational_equilibrium

        with self._run.searching:
            game = self._sample.finite_game()
            return self._move_to(rational_equilibrium(game, self._run.deadline))

    @cached_property
    def _compiled(self) -> CompiledPNS:
        return CompiledPNS(self._run.deadline, self._run.counts, self._run.threads)

    @cached_property
    def _enumeration(self) -> CompiledPNS | PythonPNS:
        if self._kind == "pns-python":
            return PythonPNS(self._run.deadline, self._run.counts)
        return self._compiled

    @cached_property
    def _lemke(self) -> Lemke:
        return Lemke(self._run.deadline, self._run.counts, self._run.seed)

    def _pivot(self) -> Profile | None:
        with self._run.searching:
            self._sample.fill_custom_terms()
        return self._warm.follow() or self._trace()

    def _trace(self) -> Profile | None:
        with self._run.searching:
            cache = self._sample.cache
            found = self._lemke.trace(self._sample.finite_game(), cache.vertex())
            return None if found is None else cache.move_to(*found)

    def _enumerate(
        self, previous: Profile | None, forced: Strategy | None, excluded: Collection[Strategy]
    ) -> Profile | None:
        with self._run.searching:
            query = self._query(previous, forced, excluded)
            return self._move_to(self._enumeration.find(self._sample.finite_game(), query))

    def _move_to(self, found: Vector | None) -> Profile | None:
        return None if found is None else self._sample.cache.move_to(found)

    def _query(
        self, previous: Profile | None, forced: Strategy | None, excluded: Collection[Strategy]
    ) -> SupportQuery:
        members = self._sample.members
        orders = self._orders(previous, excluded)
        limits = tuple(map(min, map(len, orders), self._support_bounds))
        last = None if previous is None else previous.support_sizes()
        sort_sizes = self._subroutines.sort_sizes
        sizes = (
            support_sizes(limits, last)
            if sort_sizes is None
            else _checked_sizes(sort_sizes(limits, last), limits)
        )
        place = None if forced is None else (forced.player, members[forced.player].index(forced))
        return SupportQuery(sizes, orders, place)

    def _orders(self, previous: Profile | None, excluded: Collection[Strategy]) -> list[list[int]]:
        members, sort_strategies = self._sample.members, self._subroutines.sort_strategies
        if sort_strategies is None:
            return self._sample.cache.likeliest_first(previous, excluded)
        played: dict[Strategy, float] = {}
        if previous is not None:
            for support, weights in zip(previous.supports, previous.probabilities, strict=True):
                played.update(zip(support, weights, strict=True))
        probabilities = [np.array([played.get(s, 0.0) for s in own]) for own in members]
        orders = list(sort_strategies(self._sample.tables(), probabilities))
        if len(orders) != len(members):
            raise InvalidGameError("sort_strategies must return an order for each player")
        return [
            [i for i in as_order(order, len(own), "sort_strategies") if own[i] not in excluded]
            for own, order in zip(members, orders, strict=True)
        ]

    @cached_property
    def _support_bounds(self) -> list[int]:
        """Matrices see only the mean, and n + 1 points make any mean of n variables.

        Any other term may tell apart two mixtures with the same mean.
        """
        problems, custom = self._run.problems, self._run.meter.custom
        terms = (term for p in custom for term in problems[p].payoff.incentives)
        watched = {k for term in terms for k in term.opponents}
        return [sys.maxsize if p in watched else own.size + 1 for p, own in enumerate(problems)]


def fits(forced: Strategy | None, excluded: Collection[Strategy]) -> bool:
    """Whether the sample's last equilibrium plays ``forced``, and nothing ``excluded``."""
    return (forced is None or forced.probability > 0) and not any(s.probability for s in excluded)


def _checked_sizes(given: Iterable[Sequence[int]], limits: Sizes) -> Iterator[Sizes]:
    for sizes in given:
        if np.shape(sizes) != (len(limits),) or not all(
            size in range(1, limit + 1) for size, limit in zip(sizes, limits, strict=True)
        ):
            raise InvalidGameError(f"sort_sizes gave {sizes!r}, which is not within {limits}")
        yield tuple(map(int, sizes))
