"""What every exact equilibrium meets in its continuous variables, as conditions for SCIP.

A payoff does not rise along a variable unless a constraint is in the way. So the slope, times the
room that those constraints leave, has a sign. That needs no multipliers.
"""

from __future__ import annotations

import math

import numpy as np

from ipgfast.joint.nonlinear import WholeGame
from ipgfast.mip.nonlinear.cases import SLOPE
from ipgfast.model.formulas.conditions import Condition
from ipgfast.model.formulas.derivatives import derivative
from ipgfast.model.formulas.nodes import (
    affine,
    number,
    product,
    variable,
)

#: A variable with more constraints in its way gets no condition.
_MAX_OBSTACLES = 3


def slope_conditions(whole: WholeGame) -> tuple[list[Condition], bool]:
    """The conditions, and whether they are all of the first-order conditions."""
    program, found, is_complete = whole.region.program, [], True
    curbed = {j for own in whole.region.conditions.listed for _, j in own.body.variables}
    columns, counts = program.rows.tocsc(), (program.rows != 0) @ (1 * program.is_continuous)
    for payoff, block in zip(whole.incentives, whole.blocks, strict=True):
        for j in (block.start + np.flatnonzero(program.is_continuous[block])).tolist():
            rows, weights = columns[:, [j]].indices, columns[:, [j]].data
            slope = None if j in curbed else derivative(payoff, (0, j))
            is_complete &= slope is not None and bool((counts[rows] <= 1).all())
            for sign, bound in (1.0, program.ub[j]), (-1.0, program.lb[j]):
                rooms = [(number(bound) - variable(0, j)) * sign] if math.isfinite(bound) else []
                for r, weight in zip(rows, sign * weights, strict=True):
                    side = (program.row_upper if weight > 0 else program.row_lower)[r]
                    if math.isfinite(side):
                        row = program.rows[[r]]
                        rooms.append(affine(0, row.indices, row.data, -side) * -np.sign(weight))
                if slope is not None and len(rooms) <= _MAX_OBSTACLES:
                    found.append(Condition(SLOPE, product([slope * sign, *rooms]), -math.inf, 0.0))
                is_complete &= len(rooms) <= _MAX_OBSTACLES
    return found, is_complete
