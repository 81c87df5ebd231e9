"""Brute force over listed strategies. Floats are dyadic, so Python's integers make it exact."""

import itertools
import math
from functools import cached_property

import numpy as np

from tests.campaign.model import Standing, require

#: A row holds if it is exceeded by no more than the rounding of its data, as in 0.1 + 0.2 <= 0.3.
_EDGE = 2.0**-49


def denominator(*arrays):
    return max((v.as_integer_ratio()[1] for a in arrays for v in np.ravel(a).tolist()), default=1)


def whole(array, unit):
    """``array * unit`` in Python integers."""
    ratios = [v.as_integer_ratio() for v in np.ravel(array).tolist()]
    return np.array([a * (unit // b) for a, b in ratios], dtype=object).reshape(np.shape(array))


def feasible_points(spec):
    ranges = [range(math.ceil(a), math.floor(b) + 1) for a, b in zip(spec.lb, spec.ub, strict=True)]
    listed = list(itertools.product(*ranges))
    points = np.array(listed, dtype=np.int64).reshape(len(listed), spec.size)
    unit = denominator(spec.rows, spec.limits)
    excess = points.astype(object) @ whole(spec.rows, unit).T - whole(spec.limits, unit)
    excess = (excess / unit).astype(float)
    excess = np.where(spec.equal, abs(excess), excess)
    return points[(excess <= _EDGE * (abs(points) @ abs(spec.rows).T)).all(axis=1)]


class Finite:
    """The normal form. Each entry of ``own[p]`` and ``pairs[p][k]`` is a payoff times ``unit``."""

    def __init__(self, specs):
        self.specs = specs
        self.points = [feasible_points(spec) for spec in specs]
        self.places = [{tuple(x): i for i, x in enumerate(own.tolist())} for own in self.points]
        self.is_feasible = all(map(len, self.points))
        self.own, self.pairs, self.own_sizes, self.pair_sizes = [], [], [], []
        called = {p: self._call(p) for p, spec in enumerate(specs) if spec.own is not None}
        data = [table for own, pairs in called.values() for table in (own, *pairs.values())]
        for spec in specs:
            data += [spec.constant, *spec.pairs.values(), *spec.spillovers.values()]
            data += [term for term in (spec.c, spec.Q) if term is not None]
        self.unit = 2 * denominator(*data)
        for p in range(len(specs)):
            self._add_tables(*called[p]) if p in called else self._add_matrices(p)

    def _call(self, p):
        spec, points = self.specs[p], [own.astype(float) for own in self.points]
        pairs = {
            k: np.array([[term(x, y) for y in points[k]] for x in points[p]])
            for k, term in spec.functions.items()
        }
        return np.array([spec.own(x) for x in points[p]]), pairs

    def _add_tables(self, own, pairs):
        self.own.append(whole(own, self.unit))
        self.pairs.append({k: whole(table, self.unit) for k, table in pairs.items()})
        self.own_sizes.append(abs(own))
        self.pair_sizes.append({k: abs(table) for k, table in pairs.items()})

    def _add_matrices(self, p):
        spec, unit = self.specs[p], self.unit
        points = [own.astype(object) for own in self.points]
        x, size = points[p], abs(self.points[p])
        own = x @ whole(spec.c, unit) + whole([spec.constant], unit)
        own_size = size @ abs(spec.c)
        if spec.Q is not None:
            own = own - ((x @ whole(spec.Q, unit // 2)) * x).sum(axis=1)
            own_size = own_size + ((size @ abs(spec.Q)) * size).sum(axis=1) / 2
        pairs = {k: x @ (points[k] @ whole(m, unit)).T for k, m in spec.pairs.items()}
        for k, vector in spec.spillovers.items():
            paid = np.tile(points[k] @ whole(vector, unit), (len(x), 1))
            pairs[k] = pairs.get(k, 0) + paid
        self.own.append(own)
        self.pairs.append(pairs)
        self.own_sizes.append(own_size)
        self.pair_sizes.append(
            {k: size @ (abs(self.points[k]) @ abs(m)).T for k, m in spec.pairs.items()}
        )

    def place(self, p, x):
        key = tuple(np.asarray(x).tolist())
        require(key in self.places[p], f"infeasible strategy: player {p} plays {key}")
        return self.places[p][key]

    def standing(self, p, mixed):
        """``mixed`` has a pair (support, probabilities) for each player."""
        played = [[self.place(k, x) for x in support] for k, (support, _) in enumerate(mixed)]
        weights = [whole(chances, denominator(chances)) for _, chances in mixed]
        totals = [sum(own) for own in weights]
        common = math.prod(totals)
        values, sizes = self.own[p] * common, self.own_sizes[p]
        for k, table in self.pairs[p].items():
            values = values + table[:, played[k]] @ (weights[k] * (common // totals[k]))
        for k, table in self.pair_sizes[p].items():
            sizes = sizes + table[:, played[k]] @ mixed[k][1]
        unit, earned, best = self.unit * common, values[played[p]] @ weights[p], values.max()
        scale = float(sizes[played[p]] @ mixed[p][1])
        return Standing(
            earned / (unit * totals[p]),
            (best * totals[p] - earned) / (unit * totals[p]),
            (best - values[played[p]].min()) / unit,
            scale,
            float(sizes.max()),
            scale + self.passive(p),
        )

    def passive(self, p):
        """A bound on the terms of p's payoff that p cannot affect."""
        spec = self.specs[p]
        paid = [(abs(self.points[k]) @ abs(v)).max() for k, v in spec.spillovers.items()]
        return abs(spec.constant) + float(sum(paid))

    @cached_property
    def payoffs(self):
        """For each player, the exact payoff of every pure profile, times ``unit``."""
        return [self._spread(p, self.own[p], self.pairs[p]) for p in range(len(self.specs))]

    @cached_property
    def scales(self):
        everyone = range(len(self.specs))
        return [self._spread(p, self.own_sizes[p], self.pair_sizes[p]) for p in everyone]

    @cached_property
    def regrets(self):
        gains = [table.max(axis=p, keepdims=True) - table for p, table in enumerate(self.payoffs)]
        return [(gain / self.unit).astype(float) for gain in gains]

    def _spread(self, p, own, pairs):
        grid = np.indices([len(points) for points in self.points])
        return sum((table[grid[p], grid[k]] for k, table in pairs.items()), own[grid[p]])
