"""Games so small that every profile can be looked at."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ipgfast.mip.program import Program
from ipgfast.mip.solvers import Solvers
from ipgfast.model.arrays import Indices, Table, Vector
from ipgfast.model.terms.forms import Form
from ipgfast.responses.listing import list_strategies
from ipgfast.runtime.deadline import Deadline

#: A MIP solver soon beats a scan, except where players choose from lists, which gives no bounds.
_MAX_PROFILES, _MAX_LISTED_PROFILES = 4_000_000, 1_000_000_000
_MAX_STRATEGIES = 2_000
#: Beyond these, finding out that the strategies are too many would itself take long.
_MAX_VARIABLES, _MAX_RANGE = 24, 100
#: Entries of one step of a scan: they fit the cache, and the clock is read between steps.
_CHUNK = 100_000


class Polymatrix(NamedTuple):
    """A function of profiles, less its constant. A profile is a column of strategy numbers."""

    own: list[Vector]
    #: Keyed by two players, in both orders: a row a strategy of the first.
    pairs: dict[tuple[int, int], Table]

    def at(self, profiles: Indices) -> Vector:
        values = np.zeros(profiles.shape[1])
        for own, played in zip(self.own, profiles, strict=True):
            values += own[played]
        for (p, k), table in self.pairs.items():
            if p < k:
                values += table[profiles[p], profiles[k]]
        return values

    def options(self, profiles: Indices, p: int) -> Table:
        """The terms that depend on p, with a row a profile and a column a strategy of p."""
        values = np.tile(self.own[p], (profiles.shape[1], 1))
        for k, played in enumerate(profiles):
            if (k, p) in self.pairs:
                values += self.pairs[k, p].take(played, axis=0)
        return values


class Tables:
    """``sets`` has each player's strategies, a row each."""

    def __init__(self, sets: list[Table], deadline: Deadline) -> None:
        self._sets, self._deadline = sets, deadline
        self.counts = list(map(len, sets))
        #: The player with the most strategies, whom a scan leaves for last.
        self.last = int(np.argmax(self.counts))
        sizes = [strategies.shape[1] for strategies in sets]
        self._starts = np.cumsum([0, *sizes])
        self._owner = np.repeat(np.arange(len(sets)), sizes)

    @classmethod
    def of(cls, programs: Sequence[Program], picks: list[bool], solvers: Solvers) -> Tables | None:
        """``None`` unless the profiles are few, and there is at least one.

        ``picks`` says who picks one of their variables.
        """
        fits = (own.integer.all() and own.size <= _MAX_STRATEGIES for own in programs)
        picks = list(map(all, zip(picks, fits, strict=True)))
        if not all(is_so or _may_be_small(p) for p, is_so in zip(programs, picks, strict=True)):
            return None
        sets, room = [], _MAX_LISTED_PROFILES if all(picks) else _MAX_PROFILES
        for program, picks_one in zip(programs, picks, strict=True):
            listed: Table | None = (
                np.eye(program.size)
                if picks_one
                else list_strategies(program, min(room, _MAX_STRATEGIES), solvers)
            )
            if listed is None or not 0 < len(listed) <= room:
                return None
            sets.append(listed)
            room //= len(listed)
        return cls(sets, solvers.deadline)

    def tabulate(self, form: Form) -> Polymatrix:
        count, starts = len(self._sets), self._starts
        own = [rows @ form.linear[starts[p] : starts[p + 1]] for p, rows in enumerate(self._sets)]
        low, high = np.minimum(form.left, form.right), np.maximum(form.left, form.right)
        keys, pairs = self._owner[low] * count + self._owner[high], {}
        for key in np.flatnonzero(np.bincount(keys)):
            self._deadline.check()
            (p, k), chosen = divmod(int(key), count), keys == key
            mine, theirs = (sparse.csr_array(self._sets[q]) for q in (p, k))
            places = low[chosen] - starts[p], high[chosen] - starts[k]
            shape = mine.shape[1], theirs.shape[1]
            partial = mine @ sparse.coo_array((form.weights[chosen], places), shape).toarray()
            if p == k:
                own[p] += (partial * self._sets[p]).sum(axis=1)
            else:
                pairs[k, p] = np.ascontiguousarray(theirs @ partial.T)
                pairs[p, k] = np.ascontiguousarray(pairs[k, p].T)
        return Polymatrix(own, pairs)

    def scan(self) -> Iterator[Indices]:
        """Every profile of all players but the `last`, whose entry is zero, in growing batches."""
        counts = [1 if p == self.last else count for p, count in enumerate(self.counts)]
        start, total, step = 0, math.prod(counts), 1 + _CHUNK // self.counts[self.last]
        while start < total:
            self._deadline.check()
            numbers = np.arange(start, min(start + min(step, 3 * start + 1 + step // 64), total))
            start += len(numbers)
            profiles = np.empty((len(counts), len(numbers)), dtype=np.intp)
            for p, count in enumerate(counts):
                numbers, profiles[p] = np.divmod(numbers, count)
            yield profiles

    def leaders(self, form: Form) -> Iterator[Vector]:
        """Ever better points for the function, of which the last is the best."""
        function, best = self.tabulate(form), -math.inf
        for profiles in self.scan():
            profiles[self.last] = function.options(profiles, self.last).argmax(axis=1)
            values = function.at(profiles)
            if values.max() > best:
                best = values.max()
                yield self.point(profiles[:, values.argmax()])

    def point(self, profile: Indices) -> Vector:
        return np.concatenate([own[row] for own, row in zip(self._sets, profile, strict=True)])


def _may_be_small(program: Program) -> bool:
    ranges = program.ub - program.lb
    is_narrow = program.integer.all() and (ranges >= 0).all() and (ranges <= _MAX_RANGE).all()
    return bool(is_narrow and program.size <= _MAX_VARIABLES)
