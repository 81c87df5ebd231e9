"""Chooses the responder of a program that has no special shape."""

from __future__ import annotations

from functools import partial

from ipgfast.mip.program import Program
from ipgfast.mip.response import Responder
from ipgfast.mip.solvers import Solvers
from ipgfast.responses.kernels.lifted import LiftedResponder, lifting_of
from ipgfast.responses.kernels.linear import LinearResponder
from ipgfast.responses.kernels.quadratic import QuadraticResponder


def general_responder(program: Program, solvers: Solvers, *, leads: bool = False) -> Responder:
    """With ``leads``, a named back end gets only what the compiled searches cannot settle."""
    if program.Q is None:
        return LinearResponder(program, solvers, leads=leads)
    if solvers.backend != "auto" and not leads:
        return solvers.open(program)
    other = partial(_by_relaxations, program, solvers)
    return QuadraticResponder.of(program, solvers.deadline, other) or other()


def _by_relaxations(program: Program, solvers: Solvers) -> Responder:
    lifting = lifting_of(program)
    return LiftedResponder(program, lifting, solvers) if lifting else solvers.open(program)
