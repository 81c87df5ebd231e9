"""`solve_correlated`, and the check of its results."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from ipgfast.algorithms.correlated.mediator import Mediator
from ipgfast.algorithms.correlated.nash_stage import TwoStageRun
from ipgfast.algorithms.correlated.recommendations import Recommendations
from ipgfast.algorithms.initial import STARTS
from ipgfast.algorithms.run import Callback, LimitReached, Run
from ipgfast.model.arrays import Vector, frozen
from ipgfast.model.deadline import TimeLimitReached
from ipgfast.model.game import Game
from ipgfast.model.options import check_choice
from ipgfast.model.result import CorrelatedResult, Status, Verification


def solve_correlated(
    game: Game,
    objective: Any = "welfare",
    *,
    backend: str = "auto",
    eps: float | None = None,
    start: Any = None,
    time_limit: float | None = None,
    max_iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    callback: Callback | None = None,
    progress: bool | None = None,
    gurobi_env: Any = None,
) -> CorrelatedResult:
    """Compute a correlated equilibrium: a lottery over profiles whose advice everyone follows.

    ``regrets[p]`` is what p gains in expectation by the best deviation after each recommendation,
    and the status is ``"equilibrium"`` only if exact best responses put it within ``eps``. The
    objective is the best over ``result.sample``, which need not be the best over the whole game.
    Limits and Ctrl-C are as in `solve`.

    Parameters
    ----------
    objective
        ``"welfare"``, ``"worst"``, a weight on each player's payoff, or ``None`` for any.
    start
        As in `solve`, or ``"all"`` to sample every strategy of a small game, which makes the
        objective the best over the whole game. Given strategies stay in the sample.
    backend, eps, time_limit, max_iterations, seed, threads, callback, progress, gurobi_env
        As in `solve`.

    Examples
    --------
    >>> chicken = ipgfast.games.bimatrix([[6, 2], [7, 0]], [[6, 7], [2, 0]])
    >>> ipgfast.solve_correlated(chicken, start="all").payoffs
    array([5.25, 5.25])
    """
    if isinstance(start, str):
        check_choice(start, "start", (*STARTS, "all"))
    with TwoStageRun(
        game,
        backend=backend,
        eps=eps,
        time_limit=time_limit,
        max_iterations=max_iterations,
        seed=seed,
        threads=threads,
        callback=callback,
        progress=progress,
        gurobi_env=gurobi_env,
    ) as run:
        mediator = Mediator(run, _scaled_weights(objective, len(game.players)))
        try:
            return mediator.result(mediator.solve(start))
        except TimeLimitReached:
            return mediator.result(Status.TIME_LIMIT)
        except LimitReached as limit:
            return mediator.result(limit.status)
        except KeyboardInterrupt as interrupt:
            vars(interrupt)["result"] = mediator.result(Status.STOPPED, measure=False)
            raise


def verify_correlated(run: Run, result: CorrelatedResult) -> Verification:
    """The deviation shown for a player is the one that adds most to their regret."""
    checked = Recommendations.of(run, result)
    with suppress(TimeLimitReached):
        checked.measure(run)
    deviations: list[Vector | None] = [None] * len(run.game.players)
    for p, replies in checked.replies.items():
        worst = max(replies, key=lambda entry: entry[0] * entry[1].gain)[1]
        if run.oracle._well_supported:
            worst = max(replies, key=lambda entry: entry[1].gain)[1]
            checked.regrets[p] = worst.gain
        if checked.regrets[p] > checked.eps[p]:
            deviations[p] = frozen(worst.strategy.values)
    notes = checked.bound_the_rest(run)
    return Verification(
        frozen(checked.regrets),
        tuple(deviations),
        frozen(checked.payoffs),
        frozen(checked.eps),
        notes,
    )


def _scaled_weights(objective: Any, players: int) -> Vector | None:
    if objective is None:
        return None
    if isinstance(objective, str) and objective == "welfare":
        return np.ones(players)
    from ipgfast.algorithms.selection.pure import _weights  # that module loads the MIP machinery

    weights = _weights(objective, players)
    return weights / abs(weights).max() if weights.any() else None
