"""Shared constraints, defined variables, and what a result says of them, in our own JSON."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ipgfast.documents import arrays
from ipgfast.documents.tree import Node
from ipgfast.io.json.formulas import expression_to_json, read_expression
from ipgfast.model.arrays import Matrix, as_matrix, as_vector
from ipgfast.model.checks import Opponent
from ipgfast.model.shared import SharedConstraint
from ipgfast.model.shared.defined import Defined
from ipgfast.model.shared.readings import Readings


def constraint_to_json(constraint: SharedConstraint) -> dict[str, Any]:
    """One side is always spelt out, so that the file is as long as its rows are many."""
    has_lb = np.isfinite(constraint.lb).any()
    has_ub = np.isfinite(constraint.ub).any() or not has_lb
    return {
        "name": constraint.name,
        "matrices": matrices_to_json(constraint.matrices),
        "lb": arrays.vector_to_json(constraint.lb) if has_lb else None,
        "ub": arrays.vector_to_json(constraint.ub) if has_ub else None,
        "binds": constraint.binds,
    }


def matrices_to_json(matrices: Mapping[Opponent, Matrix]) -> list[dict[str, Any]]:
    return [{"player": k, "matrix": arrays.matrix_to_json(own)} for k, own in matrices.items()]


def read_constraint(node: Node, sizes: Mapping[Opponent, int]) -> SharedConstraint:
    node.allow(("name", "matrices", "lb", "ub", "binds"))
    name = node.optional("name", Node.string)
    parts = dict(read_terms(node["matrices"], "player", "matrix", sizes))
    count = row_count(node, list(parts.values()), ("lb", "ub"))
    node.budget.spend(count * (len(sizes) + len(name or "")), node.path)
    matrices = {key: arrays.read_matrix(part, (count, sizes[key])) for key, part in parts.items()}
    lb, ub = (node.optional(side, arrays.read_repeated, count) for side in ("lb", "ub"))
    binds = node.optional("binds", lambda own: [read_player(item, sizes) for item in own.items()])
    with node.blamed():
        return SharedConstraint(matrices, lb, ub, name, binds=binds)


def read_player(node: Node, sizes: Mapping[Opponent, int]) -> Opponent:
    """``sizes`` has each player's number of variables, by index and by name."""
    key = node.string() if isinstance(node.value, str) else node.count()
    if key not in sizes:
        node.expected("the index or the name of a player")
    return key


def read_terms(
    node: Node | None, who: str, what: str, sizes: Mapping[Opponent, int]
) -> Iterator[tuple[Opponent, Node]]:
    """A list of objects that each name another player under one key, and give a term in another."""
    seen = set()
    for item in () if node is None else node.items():
        item.allow((who, what))
        if (key := read_player(item[who], sizes)) in seen:
            item[who].fail("names a player a second time")
        seen.add(key)
        yield key, item[what]


def defined_to_json(defined: Defined) -> dict[str, Any]:
    formulas = [{"name": name, "parts": expression_to_json(own)} for name, own in defined.formulas]
    return {
        "names": defined.names,
        "matrix": arrays.matrix_to_json(defined.matrix),
        "constants": arrays.repeated_to_json(defined.constants) if defined.names else None,
        "nonlinear": formulas or None,
    }


def read_defined(node: Node, sizes: Sequence[int]) -> Defined:
    node.allow(("names", "matrix", "constants", "nonlinear"))
    names, formulas = _distinct_names(node["names"]), {}
    matrix = arrays.read_matrix(node["matrix"], (len(names), sum(sizes)))
    constants = node.optional("constants", arrays.read_repeated, len(names))
    for item in node.optional("nonlinear", Node.items) or ():
        item.allow(("name", "parts"))
        if (name := item["name"].string()) in formulas or name in names:
            node.fail("has a name twice")
        formulas[name] = read_expression(item["parts"], dict(enumerate(sizes)))
    with node.blamed():
        constants = as_vector(0 if constants is None else constants, "constants", len(names))
        matrix = as_matrix(matrix, "matrix", sum(sizes))
    return Defined(names, matrix, constants, tuple(formulas.items()))


def readings_to_json(readings: Readings) -> dict[str, Any]:
    labels, activities, tight, defined = readings
    rows = {"names": labels, "values": arrays.vector_to_json(activities), "tight": tight}
    values = {"names": list(defined), "values": arrays.vector_to_json(list(defined.values()))}
    return {"shared": rows if labels else None, "defined": values if defined else None}


def read_readings(root: Node) -> Readings | None:
    readings = Readings((), (), (), {})
    if (node := root.get("shared")) is not None:
        node.allow(("names", "values", "tight"))
        labels = node["names"].strings()
        activities = tuple(arrays.read_vector(node["values"], len(labels)).tolist())
        tight = sorted({item.count(len(labels) - 1) for item in node["tight"].items()})
        readings = Readings(labels, activities, tuple(tight), {})
    if (node := root.get("defined")) is not None:
        node.allow(("names", "values"))
        names = _distinct_names(node["names"])
        values = arrays.read_vector(node["values"], len(names)).tolist()
        readings.defined.update(zip(names, values, strict=True))
    return readings if readings.labels or readings.defined else None


def row_count(node: Node, parts: list[Node], vectors: tuple[str, ...]) -> int:
    """From what the file spells out, so that no lie in a shape allocates."""
    lists = [own for own in (*map(node.get, vectors), *parts) if own is not None]
    if found := [own.value for own in lists if isinstance(own.value, list)]:
        return len(found[0])
    if not parts:
        node["matrices"].fail("is empty")
    count = parts[0]["shape"].counts(2)[0]
    if count > max(1, sum(len(part["rows"].entries()) for part in parts)):
        node.fail(f"has more rows than entries, and so must give {' or '.join(vectors)} as a list")
    return count


def _distinct_names(node: Node) -> tuple[str, ...]:
    names = node.strings()
    if len(set(names)) < len(names):
        node.fail("has a name twice")
    return names
