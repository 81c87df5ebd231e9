"""Best responses to expressions: by a scan of a small set of integers, and otherwise by SCIP."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ipgfast.mip.nonlinear.region import Region
from ipgfast.mip.nonlinear.scales import least_scale
from ipgfast.mip.program import Program
from ipgfast.mip.solvers import Solvers
from ipgfast.model.arrays import Table, Vector
from ipgfast.model.errors import InfeasiblePlayerError, InvalidGameError, SolverError
from ipgfast.model.formulas.conditions import Conditions
from ipgfast.model.formulas.term import FormulaTerm
from ipgfast.model.strategy import MixedStrategy
from ipgfast.model.structure import Problem
from ipgfast.model.terms.payoff import Beliefs
from ipgfast.model.tolerances import SCIP_EPS, SCIP_ERROR
from ipgfast.responses.listing import list_strategies
from ipgfast.responses.nonlinear.expressions import against

#: Valuing so many strategies takes about as long as one search of SCIP.
_MAX_LISTED = 70_000


class Doubt(NamedTuple):
    """What is left open about a response that a solver has bounded."""

    #: The most that another strategy can earn beyond it.
    gap: float
    #: The payoff scale at which it was sought.
    scale: float


class NonlinearResponder:
    """Over the rows of ``program``, and the problem's conditions if it has any."""

    #: Of the last response, unless that was exact.
    doubt: Doubt | None = None

    def __init__(
        self, problem: Problem, program: Program, solvers: Solvers, eps: float | None
    ) -> None:
        check_backend(solvers.backend, problem)
        self._payoff, self._label, self._eps = problem.payoff, problem.label, eps
        conditions = Conditions(()) if problem.nonlinear is None else problem.nonlinear.conditions
        self._region = Region(program, conditions)
        names = problem.relaxed.variable_names if problem.relaxed else None
        self._names, self._problem = names or [f"x[{j}]" for j in range(problem.size)], problem
        self._solvers, self._check = solvers, solvers.deadline.check

    @property
    def name(self) -> str:
        return "scip" if vars(self).get("_listed") is None else "custom"

    def best(self, beliefs: Beliefs) -> Vector:
        best = self._search(beliefs) if self._listed is None else self._scan(self._listed, beliefs)
        if best is None:
            raise InfeasiblePlayerError(
                f"{self._label} has no feasible strategy at which their payoff has a value"
            )
        return best

    @cached_property
    def _listed(self) -> Table | None:
        if self._solvers.backend != "auto" or self._region.program.is_continuous.any():
            return None
        listed = list_strategies(self._region.program, _MAX_LISTED, self._solvers)
        return None if listed is None else self._problem.admitted(listed)

    def _scan(self, listed: Table, beliefs: Beliefs) -> Vector | None:
        values = self._worth(listed, beliefs)[0]
        if (is_undefined := ~(values < np.inf)).any():
            for _, profile in beliefs:  # the term names the place in its error
                self._payoff.expected(listed[is_undefined][:1], profile, self._check)
        return np.array(listed[values.argmax()]) if (values > -np.inf).any() else None

    def _search(self, beliefs: Beliefs) -> Vector | None:
        from ipgfast.mip.nonlinear.maximum import Maximizer

        own = beliefs[0][1][self._payoff.p]
        values, sizes = self._worth(own.support, beliefs)
        hint = own.support[np.nan_to_num(values, nan=-np.inf).argmax()]
        played = np.nan_to_num(own.probabilities @ sizes, posinf=0.0)
        scale = max(float(played), self._floor(hint, beliefs)) or 1.0
        gap = SCIP_EPS if self._eps is None else np.clip(self._eps / scale, SCIP_ERROR, SCIP_EPS)
        what = f"the payoff of {self._label}"
        maximizer = Maximizer(self._region, self._names, what, self._solvers.deadline)
        objective = against(self._payoff, beliefs, self._check)
        point, value, bound, scale, _ = maximizer.maximize(objective, hint, scale, float(gap) / 4)
        if point is None and bound > -np.inf:
            raise SolverError(f"{self._label}: no point that SCIP found meets the constraints")
        self.doubt = Doubt(bound - value, scale)
        return point

    def _floor(self, x: Vector, beliefs: Beliefs) -> float:
        program = self._region.program
        try:
            return least_scale(
                program, x.clip(program.lb, program.ub), lambda rows: self._worth(rows, beliefs)
            )
        except InvalidGameError:  # the points need not be feasible
            return 0.0

    def _worth(self, mine: Table, beliefs: Beliefs) -> Table:
        """As `Payoff.expected`, but an expression may be without a value."""
        both = np.zeros((2, len(mine)))
        with np.errstate(invalid="ignore"):
            for weight, profile in beliefs:
                for term in self._payoff.incentives:
                    if isinstance(term, FormulaTerm):
                        lotteries = term.lotteries(profile)
                        both += weight * term.expectation.at(mine, lotteries, self._check)
                    else:
                        both += weight * term.expected(mine, profile, self._check)
        return both


def check_backend(backend: str, problem: Problem) -> None:
    if backend not in ("auto", "scip"):
        curved = [term.what for term in problem.payoff.incentives if not term.is_linear]
        what = curved[0] if curved else f"the nonlinear constraints of {problem.label}"
        raise SolverError(f'backend="{backend}" cannot take {what}; use "scip" or "auto"')


def modest_profile(problems: Sequence[Problem]) -> list[MixedStrategy]:
    """Ones, or as near as the bounds or a list allow. A share has no best response to zeros."""
    points = []
    for problem in problems:
        if (own := problem.relaxed) is not None:
            points.append(np.ones(own.size).clip(own.lb, own.ub))
        else:
            points.append(np.ones(problem.size) if problem.listed is None else problem.listed[-1])
    return list(map(MixedStrategy._pure, points))
