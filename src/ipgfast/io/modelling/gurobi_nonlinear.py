"""Gurobi's nonlinear expressions, and its quadratic, general and SOS constraints."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import gurobipy as gp

from ipgfast.io.modelling.functions import COMPOSED, raised
from ipgfast.io.modelling.statement import OrderedSet, Polynomial, Restriction
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.formulas.conditions import Condition
from ipgfast.model.formulas.nodes import (
    Node,
    call,
    maximum,
    number,
    power,
    product,
    total,
    variable,
)

#: Gurobi treats a bound or a right-hand side of this size as infinite.
INFINITE = 1e20


def _names(prefix: str) -> dict[int, str]:
    found = (name for name in dir(gp.GRB) if name.startswith(prefix))
    return {getattr(gp.GRB, name): name.removeprefix(prefix).lower() for name in found}


_OPERATIONS, _KINDS = _names("OPCODE_"), _names("GENCONSTR_")


def polynomial(expression: Any, column: Callable[[Any], int]) -> Polynomial:
    """Of a variable, or of a linear or quadratic expression."""
    whole = gp.QuadExpr() + expression
    linear = whole.getLinExpr()
    return Polynomial(
        linear.getConstant(),
        [(column(linear.getVar(t)), linear.getCoeff(t)) for t in range(linear.size())],
        [
            (column(whole.getVar1(t)), column(whole.getVar2(t)), whole.getCoeff(t))
            for t in range(whole.size())
        ],
    )


def tree(arrays: Sequence[Sequence[Any]], column: Callable[[Any], int]) -> Node:
    """From Gurobi's operations, data and parents, in which a parent comes before its children."""
    codes, data, parents = arrays
    # A chain of additions is as deep as it is long, so each part stays a list of addends.
    children: list[list[list[tuple[float, Node]]]] = [[] for _ in codes]
    for i in reversed(range(len(codes))):
        name, args = _OPERATIONS.get(codes[i], str(codes[i])), children[i][::-1]
        if name in ("plus", "minus", "uminus"):
            if name != "plus":
                args[-1] = [(-weight, node) for weight, node in args[-1]]
            addends, *others = sorted(args, key=len, reverse=True)
            addends += [addend for other in others for addend in other]
        elif name in ("constant", "variable"):
            addends = [
                (1.0, number(data[i]) if name == "constant" else variable(0, column(data[i])))
            ]
        else:
            addends = [(1.0, _operation(name, list(map(total, args))))]
        children[i] = []
        if i:
            children[parents[i]].append(addends)
    return total(addends)


def _operation(name: str, args: list[Node]) -> Node:
    if name == "multiply":
        return product(args)
    if name == "divide":
        return args[0] / args[1]
    if name == "pow":
        return raised(*args)
    if name == "signpow":
        return args[0] * raised(call("abs", args[0]), args[1] - 1)
    if name not in COMPOSED:
        raise InvalidGameError(f"Gurobi's operation {name} is not taken")
    return COMPOSED[name](args[0])


def ordered_sets(model: Any) -> Iterator[OrderedSet]:
    for k, constraint in enumerate(model.getSOSs()):
        level, members, weights = model.getSOS(constraint)
        columns = [i for _, i in sorted(zip(weights, (own.index for own in members), strict=True))]
        yield OrderedSet(f"sos{k}", columns, level)


def restrictions(model: Any) -> list[Restriction]:
    found = []
    for k, own in enumerate(model.getQConstrs()):
        body = polynomial(model.getQCRow(own), _index).node()
        found.append(Restriction(_condition(own.QCName or f"qc{k}", body, own.QCSense, own.QCRHS)))
    for own in model.getNLConstrs() if hasattr(model, "getNLConstrs") else ():
        codes, data, _ = arrays = model.getNLConstrLHSAdv(own)
        condition = _condition(own.NLCName, tree(arrays, _index), own.NLCSense, own.NLCRHS)
        is_explicit = list(map(_OPERATIONS.get, codes[:2])) == ["minus", "variable"]
        found.append(Restriction(condition, subject=data[1].index if is_explicit else None))
    with warnings.catch_warnings():  # newer releases deprecate the reading of some kinds
        warnings.simplefilter("ignore", DeprecationWarning)
        for k, own in enumerate(model.getGenConstrs()):
            found.append(_general(model, own, own.GenConstrName or f"gc{k}"))
    return found


def _general(model: Any, constraint: Any, name: str) -> Restriction:
    kind = _KINDS.get(constraint.GenConstrType, "")
    if kind == "indicator":
        switch, value, body, sense, side = model.getGenConstrIndicator(constraint)
        condition = _condition(name, polynomial(body, _index).node(), sense, side)
        return Restriction(condition, off=number(1) - _node(switch) if value else _node(switch))
    if kind == "pwl":
        return _piecewise(name, *model.getGenConstrPWL(constraint))
    readers = {own.removeprefix("getGenConstr").lower(): own for own in dir(model)}
    if (reader := readers.get("nladv" if kind == "nl" else kind)) is None:
        raise InvalidGameError(f"general constraint {name!r} is of a kind that is not taken")
    first, *rest = getattr(model, reader)(constraint)
    if kind == "nl":
        return _equation(name, first, tree(rest, _index))
    if kind in ("max", "min", "and", "or", "abs", "norm"):
        operands = list(map(_node, [rest[0]] if kind == "abs" else rest[0]))
        return _equation(name, first, _combined(name, kind, operands, *rest[1:]))
    return _equation(name, rest[0], _function(kind, _node(first), *rest[1:]))


def _combined(name: str, kind: str, operands: list[Node], extra: float = math.inf) -> Node:
    """``extra`` is a further operand of a maximum or a minimum, or the order of a norm."""
    if kind in ("abs", "norm"):
        if extra not in (1, 2) and extra < INFINITE:
            raise InvalidGameError(f"general constraint {name!r} is a norm of order {extra:g}")
        if extra == 2:
            return power(total((1.0, own * own) for own in operands), 0.5)
        if extra == 1 or len(operands) == 1:
            return total((1.0, call("abs", own)) for own in operands)
        return maximum([*operands, *(-own for own in operands)])
    operands += [number(extra)] * (abs(extra) < INFINITE)
    return maximum(operands) if kind in ("max", "or") else -maximum(-own for own in operands)


def _function(kind: str, x: Node, given: Any = None) -> Node:
    if kind == "poly":
        return total((weight, power(x, degree)) for degree, weight in enumerate(given[::-1]))
    if kind in ("pow", "expa"):
        return power(x, given) if kind == "pow" else raised(number(given), x)
    return call("log", x) * (1 / math.log(given)) if kind == "loga" else COMPOSED[kind](x)


def _piecewise(name: str, x: Any, y: Any, xs: list[float], ys: list[float]) -> Restriction:
    """As in Gurobi, the first and the last piece go on without end."""
    points = list(dict.fromkeys(zip(xs, ys, strict=True)))
    if len({a for a, _ in points}) < max(len(points), 2):
        raise InvalidGameError(
            f"general constraint {name!r} has a jump or only one point; model it with indicators"
        )
    slopes = [(d - b) / (c - a) for (a, b), (c, d) in pairwise(points)]
    lines = [(_node(x) - a) * slope + b for (a, b), slope in zip(points, slopes, strict=False)]
    ends = [-math.inf, *(a for a, _ in points[1:-1]), math.inf]
    kinks = (maximum([_node(x) - a, number(0)]) for a in ends[1:-1])
    function = total(zip((b - a for a, b in pairwise(slopes)), kinks, strict=True)) + lines[0]
    pieces = [
        [Condition(name, _node(x), *span), Condition(name, _node(y) - line, 0.0, 0.0)]
        for line, span in zip(lines, pairwise(ends), strict=True)
    ]
    return _equation(name, y, function)._replace(pieces=pieces)


def _equation(name: str, result: Any, value: Node) -> Restriction:
    return Restriction(Condition(name, _node(result) - value, 0.0, 0.0), subject=result.index)


def _condition(name: str, body: Node, sense: str, side: float) -> Condition:
    side = side if abs(side) < INFINITE else math.copysign(math.inf, side)
    return Condition(
        name, body, -math.inf if sense == "<" else side, math.inf if sense == ">" else side
    )


def _index(own: Any) -> int:
    return int(own.index)


def _node(own: Any) -> Node:
    return variable(0, own.index)
