"""Lists the points of a box that lie in a relaxation's ellipsoid, as Fincke and Pohst do.

It fixes only enough variables to leave the objective linear, and bounds the rest by sorting. A
choice costs a millionth of a relaxation, so this ends a box long before branching would.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ipgfast.equilibria.pure.semidefinite.game import Quadratic
from ipgfast.model.arrays import Indices, Mask, Table, Vector

#: A list that has grown too long goes on with this many of its best entries.
_BEAM = 300
#: Widens the ellipsoid by this share of its longest axis, squared, since it is flat along sums.
_THICKNESS = 1e-7
#: About the nanoseconds that go to a level, to an entry of it, and to a variable of an entry.
_LEVEL_WORK, _ENTRY_WORK, _VARIABLE_WORK = 1e5, 80, 15
#: The most variables that the entries of one level have in all.
_MOST_CELLS = 4 * 10**6


class Ellipsoid(NamedTuple):
    """The points ``centre + u @ axes`` with ``u @ u`` at most ``size``."""

    centre: Vector
    axes: Table
    size: float


class Choices(NamedTuple):
    """Ways to fix the ``variables``, best first."""

    variables: Indices
    #: For each, a promising point with those values, and a bound on all that have them.
    points: Table
    bounds: Vector
    #: Whether no other way can lead to a point above the threshold.
    are_all: bool
    work: float


def choices(
    functions: Sequence[Quadratic],
    groups: Table,
    box: Table,
    ellipsoid: Ellipsoid,
    threshold: float,
    budget: float,
) -> Choices:
    """Each of the functions bounds the objective. ``budget`` limits the work.

    The box bounds the variables, and then the count of each of the groups. Those come in threes:
    two that part a player's variables, and their union. A point need not meet a weighted row.
    """
    lb, ub = box[:, : groups.shape[1]]
    is_product = np.any([function.hessian != 0 for function in functions], axis=0)
    cover, free = _cover(is_product, lb < ub), int((lb < ub).sum())
    cover, bits, are_all, work = _within(ellipsoid, cover, free, budget)
    bounds = np.full(len(bits), np.inf)
    for function in functions:
        work += _VARIABLE_WORK * len(bits) * free
        bounds = np.minimum(bounds, _completed(function, groups, box, cover, bits))
        bits, bounds = bits[bounds > threshold], bounds[bounds > threshold]
    best = np.argsort(-bounds, kind="stable")[:_BEAM]
    points = np.tile(lb, (len(best), 1))
    _completed(functions[0], groups, box, cover, bits[best], points)
    work += _LEVEL_WORK * len(cover)
    return Choices(cover, points, bounds[best], are_all and len(bounds) <= _BEAM, work)


def _completed(
    function: Quadratic,
    groups: Table,
    box: Table,
    cover: Indices,
    bits: Table,
    points: Table | None = None,
) -> Vector:
    """The function's most, for each row of values of the cover. ``points`` get where that is."""
    (lb, ub), counts = np.hsplit(box, [groups.shape[1]])
    start, products, is_rest = (
        function.linear + function.hessian @ lb,
        function.hessian[cover],
        lb < ub,
    )
    is_rest[cover] = False
    values: Vector = ((start[cover] + bits @ products[:, cover] / 2) * bits).sum(axis=1)
    # For each choice and group, how many of the rest must be taken, and how many may.
    musts, mays = counts[:, None] - groups @ lb - bits @ groups[:, cover].T
    musts = np.maximum(musts, 0.0)
    values[((musts > mays) | (musts > groups @ is_rest)).any(axis=1)] = -np.inf
    for first in range(0, len(groups), 3):
        halves, options = [], []
        for k in (first, first + 1):
            members = np.flatnonzero(groups[k] * is_rest)
            losses = -start[members] - bits @ products[:, members]
            ranked, ranks = np.sort(losses), np.arange(len(members))
            is_forced = ranks < musts[:, k, None]
            values -= (ranked * is_forced).sum(axis=1)
            halves.append((k, members, losses))
            options.append(np.where(~is_forced & (ranks < mays[:, k, None]), ranked, np.inf))
        merged, forced = np.hstack(options), musts[:, first] + musts[:, first + 1]
        more = np.clip(
            (merged < 0).sum(axis=1), musts[:, first + 2] - forced, mays[:, first + 2] - forced
        )
        is_taken = np.arange(merged.shape[1]) < more[:, None]
        values -= np.where(is_taken, np.sort(merged), 0.0).sum(axis=1)
        values[more < 0] = -np.inf
        if points is not None:
            is_second = np.argsort(merged, kind="stable") >= options[0].shape[1]
            for k, members, losses in halves:
                taken = musts[:, k] + (is_taken & (is_second == (k > first))).sum(axis=1)
                points[:, members] = np.argsort(losses, kind="stable").argsort() < taken[:, None]
    if points is not None:
        points[:, cover] = bits
    return values + function.value(lb) + function.rounding


def _cover(is_product: Mask, is_free: Mask) -> Indices:
    """Few free variables that have a share in every product of two free ones."""
    degrees, cover = (is_product @ (is_free * 1)) * is_free, []
    while degrees[j := int(degrees.argmax())] > 0:
        cover.append(j)
        degrees -= is_product[j]
        degrees[j] = 0
    return np.array(cover, dtype=np.intp)


def _within(
    ellipsoid: Ellipsoid, variables: Indices, free: int, budget: float
) -> tuple[Indices, Table, bool, float]:
    """The variables in a new order, their values, whether these are all, and the work."""
    order, factor = _narrowest_first(ellipsoid.axes[:, variables])
    variables, levels, are_all, work = variables[order], [], True, 0.0
    # Each entry has the centre of its slice of the ellipsoid, and what that has used of its size.
    centres, used = ellipsoid.centre[None, variables], np.zeros(1)
    for k in range(len(variables)):
        steps = (np.array([[0.0], [1.0]]) - centres[:, 0]).ravel() / factor[k, k]
        totals = np.tile(used, 2) + steps**2
        kept = np.flatnonzero(totals <= ellipsoid.size)
        left = len(variables) - k - 1
        cells = len(kept) * (left or free)
        is_long = work + _VARIABLE_WORK * cells > budget or cells > _MOST_CELLS
        if len(kept) > _BEAM and (is_long or not are_all):
            kept, are_all = np.flatnonzero(totals <= np.partition(totals, _BEAM)[_BEAM]), False
            kept = kept[: 2 * _BEAM]
        work += len(kept) * (_ENTRY_WORK + _VARIABLE_WORK * left)
        bit = kept >= len(used)
        levels.append((bit, parent := kept - bit * len(used)))
        centres, used = centres[parent, 1:] + steps[kept, None] * factor[k + 1 :, k], totals[kept]
    bits, entry = np.empty((len(variables), len(used))), np.arange(len(used))
    for k, (bit, parent) in reversed(list(enumerate(levels))):
        bits[k], entry = bit[entry], parent[entry]
    return variables, bits.T, are_all, work


def _narrowest_first(axes: Table) -> tuple[Indices, Table]:
    """An order in which each column has little room beside those before, and a Cholesky factor."""
    rest, count = axes.T @ axes, axes.shape[1]
    rest += _THICKNESS * rest.trace() * np.eye(count)
    order, factor, is_done = np.empty(count, np.intp), np.empty((count, count)), np.zeros(count)
    for k in range(count):
        order[k] = j = (rest.diagonal() + is_done).argmin()
        factor[:, k], is_done[j] = rest[j] / rest[j, j] ** 0.5, np.inf
        rest -= np.outer(factor[:, k], factor[:, k])
    return order, factor[order]
