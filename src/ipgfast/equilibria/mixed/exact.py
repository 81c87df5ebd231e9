"""`Result.exact`: the final support solved again, and checked over the sample, in fractions."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ipgfast.equilibria.exact.rounding import Rounding
from ipgfast.equilibria.verify import verify
from ipgfast.model.arrays import Table, Vector
from ipgfast.model.display import player_name
from ipgfast.model.errors import InvalidGameError, SolverError
from ipgfast.model.exact import ExactEquilibrium
from ipgfast.model.game import Game, structure_of
from ipgfast.model.outcome import Status
from ipgfast.model.result import Result
from ipgfast.model.structure import Problem
from ipgfast.model.terms.base import unhurried
from ipgfast.proof.payoffs import passive_value, values
from ipgfast.proof.profiles import Mixture
from ipgfast.regret.profiles import as_profile, feasible_rows
from ipgfast.runtime.deadline import Deadline


def exact_equilibrium(result: Result, game: Game | None) -> ExactEquilibrium:
    """The result's equilibrium in fractions."""
    game = result.game if game is None else game
    if game is None:
        raise InvalidGameError("a result that was read from a file needs its game: exact(game)")
    structure_of(game).refuse_shared("an exact mixed equilibrium")
    problems = structure_of(game).problems
    _check_applies(result, problems)
    mixed = as_profile(problems, result.strategies, "the result's strategy")
    rounding = Rounding(structure_of(game), mixed, [None] * len(mixed), Deadline())
    for p, problem in enumerate(problems):
        rounding.add(p, Mixture.read(_sampled(result, problem, p)))
    if result.regrets.any():  # a gain within eps never joined the sample
        for p, x in enumerate(_deviations(result, game)):
            if x is not None:
                rounding.add(p, Mixture.read(x[None]))
    profile, failed = rounding.solve()
    if failed is not None:
        advice = (
            "Solve again with eps=0, and give the data as whole numbers, short decimals or simple "
            "fractions"
        )
        if not rounding.is_linear:
            advice = "Where terms join three players who mix, the probabilities can be irrational"
        raise SolverError(
            f"the exact check fails for {problems[failed].label}: the result is an equilibrium to "
            f"within eps, but its support holds no exact one near it. {advice}"
        )
    played = [own.played() for own in profile]
    payoffs = [
        Fraction(values(problem.payoff.stated, own.pure(0), played, unhurried)[0])
        + passive_value(problem.payoff, played, unhurried)
        for problem, own in zip(problems, played, strict=True)
    ]
    supports = tuple([own.support for own in mixed])
    probabilities = tuple([tuple(map(Fraction, own.chances)) for own in profile])
    names = tuple([player_name(result._names, p) for p in range(len(supports))])
    return ExactEquilibrium(supports, probabilities, tuple(payoffs), names)


def _check_applies(result: Result, problems: Sequence[Problem]) -> None:
    if result.status != Status.EQUILIBRIUM:
        raise InvalidGameError(f"exact() needs an equilibrium, but the status is '{result.status}'")
    has_matrices = any(problem.constraints is not None for problem in problems)
    for problem, own in zip(problems, result.strategies, strict=False):
        if problem.has_continuous or (has_matrices and (own.support % 1).any()):
            fault = "has continuous ones" if problem.has_continuous else "plays fractional values"
            raise InvalidGameError(
                f"exact() needs integer variables, but {problem.label} {fault}: call "
                "verify(game, result, exact=True)"
            )


def _deviations(result: Result, game: Game) -> tuple[Vector | None, ...]:
    """Best responses that gain more than rounding. It takes no licence that the solve did not."""
    backend = next((name for name in ("scip", "highs") if name in result.stats.backends), "auto")
    return verify(game, result, eps=0, backend=backend, threads=1).deviations


def _sampled(result: Result, problem: Problem, p: int) -> Table:
    rows = result.sample[p] if p < len(result.sample) else ()
    if not len(rows):
        return np.empty((0, problem.size))
    return feasible_rows(problem, rows, "the result's sample")
