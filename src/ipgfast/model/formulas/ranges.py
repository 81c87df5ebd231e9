"""The values that an expression can take within bounds on its variables: interval arithmetic."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import reduce
from typing import TypeAlias

import numpy as np

from ipgfast.model.formulas.nodes import Key, Node

Range: TypeAlias = tuple[float, float]


class Ranges(dict[Node, Range]):
    """Computes a node's range when it is looked up. It holds every value that the node has."""

    def __init__(self, bounds: Callable[[Key], Range]) -> None:
        self._bounds = bounds

    def __missing__(self, node: Node) -> Range:
        with np.errstate(all="ignore"):
            low, high = map(float, self._range(node))
        self[node] = low if low == low else -math.inf, high if high == high else math.inf
        return self[node]

    def _range(self, node: Node) -> Range:
        if node.op == "variable":
            return self._bounds(node.numbers)
        args = [self[arg] for arg in node.args]
        if node.op == "sum":
            parts = [_times((w, w), own) for w, own in zip(node.numbers[1:], args, strict=True)]
            low, high = (sum(own[side] for own in parts) + node.constant for side in (0, 1))
            return low, high
        if node.op == "product":
            low, high = reduce(_times, args)
            return low, min(high, self._share(*node.args[:2])) if len(args) == 2 else high
        if node.op == "max":
            return max(low for low, _ in args), max(high for _, high in args)
        low, high = args[0]
        if node.op == "power":
            return _power(low, high, node.numbers[0])
        if node.op == "abs":
            return max(low, -high, 0.0), max(-low, high)
        if node.op == "log":
            return np.log(max(low, 0.0)), np.log(high)
        return (np.exp(low), np.exp(high)) if node.op == "exp" else (-1.0, 1.0)

    def _share(self, first: Node, second: Node) -> float:
        """The most that their product can be, if it is a part divided by its whole."""
        for part, other in (first, second), (second, first):
            if other.op == "power" and other.numbers == (-1,) and self[part][0] >= 0:
                whole = other.args[0]
                weights = {arg: weight for weight, arg in whole.addends}
                times = min(weights.get(arg, 0.0) / weight for weight, arg in part.addends)
                if times > 0 and self[whole - part * times][0] >= 0:
                    return 1 / times
        return math.inf


def _times(one: Range, other: Range) -> Range:
    ends = [a * b if a and b else 0.0 for a in one for b in other]
    return min(ends), max(ends)


def _power(low: float, high: float, exponent: float) -> Range:
    if not exponent.is_integer():
        low = max(low, 0.0)
    elif exponent % 2 == 0:
        low, high = max(low, -high, 0.0), max(-low, high)
    elif exponent < 0 and low < 0 <= high:
        return -math.inf, math.inf
    ends = np.power([low + 0.0, high], exponent)
    return ends.min(), ends.max()
