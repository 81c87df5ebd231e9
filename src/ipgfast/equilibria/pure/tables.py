"""Pure equilibria of a game in which players choose from lists, by a look at every profile."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Self

import numpy as np

from ipgfast.equilibria.pure.ledger import Ledger
from ipgfast.joint.tables import Polymatrix, Tables
from ipgfast.model.arrays import Indices, Table, Vector
from ipgfast.model.tolerances import ROUNDING
from ipgfast.responses.shapes import picks_one

#: It keeps the best so many profiles of a scan, and ever more in the next ones.
_FIRST_BATCH, _GROWTH = 1024, 16
_CELLS = 1_000_000
#: A scan of up to so many nanoseconds is left to itself, and a longer one has this share.
_QUICK_WORK, _SHARE = 2 * 10**8, 10.0


class TableSearch:
    """Offers only the best few of a scan, and more when it is asked again."""

    def __init__(self, tables: Tables, ledger: Ledger) -> None:
        self._tables, self._ledger = tables, ledger
        self._steps = self._scans()
        players, choices = len(tables.counts), tables.counts[tables.last]
        #: About the nanoseconds for one profile of all players but the last.
        self._work = 5 * players * (choices + players)
        is_quick = math.prod(tables.counts) // choices * self._work <= _QUICK_WORK
        self.share = math.inf if is_quick else _SHARE

    @classmethod
    def of(cls, ledger: Ledger) -> Self | None:
        """Where nobody has a list, the branch on boxes is quicker."""
        joint = ledger.joint
        tables = joint.tables() if any(map(picks_one, joint.players, joint.shapes)) else None
        return None if tables is None else cls(tables, ledger)

    def advance(self, work: int) -> None:
        while work > 0 and not self._ledger.is_settled:
            work -= next(self._steps)

    def _scans(self) -> Iterator[int]:
        """Yields the work of each step."""
        tables, ledger, wanted = self._tables, self._ledger, _FIRST_BATCH
        objective = tables.tabulate(ledger.objective)
        while True:
            best: Indices = np.empty((len(ledger.slacks), 0), dtype=np.intp)
            offered = -math.inf
            for others in tables.scan():
                profiles, regrets = self._candidates(others)
                if ledger.seeks_least:
                    self._offer_nearest(profiles, regrets)
                elif profiles.size:
                    both = np.hstack([best, profiles])
                    values = objective.at(both)
                    best = both[:, np.argsort(-values, kind="stable")[:wanted]]
                    if values.max() > offered:
                        offered = values.max()
                        ledger.offer(tables.point(best[:, 0]))
                yield others.shape[1] * self._work
            is_full = best.shape[1] == wanted
            bound = ledger.objective.value(tables.point(best[:, -1])) if is_full else -math.inf
            ledger.report(map(tables.point, best.T), bound)
            wanted *= _GROWTH
            yield 0

    def _offer_nearest(self, profiles: Indices, regrets: Vector) -> None:
        ledger = self._ledger
        for k in np.argsort(regrets, kind="stable"):
            if regrets[k] > ledger.ratio or ledger.is_settled:
                return
            ledger.offer(self._tables.point(profiles[:, k]))

    def _candidates(self, others: Indices) -> tuple[Indices, Vector]:
        """Of a step of the scan: the profiles that may be wanted, and at most their regrets."""
        last = self._tables.last
        gains, sizes = self._gains(others, last)
        column, choice = (gains <= self._allowed(last, sizes)[:, None]).nonzero()
        profiles, regrets = (
            others[:, column],
            self._regrets(last, gains[column, choice], sizes[column]),
        )
        profiles[last] = choice
        for p, count in enumerate(self._tables.counts):
            if p == last or not profiles.size:
                continue
            # Ties can make the profiles many, hence the parts.
            parts = np.array_split(profiles, 1 + len(regrets) * count // _CELLS, axis=1)
            played, sizes = np.hstack([self._played_gains(part, p) for part in parts])
            kept = played <= self._allowed(p, sizes)
            regrets = np.maximum(regrets, self._regrets(p, played, sizes))[kept]
            profiles = profiles[:, kept]
        return profiles, regrets

    def _gains(self, profiles: Indices, p: int) -> tuple[Table, Vector]:
        """What p's best response gains over each strategy, and what regrets are divided by."""
        options = self._incentives[p].options(profiles, p)
        best, sizes = options.max(axis=1), np.ones(len(options))
        if self._ledger.is_relative:
            passive, constant, rounding = self._passives[p]
            sizes = np.abs(best + passive.at(profiles) + constant) + rounding
        return np.subtract(best[:, None], options, out=options), sizes

    def _played_gains(self, profiles: Indices, p: int) -> Table:
        gains, sizes = self._gains(profiles, p)
        return np.array([gains[np.arange(len(gains)), profiles[p]], sizes])

    def _allowed(self, p: int, sizes: Vector) -> Vector:
        ledger = self._ledger
        most = ledger.ratio * sizes if ledger.is_relative else np.full(len(sizes), math.inf)
        return np.minimum(np.maximum(most, ledger.responses.slacks[p]), ledger.slacks[p])

    def _regrets(self, p: int, gains: Vector, sizes: Vector) -> Vector:
        return np.where(gains > self._ledger.responses.slacks[p], gains / sizes, 0.0)

    @cached_property
    def _incentives(self) -> list[Polymatrix]:
        return list(map(self._tables.tabulate, self._ledger.joint.incentives))

    @cached_property
    def _passives(self) -> list[tuple[Polymatrix, float, float]]:
        """The rest of each payoff, its constant, and the whole's rounding, which is not zero."""
        joint, whole, made = self._ledger.joint, self._ledger.whole, []
        for p, payoff in enumerate(self._ledger.responses.payoffs):
            size = payoff.magnitude(whole.reach) + abs(payoff.constant)
            rest = self._tables.tabulate(joint.passive(p))
            made.append((rest, payoff.constant, ROUNDING * size or 1.0))
        return made
