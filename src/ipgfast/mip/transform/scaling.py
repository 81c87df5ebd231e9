"""Puts a program in units that suit the solvers' absolute tolerances.

Every factor is a power of two, so the feasible set stays exactly the same.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from ipgfast.mip.engine import Bounds
from ipgfast.mip.numerics import NOISE, finite_sizes, power_of_two
from ipgfast.mip.program import Program
from ipgfast.mip.transform.tightening import implied_bounds, with_near_bounds, with_small_m
from ipgfast.model.arrays import Mask, Sparse, Vector, row_of_entry

#: A continuous variable is given a unit in which its size is between one and this.
_VARIABLE_SIZE = 2.0**10
#: A row's terms add up to about this at most, where that is known. Their rounding is then below
#: every solver's tolerance, which would otherwise cut off points that meet the row exactly.
_ROW_TERMS = 2.0**20
#: A row whose entries differ by more than this factor is a big-M row.
_WIDE_ROW = 1e4


def scaled(program: Program) -> tuple[Program, Vector]:
    """The program with small Ms and in new units, and what one of each new variable is worth."""
    bounds = implied_bounds(program)
    units = _units(program, bounds)
    return _in_units(with_near_bounds(with_small_m(program, bounds), bounds), units, bounds), units


def wide_rows(program: Program) -> Mask:
    least, most = _extremes(program.rows, program.rows.data)
    return most > _WIDE_ROW * least


def _in_units(program: Program, units: Vector, bounds: Bounds) -> Program:
    rows, Q = program.rows, program.Q
    divisor = _divisors(program, units, bounds)
    data = rows.data * units[rows.indices] / divisor[row_of_entry(rows)]
    if Q is not None and (units != 1).any():
        bent = Q.data * units[Q.indices] * units[row_of_entry(Q)]
        Q = sparse.csr_array((bent, Q.indices, Q.indptr), shape=Q.shape)
    return replace(
        program,
        rows=sparse.csr_array((data, rows.indices, rows.indptr), shape=rows.shape),
        row_lower=program.row_lower / divisor,
        row_upper=program.row_upper / divisor,
        lb=program.lb / units,
        ub=program.ub / units,
        Q=Q,
    )


def _units(program: Program, bounds: Bounds) -> Vector:
    """Magnify the continuous variables that can only be small, and shrink the large ones.

    One that the rows force to a point seems to range over the margin of its implied bounds. That is
    no size, and shows as a range that grows with the margin. It tells how far rounding can push
    the variable, and the unit makes that little.
    """
    lb, ub = bounds
    reach, widths = np.maximum(np.abs(lb), np.abs(ub)), ub - lb
    forced = ~program.integer & (widths > 0) & (widths < 1)
    if forced.any():
        wider_lb, wider_ub = implied_bounds(program, margin=1e3 * NOISE)
        forced &= wider_ub - wider_lb > 2 * widths
    moves = ~program.integer & ~forced
    sizes = np.where(moves & (reach < 1) & (widths > 1e3 * NOISE * reach), reach, 1.0)
    sizes[forced] = np.maximum(widths[forced] / (NOISE * _ROW_TERMS), 1.0)
    if (large := moves & (reach > _VARIABLE_SIZE)).any():
        likely = _likely_sizes(program, np.where(forced, 0.0, reach))
        sizes[large] = np.maximum(likely[large] / _VARIABLE_SIZE, 1.0)
    return power_of_two(sizes)


def _likely_sizes(program: Program, reach: Vector) -> Vector:
    """A bound may be far looser than a variable's values. Its rows' least terms tell more."""
    rows, count = program.rows, len(program.row_lower)
    kept = ~program.integer[rows.indices] & (rows.data != 0) & (reach > 0)[rows.indices]
    row, column, weight = row_of_entry(rows)[kept], rows.indices[kept], np.abs(rows.data[kept])
    sides, sizes = _sides(program), reach
    for _ in range(3):
        level = np.where(sides > 0, sides, np.inf)
        np.minimum.at(level, row, weight * sizes[column])
        # A row in which the variable stands alone, or beside a big M, says no more than its bound.
        known = np.isfinite(level[row]) & (np.bincount(row, minlength=count)[row] > 1)
        counts = np.bincount(column, known, program.size)
        logs = np.bincount(column[known], np.log2(level[row] / weight)[known], program.size)
        sizes = np.where(
            counts > 0, np.minimum(reach, np.exp2(logs / np.maximum(counts, 1))), reach
        )
    # Where the bound alone speaks, it may stand for infinity.
    sizes = np.where(counts > 0, sizes, _sizes_by_curvature(program, reach))
    return np.where(sizes < 1e13, sizes, 1.0)


def _sizes_by_curvature(program: Program, reach: Vector) -> Vector:
    """A variable is taken to be so large that its square matches the least modest product.

    The square itself is to be within `_VARIABLE_SIZE`, or SCIP branches on it without end.
    """
    if (Q := program.Q) is None:
        return np.ones(program.size)
    modest, bends = np.where(reach <= _VARIABLE_SIZE, reach, 0.0), np.abs(Q.diagonal())
    terms = np.abs(Q.data) * modest[Q.indices] * modest[row_of_entry(Q)]
    level = terms[terms > 0].min() if terms.any() else 0.0
    sizes = np.minimum(np.sqrt(level / np.where(bends > 0, bends, np.inf)), reach)
    units: Vector = np.maximum(np.sqrt(_VARIABLE_SIZE) * sizes, 1.0)
    return units


def _divisors(program: Program, units: Vector, bounds: Bounds) -> Vector:
    """A row's smallest entry becomes about one, unless its largest or its terms get enormous."""
    (lb, ub), sizes = bounds, abs(program.rows)
    least, most = _extremes(sizes, sizes.data * units[sizes.indices])
    by_entries = np.maximum.reduce([least, np.sqrt(least * most) / 1e3, most / 1e12])
    reach = np.maximum(np.abs(lb), np.abs(ub))
    possible = sizes @ np.where(np.isfinite(reach), reach, _VARIABLE_SIZE * units)
    certain = np.maximum(
        sizes @ np.abs(np.clip(0.0, lb, ub)), np.minimum(_sides(program), possible)
    )
    # It is shrunk if its terms must be large, but not so far that a solver drops an entry. And it
    # is not magnified if they can be.
    by_terms = np.maximum(
        np.minimum(certain / _ROW_TERMS, 1e5 * least), np.minimum(possible / _ROW_TERMS, 1.0)
    )
    return power_of_two(np.maximum(by_entries, by_terms))


def _sides(program: Program) -> Vector:
    return np.maximum(finite_sizes(program.row_lower), finite_sizes(program.row_upper))


def _extremes(rows: Sparse, data: Vector) -> tuple[Vector, Vector]:
    """The least and the greatest size of each row's nonzero entries."""
    row = row_of_entry(rows)
    least, most = np.full(rows.shape[0], np.inf), np.zeros(rows.shape[0])
    np.minimum.at(least, row[data != 0], np.abs(data[data != 0]))
    np.maximum.at(most, row, np.abs(data))
    return np.minimum(least, most), most
