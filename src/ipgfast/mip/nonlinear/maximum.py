"""The global maximum of an expression over a region, with a bound.

SCIP keeps away from the points at which a denominator is zero, though the expression may have a
value there. So those are cases of their own. So are the two sides of an integer, where SCIP's
optimum has relied on a tolerance.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple, NoReturn

import numpy as np

from ipgfast.mip.adapters.scip_nonlinear import Aim, Finding, search
from ipgfast.mip.nonlinear.newton import nearest, stationary
from ipgfast.mip.nonlinear.ratios import (
    at_zero,
    cancelled,
    is_entropy,
    is_singular,
    needs_sign,
    singular_parts,
    zeros_of,
)
from ipgfast.mip.nonlinear.region import Region
from ipgfast.model.arrays import Vector
from ipgfast.model.errors import InvalidGameError, SolverError, UnboundedPayoffError
from ipgfast.model.formulas.conditions import Condition, Conditions
from ipgfast.model.formulas.nodes import Node, is_finite, number, text, total, variable, walk
from ipgfast.model.formulas.tape import Tape
from ipgfast.model.tolerances import FEASIBILITY, ROUNDING, SCIP_ERROR
from ipgfast.runtime.deadline import Deadline, TimeLimitReached
from ipgfast.runtime.solver_thread import SolverThread

#: The name of a condition that holds where it has no value, as others fail there.
CUT = "\0cut"
#: The most cases that are opened for denominators, and then for integers.
_MAX_FACES, _MAX_SPLITS = 256, 64
#: Where a supremum lies at a denominator of zero, a point is sought at this share of its size.
_STEP_ASIDE = 1e-7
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


class _Case(NamedTuple):
    region: Region
    objective: Node
    #: Arguments whose zeros another case has.
    nonzero: tuple[Node, ...] = ()
    #: The part whose argument this case sets to zero.
    pole: Node | None = None


class Maximizer:
    """``names`` are those of the variables, and ``what`` is how errors name the objective."""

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
        try:
            if (region := self._region.tightened()) is None:
                return Peak(None, -math.inf, -math.inf, scale)
            self._polish(self._hint)
            self._check_domain(region, region.reduced(objective))
            bound = self._bound(_Case(region, objective))
        except TimeLimitReached:
            raise TimeLimitReached(self._best) from None
        scale, nearby = self._scale(), self._raw if self._best is None else self._best
        bound = max(bound, self._value) + SCIP_ERROR * scale
        return Peak(self._best, self._value, bound, scale, nearby)

    def _bound(self, root: _Case) -> float:
        bound, cases, self._faces, splits = -math.inf, [root], 0, 0
        while cases:
            self._check()
            if (case := self._prepared(cases.pop(), cases)) is None:
                continue
            point, most = self._solve(case)
            may_split = self._is_open(most) and splits < _MAX_SPLITS
            if may_split and point is not None and (halves := self._split(case, point)):
                cases, splits = cases + halves, splits + 1
                continue
            bound = max(bound, most)
        return bound

    def _prepared(self, case: _Case, cases: list[_Case]) -> _Case | None:
        """Without fixed variables and without zeros of denominators, which join the cases."""
        if (region := case.region.tightened()) is None:
            return None
        nonzero = tuple(map(region.reduced, case.nonzero))
        listed = [own._replace(body=region.reduced(own.body)) for own in region.conditions.listed]
        listed = [own for own in listed if own.name != CUT or is_finite(own.body)]
        if number(0) in nonzero or any(map(_is_broken, listed)):
            return None
        region = Region(region.program, Conditions(())).meeting(filter(_has_variables, listed))
        case = _Case(region, region.reduced(case.objective), nonzero, case.pole)
        bodies = [own.body for own in region.conditions.listed]
        if not all(map(is_finite, [case.objective, *bodies])):
            self._check_no_loss(case)
            return None
        for part in singular_parts(region.ranges, case.objective, *bodies):
            if part.args[0] not in case.nonzero and not self._is_covered(case, part, bodies):
                cases.append(self._face(case, part))
                case = _apart(case, part.args[0])
        return case

    def _is_covered(self, case: _Case, part: Node, bodies: list[Node]) -> bool:
        """Whether what SCIP is given is at least the objective, where the argument is zero."""
        (base,), program = part.args, case.region.program
        is_dense = any(program.is_continuous[j] for _, j in base.variables)
        if is_dense and is_entropy(part, case.objective, *bodies):
            return True
        smooth = cancelled(case.objective)
        if any(is_singular(own) and own.args[0] is base for own in walk(smooth, *bodies)):
            return False
        zeros = [base, *zeros_of(base, case.region.ranges)]
        jump = at_zero(smooth, zeros) - cancelled(at_zero(case.objective, zeros))
        return not jump.variables and 0 <= jump.constant <= (math.inf if is_dense else 0)

    def _face(self, case: _Case, part: Node) -> _Case:
        self._faces += 1
        if self._faces > _MAX_FACES:
            raise SolverError(
                f"{self._what} has too many parts such as {self._text(part)} whose argument can be "
                "zero; keep those away from zero by bounds"
            )
        zeros = zeros_of(part.args[0], case.region.ranges)
        every, region = [part.args[0], *zeros], case.region
        listed = [own._replace(body=at_zero(own.body, every)) for own in region.conditions.listed]
        region = Region(region.program, Conditions(listed))
        region = region.meeting(Condition("", zero, 0.0, 0.0) for zero in zeros)
        return _Case(region, at_zero(case.objective, every), case.nonzero, part)

    def _solve(self, case: _Case) -> Finding:
        objective = cancelled(case.objective)
        point, bound = self._search(case.region, objective)
        if point is not None and not abs(point).max(initial=0) < _ENDLESS:
            bound = math.inf if self._endless(case.region, objective) else bound
        if bound == math.inf:
            self._refuse_unbounded(case.region, objective)
        if point is None:
            return Finding(point, bound)
        self._polish(point)
        program = case.region.program
        self._raw = np.where(program.integer, np.rint(point), point).clip(program.lb, program.ub)
        if self._is_open(bound) and (aside := self._aside(case, point)):
            other = self._search(case.region.meeting(aside), objective).point
            if other is not None:
                self._offer(nearest(self._region.meeting(aside), other, self._check))
        return Finding(point, bound)

    def _search(self, region: Region, objective: Node, scale: float | None = None) -> Finding:
        listed = [own._replace(body=cancelled(own.body)) for own in region.conditions.listed]
        region = Region(region.program, Conditions(())).meeting(listed)
        hint, scale = self._hint if self._best is None else self._best, scale or self._scale()
        return search(region, Aim(objective, scale, self._gap * scale, hint), self._thread)

    def _aside(self, case: _Case, point: Vector) -> list[Condition]:
        """Conditions that keep clear of the zeros which the point has come to."""
        region, found = case.region, []
        for part in singular_parts(region.ranges, case.objective):
            tape = Tape(part.args)
            least = _STEP_ASIDE * abs(tape.values([region.units(0 * point).clip(0, 1)])[0])
            if region.ranges[part.args[0]][0] == 0 and tape.values([point])[0] < least:
                found.append(Condition("", part.args[0], least, math.inf))
        return found

    def _split(self, case: _Case, point: Vector) -> list[_Case]:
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
        return bound > self._value + 2 * max(self._gap, SCIP_ERROR) * self._scale()

    def _polish(self, point: Vector) -> None:
        """Newton's point is offered first, and only a gain beyond rounding replaces it."""
        region, tape = self._region, self._tape
        self._offer(stationary(region, lambda rows: tape.gradient(rows, [1]), point, self._check))
        if region.program.is_continuous.any():
            self._offer(nearest(region, point, self._check))

    def _offer(self, point: Vector | None) -> None:
        value = math.nan if point is None else float(self._tape.values([point])[0])
        if self._value + ROUNDING / 16 * self._scale() < value < math.inf:
            self._best, self._value = point, value

    def _scale(self) -> float:
        if self._best is None:
            return self._least
        weights = [weight for weight, _ in self._objective.addends]
        return max(
            self._least, float(abs(np.multiply(weights, self._addends.values([self._best]))).sum())
        )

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
        return self._search(beyond, number(0), 1.0).bound > -math.inf

    def _check_no_loss(self, case: _Case) -> None:
        """A case without a value is dropped if it is not feasible, or nobody would choose it."""
        objective, region = case.objective, case.region
        if objective.constant == -math.inf and is_finite(total(objective.addends)):
            return
        sound = Conditions(own for own in region.conditions.listed if is_finite(own.body))
        if self._search(Region(region.program, sound), number(0), 1.0).bound > -math.inf:
            if case.pole is None:
                raise InvalidGameError(
                    f"{self._what} has no finite value: it is {self._text(objective)}"
                )
            raise InvalidGameError(
                f"{self._what} has {self._text(case.pole)}, and no finite value where "
                f"{self._text(case.pole.args[0])} is zero; rule that out by bounds or constraints"
            )

    def _endless(self, region: Region, node: Node) -> list[int]:
        return [j for _, j in sorted(node.variables) if region.program.reach[j] == math.inf]

    def _refuse_unbounded(self, region: Region, objective: Node) -> NoReturn:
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


def _apart(case: _Case, base: Node) -> _Case:
    """The case without the zeros of an argument. SCIP needs to be told only for integers."""
    region, zeros = case.region, zeros_of(base, case.region.ranges)
    is_count = all(
        zero.op == "variable"
        and region.program.integer[zero.numbers[1]]
        and region.ranges[zero][0] >= 0
        for zero in zeros
    )
    if is_count:
        region = region.meeting([Condition("", total((1.0, own) for own in zeros), 1.0, math.inf)])
    return case._replace(region=region, nonzero=(*case.nonzero, base))


def _has_variables(condition: Condition) -> bool:
    return bool(condition.body.variables)


def _is_broken(condition: Condition) -> bool:
    """Whatever the variables are. A near miss is left to the check of the point."""
    value = condition.body.constant
    excess = max(condition.lower - value, value - condition.upper)
    is_missed = not condition.body.variables and excess > FEASIBILITY * max(abs(value), 1)
    return is_missed or not math.isfinite(value)
