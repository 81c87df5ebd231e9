"""Binaries for the states of each resource, in which whatever it pays is linear.

With few users, a state says what each of them puts on the resource, as in Dragotto and
Scatamacchia's program for network formation. With many, one binary says what the total is, and one
for each user says what that user puts on it at that total.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ipgfast.joint.lifted.pieces import JointLift, are_apart
from ipgfast.model.arrays import Entries, Indices, Mask, Sparse, Table, Vector
from ipgfast.model.terms.base import Check
from ipgfast.model.terms.curves import Curve
from ipgfast.model.terms.resources import distinct_loads
from ipgfast.model.tolerances import LAST_PLACES
from ipgfast.responses.features.lift import ONE, Affine, NoLift

_MAX_TOTALS, _MAX_CELLS = 5_000, 2**23
#: Subsets are the tighter, so they may take this many times the binaries that totals would.
_FOR_SUBSETS = 2


class User(NamedTuple):
    """``matrix`` has a row a resource and a column for each of the user's variables."""

    matrix: Sparse
    #: Where those begin in the joint program.
    start: int
    #: The rows in which no strategy sets more than one binary.
    is_exclusive: Mask


class Levels(NamedTuple):
    """What a user can put on a resource, and for each amount a function that is one there."""

    amounts: list[float]
    indicators: list[Affine]


class View(NamedTuple):
    """States as one player sees them: a column a resource, of which exactly one row holds."""

    columns: Indices
    own: Table
    others: Table
    #: False where a short column is filled up.
    is_there: Mask


class Crowd:
    """The states of one set of resources. If it is ``pooled``, only the totals are asked for."""

    def __init__(
        self, lift: JointLift, users: Mapping[int, User], is_pooled: bool, check: Check
    ) -> None:
        self._lift, self.users, self._is_pooled = lift, users, is_pooled
        self.count: int = next(iter(users.values())).matrix.shape[0]
        #: For each resource, those who can load it.
        self.levels: list[dict[int, Levels]] = []
        #: By user, and under ``None`` for everyone else: each resource's (column, own, others).
        self._states: dict[int | None, list[Table]] = {k: [] for k in (None, *users)}
        #: The column that holds is the first, plus the user's own step at each user's level.
        self._steps: dict[int, list[Table]] = {k: [] for k in users}
        self._firsts, self._by_total = np.zeros(self.count, np.intp), np.zeros(self.count, bool)
        for r in range(self.count):
            check()
            self._add(r)
        self._views = {k: _view(own) for k, own in self._states.items() if own}
        self._ladders = {k: _padded(own) for k, own in self._steps.items()}
        del self._states, self._steps

    def view(self, p: int | None) -> View:
        return self._views[p if p in self.users else None]

    def subsets(self, r: int) -> tuple[int, dict[int, int]] | None:
        """Where each user of a resource has one binary: the first state's column, and those.

        The states count up in binary, with the first user's as the highest digit.
        """
        binaries = {}
        for k, (amounts, indicators) in self.levels[r].items():
            if len(amounts) != 2 or len(indicators[1]) != 1 or not self.users[k].is_exclusive[r]:
                return None
            (binaries[k],) = indicators[1]
        return None if self._by_total[r] else (int(self._firsts[r]), binaries)

    def mark(self, x: Vector, point: Vector) -> None:
        """Set the binaries of the states that the players' variables ``x`` give."""
        resources, totals, steps = np.arange(self.count), np.zeros(self.count), []
        for k, (matrix, start, _) in self.users.items():
            loads, (amounts, offsets) = (
                matrix @ x[start : start + matrix.shape[1]],
                self._ladders[k],
            )
            steps.append(offsets[abs(amounts - loads).argmin(axis=0), resources].astype(np.intp))
            totals += loads
        ranks = abs(self.view(None).others - totals).argmin(axis=0)
        point[self._firsts + np.where(self._by_total, ranks, np.sum(steps, axis=0))] = 1.0
        for own in () if self._is_pooled else steps:
            columns = (own + ranks)[self._by_total & (own > 0)]
            point[columns.clip(max=len(point) - 1)] = 1.0  # x need not be a profile

    def _add(self, r: int) -> None:
        found = {k: self._levels_of(user, r) for k, user in self.users.items()}
        self.levels.append(levels := {k: own for k, own in found.items() if own is not None})
        counts = [len(own.amounts) for own in levels.values()]
        totals = _sums([own.amounts for own in levels.values()])
        columns = len(totals) * (2 if self._is_pooled else sum(counts))
        is_crowded = bool(levels) and math.prod(counts) > _FOR_SUBSETS * columns
        self._by_total[r] = is_crowded and are_apart(totals)
        if self._by_total[r]:
            everyone, seen, steps = self._add_totals(r, levels, totals)
        else:
            everyone, seen, steps = self._add_subsets(r, levels)
        self._states[None].append(everyone)
        for k in self.users:
            amounts = levels[k].amounts if k in levels else [0.0]
            self._steps[k].append(np.array([amounts, steps.get(k, [0] * len(amounts))]))
            if not self._is_pooled:
                self._states[k].append(seen.get(k, everyone))

    def _levels_of(self, user: User, r: int) -> Levels | None:
        span = slice(*user.matrix.indptr[r : r + 2])
        variables, amounts = user.matrix.indices[span] + np.intp(user.start), user.matrix.data[span]
        if not (is_used := ~self._lift.is_zero[variables] & (amounts != 0)).any():
            return None
        variables, amounts = variables[is_used].astype(np.intp), amounts[is_used]
        if not user.is_exclusive[r]:
            values, columns = self._lift.cells(variables, amounts)
            return Levels(values.tolist(), [{j: 1.0} for j in columns.tolist()])
        indicators = {0.0: {ONE: 1.0, **dict.fromkeys(variables.tolist(), -1.0)}}
        for j, amount in zip(variables.tolist(), amounts.tolist(), strict=True):
            indicators.setdefault(amount, {})[j] = 1.0
        return Levels([*indicators], [*indicators.values()])

    def _add_subsets(
        self, r: int, levels: dict[int, Levels]
    ) -> tuple[Table, dict[int, Table], dict[int, list[int]]]:
        lift, count = self._lift, math.prod(len(own.amounts) for own in levels.values())
        self._firsts[r] = first = lift.binaries(count)
        lift.equate(dict.fromkeys(range(first, first + count), 1.0), {ONE: 1.0})
        states = list(itertools.product(*(own.amounts for own in levels.values())))
        loads, columns = np.reshape(states, (count, len(levels))).T, first + np.arange(count)
        stride, seen, steps = count, {}, {}
        for i, (k, (amounts, indicators)) in enumerate(levels.items()):
            stride //= len(amounts)
            steps[k] = list(range(0, stride * len(amounts), stride))
            by_level = columns.reshape(-1, len(amounts), stride)
            for level in range(1, len(amounts)):
                chosen = by_level[:, level].ravel().tolist()
                lift.equate(dict.fromkeys(chosen, 1.0), indicators[level])
            others = loads[:i].sum(axis=0) + loads[i + 1 :].sum(axis=0)
            seen[k] = np.array([columns, loads[i], others])
        return np.array([columns, np.zeros(count), loads.sum(axis=0)]), seen, steps

    def _add_totals(
        self, r: int, levels: dict[int, Levels], totals: Vector
    ) -> tuple[Table, dict[int, Table], dict[int, list[int]]]:
        lift, blur = self._lift, LAST_PLACES * len(levels) * abs(totals).max()
        self._firsts[r] = first = lift.binaries(len(totals))
        columns, unit = (first + np.arange(len(totals))).tolist(), abs(totals).max()
        lift.equate(dict.fromkeys(columns, 1.0), {ONE: 1.0})
        summed: Affine = {}
        loads_at: list[Affine] = [{} for _ in columns]
        seen, steps = {}, dict[int, list[int]]()
        for k, (amounts, indicators) in levels.items():
            least, most = totals[0] - min(amounts) - blur, totals[-1] - max(amounts) + blur
            states, parts = [], [Affine() for _ in columns]
            for amount, indicator in zip(amounts, indicators, strict=True):
                low, high = totals.searchsorted([amount + least, amount + most]).tolist()
                if self._is_pooled:
                    summed |= dict.fromkeys(indicator, amount / unit) if amount else {}
                    if beyond := dict.fromkeys(columns[:low] + columns[high:], 1.0):
                        lift.equate(indicator | beyond, {ONE: 1.0}, or_less=True)
                    continue
                step = lift.binaries(high - low) - low
                steps.setdefault(k, []).append(step)
                lift.equate(dict.fromkeys(range(step + low, step + high), 1.0), indicator)
                for t in range(low, high):
                    parts[t][step + t], loads_at[t][step + t] = 1.0, amount / unit
                    others = totals[t] - amount
                    states.append((step + t, amount, others if abs(others) > blur else 0.0))
            if not self._is_pooled:
                seen[k] = np.transpose(states)
                for column, part in zip(columns, parts, strict=True):
                    lift.equate(part, {column: 1.0})
        if self._is_pooled:
            lift.equate(summed, dict(zip(columns, (totals / unit).tolist(), strict=True)))
        else:
            for column, total, loads in zip(columns, totals.tolist(), loads_at, strict=True):
                lift.equate(loads, {column: total / unit})
        return np.array([columns, np.zeros(len(totals)), totals]), seen, steps


class Worths:
    """The `Pieces` of a `Load` for one player, or with ``None`` for the total load as a whole."""

    has_states = True

    def __init__(self, crowd: Crowd, p: int | None, curve: Curve) -> None:
        self._view, self._curve = crowd.view(p), curve._replace(is_strict=False)
        columns, own, others, is_there = self._view
        self._places = is_there.nonzero()[1], columns[is_there]
        worth = self._curve.worth(*((others, own) if p is None else (own, others)))[is_there]
        #: The columns of the states at which the payoff is not defined.
        self.undefined = self._places[1][np.isnan(worth)]
        self.paid = self._entries(worth)
        if p is not None and p in crowd.users:
            self._user = crowd.users[p]
            self.reads = Entries.of(self._user.matrix)

    def offered(self, strategy: Vector) -> Entries:
        worth = self._curve.worth(self._user.matrix @ strategy, self._view.others)
        return self._entries(worth[self._view.is_there])

    def slopes(self, point: Vector) -> Vector:
        resources, variables, _, (_, size) = self.reads
        gains, levels = self._gains
        worths = (gains * point[self._view.columns]).sum(axis=1)
        return np.asarray(np.bincount(variables, worths[levels, resources], size), float)

    @cached_property
    def _gains(self) -> tuple[Table, Indices]:
        """What each distinct own load adds in each state, and which of them each entry is."""
        (_, _, others, is_there), (amounts, levels) = self._view, distinct_loads(self.reads)
        idle = self._curve.worth(np.zeros(others.shape[1]), others)
        gains = np.nan_to_num(self._curve.worth(amounts[:, None], others) - idle)
        return gains * (is_there & self._user.is_exclusive), levels

    def _entries(self, worth: Vector) -> Entries:
        return Entries(*self._places, np.nan_to_num(worth), (self._view.columns.shape[1], 0))


def _sums(amounts: list[list[float]]) -> Vector:
    """Every total of one amount from each list, in order. Those within rounding count as one."""
    totals = np.zeros(1)
    for count, own in enumerate(amounts, 1):
        totals = np.sort(np.add.outer(totals, own), axis=None)
        blur = LAST_PLACES * count * max(totals[-1], -totals[0])
        totals = totals[np.append(True, totals[1:] - totals[:-1] > blur)]
        totals[abs(totals) <= blur] = 0.0
        if len(totals) > _MAX_TOTALS:
            raise NoLift
    return totals


def _view(states: list[Table]) -> View:
    columns, own, others = _padded(states)
    lengths = [own.shape[1] for own in states]
    return View(columns.astype(np.intp), own, others, np.arange(len(own))[:, None] < lengths)


def _padded(tables: list[Table]) -> Table:
    """Side by side along a new last axis. A short table repeats its last column."""
    lengths = np.array([own.shape[1] for own in tables])
    if lengths.max() * len(lengths) > _MAX_CELLS:
        raise NoLift
    places = np.minimum(np.arange(lengths.max())[:, None], lengths - 1)
    return np.asarray(np.hstack(tables)[:, places + lengths.cumsum() - lengths], float)
