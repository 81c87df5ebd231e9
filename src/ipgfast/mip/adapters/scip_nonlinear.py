"""One run of SCIP's spatial branch and bound, on a model in which every part is of size one."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import partial, reduce
from operator import add, mul
from typing import Any, NamedTuple

import numpy as np

from ipgfast.mip.adapters.scip_core import ExprCons, buildGenExprObj, pyscipopt
from ipgfast.mip.nonlinear.region import Region
from ipgfast.mip.nonlinear.tangents import lines_above, separated
from ipgfast.mip.numerics import SOLVER_FEASIBILITY, power_of_two, scale_for
from ipgfast.model.arrays import Vector
from ipgfast.model.errors import SolverError
from ipgfast.model.formulas.conditions import Condition
from ipgfast.model.formulas.nodes import Node, product, total, walk
from ipgfast.model.formulas.tape import Tape
from ipgfast.runtime.deadline import TimeLimitReached
from ipgfast.runtime.solver_thread import SolverThread

_PARAMETERS = {
    "misc/catchctrlc": False,
    # In trouble SCIP asks for a thousandth of this, and below 1e-10 its LP solver complains.
    "numerics/feastol": SOLVER_FEASIBILITY,
    "constraints/nonlinear/tightenlpfeastol": False,
    "nlp/disable": True,  # Ipopt is not safe in threads
    "misc/scaleobj": False,
    "misc/usesymmetry": 0,
}
#: What SCIP sees of the objective's scale.
_OBJECTIVE_SIZE = 128.0
#: The nodes before the first pause, and those after which a search without a bound is given up.
_FIRST_NODES, _BLIND_NODES = 100, 2000
#: SCIP is given trees, in which a part counts each time that it is used.
_MAX_PARTS = 5_000_000
_INFINITY = 1e20
_FUNCTIONS = {"log": pyscipopt.log, "sin": pyscipopt.sin, "cos": pyscipopt.cos}


class Finding(NamedTuple):
    """The point is unchecked. The bound is minus infinity if there is no feasible point."""

    point: Vector | None
    bound: float


class Aim(NamedTuple):
    objective: Node
    #: The size of the objective's addends, and the share of it that may be left open.
    scale: float
    gap: float
    #: The first incumbent if it is feasible, and the size of each variable.
    hint: Vector
    units: Vector
    #: The most nodes, if there are continuous variables. Branching on those need never end.
    nodes: int
    #: Whether functions of one variable get tangents, at the hint and elsewhere.
    has_lines: bool = False


def search(region: Region, aim: Aim, thread: SolverThread) -> Iterator[Finding]:
    """What is known after ever more nodes, so that the caller may be content before SCIP is.

    Raises `TimeLimitReached`, without an incumbent.
    """
    model, nodes = thread.run(lambda: _Model(region, aim, thread)), _FIRST_NODES
    most = aim.nodes if region.program.is_continuous.any() else math.inf
    while True:
        yield (finding := thread.run(partial(model.solve, nodes)))
        if not model.is_paused or nodes >= (most if finding.bound < math.inf else _BLIND_NODES):
            return
        nodes *= 3


class _Model:
    def __init__(self, region: Region, aim: Aim, thread: SolverThread) -> None:
        program, self._region, self._thread = region.program, region, thread
        self.is_paused = False
        self._model = model = pyscipopt.Model()
        model.hideOutput()
        self._set_effort(pyscipopt.SCIP_PARAMSETTING.FAST)
        self._units = np.where(program.integer, 1.0, power_of_two(aim.units))
        self._x = []
        bounds = program.lb / self._units, program.ub / self._units
        for low, high, integer in zip(*bounds, program.integer, strict=True):
            kind = "C" if not integer else "B" if low >= 0 and high <= 1 else "I"
            self._x.append(model.addVar(vtype=kind, lb=_finite(low), ub=_finite(high)))
        self._add_rows()
        nodes = walk(aim.objective, *(own.body for own in region.conditions.listed))
        self._check_size(nodes)
        self._at_hint = dict(zip(nodes, Tape(nodes).values([aim.hint]), strict=True))
        #: Each part as an expression of about size one, and the factor that it lacks.
        self._parts: dict[Node, tuple[Any, float]] = {}
        for own in region.conditions.listed:
            self._add_condition(own)
        self._set_objective(aim)

    def solve(self, nodes: int) -> Finding:
        model = self._model
        self._optimize(nodes)
        status, point = model.getStatus(), None
        self.is_paused = status == "totalnodelimit"
        if status in ("timelimit", "userinterrupt"):
            raise TimeLimitReached
        if status == "memlimit":
            raise MemoryError(f"{self._region.program.label}: SCIP ran out of memory")
        is_boxed = np.isfinite(self._region.program.reach).all()
        if status == "infeasible" or (status == "inforunbd" and is_boxed):
            return Finding(None, -math.inf)
        if model.getNSols():
            best = model.getBestSol()
            point = np.array([best[variable] for variable in self._x]) * self._units
        is_bounded = status in ("optimal", "gaplimit", "totalnodelimit")
        if not is_bounded or model.getDualbound() >= _INFINITY:
            return Finding(point, math.inf)
        return Finding(point, model.getDualbound() / self._weight + self._constant)

    def _optimize(self, nodes: int) -> None:
        model = self._model
        spent = model.getSolvingTime() if model.getStage() > pyscipopt.SCIP_STAGE.PROBLEM else 0.0
        model.setParam("limits/time", min(spent + self._thread.deadline.remaining(), _INFINITY))
        model.setParam("limits/totalnodes", nodes)
        try:
            self._thread.call(model.optimizeNogil, self._interrupt)
        except (MemoryError, TimeLimitReached):
            raise
        except Exception as error:  # PySCIPOpt raises nothing more specific
            raise SolverError(f"{self._region.program.label}: {error}") from None

    def _interrupt(self) -> None:
        if self._model.getStage() != pyscipopt.SCIP_STAGE.INITSOLVE:
            with suppress(Exception):  # from another thread, the stage may have just changed
                self._model.interruptSolve()

    def _set_effort(self, setting: Any) -> None:
        self._model.setHeuristics(setting)
        self._model.setSeparating(setting)
        self._model.setParams(_PARAMETERS)

    def _add_rows(self) -> None:
        program = self._region.program
        rows = program.rows
        for i, sides in enumerate(zip(program.row_lower, program.row_upper, strict=True)):
            self._thread.check()
            columns = rows.indices[rows.indptr[i] : rows.indptr[i + 1]]
            weights = rows.data[rows.indptr[i] : rows.indptr[i + 1]] * self._units[columns]
            is_whole = program.integer[columns].all() and not (weights % 1).any()
            factor = 1.0 if is_whole else scale_for(np.median(abs(weights)), 1.0)
            pairs = zip((factor * weights).tolist(), columns.tolist(), strict=True)
            row = pyscipopt.quicksum(weight * self._x[j] for weight, j in pairs)
            self._model.addCons(ExprCons(row, *(_finite(factor * side) for side in sides)))

    def _add_condition(self, condition: Condition) -> None:
        self._thread.check()
        _, body, lower, upper = condition
        if (switched := self._switched(condition)) is not None:
            switch, is_on, linear = switched
            row, size = self._part(linear - linear.constant)
            for sign, side in (1, upper), (-1, lower):
                if side == 0:
                    limit = sign * row <= -sign * linear.constant / size
                    self._model.addConsIndicator(limit, self._x[switch], activeone=is_on)
            return
        row, size = self._part(body - body.constant)
        sides = (_finite((side - body.constant) / size) for side in (lower, upper))
        self._model.addCons(ExprCons(row, *sides))

    def _switched(self, condition: Condition) -> tuple[int, bool, Node] | None:
        """A row that counts only at one value of a binary: their product is limited by zero."""
        _, body, *sides = condition
        if body.constant or len(body.addends) != 1 or any(0 < abs(s) < math.inf for s in sides):
            return None
        (weight, whole), program = body.addends[0], self._region.program
        for factor in whole.factors if whole.degree == 2 == len(whole.factors) else ():
            (_, j), *others = factor.variables
            is_binary = program.integer[j] and (program.lb[j], program.ub[j]) == (0, 1)
            slope = factor.addends[0][0]
            if is_binary and not others and (factor.constant, slope) in ((0, 1), (1, -1)):
                return j, slope > 0, product(f for f in whole.factors if f is not factor) * weight
        return None

    def _set_objective(self, aim: Aim) -> None:
        """SCIP takes only a linear objective, so further variables stand for the rest."""
        model, program, self._constant = self._model, self._region.program, aim.objective.constant
        self._weight = weight = scale_for(aim.scale, _OBJECTIVE_SIZE)
        linear, size = self._part(total(own for own in aim.objective.addends if own[1].degree == 1))
        objective, start = linear * (size * weight), model.createSol()
        lone, rest = separated(aim.objective, program)
        for j, node in [*lone.items(), *([(-1, rest)] if rest.variables else [])]:
            stand_in, (part, size) = model.addVar(lb=None), self._part(node)
            model.addCons(ExprCons(part * (size * weight) - stand_in, lhs=0.0))
            objective += stand_in
            value = sum(w * self._at_hint[addend] for w, addend in node.addends)
            model.setSolVal(start, stand_in, _finite(np.nan_to_num(value * weight)))
            if j >= 0 and aim.has_lines:
                span = program.lb[j], program.ub[j]
                for slope, intercept in lines_above(node, *span, np.clip(aim.hint[j], *span)):
                    line = self._x[j] * float(slope * self._units[j] * weight)
                    model.addCons(stand_in - line <= intercept * weight)
        model.setObjective(objective, "maximize")
        model.setParam("limits/absgap", aim.gap * aim.scale * weight)
        for variable, value in zip(self._x, aim.hint / self._units, strict=True):
            model.setSolVal(start, variable, value)
        if np.isfinite(self._at_hint[aim.objective]):
            model.addSol(start)

    def _part(self, node: Node) -> tuple[Any, float]:
        if node not in self._parts:
            self._parts[node] = self._translated(node, list(map(self._part, node.args)))
        return self._parts[node]

    def _translated(self, node: Node, args: list[tuple[Any, float]]) -> tuple[Any, float]:
        if node.op == "variable":
            return self._x[node.numbers[1]], float(self._units[node.numbers[1]])
        if node.op == "sum":
            self._thread.check()
            weights = [w * size for w, (_, size) in zip(node.numbers[1:], args, strict=True)]
            size = 1 / scale_for(max(map(abs, [*weights, node.constant])), 1.0)
            parts = [own * (w / size) for w, (own, _) in zip(weights, args, strict=True)]
            linear = pyscipopt.quicksum(own for own in parts if isinstance(own, pyscipopt.Expr))
            rest = [own for own in parts if not isinstance(own, pyscipopt.Expr)]
            return reduce(add, rest, linear + node.constant / size), size
        if node.op == "product" and (share := self._share(node)) is not None:
            return share
        if node.op == "product":
            factors = [buildGenExprObj(own) for own, _ in args]
            return reduce(mul, factors), math.prod(size for _, size in args)
        if node.op == "max":
            size = max(size for _, size in args)
            return _largest([own * (other / size) for own, other in args]), size
        (own, size), argument = args[0], node.args[0]
        if node.op == "power" and node.numbers[0] > 2:  # of a difference, which may be far smaller
            share = np.nan_to_num(abs(self._at_hint[argument]) / size, nan=1.0).clip(2.0**-10, 1)
            own, size = own * float(1 / share), size * float(share)
        if node.op == "power":
            return buildGenExprObj(own) ** node.numbers[0], _bounded(
                node.numbers[0] * math.log(size)
            )
        if node.op == "abs":
            return abs(own), size
        if node.op == "log":
            return _FUNCTIONS["log"](own) + math.log(size), 1.0
        if node.op == "exp":
            value = float(np.nan_to_num(self._at_hint[argument], posinf=0.0, neginf=0.0))
            factor = _bounded(max(value, min(self._region.ranges[argument][1], 0.0)))
            return pyscipopt.exp(own * size - math.log(factor)), factor
        return _FUNCTIONS[node.op](own * size), 1.0

    def _share(self, node: Node) -> tuple[Any, float] | None:
        """A variable for a bounded ratio whose denominator may be zero, as SCIP sees no bound."""
        poles = [own for own in node.args if own.op == "power" and own.numbers == (-1,)]
        ranges = self._region.ranges
        if len(node.args) != 2 or len(poles) != 1 or ranges[poles[0]][1] < math.inf:
            return None
        low, high = ranges[node]
        if not 0 < (size := max(-low, high)) < math.inf:
            return None
        above, above_size = self._part(node.args[node.args[0] is poles[0]])
        below, below_size = self._part(poles[0].args[0])
        share = self._model.addVar(lb=low / size, ub=high / size)
        self._model.addCons(share * below - above * (above_size / below_size / size) == 0)
        return share, size

    def _check_size(self, nodes: list[Node]) -> None:
        counts: dict[Node, int] = {}
        for node in nodes:
            copies = 2 * len(node.args) if node.op == "max" else 1
            counts[node] = 1 + copies * sum(counts[arg] for arg in node.args)
            if counts[node] > _MAX_PARTS:
                label = self._region.program.label
                raise SolverError(f"{label}: an expression is too large for SCIP once written out")


def _largest(parts: list[Any]) -> Any:
    if len(parts) == 1:
        return parts[0]
    first, second = _largest(parts[::2]), _largest(parts[1::2])
    return (first + second + abs(first - second)) * 0.5


def _bounded(logarithm: float) -> float:
    """The number that has this logarithm, or one that does not overflow."""
    return math.exp(min(max(logarithm, -600.0), 600.0))


def _finite(value: float) -> float:
    return min(max(float(value), -_INFINITY), _INFINITY)
