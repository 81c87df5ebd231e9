"""The bounds within which pure equilibria are sought, and the variables that are refused."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ipgfast.joint.program import Joint
from ipgfast.mip.program import Program
from ipgfast.mip.transform.tightening import implied_bounds
from ipgfast.model.errors import InvalidGameError

#: A variable with a wider range has digits whose worth a solver's tolerances cannot tell apart.
_MAX_RANGE = 2.0**20


def countable_program(joint: Joint, purpose: str) -> Program:
    """The joint program with the bounds that its rows imply. Every variable must be countable."""
    program = joint.program
    lb, ub = program.lb, program.ub
    if not (ub - lb <= 1).all():
        lb, ub = implied_bounds(program)
    for p, block in enumerate(joint.blocks):
        for faulty, fault in (
            (~program.integer & (program.lb < program.ub), "is continuous"),
            (~np.isfinite(ub - lb), "has no finite bounds"),
            (ub - lb > _MAX_RANGE, f"has more than {_MAX_RANGE:,.0f} values"),
        ):
            if faulty[block].any():
                raise InvalidGameError(
                    f"{purpose} takes only bounded integer variables, but variable "
                    f"{faulty[block].argmax()} of {joint.labels[p]} {fault}. "
                    "`solve` finds an equilibrium of such a game."
                )
    return replace(program, lb=lb, ub=ub)
