"""How large a file may be. Each limit is far above real use, and is checked before allocating."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Final

from ipgfast.model.errors import InvalidGameError

#: Of a file, after decompression.
MAX_BYTES: Final = 2**29
#: Lines of a text file, and lists and objects of a JSON file: each becomes a Python object.
MAX_LINES: Final = 20_000_000
#: Numbers that one file may hold or expand to.
MAX_ENTRIES: Final = 100_000_000
#: Nested lists and objects in JSON. Our own files use six levels.
MAX_DEPTH: Final = 32
MAX_PLAYERS: Final = 1_000
#: Players of a payoff table, each of whom is an axis of a NumPy array.
MAX_AXES: Final = 30
MAX_PAIRS: Final = 100_000
#: The most cycles that a saved kidney game may ask for by itself. `read` can allow more.
MAX_CYCLES: Final = 10_000_000

#: Building one sparse matrix costs about as much as this many of its entries.
MATRIX_COST: Final = 1_000


def check_limit(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InvalidGameError(f"{what}: {count:,} is more than the limit of {limit:,}")


def check_all_pairs(players: int, variables: int, where: str) -> None:
    """For a game that has a sparse matrix for each pair of players, however short its file."""
    check_limit(players, MAX_PLAYERS, f"{where}: players")
    entries = players * (players - 1) * (variables + MATRIX_COST)
    check_limit(entries, MAX_ENTRIES, f"{where}: numbers in the players' interactions")


def check_table(shape: Sequence[int]) -> None:
    """For a payoff table of players with so many strategies."""
    check_limit(len(shape), MAX_AXES, "players of a table")
    check_limit(len(shape) * math.prod(map(int, shape)), MAX_ENTRIES, "payoffs in the table")


def check_chains(pairs: int, altruists: int) -> None:
    """A chain may end at any pair, which takes an arc from each pair to each altruist."""
    check_limit(pairs * altruists, MAX_LINES, "pairs times altruists")


class Allowance:
    """Counts the numbers that a file's compact forms expand to."""

    def __init__(self) -> None:
        self._spent = 0

    def spend(self, entries: int, where: str) -> None:
        self._spent += entries
        check_limit(self._spent, MAX_ENTRIES, f"{where}: numbers that the file expands to")
