"""Finite bounds for variables that have none, which leave out no better strategy."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ipgfast.model.errors import InvalidGameError
from ipgfast.model.exact import Exact
from ipgfast.model.terms.base import Check
from ipgfast.proof.program import Number, Program, Row, is_finite
from ipgfast.proof.rules import Advisor, Proof

#: The bounds that are tried, in multiples of the largest of the bounds and the start's entries.
_FAR = 2**3, 2**12, 2**24, 2**60


def enclosed(
    program: Program, slopes: Exact, start: Exact, label: str, advisor: Advisor, check: Check
) -> Program:
    """The program with a far bound in place of each that is absent.

    The relaxation is convex and the payoff concave. So the way from the start to a better point
    beyond those bounds would meet them at a better point, and a proof shows that there is none.
    """
    has_lb, has_ub = (np.array([*map(is_finite, own)], bool) for own in (program.lb, program.ub))
    if (has_lb & has_ub).all():
        return program
    size = math.ceil(max(map(abs, [1, *start, *program.lb[has_lb], *program.ub[has_ub]])))
    anchors = np.where(has_lb, program.lb, np.where(has_ub, program.ub, 0))
    # One sum stands for all variables that have one bound, and each of the others has two.
    sums = [{j: 1 if has_lb[j] else -1 for j in np.flatnonzero(has_lb != has_ub).tolist()}]
    sums += [{j: sign} for j in np.flatnonzero(~has_lb & ~has_ub).tolist() for sign in (1, -1)]
    nowhere = np.zeros(len(start), bool)
    for multiple in _FAR:
        far = multiple * size * len(start)
        lb = np.where(has_lb, program.lb, _rounded(anchors - far, math.floor))
        ub = np.where(has_ub, program.ub, _rounded(anchors + far, math.ceil))
        for entries in filter(None, sums):
            side = math.floor(Row("", entries).activity(anchors)) + far
            edge = Program([*program.rows, Row("", entries, side)], lb, ub, nowhere)
            proof = Proof(edge, slopes, start, check)  # the start only sets the value to beat
            earned = proof.finding().least
            advisor([proof])
            if (found := proof.finding()).most > earned:
                break
        else:
            return Program(program.rows, lb, ub, program.integer)
    j = max(entries, key=lambda j: abs(found.point[j]))
    raise InvalidGameError(
        f"an exact check needs bounded variables, but variable {j} of {label} has no "
        f"{'upper' if entries[j] > 0 else 'lower'} bound, and neither the rows nor the payoff "
        "imply one"
    )


def _rounded(values: Exact, outward: Callable[[Number], int]) -> Exact:
    return np.array([*map(outward, values)], object)
