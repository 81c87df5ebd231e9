"""The internal tolerances of the solver layer, and the scaling that gives them their meaning."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Final

import numpy as np
from scipy import sparse

from ipgfast.model.arrays import Mask, Sparse, Vector
from ipgfast.responses.program import Program

#: A solver sees objective terms of about this size. Solvers prune at an absolute 1e-6 or less,
#: which is then 1e-12 of a term.
OBJECTIVE_SIZE: Final = 2.0**20

#: An answer whose scaled terms are smaller than this is sought again at a larger scale.
LEAST_TERMS: Final = 2.0**14

#: A solver sees a gain of this share of the terms, whatever it prunes or takes for equal.
VISIBLE_GAIN: Final = 1e-9

#: The size of the terms when eps is below that. Pruning then hides less than rounding does.
FINEST_TERMS: Final = 2.0**28

#: No scaled coefficient is larger than this. Solvers read 1e15 as huge and 1e20 as infinite.
LARGEST_COEFFICIENT: Final = 2.0**46

#: Row and integrality tolerance of the MIP solvers. A loose one only relaxes the program, which we
#: notice and mend. A tighter one makes them cut off true optima, which we could not notice.
SOLVER_FEASIBILITY: Final = 1e-7

#: Row and reduced-cost tolerance of the LPs that polish a point.
LP_TOLERANCE: Final = 1e-9

#: A solver's bound may exceed a certified value by this share of its terms: a tenth of the default
#: eps, and far above the rounding of an LP solution.
GAP: Final = 1e-10

#: Differences below this share of the terms involved are rounding.
NOISE: Final = 1e-13

#: A solver's point is taken to lie on the constraints that are within this share of their terms.
NEARNESS: Final = 1e-7

#: Makes singular optimality conditions solvable. Iterative refinement removes its effect.
REGULARIZATION: Final = 1e-9

#: An eigenvalue below this share of the largest is zero.
FLATNESS: Final = 1e-12

#: A row whose entries differ by more than this factor is a big-M row.
WIDE_ROW: Final = 1e4

#: A scaled row's terms add up to about this at most, where that is known. Their rounding is then
#: below every solver's tolerance, which would otherwise cut off points that meet the row exactly.
ROW_TERMS: Final = 2.0**20

#: A solver that reports a variable this large has met its own infinity.
HUGE: Final = 1e15


def power_of_two(size: Vector) -> Vector:
    """The nearest powers of two, by which scaling is exact. One where ``size`` is of no use."""
    usable = np.isfinite(size) & (size > 0)
    return np.exp2(np.round(np.log2(np.where(usable, size, 1.0))))


def scale_for(size: float, wanted: float = OBJECTIVE_SIZE) -> float:
    """The power of two that brings ``size`` close to ``wanted``."""
    if size <= 0:
        return 1.0
    return math.ldexp(wanted, -max(math.frexp(size)[1], -900))


def largest(values: Vector) -> float:
    return float(np.abs(values).max(initial=0.0))


def row_of_entry(rows: Sparse) -> np.ndarray[tuple[int], np.dtype[np.intp]]:
    return np.repeat(np.arange(rows.shape[0]), np.diff(rows.indptr))


def implied_bounds(
    program: Program, rounds: int = 3, margin: float = NOISE
) -> tuple[Vector, Vector]:
    """The bounds, tightened by what each row implies on its own.

    Each is looser by the share ``margin`` of the terms that gave it, so rounding cuts nothing off.
    """
    rows = sparse.csr_array(sparse.vstack([program.rows, -program.rows], format="csr"))
    rows.eliminate_zeros()
    limit = np.concatenate([program.row_upper, -program.row_lower])
    row, column, weight = row_of_entry(rows), rows.indices, rows.data
    lb, ub = program.lb.copy(), program.ub.copy()
    for _ in range(rounds):
        least = weight * np.where(weight > 0, lb[column], ub[column])
        endless = ~np.isfinite(least)
        least[endless] = 0.0
        total = np.bincount(row, least, len(limit))[row]
        rounding = margin * (np.bincount(row, np.abs(least), len(limit)) + _finite(limit))[row]
        known = np.bincount(row, endless, len(limit))[row] == endless
        bound = (limit[row] - total + least + rounding) / weight
        np.minimum.at(ub, column[known & (weight > 0)], bound[known & (weight > 0)])
        np.maximum.at(lb, column[known & (weight < 0)], bound[known & (weight < 0)])
        lb = np.where(program.integer, np.ceil(lb - SOLVER_FEASIBILITY) + 0.0, lb)
        ub = np.where(program.integer, np.floor(ub + SOLVER_FEASIBILITY), ub)
    return lb, ub


def balanced(program: Program) -> tuple[Program, Vector]:
    """The program in units that suit absolute tolerances, and the unit of each variable.

    Scaled, a row's smallest entry is near one, unless that would make its largest entry or its
    terms enormous. Every factor is a power of two, so the feasible set is exactly the same.
    """
    rows, (lb, ub) = program.rows, implied_bounds(program)
    units = _units(program, lb, ub)
    row, data = row_of_entry(rows), rows.data * units[rows.indices]
    least, most = _extremes(rows, data)
    by_entries = np.maximum.reduce([least, np.sqrt(least * most) / 1e3, most / 1e12])
    divisor = power_of_two(np.maximum(by_entries, _least_divisors(program, lb, ub)))
    lower, upper = program.row_lower, program.row_upper
    Q = program.Q
    if Q is not None and (units != 1).any():
        Q = sparse.csr_array(sparse.diags_array(units) @ Q @ sparse.diags_array(units))
    scaled = replace(
        program,
        rows=sparse.csr_array((data / divisor[row], rows.indices, rows.indptr), shape=rows.shape),
        row_lower=lower / divisor,
        row_upper=upper / divisor,
        lb=program.lb / units,
        ub=program.ub / units,
        Q=Q,
    )
    return scaled, units


def wide_rows(program: Program) -> Mask:
    least, most = _extremes(program.rows, program.rows.data)
    return most > WIDE_ROW * least


def _extremes(rows: Sparse, data: Vector) -> tuple[Vector, Vector]:
    """The least and the greatest size of each row's nonzero entries."""
    row = row_of_entry(rows)
    least, most = np.full(rows.shape[0], np.inf), np.zeros(rows.shape[0])
    np.minimum.at(least, row[data != 0], np.abs(data[data != 0]))
    np.maximum.at(most, row, np.abs(data))
    return np.minimum(least, most), most


def _units(program: Program, lb: Vector, ub: Vector) -> Vector:
    """Magnify the continuous variables that can only be small, given their implied bounds.

    One that the rows force to a point seems to range over the margin of those bounds. That is no
    size, and shows as a range that grows with the margin.
    """
    reach = np.maximum(np.abs(lb), np.abs(ub))
    small = ~program.integer & (reach < 1) & (ub - lb > 1e3 * NOISE * reach)
    if small.any():
        wider_lb, wider_ub = implied_bounds(program, margin=1e3 * NOISE)
        small &= wider_ub - wider_lb < 2 * (ub - lb)
    return np.where(small, power_of_two(reach), 1.0)


def _least_divisors(program: Program, lb: Vector, ub: Vector) -> Vector:
    """A row is shrunk if its terms must be large, and is not magnified if they can be."""
    sizes, sides = (
        abs(program.rows),
        np.maximum(*map(_finite, (program.row_lower, program.row_upper))),
    )
    possible = sizes @ np.maximum(_finite(lb), _finite(ub))
    certain = np.maximum(sizes @ np.abs(np.clip(0.0, lb, ub)), np.minimum(sides, possible))
    # Solvers drop entries below 1e-9.
    shrunk = np.minimum(certain / ROW_TERMS, 1e5 * _extremes(sizes, sizes.data)[0])
    divisors: Vector = np.maximum(shrunk, np.minimum(possible / ROW_TERMS, 1.0))
    return divisors


def _finite(values: Vector) -> Vector:
    """The sizes, with zero for those that are infinite."""
    return np.where(np.isfinite(values), np.abs(values), 0.0)


def objective_step(objective: Vector, integer: Mask) -> float:
    """A number of which every value of the objective is a multiple. Zero if none is evident."""
    if objective[~integer].any() or largest(objective) > 2.0**53 or (objective % 1).any():
        return 0.0
    return float(np.gcd.reduce(objective.astype(np.int64), initial=0))
