"""Support enumeration on the compiled core."""

from __future__ import annotations

from collections.abc import Callable

from ipgfast._core.pns import Search
from ipgfast.model.arrays import Vector
from ipgfast.model.deadline import Deadline
from ipgfast.polymatrix.feasibility import Feasibility
from ipgfast.polymatrix.game import FiniteGame, SearchCounts, SupportQuery
from ipgfast.polymatrix.pns_tolerances import LEAST_FORCED, MARGIN, NEGLIGIBLE, TIE

_TOLERANCES = TIE, MARGIN, NEGLIGIBLE, LEAST_FORCED
_ALL = 2**62


class CompiledPNS:
    """Finds the equilibrium that `PythonPNS` finds, with any number of threads."""

    def __init__(self, deadline: Deadline, counts: SearchCounts, threads: int = 1) -> None:
        self._deadline = deadline
        self._counts = counts
        self._threads = threads
        self._feasibility = Feasibility(deadline)

    def find(self, game: FiniteGame, query: SupportQuery) -> Vector | None:
        """The probabilities of the first equilibrium in the query's order, or `None`."""
        search = self._search(game, query, self._deadline.check)
        try:
            for sizes in query.sizes:
                self._deadline.check()
                if (equilibrium := search.run(sizes, 0, _ALL)) is not None:
                    return equilibrium
            return None
        finally:
            self._counts.supports_tested += search.tested
            self._counts.lp_solves += search.referred

    def _search(self, game: FiniteGame, query: SupportQuery, check: Callable[[], None]) -> Search:
        forced = None
        if query.forced is not None:
            forced = int(game.offsets[query.forced[0]] + query.forced[1])

        def decide(support: list[int]) -> Vector | None:
            return self._feasibility.solve(game, support, forced)

        number = -1 if forced is None else forced
        return Search(game, query.orders, number, _TOLERANCES, decide, check)
