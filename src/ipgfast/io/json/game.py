"""Games in our own JSON."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from itertools import starmap
from typing import Any

from ipgfast import games  # noqa: F401  (it defines the families)
from ipgfast.documents import arrays, limits
from ipgfast.documents import tree as document
from ipgfast.documents.tree import Node
from ipgfast.io.json.formulas import conditions_to_json, read_conditions
from ipgfast.io.json.shared import (
    constraint_to_json,
    defined_to_json,
    read_constraint,
    read_defined,
    read_player,
    read_terms,
)
from ipgfast.io.json.terms import TermReader, TermWriter
from ipgfast.io.text import check_decoded
from ipgfast.model.arrays import Matrix
from ipgfast.model.checks import Opponent, Source
from ipgfast.model.custom import CustomPlayer
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.formulas.conditions import NonlinearPlayer
from ipgfast.model.game import Game, structure_of, with_defined
from ipgfast.model.player import Player
from ipgfast.model.structure import Family, Problem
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
    "interactions": lambda terms: list(starmap(_interaction_to_json, terms.items())) or None,
    "externalities": lambda terms: list(starmap(_externality_to_json, terms.items())) or None,
}


def game_to_json(game: Game) -> str:
    """The text that ``game.write`` saves."""
    structure = structure_of(game)
    if structure.defined is None and (members := (rules := rules_of(structure)).to_json()):
        family = {"name": rules.name, **members}
        return document.dumps(document.GAME, {"name": game.name, "family": family}, rules.version)
    players, writer = [], TermWriter(player.terms for player in game.players)
    for player, problem in zip(game.players, structure.problems, strict=True):
        terms = writer.to_json(player.terms, problem.label) or None
        players.append({**_player_to_json(player, problem), "terms": terms})
    members = {
        "name": game.name,
        "players": players,
        "terms": writer.common or None,
        "shared": list(map(constraint_to_json, game.shared)) or None,
        "defined": structure.defined and defined_to_json(structure.defined),
    }
    return document.dumps(document.GAME, members, 2 if _novelty(game) else 1)


def game_from_json(text: str, cycle_limit: int | None = None) -> Game:
    check_decoded(text)
    root = document.parse(text, document.GAME)
    root.allow(("format", "version", "name", "players", "family", "terms", "shared", "defined"))
    name, family = root.optional("name", Node.string), root.get("family")
    if family is not None:
        for key in ("players", "terms", "shared", "defined"):
            if root.get(key) is not None:
                root.fail(f"must have {key} or a family, not both")
        if (kind := _families().get(family["name"].string())) is None:
            family["name"].expected(" or ".join(sorted(map(repr, _families()), reverse=True)))
        document.check_version(root, kind.version, f"a {kind.name} game")
        return kind.from_json(family, name, cycle_limit)
    limits.check_limit(len(root["players"].entries()), limits.MAX_PLAYERS, "players")
    nodes = list(root["players"].items())
    sizes: dict[Opponent, int] = {}
    for p, node in enumerate(nodes):
        sizes[p] = _size(node)
        if (player_name := node.optional("name", Node.string)) is not None:
            sizes[player_name] = sizes[p]
    reader = TermReader(root.get("terms"), sizes)
    players = [
        (_read_listed if _is_listed(node) else _read_player)(node, sizes, reader) for node in nodes
    ]
    shared = [read_constraint(node, sizes) for node in root.optional("shared", Node.items) or ()]
    defined = root.optional("defined", read_defined, [player.size for player in players])
    game = with_defined(Game(players, name, shared=shared), defined)
    if novelty := _novelty(game):
        document.check_version(root, 2, novelty)
    return game


def upgraded(family: Family) -> Family:
    return _families()[family.name](family.parameters, family.notes)


def _families() -> dict[str | None, type[FamilyRules]]:
    return {kind.name: kind for kind in FamilyRules.__subclasses__()}


def _player_to_json(player: Player | CustomPlayer, problem: Problem) -> dict[str, Any]:
    """All but the terms."""
    if isinstance(player, CustomPlayer):
        if player.strategies is None or player.own is not None or player.interactions:
            raise InvalidGameError(
                f"{problem.label} is a CustomPlayer, whose functions cannot be saved as JSON: "
                "keep the code that builds the game instead. Its results can be saved"
            )
        rows = list(map(arrays.vector_to_json, player.strategies))
        return {"name": player.name, "variable_names": player.variable_names, "strategies": rows}
    values = {key: getattr(player, key) for key in _PLAYER}
    members = {key: _PLAYER[key](value) for key, value in values.items() if value is not None}
    if problem.nonlinear is not None:
        members["nonlinear"] = conditions_to_json(problem.nonlinear.conditions.listed)
    return members


def _interaction_to_json(k: Opponent, matrix: Matrix) -> dict[str, Any]:
    return {"opponent": k, "matrix": arrays.matrix_to_json(matrix)}


def _externality_to_json(source: Source, term: Matrix) -> dict[str, Any]:
    if isinstance(source, tuple):
        return {"opponents": source, "matrix": arrays.matrix_to_json(term)}
    return {"opponent": source, "values": arrays.repeated_to_json(term)}


def _novelty(game: Game) -> str | None:
    """Something in the game that version 1 cannot hold."""
    if game.shared:
        return "shared constraints"
    if structure_of(game).defined is not None:
        return "defined variables"
    if any(own.nonlinear is not None for own in structure_of(game).problems):
        return "nonlinear constraints"
    if any(player.terms for player in game.players):
        return "terms"
    players = [player for player in game.players if isinstance(player, Player)]
    if len(players) < len(game.players):
        return "listed strategies"
    if any(isinstance(source, tuple) for player in players for source in player.externalities):
        return "products of opponents' variables"
    return None


def _is_listed(node: Node) -> bool:
    return node.get("strategies") is not None and node.get("c") is None


def _size(node: Node) -> int:
    """A player's number of variables, from what the file spells out."""
    if not _is_listed(node):
        node.allow((*_PLAYER, "terms", "nonlinear"))
        return len(node["c"].entries())
    node.allow(("name", "variable_names", "strategies", "terms"))
    if (first := next(node["strategies"].items(), None)) is None:
        node["strategies"].fail("is empty")
    return len(first.entries())


def _common_arguments(node: Node, size: int, reader: TermReader) -> dict[str, Any]:
    return {
        "name": node.optional("name", Node.string),
        "variable_names": node.optional("variable_names", Node.strings, size),
        "terms": node.optional("terms", reader.terms),
    }


def _read_listed(node: Node, sizes: Mapping[Opponent, int], reader: TermReader) -> CustomPlayer:
    size, rows = _size(node), node["strategies"]
    strategies = arrays.read_matrix(rows, (len(rows.entries()), size))
    arguments = _common_arguments(node, size, reader)
    with node.blamed():
        return CustomPlayer(size, strategies=strategies, **arguments)


def _read_player(node: Node, sizes: Mapping[Opponent, int], reader: TermReader) -> Player:
    c = arrays.read_vector(node["c"])
    size = len(c)
    arguments = _common_arguments(node, size, reader)
    arguments["Q"] = node.optional("Q", arrays.read_matrix, (size, size))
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
        for k, term in read_terms(node.get("interactions"), "opponent", "matrix", sizes)
    }
    externalities = arguments["externalities"] = {}
    for item in node.optional("externalities", Node.items) or ():
        source, term = _read_externality(item, sizes)
        if externalities.setdefault(source, term) is not term:
            item.fail("names the same opponents a second time")
    conditions = node.optional("nonlinear", read_conditions, size)
    with node.blamed():
        if conditions:
            return NonlinearPlayer(c, conditions=conditions, **arguments)
        return Player(c, **arguments)


def _read_externality(item: Node, sizes: Mapping[Opponent, int]) -> tuple[Source, Matrix]:
    if (pair := item.get("opponents")) is None:
        item.allow(("opponent", "values"))
        k = read_player(item["opponent"], sizes)
        return k, arrays.read_repeated(item["values"], sizes[k])
    item.allow(("opponents", "matrix"))
    j, k = (read_player(own, sizes) for own in pair.items(2))
    return (j, k), arrays.read_matrix(item["matrix"], (sizes[j], sizes[k]))
