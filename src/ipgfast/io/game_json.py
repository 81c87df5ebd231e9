"""Games in our own JSON."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from ipgfast.io import json_arrays as arrays
from ipgfast.io import json_document as document
from ipgfast.io import limits
from ipgfast.io.family_json import family_to_json, read_family
from ipgfast.io.files import FilePath, write_json
from ipgfast.io.json_document import Node
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game
from ipgfast.model.names import Opponent
from ipgfast.model.player import Player

_PLAYER_KEYS = (
    "name", "variable_names", "c", "constant", "Q", "lb", "ub", "integrality",
    "A_ub", "b_ub", "A_eq", "b_eq", "interactions", "externalities",
)  # fmt: skip


def write_game(game: Game, path: FilePath) -> None:
    write_json(path, game_to_json(game))


def game_to_json(game: Game) -> str:
    """The text that ``game.write`` saves."""
    if game._family is not None:
        content = {"family": family_to_json(game._family)}
        return document.dumps(document.GAME, {"name": game.name, **content})
    players = []
    for player, label in zip(game.players, game._labels, strict=True):
        if not isinstance(player, Player):
            raise InvalidGameError(
                f"{label} is a CustomPlayer, whose functions cannot be saved as JSON: "
                "keep the code that builds the game instead. Its results can be saved"
            )
        players.append(_player_to_json(player))
    return document.dumps(document.GAME, {"name": game.name, "players": players})


def game_from_json(text: str, cycle_limit: int | None = None) -> Game:
    root = document.parse(text, document.GAME)
    root.allow(("format", "version", "name", "players", "family"))
    name, family = root.optional_string("name"), root.get("family")
    if family is not None:
        if root.get("players") is not None:
            root.fail("must have players or a family, not both")
        return read_family(family, name, cycle_limit)
    limits.check_limit(len(root["players"].entries()), limits.MAX_PLAYERS, "players")
    nodes = list(root["players"].items())
    sizes: dict[Opponent, int] = {}
    for p, node in enumerate(nodes):
        node.allow(_PLAYER_KEYS)
        sizes[p] = len(node["c"].entries())
        if (player_name := node.optional_string("name")) is not None:
            sizes[player_name] = sizes[p]
    return Game([_read_player(node, sizes) for node in nodes], name)


def _player_to_json(player: Player) -> dict[str, Any]:
    def optional(value: Any, convert: Callable[[Any], Any]) -> Any:
        return None if value is None else convert(value)

    def by_opponent(terms: Mapping[Opponent, Any], key: str, convert: Callable[[Any], Any]) -> Any:
        return [{"opponent": k, key: convert(term)} for k, term in terms.items()] or None

    return {
        "name": player.name,
        "variable_names": player.variable_names,
        "c": arrays.vector_to_json(player.c),
        "constant": arrays.number_to_json(player.constant) or None,
        "Q": optional(player.Q, arrays.matrix_to_json),
        "lb": arrays.repeated_to_json(player.lb),
        "ub": arrays.repeated_to_json(player.ub),
        "integrality": arrays.repeated_to_json(player.integrality),
        "A_ub": optional(player.A_ub, arrays.matrix_to_json),
        "b_ub": optional(player.b_ub, arrays.vector_to_json),
        "A_eq": optional(player.A_eq, arrays.matrix_to_json),
        "b_eq": optional(player.b_eq, arrays.vector_to_json),
        "interactions": by_opponent(player.interactions, "matrix", arrays.matrix_to_json),
        "externalities": by_opponent(player.externalities, "values", _externality_to_json),
    }


def _externality_to_json(values: Any) -> Any:
    return arrays.repeated_to_json(np.atleast_1d(values))


def _read_player(node: Node, sizes: Mapping[Opponent, int]) -> Player:
    c = arrays.read_vector(node["c"])
    size = len(c)
    arguments: dict[str, Any] = {"name": node.optional_string("name")}
    if (names := node.get("variable_names")) is not None:
        arguments["variable_names"] = names.strings(size)
    if (constant := node.get("constant")) is not None:
        arguments["constant"] = constant.number()
    if (quadratic := node.get("Q")) is not None:
        arguments["Q"] = arrays.read_matrix(quadratic, (size, size))
    for key in ("lb", "ub", "integrality"):
        if (vector := node.get(key)) is not None:
            arguments[key] = arrays.read_repeated(vector, size)
    for A, b in (("A_ub", "b_ub"), ("A_eq", "b_eq")):
        if node.get(A) is not None or node.get(b) is not None:
            arguments[b] = arrays.read_vector(node[b])
            arguments[A] = arrays.read_matrix(node[A], (len(arguments[b]), size))
    arguments["interactions"] = {
        k: arrays.read_matrix(term, (sizes[k], size))
        for k, term in _terms(node.get("interactions"), "matrix", sizes)
    }
    arguments["externalities"] = {
        k: arrays.read_repeated(term, sizes[k])
        for k, term in _terms(node.get("externalities"), "values", sizes)
    }
    with node.blamed():
        return Player(c, **arguments)


def _terms(
    node: Node | None, key: str, sizes: Mapping[Opponent, int]
) -> Iterator[tuple[Opponent, Node]]:
    seen = set()
    for item in () if node is None else node.items():
        item.allow(("opponent", key))
        named = item["opponent"]
        k = named.string() if isinstance(named.value, str) else named.count()
        if k not in sizes:
            named.expected("the index or the name of a player")
        if k in seen:
            named.fail("names an opponent a second time")
        seen.add(k)
        yield k, item[key]
