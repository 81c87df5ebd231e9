"""Pure equilibria of games in which each player fills one knapsack, by a compiled search.

Such a game is recognised from its matrices: binary variables, at most one inequality a player,
and products that only join the variables of one *item*, of which each player has at most one.
"""

from __future__ import annotations

import math
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ipgfast._core.equilibria.pure_knapsack import MAX_PLAYERS, best_equilibria
from ipgfast.equilibria.pure.ledger import Ledger
from ipgfast.joint.program import Joint
from ipgfast.mip.adapters.highs import HighsEngine
from ipgfast.mip.engine import Task
from ipgfast.mip.numerics import NOISE, largest, objective_step, scale_for
from ipgfast.mip.program import Program
from ipgfast.mip.transform.products import binaries
from ipgfast.model.arrays import Indices, Table, Vector
from ipgfast.model.terms.forms import Form, total
from ipgfast.responses.shapes import Box, Budget, Shape
from ipgfast.runtime.solver_thread import SolverThread

#: Numbers that the kernel may hold, which is 160 MB, and how deep it may recurse.
_MAX_CELLS, _MAX_ITEMS = 20_000_000, 500
#: Operations after which branch and cut takes over. They take some tens of seconds.
_BUDGET = 30_000_000_000


class Items:
    """The game as the kernel reads it. A negative weight is made positive by using ``1 − x``."""

    def __init__(self, joint: Joint, item: Indices, weights: Vector, limits: Vector) -> None:
        program, players = joint.program, len(joint.players)
        self._item, self.count = item, int(item.max()) + 1
        self._owner = np.repeat(np.arange(players), [player.size for player in joint.players])
        is_free = program.lb < program.ub
        #: Each variable's value while its player leaves the item, and what taking it adds.
        self._base = np.where(weights < 0, program.ub, program.lb)
        self._change = np.where(weights < 0, -1.0, 1.0) * is_free
        self.weights = np.zeros((self.count, players))
        self.weights[item, self._owner] = np.abs(weights) * is_free
        room = limits - np.bincount(self._owner, weights * self._base, players)
        self.capacities = np.minimum(room, self.weights.sum(axis=0))
        self.weights = np.minimum(self.weights, self.capacities + 1)
        self._states = np.arange(1 << players)
        #: Whether each state, a row, has each player take the item.
        self.takers = self._states[:, None] >> np.arange(players) & 1
        choosers = np.bincount(item, is_free * 2.0**self._owner).astype(np.intp)
        self.allowed = self._states & ~choosers[:, None] == 0

    @classmethod
    def of(cls, joint: Joint) -> Items | None:
        """``None`` if the game is of another kind, or too large for the kernel's tables."""
        rows = [row for row in map(_row, joint.shapes, joint.programs) if row is not None]
        if not joint.size or not len(joint.programs) == len(rows) <= MAX_PLAYERS:
            return None
        links = total([*joint.incentives, *map(joint.passive, range(len(rows)))])
        graph = sparse.coo_array((np.ones(len(links.left)), links[1:3]), (joint.size, joint.size))
        item = connected_components(graph, directed=False)[1].astype(np.intp)
        weights = np.concatenate([row for row, _ in rows])
        if (weights % 1).any() or any((np.bincount(item[own]) > 1).any() for own in joint.blocks):
            return None
        items = cls(joint, item, weights, np.floor([limit for _, limit in rows]))
        fits = items.count * (items.count + items.capacities.sum()) <= _MAX_CELLS
        return items if fits and items.count <= _MAX_ITEMS and items.capacities.min() >= 0 else None

    def values(self, form: Form) -> Table:
        """What each item, a row, adds to the function in each state."""
        x = self._base[:, None] + self._change[:, None] * self.takers.T[self._owner]
        values = np.zeros((self.count, len(self._states)))
        np.add.at(values, self._item, form.linear[:, None] * x)
        np.add.at(
            values, self._item[form.left], form.weights[:, None] * x[form.left] * x[form.right]
        )
        return values

    def profits(self, incentives: list[Form]) -> NDArray[np.float64]:
        """By item, state and player: what taking the item pays, given what the others do."""
        states, tables = self._states, map(self.values, incentives)
        gains = [t[:, states | 1 << p] - t[:, states & ~(1 << p)] for p, t in enumerate(tables)]
        return np.ascontiguousarray(np.stack(gains, axis=2))

    def point(self, states: NDArray[np.uint8]) -> Vector:
        x: Vector = self._base + self._change * self.takers[states[self._item], self._owner]
        return x


class ItemSearch:
    """Asks the kernel for ever longer lists, until it runs out of work."""

    share = math.inf

    def __init__(self, items: Items, ledger: Ledger) -> None:
        self._items, self._ledger, self._values = items, ledger, items.values(ledger.objective)
        self._prices: Vector | None = None
        self._wanted = 1

    @classmethod
    def of(cls, ledger: Ledger) -> Self | None:
        items = Items.of(ledger.joint) if ledger.joint.shared is None else None
        return None if items is None else cls(items, ledger)

    def advance(self, work: int) -> None:
        items, values, ledger = self._items, self._values, self._ledger
        if self._prices is None:
            self._prices = self._price_capacities()
        rounding = NOISE * float(np.abs(values).max(axis=1).sum())
        step = objective_step(values.ravel(), np.ones(values.size, dtype=bool))
        bits = np.uint64(1) << np.arange(values.shape[1], dtype=np.uint64)
        found: list[NDArray[np.uint8]] = []
        bound = math.inf
        try:
            ended = best_equilibria(
                items.capacities.astype(np.intc),
                items.weights.astype(np.intc),
                (items.allowed * bits).sum(axis=1, dtype=np.uint64),
                items.profits(ledger.joint.incentives),
                values,
                np.array(ledger.slacks),
                self._prices,
                max(0.99 * step - 10 * rounding, rounding),
                self._wanted,
                _BUDGET,
                ledger.joint.deadline.check,
                found,
            )
            if not ended:
                self.share = 0.0
            elif len(found) < self._wanted:
                bound = -math.inf
            else:
                bound = ledger.objective.value(items.point(found[-1]))
            self._wanted *= 16
        finally:
            ledger.report(map(items.point, found), bound)

    def _price_capacities(self) -> Vector:
        """The multipliers that give the tightest Lagrangian bound, from an LP. Any are valid."""
        items, deadline = self._items, self._ledger.joint.deadline
        item, state = np.nonzero(items.allowed)
        players, count = len(items.capacities), len(item)
        worth = sparse.csr_array((np.ones(count), item, np.arange(count + 1)))
        rows = sparse.hstack([items.weights[item] * items.takers[state], worth], format="csr")
        unit = scale_for(largest(self._values), 128.0)
        bounds = np.zeros(rows.shape[1]), np.full(rows.shape[1], np.inf)
        bounds[0][players:] = -np.inf
        sides = self._values[item, state] * unit, np.full(count, np.inf)
        program = Program("the bound", rows, *sides, *bounds, np.zeros(rows.shape[1], dtype=bool))
        task = Task(-np.concatenate([items.capacities, np.ones(items.count)]), 1.0, bounds)
        thread = SolverThread(deadline)
        point = thread.run(lambda: HighsEngine(program, thread).solve(task)).point
        prices = np.zeros(players) if point is None else np.maximum(point[:players], 0.0) / unit
        reduced = self._values - (items.weights * prices) @ items.takers.T
        most = np.where(items.allowed, reduced, -np.inf).max(axis=1).sum()
        most += prices @ items.capacities + NOISE * np.abs(self._values).max(axis=1).sum()
        self._ledger.tighten(self._ledger.objective.constant + float(most))
        return prices


def _row(shape: Shape, program: Program) -> tuple[Vector, float] | None:
    """A knapsack's weights and capacity. Binaries without a row have one that nothing fills."""
    if isinstance(shape, Box) and binaries(program).all() and (shape.lb <= shape.ub).all():
        return np.zeros(program.size), 0.0
    return shape[:2] if isinstance(shape, Budget) else None
