"""How large payoffs and variables are, read from steps of all sizes and not from their units."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ipgfast.mip.program import Program
from ipgfast.model.arrays import Indices, Table, Vector
from ipgfast.model.tolerances import SCIP_EPS

#: From points, a row each, to two rows: an objective there, and the size of its addends.
Worth = Callable[[Table], Table]

#: Ever shorter steps, as shares of the first. A number below the last is taken for rounding.
RUNGS = 4.0 ** -np.arange(21)
#: A scale is at least this share of what a step of one variable usually changes.
FLOOR = 1e-3
#: So many variables are stepped, at most.
_STEPPED = 64
#: Addends are steep if they change so many times as much as over a quarter of the step.
_STEEP = 8
#: A unit may change the addends by so many scales: at a variable that is not zero, and at zero.
_COARSE, _COARSE_AT_ZERO = 16, 4 / FLOOR


def least_scale(program: Program, x: Vector, worth: Worth) -> float:
    """A strategy of zeros has no terms, but SCIP's tolerance is still a share of something.

    A step is one, unless the variable is far smaller, the addends grow steeply before that, or a
    shorter step gains as they grow.
    """
    free = np.flatnonzero(program.lb < program.ub)
    if not len(free := free[:: len(free) // _STEPPED + 1]):
        return 0.0
    is_whole, own = program.integer[free], abs(x[free])
    first = np.minimum((program.ub - program.lb)[free], np.where(own > RUNGS[-1], own / FLOOR, 1))
    steps = np.minimum(first, 1)[:, None] * np.where(is_whole[:, None], 1.0, RUNGS)
    (value, size), (values, sizes) = worth(x[None])[:, 0], _stepped(program, x, free, steps, worth)
    changes, size = _changes(sizes, size), np.nan_to_num(size, posinf=0.0)
    is_gentle = (changes[:, :-1] < _STEEP * changes[:, 1:]) & (steps[:, :-1] >= own[:, None] / 64)
    usual = changes[np.arange(len(free)), is_gentle.argmax(axis=1)]
    usual = usual[(usual > 0) & ~(is_whole & (size > 0))]
    least = FLOOR * float(np.median(usual)) if len(usual) else 0.0
    with np.errstate(invalid="ignore"):
        gains = np.where((values - value > SCIP_EPS * sizes) & (sizes > size), values - value, 0.0)
    return min(least, float(sizes.flat[gains.argmax()])) if gains.any() else least


def fitted_units(program: Program, x: Vector, units: Vector, scale: float, worth: Worth) -> Vector:
    """The units, but smaller where SCIP's tolerance on one would be too much of the scale."""
    fine = np.flatnonzero(program.is_continuous & (abs(x) < units))[:_STEPPED]
    if not len(fine):
        return units
    own, units = abs(x[fine]), units.copy()
    steps = np.maximum(np.minimum(units[fine], 1)[:, None] * RUNGS, own[:, None])
    changes = _changes(_stepped(program, x, fine, steps, worth)[1], worth(x[None])[1, 0])
    is_coarse = changes[:, 0] > np.where(own > RUNGS[-1], _COARSE, _COARSE_AT_ZERO) * scale
    fitting = np.where(changes <= _COARSE * scale, steps, steps[:, -1:]).max(axis=1)
    units[fine[is_coarse]] = fitting[is_coarse]
    return units


def _stepped(program: Program, x: Vector, moved: Indices, steps: Table, worth: Worth) -> Table:
    """The worth after each of the steps in each variable's row, on the side with room for it."""
    above, below = (program.ub - x)[moved], (x - program.lb)[moved]
    signs = np.where(above >= np.minimum(below, steps[:, 0]), 1.0, -1.0)
    points = np.tile(x, (*steps.shape, 1))
    points[np.arange(len(moved)), :, moved] += signs[:, None] * steps
    return worth(points.reshape(-1, len(x)).clip(program.lb, program.ub)).reshape(2, *steps.shape)


def _changes(sizes: Table, before: float) -> Table:
    return np.asarray(abs(np.nan_to_num(sizes, posinf=0.0) - np.nan_to_num(before, posinf=0.0)))
