"""Has SCIP list the values of the integers that a relaxation cannot rule out."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ipgfast.mip.adapters.scip_core import RESULT, pyscipopt
from ipgfast.mip.adapters.scip_curved import CurvedModel
from ipgfast.mip.engine import Bounds, Cuts
from ipgfast.model.arrays import Indices, Vector

#: Before every other handler, so that an integral point is never branched on in any other way.
_FIRST = 5_000_000
#: What a choice shows helps to rule out others, so no more than one in so many is kept waiting.
_BATCHES = 16
_PARAMETERS = {
    # These reductions assume that SCIP can see every constraint, or take variables away.
    "misc/allowstrongdualreds": False,
    "misc/allowweakdualreds": False,
    "presolving/donotaggr": True,
    "presolving/donotmultaggr": True,
    "conflict/enable": False,
    "branching/pscost/priority": 10**6,
    "separating/maxrounds": 3,
    "separating/maxroundsroot": 20,
}

#: Takes a point and a function for the bounds of its node. Gives cuts that hold within those.
LocalSeparator = Callable[[Vector, Callable[[], Bounds]], Cuts | None]


class Chooser(pyscipopt.Conshdlr):  # type: ignore[misc]
    """Accepts no point. It notes each new choice of the ``integers``, and interrupts the solve.

    ``variables`` are those that the separator sees. It includes itself in the model.
    """

    def __init__(
        self, curved: CurvedModel, variables: Sequence[Any], integers: Indices, cut: LocalSeparator
    ) -> None:
        self._variables, self._integers, self._cut = variables, integers, cut
        self._seen = set[bytes]()
        self._transformed: list[Any] = []
        #: The choices that have not been taken away yet.
        self.choices: list[Vector] = []
        #: What was raised within the solver.
        self.error: BaseException | None = None
        model = curved.model
        model.setParams(_PARAMETERS)
        model.includeConshdlr(
            self, "chooser", "lists the integers' values",
            sepapriority=1, enfopriority=_FIRST, chckpriority=_FIRST, sepafreq=1, needscons=False,
        )  # fmt: skip

    def conscheck(self, *arguments: Any) -> dict[str, Any]:
        return {"result": RESULT.INFEASIBLE}

    def consenfolp(self, *arguments: Any) -> dict[str, Any]:
        return self._guarded(lambda: self._separate() or self._enforce())

    def consenfops(self, *arguments: Any) -> dict[str, Any]:
        return self._guarded(self._enforce)

    def conssepalp(self, *arguments: Any) -> dict[str, Any]:
        return self._guarded(lambda: self._separate() or RESULT.DIDNOTFIND)

    def conslock(self, constraint: Any, kind: Any, positive: int, negative: int) -> None:
        for variable in self._variables:
            self.model.addVarLocksType(variable, kind, positive + negative, positive + negative)

    def _guarded(self, step: Callable[[], Any]) -> dict[str, Any]:
        try:
            if not self._transformed:
                self._transformed = list(map(self.model.getTransformedVar, self._variables))
            return {"result": step()}
        except BaseException as error:
            self.error = self.error or error
            self.model.interruptSolve()
            return {"result": RESULT.CUTOFF}

    def _enforce(self) -> Any:
        model, integers = self.model, [self._transformed[j] for j in self._integers]
        values = np.array([model.getSolVal(None, variable) for variable in integers])
        choice = np.rint(values) + 0.0
        if not all(map(model.isFeasIntegral, values.tolist())):
            return RESULT.INFEASIBLE  # the handler of integrality branches
        if choice.tobytes() not in self._seen:
            self._seen.add(choice.tobytes())
            self.choices.append(choice)
            if len(self.choices) > len(self._seen) // _BATCHES:
                model.interruptSolve()
        for variable, value in zip(integers, choice.tolist(), strict=True):
            if variable.getUbLocal() - variable.getLbLocal() > 0.5:
                model.branchVarVal(variable, value)
                return RESULT.BRANCHED
        return RESULT.CUTOFF

    def _separate(self) -> Any:
        model, variables = self.model, self._transformed
        point = np.array([variable.getLPSol() for variable in variables])
        if (cuts := self._cut(point, self._local_bounds)) is None:
            return None
        outcome = RESULT.SEPARATED
        for columns, data, lower in cuts.entries():
            row = model.createEmptyRowUnspec(lhs=lower, local=True, removable=True)
            model.cacheRowExtensions(row)
            for j, coefficient in zip(columns, data, strict=True):
                model.addVarToRow(row, variables[j], coefficient)
            model.flushRowExtensions(row)
            if model.addCut(row, forcecut=True):
                outcome = RESULT.CUTOFF
            model.releaseRow(row)
        return outcome

    def _local_bounds(self) -> Bounds:
        ends = [(variable.getLbLocal(), variable.getUbLocal()) for variable in self._transformed]
        lb, ub = np.array(ends).T
        return lb, ub
