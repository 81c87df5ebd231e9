"""All players' variables in one program, and their payoffs as quadratic functions over it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ipgfast.algorithms.joint.encoding import Encoding
from ipgfast.algorithms.joint.forms import Form, total
from ipgfast.algorithms.joint.shrinking import Shrinking
from ipgfast.algorithms.joint.tables import Tables
from ipgfast.model.arrays import Matrix, Sparse, Vector, to_sparse
from ipgfast.model.deadline import TimeLimitReached
from ipgfast.model.errors import InfeasiblePlayerError
from ipgfast.model.game import Game
from ipgfast.responses.base import Responder
from ipgfast.responses.linearized import Linearized
from ipgfast.responses.numerics import row_of_entry
from ipgfast.responses.program import Program
from ipgfast.responses.solvers import Solvers
from ipgfast.responses.tightening import implied_bounds
from ipgfast.responses.worker import Worker, within


class Optimum(NamedTuple):
    point: Vector
    proven: bool


class Joint:
    """``purpose`` is how errors name what the user asked for."""

    def __init__(
        self, game: Game, purpose: str, solvers: Solvers, backend: str | None = None
    ) -> None:
        deadline = solvers.deadline
        self.encoding = Encoding(game, purpose, deadline)
        self.players, self.labels = self.encoding.players, game._labels
        self.solvers, self.backend, self.deadline = solvers, backend or solvers.backend, deadline
        self.programs = within(deadline, lambda: list(map(Program.of, self.players, self.labels)))
        ends = np.cumsum([player.size for player in self.players]).tolist()
        #: Where each player's variables are.
        self.blocks = list(map(slice, [0, *ends], ends))
        self.size = ends[-1]
        self._purpose = purpose

    @cached_property
    def program(self) -> Program:
        return _side_by_side(self.programs, self._purpose)

    @cached_property
    def incentives(self) -> list[Form]:
        """For each player, the terms of the payoff that the player's choice bears on."""
        return [
            total([self.own(p), *(self.pair(p, k, matrix) for k, matrix in matrices.items())])
            for p, matrices in enumerate(self.encoding.game._matrices)
        ]

    def own(self, p: int) -> Form:
        """The terms of p's payoff in p's variables alone."""
        Q = self.programs[p].Q
        form = self.pair(p, p, np.empty((0, 0)) if Q is None else Q).times(-0.5)
        form.linear[self.blocks[p]] = self.players[p].c
        return form

    def pair(self, p: int, k: int, matrix: Matrix) -> Form:
        """``x_kᵀ matrix x_p``."""
        self.deadline.check()
        if isinstance(matrix, np.ndarray):
            (rows, columns), data = matrix.nonzero(), matrix[matrix != 0]
        else:
            rows, columns, data = row_of_entry(matrix), matrix.indices.astype(np.intp), matrix.data
        left, right = rows + self.blocks[k].start, columns + self.blocks[p].start
        return Form(np.zeros(self.size), left, right, data)

    def interactions(self, p: int) -> dict[int, Sparse]:
        return {k: to_sparse(matrix) for k, matrix in self.encoding.game._matrices[p].items()}

    def payoff(self, p: int) -> Form:
        linear = self.incentives[p].linear.copy()
        for k, externality in self.encoding.game._externalities[p].items():
            linear[self.blocks[k]] += externality
        return self.incentives[p]._replace(linear=linear, constant=self.players[p].constant)

    def weighted(self, weights: Iterable[float]) -> Form:
        terms = (self.payoff(p).times(weight) for p, weight in enumerate(weights))
        return within(self.deadline, lambda: total(list(terms)))

    def profile(self, point: Vector) -> list[Vector]:
        """The strategies of the game as it was given."""
        return [self.encoding.decode(p, point[block]) for p, block in enumerate(self.blocks)]

    def maximize(self, form: Form) -> Optimum:
        """The best point for the function. At the time limit, the best so far if there is one."""
        if self.backend == "auto" and (tables := Tables.of(self.programs, self.solvers)):
            return _scanned(tables, form)
        self.deadline.check()
        shrinking = within(self.deadline, lambda: Shrinking(self.program, [form]))
        small = within(self.deadline, partial(shrinking.form, form))
        try:
            responder = Worker(self.deadline).run(
                lambda: self._open(replace(shrinking.program, Q=small.curvature()))
            )
            return Optimum(shrinking.expand(responder.maximize(small.linear).strategy), True)
        except TimeLimitReached as limit:
            if limit.incumbent is None:
                raise
            return Optimum(shrinking.expand(limit.incumbent), False)
        except InfeasiblePlayerError:
            self._name_infeasible_player()
            raise

    def _name_infeasible_player(self) -> None:
        """Raise the error of the first player who has no strategy, if there is one."""
        for program in self.programs:
            responder = self.solvers.open(replace(program, Q=None))
            responder.maximize(np.zeros(program.size))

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
        return opener(program)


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


def _side_by_side(programs: Sequence[Program], label: str) -> Program:
    def joined(name: str) -> Vector:
        return np.concatenate([getattr(program, name) for program in programs])

    rows = sparse.csr_array(sparse.block_diag([program.rows for program in programs], "csr"))
    sides, bounds = (joined("row_lower"), joined("row_upper")), (joined("lb"), joined("ub"))
    return Program(label, rows, *sides, *bounds, joined("integer").astype(bool))
