"""Derivatives of expressions, as expressions."""

from __future__ import annotations

from ipgfast.model.formulas.nodes import Key, Node, call, number, power, product, total, walk


def derivative(root: Node, key: Key) -> Node | None:
    """``None`` if there is a kink."""
    slopes: dict[Node, Node] = {}
    for node in walk(root):
        if key not in node.variables or node.op == "variable":
            slopes[node] = number(key in node.variables)
        elif node.op in ("abs", "max"):
            return None
        elif node.op == "sum":
            slopes[node] = total((weight, slopes[own]) for weight, own in node.addends)
        elif node.op == "product":
            slopes[node] = total(
                (1.0, product([slopes[own], *(other for other in node.args if other is not own)]))
                for own in node.args
            )
        else:
            slopes[node] = _outer(node) * slopes[node.args[0]]
    return slopes[root]


def _outer(node: Node) -> Node:
    inner: Node = node.args[0]
    if node.op == "power":
        exponent = float(node.numbers[0])
        return power(inner, exponent - 1) * exponent
    if node.op in ("sin", "cos"):
        return call("cos", inner) if node.op == "sin" else -call("sin", inner)
    return node if node.op == "exp" else power(inner, -1)
