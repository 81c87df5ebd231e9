"""Expressions in our own JSON: a flat list of parts, which is data and is never executed."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ipgfast.documents import arrays
from ipgfast.documents.tree import Node
from ipgfast.model.checks import Opponent
from ipgfast.model.formulas import nodes
from ipgfast.model.formulas.conditions import Condition
from ipgfast.model.formulas.term import Formula

#: Building an argument of a part costs about as much as this many entries of a matrix.
_ARGUMENT_COST = 10


def expression_to_json(root: nodes.Node) -> list[list[Any]]:
    """A part is an operation, the places of its arguments, and its numbers. The root is last."""
    places = {node: i for i, node in enumerate(nodes.walk(root))}
    return [
        [
            node.op,
            [places[arg] for arg in node.args],
            list(map(arrays.number_to_json, node.numbers)),
        ]
        for node in places
    ]


def read_expression(node: Node, sizes: Mapping[Opponent, int]) -> nodes.Node:
    parts: list[nodes.Node] = []
    for item in node.items():
        name, places, given = item.items(3)
        if (op := name.string()) not in nodes.OPERATIONS:
            name.expected(f"one of {', '.join(nodes.OPERATIONS)}")
        count = None if op in ("sum", "product", "max") else int(op != "variable")
        if places.entries(count) and not parts:
            places.fail("must be empty in the first part")
        if op in ("product", "max") and not places.value:
            places.fail("is empty")
        args = [parts[own.count(len(parts) - 1)] for own in places.items()]
        work = 1 + sum(1 + len(own.args) + len(own.variables) for own in args)
        node.budget.spend(_ARGUMENT_COST * work, item.path)
        numbers = _key(given, sizes) if op == "variable" else _numbers(given, op, len(args))
        with item.blamed():
            parts.append(nodes.built(op, args, numbers))
    if not parts:
        node.fail("is empty")
    if not nodes.is_finite(parts[-1]):
        node.fail("has a number that is NaN or infinite")
    return parts[-1]


def formula_to_json(term: Formula) -> dict[str, Any]:
    return {"parts": expression_to_json(term.node)}


def read_formula(node: Node, sizes: Mapping[Opponent, int]) -> Formula:
    node.allow(("kind", "parts"))
    return Formula(read_expression(node["parts"], sizes))


def formula_cost(term: Formula, sizes: Mapping[Opponent, int]) -> int:
    """The addends of each set of players are a term, which is walked when it is named."""
    groups = {frozenset(addend.owners) for _, addend in term.node.addends}
    return _ARGUMENT_COST * len(groups) * sum(1 + len(own.args) for own in nodes.walk(term.node))


def conditions_to_json(conditions: Sequence[Condition]) -> list[dict[str, Any]]:
    return [
        {
            "name": name,
            "parts": expression_to_json(body),
            "lb": arrays.number_to_json(lower) if lower > -math.inf else None,
            "ub": arrays.number_to_json(upper) if upper < math.inf else None,
        }
        for name, body, lower, upper in conditions
    ]


def read_conditions(node: Node, size: int) -> list[Condition]:
    found = []
    for item in node.items():
        item.allow(("name", "parts", "lb", "ub"))
        lb, ub = (item.optional(side, Node.number) for side in ("lb", "ub"))
        lower, upper = -math.inf if lb is None else lb, math.inf if ub is None else ub
        if not (lower < math.inf and upper > -math.inf):
            item.fail("has a limit that no number meets")
        body = read_expression(item["parts"], {0: size})
        found.append(Condition(item["name"].string(), body, lower, upper))
    return found


def _key(node: Node, sizes: Mapping[Opponent, int]) -> tuple[int, int]:
    player, position = node.items(2)
    if not sizes.get(k := player.count()):
        player.expected("the index of a player")
    return k, position.count(sizes[k] - 1)


def _numbers(node: Node, op: str, args: int) -> list[float]:
    return [own.number() for own in node.items({"sum": args + 1, "power": 1}.get(op, 0))]
