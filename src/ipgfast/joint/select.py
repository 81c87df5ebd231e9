"""Chooses how all of a game's profiles are searched at once."""

from __future__ import annotations

import math
from functools import partial

from ipgfast.joint.encoding import is_quadratic
from ipgfast.joint.errors import NoProgram, refuse_conditions
from ipgfast.joint.grid import Grid
from ipgfast.joint.lifted.affine import is_affine
from ipgfast.joint.lifted.program import Lifted
from ipgfast.joint.program import Joint
from ipgfast.mip.solvers import Solvers
from ipgfast.model.structure import Structure
from ipgfast.model.terms.load import LoadTerm
from ipgfast.model.terms.polynomial import Monomials

#: Loads that a scan values in about the time that branch and cut takes on a small game.
_QUICK_LOADS = 10**7


def joint_or_grid(
    structure: Structure,
    purpose: str,
    solvers: Solvers,
    backend: str | None = None,
    *,
    has_deviations: bool = True,
) -> Joint | Grid:
    """Or it raises `NoProgram`. A named back end gets a program, but for tables and functions."""
    backend = backend or solvers.backend
    for problem in structure.problems:
        if problem.nonlinear is not None:
            return Grid.of(structure, solvers, insists=True) or refuse_conditions(problem, purpose)
    terms = [
        term
        for p, payoff in enumerate(structure.payoffs)
        for term in payoff.terms
        if not is_quadratic(term, p, structure)
    ]
    if not terms:
        return Joint(structure, purpose, solvers, backend)
    is_algebra = all(isinstance(term, LoadTerm | Monomials) for term in terms)
    grid = Grid.of(structure, solvers) if backend == "auto" or not is_algebra else None
    if grid is not None:
        resources = sum(term.resources.count for term in terms if isinstance(term, LoadTerm))
        if not is_algebra or resources * math.prod(grid.shape) <= _QUICK_LOADS:
            return grid
    lifted = partial(Lifted, structure, purpose, solvers, backend, has_deviations=has_deviations)
    try:
        return lifted()
    except NoProgram:
        if (grid := grid or Grid.of(structure, solvers, insists=True)) is not None:
            return grid
        if not any(is_affine(term, structure) for term in terms):
            raise
    return lifted(expands=True)
