"""The lottery in fractions that a computed correlated equilibrium stands for."""

from __future__ import annotations

import numpy as np

from ipgfast.equilibria.exact.faces import Face
from ipgfast.equilibria.exact.rounding import as_chances
from ipgfast.finite.rational.nearby import RADIUS, Nearby
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.exact import Exact
from ipgfast.model.result import CorrelatedResult
from ipgfast.model.strategy import as_distribution
from ipgfast.model.structure import Structure
from ipgfast.proof.payoffs import values
from ipgfast.proof.profiles import Lottery, Mixture
from ipgfast.proof.program import Program
from ipgfast.regret.profiles import feasible_rows
from ipgfast.runtime.deadline import Deadline

#: The probabilities of more profiles than this are taken as they are read.
_MOST_PROFILES = 1000


class LotteryRounding:
    """Solves the incentive constraints that are tight, which are linear in the probabilities."""

    def __init__(
        self,
        structure: Structure,
        result: CorrelatedResult,
        programs: list[Program | None],
        deadline: Deadline,
    ) -> None:
        self._structure, self._deadline, count = structure, deadline, len(programs)
        if any(len(profile) != count for profile in result.profiles):
            raise InvalidGameError(f"a profile needs a strategy for each of the {count} players")
        self._chances = as_chances(as_distribution(result.probabilities, len(result.profiles)))
        #: For each player: some strategies, and which of them each profile recommends.
        self._tried, self._told = list[Mixture](), list[np.ndarray]()
        for p, (problem, program) in enumerate(zip(structure.problems, programs, strict=True)):
            given = feasible_rows(problem, [x[p] for x in result.profiles], "a profile's strategy")
            distinct, told = np.unique(given + 0.0, axis=0, return_inverse=True)
            own = Mixture.read(distinct)
            if program is not None and not program.integer.all():
                points = [Face(program, x, deadline.check).point for x in own.rows]
                own = Mixture(np.array(points), own.chances)
            self._tried.append(own)
            self._told.append(told.ravel())
        pure = [[own.pure(i) for i in range(len(own.rows))] for own in self._tried]
        choices = np.transpose(self._told)
        self._profiles = [[own[i] for own, i in zip(pure, row, strict=True)] for row in choices]
        self.is_rigid = not 1 < len(self._profiles) <= _MOST_PROFILES

    def add(self, p: int, more: Mixture) -> bool:
        """Try these strategies too. Says whether any is new."""
        before, self._tried[p] = self._tried[p], self._tried[p].joined(more)
        return len(self._tried[p].rows) > len(before.rows)

    def lottery(self) -> tuple[Lottery, bool]:
        """A lottery near the given one, and whether no strategy that was tried gains against it."""
        chances, holds = (self._chances, False) if self.is_rigid else self._solved()
        return list(zip(chances, self._profiles, strict=True)), holds

    def _solved(self) -> tuple[Exact, bool]:
        size, margins = len(self._profiles), []
        for payoff, tried, told in zip(
            self._structure.payoffs, self._tried, self._told, strict=True
        ):
            earnings = [
                values(payoff.stated, tried, x, self._deadline.check) for x in self._profiles
            ]
            table = np.transpose(earnings)
            for i in np.unique(told):
                rows, when = np.zeros((len(table), size + 1), object), np.flatnonzero(told == i)
                rows[:, when] = table[i, when] - table[:, when]
                margins += list(rows)
        nearby = Nearby(
            self._chances, [np.array([1] * size + [-1], object)], margins, self._deadline
        )
        for solve in nearby.by_equations, nearby.by_inequalities:
            point = solve()
            is_near = point is not None and (abs(point - self._chances) <= RADIUS).all()
            if (
                point is not None
                and is_near
                and (point >= 0).all()
                and not any(map(np.any, nearby.broken(point)))
            ):
                return point, True
        return self._chances, False
