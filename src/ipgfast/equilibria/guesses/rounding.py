"""Writes a fractional point as a mixture of its roundings, each of which fills the tight rows.

A core of a few dozen items can fill the rows to any level near their own. So the other items, the
bulk, are rounded with little heed to the rows, and the core makes up the difference. One rounding
of the bulk keeps a large probability, and under it the core mixes so that its own mean comes right.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ipgfast._core.equilibria.relaxed import MOST_ITEMS, fills, nearest_mixture
from ipgfast.model.arrays import Indices, Mask, Table, Vector

#: A row for each rounding, and a column for each item.
Roundings: TypeAlias = NDArray[np.uint8]

#: Roundings to choose from, for each item of the core: at first, and if those do not suffice.
_POOLS = 8, 32, 128
#: How many roundings of the core may be sifted, at about the square root of that in work.
_MOST_SIFTED = 2.0**46
#: A search that sifts this many takes too long to be repeated.
_DEAR = 2.0**41
#: The rarity of a fill for a mixture that cannot be exact anyway.
_ROUGH_RARITY = 2.0**16
#: A mean that is this near its target has only rounding error.
_REACHED = 1e-12
#: More roundings seldom mend a mean that is this far off.
_WIDE_MISS = 0.06
#: No rounding comes near a capacity that is so many standard deviations away.
_FAR = 8
#: The core readily makes up for so many of its standard deviations.
_REACH = 1.7
#: A direction with less than this share of a row's variance only shows that rows are dependent.
_FLAT = 1e-9
_LEAST_PROBABILITY = 1e-15
#: How far the bulk may move the core's target, in standard deviations of one rounding.
_DEPARTURE = 0.1


class Knapsacks(NamedTuple):
    """Items to take or leave, and a share of each to be taken on average."""

    shares: Vector
    #: A line for each item, and a column for each row.
    weights: Table
    room: Vector
    #: How nearly each row is to be filled, as in csrc/equilibria/fills.h.
    grains: Vector
    #: The rows whose grains cannot be coarser.
    strict: Mask


class Mixture(NamedTuple):
    roundings: Roundings
    probabilities: Vector
    #: The most that a mean differs from its share.
    error: float
    #: Whether exact fills are too rare to look for more than once.
    dear: bool = False


class _Bulk(NamedTuple):
    """Roundings of the bulk, with the most probable one last."""

    roundings: Roundings
    probabilities: Vector
    loads: Table


def round_to_mixture(problem: Knapsacks, seed: int, check: Callable[[], object]) -> Mixture | None:
    """Roundings that fit, and fill the rows and average to the shares as nearly as was found."""
    shares, weights, room, grains, strict = problem
    if len(shares) <= MOST_ITEMS:
        return _mix_core(problem._replace(room=room[None]), np.ones(1), seed, check)
    spare = room - shares @ weights
    near = (grains > 0) | (spare**2 < _FAR**2 * _variances(shares) @ weights**2)
    order = _core_first(shares, weights[:, near])
    core, rest = order[:MOST_ITEMS], order[MOST_ITEMS:]
    steps = _in_deviations(weights[:, near], core, _variances(shares))[rest]
    chain = _neighbours_together(steps)
    rest = rest[chain]
    bulk = _round_bulk(shares[rest], weights[rest], steps[chain])
    own = Knapsacks(shares[core], weights[core], room - bulk.loads, grains, strict)
    mixture = _mix_core(own, bulk.probabilities, seed, check)
    if mixture is None:
        return None
    roundings = np.empty((len(mixture.roundings), len(shares)), np.uint8)
    roundings[:, core] = mixture.roundings
    roundings[: len(bulk.roundings), rest] = bulk.roundings
    roundings[len(bulk.roundings) :, rest] = bulk.roundings[-1]
    if (played := mixture.probabilities > 0).all():
        return mixture._replace(roundings=roundings)
    return mixture._replace(
        roundings=roundings[played], probabilities=mixture.probabilities[played]
    )


def _variances(shares: Vector) -> Vector:
    return shares * (1 - shares)


def _core_first(shares: Vector, weights: Table) -> Indices:
    """The items, from those nearest one half. Each row puts its best few before all others."""
    order = np.argsort(-_variances(shares), kind="stable")
    used = weights[order] != 0
    needed = used & (used.cumsum(axis=0) <= MOST_ITEMS // max(used.shape[1], 2))
    return order[np.argsort(~needed.any(axis=1), kind="stable")]


def _in_deviations(weights: Table, core: Indices, variances: Vector) -> Table:
    """The weights along independent directions, in standard deviations of the core's load."""
    weights = weights / np.sqrt(variances @ weights**2).clip(np.finfo(float).tiny)
    spreads, directions = np.linalg.eigh(weights[core].T * variances[core] @ weights[core])
    kept = spreads > _FLAT
    return np.asarray(weights @ directions[:, kept] / np.sqrt(spreads[kept]))


def _neighbours_together(points: Table) -> Indices:
    """An order along a curve that fills space, so that most points are near the next one."""
    count, dimensions = points.shape
    ranks = points.argsort(axis=0, kind="stable").argsort(axis=0)
    digits = [ranks[:, j] >> d & 1 for d in range(count.bit_length()) for j in range(dimensions)]
    return np.lexsort(digits) if digits else np.arange(count)


def _round_bulk(shares: Vector, weights: Table, steps: Table) -> _Bulk:
    main, probability = _main_rounding(shares, steps)
    others = _sweep((shares - probability * main) / (1 - probability), weights)
    # The core's chance departures under these roundings must be small beside the main probability.
    chances = others.probabilities * (1 - probability)
    allowed = (_DEPARTURE * probability) ** 2
    copies = (chances > _LEAST_PROBABILITY).astype(np.intp)
    if chances @ chances > allowed:
        copies *= np.ceil(chances * min(1 / allowed, 4 * MOST_ITEMS) * (1 - probability)).astype(
            int
        )
    each = np.arange(len(copies)).repeat(copies)
    return _Bulk(
        np.vstack([others.roundings[each], main]),
        np.append(chances[each] / copies[each], probability),
        np.vstack([others.loads[each], main @ weights]),
    )


def _main_rounding(shares: Vector, steps: Table) -> tuple[Roundings, float]:
    """A rounding whose steps nearly cancel, and as large a probability as it can have."""
    rounding = (shares > 0.5).astype(np.uint8)
    signs, odds = 1 - 2.0 * rounding, np.maximum(shares, 1 - shares)
    excess = (rounding - shares) @ steps
    for i in np.argsort(odds, kind="stable").tolist():
        # A flip leaves the rounding less than half the probability, so it must be needed.
        if excess @ excess <= _REACH**2:
            break
        if (flipped := excess + signs[i] * steps[i]) @ flipped < excess @ excess:
            excess, rounding[i] = flipped, 1 - rounding[i]
    # The other roundings have to make up for the excess, by more the less probable they are.
    most = 1 / (1 + min(math.sqrt(excess @ excess) / _REACH, 1))
    return rounding, min(most, 0.95 * float(np.where(rounding, shares, 1 - shares).min()))


def _sweep(shares: Vector, weights: Table) -> _Bulk:
    """Systematic sampling: the shares are wound round a circle, and a ray takes those it meets.

    As the ray turns, an item gives way to the next one, so the loads stay near their means.
    """
    ends = np.append(np.uint64(0), np.ldexp(shares, 64).astype(np.uint64).cumsum())
    order = ends.argsort(kind="stable")
    turns = order.argsort().astype(np.int32)
    wraps = ends[1:] < ends[:-1]
    passed = np.arange(len(ends), dtype=np.int32)[:, None] >= turns
    roundings = (passed[:, :-1] ^ passed[:, 1:] ^ wraps).view(np.uint8)
    changes = np.diff(weights, axis=0, prepend=0, append=0)
    probabilities = np.ldexp(np.diff(ends[order], append=ends[:1]).astype(np.float64), -64)
    return _Bulk(roundings, probabilities, wraps @ weights + changes[order].cumsum(axis=0))


def _rarity(problem: Knapsacks, grains: Vector) -> float:
    """One random rounding in so many is a fill, by the normal approximation."""
    steps = problem.weights[:, grains > 0] / grains[grains > 0]
    covariance = steps.T * (2 * math.pi * _variances(problem.shares)) @ steps
    return math.sqrt(np.prod(1 + np.linalg.eigvalsh(covariance).clip(0)))


def _coarsened(problem: Knapsacks, rarity: float) -> Vector:
    """Grains that make a fill about so rare, or as near that as the strict rows allow."""
    free = (problem.grains > 0) & ~problem.strict
    factor = max(_rarity(problem, problem.grains) / rarity, 1) ** (1 / max(free.sum(), 1))
    return np.where(free, problem.grains * math.ceil(factor), problem.grains)


def _mix_core(
    problem: Knapsacks, chances: Vector, seed: int, check: Callable[[], object]
) -> Mixture | None:
    """A rounding for each room, which has its chance, and then more of them for the last room."""
    items, rarity = len(problem.shares), _rarity(problem, problem.grains)
    found = None
    if rarity < 2.0**items:
        found = _mix_fills(problem, problem.grains, chances, seed, check)
    if found is None:
        grains = _coarsened(problem, min(_ROUGH_RARITY, 2.0**items / (4 * items)))
        found = _mix_fills(problem, grains, chances, seed, check)
    found = found or _mix_fills(problem, problem.grains * problem.strict, chances, seed, check)
    return found and found._replace(dear=rarity * (len(chances) + _POOLS[0] * items) > _DEAR)


def _mix_fills(
    problem: Knapsacks, grains: Vector, chances: Vector, seed: int, check: Callable[[], object]
) -> Mixture | None:
    shares, weights, rooms, _, _ = problem
    items, rarity = len(shares), _rarity(problem, grains)
    wanted = np.ones(len(chances), np.intp)
    wanted[-1] = _POOLS[0] * items
    if rarity * wanted.sum() > _MOST_SIFTED:
        return None
    weights, rooms = np.ascontiguousarray(weights), np.ascontiguousarray(rooms)
    points, counts = fills(shares, weights, grains, rooms, wanted, rarity, seed, check)
    if not counts[-1]:
        return None
    pool, singles = points[-counts[-1] :], np.zeros(len(chances) - 1, np.uint64)
    singles[counts[:-1] > 0] = points[: -counts[-1]]
    kept = np.where(counts[:-1] > 0, chances[:-1], 0)
    left, lost = 1 - kept.sum(), (chances[:-1] - kept).sum()
    target = (shares - kept @ _bits(singles, items)) / left
    tolerance = _REACHED + _inexactness(problem) / left
    within = (abs(target - 0.5) < 0.5).all() and lost < _REACHED and grains is problem.grains
    for more in *_POOLS[1:], 0:
        points, probabilities = nearest_mixture(target, pool, tolerance - _REACHED, check)
        error = float(abs(probabilities @ _bits(points, items) - target).max())
        is_all = rarity * wanted[-1] > 2.0**items or not within
        in_vain = error > _WIDE_MISS and rarity > _ROUGH_RARITY
        if error < 4 * tolerance or in_vain or not more or is_all or rarity * more * items > _DEAR:
            break
        wanted[-1] = more * items
        extra = fills(target, weights, grains, rooms[-1:], wanted[-1:], rarity, seed + 1, check)[0]
        pool = np.append(extra, pool)
    if not len(points):
        return None
    roundings = _bits(np.append(singles, points), items)
    return Mixture(roundings, np.append(kept, left * probabilities), error * left + lost)


def _inexactness(problem: Knapsacks) -> float:
    """How far from the shares a fill's unused room puts it, in standard deviations."""
    _, weights, _, grains, _ = problem
    rough = (grains > 0) & ((grains != 1) | (weights % 1).any(axis=0))
    spreads = np.sqrt(_variances(problem.shares) @ weights[:, rough] ** 2 * len(weights))
    return float((3 * grains[rough] / np.maximum(spreads, grains[rough])).sum())


def _bits(points: NDArray[np.uint64], items: int) -> Roundings:
    octets = points.astype("<u8").view(np.uint8).reshape(-1, 8)
    return np.unpackbits(octets, axis=1, count=items, bitorder="little")
