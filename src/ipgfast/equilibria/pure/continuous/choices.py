"""Branch and cut over the integers, which leaves the choices that may hold a wanted profile.

The relaxation has each payoff, which must be at least what every known deviation gets. It only
rules out, and by a wide margin, so no answer has SCIP's tolerances in it.
"""

from __future__ import annotations

import math
import weakref
from dataclasses import replace
from functools import partial

import numpy as np

from ipgfast.equilibria.pure.continuous.pool import LEEWAY, Pool
from ipgfast.equilibria.pure.continuous.scaled import Scaled
from ipgfast.mip.adapters.scip_choices import Chooser
from ipgfast.mip.adapters.scip_curved import CurvedModel
from ipgfast.mip.engine import Bounds, Ending
from ipgfast.mip.transform.tightening import implied_bounds, with_small_m
from ipgfast.model.arrays import Vector
from ipgfast.model.errors import SolverError
from ipgfast.model.terms.forms import Form, total
from ipgfast.runtime.solver_thread import SolverThread

#: SCIP's nodes between two pauses.
_NODES = 50
#: A bound of a free variable beyond this is left out, since products with it are only noise.
_FAR = 1e5


class Choices:
    """The ``bounds`` on ``v`` hold every wanted profile."""

    def __init__(
        self,
        game: Scaled,
        pool: Pool,
        bounds: Bounds,
        objective: Form,
        thread: SolverThread,
    ) -> None:
        self._game = game
        lb, ub = implied_bounds(replace(game.program(), lb=bounds[0], ub=bounds[1]), 1e-9)
        #: No wanted profile with a choice that is still to come has a higher objective.
        self.bound = -math.inf if (lb > ub).any() else math.inf
        lb, ub = np.minimum(lb, ub), np.maximum(lb, ub)
        lb[game.free & (lb < -_FAR)], ub[game.free & (ub > _FAR)] = -np.inf, np.inf
        program = with_small_m(replace(game.program(), lb=lb, ub=ub), (lb, ub))
        self._model = model = CurvedModel(program, objective, thread)
        payoffs = list(map(model.below, game.incentives))
        # The sum of the payoffs is often concave where none of them is.
        shares = game.scales / game.scales.max()
        model.bound_sum(payoffs, shares, total(list(map(Form.times, game.incentives, shares))))
        self._integers, self._gains = np.flatnonzero(game.integer), np.zeros(len(payoffs))
        variables = [*model.variables, *payoffs]
        self._chooser = Chooser(model, variables, self._integers, partial(pool.cuts, self._gains))
        # Left to the collector, the model would call a handler that has been taken apart.
        weakref.finalize(self, model.close)

    @property
    def work(self) -> int:
        return self._model.work

    def more(self, floor: float, gains: Vector) -> list[Vector]:
        """Further choices, as points ``v``, after a few nodes at most.

        Wanted profiles are better than ``floor``, and leave no player more than these gains.
        """
        if self.bound == -math.inf:
            return []
        self._gains[:], chooser = gains, self._chooser
        report = self._model.solve(_NODES, floor - LEEWAY * (1 + abs(floor)))
        if chooser.error is not None:
            raise chooser.error
        if report.ending not in (Ending.INFEASIBLE, Ending.STOPPED):
            raise SolverError(f"SCIP failed in the search over the integers: {report.detail}")
        if report.ending is Ending.INFEASIBLE or report.bound < -1e19:
            self.bound = -math.inf
        else:
            self.bound = min(self.bound, report.bound + LEEWAY * (1 + abs(report.bound)))
        points = np.tile(np.where(self._game.free, 0.0, self._game.lb), (len(chooser.choices), 1))
        for point, choice in zip(points, chooser.choices, strict=True):
            point[self._integers] = choice
        chooser.choices = []
        return list(points)
