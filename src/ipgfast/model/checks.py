"""Checks of plain arguments, and of the names by which players refer to each other."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any, NamedTuple, TypeAlias

from scipy import sparse

from ipgfast.model.arrays import Matrix, as_array, as_matrix
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.text import counted

#: An opponent's index in the game, or their name.
Opponent: TypeAlias = int | str
#: Whose variables an externality reads: an opponent's, or in a product those of two.
Source: TypeAlias = Opponent | tuple[Opponent, Opponent]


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
    terms = _as_mapping(terms, what)
    for key in terms:
        if isinstance(key, tuple | frozenset):
            raise InvalidGameError(
                f"{what}[{key!r}] joins three or more players; "
                "state such a term as a Multiway or a Polynomial in the player's terms"
            )
    return {_as_opponent(key, what): term for key, term in terms.items()}


def by_source(terms: Mapping[Any, Any] | None, what: str) -> dict[Source, Any]:
    """The same, where a key may also be a pair of opponents."""
    copy: dict[Source, Any] = {}
    for key, term in _as_mapping(terms, what).items():
        if not isinstance(key, tuple):
            copy[_as_opponent(key, what)] = term
        elif len(key) == 2:
            copy[_as_opponent(key[0], what), _as_opponent(key[1], what)] = term
        else:
            raise InvalidGameError(f"{what}[{key!r}] must name one opponent, or a pair of them")
    return copy


def _as_mapping(terms: object, what: str) -> Mapping[Any, Any]:
    if terms is None:
        return {}
    if not isinstance(terms, Mapping):
        raise InvalidGameError(
            f"{what} must be a dict keyed by opponents' indices or names, "
            f"not a {type(terms).__name__}"
        )
    return terms


def _as_opponent(key: object, what: str) -> Opponent:
    if isinstance(key, bool) or not isinstance(key, Integral | str):
        raise InvalidGameError(f"{what}: {key!r} is neither an opponent's index nor a name")
    return key if isinstance(key, str) else int(key)


def _as_player(key: Any, what: str) -> int | str:
    if isinstance(key, bool) or not isinstance(key, Integral | str):
        raise InvalidGameError(f"{what}: {key!r} is neither a player's index nor a name")
    return str(key) if isinstance(key, str) else int(key)


def as_players(keys: Any, what: str) -> tuple[int | str, ...]:
    is_one = isinstance(keys, str) or not isinstance(keys, Iterable)
    return tuple([_as_player(key, what) for key in ([keys] if is_one else keys)])


def as_player_matrices(matrices: Any, what: str) -> dict[int | str, Matrix]:
    if not isinstance(matrices, Mapping):
        raise InvalidGameError(
            f"{what} must be a dict keyed by players' indices or names, "
            f"not a {type(matrices).__name__}"
        )
    if not matrices:
        raise InvalidGameError(f"{what} is empty: it needs at least one player")
    parts = {_as_player(k, what): _as_part(own, f"{what}[{k!r}]") for k, own in matrices.items()}
    first = next(iter(parts))
    for key, part in parts.items():
        if part.shape[0] != (count := parts[first].shape[0]):
            raise InvalidGameError(
                f"{what}[{key!r}] has {counted(part.shape[0], 'row')}, but matrices[{first!r}] has "
                f"{count}; a vector is one row"
            )
    return parts


def _as_part(value: Any, what: str) -> Matrix:
    """The game checks the number of columns."""
    if sparse.issparse(value) and value.ndim == 2:
        return as_matrix(value, what, value.shape[1])
    array = as_array(value, what)
    if array.ndim > 2:
        raise InvalidGameError(f"{what} must be a matrix, but its shape is {array.shape}")
    return array if array.ndim == 2 else array.reshape(1, -1)


def check_choice(value: object, what: str, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        known = ", ".join(map(repr, choices))
        raise InvalidGameError(f"unknown {what} {value!r}: choose from {known}")


def check_flag(value: object, what: str) -> None:
    if value not in (True, False):
        raise InvalidGameError(f"{what} must be True or False, not {value!r}")


def check_count(value: object, what: str, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, int | Integral) or value < least:
        raise InvalidGameError(f"{what} must be a whole number, at least {least}, not {value!r}")


def check_amount(value: object, what: str) -> None:
    """Accept a real number that is not negative. Infinity is one."""
    if isinstance(value, bool) or not isinstance(value, float | Real) or not float(value) >= 0:
        raise InvalidGameError(f"{what} must be a number, at least 0, not {value!r}")


class Roster(NamedTuple):
    """Who plays a game: what a player needs to know of the others to state their terms."""

    names: list[str | None]
    labels: list[str]
    sizes: list[int]
    #: As they were given.
    players: Sequence[Any]
    #: What an object that several players hold has made of the roster, by the object's ``id``.
    memo: dict[int, Any]

    def resolve(
        self, p: int, argument: str, terms: Mapping[Opponent, Any]
    ) -> list[tuple[int, Any]]:
        """What player p has keyed by opponent, with each opponent's index and in their order."""
        labels, resolved = self.labels, {}
        for key, term in terms.items():
            what = f"{labels[p]}: {argument}[{key!r}]"
            if (k := self.opponent(p, key, what)) in resolved:
                raise InvalidGameError(f"{what} names {labels[k]} a second time")
            resolved[k] = term
        return sorted(resolved.items())

    def opponent(self, p: int, key: Opponent, what: str) -> int:
        """The index of one of player p's opponents."""
        names = self.names
        k = names.index(key) if isinstance(key, str) and key in names else key
        if isinstance(k, str) or not 0 <= k < len(names):
            known = ", ".join(label for q, label in enumerate(self.labels) if q != p)
            raise InvalidGameError(
                f"{what} names an unknown opponent; the opponents are: {known or 'none'}"
            )
        if k == p:
            raise InvalidGameError(f"{what} names the player themself, not an opponent")
        return k

    def player(self, key: Opponent, what: str) -> int:
        """The index of any player."""
        k = self.names.index(key) if isinstance(key, str) and key in self.names else key
        if isinstance(k, str) or not 0 <= k < len(self.names):
            known = ", ".join(self.labels)
            raise InvalidGameError(
                f"{what} names an unknown player, {key!r}; the players are: {known}"
            )
        return k

    def matrices(self, given: Mapping[Opponent, Matrix], who: str) -> dict[int, Matrix]:
        """Matrices with a column for each variable of their players, by those players' indices."""
        parts: dict[int, Matrix] = {}
        for key, part in given.items():
            if (k := self.player(key, what := f"{who}: matrices")) in parts:
                raise InvalidGameError(f"{what} names {self.labels[k]} a second time")
            if part.shape[1] != self.sizes[k]:
                raise InvalidGameError(
                    f"{what}[{key!r}] must have {counted(self.sizes[k], 'column')}, one for each "
                    f"variable of {self.labels[k]}, but its shape is {part.shape}"
                )
            parts[k] = part
        return parts

    def variable(self, player: Opponent, key: int | str, what: str) -> tuple[int, int]:
        """The indices of a player and of one of their variables."""
        k = self.player(player, what := f"{what}: the factor {(player, key)!r}")
        names = self.players[k].variable_names or ()
        j = names.index(key) if isinstance(key, str) and key in names else key
        if isinstance(j, str) or not 0 <= j < self.sizes[k]:
            count = counted(self.sizes[k], "variable")
            raise InvalidGameError(f"{what} names no variable of {self.labels[k]}, who has {count}")
        return k, j
