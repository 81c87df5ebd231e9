"""Support enumeration on the compiled core."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from operator import sub

from ipgfast._core.finite.dynamics import best_replies
from ipgfast._core.finite.pns import Kernel
from ipgfast.finite.game import FiniteGame, SearchCounts, SupportQuery
from ipgfast.finite.pns.feasibility import Feasibility
from ipgfast.finite.pns.ordering import SizeOrder, Sizes
from ipgfast.finite.pns.race import Race
from ipgfast.finite.pns.tolerances import LEAST_FORCED, MARGIN, NEGLIGIBLE, TIE
from ipgfast.model.arrays import Vector
from ipgfast.runtime.deadline import Deadline

_TOLERANCES = TIE, MARGIN, NEGLIGIBLE, LEAST_FORCED
_EVERY_SUPPORT = 2**62

#: A game of so few strategies is swept at once, since that costs less than setting up a race.
#: The race still follows if the sweep needs more operations than this, or leaves more supports.
_SMALL, _SMALL_EFFORT, _FEW_SURVIVORS = 22, 1_000_000, 32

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
            sizes = query.sizes
            if isinstance(sizes, SizeOrder) and sizes.is_whole and sum(undominated) <= _SMALL:
                survivors, branches = kernel.sweep([], _SMALL_EFFORT)
                if not branches and len(survivors) <= _FEW_SURVIVORS:
                    return self._first(kernel, game, query, survivors, sizes.select)
            first_is_forced = query.forced is not None and query.forced[0] == 0
            race = Race(sizes, undominated, first_is_forced, self._deadline)
            race.run(kernel, new_kernel, self._threads)
            if race.survivors is None:
                return race.equilibrium
            return self._first(kernel, game, query, race.survivors, race.sizes_left)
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

        def decide(support: list[int]) -> Vector | None:
            return self._feasibility.solve(game, support, forced)

        number = -1 if forced is None else forced
        return Kernel(game, query.orders, number, _TOLERANCES, decide, self._deadline.check)

    def _first(
        self,
        kernel: Kernel,
        game: FiniteGame,
        query: SupportQuery,
        survivors: list[list[int]],
        in_order: Callable[[set[Sizes]], Iterable[Sizes]],
    ) -> Vector | None:
        """Decide the supports that the sweep left, as the walk would have come to them."""
        offsets = game.offsets.tolist()
        by_sizes: dict[Sizes, list[list[int]]] = {}
        for support in survivors:
            ends = [bisect_left(support, offset) for offset in offsets]
            by_sizes.setdefault(tuple(map(sub, ends[1:], ends)), []).append(support)

        def places(support: list[int]) -> list[list[int]]:
            self._deadline.check()
            played = set(support)
            return [
                [at for at, i in enumerate(order) if first + i in played]
                for first, order in zip(offsets, query.orders, strict=False)
            ]

        for sizes in in_order(set(by_sizes)):
            for ranked in sorted(map(places, by_sizes[sizes])):
                self._deadline.check()
                lists = [[query.orders[p][at] for at in own] for p, own in enumerate(ranked)]
                if (equilibrium := kernel.decide(lists)) is not None:
                    return equilibrium
        return None
