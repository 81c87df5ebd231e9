"""Finite games, in which a strategy is a vector with a single one."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np

from ipgfast.model.arrays import Matrix, MatrixLike, as_matrix
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game
from ipgfast.model.player import Player


def bimatrix(A: MatrixLike, B: MatrixLike, *, name: str | None = None) -> Game:
    """The game in which row i against column j pays the players ``A[i, j]`` and ``B[i, j]``.

    ``result.strategies[p].mean`` is the usual vector of probabilities.
    """
    first, second = _payoff_table(A, "A"), _payoff_table(B, "B")
    if first.shape != second.shape:
        raise InvalidGameError(f"A has shape {first.shape}, but B has shape {second.shape}")
    rows, columns = first.shape
    return Game([_chooser(rows, {1: first.T}), _chooser(columns, {0: second})], name)


def polymatrix(payoffs: Mapping[tuple[int, int], MatrixLike], *, name: str | None = None) -> Game:
    """The game in which p's strategy i against k's strategy j pays p ``payoffs[p, k][i, j]``.

    Players are numbered from 0, and a pair that is left out pays nothing.
    """
    if not isinstance(payoffs, Mapping) or not payoffs:
        raise InvalidGameError("payoffs must be a dict from pairs of players (p, k) to matrices")
    sizes: dict[int, int] = {}
    tables: dict[int, dict[int, Any]] = {}
    for key, given in payoffs.items():
        p, k = _pair(key)
        table = _payoff_table(given, f"payoffs[{key!r}]")
        for player, size in zip((p, k), table.shape, strict=True):
            if sizes.setdefault(player, size) != size:
                raise InvalidGameError(
                    f"payoffs[{key!r}] gives player {player} {size} strategies, "
                    f"but an earlier matrix gives them {sizes[player]}"
                )
        tables.setdefault(p, {})[k] = table.T
    for p in range(len(sizes)):
        if p not in sizes:
            raise InvalidGameError(f"player {p} appears in no pair of payoffs")
    return Game([_chooser(sizes[p], tables.get(p, {})) for p in range(len(sizes))], name)


def _pair(key: Any) -> tuple[int, int]:
    if isinstance(key, tuple) and len(key) > 2:
        raise InvalidGameError(f"payoffs[{key!r}] joins three or more players; use pairs only")
    is_pair = isinstance(key, tuple) and len(key) == 2 and all(isinstance(p, Integral) for p in key)
    if not is_pair or min(key) < 0 or key[0] == key[1]:
        raise InvalidGameError(f"payoffs: {key!r} is not a pair of two players' numbers")
    return int(key[0]), int(key[1])


def _payoff_table(value: Any, what: str) -> Matrix:
    try:
        shape = np.shape(value)
    except ValueError:
        raise InvalidGameError(f"{what} must be a matrix, but its rows differ in length") from None
    if len(shape) != 2 or 0 in shape:
        raise InvalidGameError(f"{what} must be a matrix with entries, but its shape is {shape}")
    return as_matrix(value, what, shape[1])


def _chooser(size: int, interactions: Mapping[int, Any]) -> Player:
    one = np.ones((1, size))
    return Player(np.zeros(size), A_eq=one, b_eq=1, ub=1, integrality=1, interactions=interactions)
