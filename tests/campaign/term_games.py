"""Small games with terms of any number of players, and every payoff from the definitions."""

import itertools
import math
from functools import partial
from types import MappingProxyType

import numpy as np
from scipy import sparse

import ipgfast
from tests.campaign.sets import pick
from tests.campaign.shared_games import SharedGame

#: Kinds of term, and how often each is drawn.
TERMS = {
    "multilinear": 3, "polynomial": 3, "tensor": 3, "function": 1.5, "load-table": 2,
    "load-powers": 3, "load-function": 1, "load-total": 1.5,
}  # fmt: skip


class TermGame(SharedGame):
    """Each player has the usual matrices, and mostly a term of the kind too."""

    COUNTS = MappingProxyType({1: 0.1, 2: 2, 3: 6, 4: 1.5})

    def __init__(self, rng, kind, has_shared):
        self._kind, self._has_shared, self._common = kind, has_shared, None
        self.SETS = dict(SharedGame.SETS)
        self.SETS["open"] *= has_shared
        self.SETS["listed"] *= 1e9 if kind == "function" else 1
        super().__init__(rng)

    def _draw_rows(self, rng):
        return super()._draw_rows(rng) if self._has_shared else []

    def _player(self, rng, p):
        build, table = super()._player(rng, p)
        if rng.random() < 0.1:
            return build, table
        draw = getattr(self, "_" + self._kind.split("-")[0])
        terms, tables = zip(*(draw(rng, p) for _ in range(pick(rng, {1: 4, 2: 1}))), strict=True)
        return partial(build, terms=terms), np.round(table + sum(tables), 10)

    def _key(self, rng, k):
        return f"P{k}" if rng.random() < 0.3 else k

    def _others(self, rng, p):
        others = [k for k in range(len(self.movers)) if k != p]
        return [int(k) for k in rng.permutation(others)[: pick(rng, {1: 1, 2: 4, 3: 2})]]

    def _multilinear(self, rng, p):
        return self._polynomial(rng, p, own=(1,))

    def _polynomial(self, rng, p, own=(0, 1, 2, 2, 3)):
        monomials, table = {}, np.zeros(self.shape)
        for _ in range(rng.integers(1, 7)):
            owners = [k for k in self._others(rng, p) for _ in range(pick(rng, {0: 1, 1: 6, 2: 1}))]
            owners += [p] * rng.choice(own)
            factors = [(k, int(rng.integers(self.movers[k].points.shape[1]))) for k in owners]
            weight, key = rng.integers(-7, 8), tuple((self._key(rng, k), j) for k, j in factors)
            if key not in monomials:
                monomials[key] = self.unit * weight
                parts = (self._along(self.movers[k].points[:, j], k) for k, j in factors)
                table = table + weight * math.prod(parts)
        return ipgfast.Polynomial(monomials), table

    def _tensor(self, rng, p):
        if not (others := self._others(rng, p)):
            return self._polynomial(rng, p)
        values = rng.integers(-5, 6, [self.movers[k].points.shape[1] for k in (*others, p)])
        table = np.zeros(self.shape)
        for place in np.ndindex(values.shape):
            factors = zip((*others, p), place, strict=True)
            parts = (self._along(self.movers[k].points[:, j], k) for k, j in factors)
            table = table + values[place] * math.prod(parts)
        return ipgfast.Multiway([self._key(rng, k) for k in others], self.unit * values), table

    def _function(self, rng, p):
        if not (others := self._others(rng, p)):
            return self._polynomial(rng, p)
        mixers = [rng.integers(1, 9, self.movers[k].points.shape[1]) for k in (p, *others)]

        def value(*strategies):
            return math.prod(1 + a @ x for a, x in zip(mixers, strategies, strict=True)) % 17

        table = np.zeros(self.shape)
        for index in itertools.product(*map(range, self.shape)):
            table[index] = value(*(self.movers[k].points[index[k]] for k in (p, *others)))
        return ipgfast.Multiway(others, lambda *x: self.unit * value(*x)), table

    def _load(self, rng, p):
        """Half of the time, all players hold one object."""
        if self._common is None or rng.random() < 0.3:
            self._common = self._resources(rng)
        term, loads, rates = self._common
        return term, (rates * (loads[p] if term.per_unit else 1)).sum(axis=-1)

    def _resources(self, rng):
        count, kind = int(rng.integers(1, 4)), self._kind.split("-")[1]
        amounts = [1, 2] if kind == "table" or rng.random() < 0.6 else [0.6, 0.2, 0.45]
        matrices, loads, base = {}, [], np.zeros(count)
        for k, mover in enumerate(self.movers):
            size = mover.points.shape[1]
            pattern = np.eye(count, size) if rng.random() < 0.5 else rng.random((count, size)) < 0.5
            matrix = pattern * rng.choice(amounts, (count, size))
            matrices[self._key(rng, k)] = sparse.csr_array(matrix) if k % 2 else matrix
            own = mover.points @ matrix.T
            loads.append(np.stack([self._along(column, k) for column in own.T], axis=-1))
            base += np.ceil(-own.min(axis=0).clip(max=0))
        base += base.any() or kind == "total" or rng.random() < 0.3
        total = sum(loads) + base + np.zeros((*self.shape, count))
        a, b = rng.integers(-12, 13, (2, count))
        with np.errstate(all="ignore"):
            if kind == "table":
                entries = rng.integers(-9, 10, (count, int(total.max()) + 40))
                payoff, rates = self.unit * entries, entries[np.arange(count), total.astype(int)]
            elif kind == "function":
                payoff = lambda loads: self.unit * a * np.minimum(loads, 2.5)  # noqa: E731
                rates = a * np.minimum(total, 2.5)
            else:
                power = pick(rng, {1: 1, 2: 1, 0.5: 1})
                payoff = {-1: self.unit * a, power: self.unit * b / 4}
                rates = np.where(total > 0, a / total + b / 4 * total**power, 0)
        return ipgfast.Load(matrices, payoff, base=base, per_unit=kind != "total"), loads, rates
