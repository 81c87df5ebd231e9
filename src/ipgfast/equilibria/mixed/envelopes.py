"""The part of a box's relaxation that names no strategy.

Its variables are the means, each from 0 to 1 across the box; each player's value, from 0 to 2
across their scale; and the products of two means that both can move. Its rows are, in this order:

- one for each mean, and one for each player, which mixtures of strategies have to fill;
- one for each player, which holds their value to what they get;
- the constraints of the players whose means are held by those in place of mixtures;
- McCormick's (1976) envelope of each product, and the sums that probabilities give to products.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ipgfast.equilibria.mixed.means import MeanGame
from ipgfast.model.arrays import Entries, Indices, Mask, Vector


class Envelopes:
    """A value must equal what its player gets if ``is_exact``, and may otherwise be less."""

    def __init__(
        self, game: MeanGame, box: tuple[Vector, Vector], by_rows: Sequence[bool], is_exact: Mask
    ) -> None:
        self._game, self._lower, self._widths = game, box[0], box[1] - box[0]
        size, players = game.size, len(game.sides)
        self._areas = self._widths[game.products.left] * self._widths[game.products.right]
        #: The products that have a variable.
        self.products = np.flatnonzero(self._areas)
        self.caps = np.repeat([1.0, 2.0, 1.0], [size, players, len(self.products)])
        self._parts: list[tuple[Indices, Indices, Vector]] = []
        self._sides: list[tuple[Vector, Vector]] = []
        is_mixed = ~np.repeat(by_rows, [side.size for side in game.sides])
        means, none = np.arange(size), np.empty(0, np.intp)
        self._add(np.zeros(size), True, (means, means, -self._widths / game.units * is_mixed))
        self._add(np.ones(players), True, (none, none, np.empty(0)))
        self._add_values(by_rows, is_exact)
        for p in np.flatnonzero(by_rows).tolist():
            self._add_constraints(p)
        #: The rows that may have no solution within the box.
        self.missable = np.append(means[is_mixed], np.arange(size + players, self._count))
        self._add_products()
        self.entries = tuple(map(np.concatenate, zip(*self._parts, strict=True)))
        self.lowest, self.highest = map(np.concatenate, zip(*self._sides, strict=True))

    @property
    def _count(self) -> int:
        return sum(len(highest) for _, highest in self._sides)

    def _add(
        self, highest: Vector, is_equation: Mask | bool, *parts: tuple[Indices, Indices, Vector]
    ) -> None:
        first = self._count
        self._parts += [(first + rows, columns, data) for rows, columns, data in parts]
        self._sides.append((np.where(is_equation, highest, -np.inf), highest))

    def _add_values(self, by_rows: Sequence[bool], is_exact: Mask) -> None:
        """It also sets the `objective` and its `constant`, which are made of the same products."""
        game, lower, size = self._game, self._lower, self._game.size
        left, right, weights, _ = game.products
        players, linear = np.arange(len(by_rows)), np.zeros((len(weights), size))
        linear[-1] = game.passive.linear
        for p in players[np.asarray(by_rows)]:
            linear[p, game.blocks[p]] = game.sides[p].matrices.c
        constants = weights @ (lower[left] * lower[right]) + linear @ lower
        for slopes, own in zip(linear, weights, strict=True):
            slopes += np.bincount(left, own * lower[right], size)
            slopes += np.bincount(right, own * lower[left], size)
        values = np.vstack([-np.diag(game.scales), game.weights * game.scales])
        forms = np.hstack(
            [linear * self._widths, values, (weights * self._areas)[:, self.products]]
        )
        self.objective = forms[-1]
        self.constant = constants[-1] + game.passive.constant - game.weights @ game.scales
        rows = Entries.of(-forms[:-1] / game.scales[:, None])
        self._add(1 + constants[:-1] / game.scales, is_exact, rows[:3])

    def _add_constraints(self, p: int) -> None:
        game, block, program = self._game, self._game.blocks[p], self._game.sides[p].program
        rows, columns, data, _ = Entries.of(program.rows)
        units = abs(program.rows) @ game.units[block] + 1e-300
        sides = (program.row_upper - program.rows @ self._lower[block]) / units
        scaled = data * self._widths[block][columns] / units[rows]
        is_equation = program.row_lower == program.row_upper
        self._add(sides.clip(-2, 2), is_equation, (rows, block.start + columns, scaled))

    def _add_products(self) -> None:
        left, right, _, sums = self._game.products
        first, rows = len(self.caps) - len(self.products), np.arange(len(self.products))
        ones, products = np.ones(len(rows)), first + rows
        i, j = left[self.products], right[self.products]
        for factor in (i, j):
            self._add(0 * ones, False, (rows, products, ones), (rows, factor, -ones))
        self._add(ones, False, (rows, products, -ones), (rows, i, ones), (rows, j, ones))
        for members, others in sums:
            own = left[members] + right[members] - others[:, None]
            at, place = self._areas[members].nonzero()
            columns = first + self.products.searchsorted(members[at, place])
            rest = (1 - self._lower[own].sum(axis=1)) * (self._widths[others] > 0)
            shares = at, columns, self._widths[own[at, place]]
            self._add(np.zeros(len(others)), True, shares, (np.arange(len(others)), others, -rest))
