"""Newton's method on first-order conditions, with a set of active constraints.

The slopes may be those of one objective, or each player's own by their own variables.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ipgfast.mip.nonlinear.region import Region
from ipgfast.model.arrays import Mask, Table, Vector
from ipgfast.model.formulas.tape import Tape
from ipgfast.model.terms.base import Check

#: From points, a row each, to the slopes there.
Slopes = Callable[[Table], Table]

#: A start lies on the constraints that are within this share of their terms.
_NEAR = 1e-6
#: Second derivatives are differences of slopes over this share of a variable.
_DIFFERENCE = 2.0**-23
#: Curvature that every direction gets, so that a flat one is followed to the next constraint.
_REGULARIZATION = 1e-9
#: A step or a residual below this share is rounding. So is a multiplier below the second.
_SETTLED, _IDLE = 1e-13, 1e-9
_STEPS, _HALVINGS = 40, 30
#: Each step solves a dense system.
_MAX_VARIABLES = 1500


def stationary(
    region: Region, slopes: Slopes, start: Vector, check: Check, *, insists: bool = False
) -> Vector | None:
    """A feasible point with the same integers. Unless it ``insists``, the conditions may fail."""
    program = region.program
    x = np.where(program.integer, np.rint(start), start).clip(program.lb, program.ub) + 0.0
    if program.is_continuous.any():
        lb, ub = (np.where(program.integer, x, side) for side in (program.lb, program.ub))
        if (face := region.within(lb, ub).tightened()) is None:
            return None
        x = x.clip(face.program.lb, face.program.ub)
        if 0 < face.program.is_continuous.sum() <= _MAX_VARIABLES:
            with np.errstate(all="ignore"):
                last, is_root = _Newton(face, slopes, x).solve(check)
            has_crept = (last != 0) & (abs(last) < _NEAR * abs(x))
            has_crept &= (abs(last) < _SETTLED) | (not is_root)
            last = np.where(has_crept, 0.0, last).clip(face.program.lb, face.program.ub)
            if has_crept.any() and not np.isfinite(slopes(last[None])[0, has_crept]).all():
                last, is_root = x, False  # it was drawn to the zero of a denominator
            if insists and not is_root:
                return None
            x = last
    return x + 0.0 if np.isfinite(x).all() and region.admits(x) else None


def nearest(region: Region, start: Vector, check: Check) -> Vector | None:
    """The feasible point with the same integers that is closest to one that is nearly feasible."""
    units = region.units(start)
    return stationary(region, lambda rows: (start - rows) / units**2, start, check)


class _Newton:
    """A side is 1 for a constraint that is held at its upper limit, and -1 for its lower one."""

    def __init__(self, region: Region, slopes: Slopes, x: Vector) -> None:
        program, conditions = region.program, region.conditions
        self._slopes, self._conditions, self._x = slopes, conditions, x
        self._lb, self._ub, self._free = program.lb, program.ub, program.is_continuous
        used = np.flatnonzero(abs(program.rows) @ self._free)
        self._rows, self._least = program.rows[used].toarray(), 1e-3 * region.units(0 * x)
        self._tapes = [Tape([own.body]) for own in conditions.listed]
        self._lower = np.append(program.row_lower[used], conditions.lower)
        self._upper = np.append(program.row_upper[used], conditions.upper)
        units = region.units(x)
        sizes = np.append(
            abs(self._rows) @ (units * self._free), conditions.sizes(x[None], self._free)
        )
        self._sides = _sides(self._values(x), self._lower, self._upper, _NEAR * sizes)
        self._held = _sides(x, self._lb, self._ub, _NEAR / 100 * units) * self._free
        snapped = np.where(self._held > 0, self._ub, np.where(self._held < 0, self._lb, x))
        if self._is_smooth(snapped, self._held):
            self._x = snapped
        else:
            self._held *= snapped == x

    def solve(self, check: Check) -> tuple[Vector, bool]:
        """The last point, and whether it meets the conditions."""
        seen = set[bytes]()
        for _ in range(_STEPS + 2 * int(self._free.sum())):
            check()
            if (state := np.concatenate([self._x, self._held, self._sides]).tobytes()) in seen:
                break  # it leaps to and fro across a kink
            seen.add(state)
            if (found := self._direction()) is None:
                break
            step, pulls, leanings = found
            is_settled = (abs(step) <= _SETTLED * np.maximum(abs(self._x), self._least)).all()
            if not self._advance(step):
                break
            if is_settled and not self._release(pulls, leanings):
                return self._x, True
        return self._x, False

    def _values(self, x: Vector) -> Vector:
        return np.append(self._rows @ x, self._conditions.values(x[None]))

    def _direction(self) -> tuple[Vector, Vector, Vector] | None:
        """The step, and how hard each constraint and each bound would then be pushed upward."""
        x, count = self._x, len(self._rows)
        moving, active = np.flatnonzero(self._free & (self._held == 0)), np.flatnonzero(self._sides)
        units = np.maximum(abs(x), self._least)
        shifts = _DIFFERENCE * np.where(x != 0, abs(x), units) * np.where(x < self._ub, 1, -1)
        points = np.tile(x, (len(moving) + 1, 1))
        points[np.arange(1, len(points)), moving] += shifts[moving]
        slopes = self._slopes(points) * units
        curved = [self._tapes[i - count].gradient(points, [1]) for i in active[active >= count]]
        normals = (
            np.vstack([self._rows[active[active < count]], *(own[0] for own in curved)]) * units
        )
        norms = abs(normals[:, moving]).max(axis=1, initial=0)
        norms[norms == 0] = np.inf
        normals = np.nan_to_num(normals / norms[:, None])
        A, g = normals[:, moving], slopes[0, moving]
        if not np.isfinite(slopes[:, moving]).all() or np.isnan(norms).any():
            return None
        pulls, field = _solved(A.T, g), slopes[:, moving]
        for own, pull in zip(curved, (pulls / norms)[active >= count], strict=True):
            field = field - (pull * own * units)[:, moving] * (pull != 0)
        H = (field[1:] - field[0]).T / (shifts / units)[moving]
        size = max(abs(H).max(initial=0), abs(g).max(initial=0)) or 1.0
        limits = np.where(self._sides > 0, self._upper, self._lower)
        errors = np.append(-g / size, (limits - self._values(x))[active] / norms)
        H = H / size - _REGULARIZATION * np.eye(len(moving))
        system = np.block([[H, -A.T], [A, np.zeros((len(A), len(A)))]])
        if not (np.isfinite(system).all() and np.isfinite(errors).all()):
            return None
        step, every = np.zeros(len(x)), np.zeros(len(self._sides))
        residual = errors + np.append(A.T @ pulls / size, np.zeros(len(A)))
        if abs(residual).max(initial=0) > _SETTLED / 100:
            solution = _solved(system, residual)
            step[moving] = solution[: len(moving)] * units[moving]
            pulls = pulls + solution[len(moving) :] * size
        every[active] = pulls / size
        return step, every, (slopes[0] - pulls @ normals) / size

    def _advance(self, step: Vector) -> bool:
        """As far as the bounds and the rows allow. What stops the step becomes active."""
        x, count = self._x, len(self._rows)
        changes = np.append(step, self._rows @ step * (self._sides[:count] == 0))
        lower, upper = (
            np.append(self._lb, self._lower[:count]),
            np.append(self._ub, self._upper[:count]),
        )
        room = np.where(changes > 0, upper, lower) - np.append(x, self._rows @ x)
        lengths = np.where(changes != 0, np.maximum(room / changes, 0), np.inf)
        first = int(lengths.argmin())
        length, is_blocked = min(lengths[first], 1.0), lengths[first] <= 1
        for _ in range(_HALVINGS):
            new, held = (x + length * step).clip(self._lb, self._ub), self._held.copy()
            if is_blocked and first < len(x):
                held[first] = np.sign(step[first])
                new[first] = (upper if step[first] > 0 else lower)[first]
            if self._is_smooth(new, held):
                if is_blocked and first >= len(x):
                    self._sides[first - len(x)] = np.sign(changes[first])
                values = self._values(new)[count:]
                broken = 1.0 * (values > self._upper[count:]) - (values < self._lower[count:])
                self._sides[count:] += broken * (self._sides[count:] == 0)
                self._x, self._held = new, held
                return True
            length, is_blocked = length / 2, False
        return False

    def _is_smooth(self, x: Vector, held: Vector) -> bool:
        """An endless slope is in order only where it leans against a bound."""
        slopes = self._slopes(x[None])[0]
        is_fine: Mask = np.isfinite(slopes) | (slopes * held > 0) | ~self._free
        return bool(is_fine.all() and np.isfinite(self._values(x)).all())

    def _release(self, pulls: Vector, leanings: Vector) -> bool:
        """Let go of the constraint that is pulled from most, if any is."""
        wrong = np.append(
            -pulls * self._sides * (self._lower < self._upper), -leanings * self._held
        )
        worst = int(np.nan_to_num(wrong).argmax())
        if not wrong[worst] > _IDLE:
            return False
        if worst < len(pulls):
            self._sides[worst] = 0
        else:
            self._held[worst - len(pulls)] = 0
        return True


def _sides(values: Vector, lower: Vector, upper: Vector, near: Vector) -> Vector:
    is_upper = (upper - values <= near) & (upper - values <= values - lower)
    return np.where(is_upper, 1.0, -1.0 * (values - lower <= near))


def _solved(matrix: Table, side: Vector) -> Vector:
    """In least squares, since active constraints may repeat each other."""
    return np.asarray(np.linalg.lstsq(matrix, side, rcond=1e-13)[0])
