"""Lazy constraints for SCIP, which knows them as a constraint handler."""

from __future__ import annotations

from typing import Any

import numpy as np

from ipgfast.mip.adapters.scip_core import RESULT, pyscipopt
from ipgfast.mip.engine import Cuts, Shield

#: After integrality and the linear rows, so that only their solutions come to be judged.
_LAST = -4_000_000
_PARAMETERS = {
    # These reductions assume that SCIP can see every constraint.
    "misc/allowstrongdualreds": False,
    "misc/allowweakdualreds": False,
    "misc/usesymmetry": 0,
    "constraints/components/maxprerounds": 0,
}


class LazyHandler(pyscipopt.Conshdlr):  # type: ignore[misc]
    """Includes itself in the model."""

    def __init__(self, model: Any, variables: list[Any]) -> None:
        self._variables = variables
        self.shield: Shield | None = None
        model.setParams(_PARAMETERS)
        model.setSeparating(pyscipopt.SCIP_PARAMSETTING.OFF)  # its cuts cost more than they save
        model.includeConshdlr(
            self, "lazy", "lazy constraints",
            sepapriority=1, enfopriority=_LAST, chckpriority=_LAST, sepafreq=1, needscons=False,
        )  # fmt: skip

    def conscheck(self, constraints: Any, solution: Any, *flags: Any) -> dict[str, Any]:
        cuts = self._separate(solution, integral=True)
        return {"result": RESULT.FEASIBLE if cuts is None else RESULT.INFEASIBLE}

    def consenfolp(self, *arguments: Any) -> dict[str, Any]:
        cuts = self._separate(None, integral=True)
        return {"result": RESULT.FEASIBLE if cuts is None else self._add(cuts)}

    def consenfops(self, *arguments: Any) -> dict[str, Any]:
        cuts = self._separate(None, integral=True)
        return {"result": RESULT.FEASIBLE if cuts is None else RESULT.INFEASIBLE}

    def conssepalp(self, *arguments: Any) -> dict[str, Any]:
        cuts = self._separate(None, integral=False)
        return {"result": RESULT.DIDNOTFIND if cuts is None else self._add(cuts)}

    def conslock(self, constraint: Any, kind: Any, positive: int, negative: int) -> None:
        # SCIP passes the locks on to the transformed variables. Never ask for those here: this also
        # runs while they are being freed, and PySCIPOpt would keep pointers to them.
        locks = positive + negative
        for variable in self._variables:
            self.model.addVarLocksType(variable, kind, locks, locks)

    def _separate(self, solution: Any, *, integral: bool) -> Cuts | None:
        if self.shield is None:
            return None
        value = self.model.getSolVal
        return self.shield(np.array([value(solution, x) for x in self._variables]), integral)

    def _add(self, cuts: Cuts) -> Any:
        model, outcome = self.model, RESULT.SEPARATED
        for columns, data, lower in cuts.entries():
            row = model.createEmptyRowUnspec(lhs=lower, local=False)
            model.cacheRowExtensions(row)
            for j, coefficient in zip(columns, data, strict=True):
                model.addVarToRow(row, self._variables[j], coefficient)
            model.flushRowExtensions(row)
            if model.addCut(row, forcecut=True):
                outcome = RESULT.CUTOFF
            model.addPoolCut(row)
            model.releaseRow(row)
        return outcome
