"""Pyomo's expressions, ordered sets and disjunctions."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

import pyomo.environ as pyo
from pyomo.core import expr
from pyomo.core.expr import numeric_expr
from pyomo.gdp import Disjunct, Disjunction

from ipgfast.io.modelling.functions import COMPOSED, raised
from ipgfast.io.modelling.statement import OrderedSet, Restriction
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.formulas.conditions import Condition
from ipgfast.model.formulas.nodes import Node, maximum, number, product, total, variable

#: The blocks that a player's variables may lie in.
NESTED = pyo.Block, Disjunct
#: The active components that are read here.
KINDS = pyo.SOSConstraint, Disjunct, Disjunction


class Reader:
    """``column`` gives a variable's position. Parameters and fixed variables become numbers."""

    def __init__(self, column: Callable[[Any], int]) -> None:
        self._column = column
        #: By ``id``. The expression is kept, so that no other gets the same.
        self._known: dict[int, tuple[Any, Node]] = {}

    def node(self, expression: Any, where: str) -> Node:
        try:
            return self._node(expression)
        except InvalidGameError as error:
            raise InvalidGameError(f"{where}: {error}") from None
        except (ArithmeticError, AttributeError, RecursionError, TypeError, ValueError) as error:
            raise InvalidGameError(f"{where} cannot be evaluated: {error}") from None

    def condition(self, constraint: Any) -> Condition:
        lower, body, upper = sides_of(constraint)
        node = self.node(body, f"constraint {constraint.name!r}")
        return Condition(constraint.name, node, float(lower), float(upper))

    def subject(self, constraint: Any) -> int | None:
        """The variable of ``variable == expression``."""
        if not isinstance(relation := constraint.expr, expr.EqualityExpression):
            return None
        alone = [own for own in relation.args if hasattr(own, "domain") and own.is_variable_type()]
        return self._column(alone[0]) if alone else None

    def ordered_set(self, constraint: Any, home: int) -> OrderedSet:
        members = sorted(constraint.get_items(), key=lambda item: item[1])
        columns = [self._column(member) for member, _ in members]
        return OrderedSet(constraint.name, columns, constraint.level, home)

    def disjunctive(self, own: Any, home: int) -> Iterator[Restriction]:
        """Of a disjunction or of a disjunct."""
        if own.ctype is Disjunct:
            yield from self._disjunct(own, home)
        else:
            chosen = total((1.0, self._node(one.binary_indicator_var)) for one in own.disjuncts)
            yield Restriction(Condition(own.name, chosen, 1.0, 1.0 if own.xor else math.inf), home)

    def _disjunct(self, disjunct: Any, home: int) -> Iterator[Restriction]:
        for inner in disjunct.component_data_objects((*KINDS, pyo.Objective), active=True):
            raise InvalidGameError(
                f"{inner.name!r} lies within a Disjunct, which may hold only constraints; "
                "transform the model first"
            )
        off = number(1) - self._node(disjunct.binary_indicator_var)
        for constraint in disjunct.component_data_objects(pyo.Constraint, active=True):
            yield Restriction(self.condition(constraint), home, off=off)

    def _node(self, own: Any) -> Node:
        if not hasattr(own, "is_potentially_variable") or not own.is_potentially_variable():
            return number(pyo.value(own))
        if own.is_variable_type():
            return number(pyo.value(own)) if own.fixed else variable(0, self._column(own))
        if id(own) not in self._known:
            self._known[id(own)] = own, self._operation(own)
        return self._known[id(own)][1]

    def _operation(self, own: Any) -> Node:
        if own.is_named_expression_type():
            return self._node(own.expr)
        if isinstance(own, expr.SumExpression):
            return total([(1.0, self._node(arg)) for arg in own.args])
        if isinstance(own, expr.ProductExpression):
            factors, pending = list[Node](), [own]
            while pending:  # a long product is a deep chain
                is_chain = isinstance(top := pending.pop(), expr.ProductExpression)
                pending += top.args if is_chain else ()
                factors += () if is_chain else [self._node(top)]
            return product(factors)
        if isinstance(own, expr.DivisionExpression):
            return self._node(own.args[0]) / self._node(own.args[1])
        if isinstance(own, expr.NegationExpression):
            return -self._node(own.args[0])
        if isinstance(own, expr.PowExpression):
            return raised(*map(self._node, own.args))
        if isinstance(own, numeric_expr.MaxExpression):
            return maximum(map(self._node, own.args))
        if isinstance(own, numeric_expr.MinExpression):
            return -maximum(-self._node(arg) for arg in own.args)
        if isinstance(own, expr.UnaryFunctionExpression) and own.getname() in COMPOSED:
            return COMPOSED[own.getname()](self._node(own.args[0]))
        if isinstance(own, expr.Expr_ifExpression) and pyo.is_fixed(own.args[0]):
            return self._node(own.args[1 if pyo.value(own.args[0]) else 2])
        if own.is_fixed():
            return number(pyo.value(own))
        raise InvalidGameError(
            f"{own!s:.120} is not taken, because SCIP cannot bound {own.getname()}; the functions "
            f"are {', '.join(COMPOSED)}"
        )


def sides_of(constraint: Any) -> tuple[float, Any, float]:
    try:
        lower, body, upper = constraint.lb, constraint.body, constraint.ub
    except ValueError as error:
        raise InvalidGameError(
            f"constraint {constraint.name!r} cannot be evaluated: {error}"
        ) from None
    return -math.inf if lower is None else lower, body, math.inf if upper is None else upper
