"""Writes a player's point of the relaxation as a mixture of their true strategies."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ipgfast.equilibria.guesses.relaxed_game import Optimum, Polytope
from ipgfast.equilibria.guesses.rounding import Knapsacks, round_to_mixture
from ipgfast.model.arrays import Indices, Mask, Table, Vector
from ipgfast.model.strategy import MixedStrategy
from ipgfast.model.tolerances import RELATIVE_EPS, ROUNDING

#: A value within this share of a whole number or a bound is on it, and so is a row.
_ON_BOUND = 1e-11
#: With this many split items, a row can be filled to any level in many ways.
_MANY = 24
#: A strategy leaves two grains of a row unused on average. Each is worth this share of the payoff.
_GRAIN = RELATIVE_EPS / 12
#: Continuous variables keep rows filled only if solving for them loses few digits.
_WORST_CONDITION = 1e4


class Approximation(NamedTuple):
    strategy: MixedStrategy
    #: The most that a mean differs from the point.
    error: float = 0.0
    #: Whether the rows are too hard to fill for another point to be worth a try.
    dear: bool = False


class _Rows(NamedTuple):
    """What some items must keep to. Each field has its last axis over the rows."""

    weights: Table
    room: Vector
    equations: Mask
    full: Mask
    grains: Vector


def as_mixture(
    own: Polytope, optimum: Optimum, seed: int, check: Callable[[], object]
) -> Approximation | None:
    """Feasible strategies that agree with the point's whole values, and average to the others."""
    point = optimum.point
    blur = _ON_BOUND * (1 + abs(point))
    low = np.maximum(np.floor(point + blur), own.lb)
    high = np.minimum(low + 1, own.ub)
    base = np.where(own.ub - point <= blur, own.ub, low)
    is_split = point - base > blur
    noise = ROUNDING * (abs(point) @ abs(own.weights))
    spare = own.capacities - point @ own.weights
    if (np.where(own.equations, -abs(spare), spare) < -8 * noise).any():
        return None
    if not (is_split & own.integer).any():
        base = np.where(own.integer, base, point.clip(own.lb, own.ub))
        return _pure(own, base, 8 * noise)
    full = own.equations | optimum.priced | (spare <= noise)
    grains = np.maximum(_GRAIN * optimum.worth / max(full.sum(), 1), noise)
    free = np.flatnonzero(~own.integer & (point - own.lb > blur) & (own.ub - point > blur))
    if (follow := _following(own, point, free, full)) is not None:
        base[free], is_split[free] = point[free], False
    split = np.flatnonzero(is_split)
    steps = (high - low)[split]
    shares = (point - base)[split] / steps
    weights = own.weights[split] * steps[:, None]
    rows = _Rows(weights, own.capacities - base @ own.weights + noise, own.equations, full, grains)
    if follow is not None:
        rows = _with_followers(rows, own, point, free, follow, shares)
    problem = _knapsacks(shares, rows, follow is None)
    mixture = None if problem is None else round_to_mixture(problem, seed, check)
    if mixture is None:
        return None
    roundings = patches = mixture.roundings[:, : len(split)]
    if base[split].any() or (steps != 1).any():
        patches = np.where(roundings, high[split], low[split])
    if follow is not None:
        moved = point[free] + (roundings - shares) @ weights @ follow
        patches = np.hstack([patches, moved.clip(own.lb[free], own.ub[free])])
        split = np.append(split, free)
    strategy = MixedStrategy._patched(base, split, patches, mixture.probabilities)
    return Approximation(strategy, mixture.error, mixture.dear)


def _pure(own: Polytope, point: Vector, noise: Vector) -> Approximation | None:
    spare = own.capacities - point @ own.weights
    fits = (np.where(own.equations, -abs(spare), spare) >= -noise).all()
    return Approximation(MixedStrategy._pure(point)) if fits else None


def _following(own: Polytope, point: Vector, free: Indices, full: Mask) -> Table | None:
    """For a unit of load on each row, how the free variables move to keep it full, if they can."""
    if not len(free):
        return None
    kept = full & own.weights[free].any(axis=0)
    follow = np.zeros((len(full), len(free)))
    if kept.any():
        play = np.minimum(point - own.lb, own.ub - point)[free]
        loads = own.weights[free][:, kept] * play[:, None]
        units = abs(loads).max(axis=0)
        if kept.sum() > len(free) or not np.linalg.cond(loads / units) < _WORST_CONDITION:
            return None
        follow[kept] = -np.linalg.pinv(loads / units) / units[:, None] * play
    return follow


def _with_followers(
    rows: _Rows, own: Polytope, point: Vector, free: Indices, follow: Table, shares: Vector
) -> _Rows:
    """The rows that the free variables keep full give way to those variables' bounds."""
    moves, left = rows.weights @ follow, ~follow.any(axis=1)
    loads = moves @ own.weights[free]
    weights = np.hstack([(rows.weights + loads)[:, left], moves, -moves])
    room = [
        (rows.room + shares @ loads)[left],
        (own.ub - point)[free] + shares @ moves,
        (point - own.lb)[free] - shares @ moves,
    ]
    bounds = 0, 2 * len(free)
    equations, full = np.pad(rows.equations[left], bounds), np.pad(rows.full[left], bounds)
    return _Rows(weights, np.concatenate(room), equations, full, np.pad(rows.grains[left], bounds))


def _knapsacks(shares: Vector, rows: _Rows, may_fill: bool) -> Knapsacks | None:
    """``None`` if an equation has real weights, which no rounding is likely to meet."""
    weights, room, equations, full, grains = rows
    whole = ~(weights % 1).any(axis=0)
    used = weights.any(axis=0)
    if (equations & used & ~(whole & (room % 1 <= grains))).any():
        return None
    room = np.where(whole & used, np.floor(room), np.where(used, room, 0))
    spare = room - shares @ weights
    spread = np.sqrt(shares * (1 - shares) @ weights**2)
    full = used & (full | (spare <= _ON_BOUND * spread))
    if may_fill and len(shares) >= _MANY and (near := ~full & (spare < spread)).any():
        # Close to a facet, a mixture converges slowly. An item that stands for the spare capacity
        # puts the target on the facet itself.
        fillers = np.where(whole, np.ceil(2 * spare), 2 * spare)
        weights = np.vstack([weights, np.diag(fillers)[near]])
        shares, full = np.append(shares, spare[near] / fillers[near]), full | near
    grains = np.where(equations | (whole & (grains < 4)), 1.0, grains) * full
    if not equations.any():
        return Knapsacks(shares, weights, room, grains, equations)
    extra = 0, int(equations.sum())
    weights, room = np.hstack([weights, -weights[:, equations]]), np.append(room, -room[equations])
    return Knapsacks(shares, weights, room, np.pad(grains, extra), np.pad(equations, extra))
