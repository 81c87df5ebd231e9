"""Knapsack games in the text format of ZERO Regrets, perhaps with each item's copies."""

from __future__ import annotations

import numpy as np

from ipgfast import games
from ipgfast.documents import limits
from ipgfast.io.text import Lines
from ipgfast.model.arrays import Vector
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game


def item_width(players: int) -> int:
    """An index, a value and a weight a player, and an interaction an ordered pair."""
    return 1 + 2 * players + players * (players - 1)


def read_knapsack(text: str, name: str, copies: bool | None) -> Game:
    """``copies`` says whether to use a further last column. Such a file needs to be told."""
    lines = Lines.of(text)
    first, players, items = lines.header(players=limits.MAX_PLAYERS, items=limits.MAX_LINES)
    if players == 0:
        raise InvalidGameError(f"line {first}: a game needs at least one player")
    limits.check_all_pairs(players, items, f"line {first}")
    if len(lines) == 1:
        raise InvalidGameError(f"the file ends after line {first}, before the capacities")
    capacities = lines[1:2].table(players, f"the capacities of {players} players")[0]
    width, body = item_width(players), lines[2:]
    ends = body.texts[:items][:1] + body.texts[:items][-1:]
    is_wider = {len(line.split(maxsplit=width + 1)) for line in ends} == {width + 1}
    if is_wider or copies:
        expected = f"{width + 1} numbers: an item's index, values, interactions and copies"
    else:
        expected = f"{width} numbers: an item's index, values and interactions"
    table = body[:items].table(width + (is_wider or bool(copies)), expected)
    body.check_length(items, "items", first)
    if is_wider and copies is None:
        raise InvalidGameError(
            f"line {body.numbers[0]}: each item has one more number than {players} players need. "
            "If that last column says how many players can take the item, give copies=True "
            "(--copies) to share the items. Give copies=False (--no-copies) to ignore it"
        )
    if copies:
        _check_copies(table[:, width], body)
    table = table[_item_order(table[:, 0], body)].T
    interactions = np.zeros((players, players, items))
    interactions[~np.eye(players, dtype=bool)] = table[1 + 2 * players : width]
    own, stock = table[1 : 1 + 2 * players], table[width] if copies else None
    return games.knapsack(own[0::2], interactions, own[1::2], capacities, copies=stock, name=name)


def _check_copies(counts: Vector, body: Lines) -> None:
    for row in np.flatnonzero((counts < 0) | (counts % 1 != 0)):
        raise InvalidGameError(
            f"line {body.numbers[row]}: the copies must be a whole number, at least 0, "
            f"not {counts[row]:g}"
        )


def _item_order(indices: Vector, body: Lines) -> list[int]:
    """The rows by item. Items count from 0 or 1, and each must appear once."""
    start = 0 if (indices == 0).any() else 1
    rows: dict[float, int] = {}
    for row, index in enumerate(indices.tolist()):
        if index in rows or not index.is_integer() or not start <= index < start + len(indices):
            fault = "appears twice" if index in rows else "is not one of them"
            raise InvalidGameError(
                f"line {body.numbers[row]}: the items are numbered {start} to "
                f"{start + len(indices) - 1}, and {index:g} {fault}"
            )
        rows[index] = row
    return [rows[index] for index in sorted(rows)]
