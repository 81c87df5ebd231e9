"""The best profiles of three players with long lists, whose value is a sum over pairs."""

from __future__ import annotations

import math

import numpy as np

from ipgfast.model.arrays import Indices, Table
from ipgfast.model.terms.base import Check

#: A range of the first player's strategies is split into so many.
_BRANCHES = 4


def best_triples(
    xy: Table, xz: Table, yz: Table, threshold: float, most: int, check: Check
) -> Indices:
    """The best triples whose ``xy + xz + yz`` is above the threshold, at most one for each x.

    Neighbours in a list are alike. So the most that a range of x can add to each y and to each z
    rules out most of those, and the parts of the range then have a smaller table to look at.
    """
    level = xz.mean(axis=1, keepdims=True)
    xy, xz = xy + level, xz - level
    found: list[tuple[float, int, int, int]] = []

    def visit(first: int, end: int, ys: Indices, zs: Indices, table: Table) -> None:
        nonlocal threshold
        check()
        tops = table + xz[first:end].max(axis=0)[zs]
        tops += xy[first:end].max(axis=0)[ys, None]
        rows = np.flatnonzero((best := tops.max(axis=1)) > threshold)
        if not len(rows):
            return
        if end - first == 1:
            y = best.argmax()
            found.append((best[y], first, ys[y], zs[tops[y].argmax()]))
            found.sort(reverse=True)
            if len(found) > most:
                threshold = found.pop()[0]
            return
        columns = np.flatnonzero(tops.max(axis=0) > threshold)
        del tops
        if len(rows) * len(columns) < table.size:
            ys, zs, table = ys[rows], zs[columns], table[rows][:, columns]
        step = math.ceil((end - first) / _BRANCHES)
        for start in range(first, end, step):
            visit(start, min(start + step, end), ys, zs, table)

    visit(0, len(xy), np.arange(len(yz)), np.arange(yz.shape[1]), yz)
    return np.array([own[1:] for own in found], np.intp).reshape(-1, 3)
