"""A finite polymatrix game whose ties can be decided, and one of its equilibria."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from ipgfast.finite.game import FiniteGame
from ipgfast.model.arrays import Table
from ipgfast.model.terms.base import Check, Exact

#: The same for two equilibria exactly if they count as one. If anyone has means, it begins with an
#: item for each player: the numerators of their means, and then the denominator.
Key: TypeAlias = tuple[Hashable, ...]


class Vertex(NamedTuple):
    """An equilibrium. Strategies are numbered in one sequence, player by player."""

    played: list[int]
    probabilities: list[float]
    best_responses: list[int]
    key: Key


class RationalGame:
    """The payoffs in fractions, which are only worked out if a tie needs them.

    Parameters
    ----------
    sizes
        How many strategies each player has.
    exact
        Gives what some strategies of a player earn, as `Payoff.exact_rows` does.
    points
        For each player whose mixed strategies matter only through their mean: whole numbers, a row
        a strategy. ``None`` for the others.
    names
        What stands for each strategy in a key.
    floats
        The same game, if it is at hand with each entry right to its last few places.
    """

    def __init__(
        self,
        sizes: Sequence[int],
        exact: Callable[[int, slice], Exact],
        points: Sequence[Table | None],
        names: Sequence[Hashable],
        floats: FiniteGame | None,
        check: Check,
    ) -> None:
        self._exact, self._floats, self.names, self.check = exact, floats, names, check
        self.offsets = [0, *np.cumsum(sizes).tolist()]
        self.blocks = [slice(*ends) for ends in pairwise(self.offsets)]
        self.owners = [p for p, size in enumerate(sizes) for _ in range(size)]
        self.points = [None if own is None else _integers(own) for own in points]
        self.has_means = any(own is not None for own in points)

    @cached_property
    def gains(self) -> list[Exact]:
        """For each player, in whole units of their own: what each strategy gains over the first.

        A row is linear in everyone's probabilities, and is constant in the player's own columns.
        """
        return [self._gains(p, own.stop - own.start) for p, own in enumerate(self.blocks)]

    @property
    def floats(self) -> FiniteGame:
        if self._floats is None:
            rows = [gains / (abs(gains).max() or 1) for gains in self.gains]
            payoffs = np.vstack(rows).astype(float)
            own = np.concatenate([payoffs[block, block.start] for block in self.blocks])
            for block in self.blocks:
                payoffs[block, block] = 0
            self._floats = FiniteGame(np.array(self.offsets), own, payoffs)
        return self._floats

    def key(self, played: list[int], best_responses: list[int], *means: Hashable) -> Key:
        names, points, owners = self.names, self.points, self.owners
        told = frozenset([names[i] for i in played if points[owners[i]] is None])
        return *means, told, frozenset([names[i] for i in best_responses])

    def vertex(self, played: Sequence[tuple[int, int, int]], best_responses: list[int]) -> Vertex:
        """``played`` has each strategy with the numerator and denominator of its probability."""
        means: list[tuple[int, ...]] = [() for _ in self.points if self.has_means]
        for p, points in enumerate(self.points):
            if points is not None:
                own = [entry for entry in played if self.owners[entry[0]] == p]
                total = sum(points[i - self.offsets[p]] * weight for i, weight, _ in own)
                numbers = [*np.asarray(total).tolist(), own[0][2]]
                divisor = math.gcd(*numbers)
                means[p] = tuple(number // divisor for number in numbers)
        support, probabilities = [i for i, _, _ in played], [a / b for _, a, b in played]
        return Vertex(
            support, probabilities, best_responses, self.key(support, best_responses, *means)
        )

    def _gains(self, p: int, size: int) -> Exact:
        step, parts = max(1, 2000 // len(self.owners)), []
        for first in range(0, size, step):
            self.check()
            parts.append(self._exact(p, slice(first, first + step)))
        entries = np.vstack(parts).ravel().tolist()
        unit = math.lcm(*{entry.denominator for entry in entries})
        whole = [entry.numerator * (unit // entry.denominator) for entry in entries]
        rows = np.array(whole, object).reshape(size, -1)
        gains: Exact = rows - rows[0]
        return gains // (math.gcd(*gains.ravel().tolist()) or 1)


def _integers(table: Table) -> Exact:
    return np.array([list(map(int, row)) for row in table.tolist()], object)
