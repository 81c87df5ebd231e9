"""Incentive constraints that each speak for many recommendations at once.

A *step* is a change of some variables, such as dropping one item for another. A player might take
it after every recommendation from which it leads to another strategy, and obey otherwise. That this
does not pay is a sum of the usual constraints. Its price also falls on strategies that have never
been recommended, so that they need not each enter the LP to be ruled out.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ipgfast.finite.correlated.game import Distribution, Incentives, tempting
from ipgfast.finite.correlated.separable import SeparableGame
from ipgfast.model.arrays import Indices, Table, Vector
from ipgfast.model.terms.base import Check
from ipgfast.model.terms.payoff import Payoff

#: In place of a recommendation, it marks a row whose ``instead`` is a step.
ANY = -1
#: The steps that are added at once for one player.
_STEPS_AT_ONCE = 30
#: Strategies whose destinations under some steps are remembered.
_REMEMBERED = 2**23


class Codes:
    """A number for each strategy, such that a step adds the same to all. Sums wrap around.

    If two numbers meet by chance, a step leads to the wrong strategy, which is still a deviation.
    """

    def __init__(self, table: Table) -> None:
        limits = np.iinfo(np.intp)
        size = (table.shape[1],)
        units = np.random.default_rng(0).integers(limits.min, limits.max, size, np.intp)
        varying = np.flatnonzero((table != table[0]).any(axis=0))
        self.codes: Indices = np.zeros(len(table), np.intp)
        for j in varying.tolist():
            self.codes += np.unique(table[:, j], return_inverse=True)[1] * units[j]
        #: The steps in one variable.
        self.units: Indices = np.append(units[varying], -units[varying])
        self._order = self.codes.argsort(kind="stable")
        self._sorted = self.codes[self._order]
        self._moves: dict[int, Indices] = {}

    def after(self, told: Indices, steps: Indices) -> Indices:
        """Where each step leads from each strategy, which is that strategy if it leads to none."""
        wanted = self.codes[told] + steps
        at = np.minimum(self._sorted.searchsorted(wanted), len(self._sorted) - 1)
        return np.where(self._sorted[at] == wanted, self._order[at], told)

    def moves(self, step: int) -> Indices:
        """Two rows: the strategies that the step changes, and what they become."""
        if step not in self._moves:
            if len(self._moves) * len(self.codes) > _REMEMBERED:
                del self._moves[next(iter(self._moves))]
            both = np.array([self._order, self.after(self._order, np.array(step, np.intp))])
            self._moves[step] = both[:, both[0] != both[1]]
        return self._moves[step]


class SteppedGame(SeparableGame):
    """Every strategy may be recommended, and the constraints may be steps."""

    _search_work = 2e10

    def __init__(
        self, payoffs: Sequence[Payoff], tables: Sequence[Table], weights: Vector, check: Check
    ) -> None:
        super().__init__(payoffs, tables, list(map(len, tables)), weights, check)
        self._codes = list(map(Codes, tables))

    def both_violated(
        self, play: Distribution, tolerances: Vector, most: int
    ) -> tuple[Incentives, Incentives]:
        """The worst steps, and what `violated` gives."""
        steps, usual = Incentives.none(), []
        for p, codes in enumerate(self._codes):
            told, gains = self._gains(p, play)
            usual.append(worst := tempting(p, told, gains, tolerances[p], most))
            if not worst.size:
                continue
            tried = np.union1d(codes.units, codes.codes[worst[2]] - codes.codes[worst[1]])
            totals = gains[np.arange(len(told)), codes.after(told, tried[:, None])].sum(axis=1)
            ranked = np.argsort(-totals, kind="stable")[: np.count_nonzero(totals > tolerances[p])]
            moves = {step: codes.moves(step) for step in tried[ranked[:_STEPS_AT_ONCE]].tolist()}
            if firsts := {step: own[:, 0] for step, own in moves.items() if own.shape[1] > 1}:
                rows = self.incentives(np.full(len(firsts), p), *np.transpose([*firsts.values()]))
                steps = steps.plus(
                    rows._replace(told=np.full(len(firsts), ANY), instead=np.array([*firsts]))
                )
        return steps, self.incentives(*np.hstack(usual))

    def _switches(self, rows: Incentives, profiles: Indices) -> tuple[Indices, Indices, Indices]:
        found = [super()._switches(rows, profiles)]
        for p, codes in enumerate(self._codes):
            own = np.flatnonzero((rows.player == p) & (rows.told == ANY))
            told, which = np.unique(profiles[:, p], return_inverse=True)
            instead = codes.after(told, rows.instead[own, None])
            row, column = (instead != told)[:, which].nonzero()
            found.append((own[row], column, instead[row, which[column]]))
        row, column, instead = map(np.concatenate, zip(*found, strict=True))
        return row, column, instead

    def _moves(self, p: int, rows: Incentives) -> tuple[Indices, Indices, Indices]:
        usual, steps = np.flatnonzero(rows.told != ANY), np.flatnonzero(rows.told == ANY)
        moves = [self._codes[p].moves(step) for step in rows.instead[steps].tolist()]
        told, instead = np.hstack([np.array([rows.told[usual], rows.instead[usual]]), *moves])
        counts = np.array([own.shape[1] for own in moves], np.intp)
        return np.append(usual, steps.repeat(counts)), told, instead
