"""How much each player may gain at a wanted profile, as the master sees it."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ipgfast.equilibria.pure.cutting.master import Master
from ipgfast.equilibria.pure.ledger import Ledger
from ipgfast.joint.ranges import value_range
from ipgfast.mip.engine import Cuts
from ipgfast.mip.numerics import largest, power_of_two
from ipgfast.model.arrays import Indices, Sparse, Vector, row_maxima, row_of_entry

#: Every cut is scaled so that its largest coefficient is about this size.
ROW_SIZE = 2.0**7


class Slacks:
    """A number for each player, or a variable if it shrinks or depends on the profile.

    With variables, a cut holds a gain to its player's variable, and a few rows hold that variable
    to the ledger's present limits. So every old cut gets tighter when those do. One more variable
    is above all of them: the largest regret. For relative regrets, each player also has the
    negative part of their payoff, and a binary that says if the payoff is positive.
    """

    def __init__(self, master: Master, ledger: Ledger) -> None:
        self._ledger, self._master, self.program = ledger, master, master.program
        self._first, self._count = master.program.size, len(ledger.slacks)
        self._varies = ledger.seeks_least or ledger.is_relative
        if not self._varies:
            return
        sizes = [largest(master.linear(form)) for form in ledger.joint.incentives]
        self._units = power_of_two(np.array(sizes))
        #: The column of the largest regret, and what one of it is worth.
        self.regret, self.unit = self._first + self._count, float(self._units.max())
        most = np.append(ledger.slacks / self._units, max(ledger.slacks) / self.unit)
        self.program = self.program.with_columns(
            np.zeros(len(most)), most, np.zeros(len(most), dtype=bool)
        )
        rows = np.zeros((self._count, self.program.size))
        rows[:, self._first : self.regret] = np.diag(-self._units / self.unit)
        rows[:, self.regret] = 1.0
        self._add(Cuts(rows, np.zeros(self._count)))
        self._payoffs = [self._with_sign(p) for p in range(self._count * ledger.is_relative)]

    def padded(self, row: Vector) -> Vector:
        """A row of the master as one of `program`."""
        return np.concatenate([row, np.zeros(self.program.size - len(row))])

    def at(self, point: Vector) -> Vector:
        """What each player may gain, by a point of `program`."""
        if self._varies:
            return point[self._first : self.regret] * self._units
        return np.array(self._ledger.slacks)

    def cuts(self, players: Indices, losses: Sparse, sides: Vector) -> Cuts:
        """At no wanted profile is ``sides - losses @ lifted`` more than a row's player may gain."""
        count = len(sides)
        if self._varies:
            ends = losses.indptr[1:]
            data = np.insert(losses.data, ends, self._units[players])
            columns = np.insert(losses.indices, ends, self._first + players)
            starts = losses.indptr + np.arange(count + 1, dtype=losses.indptr.dtype)
            losses = sparse.csr_array((data, columns, starts), (count, self.program.size))
        else:
            is_broken = (losses.data % 1 != 0) | ~self.program.integer[losses.indices]
            sides = sides - np.take(self._ledger.slacks, players)
            sides = np.where(
                np.bincount(row_of_entry(losses), is_broken, count), sides, np.ceil(sides)
            )
        return normalized(losses, sides)

    def limits(self) -> Cuts | None:
        """The rows that hold the variables to what the ledger allows now."""
        if not self._varies:
            return None
        ledger, count = self._ledger, self._count
        rows = list(-np.eye(count, self.program.size, self._first))
        sides = [*-np.divide(ledger.slacks, self._units)]
        if (ratio := ledger.ratio) < 1:
            # Below one, a wanted payoff u has the sign of the best response's. The gain is then at
            # most ratio / (1 - ratio) times a positive u, or ratio / (1 + ratio) times a negative.
            for p, (payoff, constant, negative, unit) in enumerate(self._payoffs):
                row = ratio * self.padded(payoff)
                row[negative] = 2 * ratio / (1 + ratio) * unit
                row[self._first + p] = (ratio - 1) * self._units[p]
                rows.append(row)
                sides.append((ratio - 1) * ledger.responses.slacks[p] - ratio * constant)
        units = ROW_SIZE / power_of_two(np.abs(rows).max(axis=1))
        return Cuts(np.array(rows) * units[:, None], sides * units)

    def _with_sign(self, p: int) -> tuple[Vector, float, int, float]:
        """p's payoff and its constant, and the column and unit of its negative part."""
        form, negative = self._ledger.responses.payoffs[p], self.program.size
        least, most = value_range(form, self._master.whole)
        below, above = max(-least, 0.0), max(most, 0.0)
        unit = float(power_of_two(np.array(below)))
        ub = np.array([below / unit, 1.0])
        self.program = self.program.with_columns(0 * ub, ub, np.array([False, True]))
        payoff = self._master.linear(form)
        rows = np.array([self.padded(0 * payoff), self.padded(-payoff)])
        rows[:, negative], rows[:, negative + 1] = -unit, [-below, above]
        self._add(normalized(sparse.csr_array(rows), np.array([-below, form.constant])))
        return payoff, form.constant, negative, unit

    def _add(self, cuts: Cuts) -> None:
        upper = np.full(len(cuts.lower), np.inf)
        self.program = self.program.with_rows(sparse.csr_array(cuts.rows), cuts.lower, upper)


def normalized(rows: Sparse, sides: Vector) -> Cuts:
    sizes, row = row_maxima(rows, rows.data), row_of_entry(rows)
    units = ROW_SIZE / power_of_two(np.where(sizes > 0, sizes, np.abs(sides)))
    scaled = sparse.csr_array((rows.data * units[row], rows.indices, rows.indptr), rows.shape)
    return Cuts(scaled, sides * units)
