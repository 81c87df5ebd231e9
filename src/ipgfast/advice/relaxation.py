"""The relaxation of a proof's boxes in floating point, by HiGHS."""

from __future__ import annotations

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ipgfast.mip.adapters.highs_core import core
from ipgfast.mip.program import Program
from ipgfast.model.arrays import Mask, Vector
from ipgfast.model.exact import Exact
from ipgfast.proof.program import Number, is_finite
from ipgfast.proof.rules import Multipliers, Proof
from ipgfast.runtime.solver_thread import SolverThread

_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "small_matrix_value": 1e-12,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}
_ROWWISE, _MINIMIZE = 2, 1
_SIDES = {"kLower": -1, "kUpper": 1}
#: Scaled numbers are cut off here, where HiGHS takes them for infinite.
_HUGE = 10**20
#: A price keeps this many binary places.
_PLACES = 60
#: Rounds of tangents in one solve.
_ROUNDS = 25
#: Cuts in one round, and the largest denominator of their prices.
_MOST_CUTS, _LARGEST_DIVISOR = 50, 6
_whole = np.frompyfunc(int, 1, 1)


class Estimate(NamedTuple):
    """An optimum, in the relaxation's units. Its value is -inf if there is no feasible point."""

    value: float
    x: Vector
    duals: Vector


class Relaxation:
    """It has the variables that are free in the proof's last box, and holds within that box.

    They are measured from the best point, so that no offset takes up digits. A square is a further
    variable, which tangents bound from below.
    """

    def __init__(self, proof: Proof, thread: SolverThread) -> None:
        self._proof, self._thread = proof, thread
        program, (lb, ub, _) = proof.program, proof.boxes[-1]
        self.free = free = np.flatnonzero(lb < ub)
        self.integer = program.integer[free]
        self.origin = origin = np.minimum(np.maximum(proof.point, lb), ub)
        sizes = np.minimum(ub - lb, np.maximum(abs(origin), 1))
        self._units = units = np.where(program.integer, 1, sizes)
        matters = program.can_break(lb, ub)
        matters[[*proof.bends]] = True
        used = matters[program.at] & (lb < ub)[program.columns]
        self._rows, at = np.unique(program.at[used], return_inverse=True)
        data, scales = (
            program.data[used] * units[program.columns[used]],
            0 * self._rows.astype(object),
        )
        np.maximum.at(scales, at, abs(data))
        self._scales = scales

        activities = program.activities(origin)[self._rows]
        bends = np.array([proof.bends.get(i, 0) for i in self._rows.tolist()], object)
        bent = np.flatnonzero(bends)
        gains = proof.gains[free] * units[free]
        gains = np.r_[gains, (-2 * bends * activities * scales)[bent], (-bends * scales**2)[bent]]
        self._offset, self._unit = proof.value_of(origin), abs(gains).max(initial=0) or 1
        self._objective = _ratios(gains, self._unit)
        ratios = [Fraction(self._unit) / scale for scale in scales]
        least = min(ratios, default=Fraction(1))
        self._bits = max(_PLACES + least.denominator.bit_length() - least.numerator.bit_length(), 0)
        self._factors = np.array([int(ratio * 2**self._bits) for ratio in ratios], object)

        n, count = len(free), len(bent)
        self._squares = n + np.arange(count), n + count + np.arange(count)
        places = np.r_[at, bent], np.r_[free.searchsorted(program.columns[used]), self._squares[0]]
        entries = np.r_[_ratios(data, scales[at]), -np.ones(count)]
        rows = sparse.csr_array((entries, places), (len(scales), n + 2 * count))
        lower, upper = (
            _ratios(_less(side[self._rows], activities), scales)
            for side in (program.lower, program.upper)
        )
        lower[bent] = upper[bent] = 0
        self._box = lb[free], ub[free]
        self._bounds = least_x, most_x = [_ratios(s - origin[free], units[free]) for s in self._box]
        #: The same as a `Program`, if it has no squares.
        self.program = Program("", rows, lower, upper, least_x.copy(), most_x.copy(), self.integer)
        self._highs = core._Highs()
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._highs.passModel(
            rows.shape[1], rows.shape[0], rows.nnz, _ROWWISE, _MINIMIZE, 0.0, -self._objective,
            np.r_[least_x, np.repeat([-np.inf, 0], count)],
            np.r_[most_x, np.full(2 * count, np.inf)],
            lower, upper, rows.indptr.astype(np.int32), rows.indices.astype(np.int32), rows.data,
            np.zeros(rows.shape[1], np.int32),
        )  # fmt: skip

    @property
    def objective(self) -> Vector:
        return self._objective

    @property
    def target(self) -> float:
        """The value to beat."""
        proof = self._proof
        return float(_ratios(np.array([proof.value - self._offset]), self._unit)[0])

    def point(self, x: Vector) -> Exact:
        """The program's point with these integers. Its continuous variables are at the origin."""
        point = self.origin.copy()
        point[self.free[self.integer]] += _whole(np.rint(x[self.integer]))
        return point

    def solve(self, lb: Exact, ub: Exact) -> Estimate | None:
        """``None`` if HiGHS fails."""
        box = lb[self.free], ub[self.free]
        changed = np.flatnonzero((box[0] != self._box[0]) | (box[1] != self._box[1]))
        self._box, places = box, self.free[changed]
        for bounds, side in zip(self._bounds, box, strict=True):
            bounds[changed] = _ratios(side[changed] - self.origin[places], self._units[places])
        lower, upper = (bounds[changed] for bounds in self._bounds)
        self._highs.changeColsBounds(len(changed), changed.astype(np.int32), lower, upper)
        for _ in range(_ROUNDS):
            status = self._run()
            if status == "kInfeasible":
                return Estimate(-np.inf, np.empty(0), -np.array(self._highs.getDualRay()[2]))
            if status != "kOptimal":
                return None
            solution, value = self._highs.getSolution(), -self._highs.getObjectiveValue()
            x, duals = np.array(solution.col_value), -np.array(solution.row_dual)
            if not len(self._squares[0]) or not self._add_tangents(x, value):
                break
        return Estimate(value, x[: len(self.free)], duals)

    def trial(self, j: int, lower: float, upper: float) -> float:
        """The value of the last box, if a variable kept within these bounds too."""
        before = self._bounds[0][j], self._bounds[1][j]
        self._highs.changeColBounds(j, max(lower, before[0]), min(upper, before[1]))
        value = -self._highs.getObjectiveValue() if self._run() == "kOptimal" else -np.inf
        self._highs.changeColBounds(j, *before)
        return float(value)

    def multipliers(self, estimate: Estimate) -> Multipliers:
        prices = np.zeros(len(self._proof.program.rows), object)
        duals = estimate.duals[: len(self._rows)]
        if len(duals) == len(self._rows) and (abs(duals) < _HUGE).all():
            prices[self._rows] = _whole(duals * 2.0**_PLACES) * self._factors
        return Multipliers(0 if estimate.value == -np.inf else 2 ** (self._bits + _PLACES), prices)

    def cuts(self, estimate: Estimate) -> list[tuple[Multipliers, Mask]]:
        """Gomory's, from the rows of the last basis's inverse that have a small denominator."""
        x, program = estimate.x, self._proof.program
        cuts: dict[bytes, tuple[Multipliers, Mask]] = {}
        is_upper = np.zeros(len(program.lb), bool)
        is_upper[self.free] = x > self._bounds[1] - 0.5
        activities = self.program.rows @ x
        signs = np.where(
            self.program.row_upper - activities <= activities - self.program.row_lower, 1, -1
        )
        scales = _ratios(self._scales, 1)
        for place, j in enumerate(self._highs.getBasicVariables()[1]):
            if j >= 0 and 0.01 < x[j] % 1 < 0.99 and len(cuts) < _MOST_CUTS:
                self._thread.check()
                row = np.array(self._highs.getBasisInverseRow(place)[1]) / scales * signs
                for divisor in range(2, _LARGEST_DIVISOR + 1):
                    if abs(divisor * row - (whole := np.rint(divisor * row))).max() < 1e-7:
                        prices = np.zeros(len(program.rows), int)
                        prices[self._rows] = whole % divisor * signs
                        cuts[prices.tobytes()] = Multipliers(divisor, prices.tolist()), is_upper
                        break
        return list(cuts.values())

    def guess(self) -> list[int]:
        """The last basis, as `solve_exactly` takes it."""
        gains, basis = self._proof.gains, self._highs.getBasis()
        sides = np.r_[np.where(gains > 0, 1, -1), np.zeros(len(self._proof.program.rows), int)]
        if basis.valid:
            parts = (self.free, basis.col_status), (len(gains) + self._rows, basis.row_status)
            for places, statuses in parts:
                sides[places] = [_SIDES.get(own.name, 0) for own in statuses[: len(places)]]
        return list(sides.tolist())

    def _run(self) -> str:
        highs = self._highs
        self._thread.call(highs.run, lambda: highs.setOptionValue("time_limit", 0.0))
        return str(highs.getModelStatus().name)

    def _add_tangents(self, x: Vector, value: float) -> bool:
        """Where the squares are too low, unless that matters little beside the gap."""
        roots, squares = self._squares
        errors = (x[roots] ** 2 - x[squares]) * -self._objective[squares]
        if errors.sum() <= max(0.1 * (value - self.target), 1e-8) or value < self.target:
            return False
        chosen = np.flatnonzero(errors >= 0.1 * errors.mean())
        at, count = x[roots[chosen]], len(chosen)
        columns = np.column_stack([roots[chosen], squares[chosen]]).ravel().astype(np.int32)
        entries = np.column_stack([2 * at, -np.ones(count)]).ravel()
        starts = 2 * np.arange(count, dtype=np.int32)
        self._highs.addRows(
            count, np.full(count, -np.inf), at**2, 2 * count, starts, columns, entries
        )
        return True


def _less(sides: Exact, activities: Exact) -> Exact:
    pairs = zip(sides, activities, strict=True)
    return np.array([side - own if is_finite(side) else side for side, own in pairs], object)


def _ratio(a: Number, b: Number) -> float:
    return float(a / b) if abs(a) < _HUGE * b else np.inf if a > 0 else -np.inf


def _ratios(a: Exact, b: Any) -> Vector:
    return np.asarray(np.frompyfunc(_ratio, 2, 1)(a, b), float)
