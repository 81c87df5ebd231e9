"""The strategies that may be a best response somewhere in a box of the means."""

from __future__ import annotations

import numpy as np

from ipgfast._core.responses.kernel import possible_responses
from ipgfast.equilibria.mixed.means import MeanGame
from ipgfast.equilibria.mixed.sides import Pool
from ipgfast.equilibria.run import Run
from ipgfast.model.arrays import Indices, Table, Vector
from ipgfast.model.errors import InfeasiblePlayerError
from ipgfast.model.immutable import unchecked_copy
from ipgfast.responses.family import rules_of
from ipgfast.responses.select import is_slow, responder_for
from ipgfast.responses.shapes import shape_of

#: A strategy drops out if it loses this share of the payoff scale: by our own arithmetic, and by
#: that of a responder.
_SURE_LOSS, _PROVEN_LOSS = 1e-12, 1e-7
#: Each strategy is compared with so many of the best at a time, and with all if they are this few.
_RIVALS, _ALL_PAIRS = 48, 400
#: The work of a cell of the search: a unit for so many variables, times more without a kernel.
_VARIABLES_A_UNIT, _PYTHON_WORK, _SOLVER_WORK = 32, 10, 50


def undominated(game: MeanGame, p: int, pool: Pool, lower: Vector, upper: Vector) -> Indices:
    """Those of the pool that no other beats throughout the box."""
    from scipy.spatial.distance import cdist  # it is slow to import, and finite games need none

    reads = pool.features @ game.slopes[p]
    values = pool.own + reads @ ((lower + upper) / 2)
    moving = np.flatnonzero((upper > lower) & (reads != reads[0]).any(axis=0))
    swings = reads[:, moving] * ((upper - lower)[moving] / 2)
    kept = np.argsort(-values, kind="stable")

    def unbeaten(rivals: Indices) -> Indices:
        worst_cases = values[rivals] - cdist(swings[kept], swings[rivals], "cityblock")
        return kept.compress(worst_cases.max(axis=1) <= values[kept] + _SURE_LOSS * game.scales[p])

    if len(kept) > 2 * _RIVALS:
        kept = unbeaten(kept[:_RIVALS])
    if len(kept) > _ALL_PAIRS:  # the best at some corners beat those that lie beyond them
        corners = np.random.default_rng(len(kept)).choice([-1.0, 1.0], (_RIVALS, len(moving)))
        kept = unbeaten(kept[np.unique((values[kept] + corners @ swings[kept].T).argmax(axis=1))])
    kept = unbeaten(kept[: max(_ALL_PAIRS**2 // len(kept), 1)])
    return np.sort(kept)


class CandidateSearch:
    """Lists them for a player with too many strategies to list, by best responses alone."""

    def __init__(self, run: Run, game: MeanGame, p: int) -> None:
        self._run, self._game, self._p, self._side = run, game, p, game.sides[p]
        self._lower, self._upper = game.lower[game.blocks[p]], game.upper[game.blocks[p]]
        self._responder, self._kernel = run.meter.responders[p], run.meter.kernels[p]
        call = _SOLVER_WORK if is_slow(self._responder) else _PYTHON_WORK
        self._cost = (1 if self._kernel else call) * (1 + self._side.size // _VARIABLES_A_UNIT)
        #: In units of about ten microseconds.
        self.work = 0

    def within(self, lower: Vector, upper: Vector, work: int) -> Table | None:
        """All the candidates and perhaps others, or ``None`` if that takes more work."""
        game, p = self._game, self._p
        prices = self._side.matrices.c + game.slopes[p] @ ((lower + upper) / 2)
        radii = abs(game.slopes[p]) @ ((upper - lower) / 2)
        # Splits on prices that are unsure come first, and then those on the largest prices.
        urgency = radii + 1e-6 * abs(prices) + 1e-12 * game.scales[p] / game.units[game.blocks[p]]
        rows, cells = possible_responses(
            self._kernel,
            self._best,
            np.array([self._lower, self._upper, prices, radii, urgency]),
            3 * game.scales[p] + (abs(prices) + radii) @ (self._upper - self._lower),
            _PROVEN_LOSS * game.scales[p],
            work // self._cost,
            self._run.deadline.check,
        )
        self.work += cells * self._cost
        return None if rows is None else np.array(rows) + 0.0

    def _best(self, objective: Vector, cell: Table | None) -> tuple[Vector, float] | None:
        self._run.deadline.check()
        if cell is None:
            return self._responder.maximize(objective)[:2]
        run, problem = self._run, self._side.problem
        assert problem.constraints is not None
        player = unchecked_copy(problem.constraints, lb=cell[0], ub=cell[1])
        shape = shape_of(player) if run.solvers.backend == "auto" else None
        rules = rules_of(run.structure._replace(family=None))
        try:
            responder = responder_for(
                problem._replace(constraints=player), shape, rules, run.solvers
            )
            return responder.maximize(objective)[:2]
        except InfeasiblePlayerError:
            return None
