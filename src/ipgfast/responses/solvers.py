"""Chooses the solver for a program, and the engine that puts it to the best use."""

from __future__ import annotations

import math
from functools import cache, partial
from importlib import import_module
from typing import cast

import numpy as np

from ipgfast.model.arrays import Sparse, Vector
from ipgfast.model.deadline import Deadline, TimeLimitReached
from ipgfast.model.errors import InfeasiblePlayerError, SolverError
from ipgfast.model.options import check_choice
from ipgfast.responses.base import Responder, Response
from ipgfast.responses.certify import SolverResponder
from ipgfast.responses.dive import DivingEngine
from ipgfast.responses.engine import CuttingEngine, Engine, LicenceError
from ipgfast.responses.linearized import Linearized, can_linearize
from ipgfast.responses.numerics import wide_rows
from ipgfast.responses.outer import OuterApproximation
from ipgfast.responses.polish import ConcaveEngine, Polisher
from ipgfast.responses.program import Program
from ipgfast.responses.select import BACKENDS
from ipgfast.responses.worker import Worker

_ADAPTERS = {  # back end: (engine class, package)
    "highs": ("HighsEngine", "highspy"),
    "gurobi": ("GurobiEngine", "gurobipy"),
    "scip": ("ScipEngine", "pyscipopt"),
}
_SMALL_RANGE = 100


class Unavailable(SolverError):
    """The solver is not installed, or is not made for this kind of program."""


def open_solver(program: Program, backend: str, deadline: Deadline) -> Responder:
    """A responder on the named back end. ``"auto"`` takes Gurobi, HiGHS or SCIP, in that order."""
    check_choice(backend, "backend", BACKENDS)
    pending = _Pending(program, backend, deadline)
    try:
        return pending.opened()
    except TimeLimitReached:
        return pending


def _open_chosen(program: Program, backend: str, deadline: Deadline) -> Responder:
    if backend == "auto":
        try:
            return _WhileLicensed(program, deadline)
        except (Unavailable, LicenceError):
            return _open_free(program, deadline)
    try:
        return _open(program, backend, deadline)
    except (Unavailable, LicenceError) as error:
        other = "highs" if program.Q is None and backend != "highs" else "scip"
        other = "gurobi" if other == backend else other
        raise SolverError(f'{error}. Use backend="{other}", or "auto".') from None


def open_engine(name: str, program: Program, worker: Worker) -> CuttingEngine:
    """The bare adapter. Raises `Unavailable` or `LicenceError`."""
    adapter, package = _ADAPTERS[name]
    try:
        import_module(package)
    except ImportError:
        raise Unavailable(
            f'{program.label}: backend="{name}" needs the package {package}, which is not installed'
        ) from None
    module = import_module(f"ipgfast.responses.{name}")
    return cast(CuttingEngine, getattr(module, adapter)(program, worker))


def _open_free(program: Program, deadline: Deadline) -> Responder:
    try:
        return _open(program, "highs", deadline)
    except Unavailable:
        return _open(program, "scip", deadline)


def _open(program: Program, name: str, deadline: Deadline) -> Responder:
    if program.size == 0 or (program.lb > program.ub).any():
        return _Trivial(name, program)
    if name != "gurobi" and can_linearize(program):
        return Linearized(program, partial(_open, name=name, deadline=deadline))
    return SolverResponder(name, program, deadline, partial(_best_engine, name))


def _best_engine(
    name: str, program: Program, root: Sparse | None, polisher: Polisher, worker: Worker
) -> Engine:
    has_integers = program.integer.any()
    if program.Q is None:
        if name == "highs" and has_integers and not wide_rows(program).any():
            return DivingEngine(program, worker)
        return open_engine(name, program, worker)
    if name == "highs" and (root is None or has_integers):
        kind = "with integer variables" if has_integers else "that is not concave"
        raise Unavailable(f"{program.label}: HiGHS cannot take a quadratic payoff {kind}")
    engine: Engine
    if root is not None and _needs_tangents(name, program, program.Q):
        engine = OuterApproximation(program, root, polisher, worker, partial(open_engine, name))
    else:
        engine = open_engine(name, program, worker)
    return engine if root is None or has_integers else ConcaveEngine(program, engine, polisher)


def _needs_tangents(name: str, program: Program, Q: Sparse) -> bool:
    """Whether a concave payoff is better off with outer approximation than the solver's own way."""
    if name == "scip":  # its tangents reach our precision only for small whole numbers
        is_small = program.integer & (program.ub - program.lb <= _SMALL_RANGE)
        return not is_small[Q.indices].all()
    # Gurobi's MIQP method is faster, but with big-M rows it cuts off optima.
    is_mixed = program.integer.any() and not program.integer[Q.indices].all()
    return bool(name == "gurobi" and is_mixed and wide_rows(program).any())


class _Pending:
    """Builds a model on another thread, and answers later if the time limit came first.

    That also keeps Ctrl-C out of the solver's import, which can swallow it.
    """

    def __init__(self, program: Program, backend: str, deadline: Deadline) -> None:
        self.name = "highs" if backend == "auto" else backend
        self._open = cache(partial(_open_chosen, program, backend, deadline))
        self._worker = Worker(deadline)

    def opened(self) -> Responder:
        responder = self._worker.run(self._open)
        self.name = responder.name
        return responder

    def maximize(
        self, objective: Vector, target: float = math.inf, hint: Vector | None = None
    ) -> Response:
        return self.opened().maximize(objective, target, hint)


class _WhileLicensed:
    """Gurobi, until cuts have made the model outgrow the licence, or a token is lost."""

    def __init__(self, program: Program, deadline: Deadline) -> None:
        self._program, self._deadline = program, deadline
        self._responder = _open(program, "gurobi", deadline)
        self.name = self._responder.name

    def maximize(
        self, objective: Vector, target: float = math.inf, hint: Vector | None = None
    ) -> Response:
        try:
            return self._responder.maximize(objective, target, hint)
        except LicenceError:
            self._responder = _open_free(self._program, self._deadline)
            self.name = self._responder.name
            return self._responder.maximize(objective, target, hint)


class _Trivial:
    """No variables, or bounds that cross. Solvers disagree on what to make of those."""

    def __init__(self, name: str, program: Program) -> None:
        self.name, self._program = name, program

    def maximize(
        self, objective: Vector, target: float = math.inf, hint: Vector | None = None
    ) -> Response:
        program = self._program
        if program.size or (program.row_lower > 0).any() or (program.row_upper < 0).any():
            raise InfeasiblePlayerError(f"{program.label} has no feasible strategy")
        return Response(np.empty(0), 0.0, True)
