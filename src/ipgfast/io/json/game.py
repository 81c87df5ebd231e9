"""Games in our own JSON."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from ipgfast import games  # noqa: F401  (it defines the families)
from ipgfast.documents import arrays, limits
from ipgfast.documents import tree as document
from ipgfast.documents.tree import Node
from ipgfast.io.files import FilePath, write_json
from ipgfast.io.text import check_decoded
from ipgfast.model.checks import Opponent
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game, structure_of
from ipgfast.model.player import Player
from ipgfast.model.structure import Family
from ipgfast.responses.family import FamilyRules, rules_of

#: A player's keys in the order of the file, and how each is written unless it is ``None``.
_PLAYER: dict[str, Callable[[Any], Any]] = {
    "name": str,
    "variable_names": list,
    "c": arrays.vector_to_json,
    "constant": lambda constant: arrays.number_to_json(constant) or None,
    "Q": arrays.matrix_to_json,
    "lb": arrays.repeated_to_json,
    "ub": arrays.repeated_to_json,
    "integrality": arrays.repeated_to_json,
    "A_ub": arrays.matrix_to_json,
    "b_ub": arrays.vector_to_json,
    "A_eq": arrays.matrix_to_json,
    "b_eq": arrays.vector_to_json,
    "interactions": lambda terms: _terms_to_json(terms, "matrix", arrays.matrix_to_json),
    "externalities": lambda terms: _terms_to_json(terms, "values", arrays.repeated_to_json),
}


def write_game(game: Game, path: FilePath) -> None:
    write_json(path, game_to_json(game))


def game_to_json(game: Game) -> str:
    """The text that ``game.write`` saves."""
    structure = structure_of(game)
    if any(isinstance(k, tuple) for own in game.players for k in getattr(own, "externalities", ())):
        raise InvalidGameError("a product of opponents' variables cannot be saved as JSON")
    if structure.shared is not None:
        raise InvalidGameError("a game with shared constraints cannot be saved as JSON")
    if (members := (rules := rules_of(structure)).to_json()) is not None:
        family = {"name": rules.name, **members}
        return document.dumps(document.GAME, {"name": game.name, "family": family})
    players = []
    for problem in structure.problems:
        if (player := problem.constraints) is None or problem.payoff.matrices is None:
            raise InvalidGameError(
                f"{problem.label} is a CustomPlayer, whose functions cannot be saved as JSON: "
                "keep the code that builds the game instead. Its results can be saved"
            )
        players.append(_player_to_json(player))
    return document.dumps(document.GAME, {"name": game.name, "players": players})


def game_from_json(text: str, cycle_limit: int | None = None) -> Game:
    check_decoded(text)
    root = document.parse(text, document.GAME)
    root.allow(("format", "version", "name", "players", "family"))
    name, family = root.optional("name", Node.string), root.get("family")
    if family is not None:
        if root.get("players") is not None:
            root.fail("must have players or a family, not both")
        if (kind := _families().get(family["name"].string())) is None:
            family["name"].expected(" or ".join(sorted(map(repr, _families()), reverse=True)))
        return kind.from_json(family, name, cycle_limit)
    limits.check_limit(len(root["players"].entries()), limits.MAX_PLAYERS, "players")
    nodes = list(root["players"].items())
    sizes: dict[Opponent, int] = {}
    for p, node in enumerate(nodes):
        node.allow(_PLAYER)
        sizes[p] = len(node["c"].entries())
        if (player_name := node.optional("name", Node.string)) is not None:
            sizes[player_name] = sizes[p]
    return Game([_read_player(node, sizes) for node in nodes], name)


def upgraded(family: Family) -> Family:
    return _families()[family.name](family.parameters, family.notes)


def _families() -> dict[str | None, type[FamilyRules]]:
    return {kind.name: kind for kind in FamilyRules.__subclasses__()}


def _player_to_json(player: Player) -> dict[str, Any]:
    values = {key: getattr(player, key) for key in _PLAYER}
    return {key: _PLAYER[key](value) for key, value in values.items() if value is not None}


def _terms_to_json(terms: Mapping[Opponent, Any], key: str, convert: Callable[[Any], Any]) -> Any:
    return [{"opponent": k, key: convert(term)} for k, term in terms.items()] or None


def _read_player(node: Node, sizes: Mapping[Opponent, int]) -> Player:
    c = arrays.read_vector(node["c"])
    size = len(c)
    arguments: dict[str, Any] = {
        "name": node.optional("name", Node.string),
        "variable_names": node.optional("variable_names", Node.strings, size),
        "Q": node.optional("Q", arrays.read_matrix, (size, size)),
    }
    if (constant := node.get("constant")) is not None:
        arguments["constant"] = constant.number()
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
