"""Congestion and network formation games in JSON: their resources, in place of their matrices."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ipgfast.documents import arrays, limits
from ipgfast.documents.tree import Node
from ipgfast.games._congestion.network import Network
from ipgfast.games._congestion.resources import Choices, Names, Paths, Subsets
from ipgfast.model.arrays import Indices, Vector, as_vector

NETWORK = ("nodes", "arcs", "directed", "terminals")
SUBSETS = ("resources", "strategies")
PLAYERS = ("players", "weights")
#: The numbers that a player takes for each arc or resource.
_COPIES = 8


def to_json(given: Mapping[str, Any]) -> dict[str, Any]:
    members = dict(given)
    for key, value in given.items():
        if key in ("arcs", "terminals"):
            members[key] = value.tolist()
        elif key in ("weights", "costs"):
            members[key] = arrays.repeated_to_json(value)
        elif key in ("delays", "coefficients"):
            rows = list(map(arrays.vector_to_json, value))
            members[key] = rows[0] if rows[0] and rows.count(rows[0]) == len(rows) else rows
    if not any(name is not None for name in given["players"]):
        members["players"] = None
    return members


def read_paths(node: Node) -> Paths:
    nodes = node["nodes"].strings()
    links, terminals = (_read_pairs(node[key], len(nodes)) for key in ("arcs", "terminals"))
    directed = node.optional("directed", Node.flag) is not False
    _check_size(node["terminals"], len(nodes) + len(links) * (1 if directed else 2))
    node.budget.spend(int(np.array(list(map(len, nodes)))[links].sum()), node["arcs"].path)
    with node.blamed():
        return Paths(Network(nodes, links, directed), terminals)


def read_subsets(node: Node) -> Subsets:
    resources, lists = node["resources"].strings(), []
    _check_filled(node["resources"])
    _check_size(_check_filled(node["strategies"]), len(resources))
    for own in node["strategies"].items():
        subsets = [
            sorted({item.count(len(resources) - 1) for item in subset.items()})
            for subset in _check_filled(own).items()
        ]
        node.budget.spend(sum(len(resources[r]) for subset in subsets for r in subset), own.path)
        lists.append(subsets)
    return Subsets(resources, lists)


def read_players(node: Node, choices: Choices) -> tuple[Names, Vector]:
    """Their names and their weights."""
    count = choices.player_count
    names = node.optional("players", Node.strings, count) or [None] * count
    weights = node.optional("weights", arrays.read_repeated, count)
    return names, as_vector(1 if weights is None else weights, f"{node.path}.weights", count)


def read_rows(node: Node, count: int) -> list[Vector]:
    """A row for each resource, or one for all."""
    if any(isinstance(entry, list) for entry in node.entries()):
        rows = [as_vector(arrays.read_vector(row), row.path) for row in node.items(count)]
    else:
        rows = [as_vector(arrays.read_vector(node), node.path)] * count
    node.budget.spend(_COPIES * count * max(map(len, rows)), node.path)
    return rows


def _read_pairs(node: Node, nodes: int) -> Indices:
    if not nodes:
        node.fail("needs nodes")
    pairs = [[end.count(nodes - 1) for end in own.items(2)] for own in _check_filled(node).items()]
    return np.array(pairs, np.intp)


def _check_filled(node: Node) -> Node:
    if not node.entries():
        node.fail("is empty")
    return node


def _check_size(players: Node, size: int) -> None:
    limits.check_limit(len(players.entries()), limits.MAX_PLAYERS, f"{players.path}: players")
    players.budget.spend(_COPIES * len(players.entries()) * size, players.path)
