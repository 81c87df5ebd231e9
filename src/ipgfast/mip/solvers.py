"""The solvers of one call: the back end that the user chose, and the licences that it holds."""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from typing import Any

from ipgfast.mip.adapters.licences import Licences
from ipgfast.mip.engine import CuttingEngine, Unavailable
from ipgfast.mip.program import Program
from ipgfast.mip.response import Responder
from ipgfast.runtime.deadline import Deadline, TimeLimitReached
from ipgfast.runtime.imports import import_whole
from ipgfast.runtime.solver_thread import SolverThread, within

_PACKAGES = {"highs": "highspy", "gurobi": "gurobipy", "scip": "pyscipopt"}


class Solvers:
    """Opens solvers on demand, and loads none before that. Whoever makes it calls `close`."""

    def __init__(
        self, backend: str, deadline: Deadline, threads: int = 1, gurobi_env: Any = None
    ) -> None:
        self.backend, self.deadline = backend, deadline
        self._borrows = isinstance(gurobi_env, Licences)
        self.licences: Licences = gurobi_env if self._borrows else Licences(gurobi_env, threads)

    def open(self, program: Program, backend: str | None = None) -> Responder:
        """A responder on the back end.

        ``"auto"`` takes our own kernels for a concave payoff, and then Gurobi, HiGHS or SCIP.
        """
        backend = backend or self.backend
        relay = partial(self._relay, program, backend)
        if backend == "auto" and program.Q is not None:
            from ipgfast.mip.concave.responder import concave_responder

            with suppress(TimeLimitReached):
                build = partial(concave_responder, program, self.deadline, relay)
                return within(self.deadline, build) or relay()
        return relay()

    def _relay(self, program: Program, backend: str) -> Responder:
        from ipgfast.mip.relay import Relay

        return Relay(program, backend, self.deadline, self.engine)

    def engine(self, name: str, program: Program, thread: SolverThread) -> CuttingEngine:
        """The bare adapter. Raises `Unavailable`."""
        try:
            import_whole(_PACKAGES[name])
        except ImportError:
            raise Unavailable(
                f'{program.label}: backend="{name}" needs the package {_PACKAGES[name]}, '
                "which is not installed"
            ) from None
        if name == "gurobi":
            from ipgfast.mip.adapters.gurobi import GurobiEngine

            return GurobiEngine(program, thread, self.licences)
        if name == "scip":
            from ipgfast.mip.adapters.scip import ScipEngine

            return ScipEngine(program, thread)
        from ipgfast.mip.adapters.highs import HighsEngine

        return HighsEngine(program, thread)

    def close(self) -> None:
        if not self._borrows:
            self.licences.close()
