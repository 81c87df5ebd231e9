"""The loads that the players put on the resources of a `Load`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ipgfast.model.arrays import Entries, Indices, Matrix, Sparse, Table, to_sparse
from ipgfast.model.checks import Roster
from ipgfast.model.strategy import MixedStrategy
from ipgfast.model.terms.base import Check
from ipgfast.model.terms.convolution import Distribution


class Resources:
    """The matrices of a `Load` by the players' indices. All terms of one `Load` share it."""

    def __init__(self, matrices: Mapping[int | str, Matrix], roster: Roster, what: str) -> None:
        parts = sorted(roster.matrices(matrices, what).items())
        #: In the players' order.
        self.parts = {k: _without_idle(to_sparse(own), roster.players[k]) for k, own in parts}
        self.count: int = parts[0][1].shape[0]
        self._last: _Traffic | None = None

    def loads(self, k: int, strategies: Table) -> Table:
        """A row for each of player k's strategies."""
        if k not in self.parts:
            return np.zeros((len(strategies), self.count))
        return np.asarray(self.parts[k] @ strategies.T).T

    def beside(self, p: int, profile: Sequence[MixedStrategy], check: Check) -> Distribution:
        """The loads that all but player p put on the resources. A tuple's are remembered."""
        if (traffic := self._last) is None or traffic.profile is not profile:
            traffic = self._last = _Traffic(self, tuple(profile), traffic)
        return traffic.beside(p, check)


def _without_idle(matrix: Sparse, player: Any) -> Sparse:
    """A variable that is fixed at zero loads nothing, so no payoff is asked for at its amount."""
    if not hasattr(player, "ub"):
        return matrix
    if (kept := ((player.lb != 0) | (player.ub != 0))[matrix.indices]).all():
        return matrix
    rows, columns, data, shape = Entries.of(matrix)
    return Entries(rows[kept], columns[kept], data[kept], shape).to_sparse()


def distinct_loads(entries: Entries) -> tuple[Table, Indices]:
    """Those of one player's matrix, with a column a resource, and the row of each entry."""
    order = np.lexsort([entries.data, entries.rows])
    resources, data = entries.rows[order], entries.data[order]
    counts = ((np.diff(resources, prepend=-1) > 0) | (np.diff(data, prepend=0.0) != 0)).cumsum()
    levels = np.empty(len(order), np.intp)
    levels[order] = counts - counts[resources.searchsorted(resources)]
    amounts = np.zeros((levels.max(initial=0) + 1, entries.shape[0]))
    amounts[levels, entries.rows] = entries.data
    return amounts, levels


class _Traffic:
    """One profile's loads. Each player who mixes is convolved about three times in all."""

    def __init__(
        self, resources: Resources, profile: tuple[MixedStrategy, ...], earlier: _Traffic | None
    ) -> None:
        self._resources, self.profile = resources, profile
        self._mixing = [k for k in resources.parts if len(profile[k].probabilities) > 1]
        #: A row a player, which is zero for one who mixes.
        self._sure: Table = (
            np.zeros((len(profile), resources.count)) if earlier is None else earlier._sure.copy()
        )
        for k in resources.parts:
            if earlier is None or profile[k] is not earlier.profile[k]:
                is_pure = len(profile[k].probabilities) == 1
                self._sure[k] = resources.parts[k] @ profile[k].support[0] if is_pure else 0.0
        nothing = Distribution.sure(np.zeros(resources.count))
        #: By how many of those who mix they add up, from the first and from the last.
        self._heads, self._tails = {0: nothing}, {0: nothing}
        self._last: tuple[int, Distribution] | None = None

    def beside(self, p: int, check: Check) -> Distribution:
        if (last := self._last) is not None and last[0] == p:
            return last[1]
        sure, mixing = self._sure, self._mixing
        total = Distribution.sure(sure[:p].sum(axis=0) + sure[p + 1 :].sum(axis=0))
        if mixing:
            place = mixing.index(p) if p in mixing else len(mixing)
            head = self._sum(self._heads, mixing[:place], check)
            total = total.plus(head.plus(self._sum(self._tails, mixing[:place:-1], check)))
        self._last = p, total
        return total

    def _sum(
        self, known: dict[int, Distribution], players: list[int], check: Check
    ) -> Distribution:
        for count in range(len(known) - 1, len(players)):
            check()
            own = self.profile[k := players[count]]
            loads = Distribution.of(self._resources.loads(k, own.support), own.probabilities)
            known[count + 1] = known[count].plus(loads)
        return known[len(players)]
