"""A feasible set of rows and conditions. Its expressions are in the variables of a player 0."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ipgfast.mip.program import Program
from ipgfast.mip.transform.tightening import implied_bounds
from ipgfast.model.arrays import Vector
from ipgfast.model.formulas.conditions import Condition, Conditions
from ipgfast.model.formulas.nodes import Node, number, substituted
from ipgfast.model.formulas.ranges import Ranges
from ipgfast.model.tolerances import FEASIBILITY, INTEGRALITY


@dataclass(frozen=True, eq=False)
class Region:
    #: Its ``Q`` is not read.
    program: Program
    conditions: Conditions

    @cached_property
    def ranges(self) -> Ranges:
        lb, ub = self.program.lb, self.program.ub
        return Ranges(lambda key: (lb[key[1]], ub[key[1]]))

    def within(self, lb: Vector, ub: Vector) -> Region:
        return Region(replace(self.program, lb=lb, ub=ub), self.conditions)

    def meeting(self, conditions: Iterable[Condition]) -> Region:
        """With further conditions. Those that are linear become rows."""
        program, kept = self.program, list(self.conditions.listed)
        for own in conditions:
            if own.body.degree > 1:
                kept.append(own)
                continue
            row = np.zeros((1, program.size))
            for weight, addend in own.body.addends:
                row[0, addend.numbers[1]] = weight
            lower, upper = np.array([[own.lower], [own.upper]]) - own.body.constant
            program = program.with_rows(sparse.csr_array(row), lower, upper)
        return Region(program, Conditions(kept))

    def tightened(self) -> Region | None:
        """With the bounds that the rows imply, or ``None`` if those leave nothing."""
        lb, ub = implied_bounds(self.program, 0.0)
        if (lb - ub > FEASIBILITY * ~self.program.integer * np.minimum(abs(lb), abs(ub))).any():
            return None
        lb = np.minimum(lb, self.program.ub)
        return self.within(lb, np.maximum(lb, ub))

    def reduced(self, node: Node) -> Node:
        """With the values of the variables that are fixed."""
        lb, ub = self.program.lb, self.program.ub
        fixed = {(k, j): number(lb[j]) for k, j in node.variables if lb[j] == ub[j]}
        return substituted(node, fixed.get) if fixed else node

    def admits(self, x: Vector) -> bool:
        """For a point within the bounds, with whole integers. It is stricter than `verify`."""
        program, continuous = self.program, ~self.program.integer
        sizes, activity = abs(program.rows), program.rows @ x
        allowed = FEASIBILITY / 2 * (sizes @ (continuous * np.maximum(abs(x), 1e-3)))
        allowed += np.minimum(FEASIBILITY * (sizes @ abs(x)), INTEGRALITY) / 2
        excess = np.maximum(program.row_lower - activity, activity - program.row_upper)
        return (excess <= allowed).all() and not self.conditions.broken(x[None], continuous).any()

    def units(self, x: Vector) -> Vector:
        """The size that each variable is likely to have, judging by one point and the bounds."""
        reach = self.program.reach
        usual = np.where(np.isfinite(reach) & (reach > 0), reach, 1.0)
        return np.where(
            x != 0, np.maximum(abs(x), np.minimum(usual, 1)), np.fmin(usual, usual**0.5)
        )
