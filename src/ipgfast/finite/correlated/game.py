"""The arithmetic of correlated play in a finite polymatrix game."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ipgfast.finite.game import FiniteGame
from ipgfast.model.arrays import Indices, Mask, Table, Vector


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

    def take(self, which: Indices | Mask) -> Incentives:
        return Incentives(
            self.player[which], self.told[which], self.instead[which], self.norm[which]
        )


class CorrelatedGame:
    """A finite game with an objective, in which only the first strategies may be recommended.

    The others count as deviations only. The objective of a profile is the sum over its strategies
    of ``weights[player] * payoff``, and its entry in each of the ``bonuses``: these name one player
    or two, and have an axis for the strategies of each.
    """

    def __init__(
        self,
        game: FiniteGame,
        playable: Sequence[int],
        weights: Vector,
        bonuses: Sequence[tuple[tuple[int, ...], Table]] = (),
    ) -> None:
        self.playable = tuple(playable)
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
        scale = -min(single.min(), pair.min()) or 1.0
        self._single, self._pair = single / scale, pair / scale

    def objective(self, profiles: Indices) -> Vector:
        """Each profile's objective, shifted and scaled."""
        return profile_sums(self._single, self._pair, profiles + self.offsets[:-1])

    def coefficients(self, rows: Incentives, profiles: Indices) -> tuple[Indices, Indices, Vector]:
        """The row, the profile and the value of each entry of those constraints, row by row."""
        row, column = (profiles.T[rows.player] == rows.told[:, None]).nonzero()
        own, pair = self._differences(rows.player, rows.told, rows.instead)
        chosen = (profiles + self.offsets[:-1])[column]
        return row, column, (own[row] + pair[row[:, None], chosen].sum(axis=1)) / rows.norm[row]

    def lagrangian(self, rows: Incentives, duals: Vector, worth: float) -> tuple[Vector, Table]:
        """The single and pairwise terms of ``worth * objective + duals @ coefficients``."""
        active = np.flatnonzero(duals)
        player, told = rows.player[active], rows.told[active]
        own, pair = self._differences(player, told, rows.instead[active])
        prices = np.zeros((len(self.owner), len(active)))
        prices[self.offsets[player] + told, np.arange(len(active))] = (duals / rows.norm)[active]
        pair = prices @ pair
        return worth * self._single + prices @ own, worth * self._pair + pair + pair.T

    def violated(self, play: Distribution, tolerances: Vector, most: int) -> Incentives:
        """The ``most`` worst constraints of each recommendation, for each player whose regret is
        above their tolerance."""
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
            lines = np.arange(len(told))[:, None]
            gains -= gains[lines, told[:, None]]
            if gains.max(axis=1).sum() > tolerances[p]:
                worst = np.argsort(-gains, axis=1, kind="stable")[:, :most]
                line, rank = (gains[lines, worst] > tolerances[p] / (2 * len(told))).nonzero()
                found.append((np.full(len(line), p), told[line], worst[line, rank]))
        return self.incentives(*np.hstack([np.empty((3, 0), np.intp), *found]))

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


def profile_sums(single: Vector, pair: Table, chosen: Indices) -> Vector:
    """For each row of strategies, the sum of their single terms and of a term for each two."""
    sums: Vector = single[chosen].sum(axis=1)
    for p in range(1, chosen.shape[1]):
        sums += pair[chosen[:, p, None], chosen[:, :p]].sum(axis=1)
    return sums
