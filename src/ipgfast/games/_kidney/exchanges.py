"""The cycles of a pool, and which variable of which country stands for each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ipgfast._core.games.cycles import find_cycles
from ipgfast.games._kidney.pool import Pool
from ipgfast.model.arrays import Indices, Mask, Sparse, Vector
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game, structure_of
from ipgfast.model.result import CorrelatedResult, Result
from ipgfast.responses.family import rules_of
from ipgfast.runtime.deadline import Deadline

_MOST_CYCLES = np.iinfo(np.int32).max


@dataclass(frozen=True, eq=False)
class Exchanges:
    pool: Pool
    #: Cycle c is the pairs ``members[starts[c] : starts[c + 1]]``. Each donates to the next.
    #: A chain is a cycle through one altruist, who receives nothing.
    starts: Indices
    members: Indices
    #: The weight of the arc to each member's patient.
    received: Vector
    #: A row a cycle: its two countries, the lower first. They are the same in a domestic cycle.
    parties: Indices
    #: For each country, the cycle of each of its variables. The domestic ones come first.
    columns: tuple[Indices, ...]

    @classmethod
    def find(cls, pool: Pool, max_cycle: int, cycle_limit: int) -> Exchanges:
        proper = pool.arcs[:, 0] != pool.arcs[:, 1]
        arcs, weights = _with_closing_arcs(pool.arcs[proper], pool.weights[proper], pool.altruists)
        longest, limit = min(max_cycle, len(pool.pairs)), min(cycle_limit, _MOST_CYCLES)
        found = find_cycles(arcs, pool.owners, longest, limit, Deadline().check)
        if found is None:
            raise InvalidGameError(
                f"the pool has more than {limit:,} cycles of up to {max_cycle} pairs: "
                "lower max_cycle, or raise cycle_limit if there is memory for them"
            )
        starts, used = found[0].astype(np.intp), found[1]
        if pool.altruists.any():  # two chains would otherwise also be offered as one cycle
            sizes = np.diff(starts)
            single = np.add.reduceat(pool.altruists[arcs[used, 0]], starts[:-1]) <= 1
            starts, used = np.r_[0, np.cumsum(sizes[single])], used[np.repeat(single, sizes)]
        members = arcs[used, 0]
        incoming = np.roll(used, 1)
        incoming[starts[:-1]] = used[starts[1:] - 1]
        owners = pool.owners[members]
        low, high = (bound.reduceat(owners, starts[:-1]) for bound in (np.minimum, np.maximum))
        columns = []
        for p in range(len(pool.countries)):
            own = np.flatnonzero((low == p) | (high == p))
            columns.append(own[np.argsort(low[own] != high[own], kind="stable")])
        parties = np.column_stack([low, high])
        return cls(pool, starts, members, weights[incoming], parties, tuple(columns))

    @classmethod
    def of(cls, game: Game) -> Exchanges:
        """Those of a game that `kidney_exchange` built."""
        family = rules_of(structure_of(game))
        if family.name != "kidney_exchange":
            raise InvalidGameError("the game is not one that games.kidney_exchange built")
        arguments = dict(family.parameters)
        limits = arguments.pop("max_cycle"), arguments.pop("cycle_limit")
        return cls.find(Pool.of(**arguments), *limits)

    @property
    def is_domestic(self) -> Mask:
        domestic: Mask = self.parties[:, 0] == self.parties[:, 1]
        return domestic

    def cycle(self, c: int) -> list[int]:
        """The pairs in the order of donation. A chain begins with its altruist."""
        members = self.members[self.starts[c] : self.starts[c + 1]]
        return list(np.roll(members, -self.pool.altruists[members].argmax()).tolist())

    def incidence(self, *, weighted: bool = False) -> Sparse:
        """A row a cycle and a column a pair: one, or the weight that the patient receives."""
        entries = self.received if weighted else np.ones(len(self.members))
        shape = len(self.parties), len(self.pool.pairs)
        return sparse.csr_array((entries, self.members, self.starts), shape=shape, copy=True)

    def probabilities(self, result: Result | CorrelatedResult) -> Vector:
        """The chance that each cycle takes place."""
        if isinstance(result, Result):
            means = [strategy.mean for strategy in result.strategies]
            draws = [(1.0, means)] if means else []
        else:
            draws = list(zip(result.probabilities, map(list, result.profiles), strict=True))
        if not draws:
            raise InvalidGameError(f"the result has no profile: its status is {result.status}")
        return sum((w * self._agreed(x) for w, x in draws), np.zeros(len(self.parties)))

    def _agreed(self, means: Sequence[Vector]) -> Vector:
        if list(map(len, means)) != list(map(len, self.columns)):
            raise InvalidGameError("the result is of another game: the variables differ")
        agreed = np.ones(len(self.parties))
        for columns, mean in zip(self.columns, means, strict=True):
            agreed[columns] *= mean
        return agreed


def _with_closing_arcs(arcs: Indices, weights: Vector, altruists: Mask) -> tuple[Indices, Vector]:
    """A chain may end at any patient: an arc of weight zero leads from each to each altruist."""
    if not altruists.any():
        return arcs, weights
    closing = np.stack(np.meshgrid(np.unique(arcs[:, 1]), np.flatnonzero(altruists)), -1)
    arcs = np.vstack([arcs, closing.reshape(-1, 2)])
    order = np.lexsort(arcs.T[::-1])
    return arcs[order], np.pad(weights, (0, len(arcs) - len(weights)))[order]
