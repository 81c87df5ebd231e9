"""A finite polymatrix game, and the question that a support enumeration is asked about it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ipgfast.model.arrays import Indices, Table, Vector


class FiniteGame(NamedTuple):
    """All players' strategies, numbered in one sequence, player by player.

    Against the probabilities ``x``, strategy ``i`` pays its player ``own[i] + payoffs[i] @ x``.
    """

    #: Player ``p`` has the strategies ``offsets[p]`` to ``offsets[p + 1] - 1``.
    offsets: Indices
    own: Vector
    #: Square and C-contiguous. It is zero where the row and the column have the same player.
    payoffs: Table


@dataclass(frozen=True)
class SupportQuery:
    """Which supports to try, and in which order. Strategies are numbered within each player."""

    #: A support size for each player, tuple by tuple. It may be lazy, and is read once.
    sizes: Iterable[tuple[int, ...]]
    #: Each player's candidates, most promising first. A strategy that is left out is excluded: it
    #: is never played, but it still counts as a deviation.
    orders: Sequence[Sequence[int]]
    #: A player, and a strategy that they must play with positive probability.
    forced: tuple[int, int] | None = None


@dataclass
class SearchCounts:
    """Running totals of the work that a search has done."""

    supports_tested: int = 0
    lp_solves: int = 0
    pivots: int = 0
