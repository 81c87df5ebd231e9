"""A game as expressions over one vector, which has all players' variables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ipgfast.mip.nonlinear.maximum import Maximizer, Peak
from ipgfast.mip.nonlinear.newton import stationary
from ipgfast.mip.nonlinear.region import Region
from ipgfast.mip.nonlinear.scales import FLOOR
from ipgfast.mip.program import Program, side_by_side
from ipgfast.model.arrays import Table, Vector
from ipgfast.model.errors import InfeasiblePlayerError, InvalidGameError, SolverError
from ipgfast.model.formulas.conditions import Condition, Conditions
from ipgfast.model.formulas.nodes import Node, substituted, total, variable
from ipgfast.model.formulas.tape import Tape
from ipgfast.model.structure import Structure
from ipgfast.model.terms.base import Check, Term
from ipgfast.model.tolerances import SCIP_EPS
from ipgfast.responses.nonlinear.expressions import expression
from ipgfast.responses.nonlinear.responder import modest_profile
from ipgfast.runtime.deadline import Deadline, TimeLimitReached

#: Where slopes are endless at zero, as at 0 / 0, Newton's method starts at these sizes instead.
_LIFTS = 2.0**-8, 2.0**-22, 2.0**-36


class WholeGame:
    """``incentives`` has what each player's choice bears on, and ``region`` the profiles."""

    def __init__(self, structure: Structure, deadline: Deadline) -> None:
        self.structure, self.blocks, self._deadline = structure, structure.blocks, deadline
        programs, conditions, self._names = [], [], []
        for p, problem in enumerate(structure.problems):
            if (player := problem.relaxed) is None:
                raise InvalidGameError(f"{problem.label} has no constraints")
            programs.append(Program.listed(player, problem.label))
            for own in problem.nonlinear.conditions.listed if problem.nonlinear else ():
                conditions.append(own._replace(body=shifted(own.body, self.blocks[p].start)))
            names = player.variable_names or (f"x[{j}]" for j in range(player.size))
            self._names += [f"{problem.name or f'player{p}'}.{name}" for name in names]
        program = side_by_side(programs, "the game")
        program = replace(program, rows=program.rows.to_sparse(), Q=None)
        if (shared := structure.shared) is not None:
            program = program.with_rows(shared.matrix, shared.lower, shared.upper)
        self.region = Region(program, Conditions(conditions))
        self.incentives = [self._added(own.p, own.incentives) for own in structure.payoffs]

    @classmethod
    def of(cls, structure: Structure, deadline: Deadline) -> WholeGame | None:
        """``None`` if a player has a list or a function, or a load is paid by a table."""
        try:
            return cls(structure, deadline)
        except InvalidGameError:
            return None

    def weighted(self, weights: Vector) -> Node:
        payoffs = (
            self.incentives[own.p] + self._added(own.p, own.passive) + own.constant
            for own in self.structure.payoffs
        )
        return total(zip(weights, payoffs, strict=True))

    def profile(self, x: Vector) -> list[Vector]:
        return [x[block].copy() for block in self.blocks]

    def root(self, x: Vector) -> Vector | None:
        """A profile with the same integers that meets everyone's first-order conditions."""
        program, starts = self.region.program, [x]
        is_zero = program.is_continuous & (x == 0)
        if not np.isfinite(_slopes(self._tapes, self.blocks, x[None])[0, is_zero]).all():
            starts += [np.where(is_zero, size, x) for size in _LIFTS]
        check = self._deadline.check
        roots = (common_root(self.region, self._tapes, self.blocks, own, check) for own in starts)
        return next((own for own in roots if own is not None), None)

    def maximizer(self, what: str, cuts: Sequence[Condition] = ()) -> Maximizer:
        return Maximizer(self.region.meeting(cuts), self._names, what, self._deadline)

    def maximize(self, objective: Node, what: str) -> Peak:
        maximizer, scale = self.maximizer(what), self.scale(objective)
        return maximizer.maximize(objective, self._modest, scale, SCIP_EPS / 4)

    def scale(self, objective: Node, x: Vector | None = None) -> float:
        """The size of its addends at x, or a share of their size where every variable is one."""
        size = 0.0 if x is None else _size_at(objective, x)
        return max(size, FLOOR * _size_at(objective, self._modest)) or 1.0

    def best_profile(self, weights: Vector, purpose: str) -> tuple[list[Vector], bool]:
        """That of the greatest weighted sum of payoffs, and whether time sufficed to prove it."""
        try:
            peak = self.maximize(self.weighted(weights), "the sum of the payoffs")
        except TimeLimitReached as limit:
            if limit.incumbent is None:
                raise
            return self.profile(limit.incumbent), False
        if peak.bound == -np.inf:
            raise InfeasiblePlayerError("no profile meets the constraints of all players")
        if peak.point is None or peak.bound - peak.value > SCIP_EPS * peak.scale:
            raise SolverError(
                f"SCIP cannot prove {purpose}, whose value lies between {peak.value:.9g} and "
                f"{peak.bound:.9g}; give the variables narrower bounds"
            )
        return self.profile(peak.point), True

    @cached_property
    def _modest(self) -> Vector:
        return np.concatenate([own.mean for own in modest_profile(self.structure.problems)])

    @cached_property
    def _tapes(self) -> list[Tape]:
        return [Tape([own]) for own in self.incentives]

    def _added(self, p: int, terms: Sequence[Term]) -> Node:
        self._deadline.check()
        node, blocks = total((1.0, expression(term, p)) for term in terms), self.blocks
        return substituted(node, lambda key: variable(0, blocks[key[0]].start + key[1]))


def common_root(
    region: Region, payoffs: Sequence[Tape], blocks: Sequence[slice], x: Vector, check: Check
) -> Vector | None:
    """Near x, where each payoff is stationary in its own block of the continuous variables."""
    return stationary(region, partial(_slopes, payoffs, blocks), x, check, insists=True)


def _slopes(payoffs: Sequence[Tape], blocks: Sequence[slice], rows: Table) -> Table:
    parts = zip(payoffs, blocks, strict=True)
    return np.hstack([tape.gradient(rows, [1])[:, block] for tape, block in parts])


def shifted(node: Node, start: int) -> Node:
    """An expression in one player's variables, where those begin at ``start``."""
    return substituted(node, lambda key: variable(0, start + key[1]))


def _size_at(node: Node, x: Vector) -> float:
    """That of the addends which have a value there."""
    values = Tape([addend for _, addend in node.addends]).values([x])
    sizes = abs(np.multiply([weight for weight, _ in node.addends], values))
    return float(sizes[np.isfinite(sizes)].sum())
