"""Equilibrium inequalities (Dragotto and Scatamacchia): what no equilibrium can violate.

For any strategy of player p, an equilibrium pays p at least what that strategy would get against
the others' variables. Over the lifted variables that is a linear inequality, and the strategy that
gives the most violated one is a best response.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ipgfast.equilibria.pure.cutting.master import Master
from ipgfast.equilibria.pure.ledger import Ledger
from ipgfast.mip.engine import Cuts
from ipgfast.mip.numerics import largest, power_of_two, scale_for
from ipgfast.model.arrays import Sparse, Vector, row_of_entry

#: Every cut is scaled so that its largest coefficient is about this size.
_ROW_SIZE = 2.0**7
#: A fractional point is cut off only by this share of the largest coefficient, or more.
_USEFUL_VIOLATION = 0.02
#: A solver might tolerate a violation below this share of the largest coefficient.
_SURE_VIOLATION = 1e-4


class Inequalities:
    def __init__(self, master: Master, ledger: Ledger) -> None:
        self._master, self._ledger, self._responses = master, ledger, ledger.responses
        self._players = ledger.responses.players
        self._payoffs = list(map(master.linear, master.joint.incentives))

    def initial(self) -> Cuts:
        """No player gains by withdrawing one variable, where that is always feasible."""
        blocks, lower = [], []
        for p in self._players:
            rows = self._master.withdrawals(p)
            rows.eliminate_zeros()
            falling = (rows.data < 0) | (self._master.program.lb[rows.indices] < 0)
            rows = rows[np.bincount(row_of_entry(rows), falling, rows.shape[0]) > 0]
            unit = _ROW_SIZE / power_of_two(_row_sizes(rows))
            blocks.append(sparse.diags_array(unit, shape=(len(unit), len(unit))) @ rows)
            lower.append(unit * _whole_side(rows.data, -self._ledger.slacks[p]))
        return Cuts(sparse.csr_array(sparse.vstack(blocks)), np.concatenate(lower))

    def against_fraction(self, lifted: Vector) -> Cuts | None:
        """The opponents' fractional values are as good as mixed strategies with those means."""
        x = self._master.lower(lifted)
        answers = ((p, self._responses.best(p, x)) for p in self._players)
        cuts = [self._cut(p, strategy) for p, strategy in answers if strategy is not None]
        useful = [(a, b) for a, b in cuts if a @ lifted < b - _USEFUL_VIOLATION * _ROW_SIZE]
        return _stacked(useful) if useful else None

    def against_profile(self, lifted: Vector, deviations: dict[int, Vector]) -> Cuts:
        """Cuts that are sure to remove an integer point that is no equilibrium."""
        cuts = [self._cut(p, strategy) for p, strategy in deviations.items()]
        if not any(a @ lifted < b - _SURE_VIOLATION * _ROW_SIZE for a, b in cuts):
            cuts.append(self._master.exclusion(lifted))
        return _stacked(cuts)

    def _cut(self, p: int, strategy: Vector) -> tuple[Vector, float]:
        linear, constant = self._responses.payoff_of(p, strategy)
        row = self._payoffs[p] - self._master.widen(linear)
        unit = scale_for(largest(row) or largest(self._payoffs[p]), _ROW_SIZE)
        return row * unit, _whole_side(row, constant - self._ledger.slacks[p]) * unit


def _whole_side(coefficients: Vector, side: float) -> float:
    return side if (coefficients % 1).any() else float(np.ceil(side))


def _row_sizes(rows: Sparse) -> Vector:
    sizes = np.zeros(rows.shape[0])
    np.maximum.at(sizes, row_of_entry(rows), np.abs(rows.data))
    return sizes


def _stacked(cuts: list[tuple[Vector, float]]) -> Cuts:
    rows, sides = zip(*cuts, strict=True)
    return Cuts(np.array(rows), np.array(sides))
