"""Lists the points of a box that lie in a relaxation's ellipsoid, as Fincke and Pohst do.

It fixes only enough variables to leave the objective linear, and bounds the rest by sorting. A
choice costs a millionth of a relaxation, so this ends a box long before branching would.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ipgfast.equilibria.pure.semidefinite.game import BinaryGame
from ipgfast.model.arrays import Indices, Mask, Table, Vector

#: A list that has grown too long goes on with this many of its best entries.
_BEAM = 300
#: Widens the ellipsoid by this share of its longest axis, squared, since it is flat along sums.
_THICKNESS = 1e-7
#: About the nanoseconds that go to an entry at one level, and to a variable of a finished one.
_ENTRY_WORK, _VARIABLE_WORK, _LEVEL_WORK = 150, 25, 1e5


class Ellipsoid(NamedTuple):
    """The points ``centre + u @ axes`` with ``u @ u`` at most ``size``."""

    centre: Vector
    axes: Table
    size: float


class Choices(NamedTuple):
    """Ways to fix the ``variables``, best first."""

    variables: Indices
    #: For each, a point of the box that has those values, and no point that has them is better.
    points: Table
    values: Vector
    #: Whether no other way can lead to a point above the threshold.
    are_all: bool
    work: float


def choices(
    game: BinaryGame, sums: Table, box: Table, ellipsoid: Ellipsoid, threshold: float, most: int
) -> Choices:
    """``most`` limits how many are held at once. A point need not meet its players' rows."""
    size = len(game.linear)
    (lb, ub), counts = np.hsplit(box, [size])
    cover, bits, are_all, entries = _within(ellipsoid, _cover(game.hessian != 0, lb < ub), most)
    start, is_rest = game.linear + game.hessian @ lb, lb < ub
    is_rest[cover] = False
    products = game.hessian[cover]
    values = game.value(lb) + ((start[cover] + bits @ products[:, cover] / 2) * bits).sum(axis=1)
    groups = []
    for k in np.flatnonzero(np.arange(len(sums)) % 3 < 2):
        members = np.flatnonzero(sums[k] * is_rest)
        must, may = counts[:, k, None] - sums[k] @ lb - bits @ sums[k, cover]
        gains = start[members] + bits @ products[:, members]
        taken = np.clip((gains > 0).sum(axis=1), must, may)
        ranked = np.sort(gains, axis=1)[:, ::-1]
        values += (ranked * (np.arange(len(members)) < taken[:, None])).sum(axis=1)
        values[(may < 0) | (must > len(members))] = -np.inf
        groups.append((members, taken))
    order = np.flatnonzero(values > threshold)
    order = order[np.argsort(-values[order], kind="stable")]
    are_all, order = are_all and len(order) <= _BEAM, order[:_BEAM]
    points = np.tile(lb, (len(order), 1))
    points[:, cover] = bits[order]
    for members, taken in groups:
        gains = start[members] + bits[order] @ products[:, members]
        points[:, members] = np.argsort(-gains, kind="stable").argsort() < taken[order, None]
    work = _ENTRY_WORK * entries + _VARIABLE_WORK * len(bits) * (ub - lb).sum()
    return Choices(cover, points, values[order], are_all, work + _LEVEL_WORK * len(cover))


def _cover(is_product: Mask, is_free: Mask) -> Indices:
    """Few free variables that have a share in every product of two free ones."""
    degrees, cover = (is_product @ (is_free * 1)) * is_free, []
    while degrees[j := int(degrees.argmax())] > 0:
        cover.append(j)
        degrees -= is_product[j]
        degrees[j] = 0
    return np.array(cover, dtype=np.intp)


def _within(
    ellipsoid: Ellipsoid, variables: Indices, most: int
) -> tuple[Indices, Table, bool, int]:
    """The variables in a new order, their values, whether these are all, and a count of entries."""
    order, factor = _narrowest_first(ellipsoid.axes[:, variables])
    variables, levels, are_all = variables[order], [], True
    # Each entry has the centre of its slice of the ellipsoid, and what that has used of its size.
    centres, used = ellipsoid.centre[None, variables], np.zeros(1)
    for k in range(len(variables)):
        steps = (np.array([[0.0], [1.0]]) - centres[:, 0]).ravel() / factor[k, k]
        totals = np.tile(used, 2) + steps**2
        kept = np.flatnonzero(totals <= ellipsoid.size)
        if len(kept) > (max(most, _BEAM) if are_all else _BEAM):
            kept, are_all = np.flatnonzero(totals <= np.partition(totals, _BEAM)[_BEAM]), False
            kept = kept[: 2 * _BEAM]
        bit = kept >= len(used)
        levels.append((bit, parent := kept - bit * len(used)))
        centres, used = centres[parent, 1:] + steps[kept, None] * factor[k + 1 :, k], totals[kept]
    bits, entry = np.empty((len(variables), len(used))), np.arange(len(used))
    for k, (bit, parent) in reversed(list(enumerate(levels))):
        bits[k], entry = bit[entry], parent[entry]
    return variables, bits.T, are_all, sum(len(bit) for bit, _ in levels)


def _narrowest_first(axes: Table) -> tuple[Indices, Table]:
    """An order in which each column has little room beside those before it, and a Cholesky factor."""
    rest, count = axes.T @ axes, axes.shape[1]
    rest += _THICKNESS * rest.trace() * np.eye(count)
    order, factor, is_done = np.empty(count, np.intp), np.empty((count, count)), np.zeros(count)
    for k in range(count):
        order[k] = j = (rest.diagonal() + is_done).argmin()
        factor[:, k], is_done[j] = rest[j] / rest[j, j] ** 0.5, np.inf
        rest -= np.outer(factor[:, k], factor[:, k])
    return order, factor[order]
