"""`Result.exact`: the final support solved again, and checked over the sample, in fractions."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from ipgfast.equilibria.verify import verify
from ipgfast.finite.rational.lp import Row, feasible_point, whole
from ipgfast.finite.rational.system import first_solution
from ipgfast.model.arrays import Table, Vector
from ipgfast.model.display import player_name
from ipgfast.model.errors import InvalidGameError, SolverError
from ipgfast.model.exact import ExactEquilibrium
from ipgfast.model.game import Game, structure_of
from ipgfast.model.outcome import Status
from ipgfast.model.result import Result
from ipgfast.model.strategy import MixedStrategy
from ipgfast.model.structure import Problem
from ipgfast.model.terms.base import Exact
from ipgfast.regret.profiles import as_profile, feasible_rows
from ipgfast.runtime.deadline import Deadline

#: The exact probabilities are this close to the result's, or they are another equilibrium, which
#: nobody has checked against the whole game.
_RADIUS = Fraction(1, 10**6)
#: A smaller probability may be rounding, and so may a smaller margin as a share of its terms.
_TIE = 1e-9
#: A probability that the equations leave free is the nearest fraction with at most this divisor.
_FREE_DENOMINATOR = 10**7
_ZERO = Fraction(0)


def exact_equilibrium(result: Result, game: Game | None) -> ExactEquilibrium:
    """The result's equilibrium in fractions."""
    game = result.game if game is None else game
    if game is None:
        raise InvalidGameError("a result that was read from a file needs its game: exact(game)")
    structure_of(game).refuse_shared("an exact mixed equilibrium")
    problems = structure_of(game).problems
    _check_applies(result, problems)
    mixed = as_profile(problems, result.strategies, "the result's strategy")
    supports = tuple([own.support for own in mixed])
    tried = [np.vstack([own, _sampled(result, problems[p], p)]) for p, own in enumerate(supports)]
    if result.regrets.any():  # a gain within eps never joined the sample
        for p, x in enumerate(_deviations(result, game)):
            tried[p] = tried[p] if x is None else np.vstack([tried[p], x])
    earnings = [own.payoff.exact_rows(tried[p], supports) for p, own in enumerate(problems)]
    conditions = _Conditions(earnings, mixed)
    point = conditions.by_equations()
    if conditions.fault(point) is not None:
        point = conditions.by_inequalities() or point
    if (failed := conditions.fault(point)) is not None:
        raise SolverError(
            f"the exact check fails for {problems[failed].label}: the result is an equilibrium to "
            "within eps, but its support holds no exact one near it. Solve again with eps=0, and "
            "give the data as whole numbers, short decimals or simple fractions"
        )
    probabilities = tuple([tuple(point[columns]) for columns in conditions.columns])
    payoffs = [
        Fraction(np.array(weights) @ (rows[: len(weights)] @ np.array(point)))
        + problem.payoff.exact_passive(supports, probabilities)
        for problem, weights, rows in zip(problems, probabilities, earnings, strict=True)
    ]
    names = tuple([player_name(result._names, p) for p in range(len(supports))])
    return ExactEquilibrium(supports, probabilities, tuple(payoffs), names)


def _check_applies(result: Result, problems: Sequence[Problem]) -> None:
    if result.status != Status.EQUILIBRIUM:
        raise InvalidGameError(f"exact() needs an equilibrium, but the status is '{result.status}'")
    has_matrices = any(problem.constraints is not None for problem in problems)
    for problem, own in zip(problems, result.strategies, strict=False):
        if problem.has_continuous or (has_matrices and (own.support % 1).any()):
            fault = "has continuous ones" if problem.has_continuous else "plays fractional values"
            raise InvalidGameError(f"exact() needs integer variables, but {problem.label} {fault}")


def _deviations(result: Result, game: Game) -> tuple[Vector | None, ...]:
    """Best responses that gain more than rounding. It takes no licence that the solve did not."""
    backend = next((name for name in ("scip", "highs") if name in result.stats.backends), "auto")
    return verify(game, result, eps=0, backend=backend, threads=1).deviations


def _sampled(result: Result, problem: Problem, p: int) -> Table:
    rows = result.sample[p] if p < len(result.sample) else ()
    if not len(rows):
        return np.empty((0, problem.size))
    return feasible_rows(problem, rows, "the result's sample")


class _Conditions:
    """The equilibrium conditions, as linear functions of the supports' probabilities."""

    def __init__(self, earnings: Sequence[Exact], mixed: Sequence[MixedStrategy]) -> None:
        self._near: Vector = np.concatenate([own.probabilities for own in mixed])
        ends = np.cumsum([0, *(len(own.probabilities) for own in mixed)]).tolist()
        self.columns = [slice(*pair) for pair in itertools.pairwise(ends)]
        #: For each player, what their likeliest strategy earns over each one, the support first.
        self._margins = [
            np.array([whole(row) for row in rows[own.probabilities.argmax()] - rows], object)
            for rows, own in zip(earnings, mixed, strict=True)
        ]

    def fault(self, point: Sequence[Fraction]) -> int | None:
        """A player for whom the point is no exact equilibrium near the result."""
        scaled = np.array(whole(point), object)
        for p, columns in enumerate(self.columns):
            own, margins = point[columns], self._margins[p] @ scaled
            near = map(Fraction, self._near[columns].tolist())
            if (
                sum(own) != 1
                or any(x < 0 or abs(x - y) > _RADIUS for x, y in zip(own, near, strict=True))
                or any(margins < 0)
                or any(x and margin for x, margin in zip(own, margins, strict=False))
            ):
                return p
        return None

    def by_equations(self) -> list[Fraction]:
        """Indifference decides. On a degenerate support, ties with unplayed strategies come next,
        and what is still free stays where the result has it."""
        nearest = (
            self._unit(i, -Fraction(x).limit_denominator(_FREE_DENOMINATOR))
            for i, x in enumerate(self._near.tolist())
        )
        equations = itertools.chain(self._sums(), self._indifferences(), self._ties(), nearest)
        return first_solution(equations, len(self._near))

    def by_inequalities(self) -> list[Fraction] | None:
        """For when a near tie was none: any exact equilibrium close to the result."""
        zero = [*self._sums(), *self._indifferences()]
        nonnegative: list[Row] = [[*row, _ZERO] for rows in self._margins for row in rows]
        for i, x in enumerate(self._near.tolist()):
            if x <= _TIE:
                zero.append(self._unit(i, _ZERO))
            centre = Fraction(x).limit_denominator(_FREE_DENOMINATOR)
            nonnegative.append(self._unit(i, _RADIUS / 2 - centre))
            nonnegative.append([-a for a in self._unit(i, -_RADIUS / 2 - centre)])
        return feasible_point(zero, nonnegative, Deadline())

    def _sums(self) -> Iterator[Row]:
        for columns in self.columns:
            inside = range(columns.start, columns.stop)
            yield [*(Fraction(i in inside) for i in range(len(self._near))), Fraction(-1)]

    def _indifferences(self) -> Iterator[Row]:
        for columns, margins in zip(self.columns, self._margins, strict=True):
            for i in np.flatnonzero(self._near[columns] > _TIE):
                yield [*margins[i], _ZERO]

    def _ties(self) -> Iterator[Row]:
        near = np.array(whole([*map(Fraction, self._near.tolist())]), object)
        for margins in self._margins:
            for row in margins:
                if abs(row @ near) <= Fraction(_TIE) * (abs(row) @ near):
                    yield [*row, _ZERO]

    def _unit(self, i: int, constant: Fraction) -> Row:
        return [*(Fraction(j == i) for j in range(len(self._near))), constant]
