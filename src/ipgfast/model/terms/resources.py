"""The loads that the players put on the resources of a `Load`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import accumulate

import numpy as np

from ipgfast.model.arrays import Entries, Matrix, Sparse, Table, to_sparse
from ipgfast.model.checks import Roster
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.strategy import MixedStrategy
from ipgfast.model.terms.base import Check
from ipgfast.model.terms.convolution import Distribution
from ipgfast.model.text import counted


class Resources:
    """The matrices of a `Load` by the players' indices. All terms of one `Load` share it."""

    def __init__(self, matrices: Mapping[int | str, Matrix], roster: Roster, what: str) -> None:
        parts: dict[int, Sparse] = {}
        for key, matrix in matrices.items():
            k = roster.player(key, where := f"{what}: matrices[{key!r}]")
            if k in parts:
                raise InvalidGameError(f"{where} names {roster.labels[k]} a second time")
            if matrix.shape[1] != roster.sizes[k]:
                raise InvalidGameError(
                    f"{where} must have {counted(roster.sizes[k], 'column')}, one for each "
                    f"variable of {roster.labels[k]}, but its shape is {matrix.shape}"
                )
            parts[k] = to_sparse(matrix)
        #: In the players' order.
        self.parts = dict(sorted(parts.items()))
        self.count: int = next(iter(parts.values())).shape[0]
        self._last: _Traffic | None = None

    @cached_property
    def blocks(self) -> dict[int, slice]:
        """Where each player's columns are in `together`."""
        ends = list(accumulate(part.shape[1] for part in self.parts.values()))
        return dict(zip(self.parts, map(slice, [0, *ends], ends), strict=True))

    @cached_property
    def together(self) -> Sparse:
        """The matrices side by side."""
        placed = [(self.parts[k], 0, block.start) for k, block in self.blocks.items()]
        width = sum(part.shape[1] for part in self.parts.values())
        return Entries.placed(placed, (self.count, width)).to_sparse()

    def loads(self, k: int, strategies: Table) -> Table:
        """A row for each of player k's strategies."""
        if k not in self.parts:
            return np.zeros((len(strategies), self.count))
        return np.asarray(self.parts[k] @ strategies.T).T

    def beside(self, p: int, profile: Sequence[MixedStrategy], check: Check) -> Distribution:
        """The loads that all but player p put on the resources. A tuple's are remembered."""
        if (traffic := self._last) is None or traffic.profile is not profile:
            traffic = self._last = _Traffic(self, tuple(profile))
        return traffic.beside(p, check)


class _Traffic:
    """One profile's loads. Each player who mixes is convolved about three times in all."""

    def __init__(self, resources: Resources, profile: tuple[MixedStrategy, ...]) -> None:
        self._resources, self.profile = resources, profile
        self._mixing = [k for k in resources.parts if len(profile[k].probabilities) > 1]
        self._sure = np.concatenate([profile[k].support[0] for k in resources.parts])
        for k in self._mixing:
            self._sure[resources.blocks[k]] = 0.0
        nothing = Distribution.sure(np.zeros(resources.count))
        #: By how many of those who mix they add up, from the first and from the last.
        self._heads, self._tails = {0: nothing}, {0: nothing}
        self._last: tuple[int, Distribution] | None = None

    def beside(self, p: int, check: Check) -> Distribution:
        if (last := self._last) is not None and last[0] == p:
            return last[1]
        sure, mixing = self._sure.copy(), self._mixing
        sure[self._resources.blocks.get(p, slice(0))] = 0.0
        total = Distribution.sure(self._resources.together @ sure)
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
