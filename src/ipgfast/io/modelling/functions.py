"""The functions of Pyomo and gurobipy, in terms of the few that an expression has."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Final

from ipgfast.model.formulas.nodes import FUNCTIONS, Node, call, number, power


def raised(base: Node, exponent: Node) -> Node:
    if not exponent.variables:
        return power(base, exponent.constant)
    return call("exp", exponent * call("log", base))


def _logistic(x: Node) -> Node:
    return power(call("exp", -x) + 1, -1)


#: Those of one argument, by name.
COMPOSED: Final[Mapping[str, Callable[[Node], Node]]] = {
    **{name: partial(call, name) for name in FUNCTIONS},
    "sqrt": lambda x: power(x, 0.5),
    "square": lambda x: power(x, 2),
    "log2": lambda x: call("log", x) * (1 / math.log(2)),
    "log10": lambda x: call("log", x) * (1 / math.log(10)),
    "logistic": _logistic,
    "tan": lambda x: call("sin", x) / call("cos", x),
    "sinh": lambda x: (call("exp", x) - call("exp", -x)) / number(2),
    "cosh": lambda x: (call("exp", x) + call("exp", -x)) / number(2),
    "tanh": lambda x: _logistic(x * 2) * 2 - 1,
}
