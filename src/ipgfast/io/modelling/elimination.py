"""Substitutes the variables that nonlinear equations define, such as ``share == x / (x + y)``."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ipgfast.io.modelling.statement import NOBODY, Part, Restriction, Statement
from ipgfast.model.arrays import Mask
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.formulas.conditions import Condition
from ipgfast.model.formulas.nodes import (
    Key,
    Node,
    number,
    product,
    substituted,
    total,
    variable,
    walk,
)

_BOUNDS = "bounds of "


def eliminated(statement: Statement) -> Statement:
    """Those of no player, and a player's own if their equation reads other players' variables.

    The rest of the linear equations stay for `Definitions`.
    """
    owner = statement.places()[0]
    unknown = (owner == NOBODY) & (statement.variables.lb < statement.variables.ub)
    while subjects := (elimination := _Elimination(statement, unknown)).joining_subjects():
        unknown[subjects] = True
    return elimination.statement() if elimination.curved else statement


def is_bound(condition: Condition) -> bool:
    """Whether it states the bounds of a variable that was substituted."""
    return condition.name.startswith(_BOUNDS)


class _Elimination:
    """An equation defines a variable once that is the only unknown in it, and occurs linearly."""

    def __init__(self, statement: Statement, unknown: Mask) -> None:
        self._given, self._unknown = statement, {(0, i) for i in np.flatnonzero(unknown).tolist()}
        self._owner, rows = statement.places()[0], statement.rows
        touched = np.flatnonzero(abs(rows.matrix) @ unknown).tolist()
        #: Rows go by their number, and restrictions by one below zero.
        self._constraints = {
            r: Restriction(statement.row(r), statement.homes[r], statement.subject_of(r))
            for r in touched
        } | {~r: own for r, own in enumerate(statement.restrictions)}
        self._values: dict[Key, Node] = {}
        #: The variables that linear equations alone do not define, and the equation of each.
        self.curved: dict[Key, int] = {}
        pending = {r: own for r, own in self._constraints.items() if _is_equation(own)}
        while used := [r for r, own in pending.items() if self._defines(r, own)]:
            pending = {r: pending[r] for r in sorted(pending.keys() - used, reverse=True)}
        self._idle = pending

    def _defines(self, r: int, equation: Restriction) -> bool:
        body = equation.condition.body - equation.condition.upper
        if len(keys := (body.variables & self._unknown) - self._values.keys()) != 1:
            return False
        (key,) = keys
        if (parts := _linear_in(substituted(body, self._values.get), key)) is None:
            return False
        if not (parts[0].variables or parts[0].constant):
            return False
        self._values[key] = -parts[1] / parts[0]
        if r < 0 or body.variables & self.curved.keys():
            self.curved[key] = r
        return True

    def joining_subjects(self) -> list[int]:
        """Players' own variables that a nonlinear equation makes depend on other players."""
        variables, found = self._given.variables, []
        for own in self._idle.values():
            body, i = substituted(own.condition.body, self._values.get), own.subject
            if i is None or body.degree <= 1 or (0, i) in self._unknown:
                continue
            live = [j for _, j in body.variables if variables.lb[j] < variables.ub[j]]
            parts = _linear_in(body, (0, i))
            if i in live and parts and not parts[0].variables:
                found += [i] * (len({*self._owner[live].tolist()} - {NOBODY}) > 1)
        return found

    def statement(self) -> Statement:
        given, sources = self._given, set(self.curved.values())
        values = {key: self._values[key] for key in self.curved}
        is_gone, restrictions = np.zeros(len(given.rows.names), bool), []
        for r, own in self._constraints.items():
            is_changed = bool(own.condition.body.variables & values.keys())
            if r >= 0:
                is_gone[r] = is_changed
            if r not in sources and (r < 0 or is_changed):
                restrictions.append(_with_values(own, values))
        for (_, i), node in values.items():
            self._check_whole(i, node)
            name, sides = given.variables.names[i], (given.variables.lb[i], given.variables.ub[i])
            if sides != (-math.inf, math.inf):
                restrictions.append(Restriction(Condition(_BOUNDS + name, node, *sides)))
        return replace(
            given,
            rows=given.rows.freed(is_gone),
            parts=[_without(part, values) for part in given.parts],
            restrictions=restrictions,
            formulas=[(i, node) for (_, i), node in sorted(values.items())],
        )

    def _check_whole(self, i: int, node: Node) -> None:
        variables = self._given.variables

        def is_whole(part: Node) -> bool:
            if part.op == "variable":
                return bool(variables.integer[part.numbers[1]])
            is_plain = part.op in ("sum", "product", "max", "abs") or part.degree < math.inf
            return is_plain and all(own.is_integer() for own in part.numbers)

        if variables.integer[i] and not all(map(is_whole, walk(node))):
            name = self._constraints[self.curved[0, i]].condition.name
            raise InvalidGameError(
                f"variable {variables.names[i]!r} is an integer, but constraint {name!r} defines "
                "it and can make it fractional; make it continuous"
            )


def _is_equation(own: Restriction) -> bool:
    return own.off is None and own.condition.lower == own.condition.upper


def _linear_in(node: Node, key: Key) -> tuple[Node, Node] | None:
    """The slope and the rest, neither of which has that variable."""
    if key not in node.variables or node is variable(*key):
        return (number(1), number(0)) if key in node.variables else (number(0), node)
    users = [own for own in node.args if key in own.variables]
    parts = {own: found for own in users if (found := _linear_in(own, key)) is not None}
    if len(parts) < len(users) or node.op not in ("sum", "product"):
        return None
    if node.op == "sum":
        pairs = [(w, parts.get(own) or (number(0), own)) for w, own in node.addends]
        slope, rest = (total((w, pair[side]) for w, pair in pairs) for side in (0, 1))
        return slope, rest + node.constant
    other, (slope, rest) = product(own for own in node.args if own not in parts), parts[users[0]]
    return (slope * other, rest * other) if len(users) == 1 else None


def _with_values(own: Restriction, values: dict[Key, Node]) -> Restriction:
    body = substituted(own.condition.body, values.get)
    return own._replace(
        condition=own.condition._replace(body=body),
        off=own.off and substituted(own.off, values.get),
        pieces=own.pieces if body is own.condition.body else (),
    )


def _without(part: Part, values: dict[Key, Node]) -> Part:
    node = part.objective if isinstance(part.objective, Node) else part.objective.node()
    kept = [j for j, i in enumerate(part.columns) if (0, i) not in values]
    return replace(
        part,
        columns=[part.columns[j] for j in kept],
        variable_names=[part.variable_names[j] for j in kept],
        objective=substituted(node, values.get)
        if node.variables & values.keys()
        else part.objective,
    )
