"""The solvers of one call: the back end that the user chose, and the licences that it holds."""

from __future__ import annotations

from importlib import import_module
from typing import Any, Final

from ipgfast.model.deadline import Deadline
from ipgfast.model.options import check_choice
from ipgfast.responses.base import Responder
from ipgfast.responses.engine import CuttingEngine, Unavailable
from ipgfast.responses.licences import Licences
from ipgfast.responses.program import Program
from ipgfast.responses.worker import Worker

SOLVERS: Final = ("highs", "gurobi", "scip")
BACKENDS: Final = ("auto", *SOLVERS)
_PACKAGES = {"highs": "highspy", "gurobi": "gurobipy", "scip": "pyscipopt"}


class Solvers:
    """Opens solvers on demand, and loads none before that. Whoever makes it calls `close`."""

    def __init__(
        self, backend: str, deadline: Deadline, threads: int = 1, gurobi_env: Any = None
    ) -> None:
        check_choice(backend, "backend", BACKENDS)
        self.backend, self.deadline = backend, deadline
        self._borrows = isinstance(gurobi_env, Licences)
        self.licences: Licences = gurobi_env if self._borrows else Licences(gurobi_env, threads)

    def open(self, program: Program, backend: str | None = None) -> Responder:
        """A responder on the back end. ``"auto"`` takes Gurobi, HiGHS or SCIP, in that order."""
        from ipgfast.responses.relay import Relay

        return Relay(program, backend or self.backend, self.deadline, self.engine)

    def engine(self, name: str, program: Program, worker: Worker) -> CuttingEngine:
        """The bare adapter. Raises `Unavailable`."""
        try:
            import_module(_PACKAGES[name])
        except ImportError:
            raise Unavailable(
                f'{program.label}: backend="{name}" needs the package {_PACKAGES[name]}, '
                "which is not installed"
            ) from None
        if name == "gurobi":
            from ipgfast.responses.gurobi import GurobiEngine

            return GurobiEngine(program, worker, self.licences)
        if name == "scip":
            from ipgfast.responses.scip import ScipEngine

            return ScipEngine(program, worker)
        from ipgfast.responses.highs import HighsEngine

        return HighsEngine(program, worker)

    def close(self) -> None:
        if not self._borrows:
            self.licences.close()
