"""Best responses of any linear player: the compiled search and a solver, in either order."""

from __future__ import annotations

import math

from ipgfast.mip.numerics import GAP
from ipgfast.mip.program import Program
from ipgfast.mip.response import Responder, Response
from ipgfast.mip.search.compiled import CompiledSearch
from ipgfast.mip.solvers import Solvers
from ipgfast.model.arrays import Vector
from ipgfast.model.errors import SolverError
from ipgfast.runtime.deadline import TimeLimitReached

#: Work for one response, in about nanoseconds. A solver's cuts do little for few rows.
_WORK, _WORK_FOR_FEW_ROWS = 4 * 10**8, 2 * 10**10
#: A search that is well on its way to a proof may take this many times as much.
_REACH = 10
#: Each search that runs out of work halves the next one's, down to this.
_LEAST_WORK = 2 * 10**7


class LinearResponder:
    """Under ``"auto"`` a solver gets only what the search cannot settle; a named one gets all.

    Either way, the solver has the last word on infeasible and unbounded programs, and a short
    search tries to beat each of its optima.
    """

    def __init__(self, program: Program, solvers: Solvers, *, leads: bool = False) -> None:
        """With ``leads``, the search goes first under a named back end too."""
        self._program, self._solvers = program, solvers
        self._search = CompiledSearch(program, solvers.deadline)
        self._work = _WORK_FOR_FEW_ROWS if self._search.has_few_rows else _WORK
        self._leads = leads or solvers.backend == "auto"
        self._solver: Responder | None = None if self._leads else solvers.open(program)
        self.name = "simplex" if self._leads else solvers.backend

    def probe(
        self, objective: Vector, target: float, hint: Vector | None, effort: int = 1
    ) -> Response | None:
        work = effort * self._search.short_work
        if effort > 1 and not (self._leads and work < self._work / 4):
            return None
        found = self._search.attempt(objective, target, hint, work)
        return found if self._leads or found is None else found._replace(proven=False)

    def maximize(
        self, objective: Vector, target: float = math.inf, hint: Vector | None = None
    ) -> Response:
        self._solvers.deadline.check()
        work = self._work, _REACH * self._work
        found = self._search.attempt(objective, target, hint, *work) if self._leads else None
        if found is not None and (found.proven or found.value > target):
            return found
        if self._leads and self._search.spent > self._work:
            self._work = max(self._work // 2, _LEAST_WORK)
        try:
            answer = self._ask_solver(objective, target, found.strategy if found else hint)
        except TimeLimitReached as limit:
            if found is not None and limit.incumbent is None:
                limit.incumbent = found.strategy
            raise
        return self._doubted(answer, objective, target) if answer.proven else answer

    def _ask_solver(self, objective: Vector, target: float, hint: Vector | None) -> Response:
        self._solver = self._solver or self._solvers.open(self._program)
        try:
            return self._solver.maximize(objective, target, hint)
        finally:
            self.name = self._solver.name

    def _doubted(self, answer: Response, objective: Vector, target: float) -> Response:
        """A solver's bound is its own word, and with large integers each is wrong now and then."""
        beaten = answer.value + 2 * GAP * self._program.terms(objective, answer.strategy)
        found = self._search.attempt(objective, beaten, answer.strategy, self._search.short_work)
        if found is None or found.value <= beaten:
            return answer
        found = self._search.attempt(objective, target, found.strategy, self._work) or found
        if found.proven or found.value > target:
            return found
        again = self._ask_solver(objective, target, found.strategy)
        if again.value < found.value - (beaten - answer.value):
            raise SolverError(f"{self._program.label}: a point beats the optimum of {self.name}")
        return self._doubted(again, objective, target) if again.proven else again
