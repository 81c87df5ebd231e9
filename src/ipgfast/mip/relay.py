"""Hands a program from one way of solving it to the next, until an answer can be trusted."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from ipgfast.mip.checked import CheckedSolver, Manner
from ipgfast.mip.engine import CuttingEngine, Engine, Unavailable
from ipgfast.mip.polish.polisher import ConcaveEngine, Polisher
from ipgfast.mip.program import Program
from ipgfast.mip.response import Responder, Response
from ipgfast.mip.search.dive import DivingEngine
from ipgfast.mip.search.outer import OuterApproximation
from ipgfast.mip.transform.linearized import Linearized, can_linearize
from ipgfast.mip.transform.scaling import wide_rows
from ipgfast.model.arrays import Sparse, Vector
from ipgfast.model.errors import InfeasiblePlayerError, SolverError
from ipgfast.runtime.call import logger
from ipgfast.runtime.deadline import Deadline, TimeLimitReached
from ipgfast.runtime.solver_thread import SolverThread

#: Takes a solver's name, a program and its thread.
Adapters: TypeAlias = Callable[[str, Program, SolverThread], CuttingEngine]

T = TypeVar("T")

_PREFERENCE = ("gurobi", "highs", "scip")
_SMALL_RANGE = 100


class _Way(NamedTuple):
    solver: str
    manner: Manner


class Relay:
    """A `Responder` that tries each allowed solver in one `Manner`, and then in the next.

    A way that fails goes to the back of the queue. "Infeasible" stands only if the program as
    given yields no point either, on any of the solvers.
    """

    def __init__(
        self, program: Program, backend: str, deadline: Deadline, adapters: Adapters
    ) -> None:
        self._program, self._deadline, self._adapters = program, deadline, adapters
        names = _PREFERENCE if backend == "auto" else (backend,)
        self._ways = [_Way(name, manner) for manner in Manner for name in names]
        self._opened: dict[_Way, Responder] = {}
        self._thread = SolverThread(deadline)
        self.name = "highs" if backend == "auto" else backend
        with suppress(TimeLimitReached):  # the first response will go on from here
            self._by_any_way(lambda responder: None)

    def maximize(
        self, objective: Vector, target: float = math.inf, hint: Vector | None = None
    ) -> Response:
        return self._by_any_way(lambda responder: responder.maximize(objective, target, hint))

    def _by_any_way(self, ask: Callable[[Responder], T]) -> T:
        infeasible: InfeasiblePlayerError | None = None
        failure: SolverError | None = None
        for way in list(self._ways):
            if way not in self._ways or (infeasible and way.manner is not Manner.AS_GIVEN):
                continue
            try:
                return ask(self._responder(way))
            except InfeasiblePlayerError as verdict:
                infeasible = verdict
            except Unavailable as error:
                self._drop(way.solver, error)
            except SolverError as error:
                logger.info("%s", error)
                failure = failure or error
                self._ways.remove(way)
                self._ways.append(way)
        raise infeasible or failure or SolverError(f"{self._program.label}: no solver is left")

    def _drop(self, solver: str, error: Unavailable) -> None:
        others = [way for way in self._ways if way.solver != solver]
        if not others:
            other = "highs" if self._program.Q is None and solver != "highs" else "scip"
            other = "gurobi" if other == solver else other
            raise SolverError(f'{error}. Use backend="{other}", or "auto".') from None
        self._ways = others

    def _responder(self, way: _Way) -> Responder:
        """Built on another thread, which keeps the time limit, and Ctrl-C out of the import."""

        def build() -> None:
            if way not in self._opened:
                self._opened[way] = self._open(way, self._program)

        if way not in self._opened:
            self._thread.run(build)
        self.name = way.solver
        return self._opened[way]

    def _open(self, way: _Way, program: Program) -> Responder:
        name = way.solver
        if program.size == 0 or (program.lb > program.ub).any():
            return _Trivial(name, program)
        if name != "gurobi" and can_linearize(program):
            return Linearized(program, partial(self._open, way))
        engine = partial(_best_engine, name, partial(self._adapters, name))
        return CheckedSolver(name, program, self._deadline, engine, way.manner)


def _best_engine(
    name: str,
    adapter: Callable[[Program, SolverThread], CuttingEngine],
    program: Program,
    root: Sparse | None,
    polisher: Polisher,
    thread: SolverThread,
) -> Engine:
    has_integers = program.integer.any()
    if program.Q is None:
        if name == "highs" and has_integers and not wide_rows(program).any():
            return DivingEngine(program, thread)
        return adapter(program, thread)
    if name == "highs" and (root is None or has_integers):
        kind = "with integer variables" if has_integers else "that is not concave"
        raise Unavailable(f"{program.label}: HiGHS cannot take a quadratic payoff {kind}")
    engine: Engine
    if root is not None and _needs_tangents(name, program, program.Q):
        engine = OuterApproximation(program, root, polisher, thread, adapter)
    else:
        engine = adapter(program, thread)
    return engine if root is None or has_integers else ConcaveEngine(program, engine, polisher)


def _needs_tangents(name: str, program: Program, Q: Sparse) -> bool:
    """Whether a concave payoff is better off with outer approximation than the solver's own way."""
    if name == "scip":  # its tangents reach our precision only for small whole numbers
        is_small = program.integer & (program.ub - program.lb <= _SMALL_RANGE)
        return not is_small[Q.indices].all()
    # Gurobi's MIQP method is faster, but with big-M rows it cuts off optima.
    is_mixed = program.integer.any() and not program.integer[Q.indices].all()
    return bool(name == "gurobi" and is_mixed and wide_rows(program).any())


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
