"""Chooses the solver for a program."""

from __future__ import annotations

from ipgfast.model.deadline import Deadline
from ipgfast.responses.base import Responder
from ipgfast.responses.program import Program

BACKENDS = ("auto", "highs", "gurobi", "scip")


def open_solver(program: Program, backend: str, deadline: Deadline) -> Responder:
    from ipgfast.responses.highs import HighsResponder

    return HighsResponder(program, deadline)
