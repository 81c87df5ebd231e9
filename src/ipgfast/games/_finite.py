"""Finite games, in which a strategy is a vector with a single one."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ipgfast.documents.limits import MAX_AXES, check_limit, check_table
from ipgfast.games._names import as_list, by_player, distinct
from ipgfast.model.arrays import Matrix, MatrixLike, Vector, as_array, as_matrix
from ipgfast.model.checks import check_count
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game
from ipgfast.model.player import Player
from ipgfast.model.terms.multiway import Multiway
from ipgfast.model.text import counted

#: The names of one player's strategies.
_Labels: TypeAlias = list[str] | None


def bimatrix(A: MatrixLike, B: MatrixLike | None = None, *, name: str | None = None) -> Game:
    """The game in which row i against column j pays the players ``A[i, j]`` and ``B[i, j]``.

    Parameters
    ----------
    A, B : (rows, columns)
        Without ``B`` the game is zero-sum. The labels of a pandas table name the strategies. If
        both tables have labels, those of ``B`` may come in another order.

    Returns
    -------
    Game
        ``result.strategies[p].mean`` is the usual vector of probabilities.

    Raises
    ------
    InvalidGameError
        If the tables differ in shape or in their labels.

    Examples
    --------
    >>> ipgfast.solve(bimatrix([[3, -1], [-1, 1]])).strategies[0].mean.round(3)
    array([0.333, 0.667])
    """
    tables, labels = _pair_of_tables(A, B, ("A", "B"))
    return table_game(tables, [None, None], labels, name)


def normal_form(
    payoffs: Iterable[ArrayLike] | Mapping[Any, ArrayLike],
    *,
    strategy_names: Iterable[Iterable[Any] | None] | None = None,
    name: str | None = None,
) -> Game:
    """The game in which the strategies ``i, j, k, ...`` pay player p ``payoffs[p][i, j, k, ...]``.

    Parameters
    ----------
    payoffs
        An array for each player, with an axis for each player. In a dict, the keys name the
        players. A game of two is that of `bimatrix`.
    strategy_names
        A list of names, or ``None``, for each player.

    Returns
    -------
    Game
        ``result.strategies[p].mean`` is the usual vector of probabilities.

    Raises
    ------
    InvalidGameError
        If the arrays differ in shape, or do not have an axis for each player.

    Examples
    --------
    Each of three players earns 1 if all choose alike.

    >>> alike = [[[1, 0], [0, 0]], [[0, 0], [0, 1]]]
    >>> ipgfast.solve(normal_form([alike] * 3)).payoffs
    array([1., 1., 1.])
    """
    names, given = by_player(payoffs, "payoffs")
    whats = [f"payoffs[{p if own is None else own!r}]" for p, own in enumerate(names)]
    labels: list[_Labels] = [None] * len(given)
    if len(given) == 2 and given[1] is not None:
        tables, labels = _pair_of_tables(given[0], given[1], whats)
    else:
        tables = list(map(as_array, given, whats))
    for table, what in zip(tables, whats, strict=True):
        if table.ndim != len(tables) or 0 in table.shape:
            raise InvalidGameError(
                f"{what} must have an axis for each of {counted(len(tables), 'player')}, with an "
                f"entry for each of their strategies, but its shape is {table.shape}"
            )
        if table.shape != tables[0].shape:
            raise InvalidGameError(
                f"{whats[0]} has shape {tables[0].shape}, but {what} has shape {table.shape}"
            )
    if strategy_names is not None:
        labels = _strategy_names(strategy_names, tables[0].shape)
    return table_game(tables, names, labels, name)


def random_normal_form(players: int, strategies: int | Iterable[int], *, seed: int = 0) -> Game:
    """A table of independent whole payoffs from 0 to 9,999.

    Parameters
    ----------
    players, seed
    strategies
        How many each player has, for all or for each.

    Returns
    -------
    Game

    Raises
    ------
    InvalidGameError
        If the table would have more than 100,000,000 payoffs.

    Examples
    --------
    >>> random_normal_form(3, 4)
    <Game 'normal-form-3-4-0': 3 players with 4, 4, 4 variables>
    """
    check_count(players, "players", 1)
    check_count(seed, "seed", 0)
    check_limit(players, MAX_AXES, "players of a table")
    shape = list(strategies) if isinstance(strategies, Iterable) else [strategies] * players
    if len(shape) != players:
        raise InvalidGameError(f"strategies must be one number, or one for each of the {players}")
    for size in shape:
        check_count(size, "strategies", 1)
    check_table(shape)
    payoffs = np.random.default_rng(seed).integers(10_000, size=(players, *shape))
    sizes = "x".join(map(str, shape if len(set(shape)) > 1 else shape[:1]))
    return normal_form(payoffs, name=f"normal-form-{players}-{sizes}-{seed}")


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
    players = (chooser(np.zeros(sizes[p]), interactions=tables.get(p)) for p in range(len(sizes)))
    return Game(players, name)


def _pair(key: Any) -> tuple[int, int]:
    if isinstance(key, tuple) and len(key) > 2:
        raise InvalidGameError(f"payoffs[{key!r}] joins three or more players: use normal_form")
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


def _pair_of_tables(A: Any, B: Any, whats: Sequence[str]) -> tuple[list[Any], list[_Labels]]:
    """Both tables in the order of the first, and the labels of their rows and of their columns."""
    first = _payoff_table(A, whats[0])
    second = _negated(first) if B is None else _payoff_table(B, whats[1])
    if first.shape != second.shape:
        raise InvalidGameError(
            f"{whats[0]} has shape {first.shape}, but {whats[1]} has shape {second.shape}"
        )
    labels: list[_Labels] = [None, None]
    for axis, (key, kind) in enumerate([("index", "rows"), ("columns", "columns")]):
        if not (hasattr(A, "columns") or hasattr(B, "columns")):
            break
        ours, theirs = _labels(A, key), _labels(B, key)
        numbers = list(map(str, range(first.shape[axis])))
        if ours and theirs and sorted(ours) == sorted(theirs):
            places = {label: i for i, label in enumerate(theirs)}
            second = np.take(second, [places[label] for label in ours], axis)
        elif ours not in (None, numbers) and theirs not in (None, numbers):
            odd = next(label for label in ours or () if label not in (theirs or ()))
            raise InvalidGameError(
                f"{odd!r} is among the {kind} of {whats[0]}, but not of {whats[1]}: both need a "
                "row for each strategy of the first player. To match them by position, pass arrays"
            )
        labels[axis] = next((own for own in (ours, theirs) if own not in (None, numbers)), None)
    return [first, second], labels


def _negated(table: Matrix) -> Matrix:
    return 0.0 - table if isinstance(table, np.ndarray) else -table  # no negative zeros


def _labels(table: Any, key: str) -> _Labels:
    """Those of one axis of a pandas table."""
    is_labelled = hasattr(table, "columns") and hasattr(table, "index")
    return distinct(getattr(table, key)) if is_labelled else None


def _strategy_names(given: Any, shape: Sequence[int]) -> list[_Labels]:
    if isinstance(given, Mapping) or len(lists := as_list(given, "strategy_names")) != len(shape):
        raise InvalidGameError("strategy_names must be a list with an entry for each player")
    labels: list[_Labels] = []
    for p, (own, size) in enumerate(zip(lists, shape, strict=True)):
        names = None if own is None else distinct(as_list(own, f"strategy_names[{p}]"))
        if names is not None and len(names) != size:
            raise InvalidGameError(
                f"strategy_names[{p}] must have {counted(size, 'name')}, not {len(names)}"
            )
        labels.append(names)
    return labels


def table_game(
    tables: Sequence[Any], names: Sequence[str | None], labels: Sequence[_Labels], name: str | None
) -> Game:
    players = []
    for p, table in enumerate(tables):
        c, others = np.zeros(table.shape[p]), [k for k in range(len(tables)) if k != p]
        parts: dict[str, Any] = {"name": names[p], "variable_names": labels[p]}
        if not others:
            c = table
        elif len(others) == 1:
            parts["interactions"] = {1 - p: table if p else table.T}
        else:
            parts["terms"] = Multiway(others, np.moveaxis(table, p, -1))
        players.append(chooser(c, **parts))
    return Game(players, name)


def chooser(c: Vector, **parts: Any) -> Player:
    """A player who sets one of some binaries. The parts are arguments of `Player`."""
    return Player(c, A_eq=np.ones((1, len(c))), b_eq=1, ub=1, integrality=1, **parts)
