"""A game: its players, with every reference between them checked."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any, Self, cast

from ipgfast.model import delegates
from ipgfast.model.arrays import Matrix, Vector, as_vector
from ipgfast.model.custom import CustomPlayer, PairTerm
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.immutable import Immutable
from ipgfast.model.names import Opponent
from ipgfast.model.player import Player
from ipgfast.model.text import counted


@dataclass(frozen=True, eq=False)
class Family:
    """What a game knows about itself beyond its matrices."""

    #: The function of `ipgfast.games` that built the game.
    name: str
    #: That function's keyword arguments, as numbers, strings, lists, arrays and ``None``.
    parameters: Mapping[str, Any]
    #: What ``start=None`` means for this game.
    start: str = "alone"
    #: Whether only maximal strategies are played: no further variable can be set to one.
    maximal: bool = False
    #: Caveats that every result of the game repeats.
    notes: tuple[str, ...] = ()


class Game(Immutable):
    """Players who each maximise their own payoff. Immutable and picklable."""

    players: tuple[Player | CustomPlayer, ...]
    name: str | None

    # The rest is for the package alone. Each tuple has an entry a player, keyed by opponent index.
    _family: Family | None
    _labels: tuple[str, ...]  # how errors name the players
    _matrices: tuple[dict[int, Matrix], ...]  # interactions; empty for a custom player
    _functions: tuple[dict[int, PairTerm], ...]  # interactions; empty for a matrix player
    _externalities: tuple[dict[int, Vector], ...]

    def __init__(self, players: Iterable[Player | CustomPlayer], name: str | None = None) -> None:
        if name is not None and not isinstance(name, str):
            raise InvalidGameError(f"a game's name must be a string, not {name!r}")
        listed = _as_players(players)
        labels = tuple(
            f"player {p}" if player.name is None else f"player {player.name!r}"
            for p, player in enumerate(listed)
        )
        vars(self).update(players=listed, name=name, _family=None, _labels=labels)
        everyone = range(len(listed))
        vars(self).update(
            _matrices=tuple(map(self._resolve_matrices, everyone)),
            _functions=tuple(map(self._resolve_functions, everyone)),
            _externalities=tuple(map(self._resolve_externalities, everyone)),
        )

    @classmethod
    def from_pyomo(
        cls,
        model: Any,
        players: Iterable[Any] | Mapping[Any, Any] | None = None,
        *,
        name: str | None = None,
    ) -> Game:
        """Build a game from a concrete Pyomo model that has a block a player.

        A block holds the player's variables, linear constraints and one active objective, which
        may name other blocks' variables. A minimised objective is negated to give the payoff.

        Parameters
        ----------
        players
            The blocks: a list, an indexed block, or a dict from the players' names. By default,
            every active block at the top of the model that has a variable or an objective.
        name
            By default the model's.
        """
        return cast(Game, delegates.call("game_from_pyomo", model, players, name))

    @classmethod
    def from_gurobi(
        cls,
        model: Any,
        players: Iterable[Sequence[Any]] | Mapping[Any, Sequence[Any]],
        *,
        name: str | None = None,
    ) -> Game:
        """Build a game from one gurobipy model with every player's variables and constraints.

        A constraint belongs to the player whose variables it uses. The model's own objective and
        sense are not read.

        Parameters
        ----------
        players
            A list, or a dict from the players' names, of ``(variables, payoff)`` or
            ``(variables, cost, "min")``. ``variables`` is a ``Var``, an ``MVar``, a ``tupledict``
            or a list of those, and the expression is linear or quadratic.
        name
            By default the model's.
        """
        return cast(Game, delegates.call("game_from_gurobi", model, players, name))

    def write(self, path: str | PathLike[str]) -> None:
        """Save the game as JSON, atomically. `ipgfast.read` opens it. A ``.gz`` is gzipped."""
        delegates.call("write_game", self, path)

    def _of_family(self, family: Family | None) -> Self:
        """Mark a game that was just built as one of a family."""
        vars(self)["_family"] = family
        return self

    def _arguments(self) -> dict[str, Any]:
        return {"players": self.players, "name": self.name}

    def __reduce__(self) -> tuple[Any, ...]:
        return *super().__reduce__(), {"_family": self._family}

    def __repr__(self) -> str:
        sizes = ", ".join(str(player.size) for player in self.players)
        title = "" if self.name is None else f" {self.name!r}"
        return f"<Game{title}: {counted(len(self.players), 'player')} with {sizes} variables>"

    def _resolve(self, p: int, argument: str, terms: Mapping[Opponent, Any]) -> dict[int, Any]:
        """The same terms, keyed by index and in order."""
        names = [player.name for player in self.players]
        resolved = {}
        for key, term in terms.items():
            what = f"{self._labels[p]}: {argument}[{key!r}]"
            k = names.index(key) if isinstance(key, str) and key in names else key
            if isinstance(k, str) or not 0 <= k < len(names):
                known = ", ".join(label for q, label in enumerate(self._labels) if q != p)
                raise InvalidGameError(
                    f"{what} names an unknown opponent; the opponents are: {known or 'none'}"
                )
            if k == p:
                raise InvalidGameError(f"{what} names the player themself, not an opponent")
            if k in resolved:
                raise InvalidGameError(f"{what} names {self._labels[k]} a second time")
            resolved[k] = term
        return dict(sorted(resolved.items()))

    def _resolve_matrices(self, p: int) -> dict[int, Matrix]:
        player = self.players[p]
        if not isinstance(player, Player):
            return {}
        matrices = self._resolve(p, "interactions", player.interactions)
        for k, matrix in matrices.items():
            shape = (self.players[k].size, player.size)
            if matrix.shape != shape:
                is_row = matrix.shape[0] == 1 and shape[0] == shape[1]
                hint = "; to join each variable to its like, use numpy.diag" if is_row else ""
                raise InvalidGameError(
                    f"{self._labels[p]}: interactions with {self._labels[k]} must have shape "
                    f"{shape}, a row for each of the opponent's variables, not {matrix.shape}{hint}"
                )
        return matrices

    def _resolve_functions(self, p: int) -> dict[int, PairTerm]:
        player = self.players[p]
        if isinstance(player, Player):
            return {}
        return self._resolve(p, "interactions", player.interactions)

    def _resolve_externalities(self, p: int) -> dict[int, Vector]:
        player = self.players[p]
        if not isinstance(player, Player):
            return {}
        what = f"{self._labels[p]}: externalities from"
        return {
            k: as_vector(vector, f"{what} {self._labels[k]}", self.players[k].size)
            for k, vector in self._resolve(p, "externalities", player.externalities).items()
        }


def _as_players(players: Any) -> tuple[Player | CustomPlayer, ...]:
    if not isinstance(players, Iterable):
        raise InvalidGameError(f"players must be a list of players, not {players!r}")
    listed = tuple(players)
    if not listed:
        raise InvalidGameError("players is empty: a game needs at least one player")
    names = set()
    for p, player in enumerate(listed):
        if not isinstance(player, Player | CustomPlayer):
            raise InvalidGameError(f"players[{p}] is a {type(player).__name__}, not a Player")
        if player.name is not None and player.name in names:
            raise InvalidGameError(f"two players are named {player.name!r}")
        names.add(player.name)
    return listed
