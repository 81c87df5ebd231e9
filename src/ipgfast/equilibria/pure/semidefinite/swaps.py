"""Narrows a box of binaries by the conditions that nobody gains by adding, dropping or swapping."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ipgfast.equilibria.pure.semidefinite.game import BinaryGame
from ipgfast.model.arrays import Table, Vector


class Swaps:
    """A box bounds the variables, and after them three sums for each player.

    These are the counts of two groups of the player's variables, and the load of the player's row.
    The groups are the two sides of the direction in which the objective is most convex. A
    relaxation is loosest in that direction, and is mended by branching on the counts.
    """

    def __init__(self, game: BinaryGame) -> None:
        self._budgets, self._size = game.budgets, game.size
        direction = np.linalg.eigh(game.objective.hessian)[1][:, -1]
        is_first = direction * np.sign(direction[np.abs(direction).argmax()]) > 1e-9
        #: A row for each sum, three to a player.
        self.sums = np.zeros((3 * len(game.budgets), self._size))
        self._swappable = []
        for p, own in enumerate(game.budgets):
            first, rise = is_first[own.block], own.weights - own.weights[:, None]
            self.sums[3 * p : 3 * p + 3, own.block] = first, ~first, own.weights
            is_capped, is_floored = own.upper < own.weights.sum(), own.lower > 0
            self._swappable.append(~((rise > 0) & is_capped | (rise < 0) & is_floored))
        self._counts_load = np.array([own.is_count for own in game.budgets])
        self._linear = np.concatenate([own.linear for own in game.budgets])
        self._slopes = np.vstack([own.slopes for own in game.budgets])

    def whole_box(self) -> Table:
        box: Table = np.array([[0.0], [1.0]]) * np.append(
            np.ones(self._size), self.sums.sum(axis=1)
        )
        box[:, self._size + 2 :: 3] = np.transpose([(b.lower, b.upper) for b in self._budgets])
        return box

    def counts(self, box: Table) -> tuple[Table, Table]:
        """The sums and the box, with a player's whole count in place of each weighted load."""
        sums, box, loads = self.sums.copy(), box.copy(), 2 + 3 * np.flatnonzero(~self._counts_load)
        sums[loads], columns = sums[loads - 1] + sums[loads - 2], self._size + loads
        box[:, columns] = box[:, columns - 1] + box[:, columns - 2]
        return sums, box

    def narrow(self, box: Table, slacks: Sequence[float]) -> bool:
        """Tighten the box in place. False if it has no wanted profile."""
        while True:
            before = box.copy()
            self._narrow_sums(box)
            if (box[0] > box[1]).any():
                return False
            least, most = self._earnings(box)
            for p, slack in enumerate(slacks):
                self._narrow_player(box, p, least, most, slack)
            if (box == before).all():
                return True

    def _narrow_sums(self, box: Table) -> None:
        (lb, ub), (lower, upper) = np.hsplit(box, [self._size])
        np.maximum(lower, self.sums @ lb, out=lower)
        np.minimum(upper, self.sums @ ub, out=upper)
        tied = self._counts_load
        low, high = lower.reshape(-1, 3)[tied], upper.reshape(-1, 3)[tied]
        low[:, 2] = np.maximum(low[:, 2], low[:, 0] + low[:, 1])
        high[:, 2] = np.minimum(high[:, 2], high[:, 0] + high[:, 1])
        low[:, :2] = np.maximum(low[:, :2], low[:, 2:] - high[:, 1::-1])
        high[:, :2] = np.minimum(high[:, :2], high[:, 2:] - low[:, 1::-1])
        lower.reshape(-1, 3)[tied], upper.reshape(-1, 3)[tied] = low, high

    def _earnings(self, box: Table) -> tuple[Vector, Vector]:
        """The least and the most that each variable can earn its owner, given the counts."""
        (lb, ub), counts = np.hsplit(box, [self._size])
        least = self._linear + self._slopes @ lb
        most, left = least.copy(), np.maximum(counts - self.sums @ lb, 0).astype(np.intp)
        for k in np.flatnonzero((np.arange(len(self.sums)) % 3 < 2) & (left[1] > 0)):
            rising = np.sort(self._slopes[:, self.sums[k] * (ub - lb) > 0], axis=1)
            (must, may), falling = left[:, k], rising[:, ::-1]
            least += rising[:, :must].sum(axis=1) + np.minimum(rising[:, must:may], 0).sum(axis=1)
            most += falling[:, :must].sum(axis=1) + np.maximum(falling[:, must:may], 0).sum(axis=1)
        return least, most

    def _narrow_player(self, box: Table, p: int, least: Vector, most: Vector, slack: float) -> None:
        own, first = self._budgets[p], self._size + 3 * p
        (lb, ub), (lower, upper) = box[:, own.block], box[:, first : first + 3]
        least, most, sums = (
            least[own.block],
            most[own.block],
            self.sums[3 * p : 3 * p + 3, own.block],
        )
        # Whoever takes variable i takes variable j too, if a swap would otherwise gain.
        needs = self._swappable[p] & (least - own.own - most[:, None] > slack)
        np.fill_diagonal(needs, True)
        with_one, with_zero = np.maximum(needs, lb) @ sums.T, (~needs.T * ub) @ sums.T
        is_out = (needs @ (1 - ub) > 0) | (with_one > upper).any(axis=1)
        is_out |= (most < -slack) & (np.maximum(lower[2] - own.weights, 0.0) >= own.lower)
        # A variable that is sure to gain is left out only if it does not fit.
        gains, fullest = least > slack, np.minimum(with_zero[:, 2], upper[2])
        is_in = (lb @ needs > 0) | (with_zero < lower).any(axis=1)
        is_in |= gains & (fullest + own.weights <= own.upper)
        if gains.any() and ((gains > ub).any() or (sums @ np.maximum(lb, gains) > upper).any()):
            lower[2] = max(lower[2], own.upper + 1 - own.weights[gains].max())
        ub[is_out], lb[is_in] = 0.0, 1.0
