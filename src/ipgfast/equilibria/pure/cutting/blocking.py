"""What a deviation can lose, as the other players take up the shared rows that it needs.

An equilibrium inequality holds only beside profiles at which its deviation is feasible (Lee,
Hildebrand, Michini and Hao; Duguet, Harks, Schmidt and Schwarz). Here it is relaxed by a linear
function of the opponents' digits, which is zero at one profile and large enough wherever the
deviation is blocked. That needs no new variable, so it can be a lazy constraint.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ipgfast.equilibria.pure.cutting.master import Master, one_sided, value_range
from ipgfast.joint.shrinking import disposables
from ipgfast.model.arrays import Sparse, Vector, row_of_entry


class Blocking:
    """For a player p whom some shared rows bind.

    A player who can always do without the variables in those rows gives up only the ones that are
    blocked, and loses what they are worth. Any other loses the whole deviation, and is left with a
    payoff that every profile gives.
    """

    def __init__(self, master: Master, p: int) -> None:
        joint, whole, shared = master.joint, master.whole, master.joint.shared
        assert shared is not None
        block, bound, form = joint.blocks[p], np.flatnonzero(shared.binds[p]), joint.incentives[p]
        is_mine = np.zeros(joint.size, dtype=bool)
        is_mine[block] = True
        rows, sides, origin = one_sided(
            shared.matrix[bound], shared.lower[bound], shared.upper[bound]
        )
        #: The least activity at which a row may be broken.
        self._breaks = sides + shared.whole[bound][origin]
        #: The player's own part of the rows, each as an upper limit.
        self.own: Sparse = rows[:, block]
        self._theirs: Sparse = rows @ sparse.diags_array(~is_mine * 1.0)
        self._by_digit: Sparse = self._theirs @ master.digits
        ends = self.own.data * np.array([whole.lb[block], whole.ub[block]])[:, self.own.indices]
        self._least = np.bincount(row_of_entry(self.own), ends.min(axis=0), len(sides))
        across = ~is_mine[form.left]
        places = form.right[across] - block.start, form.left[across]
        shape = self.own.shape[1], joint.size
        self._linear = form.linear[block]
        self._slopes: Sparse = sparse.csr_array((form.weights[across], places), shape)
        self._slopes_by_digit: Sparse = self._slopes @ master.digits
        is_spare = disposables(whole)[block]
        self._floor = 0.0 if is_spare.all() else value_range(form, whole)[0]
        is_spare[np.concatenate([form.left[~across], form.right[~across]]) - block.start] = False
        self._gives_up_parts = bool(is_spare[self.own.indices].all())
        self._program = joint.programs[p]

    def relief(self, strategy: Vector, x: Vector, lifted: Vector) -> Vector:
        """A row r, such that p can get the strategy's payoff less ``r @ (point - lifted)``.

        The strategy is feasible beside the profile ``x``, which is ``lifted`` in the master.
        """
        direction, used = 1 - 2 * lifted, self.own @ strategy
        room, row = self._breaks - used - self._theirs @ x, row_of_entry(self._by_digit)
        harm = np.maximum(self._by_digit.data * direction[self._by_digit.indices], 0.0)
        most = np.bincount(row, harm, len(room))
        at_risk = (most >= room) & (most > 0) & (used > self._least)
        if not at_risk.any():
            return np.zeros(len(lifted))
        # Wherever a row is broken, the digits that have changed have shares of one or more in all.
        shares = self._by_digit.copy()
        shares.data = at_risk[row] * harm / np.maximum(np.maximum(room[row], harm), 1e-300)
        slopes = self._linear + self._slopes @ x
        if self._gives_up_parts and (strategy >= 0).all():
            rows = sparse.csr_array((self.own[at_risk] > 0).T * 1.0)
            parts = np.flatnonzero((np.diff(rows.indptr) > 0) & (strategy > 0))
            blocked, worth = rows[parts] @ shares[at_risk], (strategy * slopes)[parts]
            changes = sparse.diags_array(strategy[parts]) @ self._slopes_by_digit[parts]
        else:
            blocked = sparse.csr_array(shares.sum(axis=0)[None, :])
            worth = np.array([self._program.value(slopes, strategy) - self._floor])
            changes = sparse.csr_array((strategy @ self._slopes_by_digit)[None, :])
        blocked.data = np.minimum(blocked.data, 1.0) * np.maximum(worth, 0.0)[row_of_entry(blocked)]
        changes.data *= direction[changes.indices]
        relief: Vector = (changes + blocked).maximum(0.0).sum(axis=0) * direction
        return relief
