"""The arithmetic of correlated play in a finite game whose terms join any number of players."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from ipgfast.finite.correlated.game import Distribution, Incentives, tempting
from ipgfast.finite.correlated.landscape import PartSum
from ipgfast.finite.correlated.parts import part_of
from ipgfast.model.arrays import Indices, Sparse, Table, Vector
from ipgfast.model.terms.base import Check
from ipgfast.model.terms.payoff import Payoff

#: Random profiles that show how large the objective and each constraint's coefficients are.
_PROBES = 64
#: Numbers in the arrays that are built between two looks at the clock.
_CHUNK = 2**20


class SeparableGame:
    """Does for any payoffs what `PolymatrixGame` does, and never lists the pairs of strategies.

    ``tables`` has a row for each strategy of each player.
    """

    #: The most operations that an exact search of the profiles may take.
    _search_work = 1e8

    def __init__(
        self,
        payoffs: Sequence[Payoff],
        tables: Sequence[Table],
        playable: Sequence[int],
        weights: Vector,
        check: Check,
    ) -> None:
        self.playable, self.sizes = tuple(playable), np.array(list(map(len, tables)))
        self._weights, self._check = weights, check
        played = [table[:count] for table, count in zip(tables, playable, strict=True)]
        self._parts = [
            [part_of(own.p, term, played, tables[own.p], check) for term in own.incentives]
            for own in payoffs
        ]
        passive = [
            part_of(own.p, term, played, tables[own.p], check)
            for own, weight in zip(payoffs, weights, strict=True)
            for term in (own.passive if weight else ())
        ]
        self._passive = [
            part._replace(features=part.features.repeat(playable[part.player], axis=0))
            for part in passive
        ]
        self._features = [
            np.hstack([np.empty((size, 0)), *(part.features for part in own)])
            for size, own in zip(self.sizes, self._parts, strict=True)
        ]
        probes = np.random.default_rng(0).integers(playable, size=(_PROBES, len(playable)))
        self._probes = [self._context(p, probes) for p in range(len(playable))]
        #: The weighted payoffs, less their constants, are ``shift + scale * objective``.
        self.shift, self.scale = 0.0, 1.0
        values = self._sum(1.0, {}).values(probes)
        self.shift, self.scale = float(values.max()), float(np.ptp(values) or abs(values[0]) or 1)
        self._objective = self._sum(1.0, {})
        self.is_searchable = self._objective.scan_work <= self._search_work

    def objective(self, profiles: Indices) -> Vector:
        return self._objective.values(profiles)

    def coefficients(self, rows: Incentives, profiles: Indices) -> tuple[Indices, Indices, Vector]:
        row, column, instead = self._switches(rows, profiles)
        values = np.empty(len(row))
        for p, features in enumerate(self._features):
            own = np.flatnonzero(rows.player[row] == p)
            for piece in _pieces(len(own), features.shape[1]):
                self._check()
                met, which = np.unique(column[at := own[piece]], return_inverse=True)
                lost = features[profiles[column[at], p]] - features[instead[at]]
                values[at] = np.einsum("ij,ij->i", lost, self._context(p, profiles[met])[which])
        return row, column, values / rows.norm[row]

    def lagrangian(self, rows: Incentives, duals: Vector, worth: float) -> PartSum:
        active = np.flatnonzero(duals)
        rows, prices = rows.take(active), (duals / rows.norm)[active]
        transfers = {}
        for p in np.unique(rows.player).tolist():
            own = rows.player == p
            row, told, instead = self._moves(p, rows.take(own))
            places = np.tile(told, 2), np.append(told, instead)
            shares = np.append(prices[own][row], -prices[own][row])
            transfers[p] = sparse.csr_array((shares, places), (self.playable[p], self.sizes[p]))
        return self._sum(worth, transfers)

    def violated(self, play: Distribution, tolerances: Vector, most: int) -> Incentives:
        found = [
            tempting(p, *self._gains(p, play), tolerance, most)
            for p, tolerance in enumerate(tolerances)
        ]
        return self.incentives(*np.hstack(found))

    def incentives(self, player: Indices, told: Indices, instead: Indices) -> Incentives:
        norm = np.ones(len(player))
        for p in np.unique(player).tolist():
            own, features, probes = player == p, self._features[p], self._probes[p]
            lost = features[told[own]] - features[instead[own]]
            sizes = abs(lost @ probes.T).max(axis=1)
            norm[own] = np.maximum(sizes, 1e-6 * abs(lost) @ abs(probes).max(axis=0))
        return Incentives(player, told, instead, np.where(norm > 0, norm, 1.0))

    def _gains(self, p: int, play: Distribution) -> tuple[Indices, Table]:
        """The recommendations to p, and what each strategy gains after each, times its chance."""
        told, which = np.unique(play.profiles[:, p], return_inverse=True)
        features = self._features[p]
        beliefs = np.zeros((len(told), features.shape[1]))
        for at in _pieces(len(which), features.shape[1]):
            self._check()
            weighted = self._context(p, play.profiles[at]) * play.probabilities[at, None]
            np.add.at(beliefs, which[at], weighted)
        gains = beliefs @ features.T
        gains -= gains[np.arange(len(told)), told][:, None]
        return told, gains

    def _switches(self, rows: Incentives, profiles: Indices) -> tuple[Indices, Indices, Indices]:
        """Each row and profile at which the row's player deviates, and the strategy then played."""
        row, column = (profiles.T[rows.player] == rows.told[:, None]).nonzero()
        return row, column, rows.instead[row]

    def _moves(self, p: int, rows: Incentives) -> tuple[Indices, Indices, Indices]:
        """The same for rows of p alone: each row and recommendation, and what is played instead."""
        return np.arange(len(rows.told)), rows.told, rows.instead

    def _context(self, p: int, profiles: Indices) -> Table:
        own = (part.context(profiles) for part in self._parts[p])
        return np.hstack([np.empty((len(profiles), 0)), *own])

    def _sum(self, worth: float, transfers: dict[int, Sparse]) -> PartSum:
        """``worth * objective``, and payoffs of each strategy in the shares of its transfers."""
        weights = worth * self._weights / self.scale
        parts = [own._replace(features=weights[own.player] * own.features) for own in self._passive]
        for p, own in enumerate(self._parts):
            for part in own:
                features = weights[p] * part.features[: self.playable[p]]
                if p in transfers:
                    features += transfers[p] @ part.features
                parts.append(part._replace(features=features))
        return PartSum(parts, -worth * self.shift / self.scale, self.playable, self._check)


def _pieces(count: int, width: int) -> Iterator[slice]:
    step = _CHUNK // (width + 1) + 1
    return (slice(first, first + step) for first in range(0, count, step))
