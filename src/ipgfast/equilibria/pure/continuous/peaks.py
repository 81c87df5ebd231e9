"""The best point of a set of profiles with the same integers, among those that nobody leaves.

SCIP optimises over the set, Newton's method polishes its point, and the best responses to that
become constraints. A player has finitely many policies, so it ends.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Generator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ipgfast.equilibria.pure.bounds import variable_label
from ipgfast.equilibria.pure.continuous.policies import Policy, policies, with_fixed
from ipgfast.equilibria.pure.continuous.scaled import Scaled
from ipgfast.mip.adapters.scip_curved import CEILING, CurvedModel
from ipgfast.mip.engine import Ending
from ipgfast.mip.numerics import largest, power_of_two
from ipgfast.mip.polish.curved import LOSS, polished
from ipgfast.mip.program import Program
from ipgfast.model.arrays import Indices, Vector
from ipgfast.model.errors import UnboundedPayoffError
from ipgfast.model.terms.forms import Form
from ipgfast.runtime.solver_thread import SolverThread

#: SCIP's nodes between two pauses.
_NODES = 200
#: A constraint that a point breaks by less would not move it.
_BREACH = 1e-11
#: The rounds after which rounding is taken to be in the way.
_ROUNDS = 500
#: A smaller variable is not what takes the objective to the ceiling.
_FAR = 1e3


class Unresolved(Exception):
    """Rounding leaves it open what a choice of the integers holds."""


class Question(NamedTuple):
    """The first columns of the program are ``v``. A function may leave out the last ones."""

    program: Program
    #: Columns of which one in each row must be at its lower bound.
    pairs: Indices
    objective: Form
    #: Functions of which one is at most zero wherever the policy's gain is acceptable.
    allowances: Callable[[Policy], list[Form]]
    #: A point must be better than this.
    floor: float = -math.inf


class Peaks:
    """``refute`` gives the deviations from a joint point, by player."""

    def __init__(
        self, game: Scaled, thread: SolverThread, refute: Callable[[Vector], dict[int, Vector]]
    ) -> None:
        self._game, self._thread, self._refute = game, thread, refute
        #: So far, in about nanoseconds.
        self.work = 0
        #: Whether the latest answer falls short of `bound` by more than SCIP's tolerance.
        self.is_doubtful = False
        #: The latest objective is ``offset + unit *`` what SCIP maximises, and bounds by ``most``.
        self._offset, self._unit, self._most = 0.0, 1.0, math.inf

    @property
    def bound(self) -> float:
        """On the objective of the latest question."""
        return self._offset + self._unit * self._most

    def answer(
        self, question: Question, known: list[Policy]
    ) -> Generator[None, None, Vector | None]:
        """Returns the joint point, if there is one. ``known`` are for these integers, and grow."""
        game, question = self._game, self._normalized(question)
        self._most, self.is_doubtful = math.inf, False
        for _ in range(_ROUNDS):
            cuts = [[*question.allowances(policy), *policy.escapes] for policy in known]
            if (rough := (yield from self._solve(question, cuts))) is None:
                return None
            point = self._polish(question, cuts, rough)
            if point is None or (x := game.profile(point)) is None:
                break
            v, count = x / game.units, len(known)
            for p, strategy in self._refute(x).items():
                for policy in policies(game, p, v, strategy):
                    values = (
                        own.value(point[: len(own.linear)]) for own in question.allowances(policy)
                    )
                    if min(values) > _BREACH:
                        known.append(policy)
            if len(known) == count:
                value = question.objective.value(point[: len(question.objective.linear)])
                self.is_doubtful = self._most > value + 2 * LOSS * (1 + abs(value))
                return x
        raise Unresolved

    def _normalized(self, question: Question) -> Question:
        """The terms that the integers fix must not drown those that can still change."""
        size, program = len(question.objective.linear), question.program
        form = with_fixed(question.objective, (program.lb == program.ub)[:size], program.lb[:size])
        unit = float(power_of_two(np.array(max(largest(form.linear), largest(form.weights)))))
        self._offset, self._unit = form.constant, unit
        objective = form._replace(constant=0.0).times(1 / unit)
        return question._replace(objective=objective, floor=(question.floor - form.constant) / unit)

    def _solve(
        self, question: Question, cuts: list[list[Form]]
    ) -> Generator[None, None, Vector | None]:
        """Squares and plain products take turns, since either can be far the slower."""
        models, spent = [self._model(question, cuts, squares=True)], self.work
        while True:
            report = min(models, key=lambda model: model.work).solve(_NODES, question.floor)
            self.work = spent + sum(model.work for model in models)
            if report.ending is not Ending.STOPPED:
                break
            if len(models) == 1 and models[0].has_squares:
                models.append(self._model(question, cuts, squares=False))
            self._most = min(self._most, max(report.bound, question.floor))
            yield
        if report.ending is Ending.INFEASIBLE:
            return None
        if report.point is None:
            raise Unresolved
        if question.objective.value(report.point[: len(question.objective.linear)]) > CEILING / 2:
            raise _beyond_reach(self._game, report.point)
        self._most = min(self._most, report.bound)
        return report.point

    def _model(self, question: Question, cuts: list[list[Form]], *, squares: bool) -> CurvedModel:
        model = CurvedModel(question.program, question.objective, self._thread, squares=squares)
        model.pair(question.pairs, question.program.lb)
        model.be_precise()
        for forms in cuts:
            model.require_one(forms)
        return model

    def _polish(self, question: Question, cuts: list[list[Form]], rough: Vector) -> Vector | None:
        """By the side of each pair, and the alternative of each cut, that the point is nearest."""
        program, pairs = question.program, question.pairs

        def widened(form: Form) -> Form:
            return form._replace(linear=np.pad(form.linear, (0, program.size - len(form.linear))))

        ub = program.ub.copy()
        nearest = pairs[np.arange(len(pairs)), (rough - program.lb)[pairs].argmin(axis=1)]
        ub[nearest] = program.lb[nearest]
        limits = [min(map(widened, forms), key=lambda form: form.value(rough)) for forms in cuts]
        objective = widened(question.objective)
        return polished(replace(program, ub=ub), objective, limits, rough, self._thread.check)


def _beyond_reach(game: Scaled, point: Vector) -> Exception:
    """The objective has met SCIP's ceiling. It is endless only if some variable is."""
    v, (lb, ub) = point[: game.size], game.rational_bounds
    sizes = np.abs(v) * (game.free & np.isinf(np.where(v > 0, ub, lb)))
    if sizes[j := int(sizes.argmax())] < _FAR:
        return Unresolved()
    return UnboundedPayoffError(
        f"the objective has no best value, since nothing limits {variable_label(game.joint, j)}"
    )
