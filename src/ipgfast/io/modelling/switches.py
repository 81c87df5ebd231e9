"""Gives exact linear forms to ordered sets, maxima, piecewise-linear functions and indicators.

The first three become indicators of new binaries. An indicator becomes a row where bounds allow.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from ipgfast.io.modelling.constraints import Rows
from ipgfast.io.modelling.elimination import is_bound
from ipgfast.io.modelling.statement import (
    NOBODY,
    OrderedSet,
    Restriction,
    Statement,
    Variables,
    as_rows,
)
from ipgfast.mip.program import Program
from ipgfast.mip.transform.tightening import implied_bounds
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.formulas.conditions import Condition
from ipgfast.model.formulas.nodes import Node, number, total, variable
from ipgfast.model.formulas.ranges import Ranges
from ipgfast.model.tolerances import ROUNDING

#: Bounds pass from rows to other constraints and back so many times, at most.
_PASSES = 8


def with_switches(statement: Statement) -> Statement:
    """Without ordered sets. The new binaries come after their owner's variables."""
    switches = _Switches(statement)
    for ordered_set in statement.ordered_sets:
        switches.add_ordered_set(ordered_set)
    for restriction in statement.restrictions:
        switches.add(restriction)
    return switches.statement()


class _Switches:
    def __init__(self, statement: Statement) -> None:
        self._given, self._variables = statement, statement.variables
        self._owner = statement.places()[0]
        self._flags: list[tuple[int, str]] = []
        self._kept: list[Restriction] = []

    def add_ordered_set(self, ordered_set: OrderedSet) -> None:
        name, columns, level, home = ordered_set
        members = [variable(0, i) for i in columns]
        if len(members) <= level:
            return
        if (p := self._sole_owner(members, home)) is None:
            raise InvalidGameError(
                f"the SOS constraint {name!r} must have the variables of one player, and no others"
            )
        if level == 1:
            allowing = flags = [x if self._is_binary(x) else self._flag(p, name) for x in members]
        else:
            flags = [self._flag(p, name) for _ in members[level - 1 :]]
            allowing = [_sum(flags[max(i - level + 1, 0) : i + 1]) for i in range(len(members))]
        self._keep(Condition(name, _sum(flags), -math.inf if level == 1 else 1.0, 1.0), p)
        for i, x, allowed in zip(columns, members, allowing, strict=True):
            if allowed is not x:
                self._keep(Condition(name, x, 0.0, 0.0), p, allowed)
                if level == 1 and self._variables.integer[i] and self._variables.lb[i] >= 0:
                    self._keep(Condition(name, x - allowed, 0.0, math.inf), p)

    def add(self, own: Restriction) -> None:
        condition = own.condition
        is_plain = own.off is None and not is_bound(condition)
        p = self._sole_owner([condition.body], own.home) if is_plain else None
        if p is not None and own.pieces:
            self._choose(condition.name, own.pieces, p)
        elif p is not None and (found := _as_maximum(condition)) is not None:
            self._add_maximum(condition.name, *found, p)
        else:
            self._kept.append(own)
            return
        self._kept.append(own._replace(is_implied=True))

    def _add_maximum(
        self, name: str, parts: list[Node], lower: float, upper: float, p: int
    ) -> None:
        for part in parts if upper < math.inf else ():
            self._keep(Condition(name, part, -math.inf, upper), p)
        if lower == -math.inf:
            return
        gaps = [part - lower for part in parts]
        # A conjunction or a disjunction: the gaps differ by a binary each, and are at most zero.
        shared = set.intersection(*({*gap.addends} for gap in gaps))
        result = total(shared)
        rests = [gap - result for gap in gaps]
        for sign in (1.0, -1.0) if lower == upper and len(shared) == 1 else ():
            if all(self._is_binary(own * sign) for own in (-result, *rests)):
                least = 0.0 if sign > 0 else 1.0 - len(rests)
                self._keep(Condition(name, _sum(rests) + result, least, math.inf), p)
                return
        self._choose(name, [[Condition(name, gap, 0.0, math.inf)] for gap in gaps], p)

    def _choose(self, name: str, pieces: Sequence[Sequence[Condition]], p: int) -> None:
        offs: list[Node | None] = [None]
        if len(pieces) == 2:
            offs = [flag := self._flag(p, name), number(1) - flag]
        elif len(pieces) > 2:
            flags = [self._flag(p, name) for _ in pieces]
            self._keep(Condition(name, _sum(flags), 1.0, 1.0), p)
            offs = [number(1) - flag for flag in flags]
        for off, piece in zip(offs, pieces, strict=True):
            for condition in piece:
                self._keep(condition, p, off)

    def _keep(self, condition: Condition, p: int, off: Node | None = None) -> None:
        self._kept.append(Restriction(condition, p, off=off))

    def _flag(self, p: int, name: str) -> Node:
        self._flags.append((p, name))
        return variable(0, len(self._owner) + len(self._flags) - 1)

    def _is_binary(self, node: Node) -> bool:
        if node.op != "variable":
            return False
        i, variables = node.numbers[1], self._variables
        return bool(variables.integer[i] and variables.lb[i] >= 0 and variables.ub[i] <= 1)

    def _sole_owner(self, nodes: Iterable[Node], home: int) -> int | None:
        lb, ub = self._variables.lb, self._variables.ub
        columns = [i for node in nodes for _, i in node.variables]
        owners = {int(self._owner[i]) for i in columns if lb[i] < ub[i]} | {home} - {NOBODY}
        owners = owners or {*sorted({int(self._owner[i]) for i in columns})[-1:]}
        return None if len(owners) != 1 or NOBODY in owners else owners.pop()

    def statement(self) -> Statement:
        given, old, count = self._given, self._variables, len(self._flags)
        parts = [
            replace(part, columns=[*part.columns], variable_names=[*part.variable_names])
            for part in given.parts
        ]
        names, numbers = [*old.names], dict[str, int]()
        for p, name in self._flags:
            numbers[name] = numbers.get(name, -1) + 1
            parts[p].columns.append(len(names))
            names.append(f"{name}.switch[{numbers[name]}]")
            parts[p].variable_names.append(names[-1].removeprefix(f"{parts[p].name}."))
        bounds = np.append(old.lb, np.zeros(count)), np.append(old.ub, np.ones(count))
        variables = Variables(names, *bounds, np.append(old.integer, np.ones(count, bool)))
        linear = [own for own in self._kept if _is_row(own) and not is_bound(own.condition)]
        matrix, shape = given.rows.matrix, (len(given.rows.names), len(names))
        matrix = sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), shape=shape)
        added = as_rows([own.condition for own in linear], len(names))
        return replace(
            given,
            variables=variables,
            rows=replace(given.rows, matrix=matrix).joined(added),
            parts=parts,
            homes=np.append(given.homes, [own.home for own in linear]).astype(np.intp),
            restrictions=[own for own in self._kept if not _is_row(own) or is_bound(own.condition)],
            ordered_sets=(),
        )


def bounds_within(rows: Rows, restrictions: Sequence[Restriction], own: Variables) -> Variables:
    """With the bounds that these constraints imply."""
    program = Program("", rows.matrix, rows.lower, rows.upper, own.lb, own.ub, own.integer)
    for _ in range(_PASSES):
        lb, ub = implied_bounds(program, 0.0)
        before, ranges = np.isfinite([lb, ub]).sum(), ranges_of(replace(own, lb=lb, ub=ub))
        for _, body, lower, upper in (one.condition for one in restrictions if one.off is None):
            for weight, addend in body.addends:
                if addend.op == "variable" and not np.isfinite(ranges[addend]).all():
                    j, (low, high) = addend.numbers[1], ranges[body - addend * weight]
                    ends = sorted([(lower - high) / weight, (upper - low) / weight])
                    lb[j], ub[j] = max(lb[j], ends[0]), min(ub[j], ends[1])
        program = replace(program, lb=lb, ub=ub)
        if np.isfinite([lb, ub]).sum() == before:
            break
    return replace(own, lb=program.lb, ub=np.maximum(program.lb, program.ub))


def ranges_of(variables: Variables) -> Ranges:
    return Ranges(lambda key: (variables.lb[key[1]], variables.ub[key[1]]))


def unswitched(own: Restriction, ranges: Ranges) -> Iterator[Condition]:
    """The same as conditions that always hold: with a big M if there is one, or as a product."""
    name, body, lower, upper = own.condition
    if own.off is None:
        yield own.condition
        return
    for sign, side in (1.0, upper), (-1.0, lower):
        if math.isfinite(side) and (most := ranges[excess := (body - side) * sign][1]) > 0:
            if body.degree <= 1 and own.off.degree <= 1 and most < math.inf:
                yield Condition(name, excess - own.off * _rounded_up(most), -math.inf, 0.0)
            else:
                yield Condition(name, (number(1) - own.off) * excess, -math.inf, 0.0)


def _rounded_up(most: float) -> float:
    """Whole numbers stay as they are. Any other may have lost its last places."""
    return most if most.is_integer() else most * (1 + ROUNDING)


def _as_maximum(condition: Condition) -> tuple[list[Node], float, float] | None:
    """Linear parts and two limits on the largest of them, if that is what the condition says."""
    _, body, lower, upper = condition
    curved = [(weight, own) for weight, own in body.addends if own.degree > 1]
    if len(curved) != 1 or (peak := curved[0][1]).op not in ("max", "abs"):
        return None
    if any(own.degree > 1 for own in peak.args):
        return None
    weight, parts = curved[0][0], peak.args if peak.op == "max" else (peak.args[0], -peak.args[0])
    sign = math.copysign(1.0, weight)
    rest, (lower, upper) = (body - peak * weight) * sign, sorted([sign * lower, sign * upper])
    return [part * abs(weight) + rest for part in parts], lower, upper


def _is_row(own: Restriction) -> bool:
    return own.off is None and own.condition.body.degree <= 1


def _sum(nodes: Iterable[Node]) -> Node:
    return total((1.0, node) for node in nodes)
