"""An LP over the expected values of the variables and of their products, in any equilibrium.

McCormick's inequalities tie each product to its factors. No player gains by always playing one
sampled strategy, as in a coarse correlated equilibrium, nor by moving one binary wherever it can
move. The bound is computed again from the LP's prices, so rounding in the solver only weakens it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ipgfast.equilibria.correlated.bound.products import ONE, Products, stacked, times
from ipgfast.equilibria.correlated.bound.survivors import Survivors
from ipgfast.finite.correlated.lp import Lines, WarmLP
from ipgfast.finite.correlated.tolerances import LP_TOLERANCE
from ipgfast.model.arrays import Entries, Indices, Table, Vector
from ipgfast.model.tolerances import ROUNDING
from ipgfast.runtime.solver_thread import SolverThread

#: A larger bound is of no use in McCormick's inequalities.
_FAR = 1e12
#: A square has tangents at these multiples of the largest sampled value of its variable.
_TANGENTS = np.array([-16, -1, 0.5, 1, 2, 16])


class Relaxation:
    """Its columns are the variables, then the constant one, and then products of two columns."""

    def __init__(
        self,
        survivors: Survivors,
        objective: Products,
        incentives: dict[int, Products],
        sample: Sequence[Table],
    ) -> None:
        self._survivors, self._box = survivors, survivors.box
        self._one, self._count = self._box.shape[1] - 1, 0
        self._entries: list[tuple[Indices, Indices, Vector]] = []
        self._sides: list[Table] = []
        program = survivors.program
        self._add(*Entries.of(program.rows)[:3], program.row_lower, program.row_upper)
        tables = [objective.factors]
        tables += [table for own in incentives.values() for table in (own.factors, own.others)]
        reach = np.concatenate([abs(table).max(axis=0) for table in sample])
        columns, fixed = self._columns(stacked(tables), reach)
        ends = np.cumsum(list(map(len, tables)))
        found = zip(np.split(columns, ends[:-1]), np.split(fixed, ends[:-1]), strict=True)
        column, factor = next(found)
        self._costs = np.bincount(column, factor * objective.weights, self._box.shape[1])
        self._noise = ROUNDING * np.bincount(
            column, abs(factor * objective.weights), len(self._costs)
        )
        for p, own in incentives.items():
            whole, rest = next(found), next(found)
            self._add_fixed_deviations(p, own, whole, rest, sample[p])
            self._add_flips(own, whole, rest)

    def bound(self, thread: SolverThread) -> float:
        """It must be called from a job of the thread."""
        rows, columns, data = map(np.concatenate, zip(*self._entries, strict=True))
        sides, box = np.hstack(self._sides), self._box
        reach = np.where(abs(box) < _FAR, abs(box), 0).max(axis=0)
        units = np.where(reach > 0, reach, 1.0)
        prices = self._prices(
            thread, Entries(rows, columns, data, (self._count, len(units))), units
        )
        side = np.where(prices > 0, sides[0], sides[1])
        prices, side = np.where(np.isfinite(side), [prices, side], 0.0)
        slopes = self._costs + np.bincount(columns, prices[rows] * data, len(units))
        sizes = abs(self._costs) + np.bincount(columns, abs(prices[rows] * data), len(units))
        # Where a variable has no bound, the solver's word must be taken that its slope is zero.
        slopes[(abs(box).max(axis=0) >= _FAR) & (abs(slopes) <= LP_TOLERANCE * sizes)] = 0.0
        most = times(np.array([slopes, slopes]), box)[1].sum() - prices @ side
        noise = (ROUNDING * sizes + self._noise) @ reach + ROUNDING * abs(prices) @ abs(side)
        return math.inf if math.isnan(most) else float(most + noise)

    def _prices(self, thread: SolverThread, entries: Entries, units: Vector) -> Vector:
        """The duals of the LP, in which the columns have these units and each row is scaled."""
        matrix, lp = entries.to_sparse(), WarmLP(thread)
        rows, columns, data, _ = Entries.of(matrix)
        data, costs, norms = data * units[columns], self._costs * units, np.zeros(self._count)
        np.maximum.at(norms, rows, abs(data))
        norms[norms == 0] = 1.0
        scale = abs(np.delete(costs, self._one)).max(initial=0.0) or 1.0
        lp.add_columns(-costs / scale, Lines.of(np.zeros((len(costs), 0))))
        lower, upper = np.hstack(self._sides) / norms
        lp.add_rows(lower, upper, Lines(matrix.indptr[:-1], columns, data / norms[rows]))
        lp.set_caps(self._box[1] / units, self._box[0] / units)
        return lp.solve().duals * scale / norms

    def _columns(self, factors: Indices, reach: Vector) -> tuple[Indices, Vector]:
        """For each product: the column of its open factors, and the product of its fixed ones."""
        one, is_binary = self._one, np.append(self._survivors.is_binary, False)
        is_fixed = (self._box[0] == self._box[1])[factors]
        fixed = np.where(is_fixed, self._box[0][factors], 1.0).prod(axis=1)
        factors = np.sort(np.where(is_fixed, one, factors), axis=1)
        factors[:, 1:][(factors[:, 1:] == factors[:, :-1]) & is_binary[factors[:, 1:]]] = one
        columns, *later = np.sort(factors, axis=1).T
        for variables in later:
            goes_on, count = variables != one, self._box.shape[1]
            keys, which = np.unique((columns * count + variables)[goes_on], return_inverse=True)
            self._add_products(*np.divmod(keys, count), reach)
            columns[goes_on] = count + which
        return columns, fixed

    def _add_products(self, left: Indices, right: Indices, reach: Vector) -> None:
        first, second = self._box[:, left], self._box[:, right]
        new, ends = self._box.shape[1] + np.arange(len(left)), times(first, second)
        squares = np.flatnonzero(left == right)
        ends[0, squares] = np.maximum(ends[0, squares], 0)
        self._box = np.hstack([self._box, ends])
        # Each says that sign * (left - a) * (right - b) is not negative.
        multiples = np.outer(_TANGENTS, np.where(reach > 0, reach, 1)[right[squares]])
        points = multiples.clip(*first[:, squares]).ravel()
        at = np.append(np.tile(np.arange(len(left)), 4), np.tile(squares, len(_TANGENTS)))
        a = np.append(first[[0, 1, 0, 1]], points)
        b = np.append(second[[0, 1, 1, 0]], points)
        sign = np.append(np.repeat([1.0, 1.0, -1.0, -1.0], len(left)), np.ones(len(points)))
        reached = np.maximum(abs(a), abs(b))
        kept = (reached < _FAR) & ((reached > 0) | (sign < 0))  # else the column's bound says it
        at, a, b, sign = at[kept], a[kept], b[kept], sign[kept]
        columns = np.concatenate([new[at], left[at], right[at]])
        data = np.concatenate([sign, -sign * b, -sign * a])
        self._add(np.tile(np.arange(len(at)), 3), columns, data, -sign * a * b)

    def _add_fixed_deviations(
        self,
        p: int,
        own: Products,
        whole: tuple[Indices, Vector],
        rest: tuple[Indices, Vector],
        strategies: Table,
    ) -> None:
        count, places = (
            len(strategies),
            np.where(own.own == ONE, ONE, own.own - self._survivors.starts[p]),
        )
        instead = np.column_stack([strategies, np.ones(count)])[:, places].prod(axis=2)
        data = np.hstack([np.tile(whole[1], (count, 1)), -instead * rest[1]]) * np.tile(
            own.weights, 2
        )
        rows, at = data.nonzero()
        self._add(rows, np.append(whole[0], rest[0])[at], data[rows, at], np.zeros(count))

    def _add_flips(
        self, own: Products, whole: tuple[Indices, Vector], rest: tuple[Indices, Vector]
    ) -> None:
        """With g for the slope: x (g + repair) >= 0, and (1 - x) (repair - g) >= 0."""
        variable, is_binary = own.own[:, 0], self._survivors.is_binary
        for rises, repairs in enumerate(self._survivors.repairs):
            at = np.flatnonzero((is_binary & np.isfinite(repairs))[variable])
            moved, row = np.unique(variable[at], return_inverse=True)
            rows = np.concatenate([row, row, np.arange(len(moved))])
            columns = np.concatenate([whole[0][at], rest[0][at], moved])
            weights, repair = own.weights[at], repairs[moved]
            parts = weights * whole[1][at], -rises * weights * rest[1][at], (1 - 2 * rises) * repair
            self._add(rows, columns, np.concatenate(parts), -rises * repair)

    def _add(
        self,
        rows: Indices,
        columns: Indices,
        data: Vector,
        lower: Vector,
        upper: Vector | None = None,
    ) -> None:
        self._entries.append((rows + self._count, columns, data))
        self._sides.append(
            np.array([lower, np.full(len(lower), np.inf) if upper is None else upper])
        )
        self._count += len(lower)
