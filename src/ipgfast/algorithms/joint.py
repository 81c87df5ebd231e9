"""All players' variables in one program, and their payoffs as quadratic functions over it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ipgfast.algorithms.encoding import Encoding
from ipgfast.algorithms.forms import Form, shrinkage, shrunk, total
from ipgfast.model.arrays import Sparse, Vector, to_sparse
from ipgfast.model.deadline import Deadline, TimeLimitReached
from ipgfast.model.errors import InfeasiblePlayerError
from ipgfast.model.game import Game
from ipgfast.responses.linearized import Linearized
from ipgfast.responses.numerics import implied_bounds
from ipgfast.responses.program import Program
from ipgfast.responses.solvers import open_solver


class Optimum(NamedTuple):
    #: ``None`` if time ran out before the first feasible point.
    point: Vector | None
    proven: bool


class Joint:
    """``purpose`` is how errors name what the user asked for."""

    def __init__(self, game: Game, purpose: str, backend: str, deadline: Deadline) -> None:
        self.encoding = Encoding(game, purpose, deadline)
        self.players, self.labels = self.encoding.players, game._labels
        self.backend, self.deadline = backend, deadline
        self.programs = list(map(Program.of, self.players, self.labels))
        ends = np.cumsum([player.size for player in self.players]).tolist()
        #: Where each player's variables are.
        self.blocks = list(map(slice, [0, *ends], ends))
        self.size = ends[-1]
        self.program = _side_by_side(self.programs, purpose)

    def own(self, p: int) -> Form:
        """The terms of p's payoff in p's variables alone."""
        linear, Q = np.zeros(self.size), self.programs[p].Q
        linear[self.blocks[p]] = self.players[p].c
        empty = sparse.csr_array((self.size, self.size))
        return Form(linear, empty if Q is None else self._placed(-0.5 * Q, p, p))

    def pair(self, p: int, k: int, matrix: Sparse) -> Form:
        """``x_kᵀ matrix x_p``."""
        return Form(np.zeros(self.size), self._placed(matrix, k, p))

    def interactions(self, p: int) -> dict[int, Sparse]:
        return {k: to_sparse(matrix) for k, matrix in self.encoding.game._matrices[p].items()}

    def incentive(self, p: int) -> Form:
        """The terms of p's payoff that p's choice bears on."""
        pairs = [self.pair(p, k, matrix) for k, matrix in self.interactions(p).items()]
        return total([self.own(p), *pairs])

    def payoff(self, p: int) -> Form:
        form = self.incentive(p)
        for k, externality in self.encoding.game._externalities[p].items():
            form.linear[self.blocks[k]] += externality
        return form._replace(constant=self.players[p].constant)

    def weighted(self, weights: Iterable[float]) -> Form:
        return total([self.payoff(p).times(weight) for p, weight in enumerate(weights)])

    def profile(self, point: Vector) -> list[Vector]:
        """The strategies of the game as it was given."""
        return [self.encoding.decode(p, point[block]) for p, block in enumerate(self.blocks)]

    def maximize(self, form: Form) -> Optimum:
        """The best point for the function, or the best that was found within the time limit."""
        spread = shrinkage(self.program, [form])
        small = form.substituted(spread)
        program = replace(shrunk(self.program, spread), Q=small.curvature())
        try:
            self.deadline.check()
            return Optimum(spread @ self._solve(program, small.linear), True)
        except TimeLimitReached as limit:
            return Optimum(None if limit.incumbent is None else spread @ limit.incumbent, False)
        except InfeasiblePlayerError:
            self.name_infeasible_player()
            raise

    def name_infeasible_player(self) -> None:
        """Raise the error of the first player who has no strategy, if there is one."""
        for program in self.programs:
            responder = open_solver(replace(program, Q=None), self.backend, self.deadline)
            responder.maximize(np.zeros(program.size))

    def _solve(self, program: Program, objective: Vector) -> Vector:
        opener = partial(open_solver, backend=self.backend, deadline=self.deadline)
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
                return Linearized(program, opener).maximize(objective).strategy
        return opener(program).maximize(objective).strategy

    def _placed(self, matrix: Sparse, row_owner: int, column_owner: int) -> Sparse:
        entries = sparse.coo_array(matrix)
        rows = entries.row + self.blocks[row_owner].start
        columns = entries.col + self.blocks[column_owner].start
        return sparse.csr_array((entries.data, (rows, columns)), shape=(self.size, self.size))


def _side_by_side(programs: Sequence[Program], label: str) -> Program:
    def joined(name: str) -> Vector:
        return np.concatenate([getattr(program, name) for program in programs])

    rows = sparse.csr_array(sparse.block_diag([program.rows for program in programs], "csr"))
    sides, bounds = (joined("row_lower"), joined("row_upper")), (joined("lb"), joined("ub"))
    return Program(label, rows, *sides, *bounds, joined("integer").astype(bool))
