"""Recognises a game in which each player fills one knapsack, and tabulates it item by item.

Such a game has binary variables, at most one inequality a player, and products and shared rows
that only join the variables of one *item*, of which each player has at most one. The *state* of
an item is the set of players who take it, as a bit mask.
"""

from __future__ import annotations

from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ipgfast._core.equilibria.pure_knapsack import MAX_PLAYERS
from ipgfast.joint.program import Joint
from ipgfast.mip.program import Program
from ipgfast.mip.transform.products import binaries
from ipgfast.model.arrays import Indices, Mask, Table, Vector
from ipgfast.model.terms.forms import Form, total
from ipgfast.responses.shapes import Box, Budget, Shape

States: TypeAlias = NDArray[np.uint8]
#: For each item, a bit for each state that it may have.
Domains: TypeAlias = NDArray[np.uint64]

#: Players times items. The kernel's memory grows as the square of this, to about 200 MB.
_MAX_CHOICES = 3000


class Items:
    """The game as the kernel reads it. A negative weight is made positive by using ``1 − x``."""

    def __init__(self, joint: Joint, item: Indices, weights: Vector, limits: Vector) -> None:
        self._joint, self._item, self.count = joint, item, int(item.max()) + 1
        program, players = joint.program, len(joint.players)
        self._owner = joint.owners
        #: Each variable's value while its player leaves the item, and what taking it adds.
        self._base = np.where(weights < 0, program.ub, program.lb)
        room = limits - np.bincount(self._owner, weights * self._base, players)
        is_free = (program.lb < program.ub) & (np.abs(weights) <= room[self._owner])
        self._change = np.where(weights < 0, -1.0, 1.0) * is_free
        #: By player and item.
        self.weights = np.zeros((players, self.count))
        self.weights[self._owner, item] = np.abs(weights) * is_free
        self.capacities = np.minimum(room, 2 * self.weights.sum(axis=1))
        self._states = np.arange(1 << players)
        #: Whether each player, a row, takes the item in each state.
        self.takers = self._states >> np.arange(players)[:, None] & 1
        #: Each variable's value in each state of its item.
        self._x = self._base[:, None] + self._change[:, None] * self.takers[self._owner]
        choosers = np.bincount(item, is_free * 2.0**self._owner).astype(np.intp)
        self.allowed: Mask = (self._states & ~choosers[:, None] == 0) & ~self._breaks(None)
        bits = np.uint64(1) << self._states.astype(np.uint64)
        self.domains: Domains = (self.allowed * bits).sum(axis=1, dtype=np.uint64)

    @classmethod
    def of(cls, joint: Joint) -> Items | None:
        """``None`` if the game is of another kind, or too large."""
        if not 0 < joint.size <= _MAX_CHOICES or len(joint.programs) > MAX_PLAYERS:
            return None
        rows = [row for row in map(_row, joint.shapes, joint.programs) if row is not None]
        if len(rows) < len(joint.programs) or not (
            joint.shared is None or joint.shared.whole.all()
        ):
            return None
        item = _items_of(joint)
        if any((np.bincount(item[own]) > 1).any() for own in joint.blocks):
            return None
        weights, limits = zip(*rows, strict=True)
        items = cls(joint, item, np.concatenate(weights), np.array(limits))
        is_feasible = items.capacities.min() >= 0 and items.domains.all()
        return items if is_feasible and items.count * len(rows) <= _MAX_CHOICES else None

    def values(self, form: Form) -> Table:
        """What each item, a row, adds to the function in each state."""
        values, x = np.zeros((self.count, len(self._states))), self._x
        np.add.at(values, self._item, form.linear[:, None] * x)
        np.add.at(
            values, self._item[form.left], form.weights[:, None] * x[form.left] * x[form.right]
        )
        return values

    @cached_property
    def gains(self) -> NDArray[np.float64]:
        """By player, item and state: what taking the item pays, given what the others do."""
        states, tables = self._states, map(self.values, self._joint.incentives)
        return np.array(
            [t[:, states | 1 << p] - t[:, states & ~(1 << p)] for p, t in enumerate(tables)]
        )

    @cached_property
    def profits(self) -> NDArray[np.float64]:
        """The gains, but nothing for an item that a shared row denies the player, and more than all
        others together for one that it makes the player keep. Best responses then respect the rows.
        """
        profits = self.gains.copy()
        for p, own in enumerate(profits if self._joint.shared is not None else ()):
            is_stuck = self._breaks(p)[:, self._states ^ 1 << p] & self.allowed
            ransom = 2 * np.abs(own).max(axis=1).sum()
            own[:] = np.where(is_stuck, ransom * self.takers[p], own)
        return profits

    def point(self, states: States) -> Vector:
        x: Vector = self._x[np.arange(len(self._item)), states[self._item]]
        return x

    def states(self, x: Vector) -> States:
        return np.bincount(self._item, (x != self._base) * 2.0**self._owner).astype(np.uint8)

    def _breaks(self, p: int | None) -> Mask:
        """By item and state: whether it breaks a shared row, or one that binds p."""
        broken = np.zeros((self.count, len(self._states)), dtype=bool)
        if (shared := self._joint.shared) is not None:
            activity, matrix = shared.matrix @ self._x, shared.matrix
            fails = (activity < shared.lower[:, None]) | (activity > shared.upper[:, None])
            rows = (np.diff(matrix.indptr) > 0) & (p is None or shared.binds[p])
            np.logical_or.at(
                broken, self._item[matrix.indices[matrix.indptr[:-1][rows]]], fails[rows]
            )
        return broken


def _row(shape: Shape, program: Program) -> tuple[Vector, float] | None:
    """A knapsack's weights and capacity. Binaries without a row have one that nothing fills."""
    if isinstance(shape, Box) and binaries(program).all() and (shape.lb <= shape.ub).all():
        return np.zeros(program.size), 0.0
    return shape[:2] if isinstance(shape, Budget) else None


def _items_of(joint: Joint) -> Indices:
    """For each variable, its group among those that products and shared rows join."""
    links = total([*joint.incentives, *map(joint.passive, range(len(joint.players)))])
    left, right = links.left, links.right
    if joint.shared is not None:
        matrix = joint.shared.matrix
        firsts = matrix.indices[np.repeat(matrix.indptr[:-1], np.diff(matrix.indptr))]
        left, right = np.concatenate([left, firsts]), np.concatenate([right, matrix.indices])
    graph = sparse.coo_array((np.ones(len(left)), (left, right)), (joint.size, joint.size))
    item: Indices = connected_components(graph, directed=False)[1].astype(np.intp)
    return item
