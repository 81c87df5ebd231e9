"""A proof of each player's best response, and the regrets that follow from them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ipgfast.model.errors import InvalidGameError
from ipgfast.model.exact import Exact
from ipgfast.model.structure import Problem, Structure
from ipgfast.model.terms.base import Check
from ipgfast.model.terms.matrices import Quadratic
from ipgfast.proof import payoffs
from ipgfast.proof.enclosure import enclosed
from ipgfast.proof.profiles import Lottery, Mixture, check_chances, check_playable, rows_left
from ipgfast.proof.program import Number, Program, Row
from ipgfast.proof.rules import Advisor, Finding, Proof


class Standing(NamedTuple):
    """What is proved of one player. The regret lies from ``least`` to ``most``."""

    payoff: Number
    least: Number
    most: Number
    #: A strategy that gains ``least``, or in a correlated lottery adds most to that.
    deviation: Exact


class _Question(NamedTuple):
    """What a player could earn instead of playing a strategy, which they do with this chance."""

    chance: Number
    #: What each of its pure strategies earns, and what the mixture does.
    earnings: Exact
    earned: Number
    answer: Proof | Finding

    def finding(self) -> Finding:
        return self.answer.finding() if isinstance(self.answer, Proof) else self.answer


def programs_of(structure: Structure, check: Check) -> list[Program | None]:
    """``None`` for a player with a list. It refuses the players whom no proof here can cover."""
    programs: list[Program | None] = []
    for problem in structure.problems:
        if problem.constraints is not None:
            payoffs.check_linear(problem.payoff, problem.label)
            Q = [term.Q for term in problem.payoff.stated if type(term) is Quadratic]
            programs.append(Program.of(problem.constraints, Q, problem.label, check))
        elif problem.listed is not None:
            programs.append(None)
        else:
            fault = "a best_response function" if problem.best_response else "nonlinear constraints"
            raise InvalidGameError(
                "an exact check needs linear constraints or a list of strategies, but "
                f"{problem.label} has {fault}"
            )
    return programs


class Audit:
    """Checks that a lottery can be played, and opens the proofs. Someone must then advise them."""

    def __init__(
        self,
        structure: Structure,
        programs: Sequence[Program | None],
        lottery: Lottery,
        advisor: Advisor,
        check: Check,
    ) -> None:
        self._advisor, self._check = advisor, check
        check_chances(np.array([chance for chance, _ in lottery], object), "the probabilities")
        if len(lottery) > 1:
            structure.refuse_shared("a correlated equilibrium")
        for p, problem in enumerate(structure.problems):
            for own in {profile[p] for _, profile in lottery}:
                check_playable(problem, programs[p], own, check)
        lottery = [(w, [own.played() for own in profile]) for w, profile in lottery if w]
        left = rows_left(structure, lottery[0][1])
        self._passive, self._questions = [], []
        for p, (problem, program) in enumerate(zip(structure.problems, programs, strict=True)):
            parts = (w * payoffs.passive_value(problem.payoff, x, check) for w, x in lottery)
            self._passive.append(sum(parts))
            if program is not None:
                program = program.with_rows(left[p], check)
                program = Program(program.rows, *program.implied_bounds(check), program.integer)
            told = defaultdict(list)
            for chance, profile in lottery:
                told[tuple(profile[p].rows.flat), tuple(profile[p].chances)].append(
                    (chance, profile)
                )
            self._questions.append([self._ask(problem, program, left[p], x) for x in told.values()])

    @property
    def proofs(self) -> list[Proof]:
        return [q.answer for own in self._questions for q in own if isinstance(q.answer, Proof)]

    def deviations(self, p: int) -> list[Exact]:
        """For each strategy of the player, the best one found, if that earns more."""
        findings = ((question, question.finding()) for question in self._questions[p])
        return [found.point for own, found in findings if found.least > own.earnings.min()]

    def standing(self, p: int, well_supported: bool) -> Standing:
        """With ``well_supported``, the regret is that of the worst strategy that is played."""
        payoff, gains = self._passive[p], list[tuple[Number, Number, Exact]]()
        for question in self._questions[p]:
            (chance, earnings, earned, _), (point, least, most) = question, question.finding()
            payoff += chance * earned
            weight, earned = (1, earnings.min()) if well_supported else (chance, earned)
            gains.append((weight * (least - earned), weight * (most - earned), point))
        total = max if well_supported else sum
        least, most = Fraction(total([g[0] for g in gains])), Fraction(total([g[1] for g in gains]))
        return Standing(Fraction(payoff), least, most, max(gains, key=lambda gain: gain[0])[2])

    def _ask(
        self, problem: Problem, program: Program | None, shared: list[Row], told: Lottery
    ) -> _Question:
        """``told`` has the profiles in which the player has one and the same strategy."""
        check, payoff, chance = self._check, problem.payoff, sum(w for w, _ in told)
        own, beliefs = told[0][1][payoff.p], [(Fraction(w) / chance, x) for w, x in told]

        def values(mine: Mixture) -> Exact:
            parts = (w * payoffs.values(payoff.stated, mine, x, check) for w, x in beliefs)
            return np.asarray(sum(parts))

        answer: Proof | Finding
        if program is None:
            assert problem.listed is not None
            listed = Mixture.read(problem.listed)
            fits = [all(r.lower <= r.activity(x) <= r.upper for r in shared) for x in listed.rows]
            listed = Mixture.read(problem.listed[fits])
            earnings, others = values(own), values(listed)
            answer = Finding(listed.rows[others.argmax()], others.max(), others.max())
        else:
            parts = (w * payoffs.slopes(payoff, problem.size, x, check) for w, x in beliefs)
            slopes = np.asarray(sum(parts))
            earnings = payoffs.dot(own.rows, slopes) - [*map(program.curvature, own.rows)]
            start = own.rows[earnings.argmax()]
            program = enclosed(program, slopes, start, problem.label, self._advisor, check)
            answer = Proof(program, slopes, start, check)
        return _Question(chance, earnings, own.chances @ earnings, answer)
