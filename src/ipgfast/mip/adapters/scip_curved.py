"""SCIP as a global solver for quadratic constraints, convex or not, and for alternatives."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ipgfast.mip.adapters.scip_core import Expr, ExprCons, Term, pyscipopt
from ipgfast.mip.engine import Ending, SolverReport
from ipgfast.mip.numerics import SOLVER_FEASIBILITY
from ipgfast.mip.program import Program
from ipgfast.mip.transform.squares import in_squares
from ipgfast.model.arrays import Indices, Vector
from ipgfast.model.terms.forms import Form
from ipgfast.runtime.solver_thread import SolverThread

_ENDINGS = {
    "optimal": Ending.OPTIMAL,
    "gaplimit": Ending.OPTIMAL,
    "infeasible": Ending.INFEASIBLE,
    "unbounded": Ending.UNBOUNDED,
    "inforunbd": Ending.UNBOUNDED,
    "userinterrupt": Ending.STOPPED,
    "timelimit": Ending.STOPPED,
    "totalnodelimit": Ending.STOPPED,
}
_PARAMETERS = {
    "misc/catchctrlc": False,
    "misc/usesymmetry": 0,
    "constraints/nonlinear/tightenlpfeastol": False,
    "constraints/components/maxprerounds": 0,
    "constraints/nonlinear/sepafreq": 1,
    "propagating/obbt/freq": -1,
    "presolving/maxrestarts": 0,
    "nlp/disable": True,
}
_INFINITY = 1e20
#: Presolve substitutes by equations, and one with a larger side would round the other variables.
_FAR = 1e4
#: The objective is cut off here, so that no relaxation is unbounded.
CEILING = 1e9


class CurvedModel:
    """Maximises a quadratic function over a program whose terms are not far from one.

    A function may leave out the last columns. All methods are for a job of the thread.
    """

    def __init__(
        self, program: Program, objective: Form, thread: SolverThread, *, squares: bool = True
    ) -> None:
        self._thread, self._is_free = thread, ~program.integer & (program.lb < program.ub) & squares
        #: Whether some products have been written as fewer squares, which ``squares`` allows.
        self.has_squares = False
        self._program, self._products = program, dict[tuple[int, int], Any]()
        self.model = model = pyscipopt.Model()
        model.hideOutput()
        model.setPresolve(pyscipopt.SCIP_PARAMSETTING.FAST)
        model.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
        model.setSeparating(pyscipopt.SCIP_PARAMSETTING.OFF)  # only tangents and envelopes pay
        model.setParams(_PARAMETERS)
        self.variables: list[Any] = []
        for low, high, integer in zip(program.lb, program.ub, program.integer, strict=True):
            kind = "C" if not integer else "B" if low >= 0 and high <= 1 else "I"
            self.variables.append(model.addVar(vtype=kind, lb=_finite(low), ub=_finite(high)))
        self._terms = list(map(Term, self.variables))
        rows = program.rows
        starts, columns, data = rows.indptr.tolist(), rows.indices.tolist(), rows.data.tolist()
        for i, sides in enumerate(zip(program.row_lower, program.row_upper, strict=True)):
            thread.check()
            row = Expr({self._terms[columns[k]]: data[k] for k in range(starts[i], starts[i + 1])})
            model.addCons(ExprCons(row, *map(_finite, sides)))
        self._value = self.below(objective, CEILING)
        model.setObjective(self._value, "maximize")
        #: Those of the solves so far, in about nanoseconds.
        self.work = 0

    def be_precise(self) -> None:
        """For a solve whose point and value matter, and not only its bound."""
        self.model.setParams({"numerics/feastol": SOLVER_FEASIBILITY, "limits/absgap": 1e-7})
        self.model.setParam("heuristics/trysol/freq", 1)  # it takes up repaired points

    def below(self, form: Form, most: float | None = None) -> Any:
        """A new variable that is at most the function."""
        variable = self.model.addVar(lb=None, ub=most)
        self.model.addCons(self._expression(form) - variable >= 0)
        return variable

    def bound_sum(self, variables: Sequence[Any], weights: Vector, form: Form) -> None:
        """The weighted sum must be at most the function."""
        terms = Expr(dict(zip(map(Term, variables), weights.tolist(), strict=True)))
        self.model.addCons(self._expression(form) - terms >= 0)

    def pair(self, pairs: Indices, lb: Vector) -> None:
        """Of the two columns in each row, one must be at its lower bound."""
        rises = {j: self.variables[j] for j in pairs.ravel().tolist()}
        for j in rises:
            if lb[j]:
                rises[j] = self.model.addVar()
                rest = self.variables[j] - rises[j]
                self.model.addCons(rest == lb[j] if abs(lb[j]) < _FAR else rest <= lb[j])
        for pair in pairs.tolist():
            self.model.addConsSOS1([rises[j] for j in pair])

    def require_one(self, forms: Sequence[Form]) -> None:
        """At least one of the functions must not be positive."""
        model = self.model
        if len(forms) == 1:
            model.addCons(self._expression(forms[0]) <= 0)
            return
        switches = [model.addVar(vtype="B") for _ in forms]
        model.addCons(pyscipopt.quicksum(switches) == 1)
        for form, switch in zip(forms, switches, strict=True):
            excess = model.addVar()
            model.addCons(self._expression(form) - excess <= 0)
            model.addConsSOS1([excess, switch])

    def solve(self, nodes: int, floor: float = -math.inf) -> SolverReport:
        """Go on for so many nodes. Points that are no better than ``floor`` do not count."""
        model = self.model
        has_begun = model.getStage() != pyscipopt.SCIP_STAGE.PROBLEM
        model.setParam("limits/totalnodes", nodes + (model.getNTotalNodes() if has_begun else 0))
        spent = model.getSolvingTime() if has_begun else 0.0
        model.setParam("limits/time", min(spent + self._thread.deadline.remaining(), _INFINITY))
        if max(model.getObjlimit(), -CEILING) < floor < CEILING / 2:
            model.setObjlimit(floor)
        try:
            self._thread.call(model.optimizeNogil, self.interrupt)
        except MemoryError:
            raise
        except Exception as error:  # PySCIPOpt raises nothing more specific
            self._thread.check()
            return SolverReport(Ending.UNKNOWN, detail=str(error))
        status, bound = model.getStatus(), model.getDualbound()
        if status == "memlimit":
            raise MemoryError("SCIP ran out of memory")
        self.work = 5 * 10**6 + (300_000 + 3000 * len(self.variables)) * model.getNTotalNodes()
        ending, point = _ENDINGS.get(status, Ending.UNKNOWN), None
        if ending is Ending.OPTIMAL:
            best = model.getBestSol()
            point = np.array([best[variable] for variable in self.variables])
        return SolverReport(ending, point, bound if bound < CEILING / 2 else math.inf, status)

    def close(self) -> None:
        self.model.freeProb()

    def interrupt(self) -> None:
        """SCIP refuses while it sets up its search. Callers ask again until it has stopped."""
        if self.model.getStage() != pyscipopt.SCIP_STAGE.INITSOLVE:
            with suppress(Exception):  # from another thread, the stage may have just changed
                self.model.interruptSolve()

    def _expression(self, form: Form) -> Any:
        self._thread.check()
        form, squares = in_squares(form, self._is_free)
        terms = {self._terms[j]: form.linear[j] for j in np.flatnonzero(form.linear).tolist()}
        for weight, columns, entries in squares:
            self.has_squares = True
            root = self.model.addVar(lb=None)
            row = Expr(dict(zip([self._terms[j] for j in columns], entries.tolist(), strict=True)))
            self.model.addCons(row - root == 0)
            terms[Term(root, root)] = weight
        keys, places = np.unique(form.keys(), return_inverse=True)
        weights = np.bincount(places, form.weights).tolist()
        for key, weight in zip(keys.tolist(), weights, strict=True):
            if weight:
                term = self._product(*divmod(key, len(form.linear)))
                terms[term] = terms.get(term, 0.0) + weight
        return Expr(terms) + form.constant

    def _product(self, i: int, j: int) -> Any:
        """With a binary factor and a bounded one it is a variable, which McCormick's rows fix."""
        program, x, y = self._program, self.variables[i], self.variables[j]
        ends = program.lb[[i, j]], program.ub[[i, j]]
        is_binary = program.integer[[i, j]] & (ends[1] - ends[0] <= 1)
        if not is_binary.any() or not np.isfinite(ends).all():
            return Term(x, y)
        if (i, j) not in self._products:
            self._products[i, j] = product = self.model.addVar(lb=None)
            for own, other in itertools.product((0, 1), repeat=2):
                a, b = ends[own][0], ends[other][1]
                excess = product - b * x - a * y + a * b
                self.model.addCons(excess >= 0 if own == other else excess <= 0)
        return Term(self._products[i, j])


def _finite(value: float) -> float:
    return min(max(float(value), -_INFINITY), _INFINITY)
