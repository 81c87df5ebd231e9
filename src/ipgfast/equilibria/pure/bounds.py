"""The bounds within which pure equilibria are sought, and the variables that are refused."""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import replace

import numpy as np

from ipgfast.equilibria.pure.boxes.game import deviation_bounds
from ipgfast.joint.errors import NoProgram
from ipgfast.joint.program import Joint
from ipgfast.mip.program import Program
from ipgfast.mip.transform.tightening import implied_bounds
from ipgfast.model.arrays import Mask, Sparse
from ipgfast.model.errors import InvalidGameError

#: A variable with a wider range has digits whose worth a solver's tolerances cannot tell apart.
#: Only the branch on boxes takes it.
MAX_RANGE = 2.0**20


def countable_program(joint: Joint, purpose: str) -> Program:
    """The joint program with the bounds that its rows imply.

    Every integer must be bounded, and each payoff concave in the player's continuous variables.
    """
    program = joint.program
    lb, ub = program.lb, program.ub
    if not (ub - lb <= 1).all():
        lb, ub = implied_bounds(program)
    free, played = program.is_continuous, joint.starts[-1]
    if joint.is_lifted:  # a deviation may lead to a state that no profile has
        lb, ub = (
            np.append(lb[:played], program.lb[played:]),
            np.append(ub[:played], program.ub[played:]),
        )
        if (is_free := ~program.integer & (lb < ub)).any():
            raise NoProgram(
                f"{purpose} takes payoffs beyond quadratic ones only in games of integers, but "
                f"{variable_label(joint, int(is_free.argmax()))} is continuous"
            )
    whole, is_wide = replace(program, lb=lb, ub=ub), program.integer & (ub - lb > MAX_RANGE)
    has_boxes = joint.backend == "auto" and not joint.is_lifted
    if is_wide.any() and has_boxes and deviation_bounds(joint, whole):
        return whole
    if is_wide.any() and (lb > ub).any():
        joint.any_point()  # raises the error that says who has no strategy
    for p, block in enumerate(joint.blocks):
        for faulty, fault in (
            (~np.isfinite(ub - lb), "has no finite bounds"),
            (is_wide, f"has more than {MAX_RANGE:,.0f} values"),
        ):
            if (faulty := (faulty & program.integer)[block]).any():
                advice = (
                    "Give it narrower bounds."
                    if joint.shared
                    else "`solve` without pure=True finds an equilibrium of such a game."
                )
                raise InvalidGameError(
                    f"{purpose} takes only bounded integers, but "
                    f"{variable_label(joint, block.start + int(faulty.argmax()))} {fault}. "
                    + advice
                )
        if (j := _first_convex(joint.programs[p].Q, free[block])) is not None:
            raise InvalidGameError(
                f"{purpose} takes only payoffs that are concave in the continuous variables, but "
                f"{variable_label(joint, block.start + j)} is continuous, and the player's payoff "
                "is not concave in it"
            )
    return whole


def variable_label(joint: Joint, j: int) -> str:
    """How errors name a variable of the joint point."""
    p = int(joint.owners[j])
    j, names = j - joint.blocks[p].start, joint.players[p].variable_names
    return f"variable {j if names is None else repr(names[j])} of {joint.labels[p]}"


def _first_convex(Q: Sparse | None, free: Mask) -> int | None:
    """The first free variable with which, and those before it, the payoff is not concave."""
    if Q is None or not free.any():
        return None
    from ipgfast.mip.transform.curvature import square_root

    columns = np.flatnonzero(free)

    def is_convex(last: int) -> bool:
        part = Q[columns[: last + 1]][:, columns[: last + 1]]
        part.eliminate_zeros()
        return part.nnz > 0 and square_root(part) is None

    if not is_convex(len(columns) - 1):
        return None
    return int(columns[bisect_left(range(len(columns)), True, key=is_convex)])
