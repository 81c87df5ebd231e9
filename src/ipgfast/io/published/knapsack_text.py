"""Knapsack games in the text format of ZERO Regrets."""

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


def read_knapsack(text: str, name: str) -> Game:
    lines = Lines.of(text)
    first, players, items = lines.header(players=limits.MAX_PLAYERS, items=limits.MAX_LINES)
    if players == 0:
        raise InvalidGameError(f"line {first}: a game needs at least one player")
    limits.check_all_pairs(players, items, f"line {first}")
    if len(lines) == 1:
        raise InvalidGameError(f"the file ends after line {first}, before the capacities")
    capacities = lines[1:2].table(players, f"the capacities of {players} players")[0]
    width, body = item_width(players), lines[2:]
    table = body[:items].table(width, f"{width} numbers: an item's index, values and interactions")
    body.check_length(items, "items", first)
    table = table[_item_order(table[:, 0], body)].T
    interactions = np.zeros((players, players, items))
    interactions[~np.eye(players, dtype=bool)] = table[1 + 2 * players :]
    own = table[1 : 1 + 2 * players]
    return games.knapsack(own[0::2], interactions, own[1::2], capacities, name=name)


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
