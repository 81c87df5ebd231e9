"""The strategies that a correlated equilibrium may recommend.

A strategy is never recommended if another pays more against all that may be recommended to the
others. That can be applied again and again, and it decides many variables without listing anything.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from ipgfast.equilibria.correlated.bound.knapsack import Knapsack
from ipgfast.equilibria.correlated.bound.products import (
    ONE,
    Products,
    image,
    joined,
    products_of,
    spans,
)
from ipgfast.mip.program import Program, side_by_side
from ipgfast.mip.solvers import Solvers
from ipgfast.mip.transform.tightening import implied_bounds
from ipgfast.model.arrays import Entries, Mask, Table, Vector
from ipgfast.model.structure import Problem, Structure
from ipgfast.model.terms.base import Check, Term
from ipgfast.model.tolerances import ROUNDING
from ipgfast.responses.listing import list_strategies
from ipgfast.responses.shapes import Budget, shape_of

#: Products that may be looked at in all the rounds of one narrowing, and the most rounds.
_WORK, _ROUNDS = 200_000, 50


class Survivors:
    """A box over all players' variables, and then `ONE`, which holds every recommendation."""

    def __init__(self, structure: Structure, check: Check) -> None:
        self.problems, self.blocks, self._check = structure.problems, structure.blocks, check
        self.starts = [block.start for block in self.blocks]
        #: Rows for lowering and for raising each variable by itself. Whoever does so is sure to
        #: lose at most this much by the changes that make the strategy feasible again.
        self.repairs: Table = np.full((2, self.blocks[-1].stop), np.inf)
        self._products: dict[tuple[int, Term], Products | None] = {}

    @cached_property
    def program(self) -> Program:
        """Everyone's rows side by side, in `Entries`."""
        return side_by_side(self._programs, "the bound")

    @cached_property
    def box(self) -> Table:
        """Two rows: the least and the most of each variable."""
        box = np.array([self.program.lb, self.program.ub])
        if len(self.program.row_lower) and not np.isfinite(box).all():
            box = np.array(implied_bounds(_with_sparse_rows(self.program)))
        return np.column_stack([box, np.ones(2)])

    @cached_property
    def incentives(self) -> list[Products | None]:
        """The terms that each player's choice bears on, if all are polynomials."""
        return list(map(self._incentives, self.problems))

    def products(self, p: int, term: Term) -> Products | None:
        if (p, term) not in self._products:
            self._products[p, term] = products_of(p, term, self.starts)
        return self._products[p, term]

    @property
    def is_binary(self) -> Mask:
        return np.asarray(self.program.integer & (self.box[0, :-1] == 0) & (self.box[1, :-1] == 1))

    def narrow(self, rounds: int = _ROUNDS) -> None:
        """Put each variable at the bound to which it always pays to move it."""
        box = self.box[:, :-1]
        for _ in range(min(rounds, _WORK // (len(self._linear.weights) + 1))):
            self._check()
            slopes = self._slopes()
            self.repairs = self._repairs(slopes)
            is_open = (box[0] < box[1]) & np.isfinite(box)
            falls, rises = is_open & (np.array([-slopes[1], slopes[0]]) > self.repairs)
            if not (falls | rises).any():
                return
            box[:] = np.where(falls, box[0], np.where(rises, box[1], box))

    def lists(self, limit: int, solvers: Solvers) -> list[Table] | None:
        """Every player's survivors, unless someone has more than the limit."""
        tables: list[Table | None] = [None] * len(self.problems)
        seen: dict[int, bytes] = {}
        while True:
            before = self.box.copy()
            for p, block in enumerate(self.blocks):
                self.narrow()
                known = [self.box[:, block]] + [self._slopes()[:, block]] * (p in self._budgets)
                if seen.get(p) != (key := np.array(known).tobytes()):
                    if (table := self._list(p, limit, solvers)) is not None and len(table):
                        tables[p], self.box[:, block] = table, _hull(table)
                    seen[p] = key
            if np.array_equal(before, self.box):
                found = [table for table in tables if table is not None]
                return found if len(found) == len(tables) else None

    def few(self, p: int, limit: int, solvers: Solvers) -> Table | None:
        """Player p's survivors, if the box has no more than so many points."""
        low, high = self.box[:, self.blocks[p]]
        is_small = np.log(np.maximum(high - low, 0) + 1).sum() <= math.log(limit)
        return self._list(p, limit, solvers) if is_small else None

    def _list(self, p: int, limit: int, solvers: Solvers) -> Table | None:
        problem, box = self.problems[p], self.box[:, self.blocks[p]]
        if problem.relaxed is None:
            return problem.listed
        if p in self._budgets:
            knapsack = Knapsack.of(self._budgets[p], box, self._slopes()[:, self.blocks[p]])
            if (values := knapsack.undominated(limit, self._check)) is None:
                return None
            table = np.tile(box[0], (len(values), 1))
            table[:, knapsack.variables] = values
            return table
        program = replace(_with_sparse_rows(self._programs[p]), lb=box[0].copy(), ub=box[1].copy())
        points = None if program.is_continuous.any() else list_strategies(program, limit, solvers)
        return None if points is None else problem.admitted(points)

    def _incentives(self, problem: Problem) -> Products | None:
        self._check()
        found = [self.products(problem.payoff.p, term) for term in problem.payoff.incentives]
        known = [own for own in found if own is not None]
        return joined(known) if len(known) == len(found) else None

    @cached_property
    def _programs(self) -> list[Program]:
        return list(map(_program, self.problems))

    @cached_property
    def _is_plain(self) -> Mask:
        """Whether each variable has a slope that its player's strategy does not change."""
        is_plain = np.zeros(self.program.size + 1, bool)
        for problem, block, own in zip(self.problems, self.blocks, self.incentives, strict=True):
            if own is not None and problem.constraints is not None:
                is_plain[block] = True
                is_plain[own.own[(own.own != ONE).sum(axis=1) > 1]] = False
        return is_plain[:-1]

    @cached_property
    def _linear(self) -> Products:
        """The products that make up those slopes."""
        own, others, weights = joined([own for own in self.incentives if own is not None])
        kept = self._is_plain[own[:, 0]]
        return Products(own[kept, :1], others[kept], weights[kept])

    @cached_property
    def _budgets(self) -> dict[int, Budget]:
        shapes = {
            p: shape_of(player)
            for p, problem in enumerate(self.problems)
            if (player := problem.constraints) is not None and self._is_plain[self.blocks[p]].all()
        }
        is_bounded = np.isfinite(self.box).all() or np.isfinite(self._slopes()).all()
        return {p: own for p, own in shapes.items() if is_bounded and isinstance(own, Budget)}

    def _slopes(self) -> Table:
        """The least and the most that a unit of each plain variable pays."""
        own, others, weights = self._linear
        ends = spans(others, weights, self.box)
        ends += ROUNDING * abs(ends) * [[-1], [1]]
        return np.array([np.bincount(own[:, 0], end, self.program.size) for end in ends], float)

    def _repairs(self, slopes: Table) -> Table:
        program = self.program
        rows, columns, data, _ = entries = Entries.of(program.rows)
        least, most = image(entries, self.box)
        is_low, is_high = (least < program.row_lower)[rows], (most > program.row_upper)[rows]
        repairs = np.where([self._is_plain] * 2, 0.0, np.inf)
        repairs[0, columns[np.where(data > 0, is_low, is_high)]] = np.inf
        repairs[1, columns[np.where(data > 0, is_high, is_low)]] = np.inf
        for p, budget in self._budgets.items():
            block = self.blocks[p]
            knapsack = Knapsack.of(budget, self.box[:, block], slopes[:, block])
            places = 1 - knapsack.is_flipped, knapsack.variables + block.start
            repairs[places] = np.minimum(repairs[places], knapsack.room_prices())
        return repairs


def _program(problem: Problem) -> Program:
    """A program that all the player's strategies meet."""
    if problem.relaxed is not None:
        return Program.listed(problem.relaxed, problem.label)
    endless = np.full(problem.size, math.inf)
    lb, ub = (-endless, endless) if problem.listed is None else _hull(problem.listed)
    nothing: Vector = np.empty(0)
    rows = Entries.placed([], (0, problem.size))
    return Program(problem.label, rows, nothing, nothing, lb, ub, problem.integer)


def _hull(table: Table) -> Table:
    return np.array([table.min(axis=0), table.max(axis=0)])


def _with_sparse_rows(program: Program) -> Program:
    return replace(program, rows=program.rows.to_sparse(), Q=None)
