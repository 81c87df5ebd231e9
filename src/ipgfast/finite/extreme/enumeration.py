"""Lists the vertices: by the sweep in floating point while ties are few, and otherwise exactly."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property

from ipgfast._core.finite.extreme import RegularSupports
from ipgfast._core.finite.pns import Kernel
from ipgfast.finite.extreme.game import RationalGame, Vertex
from ipgfast.finite.extreme.polyhedron import SLICE, Limit, Polyhedron
from ipgfast.finite.game import SearchCounts
from ipgfast.finite.pns.tolerances import LEAST_FORCED, MARGIN, NEGLIGIBLE, TIE

#: A tie puts a vertex in many of the sweep's supports. It is given up once this many have needed
#: exact arithmetic, and this many more for each vertex found.
_FIRST_DOUBTS, _DOUBTS_A_VERTEX = 16, 4


class Enumeration:
    """Each vertex once, with ``None`` at each pause. `polyhedron` says more about a vertex."""

    def __init__(
        self, game: RationalGame, counts: SearchCounts, limits: Sequence[Limit] = ()
    ) -> None:
        self._game, self._counts, self._limits = game, counts, limits
        self.polyhedron = Polyhedron(game, limits)
        self._seen: set[Hashable] = set()

    def __iter__(self) -> Iterator[Vertex | None]:
        for vertex in self._with_repeats():
            if vertex is None:
                yield None
            elif vertex.key not in self._seen:
                self._seen.add(vertex.key)
                yield vertex

    def among(self, support: list[int]) -> Iterator[Vertex | None]:
        """Those at which the support has best responses only. It leaves the whole list as it is."""
        game = self._game
        if not game.has_means and (probabilities := self._regular.solve(support)) is not None:
            return iter([Vertex(support, probabilities, support, game.key(support, support))])
        return Polyhedron(game, self._limits).search(None, support)

    @cached_property
    def _regular(self) -> RegularSupports:
        return RegularSupports(self._game.floats)

    def _with_repeats(self) -> Iterator[Vertex | None]:
        game = self._game
        if not game.has_means and not self._limits:
            regular, doubts = self._regular, 0
            for support in self._supports():
                if support is None:
                    yield None
                elif (probabilities := regular.solve(support)) is not None:
                    yield Vertex(support, probabilities, support, game.key(support, support))
                elif (doubts := doubts + 1) <= _FIRST_DOUBTS + _DOUBTS_A_VERTEX * len(self._seen):
                    yield from self.polyhedron.search(support, support)
                else:
                    break
            else:
                return
        yield from self.polyhedron.search()

    def _supports(self) -> Iterator[list[int] | None]:
        """Every equilibrium plays within one of them, and has all of that one as best responses."""
        game = self._game
        orders = [range(own.stop - own.start) for own in game.blocks]
        tolerances = TIE, MARGIN, NEGLIGIBLE, LEAST_FORCED
        kernel = Kernel(game.floats, orders, -1, tolerances, lambda _: None, game.check)
        branches: list[list[int]] = [[]]
        pause = SLICE
        while branches:
            game.check()
            tested = kernel.tested
            supports, left = kernel.sweep(branches.pop(), SLICE)
            self._counts.supports_tested += kernel.tested - tested
            branches += reversed(left)
            yield from supports
            if kernel.work > pause:
                pause = kernel.work + SLICE
                yield None
