"""A game: its players, with every reference between them checked."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import Any

import numpy as np

from ipgfast.model.checks import Roster
from ipgfast.model.custom import CustomPlayer
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.hooks import Hook
from ipgfast.model.immutable import Immutable
from ipgfast.model.player import Player
from ipgfast.model.shared import SharedConstraint, SharedRows
from ipgfast.model.shared.defined import Defined
from ipgfast.model.structure import Family, Problem, Structure
from ipgfast.model.text import counted


class Game(Immutable):
    """Players who each maximise their own payoff. Immutable and picklable.

    Parameters
    ----------
    shared
        `SharedConstraint` objects, which limit what the players can do together. The game's
        equilibria are then pure profiles at which nobody gains by a strategy that is feasible
        beside the others'.
    """

    players: tuple[Player | CustomPlayer, ...]
    name: str | None
    shared: tuple[SharedConstraint, ...]

    _structure: Structure

    def __init__(
        self,
        players: Iterable[Player | CustomPlayer],
        name: str | None = None,
        *,
        shared: Iterable[SharedConstraint] | SharedConstraint | None = (),
    ) -> None:
        if name is not None and not isinstance(name, str):
            raise InvalidGameError(f"a game's name must be a string, not {name!r}")
        listed = _as_players(players)
        names = [player.name for player in listed]
        labels = [f"player {p if own is None else own!r}" for p, own in enumerate(names)]
        roster = Roster(names, labels, [player.size for player in listed], listed, {})
        problems = tuple([Problem.of(player, p, roster) for p, player in enumerate(listed)])
        common = _as_shared(shared)
        structure = Structure(problems, None, _rows(common, problems, roster) if common else None)
        vars(self).update(players=listed, name=name, shared=common, _structure=structure)

    @classmethod
    def from_pyomo(
        cls,
        model: Any,
        players: Iterable[Any] | Mapping[Any, Any] | None = None,
        *,
        name: str | None = None,
        binds: Mapping[Any, Iterable[int | str] | int | str] | None = None,
    ) -> Game:
        """Build a game from a concrete Pyomo model that has a block a player.

        A block holds the player's variables, constraints and one active objective, which
        may name other blocks' variables. A minimised objective is negated to give the payoff.
        A constraint that joins players becomes a shared one. A variable of no player that an
        equation defines is substituted, and ``result.defined`` has its value.

        Parameters
        ----------
        players
            The blocks: a list, an indexed block, or a dict from the players' names. By default,
            every active block at the top of the model that has a variable or an objective.
        name
            By default the model's.
        binds
            Maps a constraint that joins players, or its name, to those whose deviations must meet
            it, by name or index. By default it binds all who appear in it, wherever it is written.
        """
        return FROM_PYOMO(model, players, name, binds)

    @classmethod
    def from_gurobi(
        cls,
        model: Any,
        players: Iterable[Sequence[Any]] | Mapping[Any, Sequence[Any]],
        *,
        name: str | None = None,
        binds: Mapping[Any, Iterable[int | str] | int | str] | None = None,
    ) -> Game:
        """Build a game from one gurobipy model with every player's variables and constraints.

        A constraint belongs to the player whose variables it uses, and is shared if it joins
        players. A variable of no player that an equation defines is substituted. The model's own
        objective and sense are not read.

        Parameters
        ----------
        players
            A list, or a dict from the players' names, of ``(variables, payoff)`` or
            ``(variables, cost, "min")``. ``variables`` is a ``Var``, an ``MVar``, a ``tupledict``
            or a list of those, and the expression may be nonlinear.
        name
            By default the model's.
        binds
            As in `from_pyomo`.
        """
        return FROM_GUROBI(model, players, name, binds)

    def write(self, path: str | PathLike[str]) -> None:
        """Save the game as JSON, atomically. `ipgfast.read` opens it. A ``.gz`` is gzipped.

        A name that ends in ``.nfg`` gets Gambit's table of every profile instead.
        """
        WRITE(self, path)

    def _arguments(self) -> dict[str, Any]:
        shared = {"shared": self.shared} if self.shared else {}
        return {"players": self.players, "name": self.name, **shared}

    def __reduce__(self) -> tuple[Any, ...]:
        state = {"_family": self._structure.family, "_defined": self._structure.defined}
        return *super().__reduce__(), state

    def __setstate__(self, state: dict[str, Any]) -> None:
        family = state["_family"]
        with_family(self, UPGRADE(family) if type(family) is Family else family)
        with_defined(self, state.get("_defined"))

    def __repr__(self) -> str:
        sizes = ", ".join(str(player.size) for player in self.players)
        title = "" if self.name is None else f" {self.name!r}"
        rows = sum(len(own.lb) for own in self.shared)
        rest = f", {counted(rows, 'shared row')}" if rows else ""
        return f"<Game{title}: {counted(len(self.players), 'player')} with {sizes} variables{rest}>"


FROM_GUROBI: Hook[[Any, Any, str | None, Any], Game] = Hook()
FROM_PYOMO: Hook[[Any, Any, str | None, Any], Game] = Hook()
WRITE: Hook[[Game, str | PathLike[str]], None] = Hook()
#: A game that version 0.1.0 pickled has a bare `Family`, which knows only its name.
UPGRADE: Hook[[Family], Family] = Hook()


def structure_of(game: Game) -> Structure:
    if not isinstance(game, Game):
        raise InvalidGameError(f"game must be a Game, not a {type(game).__name__}")
    return game._structure


def with_family(game: Game, family: Family | None) -> Game:
    """Mark a game that was just built as one of a family."""
    vars(game)["_structure"] = game._structure._replace(family=family)
    return game


def with_defined(game: Game, defined: Defined | None) -> Game:
    """Give a game that was just built the variables that its results are to show."""
    vars(game)["_structure"] = game._structure._replace(defined=defined)
    return game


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


def _as_shared(shared: Any) -> tuple[SharedConstraint, ...]:
    if shared is None or isinstance(shared, SharedConstraint):
        return () if shared is None else (shared,)
    if isinstance(shared, str | Mapping) or not isinstance(shared, Iterable):
        kind = type(shared).__name__
        raise InvalidGameError(f"shared must be a list of SharedConstraint objects, not a {kind}")
    listed = tuple(shared)
    for k, own in enumerate(listed):
        if not isinstance(own, SharedConstraint):
            raise InvalidGameError(f"shared[{k}] is a {type(own).__name__}, not a SharedConstraint")
    return listed


def _rows(
    constraints: Sequence[SharedConstraint], problems: Sequence[Problem], roster: Roster
) -> SharedRows | None:
    rows = SharedRows.of(constraints, roster, np.concatenate([own.integer for own in problems]))
    for p, problem in enumerate(problems):
        if rows is not None and problem.best_response is not None and rows.binds[p].any():
            raise InvalidGameError(
                f"the shared row {rows.labels[rows.binds[p].argmax()]!r} binds {problem.label}, "
                "whose best_response function cannot be held to it: list the strategies, or leave "
                "the player out of binds"
            )
    return rows
