"""Shares out the expressions of a model among its players, once all definitions are known."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ipgfast.io.modelling.addends import addends_of
from ipgfast.io.modelling.constraints import Rows
from ipgfast.io.modelling.definitions import Definitions
from ipgfast.io.modelling.elimination import is_bound
from ipgfast.io.modelling.statement import NOBODY, Restriction, Statement, as_rows
from ipgfast.io.modelling.switches import bounds_within, ranges_of, unswitched
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.formulas.conditions import Condition
from ipgfast.model.formulas.nodes import (
    Key,
    Node,
    affine,
    is_finite,
    number,
    substituted,
    text,
    variable,
)
from ipgfast.model.formulas.ranges import Ranges
from ipgfast.model.tolerances import ROUNDING


class Expressions:
    """``rows`` are those that do not join players."""

    def __init__(self, statement: Statement, definitions: Definitions | None, rows: Rows) -> None:
        self._statement, self._variables = statement, statement.variables
        self._owner, self._position = statement.places()
        lb, ub = self._variables.lb, self._variables.ub
        self._values = {(0, i): number(lb[i]) for i in np.flatnonzero(lb == ub).tolist()}
        if definitions is not None:
            for i in definitions.columns.tolist():
                row = definitions.matrix[[i]]
                self._values[0, i] = affine(0, row.indices, row.data, definitions.constants[i])
        #: Each player's constraints that are not rows of the model, in the model's variables.
        self._conditions: list[list[Condition]] = [[] for _ in statement.parts]
        if statement.restrictions:
            self._share_out(list(map(self._resolved, statement.restrictions)), rows)

    def payoff(self, p: int, objective: Node) -> dict[str, Any]:
        """The arguments of `Player` that state it."""
        statement, where = self._statement, f"the objective of {self._statement.labels[p]}"
        node = self._placed(objective, where) * (-1.0 if statement.parts[p].minimize else 1.0)
        integer = [self._variables.integer[part.columns] for part in statement.parts]
        return {"c": np.zeros(len(integer[p])), "terms": addends_of(node, p, integer)}

    def constraints(self, p: int) -> tuple[Rows, list[Condition]]:
        """Player p's further rows, and what has no linear form, in their own variables."""

        def own(key: Key) -> Node:
            return variable(0, self._position[key[1]])

        listed = [one._replace(body=substituted(one.body, own)) for one in self._conditions[p]]
        size = len(self._statement.parts[p].columns)
        rows = as_rows([one for one in listed if one.body.degree <= 1], size)
        return rows, [one for one in listed if one.body.degree > 1]

    def formulas(self) -> list[tuple[str, Node]]:
        named = [(self._variables.names[i], node) for i, node in self._statement.formulas]
        return [(name, self._placed(node, f"the definition of {name!r}")) for name, node in named]

    def _resolved(self, own: Restriction) -> Restriction:
        where = f"constraint {own.condition.name!r}"
        body, off = self._plain(own.condition.body, where), own.off and self._plain(own.off, where)
        if not (own.condition.lower < np.inf and own.condition.upper > -np.inf):
            raise InvalidGameError(f"{where} has a number that is NaN or infinite")
        return own._replace(condition=own.condition._replace(body=body), off=off)

    def _plain(self, node: Node, where: str) -> Node:
        """In the players' variables that are not fixed."""
        node = substituted(node, self._values.get)
        for _, i in sorted(node.variables):
            if self._owner[i] == NOBODY:
                raise unowned(self._variables.names[i], where)
        if not is_finite(node):
            raise InvalidGameError(
                f"{where} has a number that is NaN or infinite: {self._text(node)}"
            )
        return node

    def _placed(self, node: Node, where: str) -> Node:
        """With each variable as its owner's."""
        owner, position = self._owner, self._position
        plain = self._plain(node, where)
        return substituted(plain, lambda key: variable(owner[key[1]], position[key[1]]))

    def _share_out(self, restrictions: Sequence[Restriction], rows: Rows) -> None:
        binding = [own for own in restrictions if len(self._owners(own)) <= 1]
        binding = [own for own in binding if not is_bound(own.condition)]
        ranges = ranges_of(bounds_within(rows, binding, self._variables))
        for own in restrictions:
            if own.is_implied or (is_bound(own.condition) and _holds(own.condition, ranges)):
                continue
            p = self._owner_of(own)
            self._conditions[p] += unswitched(own, ranges)

    def _owners(self, own: Restriction) -> list[int]:
        keys = own.condition.body.variables | (own.off or number(0)).variables
        return sorted({int(self._owner[i]) for _, i in keys})

    def _owner_of(self, own: Restriction) -> int:
        owners, labels = self._owners(own), self._statement.labels
        owners = sorted({*owners, own.home} - {NOBODY})
        if len(owners) <= 1:
            return owners[0] if owners else 0
        advice = "to define a variable by it, give that variable to no player"
        if is_bound(own.condition):
            advice = "drop the variable's bounds (in gurobipy, with lb=-GRB.INFINITY)"
        raise InvalidGameError(
            f"constraint {own.condition.name!r} joins {labels[owners[0]]} and {labels[owners[1]]}, "
            f"but is not linear: {self._text(own.condition.body)}. Only linear constraints can be "
            f"shared; {advice}"
        )

    def _text(self, node: Node) -> str:
        return text(node, lambda key: self._variables.names[key[1]])


def unowned(name: str, where: str) -> InvalidGameError:
    return InvalidGameError(
        f"{where} uses the variable {name!r}, which belongs to no player; give it to one, fix it, "
        "or define it by an equation"
    )


def _holds(condition: Condition, ranges: Ranges) -> bool:
    _, body, lower, upper = condition
    low, high = ranges[body]
    return low >= lower - ROUNDING * abs(lower) and high <= upper + ROUNDING * abs(upper)
