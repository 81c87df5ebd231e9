"""Names of players and of variables, from whatever users call things."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np

from ipgfast.model.errors import InvalidGameError


def as_list(value: Any, what: str) -> list[Any]:
    if isinstance(value, np.ndarray) and value.ndim:
        return list(value.tolist())
    if isinstance(value, str | bytes | np.ndarray) or not isinstance(value, Iterable):
        raise InvalidGameError(f"{what} must be a list, not {value!r}")
    return list(value)


def by_player(given: Any, what: str) -> tuple[list[str | None], list[Any]]:
    """The players' names and their entries, from a list or from a dict.

    Keys that count from 0 are the players' indices, and any others are their names.
    """
    if isinstance(given, Set):
        raise InvalidGameError(f"{what} must list the players in order, which no set does")
    names: list[str | None]
    if isinstance(given, Mapping) and set(given) != set(range(len(given))):
        names, entries = list(map(str, given)), list(given.values())
    else:
        if isinstance(given, Mapping):
            given = [given[p] for p in range(len(given))]
        entries = list(given) if getattr(given, "ndim", 0) > 1 else as_list(given, what)
        names = [None] * len(entries)
    if not entries:
        raise InvalidGameError(f"{what} is empty: a game needs at least one player")
    return names, entries


def distinct(labels: Iterable[Any]) -> list[str]:
    """The labels as text. One that recurs gets a number, as in ``a``, ``a#2``."""
    names = list(map(str, labels))
    taken, seen = set(names), Counter[str]()
    if len(taken) < len(names):
        for i, name in enumerate(names):
            seen[name] += 1
            if seen[name] > 1:
                while (own := f"{name}#{seen[name]}") in taken:
                    seen[name] += 1
                names[i] = own
                taken.add(own)
    return names
