"""``verify(..., exact=True)``: reads the profile, has it audited, and words the answer."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from ipgfast.advice.search import advise
from ipgfast.equilibria.exact.lotteries import LotteryRounding
from ipgfast.equilibria.exact.rounding import Rounding, as_chances
from ipgfast.model.arrays import frozen
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.exact import LAST_WHOLE, Exact, as_exact, as_fraction, brief, has_long_numbers
from ipgfast.model.game import Game, structure_of
from ipgfast.model.outcome import Status
from ipgfast.model.result import CorrelatedResult, ExactVerification, Result
from ipgfast.model.strategy import MixedStrategy, spelt_out
from ipgfast.proof.audit import Audit, Standing, programs_of
from ipgfast.proof.profiles import Lottery, Mixture
from ipgfast.proof.program import Program
from ipgfast.regret.profiles import as_profile, check_shared, feasible_rows, parts_of
from ipgfast.runtime.call import until_limit
from ipgfast.runtime.deadline import Deadline
from ipgfast.runtime.options import Options
from ipgfast.runtime.solver_thread import within

#: A result is made exact again at most this often, with the deviations that the proofs have found.
_ATTEMPTS = 20
#: A regret below this share of the payoff gets a note that says what it means.
_TINY = Fraction(1, 10**9)
#: So does a result that moves further than this as it is made exact.
_UNMOVED = 1e-12
_fractions = np.frompyfunc(Fraction, 1, 1)


def verify_exactly(game: Game, given: Any, options: Options) -> ExactVerification:
    """`verify` says what it takes."""
    if isinstance(given, Result | CorrelatedResult) and not given._marginals():
        raise InvalidGameError(f"the result has no profile: it is {given.status}")
    deadline = Deadline(options.time_limit)
    check = _ExactCheck(game, options, deadline)
    try:
        return until_limit(lambda: within(deadline, partial(check.run, given)), check.answer)
    finally:
        deadline.cancel()  # which ends work that Ctrl-C left behind


class _ExactCheck:
    def __init__(self, game: Game, options: Options, deadline: Deadline) -> None:
        self._structure, self._options, self._deadline = structure_of(game), options, deadline
        self._advisor = partial(advise, deadline=self._deadline)
        self._audited: tuple[Lottery, Audit] | None = None
        self._game, self._is_long = game, False
        #: Of a result, for each player: the floats that the supports and probabilities stand for.
        self._claimed: list[tuple[Any, Any]] = []

    def run(self, given: Any) -> ExactVerification:
        self._is_long = has_long_numbers(self._game)
        programs = programs_of(self._structure, self._deadline.check)
        if isinstance(given, Result | CorrelatedResult):
            self._check_result(given, programs)
        else:
            strategies = list(given) if isinstance(given, Iterator) else given
            self._audit([(1, self._read(strategies))], programs)
        return self.answer()

    def answer(self, limit: Status = Status.TIME_LIMIT, _haste: bool = False) -> ExactVerification:
        """What is proved so far."""
        players, given = range(len(self._structure.problems)), self._options.eps or 0
        eps = given if given == math.inf else as_fraction(given)
        standings = [Standing(math.nan, Fraction(0), math.inf, np.empty(0))] * len(players)
        supports = probabilities = tuple[Exact, ...]()
        if self._audited is not None:
            lottery, audit = self._audited
            standings = [audit.standing(p, self._options.well_supported) for p in players]
            supports = tuple([_shown(np.vstack([x[p].rows for _, x in lottery])) for p in players])
            chances = ([w * x[p].chances for w, x in lottery] for p in players)
            probabilities = tuple([_shown(np.concatenate(own)) for own in chances])
        payoffs, least, most, _ = zip(*standings, strict=True)
        return ExactVerification(
            regrets=frozen(np.array(most, object)),
            deviations=tuple([_shown(s.deviation) if s.least > eps else None for s in standings]),
            payoffs=frozen(np.array(payoffs, object)),
            eps=frozen(np.full(len(players), eps, object)),
            notes=(*self._notes(standings, eps, limit), *self._moved(supports, probabilities)),
            least_regrets=frozen(np.array(least, object)),
            supports=supports,
            probabilities=probabilities,
        )

    def _read(self, strategies: Any) -> list[Mixture]:
        """Strategies as they were given, with the same errors as in floating point."""
        problems, profile = self._structure.problems, []
        mixed = as_profile(problems, strategies, "the profile")
        for problem, given, own in zip(problems, strategies, mixed, strict=True):
            support, probabilities = parts_of(given, "") or (given, 1)
            rows = _as_given(spelt_out(support)).reshape(len(own.support), -1)
            if rows.shape[1] < problem.size:  # a modelling tool's switches were left out
                rows = np.hstack([rows, as_exact(own.support[:, rows.shape[1] :])])
            chances = as_chances(np.maximum(np.resize(_as_given(probabilities), len(rows)), 0))
            if problem.constraints is None:
                profile.append(Mixture.read(own.support, chances))
                continue
            is_blurred = problem.integer & (rows % 1 != 0)
            rows[is_blurred] = as_exact(own.support[is_blurred])
            profile.append(Mixture(rows, chances))
        return profile

    def _check_result(
        self, result: Result | CorrelatedResult, programs: list[Program | None]
    ) -> None:
        structure, deadline = self._structure, self._deadline
        rounding: Rounding | LotteryRounding
        if isinstance(result, CorrelatedResult):
            structure.refuse_shared("a correlated equilibrium")
            rounding = LotteryRounding(structure, result, programs, deadline)
            columns = zip(*result.profiles, strict=True)
            self._claimed = [(own, result.probabilities) for own in columns]
        else:
            mixed = as_profile(structure.problems, result.strategies, "the profile")
            check_shared(structure, mixed, "the profile")
            if structure.shared is not None:
                mixed = [MixedStrategy._pure(x.support[x.probabilities.argmax()]) for x in mixed]
            rounding = Rounding(structure, mixed, programs, deadline)
            self._claimed = [(own.support, own.probabilities) for own in mixed]
        for p, (problem, rows) in enumerate(zip(structure.problems, result.sample, strict=False)):
            if not (rounding.is_rigid or problem.has_continuous or structure.shared):
                with suppress(InvalidGameError):  # the sample only helps to find ties
                    rounding.add(p, Mixture.read(feasible_rows(problem, rows, "the sample")))
        for attempt in range(_ATTEMPTS):
            lottery, holds = rounding.lottery()
            if attempt and not holds:
                return
            audit = self._audit(lottery, programs)
            added = [
                rounding.add(p, _as_strategy(point, problem.listed))
                for p, problem in enumerate(structure.problems)
                for point in audit.deviations(p)
            ]
            if not (holds and any(added)):
                return

    def _audit(self, lottery: Lottery, programs: list[Program | None]) -> Audit:
        audit = Audit(self._structure, programs, lottery, self._advisor, self._deadline.check)
        self._audited = lottery, audit
        self._advisor(audit.proofs)
        return audit

    def _notes(self, standings: Sequence[Standing], eps: Any, limit: Status) -> tuple[str, ...]:
        pairs, notes = list(zip(self._structure.labels, standings, strict=True)), []
        if unproved := [label for label, own in pairs if own.least < own.most]:
            cause = "time ran out" if limit == Status.TIME_LIMIT else "it was interrupted"
            notes.append(
                f"The exact check could not finish for {', '.join(unproved)}: {cause}. The regret "
                "is only an upper bound there."
            )
        for label, own in pairs:
            if eps < own.least == own.most < _TINY * abs(own.payoff):
                notes.append(
                    f"The regret of {label} is {brief(own.most)}, which is tiny beside "
                    "the payoff, but is no rounding of this check. Pass eps to allow it."
                )
        # Only a player with a list can have a function, whose values become floats too.
        listed = (
            own
            for problem, own in zip(self._structure.problems, standings, strict=True)
            if problem.listed is not None
        )
        if self._is_long or any(abs(own.payoff) + own.least >= LAST_WHOLE for own in listed):
            notes.append(
                "The game has numbers of 2**53 or more, where floats skip whole numbers. The check "
                "is of the game as it was rounded to floats, which may hide a gain."
            )
        return tuple(notes)

    def _moved(self, supports: Sequence[Exact], probabilities: Sequence[Exact]) -> Iterator[str]:
        """A note, if the profile that was checked is not the result's own to within rounding."""
        checked, distance = zip(supports, probabilities, strict=True), 0.0
        for floats, fractions in zip(chain(*self._claimed), chain(*checked), strict=False):
            moves = abs(fractions.astype(float) - floats) / np.maximum(np.abs(floats), 1)
            distance = max(distance, moves.max(initial=0))
        if distance > _UNMOVED:
            yield (
                f"The result was moved by {distance:.1g} to make it exact. The regrets are those "
                "of the profile in supports and probabilities, and the result's own may be larger."
            )


def _as_given(values: Any) -> Exact:
    """Fractions and long integers keep all their digits."""
    dense = values.toarray() if hasattr(values, "toarray") else values
    return as_exact(
        np.atleast_1d(dense if isinstance(dense, np.ndarray) else np.array(dense, object))
    )


def _as_strategy(point: Exact, listed: np.ndarray | None) -> Mixture:
    if listed is None:
        return Mixture(point[None], np.array([1], object))
    return Mixture.read(listed[(as_exact(listed) == point).all(axis=1)])


def _shown(values: Exact) -> Exact:
    return frozen(np.asarray(_fractions(values), object))
