"""The global maximum of an expression over a region, with a bound.

Where SCIP's optimum has relied on the tolerance of an integer, the two sides of that integer are
searched as cases of their own, as the zeros of denominators are.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, NoReturn

import numpy as np

from ipgfast.mip.adapters.scip_nonlinear import Aim, Finding, search
from ipgfast.mip.nonlinear.cases import Case, Faces
from ipgfast.mip.nonlinear.newton import nearest, stationary
from ipgfast.mip.nonlinear.ratios import (
    cancelled,
    is_singular,
    needs_sign,
    singular_parts,
)
from ipgfast.mip.nonlinear.region import Region
from ipgfast.mip.nonlinear.scales import RUNGS, fitted_units
from ipgfast.mip.nonlinear.tangents import separated
from ipgfast.model.arrays import Table, Vector
from ipgfast.model.errors import InvalidGameError, SolverError, UnboundedPayoffError
from ipgfast.model.formulas.conditions import Condition, Conditions
from ipgfast.model.formulas.nodes import Node, is_finite, number, text, total, variable, walk
from ipgfast.model.formulas.ranges import Ranges
from ipgfast.model.formulas.tape import Tape
from ipgfast.model.tolerances import ROUNDING, SCIP_ERROR
from ipgfast.runtime.deadline import Deadline, TimeLimitReached
from ipgfast.runtime.solver_thread import SolverThread

#: The most times that a case is split on an integer.
_MAX_SPLITS = 64
#: SCIP starts again when a variable proves to be so many times as large as it seemed.
_RESCALE, _ATTEMPTS = 64, 8
_PROBES, _MAX_PROBED = np.outer([1, -1], [*4.0 ** np.arange(1, 19), *RUNGS]).ravel(), 100
#: Shares of the way from a denominator's zero, at which a pole shows.
_APPROACH = 256.0 ** -np.arange(2, 6)
#: A variable without a bound has met SCIP's own infinity at this size.
_ENDLESS = 1e13


class Peak(NamedTuple):
    """``point`` is feasible, or ``None``. The bound is SCIP's, with room for SCIP's errors."""

    point: Vector | None
    value: float
    bound: float
    #: The size of the objective's addends, of which tolerances are shares.
    scale: float
    #: The point, or else one of SCIP's with whole integers, which may be a little infeasible.
    nearby: Vector | None = None


class Maximizer:
    """``names`` are those of the variables, and ``what`` is how errors name the objective."""

    #: The most nodes of one search over continuous variables.
    nodes = 200_000
    #: A denominator is taken to be zero, or at least this share of its size.
    clearance = 0.0

    def __init__(self, region: Region, names: Sequence[str], what: str, deadline: Deadline) -> None:
        self._region, self._names, self._what = region, names, what
        self._thread, self._check = SolverThread(deadline), deadline.check

    def maximize(self, objective: Node, hint: Vector, scale: float, gap: float) -> Peak:
        """``scale`` is the least to work at, and ``gap`` the share of it that may be left open."""
        self._objective, self._tape = objective, Tape([objective])
        self._addends = Tape([addend for _, addend in objective.addends])
        self._least, self._gap = scale, gap
        self._raw: Vector | None = None
        program = self._region.program
        self._hint, self._value = hint.clip(program.lb, program.ub), -math.inf
        self._best: Vector | None = None
        self.faces = Faces(self._what, self._text, self._hint, self.clearance)
        try:
            if (region := self._region.tightened()) is None:
                return Peak(None, -math.inf, -math.inf, scale)
            self._polish(self._hint)
            self._probe(region)
            self._check_domain(region, region.reduced(objective))
            bound = self._bound(Case(region, objective))
        except TimeLimitReached:
            raise TimeLimitReached(self._best) from None
        scale, nearby = self._scale(), self._raw if self._best is None else self._best
        bound = max(bound, self._value) + SCIP_ERROR * scale
        return Peak(self._best, self._value, bound, scale, nearby)

    def _bound(self, root: Case) -> float:
        bound, cases, splits = -math.inf, self._prepared([root]), 0
        while cases:
            point, most = self._solve(case := cases.pop())
            if case.pole is not None and point is not None and self._soars_towards(point):
                self._refuse_pole(case.pole)
            may_split = self._is_open(most) and splits < _MAX_SPLITS
            if may_split and point is not None and (halves := self._split(case, point)):
                cases, splits = cases + self._prepared(halves), splits + 1
                continue
            bound = max(bound, most)
        return bound

    def _prepared(self, cases: list[Case]) -> list[Case]:
        """With their faces. A pole is refused here, before SCIP is sent to climb towards it."""
        ready = []
        while cases:
            self._check()
            if (case := self.faces.prepared(cases.pop(), cases)) is not None:
                if case.is_finite:
                    ready.append(case)
                else:
                    self._check_no_loss(case)
        return ready[::-1]

    def _solve(self, case: Case) -> Finding:
        objective = cancelled(case.objective)
        for attempt in range(_ATTEMPTS):
            (point, bound), is_over = self._attempt(case.region, objective, attempt)
            if is_over:
                break
        if bound == -math.inf and _pole(case.region, objective) is not None:
            # SCIP says "infeasible" of 1 / x on [0, 1] too.
            bound = math.inf if self._may_be_feasible(case.region) else bound
        if bound == math.inf:
            self._refuse_unbounded(case.region, objective)
        if point is not None and self._is_open(bound) and (aside := self.faces.aside(case, point)):
            *_, (other, _) = self._findings(case.region.meeting(aside), objective)
            if other is not None:
                self._offer(nearest(self._region.meeting(aside), other, self._check))
        return Finding(point, bound)

    def _attempt(self, region: Region, objective: Node, attempt: int) -> tuple[Finding, bool]:
        """It is not over if SCIP should start again at a better point, to scale or with lines."""
        program, first = region.program, self._best
        units = self._units(region)
        lone, may_stop = len(separated(objective, program)[0]), attempt < _ATTEMPTS - 1
        has_lines = attempt > 0 or lone > 2
        for finding in self._findings(region, objective, has_lines):
            if (x := finding.point) is not None:
                if not abs(x).max(initial=0) < _ENDLESS and self._endless(region, objective):
                    self._refuse_unbounded(region, objective)
                self._polish(x)
                self._raw = np.where(program.integer, np.rint(x), x).clip(program.lb, program.ub)
            best = units if self._best is None else abs(self._best)
            if may_stop and (best > _RESCALE * units)[~program.integer].any():
                return finding, False
            if finding.bound <= self._value + self._gap * self._scale():
                break
            if may_stop and lone and (not has_lines or self._best is not first):
                return finding, False
        return finding, True

    def _findings(self, region: Region, objective: Node, lines: bool = False) -> Iterator[Finding]:
        listed = [own._replace(body=cancelled(own.body)) for own in region.conditions.listed]
        region = Region(region.program, Conditions(())).meeting(listed)
        hint, units = self._hint if self._best is None else self._best, self._units(region)
        aim = Aim(objective, self._scale(), self._gap, hint, units, self.nodes, lines)
        return search(region, aim, self._thread)

    def _units(self, region: Region) -> Vector:
        x = self._hint if self._best is None else self._best
        return fitted_units(region.program, x, region.units(x), self._scale(), self._worth)

    def _worth(self, rows: Table) -> Table:
        both = np.array([[self._objective.constant], [0.0]]).repeat(len(rows), axis=1)
        with np.errstate(all="ignore"):
            for (weight, _), own in zip(
                self._objective.addends, self._addends.values([rows]), strict=True
            ):
                both += [weight * own, abs(weight * own)]
        return both

    def _may_be_feasible(self, region: Region) -> bool:
        *_, last = self._findings(region, number(0))
        return last.bound > -math.inf

    def _split(self, case: Case, point: Vector) -> list[Case]:
        """On the integer that is furthest from whole, or else from the best point so far."""
        program, other = case.region.program, np.rint(point)
        is_free = program.integer & (program.lb < program.ub)
        if not (is_free & (other != point)).any() and self._best is not None:
            other = self._best
        cuts = np.floor(np.minimum(point, other))
        distances = abs(point - other) * (is_free & (program.lb <= cuts) & (cuts < program.ub))
        if not distances.any():
            return []
        j, lb, ub = distances.argmax(), program.lb.copy(), program.ub.copy()
        lb[j], ub[j] = cuts[j] + 1, cuts[j]
        halves = case.region.within(lb, program.ub), case.region.within(program.lb, ub)
        return [case._replace(region=half) for half in halves]

    def _is_open(self, bound: float) -> bool:
        return bound > self._value + 1.5 * max(self._gap, SCIP_ERROR) * self._scale()

    def _polish(self, point: Vector) -> None:
        """Newton's point is offered first, and only a gain beyond rounding replaces it."""
        region, tape = self._region, self._tape
        self._offer(stationary(region, lambda rows: tape.gradient(rows, [1]), point, self._check))
        is_short = tape.values([point])[0] > self._value + SCIP_ERROR * self._scale()
        if is_short and region.program.is_continuous.any():
            self._offer(nearest(region, point, self._check))

    def _probe(self, region: Region) -> None:
        """Try each variable at all orders of magnitude, so that SCIP starts at the right one."""
        program, x = region.program, self._hint if self._best is None else self._best
        is_wide = program.reach > _RESCALE * region.units(x)
        wide = np.flatnonzero(is_wide | (program.is_continuous & (x == 0)))[:_MAX_PROBED]
        if len(wide):
            points = np.tile(x, (len(wide), len(_PROBES), 1))
            probes = np.where(program.integer[wide, None], np.rint(_PROBES), _PROBES)
            points[np.arange(len(wide)), :, wide] = probes
            points = points.reshape(-1, len(x)).clip(program.lb, program.ub)
            values = np.broadcast_to(self._tape.values([points])[0], len(points))
            values = np.where(np.isfinite(values), values, -np.inf)
            if (most := values.max()) > self._value:
                point = points[(values >= most - SCIP_ERROR / 2 * abs(most)).argmax()]
                self._polish(point)
                if self._value < most - SCIP_ERROR * abs(most) and self._region.admits(point):
                    self._offer(point)

    def _offer(self, point: Vector | None) -> None:
        value = math.nan if point is None else float(self._tape.values([point])[0])
        if self._value + ROUNDING / 16 * self._scale() < value < math.inf:
            self._best, self._value = point, value

    def _scale(self) -> float:
        if self._best is None:
            return self._least
        return max(self._least, float(self._worth(self._best[None])[1, 0]))

    def _check_domain(self, region: Region, objective: Node) -> None:
        """Refuse a root or logarithm of what can be negative, and a pole within the range."""
        for part in walk(objective):
            if not (is_singular(part) or needs_sign(part)):
                continue
            if self._can_be_positive(region, -part.args[0]) and (
                needs_sign(part) or self._can_be_positive(region, part.args[0])
            ):
                fault = "can be negative" if needs_sign(part) else "can pass through zero"
                raise InvalidGameError(
                    f"{self._what} has {self._text(part)}, in which {self._text(part.args[0])} "
                    f"{fault}; rule that out by bounds or constraints"
                )

    def _can_be_positive(self, region: Region, node: Node) -> bool:
        """By more than SCIP's tolerance."""
        if region.ranges[node][1] <= 0:
            return False
        parts = Tape([addend for _, addend in node.addends]).values([region.units(self._hint)])
        sizes = [abs(w * own) for (w, _), own in zip(node.addends, parts, strict=True)]
        size = float(np.nan_to_num(sizes, posinf=0.0).max(initial=abs(node.constant))) or 1.0
        beyond = region.meeting([Condition("", node, 1e-6 * size, math.inf)])
        return self._may_be_feasible(beyond)

    def _check_no_loss(self, case: Case) -> None:
        """A case without a value is dropped if it is not feasible, or nobody would choose it."""
        objective, region = case.objective, case.region
        if objective.constant == -math.inf and is_finite(total(objective.addends)):
            return
        sound = Conditions(own for own in region.conditions.listed if is_finite(own.body))
        if self._may_be_feasible(Region(region.program, sound)):
            if case.pole is None:
                raise InvalidGameError(
                    f"{self._what} has no finite value: it is {self._text(objective)}"
                )
            raise InvalidGameError(
                f"{self._what} has {self._text(case.pole)}, and no finite value where "
                f"{self._text(case.pole.args[0])} is zero; rule that out by bounds or constraints"
            )

    def _soars_towards(self, zero: Vector) -> bool:
        """Whether each step to it gains as much as the last. SCIP stops short of a pole."""
        start, program = self._hint if self._best is None else self._best, self._region.program
        points = (zero + (start - zero) * _APPROACH[:, None]).clip(program.lb, program.ub)
        points = np.where(program.integer, np.rint(zero), points)
        with np.errstate(invalid="ignore"):
            gains = np.diff(self._worth(points)[0])
            is_rising = (
                gains[0] > SCIP_ERROR * self._scale() and (gains[1:] > 0.999 * gains[:-1]).all()
            )
        return bool(is_rising) and self._region.admits(points[-1])

    def _refuse_pole(self, pole: Node) -> NoReturn:
        raise InvalidGameError(
            f"{self._what} has {self._text(pole)}, and SCIP finds no limit to it where "
            f"{self._text(pole.args[0])} nears zero; rule that out by bounds or constraints"
        )

    def _endless(self, region: Region, node: Node) -> list[int]:
        return [j for _, j in sorted(node.variables) if region.program.reach[j] == math.inf]

    def _refuse_unbounded(self, region: Region, objective: Node) -> NoReturn:
        if (pole := _pole(region, objective)) is not None:
            self._refuse_pole(pole)
        bodies = [own.body for own in region.conditions.listed]
        curved = [own for root in (objective, *bodies) for _, own in root.addends if own.degree > 1]
        for part in sorted(curved, key=lambda own: -own.degree):
            if endless := self._endless(region, part):
                raise SolverError(
                    f"SCIP cannot bound {self._text(part)} in {self._what}, which may be "
                    f"unbounded: give {self._text(variable(0, endless[0]))} finite bounds"
                )
        if self._endless(region, objective):
            raise UnboundedPayoffError(f"{self._what} is unbounded")
        raise SolverError(f"SCIP cannot bound {self._text(objective)} in {self._what}")

    def _text(self, node: Node) -> str:
        return text(node, lambda key: self._names[key[1]])


def _pole(region: Region, objective: Node) -> Node | None:
    """A part near whose zero the objective may rise without limit."""
    lb, ub = np.clip([region.program.lb, region.program.ub], -_ENDLESS, _ENDLESS)
    ranges = Ranges(lambda key: (lb[key[1]], ub[key[1]]))
    rising = [own for weight, own in objective.addends if ranges[own * weight][1] == math.inf]
    return next(iter(singular_parts(ranges, *rising)), None)
