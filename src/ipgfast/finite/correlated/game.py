"""What the correlated LP asks of a finite game, and its arithmetic in a polymatrix one."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ipgfast.finite.correlated.landscape import Landscape, PairSum, profile_sums
from ipgfast.finite.game import FiniteGame
from ipgfast.model.arrays import Indices, Mask, Table, Vector
from ipgfast.model.terms.base import Check

#: Up to this many deviations, sorting them is the quickest way to the best few.
_SORTED = 100


class Distribution(NamedTuple):
    #: A row a profile. Column p is the number of a strategy among those of player p.
    profiles: Indices
    probabilities: Vector


class Incentives(NamedTuple):
    """Constraints, each saying that a player who is told one strategy does not prefer another."""

    player: Indices
    #: Both are numbered within the player.
    told: Indices
    instead: Indices
    #: What the constraint is divided by, so that its coefficients are about one at most.
    norm: Vector

    @classmethod
    def none(cls) -> Incentives:
        empty = np.empty(0, np.intp)
        return cls(empty, empty, empty, np.empty(0))

    def take(self, which: Indices | Mask) -> Incentives:
        return Incentives(
            self.player[which], self.told[which], self.instead[which], self.norm[which]
        )

    def plus(self, other: Incentives) -> Incentives:
        return Incentives._make(map(np.append, self, other))

    def without(self, other: Incentives) -> Incentives:
        if not len(self.player):
            return self
        present = set(other._keys())
        return self.take(np.array([key not in present for key in self._keys()]))

    def _keys(self) -> Iterator[tuple[int, int, int]]:
        return zip(self.player.tolist(), self.told.tolist(), self.instead.tolist(), strict=True)


class CorrelatedGame(Protocol):
    """A finite game with an objective, in which only the first strategies may be recommended.

    The others count as deviations only.
    """

    #: How many strategies of each player may be recommended.
    playable: tuple[int, ...]
    #: Whether an exact search of its profiles can be expected to end.
    is_searchable: bool
    #: What a unit of `objective` is in weighted payoffs.
    scale: float

    def objective(self, profiles: Indices) -> Vector:
        """Each profile's objective, shifted and scaled."""
        ...

    def coefficients(self, rows: Incentives, profiles: Indices) -> tuple[Indices, Indices, Vector]:
        """The row, the profile and the value of each entry of those constraints."""
        ...

    def lagrangian(self, rows: Incentives, duals: Vector, worth: float) -> Landscape:
        """``worth * objective + duals @ coefficients``."""
        ...

    def violated(self, play: Distribution, tolerances: Vector, most: int) -> Incentives:
        """The ``most`` worst constraints of each recommendation, for each player whose regret is
        above their tolerance."""
        ...


class PolymatrixGame:
    """A `CorrelatedGame` whose payoffs are in one table over the pairs of strategies.

    The objective of a profile is the sum over its strategies of ``weights[player] * payoff``, and
    its entry in each of the ``bonuses``: these name one player or two, and have an axis for the
    strategies of each.
    """

    is_searchable = True

    def __init__(
        self,
        game: FiniteGame,
        playable: Sequence[int],
        weights: Vector,
        bonuses: Sequence[tuple[tuple[int, ...], Table]],
        check: Check,
    ) -> None:
        self.playable, self._check = tuple(playable), check
        self.first, self.sizes = game.offsets[:-1], np.diff(game.offsets)
        #: Where each player starts, when the playable strategies alone are numbered in sequence.
        self.offsets: Indices = np.append(0, np.cumsum(playable))
        self.owner: Indices = np.repeat(np.arange(len(playable)), playable)
        kept = np.arange(len(self.owner)) + (self.first - self.offsets[:-1])[self.owner]
        self._own = game.own
        #: A row for every strategy, and a column for every playable one.
        self._payoffs = game.payoffs.take(kept, axis=1)
        single = weights[self.owner] * self._own[kept]
        pair = weights[self.owner, None] * self._payoffs[kept]
        for players, bonus in bonuses:
            places = tuple([slice(*self.offsets[p : p + 2]) for p in players])
            target = single if len(players) == 1 else pair
            target[places] += bonus[tuple([slice(playable[p]) for p in players])]
        # Taking out what every profile earns keeps a large constant from hiding the rest.
        single -= np.maximum.reduceat(single, self.offsets[:-1])[self.owner]
        pair = pair + pair.T
        tops = np.maximum.reduceat(
            np.maximum.reduceat(pair, self.offsets[:-1]), self.offsets[:-1], 1
        )
        pair -= tops[self.owner][:, self.owner]
        self.scale = scale = -min(single.min(), pair.min()) or 1.0
        self._single, self._pair = single / scale, pair / scale

    def objective(self, profiles: Indices) -> Vector:
        return profile_sums(self._single, self._pair, profiles + self.offsets[:-1])

    def coefficients(self, rows: Incentives, profiles: Indices) -> tuple[Indices, Indices, Vector]:
        row, column = (profiles.T[rows.player] == rows.told[:, None]).nonzero()
        own, pair = self._differences(rows.player, rows.told, rows.instead)
        chosen = (profiles + self.offsets[:-1])[column]
        return row, column, (own[row] + pair[row[:, None], chosen].sum(axis=1)) / rows.norm[row]

    def lagrangian(self, rows: Incentives, duals: Vector, worth: float) -> PairSum:
        active = np.flatnonzero(duals)
        player, told = rows.player[active], rows.told[active]
        own, pair = self._differences(player, told, rows.instead[active])
        prices = np.zeros((len(self.owner), len(active)))
        prices[self.offsets[player] + told, np.arange(len(active))] = (duals / rows.norm)[active]
        pair = prices @ pair
        single, pair = worth * self._single + prices @ own, worth * self._pair + pair + pair.T
        return PairSum(self.offsets, single, pair, self._check)

    def violated(self, play: Distribution, tolerances: Vector, most: int) -> Incentives:
        size, chosen = len(self.owner), play.profiles + self.offsets[:-1]
        pairs = chosen[:, :, None] * size + chosen[:, None, :]
        weights = np.repeat(play.probabilities, len(self.sizes) ** 2)
        joint = np.bincount(pairs.ravel(), weights, size * size).reshape(size, size)
        marginals = joint.diagonal()
        found = []
        for p, (first, count) in enumerate(zip(self.first, self.sizes, strict=True)):
            told = np.flatnonzero(marginals[self.offsets[p] : self.offsets[p + 1]])
            at, own = told + self.offsets[p], slice(first, first + count)
            gains = joint[at] @ self._payoffs[own].T + marginals[at, None] * self._own[own]
            gains -= gains[np.arange(len(told)), told][:, None]
            found.append(tempting(p, told, gains, tolerances[p], most))
        return self.incentives(*np.hstack(found))

    def incentives(self, player: Indices, told: Indices, instead: Indices) -> Incentives:
        own, pair = self._differences(player, told, instead)
        largest = np.maximum(abs(own), abs(pair).max(axis=1))
        return Incentives(player, told, instead, np.where(largest > 0, largest, 1.0))

    def _differences(
        self, player: Indices, told: Indices, instead: Indices
    ) -> tuple[Vector, Table]:
        """What obeying earns over deviating: alone, and against each playable strategy."""
        i, j = self.first[player] + told, self.first[player] + instead
        return self._own[i] - self._own[j], self._payoffs[i] - self._payoffs[j]


def tempting(p: int, told: Indices, gains: Table, tolerance: float, most: int) -> Indices:
    """A column for each of the worst constraints: the player, the recommendation, the deviation.

    ``gains`` has a row for each recommendation, weighted by its probability.
    """
    if not gains.max(axis=1).sum() > tolerance:
        return np.empty((3, 0), np.intp)
    if gains.shape[1] <= _SORTED:
        worst = np.argsort(-gains, axis=1, kind="stable")[:, :most]
    else:
        left, worst = gains.copy(), np.empty((len(told), most), np.intp)
        for column in worst.T:
            column[:] = left.argmax(axis=1)
            left[np.arange(len(told)), column] = -np.inf
    line, rank = (np.take_along_axis(gains, worst, 1) > tolerance / (2 * len(told))).nonzero()
    return np.array([np.full(len(line), p), told[line], worst[line, rank]])
