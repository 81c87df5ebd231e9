"""What a program's rows imply: bounds on its variables, and how small a big M could have been."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from ipgfast.mip.engine import Bounds
from ipgfast.mip.numerics import NOISE, SOLVER_FEASIBILITY, finite_sizes
from ipgfast.mip.program import Program
from ipgfast.model.arrays import Mask, Vector, row_of_entry

#: Bounds can creep towards a limit for ever, so rows are read this many times at most.
_ROUNDS = 10
#: A binary's coefficient is replaced only if it is this many times what the row needs.
_LOOSE = 64
#: The same for a finite bound.
_FAR = 1e6


def implied_bounds(program: Program, margin: float = NOISE) -> Bounds:
    """The bounds, tightened by what each row implies on its own.

    Each is looser by the share ``margin`` of the terms that gave it, so rounding cuts nothing off.
    """
    rows = sparse.csr_array(sparse.vstack([program.rows, -program.rows], format="csr"))
    rows.eliminate_zeros()
    limit = np.concatenate([program.row_upper, -program.row_lower])
    row, column, weight = row_of_entry(rows), rows.indices, rows.data
    lb, ub = program.lb.copy(), program.ub.copy()
    for _ in range(_ROUNDS):
        before = np.array([lb, ub])
        least = weight * np.where(weight > 0, lb[column], ub[column])
        endless = ~np.isfinite(least)
        least[endless] = 0.0
        total = np.bincount(row, least, len(limit))[row]
        rounding = margin * (np.bincount(row, np.abs(least), len(limit)) + finite_sizes(limit))[row]
        known = np.bincount(row, endless, len(limit))[row] == endless
        bound = (limit[row] - total + least + rounding) / weight
        np.minimum.at(ub, column[known & (weight > 0)], bound[known & (weight > 0)])
        np.maximum.at(lb, column[known & (weight < 0)], bound[known & (weight < 0)])
        lb = np.where(program.integer, np.ceil(lb - SOLVER_FEASIBILITY) + 0.0, lb)
        ub = np.where(program.integer, np.floor(ub + SOLVER_FEASIBILITY), ub)
        if np.array_equal(before, [lb, ub]) or (lb > ub).any():
            break
    return lb, ub


def with_near_bounds(program: Program, bounds: Bounds) -> Program:
    """The same feasible set, without the 1e15 that stands for no bound where the rows give one."""
    near = np.ceil(2 * np.maximum(*map(np.abs, bounds)) + 1)
    lb, ub = (
        np.where(finite_sizes(given) > _FAR * near, np.copysign(near, given), given)
        for given in (program.lb, program.ub)
    )
    return replace(program, lb=lb, ub=ub)


def with_small_m(program: Program, bounds: Bounds) -> Program:
    """The same feasible set, with each big M cut to a few times what the implied bounds need.

    A solver takes a binary within its tolerance of zero for zero. Times a big M, that is enough
    to move the other variables, and its presolve and cuts go wrong on such a row.
    """
    rows, (lb, ub) = program.rows, bounds
    row, count = row_of_entry(rows), rows.shape[0]
    sign = np.isfinite(program.row_upper) * 1.0 - np.isfinite(program.row_lower)
    side = np.where(sign > 0, program.row_upper, np.where(sign < 0, -program.row_lower, 0.0))
    weight, column = rows.data * sign[row], rows.indices
    binary = (program.integer & (program.lb == 0) & (program.ub == 1))[column]
    low, high = np.where(binary, 0.0, lb[column]), np.where(binary, 1.0, ub[column])
    most = weight * np.where(weight > 0, high, np.where(weight < 0, low, 0.0))
    # With a binary at its lenient value, the row holds if its coefficient is at least the excess.
    excess = np.bincount(row, most, count) - side
    rounding = NOISE * (np.bincount(row, np.abs(most), count) + np.abs(side))
    ordinary = np.full(count, np.inf)
    np.minimum.at(ordinary, row[weight != 0], np.abs(weight[weight != 0]))
    needed: Vector = np.maximum(2 * (excess + rounding), ordinary)[row]
    loose = binary & (np.abs(weight) > _LOOSE * needed)
    if not loose.any() or (lb > ub).any():
        return program
    small = np.sign(weight) * np.exp2(np.ceil(np.log2(np.where(loose, needed, 1.0))))
    lowered = loose & (weight > 0)
    strict: Vector = side - np.bincount(row, weight * lowered, count)
    side = _as_meant(strict, np.spacing(np.abs(side)), strict != side)
    side += np.bincount(row, small * lowered, count)
    data = np.where(loose, small * sign[row], rows.data)
    return replace(
        program,
        rows=sparse.csr_array((data, rows.indices, rows.indptr), shape=rows.shape),
        row_lower=np.where(sign < 0, -side, program.row_lower),
        row_upper=np.where(sign > 0, side, program.row_upper),
    )


def _as_meant(values: Vector, blur: Vector, chosen: Mask) -> Vector:
    """Undo the rounding in a side that was written as M − 2.63, if a decimal explains it."""
    with np.errstate(all="ignore"):
        steps = 10.0 ** -np.ceil(np.log10(1e3 * blur))
        decimals = np.round(values * steps) / steps
        return np.where(
            chosen & (steps >= 1) & (np.abs(decimals - values) <= blur), decimals, values
        )
