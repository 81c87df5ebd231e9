"""Variables that only spell out a function of two binaries, such as "one of the two is chosen"."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np

from ipgfast.equilibria.pure.ledger import Ledger
from ipgfast.model.arrays import Entries, Indices, Mask, Table, Vector
from ipgfast.model.terms.forms import Form

#: The four values of a pair of binaries.
_CORNERS = np.array([[0, 0], [1, 0], [0, 1], [1, 1]])


@dataclass(frozen=True, eq=False)
class Helpers:
    """A helper is in no product, and its rows have no other variables than two binaries.

    The rows leave it some value beside each pair of values, and bind nobody but its owner. So the
    owner sets it to its best, which is a quadratic function of the pair.
    """

    variables: Indices
    #: Each helper's two binaries, and its value at each of the corners.
    pairs: Indices
    values: Table
    #: Which rows of the joint program they account for.
    rows: Mask

    @classmethod
    def of(cls, ledger: Ledger) -> Self | None:
        """``None`` if some variable is like a helper at first sight, but is not one."""
        joint, whole, objective = ledger.joint, ledger.whole, ledger.objective
        row, column, entry, (count, size) = Entries.of(whole.rows)
        is_short = np.bincount(row, minlength=count) <= 3
        is_helper = np.bincount(column, is_short[row], size) > 0
        is_helper[column[~is_short[row]]] = False
        for form in (*joint.incentives, objective):
            is_helper[form.left[form.weights != 0]] = is_helper[form.right[form.weights != 0]] = (
                False
            )
        variables, own = np.flatnonzero(is_helper), is_helper[column]
        helper, weight = np.full(count, -1), np.ones(count)
        helper[row[own]], weight[row[own]] = variables.searchsorted(column[own]), entry[own]
        rows, others = helper >= 0, (helper[row] >= 0) & ~own
        row, column, entry = row[others], column[others], entry[others]
        pairs = np.tile([size, -1], (len(variables), 1))
        np.minimum.at(pairs[:, 0], helper[row], column)
        np.maximum.at(pairs[:, 1], helper[row], column)
        is_second = column != pairs[helper[row], 0]
        is_third = is_second & (column != pairs[helper[row], 1])
        if own.sum() > rows.sum() or is_third.any() or (pairs < 0).any():
            return None
        rest = np.zeros((count, 4))
        np.add.at(rest, row, entry[:, None] * _CORNERS.T[is_second * 1])
        sides = np.array([whole.row_lower, whole.row_upper])[:, rows, None]
        below, above = np.sort((sides - rest[rows]) / weight[rows, None], axis=0)
        low, high = (np.repeat(end[variables, None], 4, axis=1) for end in (whole.lb, whole.ub))
        np.maximum.at(low, helper[rows], below)
        np.minimum.at(high, helper[rows], above)
        rewards = np.sum([form.linear[variables] for form in joint.incentives], axis=0)
        wishes, is_whole = objective.linear[variables], whole.integer[variables]
        values = np.where(np.where(rewards, rewards, wishes)[:, None] > 0, high, low)
        # The objective might gain from a helper that is below its best by less than the slack.
        may_slack = (rewards * wishes < 0) & ~(is_whole & (np.abs(rewards) > max(ledger.slacks)))
        if may_slack.any() or (low > high).any() or not np.isfinite(values).all():
            return None
        if (values[is_whole] % 1).any():
            return None
        if (shared := joint.shared) is not None:
            last = helper[count - len(shared.lower) :]
            if (last < 0).any():
                return None
            owners = joint.owners[variables[last]]
            if (shared.binds != (np.arange(len(joint.blocks))[:, None] == owners)).any():
                return None
        return cls(variables, pairs, values, rows)

    def substituted(self, form: Form) -> Form:
        """The function at points whose helpers are at their best."""
        linear = form.linear.copy()
        neither, first, second, both = linear[self.variables] * self.values.T
        linear[self.variables] = 0.0
        np.add.at(linear, self.pairs, np.column_stack([first - neither, second - neither]))
        left, right = (
            np.append(form.left, self.pairs[:, 0]),
            np.append(form.right, self.pairs[:, 1]),
        )
        weights = np.append(form.weights, both - first - second + neither)
        return Form(linear, left, right, weights, form.constant + neither.sum())

    def complete(self, x: Vector) -> None:
        """Set the helpers of a point to their best."""
        corners = (x[self.pairs] @ [1, 2]).astype(np.intp)
        x[self.variables] = self.values[np.arange(len(corners)), corners]
