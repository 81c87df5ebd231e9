"""Decides whether a computed point meets a program's constraints, more strictly than a solver."""

from __future__ import annotations

import numpy as np

from ipgfast.mip.engine import Bounds
from ipgfast.mip.numerics import GAP, NOISE, largest
from ipgfast.mip.program import Program
from ipgfast.model.arrays import Mask, Vector
from ipgfast.model.tolerances import FEASIBILITY


class Feasibility:
    """The ``whole`` rows are checked exactly."""

    def __init__(self, program: Program, whole: Mask) -> None:
        self._program, self._sizes, self._whole = program, abs(program.rows), whole

    def rounded(self, point: Vector, bounds: Bounds) -> Vector:
        whole = np.where(self._program.integer, np.round(point), point)
        return np.minimum(np.maximum(whole, bounds[0]), bounds[1]) + 0.0

    def violated(self, x: Vector) -> Mask:
        """Which rows ``x`` breaks. The margin leaves room for a check that rounds differently."""
        program, sizes = self._program, np.abs(x)
        activity = program.rows @ x
        excess = np.maximum(activity - program.row_upper, program.row_lower - activity)
        allowed = self._sizes @ (sizes * np.where(program.integer, NOISE, FEASIBILITY / 10))
        if not (x[program.integer] % 1).any():
            allowed[self._whole] = 0.0
        broken: Mask = excess > allowed
        return broken

    def tidy(self, x: Vector, bounds: Bounds) -> Vector | None:
        """The point without the dust of rounding, or ``None`` if it is not feasible."""
        lb, ub = bounds
        inside = np.minimum(np.maximum(x, lb), ub) + 0.0
        if not self.violated(inside).any():
            return inside
        size = largest(inside[lb < ub])
        for dust in (NOISE * size, GAP * size):
            swept = np.where((np.abs(inside) <= dust) & (lb <= 0) & (ub >= 0), 0.0, inside)
            if not self.violated(swept).any():
                return swept
        return None
