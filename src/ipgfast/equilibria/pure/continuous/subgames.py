"""Offers the equilibria that have a given choice of the integers."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from ipgfast.equilibria.pure.continuous.conditions import SAME, Conditions, Face
from ipgfast.equilibria.pure.continuous.desk import Desk
from ipgfast.equilibria.pure.continuous.peaks import Question, Unresolved
from ipgfast.equilibria.pure.continuous.policies import Policy
from ipgfast.mip.engine import Bounds
from ipgfast.mip.numerics import largest
from ipgfast.model.arrays import Vector
from ipgfast.model.terms.forms import Form

CONTINUUM = (
    "Some equilibria form a continuum. For each choice of the integers that has one, only the best "
    "equilibrium is listed."
)
#: Two answers of SCIP that are no further apart may be one point at which a constraint touches.
_TOUCHING = 1e-5
#: Equilibria of one face that are closer than this count as a continuum.
_SHORT_WAY = 1e-2
#: The pauses after which, if only the best is wanted, bounds pay more than a list of faces.
_PATIENCE = 2000


class Subgames:
    """Goes through the faces of the first-order conditions. Most are single points."""

    def __init__(self, desk: Desk, conditions: Conditions) -> None:
        self._desk, self._game, self._ledger = desk, desk.game, desk.ledger
        self._conditions = conditions
        self._heard = [desk.game.hears(p) for p in range(len(desk.game.scales))]
        form, free = desk.objective, desk.game.free
        both = free[form.left] & free[form.right] & (form.weights != 0)
        self._factors = np.zeros_like(free)
        self._factors[form.left[both]] = self._factors[form.right[both]] = True

    def resolve(self, v: Vector) -> Iterator[None]:
        """It pauses now and then, and may raise `Unresolved`."""
        conditions, lists = self._conditions, self._ledger.lists
        found: list[Vector] = []
        known: list[Policy] = []
        for pauses, face in enumerate(conditions.faces(v)):
            if face is None:
                if pauses > _PATIENCE and not lists and not self._ledger.is_indifferent:
                    found = yield from self._best_of_all(v, known)
                    break
                yield
            elif not conditions.moves(face, self._game.free):
                found += self._if_wanted(face.point, is_only=conditions.is_convex)
            elif not self._is_refuted(face):
                if lists and (few := (yield from self._isolated(face, known))) is not None:
                    found += few
                    continue
                if lists:
                    self._ledger.note(CONTINUUM)
                elif self._ledger.is_settled:
                    return
                found = self._best_by_lp(face) or (yield from self._best_of_all(v, known, face))
                if lists and not found:
                    raise Unresolved
                break
        self._ledger.report(self._distinct(found), math.inf)

    def _if_wanted(self, point: Vector, is_only: bool = False) -> list[Vector]:
        """The joint point, if it is an equilibrium that matters."""
        x, ledger = self._profile(point), self._ledger
        if not ledger.lists and ledger.objective.value(x) <= ledger.threshold:
            return []
        if self._desk.pool.refutes((x / self._game.units)[None], self._desk.gains, np.zeros(1))[0]:
            return []
        return [] if self._refuters(x, is_only) else [x]

    def _refuters(self, x: Vector, is_only: bool = False) -> list[int]:
        """Of a solution of the conditions. Only rounding makes one gain with the same integers."""
        deviations, game = self._desk.refute(x, is_listed=is_only), self._game
        players = [
            p
            for p, block in enumerate(game.joint.blocks)
            if p in deviations and (deviations[p] != x[block])[game.integer[block]].any()
        ]
        if deviations and not players:
            raise Unresolved
        return players

    def _is_refuted(self, face: Face) -> bool:
        """Whether a player deviates whose choices are worth the same all over the face."""
        players = self._refuters(self._profile(face.point))
        return any(not self._conditions.moves(face, self._heard[p]) for p in players)

    def _isolated(
        self, face: Face, known: list[Policy]
    ) -> Generator[None, None, list[Vector] | None]:
        """The face's equilibria, or ``None`` if they are a continuum."""
        conditions, game = self._conditions, self._game
        if not (game.joint.program.lb < game.joint.program.ub)[game.integer].any():
            return None
        ends = [conditions.top(face, sign * conditions.askew) for sign in (1, -1)]
        inner = [self._profile((face.point + end) / 2) for end in ends if end is not None]
        probes = self._distinct([self._profile(face.point), *inner])
        wanted = [x for x in probes if not self._refuters(x)]
        if len(wanted) > 1 and not self._refuters(self._between(*wanted[:2])):
            return None
        # Bounds that are far but finite leave a continuum what it is.
        lb, ub = face.bounds[0].copy(), face.bounds[1].copy()
        reach, free = 1e4 * (1 + largest(face.point[: game.size])), np.flatnonzero(game.free)
        if any(end is None for end in ends):
            lb[free], ub[free] = -reach, reach
        # The first equilibrium along a direction is isolated if it is also the last of a short way.
        found, start, along = [], -math.inf, Form.of_linear(conditions.askew)
        peak = partial(self._peak, (lb, ub), known=known)
        while (x := (yield from peak(along.times(-1.0), way=(start, math.inf)))) is not None:
            end = along.value(x / game.units) + _SHORT_WAY
            last = yield from peak(along, way=(start, end))
            if (
                last is not None
                and game.differs(last / game.units, x / game.units, _TOUCHING).any()
            ):
                return None
            found.append(x)
            start = end
        return found

    def _between(self, x: Vector, other: Vector) -> Vector:
        """At a share of the way that is nothing special."""
        return self._profile((x + (other - x) / math.e) / self._game.units)

    def _best_by_lp(self, face: Face) -> list[Vector]:
        """Where there is no other face, and the objective is linear on it, its top may do."""
        conditions = self._conditions
        if not conditions.is_convex or conditions.moves(face, self._factors):
            return []
        top = conditions.top(face, self._desk.objective.gradient(face.point[: self._game.size]))
        if top is None:
            return []
        return [] if self._refuters(x := self._profile(top)) else [x]

    def _best_of_all(
        self, v: Vector, known: list[Policy], face: Face | None = None
    ) -> Generator[None, None, list[Vector]]:
        conditions, desk = self._conditions, self._desk
        bounds = face.bounds if face and conditions.is_convex else conditions.within(v)
        x = yield from self._peak(
            bounds, desk.objective, known, desk.floor, not conditions.is_convex
        )
        return [] if x is None else [x]

    def _peak(
        self,
        bounds: Bounds,
        objective: Form,
        known: list[Policy],
        floor: float = -math.inf,
        branches: bool = False,
        way: tuple[float, float] | None = None,
    ) -> Generator[None, None, Vector | None]:
        """The ``way`` is a range along the conditions' direction `askew`."""
        program, pairs = self._conditions.program, self._conditions.pairs
        lb, ub = (end[: program.size] for end in bounds)
        program = replace(program.relaxation(), lb=lb, ub=ub)
        if way is not None:
            row = np.pad(self._conditions.askew, (0, program.size - self._game.size))
            program = program.with_rows(sparse.csr_array(row[None]), *np.array(way)[:, None])
        question = Question(
            program, pairs if branches else pairs[:0], objective, lambda own: [own.gain], floor
        )
        ask = self._desk.best if objective is self._desk.objective else self._desk.peaks.answer
        x = yield from ask(question, known)
        if x is not None and self._desk.refute(x):
            raise Unresolved
        return x

    def _profile(self, point: Vector) -> Vector:
        if (x := self._game.profile(point)) is None:
            raise Unresolved
        return x

    def _distinct(self, points: list[Vector]) -> list[Vector]:
        units, kept = self._game.units, list[Vector]()
        for x in points:
            if not kept or self._game.differs(kept / units, x / units, SAME).any(axis=1).all():
                kept.append(x)
        return kept
