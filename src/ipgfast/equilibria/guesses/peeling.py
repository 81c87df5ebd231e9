"""Writes a point as a mixture of the strategies on its face, where the polytope is their hull.

That is Carathéodory's proof: take as much of one such strategy as the point allows. What is left
lies on a smaller face.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ipgfast.mip.program import Program
from ipgfast.mip.search.compiled import CompiledSearch
from ipgfast.model.arrays import Entries, Table, Vector, whole_range
from ipgfast.model.strategy import MixedStrategy
from ipgfast.model.tolerances import FEASIBILITY
from ipgfast.runtime.deadline import Deadline

#: A value within this share of a whole number or a bound is on it.
_ON_BOUND = 1e-11
#: A slack, or a probability, that is only rounding error.
_NOTHING = 1e-13
#: The slack that a strategy on a face may have, as a share of the constraint's largest entry.
_ON_FACE = 1e-9


def peel(program: Program, point: Vector, deadline: Deadline) -> MixedStrategy | None:
    """``None`` if some face on the way has no strategy."""
    blur = _ON_BOUND * (1 + abs(point))
    point = np.where(program.integer & (abs(point.round() - point) <= blur), point.round(), point)
    for bounds in program.lb, program.ub:
        point = np.where(abs(point - bounds) <= blur, bounds, point)
    point, loads = point + 0.0, program.rows @ point
    allowed = FEASIBILITY / 16 * (abs(program.rows) @ abs(point))
    excess = np.maximum(loads - program.row_upper, program.row_lower - loads)
    if (excess > allowed).any() or (point < program.lb).any() or (point > program.ub).any():
        return None
    split = program.integer & (point % 1 != 0)
    if not split.any():
        return MixedStrategy._pure(point)
    inside = ~program.integer & (point > program.lb) & (point < program.ub)
    free = np.flatnonzero(split | inside)
    base = np.where(split | inside, 0, point)
    rows, fixed, whole = program.rows[:, free], program.rows @ base, program.integer[free]
    used = np.flatnonzero(np.diff(rows.indptr))
    lb = np.where(whole, np.floor(point[free]), program.lb[free])
    ub = np.where(whole, lb + 1, program.ub[free])
    sides = (program.row_lower - fixed)[used], (program.row_upper - fixed)[used]
    face = Program("", rows[used], *sides, lb, ub, whole)
    low, high = np.where(face.whole_rows(), whole_range(*sides), sides)
    found = _peel_all(replace(face, row_lower=low, row_upper=high), point[free], deadline)
    return None if found is None else MixedStrategy._patched(base, free, *found)


def _peel_all(program: Program, point: Vector, deadline: Deadline) -> tuple[Table, Vector] | None:
    normals, limits = _inequalities(program)
    search, transposed = CompiledSearch(program, deadline), normals.transposed()
    slacks, left = limits - normals @ point, 1.0
    slacks[slacks < _ON_BOUND] = 0
    strategies, probabilities = [], []
    while left > _NOTHING:
        tight = slacks == 0
        found = search.attempt(transposed @ tight, math.inf, None, search.short_work)
        if found is None:
            return None
        own = limits - normals @ found.strategy
        if (own[tight] > _ON_FACE).any():
            break
        loose = own > _ON_FACE
        probability = float((slacks[loose] / own[loose]).min(initial=left))
        slacks[loose] -= probability * own[loose]
        slacks[slacks < _NOTHING] = 0
        left -= probability
        strategies.append(found.strategy)
        probabilities.append(probability)
    return (np.array(strategies), np.divide(probabilities, 1 - left)) if left < _ON_FACE else None


def _inequalities(program: Program) -> tuple[Entries, Vector]:
    """The finite sides and bounds as ``normals @ x <= limits``, for variables of about one."""
    rows, columns, weights, (count, size) = Entries.of(program.rows)
    rows, columns = np.append(rows, count + np.arange(size)), np.append(columns, np.arange(size))
    ranges, weights = program.ub - program.lb, np.append(weights, np.ones(size))
    units = np.full(count + size, np.finfo(float).tiny)
    np.maximum.at(units, rows, abs(weights) * np.where(ranges < math.inf, ranges, 1)[columns])
    sides = [program.row_upper, program.ub, -program.row_lower, -program.lb]
    limits, weights = np.concatenate(sides) / np.tile(units, 2), weights / units[rows]
    rows, finite = np.append(rows, rows + count + size), limits < math.inf
    entries = np.append(weights, -weights) * finite[rows]
    shape = len(limits), size
    return Entries(rows, np.tile(columns, 2), entries, shape), np.where(finite, limits, 0)
