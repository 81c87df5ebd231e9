"""`best_pure` and `pure_equilibria`: choosing among the pure equilibria."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ipgfast.algorithms.joint.forms import Form
from ipgfast.algorithms.joint.program import Joint
from ipgfast.algorithms.joint.tables import Tables
from ipgfast.algorithms.referee import Referee
from ipgfast.algorithms.run import Callback, LimitReached, Run
from ipgfast.algorithms.selection.cutting import CuttingRanking
from ipgfast.algorithms.selection.items import ItemRanking, Items
from ipgfast.algorithms.selection.master import Master, countable_program
from ipgfast.algorithms.selection.ranking import Ranking, TableRanking
from ipgfast.algorithms.selection.replies import Replies
from ipgfast.model.arrays import Vector, as_vector
from ipgfast.model.deadline import TimeLimitReached
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game
from ipgfast.model.options import check_choice
from ipgfast.model.player import Player
from ipgfast.model.result import Result, Status
from ipgfast.responses.linearized import can_linearize
from ipgfast.responses.program import Program
from ipgfast.responses.worker import within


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
    limits = {"time_limit": time_limit, "max_iterations": max_iterations, "callback": callback}
    with _open(
        game,
        backend,
        eps=eps,
        seed=seed,
        threads=threads,
        progress=progress,
        gurobi_env=gurobi_env,
        **limits,
    ) as run:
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
    limits = {"time_limit": time_limit, "max_iterations": max_iterations, "callback": callback}
    run = _open(
        game,
        backend,
        eps=eps,
        seed=seed,
        threads=threads,
        progress=progress,
        gurobi_env=gurobi_env,
        **limits,
    )
    results = _each(run, backend, objective)
    next(results)  # bad input is refused now, and the clock stops until the first result is wanted
    return cast(Iterator[Result], results)


def _each(run: Run, backend: str, objective: str | ArrayLike) -> Iterator[Result | None]:
    with run:
        selection = _Selection(run, backend, objective, "pure_equilibria", complete=True)
        result = None
        while result is None or result.status != Status.NO_PURE_EQUILIBRIUM:
            with run.paused():
                yield result
            if result is not None and result.status != Status.EQUILIBRIUM:
                return
            result = selection.next()


def _open(game: Game, backend: str, **options: Any) -> Run:
    """HiGHS can search any game, but SCIP must answer for quadratic terms in general integers."""
    if backend == "highs" and isinstance(game, Game):
        programs = [Program.of(p, "") for p in game.players if isinstance(p, Player)]
        if any(program.Q is not None and not can_linearize(program) for program in programs):
            backend = "scip"
    return Run(game, backend=backend, **options)


class _Selection:
    """Turns what a search finds into results."""

    def __init__(
        self, run: Run, backend: str, objective: str | ArrayLike, purpose: str, *, complete: bool
    ) -> None:
        self._run = run
        self._search: Ranking | None = None
        weights = _weights(objective, len(run.game.players))
        self._sign = -1.0 if isinstance(objective, str) and objective == "worst" else 1.0

        def prepare() -> Ranking:
            joint = Joint(run.game, purpose, run.solvers, backend)
            whole = countable_program(joint, purpose)
            self._replies = Replies(run, joint, whole)
            return self._choose(joint, whole, joint.weighted(weights), complete)

        with suppress(TimeLimitReached):
            self._search = within(run.deadline, prepare)

    def _choose(self, joint: Joint, whole: Program, objective: Form, complete: bool) -> Ranking:
        def cutting() -> CuttingRanking:
            joint.deadline.check()
            master = Master(joint, whole, complete=complete)
            return CuttingRanking(self._run, master, self._replies, objective)

        if joint.backend == "auto":
            if items := Items.of(joint):
                return ItemRanking(items, self._replies, objective, cutting)
            if tables := Tables.of(joint.programs, joint.solvers):
                return TableRanking(tables, self._replies, objective)
        return cutting()

    def next(self) -> Result:
        search = self._search
        try:
            if search is None:
                raise TimeLimitReached
            point = search.next()
            if point is None:
                self._replies.check_players()
                return self._result(None, Status.NO_PURE_EQUILIBRIUM, -math.inf)
            return self._certified(point, search.bound)
        except TimeLimitReached:
            return self._unfinished(Status.TIME_LIMIT)
        except LimitReached as limit:
            return self._unfinished(limit.status)
        except KeyboardInterrupt as interrupt:
            self._run.deadline.cancel()
            vars(interrupt)["result"] = self._unfinished(Status.STOPPED)
            raise

    def _certified(self, point: Vector, bound: float) -> Result:
        return self._result(point, Status.PRECISION_LIMIT, bound)

    def _unfinished(self, status: Status) -> Result:
        """The incumbent is an equilibrium, but that status would say that it is the best."""
        search = self._search
        point, bound = (None, math.inf) if search is None else (search.incumbent, search.bound)
        return replace(self._result(point, status, bound), status=status)

    def _result(self, point: Vector | None, otherwise: Status, bound: float) -> Result:
        referee, sample = Referee(self._run), self._run.sample
        for strategy in sample.strategies():
            sample.remove(strategy, forget=True)
        if point is not None:
            profile = self._replies.profile(point)
            referee.offer(profile)
            for (strategy,) in profile.supports:
                sample.add(strategy)
        return replace(referee.result(otherwise), bound=float(self._sign * bound) + 0.0)


def _weights(objective: str | ArrayLike, players: int) -> Vector:
    if isinstance(objective, str):
        check_choice(objective, "objective", ("welfare", "worst"))
        return np.full(players, 1.0 if objective == "welfare" else -1.0)
    weights = as_vector(objective, "objective")
    if len(weights) != players:
        raise InvalidGameError(
            f"objective must be 'welfare', 'worst' or {players} weights, one for each player"
        )
    return weights
