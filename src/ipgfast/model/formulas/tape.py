"""The values and gradients of expressions, at many points at once."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any, TypeAlias

import numpy as np

from ipgfast.model.arrays import Indices, Table, Vector
from ipgfast.model.formulas.nodes import FUNCTIONS, Node, walk

#: By player. The last axis has their variables, and the other axes broadcast.
Points: TypeAlias = Mapping[int, Table] | Sequence[Table]


class Tape:
    """Some expressions, with the variables of each sum gathered into a vector a player.

    Where an expression has no value it gives NaN or an infinity.
    """

    def __init__(self, roots: Sequence[Node]) -> None:
        self.roots, nodes = roots, walk(*roots)
        needed = {*roots, *(arg for node in nodes if node.op != "sum" for arg in node.args)}
        self._steps = [node for node in nodes if node.op != "variable" or node in needed]
        self._sums = {node: _gathered(node) for node in nodes if node.op == "sum"}

    def values(self, points: Points) -> list[Any]:
        """An array a root, with only those axes at full length that its variables have."""
        known = self._forward(points)
        return [known[root] for root in self.roots]

    def gradient(self, rows: Table, weights: Sequence[float] | Vector) -> Table:
        """Of the weighted sum of the roots, at each row of the variables of player 0."""
        known, slopes = self._forward([rows]), np.zeros(rows.shape)
        rates: dict[Node, Any] = {}

        def add(node: Node, rate: Any) -> None:
            rates[node] = rates.get(node, 0.0) + rate

        for root, weight in zip(self.roots, weights, strict=True):
            if weight:
                add(root, np.full(len(rows), weight))
        with np.errstate(all="ignore"):
            for node in reversed(self._steps):
                if (rate := rates.get(node)) is None:
                    continue
                if node.op == "variable":
                    slopes[:, node.numbers[1]] += rate
                elif node.op == "sum":
                    for _, columns, own in self._sums[node][0]:
                        slopes[:, columns] += rate[:, None] * own
                    for weight, arg in self._sums[node][1]:
                        add(arg, weight * rate)
                else:
                    for arg, slope in zip(node.args, _partials(node, known), strict=True):
                        add(arg, _times(rate, slope))
        return slopes

    def _forward(self, points: Points) -> dict[Node, Any]:
        known: dict[Node, Any] = {}
        with np.errstate(all="ignore"):
            for node in self._steps:
                if node.op == "variable":
                    value = points[node.numbers[0]][..., node.numbers[1]]
                elif node.op == "sum":
                    value = np.float64(node.constant)
                    for k, columns, weights in self._sums[node][0]:
                        value = value + points[k][..., columns] @ weights
                    for weight, arg in self._sums[node][1]:
                        value = value + weight * known[arg]
                elif node.op == "power":
                    value = (known[node.args[0]] + 0.0) ** node.numbers[0]
                elif node.op in FUNCTIONS:
                    value = FUNCTIONS[node.op](known[node.args[0]])
                else:
                    args = [known[arg] for arg in node.args]
                    value = multiplied(args) if node.op == "product" else reduce(np.maximum, args)
                known[node] = value
        return known


def multiplied(factors: Sequence[Any]) -> Any:
    """Zero where one of them is."""
    return reduce(_times, factors)


def _times(a: Any, b: Any) -> Any:
    value = a * b
    return np.where((a == 0) | (b == 0), 0.0, value) if np.isnan(value).any() else value


def _gathered(node: Node) -> tuple[list[tuple[int, Indices, Vector]], list[tuple[float, Node]]]:
    by_player: dict[int, dict[int, float]] = {}
    for weight, arg in node.addends:
        if arg.op == "variable":
            by_player.setdefault(arg.numbers[0], {})[arg.numbers[1]] = weight
    linear = [(k, np.array([*own]), np.array([*own.values()])) for k, own in by_player.items()]
    return linear, [(weight, arg) for weight, arg in node.addends if arg.op != "variable"]


def _partials(node: Node, known: Mapping[Node, Any]) -> list[Any]:
    """By each argument. A kink has the mean of the slopes that meet there."""
    args, value = [known[arg] for arg in node.args], known[node]
    if node.op == "product":
        return [multiplied(args[:i] + args[i + 1 :]) for i in range(len(args))]
    if node.op == "max":
        ties = [1.0 * (arg == value) for arg in args]
        return [own / sum(ties) for own in ties]
    if node.op == "power":
        return [node.numbers[0] * args[0] ** (node.numbers[0] - 1)]
    if node.op == "cos":
        return [-np.sin(args[0])]
    slope = {"exp": np.exp, "log": np.reciprocal, "abs": np.sign, "sin": np.cos}[node.op]
    return [slope(args[0])]
