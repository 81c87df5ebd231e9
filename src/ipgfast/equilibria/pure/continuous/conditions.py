"""The players' first-order conditions in their free variables, as an LP with complementary pairs.

With the integers fixed, they hold just where nobody gains by changing free variables alone.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ipgfast.equilibria.pure.continuous.interior import Estimates, Interior
from ipgfast.equilibria.pure.continuous.scaled import Scaled
from ipgfast.mip.adapters.highs import HighsEngine
from ipgfast.mip.engine import Bounds, Ending, SolverReport, Task
from ipgfast.mip.numerics import largest
from ipgfast.mip.program import Program
from ipgfast.model.arrays import Indices, Mask, Sparse, Table, Vector, row_maxima, row_of_entry
from ipgfast.model.errors import SolverError
from ipgfast.runtime.solver_thread import SolverThread

#: Of the LP's rows and bounds: the least that HiGHS takes.
_TOLERANCE = 1e-10
#: A slack or a multiplier below this is zero. It is far above rounding, and within the tolerance.
_ZERO = 1e-11
#: Points that are no further apart than this are one.
SAME = 1e-8
#: The integers that are rounded, one by one, before a face is given up.
_ROUNDINGS = 50


class Face(NamedTuple):
    """A polyhedron of solutions, as bounds on the LP's columns, and a point of it."""

    bounds: Bounds
    point: Vector


class Conditions:
    """The columns are ``v``, a slack for each side that somebody can move, and the multipliers.

    A slack is counted from its lower bound, so that a big M is in no row. Each player whom a
    shared row binds has their own multiplier on it, unless those are ``common``. The methods are
    for a job of the thread.
    """

    def __init__(self, game: Scaled, thread: SolverThread, *, common: bool = False) -> None:
        self.game, self._thread, self.is_common = game, thread, common
        #: So far, in about nanoseconds.
        self.work = 0
        #: A choice of the integers, and the sides that have been estimated to be tight with it.
        self.hint: tuple[bytes, Mask] | None = None
        self._free, acts = np.flatnonzero(game.free), game.moved_by & game.binds
        self._sides = np.flatnonzero(acts.any(axis=0))
        players, self._priced = np.nonzero(acts[:, self._sides])
        mine = sparse.csr_array((game.owners == np.arange(len(acts))[:, None]) & game.free)
        pulls = game.sides[self._sides[self._priced]].multiply(mine[players])
        count = len(self._sides)
        #: With common multipliers: the payoff that is one in each.
        self._worths = np.zeros(count)
        if common:
            np.maximum.at(self._worths, self._priced, game.scales[players])
        if common or len(players) == count:
            shares = self._worths[self._priced] / game.scales[players] if common else 1.0
            merging = np.ones(len(players)) * shares, (self._priced, np.arange(len(players)))
            pulls = sparse.csr_array(merging, shape=(count, len(players))) @ pulls
            self._priced = np.arange(count)
        self._pulls: Sparse = sparse.csr_array(sparse.csr_array(pulls).T)[self._free]
        self._slacks = game.size + np.arange(count)
        self._multipliers = game.size + count + np.arange(len(self._priced))
        self._is_equation = game.is_equation[self._sides]
        paired = ~self._is_equation[self._priced]
        pairs = np.column_stack([self._slacks[self._priced], self._multipliers])
        #: Columns of which one in each row must be at its lower bound.
        self.pairs: Indices = pairs[paired]
        self.program = self._program()
        self._invariants = None if common else game.invariants
        #: Whether the solutions for one choice of the integers are a single face.
        self.is_convex = self._invariants is not None

    def within(self, v: Vector) -> Bounds:
        """The LP's bounds with the integers of ``v``."""
        lb, ub, held = self._lp.lb.copy(), self._lp.ub.copy(), np.flatnonzero(~self.game.free)
        lb[held] = ub[held] = v[held]
        used = self.game.sides @ np.where(self.game.free, 0.0, v[: self.game.size])
        lb[self._slacks] = (used - self.game.limits)[self._sides]
        ub[self._slacks] = np.where(self._is_equation, lb[self._slacks], np.inf)
        return lb, ub

    def faces(self, v: Vector) -> Iterator[Face | None]:
        """All solutions with the integers of ``v``. ``None`` is a moment at which to pause."""
        if self._invariants is None:
            yield from self.branched(v)
            return
        guess = self.guessed(v)
        for face in self.branched(v) if guess is None else [guess]:
            if face is not None:
                yield self._all_beside(face.point)
                return
            yield None

    def guessed(self, v: Vector) -> Face | None:
        """A solution with the integers of ``v``, if the interior-point method leads to one."""
        if self.hint is not None and self.hint[0] == self.game.choice(v):
            return self._on(v, self.hint[1])
        return self._on(v, self.estimate(v[None]).tight[0])

    def estimate(self, points: Table) -> Estimates:
        """The free variables that go with the integers of each point ``v``, roughly."""
        game, held = self.game, np.where(self.game.free, 0.0, points).T
        margins = (game.margins + (game.slopes @ held).T)[:, self._free]
        limits = (game.limits - (game.sides @ held).T)[:, self._sides]
        self.work += 2 * 10**6 + len(points) * self.interior.work
        return self.interior.solve(margins, limits)

    def near(self, v: Vector) -> Face | None:
        """A solution at which the sides are tight that nearly are at ``v``."""
        return self._on(v, (self.game.limits - self.game.sides @ v)[self._sides] <= SAME)

    def branched(self, v: Vector) -> Iterator[Face | None]:
        """Each side is either tight, or has room and no multiplier. So no point comes twice.

        The LP seeks the most room that all the latter can have at once. Without the columns for
        that, in a monotone game, the first solution ends it.
        """
        sides, count, root = self._sides, len(self._sides), self.within(v)
        places = np.full(len(self.game.limits), -1)
        places[sides] = np.arange(count)
        opposites, aim = places[self.game.opposites[sides]], np.zeros(self._lp.size)
        aim[-1] = not self.is_convex
        stack = [(self._is_equation.copy(), np.zeros(count, dtype=bool))]
        while stack:
            yield None
            tight, loose = stack.pop()
            lb, ub = bounds = self._narrowed(root, tight, loose)
            if not self.is_convex:
                lb, ub = lb.copy(), ub.copy()
                lb[self.program.size + np.flatnonzero(loose)] = lb[self._slacks[loose]]
                ub[-1] = 1.0
            point = self._solve(aim, (lb, ub)).point
            if point is None or (aim[-1] and point[-1] <= _ZERO):
                continue
            slacks, undecided = (point - lb)[self._slacks], ~tight & ~loose
            prices = np.bincount(self._priced, point[self._multipliers], count)
            errors = np.where(undecided, np.minimum(slacks, prices), -1.0)
            if not undecided.any() or (self.is_convex and errors.max() <= _ZERO):
                yield Face(bounds, point)
                continue
            k = int(errors.argmax())
            children = [(tight, loose.copy()), (tight.copy(), loose.copy())]
            children[0][1][k] = children[1][0][k] = True
            children[1][1][opposites[k]] |= opposites[k] != k
            stack += children if slacks[k] <= max(prices[k], _ZERO) else children[::-1]

    def top(self, face: Face, direction: Vector) -> Vector | None:
        """The furthest point in a direction of ``v``, or ``None`` if the face has no end there."""
        aim = np.zeros(self._lp.size)
        aim[: self.game.size] = direction / (largest(direction) or 1.0)
        report = self._solve(aim, face.bounds)
        if report.ending is Ending.INFEASIBLE:  # it was feasible only within the tolerance
            return face.point
        return report.point

    def whole_point(self, face: Face) -> Vector | None:
        """Of a face in a relaxed game: a point with whole integers, if rounding leads to one."""
        (lb, ub), point = (end.copy() for end in face.bounds), face.point
        integers, aim = np.flatnonzero(self.game.integer), np.zeros(self._lp.size)
        for _ in range(_ROUNDINGS):
            errors = np.abs(point - np.rint(point))[integers]
            if errors.max(initial=0.0) <= SAME:
                point[integers] = np.rint(point[integers])
                return point
            j = integers[np.where(errors > SAME, errors, 1.0).argmin()]
            nearest = np.rint(point[j])
            for value in (nearest, nearest + np.sign(point[j] - nearest)):
                lb[j] = ub[j] = value
                if (found := self._solve(aim, (lb, ub)).point) is not None:
                    break
            else:
                break
            point = found
        return None

    def moves(self, face: Face, columns: Mask) -> bool:
        """Whether any of these variables takes several values on the face."""
        if self._invariants is not None:
            columns = columns & ~self.determined
        direction = self.askew * columns
        for sign in (1.0, -1.0) if columns.any() else ():
            end = self.top(face, sign * direction)
            if end is None or self.game.differs(end, face.point, SAME)[columns].any():
                return True
        return False

    def prices(self, face: Face) -> Vector:
        """With common multipliers: what a unit more of each row's limit is worth to a player.

        Where the point allows several, they are the least.
        """
        game, (lb, ub), aim = self.game, face.bounds, np.zeros(self._lp.size)
        rows, first = game.rows[self._sides], game.first_shared
        lb, ub = lb.copy(), ub.copy()
        lb[: game.size] = ub[: game.size] = face.point[: game.size]
        aim[self._multipliers[(rows >= first) & ~self._is_equation]] = -1.0
        point = self._solve(aim, (lb, ub)).point
        multipliers = (face.point if point is None else point)[self._multipliers]
        worths = np.where(np.abs(multipliers) > _ZERO, multipliers, 0.0) * self._worths
        worths *= game.signs[self._sides]
        totals = np.bincount(rows[rows >= 0], worths[rows >= 0], len(game.row_units))
        prices: Vector = (totals / game.row_units)[first:] + 0.0
        return prices

    @cached_property
    def askew(self) -> Vector:
        """A direction of the free variables to which no face is at right angles."""
        return np.random.default_rng(0).uniform(1, 2, self.game.size) * self.game.free

    def _on(self, v: Vector, tight: Mask) -> Face | None:
        tight = tight | self._is_equation
        bounds = self._narrowed(self.within(v), tight, ~tight)
        point = self._solve(np.zeros(self._lp.size), bounds).point
        return None if point is None else Face(bounds, point)

    def _all_beside(self, point: Vector) -> Face:
        """In a monotone game, one solution's slacks are complementary to all multipliers."""
        bounds = self.within(point)
        loose = (point - bounds[0])[self._slacks] > SAME
        tight = ~loose & (point[self._multipliers] > SAME)
        lb, ub = self._narrowed(bounds, tight, loose)
        lb[self.program.size :] = ub[self.program.size :] = point[self.program.size :]
        return Face((lb, ub), point)

    def _narrowed(self, bounds: Bounds, tight: Mask, loose: Mask) -> Bounds:
        ub = bounds[1].copy()
        ub[self._slacks[tight]] = bounds[0][self._slacks[tight]]
        ub[self._multipliers[loose[self._priced]]] = 0.0
        return bounds[0], ub

    def _solve(self, aim: Vector, bounds: Bounds) -> SolverReport:
        """The report has a point only if that is optimal."""
        self.work += 200_000 + 100 * self._lp.rows.nnz
        report = self._engine.solve(Task(aim, 1.0, bounds))
        if report.ending is Ending.OPTIMAL:
            assert report.point is not None
            # A variable at its bound must not have the LP's rounding.
            game, is_tight = self.game, (bounds[0] == bounds[1])[self._slacks]
            ends = self._sides[is_tight & (game.rows[self._sides] < 0)]
            columns = game.sides.indices[game.sides.indptr[ends]]
            report.point[columns] = game.signs[ends] * game.limits[ends]
            return report
        self._thread.check()
        if report.ending not in (Ending.INFEASIBLE, Ending.UNBOUNDED):
            raise SolverError(f"HiGHS failed on the first-order conditions: {report.detail}")
        return report._replace(point=None)

    def _program(self) -> Program:
        game, count, profiles = self.game, len(self._sides), self.game.program()
        room = sparse.csr_array(
            (np.ones(count), (self._sides, np.arange(count))), shape=(len(game.limits), count)
        )
        sides, has_slack = game.sides.copy(), np.isin(np.arange(len(game.limits)), self._sides)
        sides.data[has_slack[row_of_entry(sides)] & ~game.free[sides.indices]] = 0.0
        sides.eliminate_zeros()
        blocks = [[sides, room, None], [game.slopes[self._free], None, -self._pulls]]
        lower, upper = np.where(has_slack, 0.0, [profiles.row_lower, profiles.row_upper])
        signs = np.where(self._is_equation[self._priced], -np.inf, 0.0)
        return replace(
            profiles,
            rows=sparse.csr_array(sparse.block_array(blocks, format="csr")),
            row_lower=np.concatenate([lower, -game.margins[self._free]]),
            row_upper=np.concatenate([upper, -game.margins[self._free]]),
            lb=np.concatenate([profiles.lb, np.full(count, -np.inf), signs]),
            ub=np.concatenate([profiles.ub, np.full(count + len(signs), np.inf)]),
            integer=np.concatenate([game.integer, np.zeros(count + len(signs), dtype=bool)]),
        )

    @cached_property
    def _lp(self) -> Program:
        """With further columns: the invariants, or each slack less the room, and then the room."""
        program = self.program.relaxation()
        if self._invariants is None:
            count = len(self._slacks)
            defined = sparse.eye_array(program.size, format="csr")[self._slacks]
            further = sparse.hstack([-sparse.eye_array(count), -np.ones((count, 1))])
            ub = np.append(np.full(count, np.inf), 0.0)
        else:
            root, count = self._invariants, self._invariants.shape[0]
            data = root.data / row_maxima(root, root.data)[row_of_entry(root)]
            defined = sparse.csr_array((data, root.indices, root.indptr), (count, program.size))
            further, ub = -sparse.eye_array(count), np.full(count, np.inf)
        wider = program.with_columns(-ub, ub, np.zeros(len(ub), dtype=bool))
        rows = sparse.csr_array(sparse.hstack([defined, further], format="csr"))
        return wider.with_rows(rows, np.zeros(count), np.zeros(count))

    @cached_property
    def _engine(self) -> HighsEngine:
        engine = HighsEngine(self._lp, self._thread, _TOLERANCE)
        if self.is_common:  # it only guesses, so nothing rests on what presolve calls infeasible
            engine.presolve_once()
        return engine

    @cached_property
    def interior(self) -> Interior:
        game, free = self.game, self._free
        slopes, sides = game.slopes[free][:, free], game.sides[self._sides][:, free]
        return Interior(slopes, self._pulls, sides, self._is_equation, self._thread.check)

    @cached_property
    def determined(self) -> Mask:
        """The variables that the invariants fix: those of blocks with as many rows as columns."""
        root = self._invariants
        assert root is not None
        count, labels = connected_components(abs(root).T @ abs(root), directed=False)
        ranks = np.bincount(labels[root.indices[root.indptr[:-1]]], minlength=count)
        determined: Mask = (ranks == np.bincount(labels))[labels]
        return determined
