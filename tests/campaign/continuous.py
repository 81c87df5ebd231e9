"""References for continuous variables, which use no solver."""

import itertools

import numpy as np

from tests.campaign.model import Standing, require

#: How far the product's points may leave the feasible set, and how far the reference's own may.
_GIVEN, _OWN = 1e-8, 1e-12


class Continuous:
    """Tries the stationary point of every face, for every value of the integer variables.

    On a bounded polytope one of those is a maximum, whether or not the payoff is concave.
    """

    is_feasible = True

    def __init__(self, specs):
        self.specs = specs

    def standing(self, p, mixed):
        spec = self.specs[p]
        support, chances = mixed[p]
        for x in support:
            require(self._allows(p, x), f"infeasible strategy: player {p} plays {x.tolist()}")
        means = [weights @ rows for rows, weights in mixed]
        sizes = [weights @ abs(rows) for rows, weights in mixed]
        slope = spec.c + sum(means[k] @ matrix for k, matrix in spec.pairs.items())
        heft = abs(spec.c) + sum(sizes[k] @ abs(matrix) for k, matrix in spec.pairs.items())
        Q = np.zeros((spec.size, spec.size)) if spec.Q is None else spec.Q
        candidates = self._candidates(p, slope, (Q + Q.T) / 2)
        values, best = _value(support, slope, Q), _value(candidates, slope, Q).max()
        scale = chances @ _value(abs(support), heft, -abs(Q))
        paid = [spec.constant, *[v @ means[k] for k, v in spec.spillovers.items()]]
        passive = abs(spec.constant) + sum(abs(v) @ sizes[k] for k, v in spec.spillovers.items())
        return Standing(
            chances @ values + sum(paid),
            max(best - chances @ values, 0),
            max(best - values.min(), 0),
            scale,
            max(scale, _value(abs(candidates), heft, -abs(Q)).max()),
            scale + passive,
        )

    def _allows(self, p, x):
        spec = self.specs[p]
        rows, limits = _inequalities(spec)
        inside = rows @ x - limits <= _GIVEN * (abs(rows) @ np.maximum(abs(x), 1))
        return inside.all() and (x == np.rint(x))[spec.integer].all()

    def _candidates(self, p, slope, Q):
        spec = self.specs[p]
        free, fixed = ~spec.integer, spec.integer
        rows, limits = _inequalities(spec)
        ranges = [np.arange(a, b + 1) for a, b in zip(spec.lb[fixed], spec.ub[fixed], strict=True)]
        settings = np.array(list(itertools.product(*ranges)))
        unit = abs(Q[free][:, free]).max(initial=0) or abs(slope).max(initial=0) or 1.0
        pull = (slope[free] - settings @ Q[fixed][:, free]) / unit
        room = limits - settings @ rows[:, fixed].T
        found = _stationary(Q[free][:, free] / unit, pull, rows[:, free], room)
        points = np.empty((len(found), len(settings), spec.size))
        points[..., free], points[..., fixed] = found, settings
        points = points.reshape(len(found) * len(settings), spec.size)
        slack = _OWN * (np.maximum(abs(points), 1) @ abs(rows).T)
        return points[(points @ rows.T - limits <= slack).all(axis=1)]


class Uncapacitated(Continuous):
    """Lot-sizing over many periods: given the setups, each sale comes from the cheapest one."""

    def _candidates(self, p, slope, Q):
        _, making, selling, holding = slope.reshape(4, -1)
        curvature, periods = Q.diagonal().reshape(4, -1)[2], len(making)
        plans = np.zeros((2**periods, 4, periods))
        for plan, setups in zip(plans, itertools.product((0, 1), repeat=periods), strict=True):
            plan[0] = setups
            for t in range(periods):
                sources = [(making[s] + holding[s:t].sum(), s) for s in range(t + 1) if setups[s]]
                margin, s = max(sources, default=(-np.inf, 0))
                sold = max(selling[t] + margin, 0) / curvature[t]
                plan[1, s] += sold
                plan[2, t] = sold
                plan[3, s:t] += sold
        return plans.reshape(len(plans), -1)


def _value(points, slope, Q):
    return points @ slope - ((points @ Q) * points).sum(axis=1) / 2


def _inequalities(spec):
    identity, equal = np.eye(spec.size), spec.equal
    rows = np.vstack([spec.rows, -spec.rows[equal], identity, -identity])
    limits = np.concatenate([spec.limits, -spec.limits[equal], spec.ub, -spec.lb])
    return rows[np.isfinite(limits)], limits[np.isfinite(limits)]


def _stationary(Q, pull, rows, room):
    """Solutions of the KKT equations, by set of active rows and by row of ``pull`` and ``room``."""
    size, found = len(Q), []
    if size == 0:
        return np.zeros((1, len(pull), 0))
    usable = np.flatnonzero(rows.any(axis=1))
    for count in range(size + 1):
        active = np.array(list(itertools.combinations(usable, count)), dtype=int)
        system = np.zeros((len(active), size + count, size + count))
        system[:, :size, :size], system[:, size:, :size] = Q, rows[active]
        system[:, :size, size:] = rows[active].transpose(0, 2, 1)
        sides = np.hstack([np.tile(pull.T, (len(active), 1, 1)), room.T[active]])
        regular = abs(np.linalg.det(system)) > 1e-10
        found.append(np.linalg.solve(system[regular], sides[regular])[:, :size])
    return np.concatenate(found).transpose(0, 2, 1)
