"""The choices that the paper leaves open in SGM and m-SGM, and the ones that it makes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Any

from numpy.typing import ArrayLike

from ipgfast.model.arrays import Table, Vector
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game
from ipgfast.model.strategy import MixedStrategy

Sizes = tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class Subroutines:
    """Replacements for the paper's subroutines. One that is left out is the paper's own.

    None of them can make a result false: a profile is still accepted only after exact best
    responses by every player.

    Parameters
    ----------
    initialization
        ``f(game)`` returns what ``start`` takes.
    player_order
        ``f(players, deviators)`` returns the order in which to ask the players. ``players`` is
        their number, and ``deviators`` lists who has deviated so far, oldest first.
    deviation_reaction
        ``f(game, p, strategies, payoff, eps)`` returns a feasible strategy that pays player p more
        than ``payoff + eps`` against the others' ``strategies``, or ``None``.
    sort_sizes
        ``f(limits, previous)`` yields tuples of support sizes, each from 1 to the player's limit.
        ``previous`` is the support sizes of the last equilibrium, or ``None``.
    sort_strategies
        ``f(sample, probabilities)`` returns, for each player, the row numbers of ``sample[p]`` in
        the order to try them. ``probabilities[p]`` is that of the last equilibrium.
    """

    initialization: Callable[[Game], Any] | None = None
    player_order: Callable[[int, Sequence[int]], Iterable[int]] | None = None
    deviation_reaction: (
        Callable[[Game, int, Sequence[MixedStrategy], float, float], ArrayLike | None] | None
    ) = None
    sort_sizes: Callable[[Sizes, Sizes | None], Iterable[Sequence[int]]] | None = None
    sort_strategies: (
        Callable[[Sequence[Table], Sequence[Vector]], Iterable[Iterable[int]]] | None
    ) = None

    def __post_init__(self) -> None:
        for field in fields(self):
            given = getattr(self, field.name)
            if given is not None and not callable(given):
                raise InvalidGameError(f"{field.name} must be a function, not {given!r}")


def longest_waiting_first(players: int, deviators: Sequence[int]) -> list[int]:
    """The paper's PlayerOrder: by the number of rounds since a player's last new strategy."""
    last = {p: when for when, p in enumerate(deviators)}
    return sorted(range(players), key=lambda p: last.get(p, -1))


def as_order(given: Iterable[Any], count: int, what: str) -> list[int]:
    """A user's order of ``range(count)``. What they left out comes last."""
    listed = list(given) if isinstance(given, Iterable) else [given]
    if not isinstance(given, Iterable) or not all(entry in range(count) for entry in listed):
        raise InvalidGameError(f"{what} must return numbers from 0 to {count - 1}, not {listed}")
    return list(dict.fromkeys([*map(int, listed), *range(count)]))
