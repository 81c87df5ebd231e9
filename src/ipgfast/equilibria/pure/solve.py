"""`best_pure` and `pure_equilibria`: choosing among the pure equilibria."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, cast

from numpy.typing import ArrayLike

from ipgfast.equilibria.pure.cutting import CuttingRanking
from ipgfast.equilibria.pure.items import ItemRanking, Items
from ipgfast.equilibria.pure.master import Master, countable_program
from ipgfast.equilibria.pure.ranking import Ranking, TableRanking
from ipgfast.equilibria.pure.responses import JointResponses
from ipgfast.equilibria.run import Run
from ipgfast.equilibria.verdict import NashVerdict
from ipgfast.joint.program import Joint
from ipgfast.mip.program import Program
from ipgfast.mip.transform.linearized import can_linearize
from ipgfast.model.arrays import Vector
from ipgfast.model.game import Game, structure_of
from ipgfast.model.outcome import Status
from ipgfast.model.result import Result
from ipgfast.model.terms.forms import Form
from ipgfast.runtime.call import until_limit
from ipgfast.runtime.deadline import TimeLimitReached
from ipgfast.runtime.options import Callback, Options, objective_weights
from ipgfast.runtime.solver_thread import within


def best_pure(
    game: Game,
    objective: str | ArrayLike = "welfare",
    *,
    backend: str = "auto",
    eps: float | None = None,
    time_limit: float | None = None,
    max_iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    callback: Callback | None = None,
    progress: bool | None = None,
    gurobi_env: Any = None,
) -> Result:
    """Find the best pure equilibrium, or prove that there is none.

    Every variable must be an integer with finite bounds, given or implied by the constraints.

    The status ``"equilibrium"`` says that the profile is one and that none is better, and
    ``"no_pure_equilibrium"`` that there is none. At a limit the result has the best equilibrium so
    far, if any, and ``result.bound`` says how good another could be.

    Parameters
    ----------
    objective
        ``"welfare"`` for the greatest sum of payoffs, ``"worst"`` for the least, or a weight for
        each player, for the greatest weighted sum.
    backend
        The solver that searches, and that certifies the answer.
    eps
        The gain that a player may leave unused. A larger one admits more profiles.
    max_iterations, callback
        An iteration is one candidate profile. The callback runs on the solver's thread.
    time_limit, seed, threads, progress, gurobi_env
        As in `solve`.

    Examples
    --------
    >>> stag_hunt = ipgfast.games.bimatrix([[4, 0], [3, 2]], [[4, 3], [0, 2]])
    >>> ipgfast.best_pure(stag_hunt).welfare, ipgfast.best_pure(stag_hunt, "worst").welfare
    (8.0, 4.0)
    """
    with _open(game, Options.among(locals())) as run:
        return _Selection(run, backend, objective, "best_pure", complete=False).next()


def pure_equilibria(
    game: Game,
    objective: str | ArrayLike = "welfare",
    *,
    backend: str = "auto",
    eps: float | None = None,
    time_limit: float | None = None,
    max_iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    callback: Callback | None = None,
    progress: bool | None = None,
    gurobi_env: Any = None,
) -> Iterator[Result]:
    """Yield every pure equilibrium once, best first. Each is computed when it is asked for.

    The arguments are those of `best_pure`. Limits apply to the whole list, and the clock stands
    still between results. If a limit cuts the list short, a last result has that limit's status.
    """
    results = _each(_open(game, Options.among(locals())), backend, objective)
    next(results)  # bad input is refused now, and the clock stops until the first result is wanted
    return cast(Iterator[Result], results)


def _each(run: Run, backend: str, objective: str | ArrayLike) -> Iterator[Result | None]:
    with run:
        selection = _Selection(run, backend, objective, "pure_equilibria", complete=True)
        result = None
        while result is None or result.status != Status.NO_PURE_EQUILIBRIUM:
            run.meter.close()  # its threads start again when they are needed
            with run.paused():
                yield result
            if result is not None and result.status != Status.EQUILIBRIUM:
                return
            result = selection.next()


def _open(game: Game, options: Options) -> Run:
    """HiGHS can search any game, but SCIP must answer for quadratic terms in general integers."""
    if options.backend == "highs":
        sets = (problem.constraints for problem in structure_of(game).problems)
        programs = [Program.of(own, "") for own in sets if own is not None]
        if any(program.Q is not None and not can_linearize(program) for program in programs):
            options = options._replace(backend="scip")
    return Run(game, options)


class _Selection:
    """Turns what a search finds into results."""

    def __init__(
        self, run: Run, backend: str, objective: str | ArrayLike, purpose: str, *, complete: bool
    ) -> None:
        self._run = run
        self._search: Ranking | None = None
        weights = objective_weights(objective, len(run.problems))
        self._sign = -1.0 if isinstance(objective, str) and objective == "worst" else 1.0

        def prepare() -> Ranking:
            joint = Joint(run.structure, purpose, run.solvers, backend)
            whole = countable_program(joint, purpose)
            self._responses = JointResponses(run, joint, whole)
            return self._choose(joint, whole, joint.weighted(weights), complete)

        with suppress(TimeLimitReached):
            self._search = within(run.deadline, prepare)

    def _choose(self, joint: Joint, whole: Program, objective: Form, complete: bool) -> Ranking:
        def cutting() -> CuttingRanking:
            joint.deadline.check()
            master = Master(joint, whole, complete=complete)
            return CuttingRanking(self._run, master, self._responses, objective)

        if joint.backend == "auto":
            if items := Items.of(joint):
                return ItemRanking(items, self._responses, objective, cutting)
            if tables := joint.tables():
                return TableRanking(tables, self._responses, objective)
        return cutting()

    def next(self) -> Result:
        return until_limit(self._next, self._unfinished)

    def _next(self) -> Result:
        if self._search is None:
            raise TimeLimitReached
        if (point := self._search.next()) is not None:
            return self._result(point, Status.PRECISION_LIMIT, self._search.bound)
        self._responses.check_players()
        return self._result(None, Status.NO_PURE_EQUILIBRIUM, -math.inf)

    def _unfinished(self, status: Status, in_haste: bool) -> Result:
        """The incumbent is an equilibrium, but that status would say that it is the best."""
        if in_haste:  # a search may have solvers at work on several threads
            self._run.deadline.cancel()
        search = self._search
        point, bound = (None, math.inf) if search is None else (search.incumbent, search.bound)
        return replace(self._result(point, status, bound), status=status)

    def _result(self, point: Vector | None, otherwise: Status, bound: float) -> Result:
        verdict, sample = NashVerdict(self._run), self._run.sample
        for strategy in sample.strategies():
            sample.remove(strategy, forget=True)
        if point is not None:
            profile = self._responses.profile(point)
            verdict.offer(profile)
            for (strategy,) in profile.supports:
                sample.add(strategy)
        return replace(verdict.result(otherwise), bound=float(self._sign * bound) + 0.0)
