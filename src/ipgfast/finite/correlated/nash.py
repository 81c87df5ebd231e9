"""A Nash equilibrium of a finite game with given payoffs, by branching on an LP.

Once the payoffs are given, it is linear to ask that no strategy earns more. What is left is that
a strategy is either not played or earns as much, and that is what the search branches on.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ipgfast.finite.correlated.lp import Lines, WarmLP
from ipgfast.finite.correlated.tolerances import LP_TOLERANCE, REFINED_NOISE
from ipgfast.finite.game import SearchCounts
from ipgfast.model.arrays import Indices, Mask, Table, Vector
from ipgfast.runtime.deadline import Deadline
from ipgfast.runtime.solver_thread import SolverThread


class Surplus(NamedTuple):
    """What each strategy earns above its player's given payoff: ``rows @ probabilities``.

    The strategies that may be played come first, one for each column, and the deviations after
    them. Each row is scaled to about one.
    """

    rows: Table
    #: The player of each row.
    players: Indices
    #: How far from zero each player's surplus may be.
    tolerances: Vector


def matching_equilibrium(
    surplus: Surplus, deadline: Deadline, counts: SearchCounts
) -> Vector | None:
    """Probabilities at which no strategy has a surplus, and none that is played a shortfall."""
    thread = SolverThread(deadline)
    tree = _Tree(surplus, WarmLP(thread))
    try:
        return thread.run(tree.search)
    finally:
        counts.lp_solves += tree.lp.solves
        counts.pivots += tree.lp.pivots


class _Tree:
    """The LP's variables are the probabilities, a shortfall for each of them, and an error.

    A branch caps a probability or its shortfall at zero. It is cut off when the least error with
    which the rows hold is above the tolerance.
    """

    def __init__(self, surplus: Surplus, lp: WarmLP) -> None:
        rows, players, tolerances = surplus
        self.lp, self._size = lp, rows.shape[1]
        size, self._limit = self._size, float(tolerances.max())
        self._allowed = tolerances[players[:size]]
        error = (tolerances / self._limit)[players, None]
        self._groups = (players[:size] == np.arange(len(tolerances))[:, None]).astype(float)
        self._matrix: Table = np.block(
            [
                [self._groups, np.zeros((len(tolerances), size + 1))],
                [-rows, np.zeros((len(rows), size)), error],
                [rows[:size], np.eye(size), error[:size]],
            ]
        )
        is_sum = np.arange(len(self._matrix)) < len(tolerances)
        lp.add_columns(np.eye(2 * size + 1)[-1], Lines.of(np.zeros((2 * size + 1, 0))))
        lp.add_rows(is_sum.astype(float), np.where(is_sum, 1, np.inf), Lines.of(self._matrix))
        self._rows = rows[:size]

    def search(self) -> Vector | None:
        branches: list[list[int]] = [[]]
        while branches:
            capped = branches.pop()
            probabilities = self._solve(capped)
            if probabilities is None:
                continue
            shortfalls = -self._rows @ probabilities
            wrong = (probabilities > 0) & (shortfalls > self._allowed)
            wrong[[at % self._size for at in capped]] = False
            if not wrong.any():
                return probabilities
            worst = int(np.argmax(np.where(wrong, probabilities * shortfalls, -1)))
            if (self._groups @ self._free([*capped, worst])).all():
                branches.append([*capped, worst])
            branches.append([*capped, self._size + worst])
        return None

    def _free(self, capped: Sequence[int]) -> Mask:
        return ~np.isin(np.arange(self._size), capped)

    def _solve(self, capped: list[int]) -> Vector | None:
        caps = np.full(2 * self._size + 1, np.inf)
        caps[capped] = 0
        self.lp.set_caps(caps)
        values = self.lp.solve().values
        if values[-1] > self._limit + 100 * LP_TOLERANCE:
            return None
        values = self.lp.refine(values, self._matrix @ values)
        if values[-1] > self._limit:
            return None
        kept = (values[: self._size] > REFINED_NOISE) & self._free(capped)
        probabilities = np.where(kept, values[: self._size], 0)
        return np.asarray(probabilities / (self._groups @ probabilities @ self._groups))
