"""A game in units that make its continuous variables, rows and payoffs not far from one."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from ipgfast.joint.program import Joint
from ipgfast.mip.engine import Bounds
from ipgfast.mip.numerics import NOISE, finite_sizes, largest, power_of_two
from ipgfast.mip.polish.feasibility import Feasibility
from ipgfast.mip.program import Program
from ipgfast.mip.transform.curvature import square_root
from ipgfast.model.arrays import Indices, Mask, Sparse, Vector, row_maxima, row_of_entry
from ipgfast.model.terms.forms import Form

#: A bound, a side or an integer's coefficient may be a big M, so it says little about units.
_HEARSAY = 0.03
#: A computed value this near to a bound, or to zero, is taken to be that.
_DUST = 1e-12
#: Values always differ by this share of their range, unless that is as narrow as `_POINT`.
_GRAIN, _POINT = 1e-3, 1e-9


class Scaled:
    """Points in these units are called ``v``. Integers keep their size, and scaling is exact.

    The constraints are ``sides @ v <= limits``, or equations. They include the bounds of the
    ``free`` variables, which are the continuous ones that are not fixed. In a ``relaxed`` game
    the integers are among them.
    """

    def __init__(self, joint: Joint, whole: Program, *, relaxed: bool = False) -> None:
        self.joint, program = joint, joint.program
        self.integer, self.size = program.integer, program.size
        self.free: Mask = program.is_continuous
        self.owners = joint.owners
        self.units = _units(joint, whole, self.free)
        if relaxed:
            self.free = program.lb < program.ub
        #: What every profile is within. Deviations need not be.
        self.lb, self.ub = whole.lb / self.units, whole.ub / self.units
        widths = self.ub - self.lb
        self._grains = np.where(widths > _POINT, _GRAIN * widths, np.inf)
        forms = list(map(self.form, joint.incentives))
        #: The payoff that is one in each player's incentives.
        self.scales = power_of_two(np.array([self._size(p, own) for p, own in enumerate(forms)]))
        self.incentives = [own.times(1 / self.scales[p]) for p, own in enumerate(forms)]
        self._state_sides(program)
        self._feasibility = Feasibility(program, program.whole_rows())
        slopes = []
        for block, own in zip(joint.blocks, self.incentives, strict=True):
            joint.deadline.check()
            bends = own.curvature()
            shape = block.stop - block.start, self.size
            slopes.append(sparse.csr_array(shape) if bends is None else -bends[block])
        #: What each variable pays its owner at the margin is ``margins + slopes @ v``.
        self.slopes: Sparse = sparse.csr_array(sparse.vstack(slopes, format="csr"))
        self.margins: Vector = np.concatenate(
            [own.linear[block] for block, own in zip(joint.blocks, self.incentives, strict=True)]
        )

    def form(self, form: Form) -> Form:
        """The same function, of ``v``."""
        linear, left, right, weights, constant = form
        weights = weights * self.units[left] * self.units[right]
        return Form(linear * self.units, left, right, weights, constant)

    def profile(self, v: Vector) -> Vector | None:
        """The joint point without the dust of rounding, or ``None`` if it is not feasible."""
        program, x = self.joint.program, v[: self.size] * self.units
        for round_ in (0.0, program.lb, program.ub):
            x = np.where(self.free & (np.abs(x - round_) <= _DUST * self.units), round_, x)
        return self._feasibility.tidy(x, (program.lb, program.ub))

    def differs(self, v: Vector, other: Vector, distance: float) -> Mask:
        """Which variables are further apart than rounding, and the ``distance`` in a wide range."""
        v, other = v[..., : self.size], other[: self.size]
        return np.abs(v - other) > np.minimum(distance, self._grains) + NOISE * largest(other)

    def choice(self, v: Vector) -> bytes:
        """What tells its integers from others."""
        return (v[self.integer] + 0.0).tobytes()

    def hears(self, p: int) -> Mask:
        """The opponents' free variables on which it depends what p can earn."""
        heard = np.zeros(self.size, dtype=bool)
        heard[self.slopes[self.joint.blocks[p]].indices] = True
        heard[self.sides[self.binds[p]].indices] = True
        heard[self.joint.blocks[p]] = False
        return heard & self.free

    @cached_property
    def moved_by(self) -> Mask:
        """By player and side: whether it has a free variable of theirs."""
        moved = np.zeros(self.binds.shape, dtype=bool)
        there = self.free[self.sides.indices]
        moved[self.owners[self.sides.indices[there]], row_of_entry(self.sides)[there]] = True
        return moved

    @cached_property
    def invariants(self) -> Sparse | None:
        """If the game in the free variables is monotone: what is the same at all its equilibria.

        Where these rows are off by some length, the players together fall short of their best by
        its square. Rosen's weights on the players are tried as the payoffs were given, and then so
        as to make the players' effects on each other equally large.
        """
        if (self.moved_by.sum(axis=0) > 1).any() or (self.moved_by & ~self.binds).any():
            return None
        columns = np.flatnonzero(self.free)
        falls, owners = sparse.coo_array(-self.slopes[columns][:, columns]), self.owners[columns]
        count = len(self.scales)
        pairs = owners[falls.row] * count + owners[falls.col]
        effects = np.bincount(pairs, np.abs(falls.data), count**2).reshape(count, count)
        p, k = np.nonzero(np.triu((effects > 0) & (effects.T > 0), 1))
        links = sparse.eye_array(count, format="csr")
        balanced = np.ones(count)
        if len(p):
            ratios = np.log(effects[k, p] / effects[p, k])
            balanced = np.exp(lsqr(links[p] - links[k], ratios, atol=0, btol=0)[0])
        for weights in (self.scales / self.scales.max(), balanced):
            weighted = sparse.csr_array(sparse.diags_array(weights[owners]) @ falls)
            even, sizes = weighted + weighted.T, abs(weighted) + abs(weighted.T)
            even = sparse.csr_array(even.multiply(abs(even) > NOISE * sizes))
            even.eliminate_zeros()
            root = square_root(even) if even.nnz else sparse.csr_array((0, len(columns)))
            if root is not None:
                data = root.data / np.sqrt(2 * weights.max())
                shape = root.shape[0], self.size
                return sparse.csr_array((data, columns[root.indices], root.indptr), shape)
        return None

    @cached_property
    def rational_bounds(self) -> Bounds:
        """Bounds on the profiles at which nobody gains by moving one free variable a little."""
        lb, ub, bends = self.lb.copy(), self.ub.copy(), -self.slopes.diagonal()
        entries = sparse.coo_array(self.sides)
        is_row = (self.rows[entries.row] >= 0) & self.binds[self.owners[entries.col], entries.row]
        others = sparse.csr_array(self.slopes + sparse.diags_array(bends))
        others.eliminate_zeros()
        for sign, near, far in ((1.0, lb, ub), (-1.0, ub, lb)) * 2:
            able = self.free & (bends > 0)
            blocks = self.is_equation[entries.row] | (sign * entries.data < 0)
            able[entries.col[is_row & blocks]] = False
            ends = np.where(sign * others.data > 0, ub[others.indices], lb[others.indices])
            most = np.bincount(row_of_entry(others), sign * others.data * ends, self.size)
            peak = (sign * self.margins + most)[able] / bends[able]
            peak = np.maximum(peak + 1e-6 * np.abs(peak), sign * near[able])
            far[able] = sign * np.minimum(sign * far[able], peak)
        return lb, ub

    def _size(self, p: int, form: Form) -> float:
        """Of the terms with the player's free variables, if there are any."""
        mine = self.free & (self.owners == p)
        moving = (
            largest(form.linear[mine]),
            largest(form.weights[mine[form.left] | mine[form.right]]),
        )
        return max(moving) or max(largest(form.linear), largest(form.weights))

    def _state_sides(self, program: Program) -> None:
        rows = sparse.csr_array(program.rows @ sparse.diags_array(self.units))
        rows.eliminate_zeros()
        moving = row_maxima(rows, rows.data * self.free[rows.indices])
        #: What each row of the joint program has been divided by.
        self.row_units = power_of_two(np.where(moving > 0, moving, row_maxima(rows, rows.data)))
        rows.data /= self.row_units[row_of_entry(rows)]
        columns, count = np.flatnonzero(self.free), rows.shape[0]
        bounds = sparse.eye_array(self.size, format="csr")[columns]
        both = sparse.csr_array(sparse.vstack([rows, bounds], format="csr"))
        units = np.concatenate([self.row_units, self.units[columns]])
        lower = np.concatenate([program.row_lower, program.lb[columns]]) / units
        upper = np.concatenate([program.row_upper, program.ub[columns]]) / units
        tops = np.flatnonzero(upper < np.inf)
        bottoms = np.flatnonzero((lower > -np.inf) & (lower != upper))
        origins = np.concatenate([tops, bottoms])
        #: For each side: the row of the joint program, or -1 for a bound, and its sign in the side.
        self.rows: Indices = np.where(origins < count, origins, -1)
        self.signs: Vector = np.repeat([1.0, -1.0], [len(tops), len(bottoms)])
        self.sides: Sparse = sparse.csr_array(sparse.diags_array(self.signs) @ both[origins])
        self.limits: Vector = np.concatenate([upper[tops], -lower[bottoms]])
        self.is_equation: Mask = (lower == upper)[origins]
        ranges = np.intersect1d(tops, bottoms, return_indices=True)
        #: The side that cannot be tight together with each, or itself.
        self.opposites: Indices = np.arange(len(origins))
        self.opposites[ranges[1]] = ranges[2] + len(tops)
        self.opposites[ranges[2] + len(tops)] = ranges[1]
        binds = np.zeros((len(self.scales), len(upper)), dtype=bool)
        binds[self.owners[both.indices], row_of_entry(both)] = True
        #: The rows of the joint program from this one on are shared.
        self.first_shared = count
        if (shared := self.joint.shared) is not None:
            self.first_shared -= len(shared.lower)
            binds[:, self.first_shared : count] &= shared.binds
        #: By player and side: whether their deviations must meet it.
        self.binds: Mask = binds[:, origins]

    def program(self) -> Program:
        """The profiles, over ``v``."""
        lower = np.where(self.is_equation, self.limits, -np.inf)
        return replace(
            self.joint.program,
            rows=self.sides,
            row_lower=lower,
            row_upper=self.limits,
            lb=np.where(self.free, -np.inf, self.lb),
            ub=np.where(self.free, np.inf, self.ub),
        )


def _units(joint: Joint, whole: Program, free: Mask) -> Vector:
    """Those in which the terms of each payoff, and of each row, are most alike in size.

    It is the least-squares scaling of Curtis and Reid. A last variable stands for the number one.
    """
    program, one = joint.program, joint.size
    moves = np.append(free, False)
    rows, count = sparse.coo_array(program.rows), len(program.row_lower)
    everyone = np.arange(one)
    # Each term has two factors, a size, and the number of the sum that it is in.
    terms = [(rows.col, one, rows.data, rows.row)]
    for side in (program.row_lower, program.row_upper):
        terms.append((np.full(count, one), one, finite_sizes(side), np.arange(count)))
    for p, form in enumerate(joint.incentives):
        terms.append((everyone, one, form.linear, count + p))
        terms.append((form.left, form.right, form.weights, count + p))
    spelt = [np.broadcast_arrays(*term) for term in terms]
    left, right, sizes, sums = (np.concatenate(parts) for parts in zip(*spelt, strict=True))
    left, right, sizes, sums = (part[sizes != 0] for part in (left, right, sizes, sums))
    trust = np.where(moves[left] | moves[right], 1.0, np.where(sums < count, _HEARSAY, 0.1))
    places = np.tile(np.arange(len(sums)), 3), np.concatenate([left, right, one + 1 + sums])
    data = np.concatenate([moves[left] * trust, moves[right] * trust, -trust])
    width = one + 1 + count + len(joint.blocks)
    reach = whole.reach
    given = np.maximum(finite_sizes(program.lb), finite_sizes(program.ub))
    known = np.flatnonzero(free & (given > 0))
    matrix = sparse.vstack(
        [
            sparse.csr_array((data, places), shape=(len(sums), width)),
            _HEARSAY * sparse.eye_array(width, format="csr")[known],
        ]
    )
    wanted = np.concatenate([-trust * np.log2(np.abs(sizes)), _HEARSAY * np.log2(given[known])])
    logs = lsqr(matrix, wanted, atol=1e-7, btol=1e-7, iter_lim=500)[0][:one]
    units = np.exp2(logs.clip(-500, 500))
    # Rows that force a variable to zero leave it a reach of their rounding.
    units = np.minimum(
        units, np.where((reach > 1e-9 * units) | (reach == given) & (reach > 0), reach, np.inf)
    )
    return np.where(free, power_of_two(units), 1.0)
