"""Checks of the names that players and variables carry."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any, TypeAlias

from ipgfast.model.errors import InvalidGameError

#: An opponent's index in the game, or their name.
Opponent: TypeAlias = int | str


def player_label(name: str | None) -> str:
    """How an error names a player who is not in a game yet."""
    if name is not None and not isinstance(name, str):
        raise InvalidGameError(f"a player's name must be a string, not {name!r}")
    return "unnamed player" if name is None else f"player {name!r}"


def as_variable_names(names: Iterable[str] | None, size: int, who: str) -> tuple[str, ...] | None:
    if names is None:
        return None
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise InvalidGameError(f"{who}: variable_names must be a list of strings")
    listed = tuple(names)
    if len(listed) != size or not all(isinstance(name, str) for name in listed):
        raise InvalidGameError(f"{who}: variable_names must be {size} strings, one a variable")
    if len(set(listed)) != size:
        raise InvalidGameError(f"{who}: variable_names has a name twice")
    return tuple(map(str, listed))


def by_opponent(terms: Mapping[Any, Any] | None, what: str) -> dict[Opponent, Any]:
    """A copy of a mapping whose keys are opponents' indices or names."""
    if terms is None:
        return {}
    if not isinstance(terms, Mapping):
        raise InvalidGameError(
            f"{what} must be a dict keyed by opponents' indices or names, "
            f"not a {type(terms).__name__}"
        )
    for key in terms:
        if isinstance(key, tuple | frozenset):
            raise InvalidGameError(
                f"{what}[{key!r}] joins three or more players; "
                "a payoff term may involve only the player and one opponent"
            )
        if isinstance(key, bool) or not isinstance(key, Integral | str):
            raise InvalidGameError(f"{what}: {key!r} is neither an opponent's index nor a name")
    return {key if isinstance(key, str) else int(key): term for key, term in terms.items()}
