"""All players' variables in one program, and their payoffs as quadratic functions over it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ipgfast.joint.culprits import infeasibility
from ipgfast.joint.encoding import Encoding
from ipgfast.joint.shrinking import Shrinking
from ipgfast.joint.tables import Tables
from ipgfast.mip.program import Program, side_by_side
from ipgfast.mip.response import Responder
from ipgfast.mip.solvers import Solvers
from ipgfast.mip.transform.linearized import Linearized
from ipgfast.mip.transform.tightening import implied_bounds
from ipgfast.model.arrays import Entries, Indices, Vector
from ipgfast.model.errors import InfeasiblePlayerError
from ipgfast.model.structure import Structure
from ipgfast.model.terms.forms import Form, total
from ipgfast.responses.kernels.linear import LinearResponder
from ipgfast.responses.kernels.quadratic import QuadraticResponder
from ipgfast.responses.shapes import Shape, picks_one, shape_of
from ipgfast.runtime.deadline import TimeLimitReached
from ipgfast.runtime.solver_thread import SolverThread, within


class Optimum(NamedTuple):
    point: Vector
    proven: bool


class Joint:
    """A game as one program. ``purpose`` is how errors name what the user asked for."""

    #: The rows that define further variables, if there are any.
    links = slice(0)

    def __init__(
        self, structure: Structure, purpose: str, solvers: Solvers, backend: str | None = None
    ) -> None:
        deadline = solvers.deadline
        self.encoding = Encoding(structure, purpose, deadline)
        self.structure = self.encoding.structure
        self.labels, self.payoffs = structure.labels, self.structure.payoffs
        self.players = [own for p in self.structure.problems if (own := p.constraints) is not None]
        self.solvers, self.backend, self.deadline = solvers, backend or solvers.backend, deadline
        self.programs = within(deadline, lambda: list(map(Program.of, self.players, self.labels)))
        self.blocks = self.structure.blocks
        #: Where each block begins, and where the last one ends.
        self.starts = [0, *(block.stop for block in self.blocks)]
        self.size = self.starts[-1]
        #: The rows that join players, in whole units where they have such.
        self.shared = None if (rows := self.structure.shared) is None else rows.in_whole_units
        self._purpose = purpose

    @cached_property
    def program(self) -> Program:
        """Its rows are each player's in turn, and then the shared ones."""
        listed, shared = side_by_side(self.programs, self._purpose), self.shared
        if shared is not None:
            count = len(listed.row_lower)
            blocks = (listed.rows, 0, 0), (shared.matrix, count, 0)
            listed = replace(
                listed,
                rows=Entries.placed(blocks, (count + len(shared.lower), self.size)),
                row_lower=np.append(listed.row_lower, shared.lower),
                row_upper=np.append(listed.row_upper, shared.upper),
            )
        return replace(listed, rows=listed.rows.to_sparse(), Q=None)

    @cached_property
    def owners(self) -> Indices:
        """The player of each variable."""
        return np.arange(len(self.blocks)).repeat(np.diff(self.starts))

    @cached_property
    def incentives(self) -> list[Form]:
        """For each player, the terms of the payoff that the player's choice bears on."""
        return [own.form(own.incentives, self.blocks, self.deadline.check) for own in self.payoffs]

    @cached_property
    def quadratic(self) -> list[Form]:
        """The part of the `incentives` that no further variable spells out."""
        return self.incentives

    def completed(self, x: Vector) -> Vector:
        """The point whose further variables, if any, fit the players' part of x."""
        return x

    @property
    def is_lifted(self) -> bool:
        return self.size > self.starts[-1]

    def interactions(self, p: int) -> tuple[Indices, Indices, Vector]:
        """For each product of an opponent's variable and one of p's: those two, and the weight."""
        form, block = self.quadratic[p], self.blocks[p]
        foreign = (form.left < block.start) | (form.left >= block.stop)
        return form.left[foreign], form.right[foreign], form.weights[foreign]

    def passive(self, p: int) -> Form:
        """The rest of p's payoff."""
        own = self.payoffs[p]
        form = own.form(own.passive, self.blocks, self.deadline.check)
        return form._replace(constant=own.constant)

    def payoff(self, p: int) -> Form:
        return total([self.incentives[p], self.passive(p)])

    @cached_property
    def shapes(self) -> list[Shape]:
        return list(map(shape_of, self.players))

    def tables(self) -> Tables | None:
        """Every profile, if they are few."""
        if self.shared is not None:
            return None
        picks = list(map(picks_one, self.players, self.shapes))
        return Tables.of(self.programs, picks, self.solvers)

    def weighted(self, weights: Iterable[float]) -> Form:
        terms = (self.payoff(p).times(weight) for p, weight in enumerate(weights))
        return within(self.deadline, lambda: total(list(terms)))

    def profile(self, point: Vector) -> list[Vector]:
        """The strategies of the game as it was given."""
        return [self.encoding.decode(p, point[block]) for p, block in enumerate(self.blocks)]

    def maximize(self, form: Form) -> Optimum:
        """The best point for the function. At the time limit, the best so far if there is one."""
        if self.backend == "auto" and (tables := self.tables()):
            return _scanned(tables, form)
        self.deadline.check()
        shrinking = within(self.deadline, lambda: Shrinking(self.program, [form]))
        small = within(self.deadline, partial(shrinking.form, form))
        try:
            responder = SolverThread(self.deadline).run(
                lambda: self._open(replace(shrinking.program, Q=small.curvature()))
            )
            return Optimum(shrinking.expand(responder.maximize(small.linear).strategy), True)
        except TimeLimitReached as limit:
            if limit.incumbent is None:
                raise
            return Optimum(shrinking.expand(limit.incumbent), False)
        except InfeasiblePlayerError:
            self._explain_infeasibility()
            raise

    def any_point(self) -> Vector:
        """A feasible profile. Without one, the error names the player or the shared rows."""
        try:
            responder = LinearResponder(self.program, self.solvers)
            return responder.maximize(np.zeros(self.size), -np.inf).strategy
        except InfeasiblePlayerError:
            self._explain_infeasibility()
            raise

    def _explain_infeasibility(self) -> None:
        """Raise the error of the first player who has no strategy, or else of the shared rows."""
        for program in self.programs:
            responder = self.solvers.open(replace(program, Q=None))
            responder.maximize(np.zeros(program.size))
        if self.shared is not None:
            raise infeasibility(self.program, self.shared, self.solvers) from None

    def _open(self, program: Program) -> Responder:
        opener = self.solvers.open
        if program.Q is not None:
            # Bounds that only the rows state keep products finite, and reveal binaries.
            factors = np.diff(program.Q.indptr) > 0
            lb, ub = implied_bounds(program)
            program = replace(
                program,
                lb=np.where(factors & program.integer, lb, program.lb),
                ub=np.where(factors & program.integer, ub, program.ub),
            )
            countable = program.integer & np.isfinite(lb) & np.isfinite(ub) & (lb <= ub)
            if self.backend == "highs" and countable[factors].all():
                return Linearized(program, opener)
        other = partial(opener, program)
        boxes = self.backend == "auto" and QuadraticResponder.of(program, self.deadline, other)
        return boxes or other()


def _scanned(tables: Tables, form: Form) -> Optimum:
    leaders = []
    try:
        for point in tables.leaders(form):
            leaders.append(point)
    except TimeLimitReached:
        if not leaders:
            raise
        return Optimum(leaders[-1], False)
    return Optimum(leaders[-1], True)
