"""Support enumeration on the compiled core."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import pairwise

from ipgfast._core.dynamics import best_replies
from ipgfast._core.pns import Kernel
from ipgfast.model.arrays import Vector
from ipgfast.model.deadline import Deadline
from ipgfast.polymatrix.feasibility import Feasibility
from ipgfast.polymatrix.game import FiniteGame, SearchCounts, SupportQuery
from ipgfast.polymatrix.ordering import Sizes
from ipgfast.polymatrix.pns_race import Race
from ipgfast.polymatrix.pns_tolerances import LEAST_FORCED, MARGIN, NEGLIGIBLE, TIE

_TOLERANCES = TIE, MARGIN, NEGLIGIBLE, LEAST_FORCED
_EVERY_SUPPORT = 2**62

#: The operations that `CompiledPNS.pure` gives its walk, before and after best replies.
_FIRST_EFFORT, _LAST_EFFORT = 100_000, 2_000_000
#: Best replies that go on for more rounds than this are taken to cycle.
_REPLY_ROUNDS = 50


class CompiledPNS:
    """Finds the equilibrium that `PythonPNS` finds, with any number of threads."""

    def __init__(self, deadline: Deadline, counts: SearchCounts, threads: int = 1) -> None:
        self._deadline = deadline
        self._counts = counts
        self._threads = threads
        self._feasibility = Feasibility(deadline, aside=True)

    def find(self, game: FiniteGame, query: SupportQuery) -> Vector | None:
        """The probabilities of the first equilibrium in the query's order, or `None`."""
        kernels: list[Kernel] = []

        def new_kernel() -> Kernel:
            kernels.append(kernel := self._kernel(game, query))
            return kernel

        try:
            kernel = new_kernel()
            if (undominated := kernel.undominated()) is None:
                return None
            first_is_forced = query.forced is not None and query.forced[0] == 0
            race = Race(query.sizes, undominated, first_is_forced, self._deadline)
            race.run(kernel, new_kernel, self._threads)
            if race.survivors is None:
                return race.equilibrium
            return self._first_equilibrium(kernel, _in_order(race, race.survivors, game, query))
        finally:
            for kernel in kernels:
                self._count(kernel)

    def pure(self, game: FiniteGame, orders: Sequence[Sequence[int]]) -> Vector | None:
        """A pure equilibrium that is quick to find, or `None`. ``orders`` has every strategy.

        In a small game it is the first in order. With many players the walk is exponential, while
        best replies soon settle in a potential game, and in most that are close to one.
        """
        kernel = self._kernel(game, SupportQuery((), orders))
        try:
            kernel.start((1,) * len(orders), 0, _EVERY_SUPPORT)
            equilibrium = kernel.walk(_FIRST_EFFORT)
            if equilibrium is not None or kernel.is_over:
                return equilibrium
            profile = best_replies(game, [order[0] for order in orders], _REPLY_ROUNDS, TIE / 4)
            if profile is not None:
                return kernel.decide([[strategy] for strategy in profile])
            return kernel.walk(_LAST_EFFORT)
        finally:
            self._count(kernel)

    def _count(self, kernel: Kernel) -> None:
        self._counts.supports_tested += kernel.tested
        self._counts.lp_solves += kernel.referred

    def _kernel(self, game: FiniteGame, query: SupportQuery) -> Kernel:
        forced = None
        if query.forced is not None:
            forced = int(game.offsets[query.forced[0]] + query.forced[1])

        def referee(support: list[int]) -> Vector | None:
            return self._feasibility.solve(game, support, forced)

        number = -1 if forced is None else forced
        return Kernel(game, query.orders, number, _TOLERANCES, referee, self._deadline.check)

    def _first_equilibrium(
        self, kernel: Kernel, supports: Iterator[list[list[int]]]
    ) -> Vector | None:
        for support in supports:
            self._deadline.check()
            if (equilibrium := kernel.decide(support)) is not None:
                return equilibrium
        return None


def _in_order(
    race: Race, survivors: list[list[int]], game: FiniteGame, query: SupportQuery
) -> Iterator[list[list[int]]]:
    """The supports that the sweep left, player by player, as the walk would have come to them."""
    offsets = game.offsets.tolist()
    rank = {offsets[p] + i: at for p, own in enumerate(query.orders) for at, i in enumerate(own)}
    by_sizes: dict[Sizes, list[list[int]]] = {}
    for support in survivors:
        ends = [bisect_left(support, offset) for offset in offsets]
        by_sizes.setdefault(tuple(b - a for a, b in pairwise(ends)), []).append(support)

    def ranks(support: list[int]) -> list[list[int]]:
        race.deadline.check()
        ends = [bisect_left(support, offset) for offset in offsets]
        return [sorted(rank[i] for i in support[a:b]) for a, b in pairwise(ends)]

    for sizes in race.sizes_left(set(by_sizes)):
        for ranked in sorted(map(ranks, by_sizes[sizes])):
            yield [
                [order[at] for at in own] for order, own in zip(query.orders, ranked, strict=True)
            ]
