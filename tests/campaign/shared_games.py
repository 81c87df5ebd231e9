"""Small games with shared rows, and all their profiles in whole-number arithmetic."""

import itertools
import math
from functools import cached_property, partial
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
from scipy import sparse

import ipgfast
from tests.campaign.sets import pick

_ROWS = {"copies": 3, "stock": 3, "signed": 4, "demand": 1.5, "range": 2, "equation": 1.5}
#: What the whole numbers are multiplied by before the product sees them.
_PAYOFF_UNITS = {1: 6, 0.1: 2, 1e6: 1, 1e-6: 1}
_ROW_UNITS = {1: 8, 0.1: 3, 0.07: 1, 1 / 3: 1, 1e6: 0.5, 1e-9: 0.5}
#: A shared row holds an "open" player, who has no upper bound, to at most this.
_OPEN = 4


class Mover(NamedTuple):
    kind: str
    points: np.ndarray
    arguments: dict


class Rows(NamedTuple):
    parts: dict
    lower: np.ndarray
    upper: np.ndarray
    binds: list | None = None


class SharedGame:
    """``game`` is the product's. Tables have an axis a player, and payoffs are in ``unit``s."""

    COUNTS = MappingProxyType({1: 0.3, 2: 6, 3: 3, 4: 0.6})
    SETS = MappingProxyType(
        {"knapsack": 4, "box": 3, "rows": 2, "choice": 1.5, "listed": 1.5, "open": 1}
    )

    def __init__(self, rng):
        count = pick(rng, self.COUNTS)
        size, kind = int(rng.integers(1, 5 if count < 3 else 7 - count)), pick(rng, self.SETS)
        is_even = rng.random() < 0.4
        self.movers = [
            _mover(rng, kind, size) if is_even else _mover(rng, pick(rng, self.SETS), n)
            for n in rng.integers(1, size + 1, count)
        ]
        self.shape = tuple(len(own.points) for own in self.movers)
        self.unit = pick(rng, _PAYOFF_UNITS)
        self._is_itemwise = is_even and rng.random() < 0.6
        self._density = pick(rng, {0.0: 1, 0.5: 2, 1.0: 3})
        self._players, tables = zip(*(self._player(rng, p) for p in range(count)), strict=True)
        self.payoffs = np.array(tables)
        self.rows = self._draw_rows(rng)
        self._rng = rng
        self.feasible = self.meeting(lambda k, i: True)
        self.best = np.array([self._best_payoffs(p) for p in range(count)])
        self.regrets = self.best - self.payoffs

    @cached_property
    def game(self):
        shared = [_constraint(self._rng, own, f"row {k}") for k, own in enumerate(self.rows)]
        return ipgfast.Game([build() for build in self._players], shared=shared)

    def meeting(self, counts):
        """Which profiles meet each row i of a constraint k for which ``counts(k, i)``."""
        good = np.ones(self.shape, dtype=bool)
        for k, (parts, lower, upper, _) in enumerate(self.rows):
            for i in filter(lambda i, k=k: counts(k, i), range(len(lower))):
                used = sum(self._along(self.movers[p].points @ A[i], p) for p, A in parts.items())
                good &= (lower[i] <= used) & (used <= upper[i])
        return good

    def profile(self, index):
        return [own.points[i] for own, i in zip(self.movers, index, strict=True)]

    def index(self, profile):
        """``None`` if some strategy is not the player's."""
        pairs = zip(self.movers, profile, strict=True)
        found = [np.flatnonzero((own.points == x).all(axis=1)) for own, x in pairs]
        return tuple(int(own[0]) for own in found) if all(map(len, found)) else None

    def allowed(self, p):
        return self.meeting(lambda k, i: p in _bound(self.rows[k]))

    def _best_payoffs(self, p):
        options = np.where(self.allowed(p), self.payoffs[p], -np.inf)
        return np.broadcast_to(options.max(axis=p, keepdims=True), self.shape)

    def _along(self, table, *axes):
        shape = [n if p in axes else 1 for p, n in enumerate(self.shape)]
        return (table if axes == tuple(sorted(axes)) else table.T).reshape(shape)

    def _player(self, rng, p):
        (kind, points, arguments), unit = self.movers[p], self.unit
        size, is_listed = points.shape[1], kind == "listed"
        c = rng.integers(-4, 10, size)
        Q = 2 * rng.integers(-1, 3, (size, size)) * (np.eye(size) if rng.random() < 0.6 else 1)
        Q = Q if rng.random() < 0.25 else 0 * Q
        constant = 0 if is_listed or rng.random() < 0.7 else int(rng.integers(-9, 10))
        own = constant + points @ c - ((points @ Q) * points).sum(axis=1) / 2
        table, pairs, spills = np.zeros(self.shape) + self._along(own, p), {}, {}
        for k, other in enumerate(self.movers):
            if k == p or (is_listed and other.kind != "listed"):
                continue
            shape = other.points.shape[1], size
            matrix = rng.integers(-7, 8, shape) * (rng.random(shape) < self._density)
            pairs[k] = matrix * np.eye(size) if self._is_itemwise else matrix
            table += self._along(other.points @ pairs[k] @ points.T, k, p)
            if not is_listed and rng.random() < 0.15:
                spills[k] = rng.integers(-3, 4, shape[0])
                table += self._along(other.points @ spills[k], k)
        if is_listed:
            terms = {k: lambda x, y, M=M: unit * (y @ M @ x) for k, M in pairs.items()}
            return partial(
                ipgfast.CustomPlayer, size,
                own=lambda x: unit * (c @ x - x @ Q @ x / 2), interactions=terms,
                strategies=points, name=f"P{p}",
            ), table  # fmt: skip
        return partial(
            ipgfast.Player,
            unit * c, Q=unit * Q if Q.any() else None, constant=unit * constant, integrality=1,
            interactions={k: unit * M for k, M in pairs.items()},
            externalities={k: unit * v for k, v in spills.items()}, name=f"P{p}", **arguments,
        ), table  # fmt: skip

    def _draw_rows(self, rng):
        """Most games have a profile that all their rows are drawn around."""
        sizes = [own.points.shape[1] for own in self.movers]
        rows, is_loose = [], rng.random() < 0.15
        anchor = [own.points[rng.integers(len(own.points))] for own in self.movers]
        for _ in range(pick(rng, {1: 4, 2: 3, 3: 1})):
            kind, count = pick(rng, _ROWS), pick(rng, {1: 3, 2: 1})
            present = [p for p in range(len(sizes)) if rng.random() < 0.9] or [0]
            least = 0 if kind in ("stock", "demand") else -2
            parts = {p: rng.integers(least, 4, (count, sizes[p])) for p in present}
            if kind == "copies":
                count = max(sizes[p] for p in present)
                parts = {p: np.eye(count, sizes[p]) for p in present}
            centre = sum(A @ anchor[p] for p, A in parts.items())
            centre = centre + is_loose * rng.integers(-4, 5, count)
            below, above = rng.integers(0, 5, (2, count)) / 2 * (kind != "equation")
            lower = centre - (math.inf if kind in ("copies", "stock", "signed") else below)
            upper = centre + (math.inf if kind == "demand" else above)
            binds = [p for p in present if rng.random() < 0.5] if rng.random() < 0.3 else None
            rows.append(Rows(parts, lower, upper, binds))
        for p, own in enumerate(self.movers):
            if own.kind == "open":
                others = [k for k, other in enumerate(self.movers) if other.points.min() >= 0]
                parts = {k: np.ones((1, sizes[k])) * (k == p or rng.random() < 0.4) for k in others}
                rows.append(Rows(parts, np.array([-math.inf]), np.array([_OPEN])))
        return rows


def _bound(rows):
    return list(rows.parts) if rows.binds is None else rows.binds


def _mover(rng, kind, size):
    lb, ub = np.zeros(size, dtype=int), np.ones(size, dtype=int)
    if kind in ("box", "rows", "listed"):
        lb = rng.integers(-2, 2, size) * (rng.random() < 0.5)
        ub = lb + rng.integers(0 if size > 1 else 1, 4 if size < 3 else 3, size)
    elif kind == "open":
        size = min(size, 4)
        ub = ub * _OPEN
    points = np.array(list(itertools.product(*map(range, lb, ub + 1))))
    arguments = {"lb": lb, "ub": None if kind == "open" else ub}
    if kind == "open":
        points = points[points.sum(axis=1) <= _OPEN]
    elif kind == "listed":
        points = points[rng.permutation(len(points))[: rng.integers(1, 7)]]
    elif kind == "choice":
        arguments |= {"A_eq": np.ones((1, size)), "b_eq": 1}
        points = points[points.sum(axis=1) == 1]
    elif kind != "box":
        A = rng.integers(-1, 7, (1 if kind == "knapsack" else 2, size))
        b = A @ points[rng.integers(len(points))] + rng.integers(0, 4, len(A))
        arguments |= {"A_ub": sparse.csr_array(A) if rng.random() < 0.2 else A, "b_ub": b}
        points = points[(points @ A.T <= b).all(axis=1)]
    return Mover(kind, points, arguments)


def _constraint(rng, rows, name):
    unit = pick(rng, _ROW_UNITS)
    if not np.hstack(list(rows.parts.values())).any(axis=1).all():
        unit = max(unit, 0.07)  # a row without terms takes a side within 1e-9 of zero for zero
    form = sparse.csr_array if rng.random() < 0.3 else np.array
    key = (lambda p: f"P{p}") if rng.random() < 0.5 else int
    matrices = {key(p): form(unit * A) for p, A in rows.parts.items()}
    binds = None if rows.binds is None else list(map(key, rows.binds))
    return ipgfast.SharedConstraint(
        matrices, unit * rows.lower, unit * rows.upper, name, binds=binds
    )
