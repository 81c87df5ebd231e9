"""The zeros of denominators, as cases of their own.

SCIP keeps away from them, though an expression may have a value there.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ipgfast.mip.nonlinear.ratios import (
    at_zero,
    cancelled,
    is_entropy,
    is_singular,
    singular_parts,
    zeros_of,
)
from ipgfast.mip.nonlinear.region import Region
from ipgfast.model.arrays import Vector
from ipgfast.model.errors import SolverError
from ipgfast.model.formulas.conditions import Condition, Conditions
from ipgfast.model.formulas.nodes import Node, is_finite, number, total, walk
from ipgfast.model.formulas.tape import Tape
from ipgfast.model.tolerances import FEASIBILITY

#: The names of two kinds of condition that count only where they have a value, as others fail
#: elsewhere. A slope has none wherever one of its denominators is zero.
CUT, SLOPE = "\0cut", "\0slope"
_MAX_FACES = 256
#: Where a supremum lies at a denominator of zero, a point is sought at this share of its size.
_STEP_ASIDE = 1e-7


class Case(NamedTuple):
    region: Region
    objective: Node
    #: Arguments whose zeros another case has.
    nonzero: tuple[Node, ...] = ()
    #: The part whose argument this case sets to zero.
    pole: Node | None = None
    #: Whether all the numbers in its expressions are.
    is_finite: bool = True


class Faces:
    """A denominator is taken to be zero, or at least the share ``clearance`` of its size."""

    def __init__(
        self, what: str, text: Callable[[Node], str], hint: Vector, clearance: float
    ) -> None:
        self._what, self._text, self._hint, self._clearance = what, text, hint, clearance
        self._faces = 0
        #: The denominators to which the clearance has been applied.
        self.cleared: set[str] = set()

    def prepared(self, case: Case, cases: list[Case]) -> Case | None:
        """Without fixed variables and without zeros of denominators, which join the cases."""
        if (region := case.region.tightened()) is None:
            return None
        nonzero = tuple(map(region.reduced, case.nonzero))
        listed = _changed(region.conditions, region.reduced)
        if number(0) in nonzero or any(map(_is_broken, listed)):
            return None
        region = Region(region.program, Conditions(())).meeting(filter(_has_variables, listed))
        case = Case(region, region.reduced(case.objective), nonzero, case.pole)
        bodies = [own.body for own in region.conditions.listed]
        if not all(map(is_finite, [case.objective, *bodies])):
            return case._replace(is_finite=False)
        for part in singular_parts(region.ranges, case.objective, *bodies):
            if part.args[0] not in case.nonzero and not self._is_covered(case, part, bodies):
                cases.append(self._face(case, part))
                case = self._apart(case, part.args[0])
        return case

    def _is_covered(self, case: Case, part: Node, bodies: list[Node]) -> bool:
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

    def _apart(self, case: Case, base: Node) -> Case:
        """The case without the zeros of an argument. SCIP needs to be told only for integers."""
        region, zeros = case.region, zeros_of(base, case.region.ranges)
        plain = [own for own in zeros if own.op == "variable" and region.ranges[own][0] >= 0]
        if plain == zeros and all(region.program.integer[own.numbers[1]] for own in zeros):
            count = total((1.0, own) for own in zeros)
            region = region.meeting([Condition("", count, 1.0, math.inf)])
        elif self._clearance and region.ranges[base][0] == 0:
            least = self._clearance * self._size(base, region)
            region = region.meeting([Condition("", base, least, math.inf)])
            self.cleared.add(self._text(base))
        return case._replace(region=region, nonzero=(*case.nonzero, base))

    def _size(self, node: Node, region: Region) -> float:
        """Its value where each variable is one or as large as it can be, or less at the hint."""
        values = Tape([node]).values([np.array([np.minimum(region.program.reach, 1), self._hint])])
        return float(min(filter(None, abs(values[0])), default=1.0))

    def _face(self, case: Case, part: Node) -> Case:
        self._faces += 1
        if self._faces > _MAX_FACES:
            raise SolverError(
                f"{self._what} has too many parts such as {self._text(part)} whose argument can be "
                "zero; keep those away from zero by bounds"
            )
        zeros = zeros_of(part.args[0], case.region.ranges)
        every, region = [part.args[0], *zeros], case.region
        listed = _changed(region.conditions, partial(at_zero, zeros=every))
        region = Region(region.program, Conditions(listed))
        region = region.meeting(Condition("", zero, 0.0, 0.0) for zero in zeros)
        return Case(region, at_zero(case.objective, every), case.nonzero, part)

    def aside(self, case: Case, point: Vector) -> list[Condition]:
        """Conditions that keep clear of the zeros which the point has come to."""
        region, found = case.region, []
        for part in singular_parts(region.ranges, case.objective):
            least = _STEP_ASIDE * self._size(part.args[0], region)
            if region.ranges[part.args[0]][0] == 0 and Tape(part.args).values([point])[0] < least:
                found.append(Condition("", part.args[0], least, math.inf))
        return found


def _changed(conditions: Conditions, change: Callable[[Node], Node]) -> list[Condition]:
    """Without the cuts and slopes that lose their value by the change."""
    kept = []
    for own in conditions.listed:
        bases = (part.args[0] for part in walk(own.body) if own.name == SLOPE and is_singular(part))
        body = change(own.body)
        if (own.name != CUT or is_finite(body)) and number(0) not in map(change, bases):
            kept.append(own._replace(body=body))
    return kept


def _has_variables(condition: Condition) -> bool:
    return bool(condition.body.variables)


def _is_broken(condition: Condition) -> bool:
    """Whatever the variables are. A near miss is left to the check of the point."""
    value = condition.body.constant
    excess = max(condition.lower - value, value - condition.upper)
    is_missed = not condition.body.variables and excess > FEASIBILITY * max(abs(value), 1)
    return is_missed or not math.isfinite(value)
