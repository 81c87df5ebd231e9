"""Support enumeration (Porter, Nudelman and Shoham, 2008) in plain Python: the reference."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import accumulate, chain, combinations, pairwise
from typing import TypeAlias

import numpy as np

from ipgfast.finite.game import FiniteGame, SearchCounts, SupportQuery
from ipgfast.finite.pns.feasibility import Feasibility
from ipgfast.finite.pns.tolerances import MARGIN
from ipgfast.model.arrays import Table, Vector
from ipgfast.runtime.deadline import Deadline

#: For each player, the strategies that may still be played, in the order to try them.
Domains: TypeAlias = list[list[int]]

#: The most payoffs to take in one array operation.
_BLOCK = 1 << 20


class PythonPNS:
    """Backtracks over the players' supports, prunes by dominance, and solves an LP for the rest."""

    def __init__(self, deadline: Deadline, counts: SearchCounts) -> None:
        self._deadline = deadline
        self._counts = counts
        self._feasibility = Feasibility(deadline)

    def find(self, game: FiniteGame, query: SupportQuery) -> Vector | None:
        """The probabilities of the first equilibrium in the query's order, or `None`."""
        offsets = game.offsets.tolist()
        domains = [[offsets[p] + int(i) for i in order] for p, order in enumerate(query.orders)]
        forced = None if query.forced is None else offsets[query.forced[0]] + int(query.forced[1])
        tree = _SupportTree(game, forced, self._deadline, self._counts)
        if not tree.prune(domains, [1] * len(domains)):
            return None
        for sizes in query.sizes:
            self._deadline.check()
            for support in tree.supports(domains, sizes, 0):
                self._counts.lp_solves += 1
                equilibrium = self._feasibility.solve(game, support, forced)
                if equilibrium is not None:
                    return equilibrium
        return None


class _SupportTree:
    """The supports of one game that survive iterated conditional dominance."""

    def __init__(
        self, game: FiniteGame, forced: int | None, deadline: Deadline, counts: SearchCounts
    ) -> None:
        self._offsets = game.offsets.tolist()
        self._forced = forced
        self._deadline = deadline
        self._counts = counts
        # The own term is a last column, played for sure. A strategy dominates another if its
        # payoffs rounded down beat the other's rounded up.
        size = len(game.own)
        self._low, self._high = np.empty((2, size, size + 1))
        for at in range(0, size, step := max(1, _BLOCK // size)):
            deadline.check()
            rows = slice(at, at + step)
            table = np.column_stack([game.payoffs[rows], game.own[rows]])
            noise = MARGIN * np.abs(table)
            self._low[rows], self._high[rows] = table - noise, table + noise

    def supports(self, domains: Domains, sizes: tuple[int, ...], p: int) -> Iterator[list[int]]:
        """Each way to fix the supports of player p and those after, in lexicographic order."""
        if p == len(domains):
            yield list(chain.from_iterable(domains))
            return
        required = [i for i in domains[p] if i == self._forced]
        optional = [i for i in domains[p] if i != self._forced]
        for chosen in combinations(optional, sizes[p] - len(required)):
            self._counts.supports_tested += 1
            narrowed = [*domains[:p], [*required, *chosen], *domains[p + 1 :]]
            if self.prune(narrowed, sizes, changed=p):
                yield from self.supports(narrowed, sizes, p + 1)

    def prune(
        self, domains: Domains, sizes: list[int] | tuple[int, ...], changed: int | None = None
    ) -> bool:
        """Remove dominated strategies until none is left. False if too few remain for the sizes."""
        self._deadline.check()
        if any(len(domain) < size for domain, size in zip(domains, sizes, strict=True)):
            return False
        players = set(range(len(domains)))
        stale = players - {changed}
        while stale:
            p = min(stale)
            stale.remove(p)
            kept = self._undominated(domains, p)
            if len(kept) < sizes[p]:
                return False
            if len(kept) < len(domains[p]):
                domains[p] = kept
                stale |= players - {p}
        return self._forced is None or any(self._forced in domain for domain in domains)

    def _undominated(self, domains: Domains, p: int) -> list[int]:
        """A rival's least gain is a sum over the opponents, so no profile need be listed."""
        others = [*domains[:p], *domains[p + 1 :], [self._offsets[-1]]]
        columns = list(chain.from_iterable(others))
        starts = [0, *accumulate(map(len, others[:-1]))]
        rivals = self._low[self._offsets[p] : self._offsets[p + 1], columns]
        mine = self._high.take(domains[p], axis=0).take(columns, axis=1)
        if len(mine) * rivals.size > _BLOCK:
            return [
                i
                for i, payoffs in zip(domains[p], mine, strict=True)
                if not self._is_dominated(payoffs, rivals, starts)
            ]
        best = _least_gains(rivals - mine[:, None], starts).max(axis=1)
        return [i for i, gain in zip(domains[p], best.tolist(), strict=True) if gain <= 0]

    def _is_dominated(self, payoffs: Vector, rivals: Table, starts: list[int]) -> bool:
        """The same test in a large game, where a few columns rule out most rivals."""
        self._deadline.check()
        blocks = list(pairwise([*starts, len(payoffs)]))
        left, width = np.arange(len(rivals)), 2
        while len(left):
            some = [range(start, min(end, start + width)) for start, end in blocks]
            columns = list(chain.from_iterable(some))
            gains = rivals[left[:, None], columns] - payoffs[columns]
            bounds = _least_gains(gains, [0, *accumulate(map(len, some[:-1]))])
            if _least_gains(rivals[left[bounds.argmax()]] - payoffs, starts) > 0:
                return True
            left, width = left[bounds > 0], 4 * width
            if len(columns) == len(payoffs):
                break
        return False


def _least_gains(gains: Table, starts: list[int]) -> Table:
    """The sum of the least gain against each opponent, whose columns begin at ``starts``."""
    least: Table = np.minimum.reduceat(gains, starts, axis=-1).sum(axis=-1)
    return least
