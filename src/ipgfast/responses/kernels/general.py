"""Chooses the responder of a program that has no special shape."""

from __future__ import annotations

from ipgfast.mip.program import Program
from ipgfast.mip.response import Responder
from ipgfast.mip.solvers import Solvers
from ipgfast.responses.kernels.lifted import LiftedResponder, lifting_of
from ipgfast.responses.kernels.linear import LinearResponder


def general_responder(program: Program, solvers: Solvers) -> Responder:
    if program.Q is None:
        return LinearResponder(program, solvers)
    lifting = lifting_of(program) if solvers.backend == "auto" else None
    return LiftedResponder(program, lifting, solvers) if lifting else solvers.open(program)
