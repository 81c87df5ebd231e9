"""Finds where an expression may divide by zero, and rewrites its ratios for SCIP."""

from __future__ import annotations

from collections import defaultdict

from ipgfast.model.formulas.nodes import Node, number, power, product, rewritten, total, walk
from ipgfast.model.formulas.ranges import Ranges
from ipgfast.model.tolerances import ROUNDING


def is_singular(node: Node) -> bool:
    """Whether it has no value where its argument is zero."""
    return node.op == "log" or (node.op == "power" and node.numbers[0] < 0)


def needs_sign(node: Node) -> bool:
    """Whether it has no value where its argument is negative."""
    return node.op == "log" or (node.op == "power" and not node.numbers[0].is_integer())


def singular_parts(ranges: Ranges, *roots: Node) -> list[Node]:
    """Those whose argument may be zero. Inner ones come first."""
    parts = filter(is_singular, walk(*roots))
    return [node for node in parts if ranges[node.args[0]][0] <= 0 <= ranges[node.args[0]][1]]


def is_entropy(part: Node, *roots: Node) -> bool:
    """Whether it is only ever the logarithm in ``x * log(x)``, which SCIP takes at zero too."""
    whole = product([part, *part.args]) if part.args[0].op == "variable" else None
    users = [node for node in walk(*roots) if part in node.args]
    return part.op == "log" and part not in roots and users == [whole]


def zeros_of(node: Node, ranges: Ranges) -> list[Node]:
    """Simpler expressions that are all zero just where this one is."""
    zeros, reached = [], {node}
    for part in filter(reached.__contains__, reversed(walk(node))):
        is_positive = all(weight > 0 and ranges[own][0] >= 0 for weight, own in part.addends)
        is_sum = part.op == "sum" and is_positive and not part.constant
        if is_sum or part.op == "abs" or (part.op == "power" and part.numbers[0] > 0):
            reached.update(part.args)
        else:
            zeros.append(part)
    return zeros


def at_zero(root: Node, zeros: list[Node]) -> Node:
    return rewritten(root, dict.fromkeys(zeros, number(0)).get)


def cancelled(root: Node) -> Node:
    """The same wherever no denominator is zero, with ``x / (x + c)`` as ``1 - c / (x + c)``.

    SCIP sees that the second is concave, but has to branch on the first.
    """
    return rewritten(root, lambda node: _gathered(node) if node.op == "sum" else _divided(node))


def _gathered(node: Node) -> Node:
    """With one numerator for each denominator."""
    groups: dict[Node | None, list[tuple[float, Node]]] = defaultdict(list)
    for weight, addend in node.addends:
        poles = [own for own in addend.factors if own.op == "power" and own.numbers[0] < 0]
        pole = poles[0] if len(poles) == 1 else None
        groups[pole].append((weight, product(own for own in addend.factors if own is not pole)))
    addends = groups.pop(None, [])
    for pole, numerators in groups.items():
        assert pole is not None
        numerator = total(numerators)
        addends.append((1.0, _quotient(numerator, pole) or numerator * pole))
    return total(addends, node.constant)


def _divided(node: Node) -> Node | None:
    for pole in node.factors:
        if pole.op == "power" and pole.numbers[0] < 0:
            for factor in node.factors:
                if factor is not pole and (quotient := _quotient(factor, pole)) is not None:
                    rest = [own for own in node.factors if own not in (factor, pole)]
                    return product([quotient, *rest])
    return None


def _quotient(numerator: Node, pole: Node) -> Node | None:
    """Their product, if the numerator is a multiple of the pole's base, plus a constant."""
    (base,), (exponent,) = pole.args, pole.numbers
    above, below = numerator.addends, base.addends
    if [own for _, own in above] != [own for _, own in below]:
        return None
    times = above[0][0] / below[0][0]
    if any(
        abs(a - times * b) > ROUNDING * abs(a) for (a, _), (b, _) in zip(above, below, strict=True)
    ):
        return None
    rest = numerator.constant - times * base.constant
    rest *= abs(rest) > ROUNDING * abs(numerator.constant)
    return total([(times, power(base, exponent + 1)), (rest, pole)])
