"""A linear relaxation of the equilibria whose means lie in a box.

Each player's means are a mixture of strategies, which come as columns. Their value is at least what
any deviation gets, which comes as a row, and at most what the mixture gets. That last is bilinear,
so each product of two means is relaxed to its envelope over the box.

The LP only proposes prices. The bound is worked out from those, over every strategy.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ipgfast.equilibria.mixed.envelopes import Envelopes
from ipgfast.equilibria.mixed.means import MeanGame
from ipgfast.equilibria.mixed.sides import Pool
from ipgfast.finite.correlated.lp import Lines, WarmLP
from ipgfast.model.arrays import Indices, Vector
from ipgfast.model.strategy import MixedStrategy
from ipgfast.runtime.solver_thread import SolverThread

#: What it costs to miss a row by a unit. It keeps the LP feasible, and has no part in the bound.
_PENALTY = 200.0
#: Rows, scaled to one, that are missed by less are met.
_MET = 1e-10
#: The bound allows this share of its terms for their rounding.
_ROUNDING = 1e-14
#: A list gives so many columns or rows at the start, and in each later round.
_FIRST, _LATER = 24, 6
_MOST_ROUNDS = 100
#: The most variables of a player without a list whose means are mixed from columns.
_MOST_MIXED = 24
#: A product's error counts by its price, and by this share of its size in case it has none.
_UNPRICED = 0.05


class Point(NamedTuple):
    """A solution of the relaxation."""

    #: No equilibrium in the box has a better objective. It is minus infinity if there is none.
    bound: float
    means: Vector
    #: For each mean: how far its products are from their true values, as a share of the payoffs.
    errors: Vector
    #: What the bound falls by if a mean crosses the box from its better end. Positive if that is
    #: the upper end.
    reduced_costs: Vector
    mixtures: list[tuple[Pool, Vector]]
    deviations: list[Pool]

    @property
    def strategies(self) -> list[MixedStrategy]:
        return [MixedStrategy(pool.rows, own / own.sum()) for pool, own in self.mixtures]

    @property
    def support_sizes(self) -> tuple[int, ...]:
        return tuple(len(own) for _, own in self.mixtures)


class Relaxation:
    """The `Envelopes`, with the columns and rows of strategies.

    ``lists`` has the strategies that may be played, or ``None`` for all. ``allowed`` is what each
    player may gain. Everything must be called from a job of the thread.
    """

    def __init__(
        self,
        game: MeanGame,
        thread: SolverThread,
        box: tuple[Vector, Vector],
        lists: Sequence[Pool | None],
        allowed: float,
        near: Point | None,
    ) -> None:
        self._game, self._lists, self._allowed = game, lists, allowed
        self._lower, self._widths = box[0], box[1] - box[0]
        self._lp, self._players = WarmLP(thread), len(game.sides)
        #: Whose means are held by their constraints, since mixtures would take too many columns.
        self._by_rows, is_exact = [], []
        for own, side in zip(lists, game.sides, strict=True):
            is_linear = own is None and side.matrices.Q is None
            self._by_rows.append(
                is_linear and side.size > _MOST_MIXED and side.is_discrete and not allowed
            )
            is_exact.append(allowed > 0 and (own is not None or is_linear))
        self._fixed = Envelopes(game, box, self._by_rows, np.array(is_exact))
        self._state_envelopes()
        self._cuts, self._cut_sides = np.empty((0, game.size + self._players)), np.empty(0)
        self._rows: list[tuple[int, Pool]] = []
        self._columns: list[tuple[int, Pool]] = []
        self._known: set[tuple[bool, int, bytes]] = set()
        self._spilling = 0.0
        means = (box[0] + box[1]) / 2 if near is None else near.means.clip(*box)
        first = [self._responses(p, means, _FIRST)[0] for p in range(self._players)]
        columns, rows = list(enumerate(first)), list(enumerate(first))
        for p, listed in enumerate(lists):
            if listed is None and near is not None:
                columns.append((p, near.mixtures[p][0]))
                rows += [(p, near.deviations[p]), columns[-1]]
        self._add_columns(columns)
        self._add_rows(rows)

    @property
    def solves(self) -> int:
        return self._lp.solves

    def optimum(self, cutoff: float, precision: float, note: Callable[[float], object]) -> Point:
        """It stops at a bound below the cutoff, or within ``precision`` of the way down to that.

        Each bound on the way is noted, for the case that a limit comes first.
        """
        game, fixed, unit = self._game, self._fixed, self._game.scale or 1.0
        cutoff, bound = (cutoff - fixed.constant) / unit, math.inf
        for other, costs in self._bounds(fixed.objective / unit, 1 / unit, cutoff, precision):
            if other < bound:
                bound, reduced = other, costs
                note(bound * unit + fixed.constant)
        point = self._point(bound * unit + fixed.constant, reduced[: game.size] * unit)
        # Without an objective, a bound below zero says that the box has no equilibrium.
        is_empty = bound < 0 and not game.scale
        if game.scale and bound > cutoff and self._solution.values[self._elastic].sum() > _MET:
            is_empty = any(own < 0 for own, _ in self._bounds(0 * fixed.objective, 0.0, 0.0, 0.0))
        return point._replace(bound=-math.inf) if is_empty else point

    def _state_envelopes(self) -> None:
        """With two further columns for each row that may be missed."""
        fixed, none = self._fixed, np.empty(0, np.intp)
        (rows, columns, data), count, missable = fixed.entries, len(fixed.caps), fixed.missable
        self._elastic = slice(count, count + 2 * len(missable))
        empty = Lines(np.zeros(len(fixed.lowest), np.intp), none, np.empty(0))
        self._lp.add_rows(fixed.lowest, fixed.highest, empty)
        order = columns.argsort(kind="stable")
        starts = columns[order].searchsorted(np.arange(count))
        lines = Lines(
            np.append(starts, len(data) + np.arange(2 * len(missable))),
            np.concatenate([rows[order], missable, missable]),
            np.append(data[order], np.repeat([1.0, -1.0], len(missable))),
        )
        self._lp.add_columns(np.zeros(self._elastic.stop), lines)
        self._lp.set_caps(np.append(fixed.caps, np.full(2 * len(missable), np.inf)))

    def _bounds(
        self, objective: Vector, spilling: float, cutoff: float, precision: float
    ) -> Iterator[tuple[float, Vector]]:
        """Adds rows and columns. Each round gives a bound, and its reduced costs."""
        game, lp, self._spilling = self._game, self._lp, spilling
        penalties = np.full(self._elastic.stop - len(self._fixed.caps), _PENALTY)
        spills = [self._spills(p, pool) for p, pool in self._columns]
        lp.set_costs(np.concatenate([-objective, penalties, -spilling * np.concatenate(spills)]))
        for _ in range(_MOST_ROUNDS):
            self._solution = solution = lp.solve()
            bound, reduced, columns, gap = self._bound(objective, -solution.duals)
            yield bound, reduced
            if bound < cutoff:
                break
            means = self._lower + self._widths * solution.values[: game.size]
            values = (solution.values[game.size :][: self._players] - 1) * game.scales
            rows = []
            for p, floor in enumerate(values + self._allowed + _MET * game.scales):
                pool, earned = self._responses(p, means, _LATER)
                rows.append((p, pool.take(np.flatnonzero(earned > floor))))
            has_grown = self._add_rows(rows)
            if has_grown or gap > max(_MET, precision * min(bound - cutoff, 0.05)):
                has_grown |= self._add_columns(columns)
            if not has_grown:
                break

    def _bound(
        self, objective: Vector, prices: Vector
    ) -> tuple[float, Vector, list[tuple[int, Pool]], float]:
        """What the prices prove, their reduced costs, the columns they want, and their gain."""
        game, size, players, fixed = (
            self._game,
            self._game.size,
            self._players,
            len(self._fixed.lowest),
        )
        y, cuts = prices[:fixed], np.maximum(prices[fixed:], 0)
        y = np.where(self._fixed.lowest == self._fixed.highest, y, np.maximum(y, 0))
        mixing = y[size : size + players].copy()
        y[size : size + players] = 0
        rows, columns, data = self._fixed.entries
        reduced = objective - np.bincount(columns, data * y[rows], len(self._fixed.caps))
        reduced[: size + players] -= cuts @ self._cuts
        bound = (
            y @ self._fixed.highest
            + cuts @ self._cut_sides
            + np.maximum(reduced, 0) @ self._fixed.caps
        )
        wanted, gap = [], 0.0
        for p, (block, listed) in enumerate(zip(game.blocks, self._lists, strict=True)):
            worth, share = -y[block] / game.units[block], y[size + players + p] / game.scales[p]
            offset = worth @ self._lower[block]
            if self._by_rows[p]:
                bound += self._spilling * game.spill_ranges[p, 1]
                continue
            if listed is None:
                pool, most = game.best(p, worth, share)
                most += self._spilling * game.spill_ranges[p, 1] - offset
            else:
                gains = listed.features @ worth + share * listed.own + self._spilling * listed.spill
                best = _largest(gains, _LATER)
                most = gains[best[0]] - offset
                pool = listed.take(best[gains[best] - offset > mixing[p] + _MET])
            bound, gap = bound + most, gap + most - mixing[p]
            if most > mixing[p] + _MET:
                wanted.append((p, pool))
        reach = 4 + abs(self._lower / game.units).max(initial=0)
        return bound + _ROUNDING * reach * (1 + abs(y).sum() + cuts.sum()), reduced, wanted, gap

    def _responses(self, p: int, means: Vector, count: int) -> tuple[Pool, Vector]:
        """The best few against the means, and what they get."""
        prices = self._game.slopes[p] @ means
        if (pool := self._lists[p]) is None:
            pool = self._game.best(p, prices)[0]
        values = pool.own + pool.features @ prices
        best = _largest(values, count)
        return pool.take(best), values[best]

    def _spills(self, p: int, pool: Pool) -> Vector:
        most = self._game.spill_ranges[p, 1]
        return pool.spill if self._lists[p] is not None else np.full(len(pool.own), most)

    def _new(self, is_row: bool, offered: list[tuple[int, Pool]]) -> list[tuple[int, Pool]]:
        fresh = []
        for p, pool in offered:
            keys = [(is_row, p, x.tobytes()) for x in pool.rows]
            if new := [at for at, key in enumerate(keys) if key not in self._known]:
                self._known.update(keys)
                fresh.append((p, pool if len(new) == len(keys) else pool.take(np.array(new))))
        return fresh

    def _add_rows(self, offered: list[tuple[int, Pool]]) -> bool:
        game, cuts, sides = self._game, [], []
        for p, pool in (fresh := self._new(True, offered)):
            reads = pool.features @ game.slopes[p] / game.scales[p]
            cuts.append(np.zeros((len(reads), self._cuts.shape[1])))
            cuts[-1][:, : game.size], cuts[-1][:, game.size + p] = reads * self._widths, -1
            sides.append((self._allowed - pool.own) / game.scales[p] - reads @ self._lower - 1)
        if fresh:
            lines, upper = np.vstack(cuts), np.concatenate(sides)
            self._lp.add_rows(np.full(len(upper), -np.inf), upper, Lines.of(lines))
            self._cuts, self._cut_sides = (
                np.vstack([self._cuts, lines]),
                np.append(self._cut_sides, upper),
            )
            self._rows += fresh
        return bool(fresh)

    def _add_columns(self, offered: list[tuple[int, Pool]]) -> bool:
        game, size, columns, costs = self._game, self._game.size, [], []
        for p, pool in (fresh := self._new(False, offered)):
            block, lines = game.blocks[p], np.zeros((len(pool.own), size + 2 * self._players))
            lines[:, size + p] = 1
            if not self._by_rows[p]:
                lines[:, block] = (pool.features - self._lower[block]) / game.units[block]
                lines[:, size + self._players + p] = -pool.own / game.scales[p]
            columns.append(lines)
            costs.append(-self._spilling * self._spills(p, pool))
        if fresh:
            self._lp.add_columns(np.concatenate(costs), Lines.of(np.vstack(columns)))
            self._columns += fresh
        return bool(fresh)

    def _point(self, bound: float, reduced_costs: Vector) -> Point:
        game, solution, size = self._game, self._solution, self._game.size
        left, right, weights, _ = game.products
        i, j, across = (
            left[self._fixed.products],
            right[self._fixed.products],
            solution.values[:size].clip(0, 1),
        )
        products = solution.values[size + self._players : len(self._fixed.caps)]
        scales = np.append(game.scales, game.scale or 1.0)
        wrong = abs(products - across[i] * across[j]) * self._widths[i] * self._widths[j]
        prices = np.append(-solution.duals[size + self._players :][: self._players], 1)
        shares = weights[:, self._fixed.products] / scales[:, None]
        wrong *= abs(prices @ shares) + _UNPRICED * abs(shares).sum(axis=0)
        errors = np.zeros(size) + np.bincount(i, wrong, size) + np.bincount(j, wrong, size)
        mixtures = self._used(self._columns, solution.values[self._elastic.stop :])
        binding = self._used(self._rows, -solution.duals[len(self._fixed.lowest) :])
        means = self._lower + self._widths * across
        leanings = (2 * means - game.lower - game.upper) / game.units**2
        for p in np.flatnonzero(self._by_rows).tolist():  # a strategy near the means will do
            mixtures[p] = game.best(p, leanings[game.blocks[p]], 0.0)[0], np.ones(1)
        return Point(bound, means, errors, reduced_costs, mixtures, [pool for pool, _ in binding])

    def _used(self, added: list[tuple[int, Pool]], amounts: Vector) -> list[tuple[Pool, Vector]]:
        """Each player's strategies whose amount is positive. The newest may have none yet."""
        owners = np.repeat([p for p, _ in added], [len(pool.own) for _, pool in added])
        amounts, used = np.append(amounts, np.zeros(len(owners) - len(amounts))), []
        for p in range(self._players):
            own, pools = amounts[owners == p], [pool for k, pool in added if k == p]
            which = np.flatnonzero(own > _MET)
            used.append(
                (Pool(*map(np.concatenate, zip(*pools, strict=True))).take(which), own[which])
            )
        return used


def _largest(values: Vector, count: int) -> Indices:
    some = (
        np.flatnonzero(values >= np.partition(values, -count)[-count])
        if len(values) > 500
        else np.arange(len(values))
    )
    return some[np.argsort(-values[some], kind="stable")[:count]]
