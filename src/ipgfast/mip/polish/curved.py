"""Gives all its digits to a solver's optimum under quadratic constraints, by Newton's method."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

from ipgfast.mip.numerics import largest
from ipgfast.mip.program import Program
from ipgfast.model.arrays import Mask, Table, Vector
from ipgfast.model.terms.forms import Form

#: The constraints this near to the start are taken to be tight. Each is tried until one leads on.
_NEARNESS = (3e-7, 1e-10, 1e-5)
_STEPS = 60
#: A constraint may be broken by this much, times the size of the point.
_ROUNDING = 1e-13
#: A singular value or a curvature below this is zero.
_FLAT = 1e-9
#: The polished point may be worse than the start by this much, which had the solver's tolerance.
LOSS = 1e-6
#: The same where a constraint only touches, so that the error is the tolerance's square root.
_TOUCHING = 1e-3


def polished(
    program: Program,
    objective: Form,
    limits: Sequence[Form],
    start: Vector,
    check: Callable[[], None],
) -> Vector | None:
    """The best point near ``start`` at which none of the ``limits`` is positive, if one is found.

    The terms must not be far from one, and the functions have every column of the program.
    """
    climb = _Climb(program, objective, limits, start.clip(program.lb, program.ub), check)
    value, found = objective.value(start), []
    for climbs, nearness in product((True, False), _NEARNESS):
        if (x := climb.run(nearness, climbs)) is not None:
            found.append(x := climb.snapped(x))
            if objective.value(x) >= value - LOSS * (1 + abs(value)):
                return x
    best = max(found, key=objective.value, default=None)
    is_near = best is not None and objective.value(best) >= value - _TOUCHING * (1 + abs(value))
    return best if is_near else None


class _Climb:
    """An active-set method on the variables that are not fixed. Bounds are rows like any other."""

    def __init__(
        self,
        program: Program,
        objective: Form,
        limits: Sequence[Form],
        start: Vector,
        check: Callable[[], None],
    ) -> None:
        self._objective, self._limits, self._start, self._check = objective, limits, start, check
        self._free = free = np.flatnonzero(program.lb < program.ub)
        held = start.copy()
        held[free] = 0.0
        rows, used = (
            np.vstack([program.rows[:, free].toarray(), np.eye(len(free))]),
            program.rows @ held,
        )
        lower = np.concatenate([program.row_lower - used, program.lb[free]])
        upper = np.concatenate([program.row_upper - used, program.ub[free]])
        tops, bottoms = upper < np.inf, (lower > -np.inf) & (lower < upper)
        self._rows = np.vstack([rows[tops], -rows[bottoms]])
        self._sides = np.concatenate([upper[tops], -lower[bottoms]])
        self._is_equation = np.zeros(len(self._sides) + len(limits), dtype=bool)
        self._is_equation[: np.count_nonzero(tops)] = (lower == upper)[tops]

    def run(self, nearness: float, climbs: bool) -> Vector | None:
        """Unless it ``climbs``, it only steps back onto the constraints."""
        x, free = self._start.copy(), self._free
        tight = self._is_equation | (self._linearized(x)[0] >= -nearness)
        may_leave = ~self._is_equation & climbs
        for _ in range(_STEPS if len(free) else 0):
            self._check()
            excess, normals = self._linearized(x)
            step, multipliers = self._step(x, excess, normals, tight, climbs)
            rises = normals @ step
            meets = ~tight & (rises > 1e-12 * largest(step)) & (excess + rises > 0)
            lengths = np.where(meets, np.maximum(-excess, 0) / np.where(meets, rises, 1), 1.0)
            x[free] += lengths.min(initial=1.0) * step
            if meets.any():
                tight[np.flatnonzero(meets)[lengths[meets].argmin()]] = True
            elif largest(step / (1 + np.abs(x[free]))) <= 1e-12:
                if not (wrong := may_leave & (multipliers < -_FLAT)).any():
                    break
                k = np.where(wrong, multipliers, 0.0).argmin()
                tight[k] = may_leave[k] = False
        return x if self._is_feasible(x) else None

    def snapped(self, x: Vector) -> Vector:
        """Onto the rows that are nearly tight. A constraint that touches there gives few digits."""
        (excess, normals), y = self._linearized(x), x.copy()
        tight = (excess >= -_NEARNESS[0]) & (np.arange(len(excess)) < len(self._sides))
        if self._limits and len(self._free):
            y[self._free] += self._step(x, excess, normals, tight, False)[0]
        return y if self._is_feasible(y) else x

    def _is_feasible(self, x: Vector) -> bool:
        excess, normals = self._linearized(x)
        excess = np.where(self._is_equation, np.abs(excess), excess)
        return bool((excess <= _ROUNDING * (10 + np.abs(normals) @ np.abs(x[self._free]))).all())

    def _linearized(self, x: Vector) -> tuple[Vector, Table]:
        values = [form.value(x) for form in self._limits]
        normals = [form.gradient(x)[self._free] for form in self._limits]
        excess = np.concatenate([self._rows @ x[self._free] - self._sides, values])
        return excess, np.vstack([self._rows, *normals])

    def _step(
        self, x: Vector, excess: Vector, normals: Table, tight: Mask, climbs: bool
    ) -> tuple[Vector, Vector]:
        """Onto the tight constraints, and along them to the peak wherever they are curved."""
        left, values, right = np.linalg.svd(normals[tight])
        rank, slopes = np.count_nonzero(values > _FLAT), self._objective.gradient(x)[self._free]
        inverse, along = (right[:rank].T / values[:rank]) @ left[:, :rank].T, right[rank:].T
        step, multipliers = -inverse @ excess[tight], np.zeros(len(tight))
        if climbs:
            multipliers[tight] = slopes @ inverse
            bends = self._bends(self._objective)
            for form, weight in zip(self._limits, multipliers[len(self._sides) :], strict=True):
                if weight:
                    bends -= weight * self._bends(form)
            falls, axes = np.linalg.eigh(along.T @ bends @ along)
            axes = along @ axes[:, falls > _FLAT]
            step += axes @ ((slopes - bends @ step) @ axes / falls[falls > _FLAT])
        return step, multipliers

    def _bends(self, form: Form) -> Table:
        half = np.zeros((len(self._start),) * 2)
        np.add.at(half, (form.left, form.right), -form.weights)
        bends: Table = (half + half.T)[np.ix_(self._free, self._free)]
        return bends
