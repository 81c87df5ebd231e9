"""Expressions as immutable trees, in which equal parts are one object.

A product with a factor of zero is zero, whatever the others are. So ``x / (x + y)`` and
``x * log(x)`` are zero at zero.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Final, TypeAlias
from weakref import WeakValueDictionary

import numpy as np

from ipgfast.model.errors import InvalidGameError

#: A player's index, and that of one of their variables.
Key: TypeAlias = tuple[int, int]
Namer: TypeAlias = Callable[[Key], str]

FUNCTIONS: Final[Mapping[str, np.ufunc]] = {
    "exp": np.exp, "log": np.log, "abs": np.abs, "sin": np.sin, "cos": np.cos,
}  # fmt: skip
OPERATIONS: Final = ("variable", "sum", "product", "power", "max", *FUNCTIONS)
#: Far above real use, and within what pickle and the solver can descend.
MAX_DEPTH: Final = 100
_LONGEST_TEXT = 120


class Node:
    """Made by the functions of this module. Each argument of a sum has a weight.

    ``numbers`` has a variable's `Key`, a sum's constant and then its weights, or an exponent.
    """

    __slots__ = ("__weakref__", "args", "degree", "depth", "numbers", "op", "rank", "variables")

    def __init__(self, op: str, args: tuple[Node, ...], numbers: tuple[Any, ...]) -> None:
        self.op, self.args, self.numbers = op, args, numbers
        self.depth: int = 1 + max([arg.depth for arg in args], default=0)
        if self.depth > MAX_DEPTH:
            raise InvalidGameError(f"an expression is nested more than {MAX_DEPTH} deep")
        own = [numbers] if op == "variable" else []
        self.variables: frozenset[Key] = frozenset(own).union(*[arg.variables for arg in args])
        #: As a polynomial. It is infinite for anything else.
        self.degree: float = _degree(op, [arg.degree for arg in args], numbers)
        digest = hash((OPERATIONS.index(op), *[n for n in numbers if n == n], *map(_rank, args)))
        #: Orders the arguments of a sum or a product, in the same way in every process.
        self.rank: tuple[Key, int, int] = min(self.variables, default=(0, 0)), self.depth, digest

    @property
    def constant(self) -> float:
        return float(self.numbers[0]) if self.op == "sum" else 0.0

    @property
    def addends(self) -> list[tuple[float, Node]]:
        """With their weights, and without the constant."""
        if self.op != "sum":
            return [(1.0, self)]
        return list(zip(self.numbers[1:], self.args, strict=True))

    @property
    def factors(self) -> tuple[Node, ...]:
        return self.args if self.op == "product" else (self,)

    @property
    def owners(self) -> set[int]:
        return {k for k, _ in self.variables}

    def __add__(self, other: Node | float) -> Node:
        return total([(1.0, self), (1.0, _as_node(other))])

    def __sub__(self, other: Node | float) -> Node:
        return total([(1.0, self), (-1.0, _as_node(other))])

    def __mul__(self, other: Node | float) -> Node:
        return product([self, _as_node(other)])

    def __truediv__(self, other: Node) -> Node:
        return product([self, power(other, -1.0)])

    def __neg__(self) -> Node:
        return total([(-1.0, self)])

    def __reduce__(self) -> tuple[Any, ...]:
        return _made, (self.op, self.args, self.numbers)

    def __repr__(self) -> str:
        return text(self, "x{0[0]}[{0[1]}]".format)


_MADE: WeakValueDictionary[tuple[Any, ...], Node] = WeakValueDictionary()


def _made(op: str, args: tuple[Node, ...], numbers: tuple[Any, ...]) -> Node:
    key = op, numbers, *map(id, args)
    return _MADE.get(key) or _MADE.setdefault(key, Node(op, args, numbers))


def _rank(node: Node) -> tuple[Key, int, int]:
    return node.rank


def _degree(op: str, degrees: list[float], numbers: tuple[Any, ...]) -> float:
    if op == "power" and numbers[0] > 0 and numbers[0].is_integer():
        return float(degrees[0] * numbers[0])
    known = {"variable": 1.0, "sum": max(degrees, default=0.0), "product": sum(degrees)}
    return known.get(op, math.inf)


def _as_node(value: Node | float) -> Node:
    return value if isinstance(value, Node) else number(value)


def number(value: float) -> Node:
    return _made("sum", (), (float(value) + 0.0,))


def variable(k: int, j: int) -> Node:
    return _made("variable", (), (int(k), int(j)))


def total(addends: Iterable[tuple[float, Node]], constant: float = 0.0) -> Node:
    weights: dict[Node, float] = {}
    for weight, node in addends:
        if weight and node.op == "sum":
            constant += float(weight) * node.constant if node.constant else 0.0
            for inner, arg in node.addends:
                weights[arg] = weights.get(arg, 0.0) + float(weight) * inner
        elif weight:
            weights[node] = weights.get(node, 0.0) + float(weight)
    args = sorted([arg for arg, weight in weights.items() if weight], key=_rank)
    if len(args) == 1 and weights[args[0]] == 1 and not constant:
        return args[0]
    return _made("sum", tuple(args), (float(constant) + 0.0, *[weights[arg] for arg in args]))


def affine(k: int, columns: Iterable[int], weights: Iterable[float], constant: float = 0.0) -> Node:
    """In the variables of player k."""
    return total([(w, variable(k, j)) for j, w in zip(columns, weights, strict=True)], constant)


def product(factors: Iterable[Node]) -> Node:
    weight, counts = 1.0, Counter[Node]()
    for factor in factors:
        own, rest = _weighted(factor)
        if not own:
            return number(0)
        weight *= own
        counts.update(() if rest is None else rest.factors)
    args = sorted([power(factor, count) for factor, count in counts.items()], key=_rank)
    if not args:
        return number(weight)
    return total([(weight, args[0] if len(args) == 1 else _made("product", tuple(args), ()))])


def power(base: Node, exponent: float) -> Node:
    exponent = float(exponent)
    if exponent in (0, 1):
        return base if exponent else number(1)
    weight, rest = _weighted(base)
    if rest is not None and weight < 0 and not exponent.is_integer():
        weight, rest = 1.0, base
    with np.errstate(all="ignore"):
        weight = float(np.power(weight, exponent))
    return (
        number(weight) if rest is None else total([(weight, _made("power", (rest,), (exponent,)))])
    )


def call(op: str, argument: Node) -> Node:
    """One of `FUNCTIONS`."""
    if argument.variables:
        return _made(op, (argument,), ())
    with np.errstate(all="ignore"):
        return number(FUNCTIONS[op](argument.constant))


def maximum(args: Iterable[Node]) -> Node:
    listed = sorted(dict.fromkeys(args), key=_rank)
    if not any(arg.variables for arg in listed):
        return number(np.max([arg.constant for arg in listed]))
    return listed[0] if len(listed) == 1 else _made("max", tuple(listed), ())


def _weighted(node: Node) -> tuple[float, Node | None]:
    """As a number times the rest, if there is a rest."""
    if not node.variables:
        return node.constant, None
    return node.addends[0] if len(node.args) == 1 and not node.constant else (1.0, node)


def built(op: str, args: Sequence[Node], numbers: Sequence[Any]) -> Node:
    """The node that has these fields, but for simplification."""
    if op == "variable":
        return variable(*numbers)
    if op == "sum":
        return total(zip(numbers[1:], args, strict=True), numbers[0])
    if op in ("product", "max"):
        return product(args) if op == "product" else maximum(args)
    return power(args[0], numbers[0]) if op == "power" else call(op, args[0])


def walk(*roots: Node) -> list[Node]:
    """Every part once, each after its arguments."""
    seen: dict[Node, None] = {}

    def visit(node: Node) -> None:
        for arg in node.args:
            if arg not in seen:
                visit(arg)
        seen[node] = None

    for root in roots:
        visit(root)
    return list(seen)


def rewritten(root: Node, rule: Callable[[Node], Node | None]) -> Node:
    """From the leaves up, with each part replaced by what the rule makes of it, if anything."""
    new: dict[Node, Node] = {}
    for node in walk(root):
        args = tuple([new[arg] for arg in node.args])
        own = node if args == node.args else built(node.op, args, node.numbers)
        new[node] = rule(own) or own
    return new[root]


def substituted(root: Node, value_of: Callable[[Key], Node | None]) -> Node:
    """With all variables replaced at once, but for those that get ``None``."""
    new: dict[Node, Node] = {}
    for node in walk(root):
        if node.op == "variable":
            new[node] = value_of(node.numbers) or node
        else:
            args = tuple([new[arg] for arg in node.args])
            new[node] = node if args == node.args else built(node.op, args, node.numbers)
    return new[root]


def is_finite(root: Node) -> bool:
    """Whether all of its numbers are."""
    return all(math.isfinite(n) for node in walk(root) for n in node.numbers)


def text(root: Node, name: Namer) -> str:
    """As a user would write it, cut short if it is long."""
    texts: dict[Node, str] = {}

    def tight(node: Node) -> str:
        return f"({texts[node]})" if node.op in ("sum", "product") else texts[node]

    for node in walk(root):
        if node.op == "variable":
            own = name(node.numbers)
        elif node.op == "sum":
            parts = [
                {1.0: "", -1.0: "-"}.get(w, f"{w:.6g}*") + texts[arg] for w, arg in node.addends
            ]
            parts += [f"{node.constant:.6g}"] if node.constant or not parts else []
            own = " + ".join(parts).replace("+ -", "- ").replace("*1/", "/")
        elif node.op == "product":
            last = sorted(node.args, key=lambda arg: arg.op == "power" and arg.numbers == (-1,))
            own = "*".join(map(tight, last)).replace("*1/", "/")
        elif node.op == "power":
            base, (exponent,) = tight(node.args[0]), node.numbers
            own = f"1/{base}" if exponent == -1 else f"{base}**{exponent:.6g}"
        else:
            own = f"{node.op}({', '.join(texts[arg] for arg in node.args)})"
        texts[node] = own if len(own) <= _LONGEST_TEXT else f"{own[:_LONGEST_TEXT]}..."
    return texts[root]
