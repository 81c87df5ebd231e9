"""Lists the feasible points of a small integer program."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from ipgfast.mip.program import Program
from ipgfast.mip.solvers import Solvers
from ipgfast.model.arrays import Indices, Table, Vector
from ipgfast.model.errors import UnboundedPayoffError
from ipgfast.model.tolerances import ROUNDING

#: Numbers held for the partial points of one step, or for the finished list: 160 MB.
_MAX_CELLS = 20_000_000
#: Partial points may outnumber the finished ones by this much before the listing is given up.
_DEAD_ENDS = 200


def list_strategies(program: Program, limit: int, solvers: Solvers) -> Table | None:
    """Every feasible point, in lexicographic order; ``None`` if they are too many to list.

    Every variable must be integer or fixed. Points are extended a variable at a time, and a partial
    point is dropped once no choice of the remaining variables can satisfy some row.
    """
    bounds = _finite_bounds(program, solvers)
    if bounds is None or (program.size + 1) * program.rows.shape[0] > _MAX_CELLS:
        return None
    lb, ub = bounds
    columns = program.rows.toarray().T
    ends = columns * lb[:, None], columns * ub[:, None]
    least, most = _suffix_sums(np.minimum(*ends)), _suffix_sums(np.maximum(*ends))
    slack = ROUNDING * np.maximum(abs(ends[0]), abs(ends[1])).sum(axis=0)
    slack[program.whole_rows() & (slack < 2**53 * ROUNDING)] = 0.0
    activity = np.zeros((1, columns.shape[1]))
    steps: list[tuple[Indices, Vector]] = []
    for j, column in enumerate(columns):
        solvers.deadline.check()
        count = len(activity) * (ub[j] - lb[j] + 1)
        if count > _DEAD_ENDS * limit or count * len(column) > _MAX_CELLS:
            return None
        values = lb[j] + np.arange(ub[j] - lb[j] + 1)
        reached = activity[:, None] + values[:, None] * column
        alive = (reached + least[j + 1] <= program.row_upper + slack) & (
            reached + most[j + 1] >= program.row_lower - slack
        )
        parents, chosen = alive.all(axis=2).nonzero()
        activity = reached[parents, chosen]
        steps.append((parents, values[chosen]))
        # With one inequality at most, every partial point can be finished.
        if len(activity) > limit and len(column) <= 1 and not np.isfinite(program.row_lower).any():
            return None
    if len(activity) > limit or len(activity) * program.size > 2 * _MAX_CELLS:
        return None
    points, rows = np.empty((len(activity), program.size)), np.arange(len(activity))
    for j in reversed(range(program.size)):
        parents, values = steps[j]
        points[:, j], rows = values[rows], parents[rows]
    return points


def _suffix_sums(terms: Table) -> Table:
    padded = np.vstack([terms, np.zeros((1, terms.shape[1]))])
    return padded[::-1].cumsum(axis=0)[::-1]


def _finite_bounds(program: Program, solvers: Solvers) -> tuple[Vector, Vector] | None:
    """Bounds that the rows imply, in place of infinite or very wide ones."""
    lb, ub = program.lb.copy(), program.ub.copy()
    wide = np.flatnonzero(ub - lb > _DEAD_ENDS)
    if len(wide) and program.rows.shape[0]:
        solver = solvers.open(dataclasses.replace(program, Q=None))
        for j in wide:
            direction = np.zeros(program.size)
            try:
                for sign, bound in ((1.0, ub), (-1.0, lb)):
                    direction[j] = sign
                    bound[j] = solver.maximize(direction).strategy[j]
            except UnboundedPayoffError:
                return None
    return (lb, ub) if math.isfinite((ub - lb).sum()) else None
