"""What a deviation can lose, as the other players take up the shared rows that it needs.

An equilibrium inequality holds only beside profiles at which its deviation is feasible (Lee,
Hildebrand, Michini and Hao; Duguet, Harks, Schmidt and Schwarz). Here it is relaxed by a linear
function of the opponents' digits, which is zero at one profile and large enough wherever the
deviation is blocked. That needs no new variable, so it can be a lazy constraint.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ipgfast.equilibria.pure.cutting.master import Master, one_sided
from ipgfast.joint.ranges import value_range
from ipgfast.joint.shrinking import disposables
from ipgfast.model.arrays import Entries, Vector

#: The most pairs of an own variable and an opponent's digit that meet in a row, and are listed.
_MOST_PAIRS = 10**6


class Blocking:
    """For a player p whom some shared rows bind.

    A player who can always do without the variables in those rows gives up only the ones that are
    blocked, and loses what they are worth. Any other loses the whole deviation, and is left with a
    payoff that every profile gives.
    """

    def __init__(self, master: Master, p: int) -> None:
        joint, whole, shared = master.joint, master.whole, master.joint.shared
        assert shared is not None
        block, bound, form = joint.blocks[p], np.flatnonzero(shared.binds[p]), joint.quadratic[p]
        self._block, self._program, self._linear = block, joint.programs[p], form.linear[block]
        rows, sides, origin = one_sided(
            shared.matrix[bound], shared.lower[bound], shared.upper[bound]
        )
        #: The least activity at which a row may be broken.
        self._breaks = sides + shared.whole[bound][origin]
        is_theirs = np.ones(joint.size, dtype=bool)
        is_theirs[block] = False
        by_digit = sparse.csr_array(rows[:, is_theirs] @ master.digits[is_theirs])
        self._rows, self._by_digit = Entries.of(rows), Entries.of(by_digit)
        self._own = own = Entries.of(rows[:, block])
        ends = own.data * np.array([whole.lb[block], whole.ub[block]])[:, own.columns]
        self._least = np.bincount(own.rows, ends.min(axis=0), len(sides))
        across = is_theirs[form.left]
        places = form.right[across] - block.start, form.left[across]
        slopes = sparse.csr_array((form.weights[across], places), (own.shape[1], joint.size))
        self._slopes, self._changes = Entries.of(slopes), Entries.of(slopes @ master.digits)
        is_spare = disposables(whole)[block] & (not joint.is_lifted)
        self._floor = 0.0 if is_spare.all() else value_range(form, whole)[0]
        is_spare[np.concatenate([form.left[~across], form.right[~across]]) - block.start] = False
        counts = np.diff(by_digit.indptr)[own.rows]
        self._gives_up_parts = is_spare[own.columns].all() and counts.sum() <= _MOST_PAIRS
        if self._gives_up_parts:
            # An own entry meets each entry of `by_digit` in its row.
            firsts = by_digit.indptr[own.rows] - (np.cumsum(counts) - counts)
            self._meetings = np.arange(counts.sum()) + firsts.repeat(counts)
            variables = np.append(own.columns.repeat(counts), self._changes.rows).astype(np.int64)
            digits = np.append(by_digit.indices[self._meetings], self._changes.columns)
            pairs, pair = np.unique(variables * by_digit.shape[1] + digits, return_inverse=True)
            self._variable, self._digit = np.divmod(pairs, by_digit.shape[1])
            self._pair, changing = np.split(pair, [len(self._meetings)])
            self._pair_changes = np.bincount(changing, self._changes.data, len(pairs))

    def relief(self, strategy: Vector, x: Vector, lifted: Vector, more: float = 0.0) -> Vector:
        """A row r, such that p can get the strategy's payoff less ``r @ (point - lifted)``.

        The strategy is feasible beside the profile ``x``, which is ``lifted`` in the master. A
        blocked deviation loses ``more`` beside its quadratic terms.
        """
        (row, digit, weight, _), own, size = self._by_digit, self._own, len(lifted)
        deviated, direction = x.copy(), 1 - 2 * lifted
        deviated[self._block] = strategy
        room = self._breaks - self._rows @ deviated
        harm = np.maximum(weight * direction[digit], 0.0)
        most = np.bincount(row, harm, len(room))
        at_risk = (most >= room) & (most > 0) & (own @ strategy > self._least)
        if not at_risk.any():
            return np.zeros(size)
        # Wherever a row is broken, the digits that have changed have shares of one or more in all.
        shares = at_risk[row] * harm / np.maximum(np.maximum(room[row], harm), 1e-300)
        slopes = self._linear + self._slopes @ x
        if self._gives_up_parts and (strategy >= 0).all():
            variable, digit = self._variable, self._digit
            amounts = strategy * (np.bincount(own.columns, at_risk[own.rows], len(strategy)) > 0)
            blocked = np.bincount(self._pair, shares[self._meetings], len(digit))
            worth, changes = (amounts * slopes)[variable], amounts[variable] * self._pair_changes
        else:
            blocked, digit = np.bincount(digit, shares, size), np.arange(size)
            worth = np.array(self._program.value(slopes, strategy) - self._floor)
            changes = self._changes.transposed() @ strategy
        losses = changes * direction[digit] + np.minimum(blocked, 1.0) * (
            np.maximum(worth, 0) + more
        )
        relief: Vector = np.bincount(digit, np.maximum(losses, 0.0), size) * direction
        return relief
