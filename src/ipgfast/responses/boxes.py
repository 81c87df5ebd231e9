"""A game of bounded integers in the dense arrays that the branch on boxes reads."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ipgfast._core.responses.knapsack import in_whole_units
from ipgfast.mip.numerics import NOISE, largest
from ipgfast.mip.program import Program
from ipgfast.model.arrays import Indices, Table, Vector
from ipgfast.model.tolerances import LAST_PLACES

#: The kernel's work for each box grows with the square of the variables, and with the rows.
MAX_VARIABLES, MAX_ROWS = 128, 512
#: Sums of two such numbers, and their halves, are still exact.
MAX_REACH = 2.0**50
_MAX_COEFFICIENT = 1e250
#: The open boxes of one descent may take so many bytes.
_MAX_BYTES = 2**28


class BoxGame(NamedTuple):
    """csrc/responses/boxes/boxes.h describes the fields."""

    starts: NDArray[np.int32]
    linear: Vector
    slopes: Table
    sizes: Table
    lb: Vector
    ub: Vector
    lo: Vector
    hi: Vector
    rows: Table
    limits: Vector
    blurs: Vector
    binds: NDArray[np.uint8]
    objective: Vector
    hessian: Table
    convexities: Vector


class Inequalities(NamedTuple):
    """``rows @ x <= limits``, in whole numbers where that can be."""

    rows: Table
    limits: Vector
    #: The share of its terms by which a row may be exceeded: zero for one in whole numbers.
    blurs: Vector
    #: The program's row that each is a side of.
    sources: Indices

    @classmethod
    def of(cls, program: Program, reach: Vector) -> Inequalities:
        """For variables that stay within ``reach`` of zero."""
        dense = program.rows.toarray()
        limits = np.concatenate([program.row_upper, -program.row_lower])
        rows = np.vstack([dense, -dense])
        kept = np.flatnonzero(limits < 2 * (np.abs(rows) @ reach) + 1)
        rows, limits, blurs = rows[kept], limits[kept], np.full(len(kept), NOISE)
        for r in np.flatnonzero(~rows[:, ~program.integer].any(axis=1) & rows.any(axis=1)):
            whole = in_whole_units(rows[r], 0.0)[0]
            if (whole % 1).any() or np.abs(whole) @ reach > MAX_REACH:
                continue
            j = np.abs(whole).argmax()
            limit = limits[r] / (rows[r, j] / whole[j])
            miss = abs(limit - np.rint(limit))
            if miss <= LAST_PLACES * min(abs(limit), 2.0**40):
                rows[r], limits[r], blurs[r] = whole, np.rint(limit), 0.0
            elif miss > NOISE * (np.abs(whole) @ reach):
                rows[r], limits[r], blurs[r] = whole, np.floor(limit), 0.0
        return cls(rows, limits, blurs, kept % max(len(dense), 1))


def has_few_integers(program: Program) -> bool:
    """Whether the kernel takes so many variables and rows, and variables of these kinds."""
    is_small = 0 < program.size <= MAX_VARIABLES and len(program.row_lower) <= MAX_ROWS
    return is_small and bool((program.integer | (program.lb == program.ub)).all())


def can_halve(lb: Vector, ub: Vector) -> bool:
    """Whether the kernel takes these bounds."""
    if not ((lb <= ub).all() and np.maximum(-lb, ub).max() <= MAX_REACH):
        return False
    return bool(16 * len(lb) ** 2 * np.log2(2 * (ub - lb) + 1).sum() <= _MAX_BYTES)


def is_moderate(coefficients: Vector) -> bool:
    """Whether sums of these times two variables are far from overflow."""
    return largest(coefficients) <= _MAX_COEFFICIENT


def convexity(matrix: Table) -> float:
    """A number, not negative, that no eigenvalue of the symmetric matrix exceeds."""
    if not matrix.any():
        return 0.0
    values = np.linalg.eigvalsh(matrix)
    return max(float(values[-1] + NOISE * np.abs(values).max()), 0.0)
