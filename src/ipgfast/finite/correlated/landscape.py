"""A function of profiles, with the searches for its highest points that pricing needs."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np

from ipgfast._core.finite.maxsum import MaxSum
from ipgfast.finite.correlated.parts import Part, product
from ipgfast.finite.correlated.tolerances import IMPROVEMENT, PRICING_NOISE
from ipgfast.finite.correlated.triples import best_triples
from ipgfast.model.arrays import Indices, Table, Vector
from ipgfast.model.terms.base import Check

#: Operations that an exact search spends on further profiles once it has one.
_PATIENCE = 5_000_000
#: Values that are computed between two looks at the clock.
_CHUNK = 2**18
#: What a feature costs that is valued profile by profile, in place of by a matrix product.
_SLOW = 5
#: Rounds of a local search, in each of which every player may move.
_SWEEPS = 3
#: The most entries of a table over pairs of strategies: 160 MB.
_MAX_PAIRS = 20_000_000


class Landscape(Protocol):
    """Profiles are rows, whose strategies are numbered within each player."""

    def values(self, profiles: Indices) -> Vector: ...

    def noise(self, near: Indices) -> float:
        """How much rounding there may be in the values around these profiles."""
        ...

    def climb(self, profiles: Indices, held: Indices) -> tuple[Indices, Vector]:
        """Where a local search ends from each profile, in which its ``held`` player stays."""
        ...

    def search(self, threshold: float, most: int) -> Indices:
        """Some profiles whose value is above the threshold. It finds none only if there is none."""
        ...


class PairSum:
    """A term for each strategy and for each two, with all strategies numbered in one sequence."""

    def __init__(self, offsets: Indices, single: Vector, pair: Table, check: Check) -> None:
        self._first, self._single, self._pair = offsets[:-1], single, pair
        self._kernel = MaxSum(offsets, single, pair, check)

    def values(self, profiles: Indices) -> Vector:
        return profile_sums(self._single, self._pair, profiles + self._first)

    def noise(self, near: Indices) -> float:
        largest = max(abs(self._single).max(), abs(self._pair).max())
        return float(PRICING_NOISE * len(self._first) ** 2 * largest)

    def climb(self, profiles: Indices, held: Indices) -> tuple[Indices, Vector]:
        chosen = profiles + self._first
        values = self._kernel.climb(chosen, held, IMPROVEMENT)
        return chosen - self._first, values

    def search(self, threshold: float, most: int) -> Indices:
        return self._kernel.search(threshold, most, _PATIENCE) - self._first


class PartSum:
    """A constant and some parts, each with a row of features for each playable strategy."""

    def __init__(
        self, parts: Sequence[Part], constant: float, playable: Sequence[int], check: Check
    ) -> None:
        self._parts = [part for part in parts if part.features.any()]
        self._constant, self._playable, self._check = constant, playable, check
        self._choosers = [p for p, count in enumerate(playable) if count > 1]
        self._width = max([part.features.shape[1] for part in parts], default=0) + len(playable)
        self._columns: dict[int, Table] = {}
        longest, count = int(np.argmax(playable)), math.prod(playable)
        widths = [(part.features.shape[1], part.factors is None, part.player) for part in parts]
        slow = sum(width for width, is_whole, p in widths if is_whole and p != longest)
        rest = count // playable[longest] * sum(width for width, _, _ in widths)
        pairs = sum(playable) ** 2 if len(playable) > 3 else math.prod(sorted(playable)[-2:])
        is_pairwise = all(len(part.opponents) <= 1 for part in parts)
        self._has_pair_tables = is_pairwise and len(self._choosers) > 2 and pairs <= _MAX_PAIRS
        #: About how many operations `search` spends on a scan of the profiles.
        self.scan_work = 0 if self._has_pair_tables else count * (1 + _SLOW * slow) + _SLOW * rest

    def values(self, profiles: Indices) -> Vector:
        return self._total(self._parts, profiles) + self._constant

    def noise(self, near: Indices) -> float:
        near = near[: _CHUNK // self._width + 1]
        sizes = (abs(own.features).max(axis=0) @ abs(own.context(near).T) for own in self._parts)
        return float(PRICING_NOISE * sum(sizes, np.zeros(1)).max())

    def climb(self, profiles: Indices, held: Indices) -> tuple[Indices, Vector]:
        profiles, rests = profiles.copy(), np.zeros(len(profiles), np.intp)
        for k in self._choosers * _SWEEPS:
            moving = np.flatnonzero((held != k) & (rests < len(self._choosers)))
            rests += 1
            step = _CHUNK // self._playable[k] + 1
            for first in range(0, len(moving), step):
                at = moving[first : first + step]
                best = self._along(k, profiles[at]).argmax(axis=1)
                rests[at[best != profiles[at, k]]] = 1
                profiles[at, k] = best
        return profiles, self.values(profiles)

    def search(self, threshold: float, most: int) -> Indices:
        """The best profile is among them."""
        if self._has_pair_tables and len(self._playable) == 3:
            return self._among_three(threshold - self._constant, most)
        if self._has_pair_tables:
            return highest(self._as_pairs(), threshold - self._constant, most)
        found, values = np.empty((0, len(self._playable)), np.intp), np.empty(0)
        for profiles, tops in self._scan():
            above = tops > threshold
            found, values = np.vstack([found, profiles[above]]), np.append(values, tops[above])
            kept = np.argsort(-values, kind="stable")[:most]
            found, values = found[kept], values[kept]
        return found

    def _scan(self) -> Iterator[tuple[Indices, Vector]]:
        """Each profile of the others beside the best of the player with the most strategies."""
        k = int(np.argmax(self._playable))
        others = [p for p in self._choosers if p != k]
        count = math.prod([self._playable[p] for p in others])
        step = max(_CHUNK // self._playable[k], 32)
        for first in range(0, count, step):
            numbers = np.arange(first, min(first + step, count))
            profiles = np.zeros((len(numbers), len(self._playable)), np.intp)
            for p in others:
                numbers, profiles[:, p] = np.divmod(numbers, self._playable[p])
            values = self._along(k, profiles)
            profiles[:, k] = values.argmax(axis=1)
            yield profiles, values[np.arange(len(values)), profiles[:, k]]

    def _along(self, k: int, profiles: Indices) -> Table:
        """The value of each profile, a row, with each strategy of player k in it."""
        self._check()
        count, apart, whole = self._playable[k], list[Part](), list[Part]()
        left, right = [], []
        for part in self._parts:
            if part.player == k:
                left.append(part.context(profiles))
                right.append(part.features)
            elif k not in part.opponents:
                apart.append(part)
            elif part.factors is None:
                whole.append(part)
            else:
                factors = dict(zip(part.opponents, part.factors, strict=True))
                right.append(factors.pop(k)[:count])
                others = [(part.player, part.features), *factors.items()]
                left.append(product(part.features.shape[1], others, profiles))
        if k not in self._columns:
            self._columns[k] = np.vstack([*(table.T for table in right), np.ones(count)])
        rest = self._total(apart, profiles) + self._constant
        values: Table = np.column_stack([*left, rest]) @ self._columns[k]
        if whole:
            varied = profiles.repeat(count, axis=0)
            varied[:, k] = np.tile(np.arange(count), len(profiles))
            values += self._total(whole, varied).reshape(-1, count)
        return values

    def _total(self, parts: Sequence[Part], profiles: Indices) -> Vector:
        total, step = np.zeros(len(profiles)), _CHUNK // self._width + 1
        for first, part in itertools.product(range(0, len(profiles), step), parts):
            if first:
                self._check()
            some = profiles[first : first + step]
            own = part.features[some[:, part.player]]
            total[first : first + step] += np.einsum("ij,ij->i", own, part.context(some))
        return total

    def _pair(self, p: int, k: int) -> Table:
        """The parts that join just these two players, with a row for each strategy of p."""
        table = np.zeros((self._playable[p], self._playable[k]))
        for part in self._parts:
            if {part.player, *part.opponents} == {p, k}:
                self._check()
                context = part.context(self._lines(part.opponents[0]))
                table += (
                    part.features @ context.T if part.player == p else context @ part.features.T
                )
        return table

    def _single(self, p: int) -> Vector:
        own = [part for part in self._parts if part.player == p and not part.opponents]
        return self._total(own, self._lines(p))

    def _lines(self, k: int) -> Indices:
        """A profile for each strategy of player k."""
        profiles = np.zeros((self._playable[k], len(self._playable)), np.intp)
        profiles[:, k] = np.arange(len(profiles))
        return profiles

    def _among_three(self, threshold: float, most: int) -> Indices:
        x, y, z = order = np.roll(np.argsort(self._playable, kind="stable"), 1).tolist()
        xy, yz = self._pair(x, y) + self._single(x)[:, None], self._pair(y, z)
        yz += self._single(y)[:, None]
        yz += self._single(z)
        triples = best_triples(xy, self._pair(x, z), yz, threshold, most, self._check)
        return triples[:, np.argsort(order)]

    def _as_pairs(self) -> PairSum:
        offsets, players = np.append(0, np.cumsum(self._playable)), range(len(self._playable))
        pair = np.zeros((offsets[-1], offsets[-1]))
        for p, k in itertools.combinations(players, 2):
            own, other = slice(*offsets[p : p + 2]), slice(*offsets[k : k + 2])
            pair[own, other] = block = self._pair(p, k)
            pair[other, own] = block.T
        return PairSum(offsets, np.concatenate(list(map(self._single, players))), pair, self._check)


def highest(landscape: Landscape, threshold: float, most: int) -> Indices:
    """Profiles above the threshold, among which is the best of all if there is any."""
    found = better = landscape.search(threshold, most)
    while len(better):
        threshold = landscape.values(better).max() + landscape.noise(better)
        found = np.vstack([better := landscape.search(threshold, most), found])
    return np.unique(found[:most], axis=0)


def profile_sums(single: Vector, pair: Table, chosen: Indices) -> Vector:
    """For each row of strategies, the sum of their single terms and of a term for each two."""
    sums: Vector = single[chosen].sum(axis=1)
    for p in range(1, chosen.shape[1]):
        sums += pair[chosen[:, p, None], chosen[:, :p]].sum(axis=1)
    return sums
