"""A game of a family in JSON: the arguments that build it, in place of its matrices."""

from __future__ import annotations

from typing import Any

import numpy as np

from ipgfast import games
from ipgfast.io import json_arrays as arrays
from ipgfast.io import limits
from ipgfast.io.json_document import Node
from ipgfast.model.game import Family, Game

_MARKET = ("intercepts", "slopes")
_BY_FIRM = ("setup_costs", "unit_costs", "holding_costs", "capacities")
#: A label of more digits is a name, as it is in an edge list.
_LONG = 10**100
_POOL = ("max_cycle", "cycle_limit", "pairs", "owners", "altruists", "arcs", "weights")


def family_to_json(family: Family) -> dict[str, Any]:
    given = family.parameters
    members: dict[str, Any] = {"name": family.name}
    if family.name == "lot_sizing":
        members |= {key: arrays.vector_to_json(given[key]) for key in _MARKET}
        for key in _BY_FIRM:
            if given[key] is not None:
                members[key] = [arrays.repeated_to_json(row) for row in given[key]]
        return members
    assert family.name == "kidney_exchange", f"no file format for the family {family.name}"
    members |= {key: given[key] for key in _POOL}
    if isinstance(given["arcs"], np.ndarray):
        members["arcs"] = given["arcs"].tolist()
    if given["weights"] is not None:
        members["weights"] = arrays.vector_to_json(given["weights"])
    return members


def read_family(node: Node, name: str | None, cycle_limit: int | None) -> Game:
    family = node["name"].string()
    if family == "lot_sizing":
        return _read_lot_sizing(node, name)
    if family == "kidney_exchange":
        return _read_kidney_exchange(node, name, cycle_limit)
    node["name"].expected("'lot_sizing' or 'kidney_exchange'")


def _read_lot_sizing(node: Node, name: str | None) -> Game:
    node.allow(("name", *_MARKET, *_BY_FIRM))
    periods, firms = len(node["intercepts"].entries()), len(node["setup_costs"].entries())
    limits.check_all_pairs(firms, 4 * periods, node.path)
    arguments: dict[str, Any] = {key: arrays.read_vector(node[key], periods) for key in _MARKET}
    for key in _BY_FIRM:
        if key in ("setup_costs", "unit_costs") or node.get(key) is not None:
            rows = [arrays.read_repeated(row, periods) for row in node[key].items(firms)]
            arguments[key] = np.array(rows).reshape(firms, periods)
    with node.blamed():
        return games.lot_sizing(**arguments, name=name)


def _read_kidney_exchange(node: Node, name: str | None, cycle_limit: int | None) -> Game:
    node.allow(("name", *_POOL))
    owners = _labels(node["owners"], None)
    limits.check_limit(len(owners), limits.MAX_PAIRS, node["owners"].path)
    limits.check_all_pairs(len(set(owners)), 0, node["owners"].path)
    arcs, max_cycle = node["arcs"].entries(), node["max_cycle"].count()
    for arc in node["arcs"].items():
        _labels(arc, 2)
    options: dict[str, Any] = {}
    if (pairs := node.get("pairs")) is not None:
        options["pairs"] = _labels(pairs, len(owners))
    if (altruists := node.get("altruists")) is not None:
        options["altruists"] = _labels(altruists, None)
        limits.check_chains(len(owners), len(options["altruists"]))
    if (weights := node.get("weights")) is not None:
        options["weights"] = arrays.read_vector(weights, len(arcs))
    if cycle_limit is not None:
        options["cycle_limit"] = cycle_limit
    elif (saved := node.get("cycle_limit")) is not None:
        options["cycle_limit"] = min(saved.count(), limits.MAX_CYCLES)
    with node.blamed():
        return games.kidney_exchange(arcs, owners, max_cycle, **options, name=name)


def _labels(node: Node, length: int | None) -> list[Any]:
    labels = node.entries(length)
    if not all(isinstance(x, str) or (type(x) is int and abs(x) < _LONG) for x in labels):
        for item in node.items():
            if not isinstance(item.value, str):
                item.count()
    return labels
