"""The profile in fractions that a computed equilibrium stands for."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from ipgfast.equilibria.exact.faces import Face, blur, tight_side
from ipgfast.finite.rational.nearby import RADIUS, TIE, Nearby, simplest
from ipgfast.model.arrays import Table
from ipgfast.model.exact import Exact, as_exact, divided
from ipgfast.model.strategy import MixedStrategy
from ipgfast.model.structure import Structure
from ipgfast.model.terms.matrices import Interaction, Linear, Quadratic
from ipgfast.proof.payoffs import values
from ipgfast.proof.profiles import Lottery, Mixture, Profile, shared_rows
from ipgfast.proof.program import Program, Row
from ipgfast.runtime.deadline import Deadline

#: Where the conditions are not linear, each step of Newton's method doubles the digits. It ends at
#: the nearest fractions with these denominators, which finds a solution that is that simple.
_NEWTON = 10**12, 10**20, 10**32


class Rounded(NamedTuple):
    profile: Profile
    #: A player for whom it is no exact equilibrium against the strategies tried, if there is one.
    failed: int | None


class Rounding:
    """Solves the conditions of the supports, and of the faces on which their strategies lie.

    The unknowns of a player are the probabilities, and then how far each strategy moves along each
    direction of its face, times its probability. The player's mean is linear in those.
    """

    def __init__(
        self,
        structure: Structure,
        mixed: Sequence[MixedStrategy],
        programs: Sequence[Program | None],
        deadline: Deadline,
    ) -> None:
        self._structure, self._programs, self._deadline = structure, programs, deadline
        self._given = [Mixture.read(own.support, as_chances(own.probabilities)) for own in mixed]
        #: For each player, the strategies that must earn no more than those played.
        self._tried = [Mixture.read(own.support[:0]) for own in mixed]
        self._faces: list[list[Face]] = []
        self._start = list(self._given)
        for p, (program, own) in enumerate(zip(programs, self._given, strict=True)):
            self._faces.append([])
            if program is not None and not program.integer.all():
                self._faces[p] = [Face(program, x, deadline.check) for x in own.rows]
                self._start[p] = Mixture(np.array([f.point for f in self._faces[p]]), own.chances)
        self._shared = self._tight_shared_rows()
        #: For each player, the directions of all faces, and the strategy that each belongs to.
        self._moves = [self._directions(p, ()) for p in range(len(mixed))]
        #: The same for those that the player is free to take, along which nothing may be gained.
        self._level = [
            self._directions(p, rows) if (rows := self._binding(p)) else moves
            for p, moves in enumerate(self._moves)
        ]
        sizes = [
            len(own.rows) + len(d) for own, (d, _) in zip(self._given, self._moves, strict=True)
        ]
        self._columns = [slice(*pair) for pair in pairwise([0, *accumulate(sizes)])]

    @property
    def is_rigid(self) -> bool:
        """Whether nothing is unknown."""
        return bool(self._columns[-1].stop == len(self._columns))

    def add(self, p: int, more: Mixture) -> bool:
        """Try these strategies too, if the conditions can take them. Says whether any is new."""
        before = self._tried[p]
        if not self._is_curved(p):
            self._tried[p] = before.joined(more)
        return len(self._tried[p].rows) > len(before.rows)

    def lottery(self) -> tuple[Lottery, bool]:
        """A profile near the given one, and whether no strategy that was tried gains against it."""
        profile, failed = Rounded(self._start, 0) if self.is_rigid else self.solve()
        return [(1, profile)], failed is None

    def solve(self) -> Rounded:
        """Failing an equilibrium, a profile that is close to the given one."""
        profile, failed = self._step(self._start)
        for denominator in () if self.is_linear else _NEWTON:
            if failed is not None:
                break
            simple = self._simplified(profile, denominator)
            profile, failed = self._step(simple)
            if all(map(_is_same, simple, profile)):
                break
        else:
            if failed is None and not self.is_linear:
                failed = int(np.argmax([len(own.rows) > 1 for own in profile]))
        return Rounded(profile, failed)

    def _step(self, profile: Profile) -> Rounded:
        """Solve the conditions, as they are to first order at the profile."""
        near, sums = np.zeros(self._columns[-1].stop, object), []
        level, margins = list[tuple[int, Exact]](), list[tuple[int, Exact]]()
        unlikely = []
        for p, own in enumerate(profile):
            count, first = len(own.rows), self._columns[p].start
            near[first : first + count] = own.chances
            sums.append((p, np.zeros(len(near) + 1, object)))
            sums[p][1][first : first + count], sums[p][1][-1] = 1, -1
            earnings, slopes = self._earnings(p, profile)
            level += [(p, row) for row in slopes]
            for i, row in enumerate(earnings[own.chances.argmax()] - earnings):
                is_played = i < count and own.chances[i] > TIE
                (level if is_played else margins).append((p, row))
                unlikely += [(p, first + i, row)] if i < count and not is_played else []
        firm = [*sums, *((0, row) for row in self._shared_equations(profile))]
        zero = [*firm, *level]
        nearby = Nearby(near, [row for _, row in zero], [row for _, row in margins], self._deadline)

        def judged(point: Exact) -> tuple[Profile | None, int | None]:
            broken = zip([*zero, *margins], np.concatenate(nearby.broken(point)), strict=True)
            faults = [p for (p, _), is_broken in broken if is_broken]
            faults += [p for p, i, row in unlikely if point[i] and row[:-1] @ point + row[-1]]
            mixtures = [self._moved(p, profile[p], point) for p in range(len(profile))]
            faults += [p for p, own in enumerate(mixtures) if own is None]
            whole = [own for own in mixtures if own is not None]
            return whole if len(whole) == len(mixtures) else None, min(faults, default=None)

        found, failed = judged(nearby.by_equations())
        has_moves = any(len(directions) for directions, _ in self._moves)
        if failed is not None and not has_moves and (point := nearby.by_inequalities()) is not None:
            other, fault = judged(point)
            if other is not None and fault is None:
                return Rounded(other, None)
        if self._shared and (found is None or failed is not None):
            plain = Nearby(near, [row for _, row in firm], [], self._deadline)
            found, _ = judged(plain.by_equations())
        return Rounded(found or profile, failed)

    def _earnings(self, p: int, profile: Profile) -> tuple[Exact, Exact]:
        """Affine in the unknowns: what each strategy earns, and each direction adds to that."""
        own, tried, (level, owners) = profile[p], self._tried[p], self._level[p]
        tests = Mixture(
            np.vstack([own.rows, tried.rows, level]),
            own.chances,
            np.vstack([own.floats, tried.floats, level.astype(float)]),
        )
        count, check = len(own.rows) + len(tried.rows), self._deadline.check
        rows = np.zeros((len(tests.rows), self._columns[-1].stop + 1), object)
        mine = self._table(p, tests, level[:0])
        for term in self._structure.problems[p].payoff.stated:
            check()
            if type(term) is Linear:
                rows[:, -1] += term.exact(mine, ())
            elif type(term) is Interaction:
                (k,) = term.opponents
                theirs = self._table(k, profile[k], self._moves[k][0])
                rows[:, self._columns[k]] += term.exact(mine, [theirs])
            elif type(term) is Quadratic:
                rows[:count, -1] += term.exact(mine[:count], ())
                if len(level):
                    self._add_bends(rows[count:], Interaction(p, term.Q), own)
            else:
                mixing = [k for k in term.opponents if len(profile[k].rows) > 1]
                if len(mixing) != 1:
                    rows[:, -1] -= (len(mixing) - 1) * values([term], tests, profile, check)
                for k in mixing:
                    for i in range(len(profile[k].rows)):
                        pure = [*profile[:k], profile[k].pure(i), *profile[k + 1 :]]
                        rows[:, self._columns[k].start + i] += values([term], tests, pure, check)
        return rows[:count], rows[count:][own.chances[owners] > TIE]

    def _add_bends(self, rows: Exact, Q: Interaction, own: Mixture) -> None:
        """What ``Q`` takes from the slope along each direction, where its strategy has moved to."""
        (p,) = Q.opponents
        (level, owners), (moves, movers) = self._level[p], self._moves[p]
        points = np.vstack([own.rows, moves])
        products = divided(Q.exact(level, [points]) + Q.exact(points, [level]).T, 2)
        first = self._columns[p].start + len(own.rows)
        for row, i, own_products in zip(rows, owners, products, strict=True):
            row[-1] -= own_products[i]
            if own.chances[i]:
                same = np.flatnonzero((movers == i) & (own_products[len(own.rows) :] != 0))
                row[first + same] -= own_products[len(own.rows) + same] / Fraction(own.chances[i])

    def _table(self, p: int, own: Mixture, more: Exact) -> Table:
        """Floats are quicker, where they are exact."""
        return np.vstack([own.rows, more]) if self._faces[p] else own.floats

    def _moved(self, p: int, own: Mixture, point: Exact) -> Mixture | None:
        """The player's part of the point, unless it is not playable or not near the given one."""
        chances, steps = np.split(point[self._columns[p]], [len(own.rows)])
        is_far = (abs(chances - self._given[p].chances) > RADIUS).any()
        if is_far or (chances < 0).any() or chances.sum() != 1:
            return None
        if not steps.any():
            return Mixture(own.rows, chances, own.floats)
        rows = own.rows.copy()
        for step, direction, i in zip(steps, *self._moves[p], strict=True):
            if step and chances[i]:
                places = np.flatnonzero(direction)
                rows[i, places] += direction[places] * (Fraction(step) / chances[i])
        is_playable = all(face.admits(x) for face, x in zip(self._faces[p], rows, strict=True))
        return Mixture(as_exact(rows), chances) if is_playable else None

    def _simplified(self, profile: Profile, denominator: int) -> Profile:
        simple = []
        for p, own in enumerate(profile):
            chances = as_chances([simplest(x, denominator) for x in own.chances])
            rows = own.rows.copy()
            for i, face in enumerate(self._faces[p]):
                rows[i] = face.simplified(rows[i], denominator)
            simple.append(Mixture(rows, chances, None if self._faces[p] else own.floats))
        return simple

    def _is_curved(self, p: int) -> bool:
        program = self._programs[p]
        return program is not None and bool(program.bends) and len(self._moves[p][0]) > 0

    @cached_property
    def is_linear(self) -> bool:
        """Whether the conditions are linear in the unknowns."""
        mixing = {p for p, own in enumerate(self._given) if len(own.rows) > 1}
        terms = (term for payoff in self._structure.payoffs for term in payoff.stated)
        is_paired = all(len(mixing.intersection(term.opponents)) < 2 for term in terms)
        return is_paired and not any(map(self._is_curved, mixing))

    def _directions(self, p: int, rows: Sequence[Row]) -> tuple[Exact, np.ndarray]:
        """Strategies move only in a game of matrices, where payoffs are linear in the means."""
        faces = self._faces[p] if self._structure.matrices is not None else []
        parts = [face.directions(rows) for face in faces]
        owners = np.repeat(np.arange(len(parts)), [len(part) for part in parts] or 0)
        return np.vstack([self._given[p].rows[:0], *parts]), owners

    def _tight_shared_rows(self) -> dict[int, Row]:
        """By their numbers, with the side that they are at as both."""
        if self._structure.shared is None or not any(self._faces):
            return {}
        points = [own.rows[0] for own in self._given]
        pairs = zip(self._programs, points, strict=True)
        blurs = np.concatenate([0 * x if own is None else blur(own, x) for own, x in pairs])
        x, rows = np.concatenate(points), enumerate(shared_rows(self._structure))
        sides = ((i, row, tight_side(row, x, blurs)) for i, row in rows)
        return {i: row._replace(lower=s, upper=s) for i, row, s in sides if s is not None}

    def _binding(self, p: int) -> list[Row]:
        """The player's parts of the tight shared rows that bind them."""
        rows, shared = [], self._structure.shared
        for i, row in self._shared.items():
            if shared is not None and shared.binds[p, i]:
                part = row.part(self._structure.blocks[p])
                activity = part.activity(self._given[p].rows[0])
                rows.append(part._replace(lower=activity, upper=activity))
        return rows

    def _shared_equations(self, profile: Profile) -> list[Exact]:
        equations = []
        for row in self._shared.values():
            activities = list[object]()
            for own, (moves, _), block in zip(
                profile, self._moves, self._structure.blocks, strict=True
            ):
                activities += map(row.part(block).activity, [*own.rows, *moves])
            equations.append(np.array([*activities, -row.upper], object))
        return equations


def as_chances(probabilities: Any) -> Exact:
    """Read as fractions, and scaled to a sum of one."""
    chances = as_exact(np.array(probabilities))
    return chances if (total := chances.sum()) == 1 else chances * (1 / Fraction(total))


def _is_same(a: Mixture, b: Mixture) -> bool:
    return bool((a.chances == b.chances).all() and (a.rows == b.rows).all())
