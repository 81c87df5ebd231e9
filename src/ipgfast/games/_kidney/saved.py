"""A kidney exchange game in JSON: its pool, in place of its matrices."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ipgfast.documents import arrays, limits
from ipgfast.documents.tree import Node

#: A label of more digits is a name, as it is in an edge list.
_LONG = 10**100
_POOL = ("max_cycle", "cycle_limit", "pairs", "owners", "altruists", "arcs", "weights")


def to_json(given: Mapping[str, Any]) -> dict[str, Any]:
    members = {key: given[key] for key in _POOL}
    if isinstance(given["arcs"], np.ndarray):
        members["arcs"] = given["arcs"].tolist()
    if given["weights"] is not None:
        members["weights"] = arrays.vector_to_json(given["weights"])
    return members


def from_json(node: Node, cycle_limit: int | None) -> dict[str, Any]:
    """The arguments of `kidney_exchange`."""
    node.allow(("name", *_POOL))
    owners = _labels(node["owners"], None)
    limits.check_limit(len(owners), limits.MAX_PAIRS, node["owners"].path)
    limits.check_all_pairs(len(set(owners)), 0, node["owners"].path)
    arcs, max_cycle = node["arcs"].entries(), node["max_cycle"].count()
    for arc in node["arcs"].items():
        _labels(arc, 2)
    options: dict[str, Any] = {"arcs": arcs, "owners": owners, "max_cycle": max_cycle}
    options["pairs"] = node.optional("pairs", _labels, len(owners))
    options["altruists"] = node.optional("altruists", _labels, None)
    limits.check_chains(len(owners), len(options["altruists"] or ()))
    options["weights"] = node.optional("weights", arrays.read_vector, len(arcs))
    if cycle_limit is not None:
        options["cycle_limit"] = cycle_limit
    elif (saved := node.get("cycle_limit")) is not None:
        options["cycle_limit"] = min(saved.count(), limits.MAX_CYCLES)
    return options


def _labels(node: Node, length: int | None) -> list[Any]:
    labels = node.entries(length)
    if not all(isinstance(x, str) or (type(x) is int and abs(x) < _LONG) for x in labels):
        for item in node.items():
            if not isinstance(item.value, str):
                item.count()
    return labels
