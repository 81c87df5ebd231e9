"""`solve_correlated`, and the check of its results."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from ipgfast.equilibria.correlated.loop import CorrelatedLoop
from ipgfast.equilibria.correlated.nash_stage import TwoStageRun
from ipgfast.equilibria.correlated.recommendations import Recommendations
from ipgfast.equilibria.run import Run
from ipgfast.equilibria.starts import STARTS
from ipgfast.model.arrays import Vector, frozen
from ipgfast.model.checks import check_choice
from ipgfast.model.game import Game, structure_of
from ipgfast.model.result import CorrelatedResult, Verification
from ipgfast.runtime.call import until_limit
from ipgfast.runtime.deadline import TimeLimitReached
from ipgfast.runtime.options import Callback, Options, objective_weights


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
    structure_of(game).refuse_shared("solve_correlated")
    if isinstance(start, str):
        check_choice(start, "start", (*STARTS, "all"))
    with TwoStageRun(game, Options.among(locals())) as run:
        loop = CorrelatedLoop(run, _scaled_weights(objective, len(game.players)))
        return until_limit(lambda: loop.result(loop.solve(start)), loop.result)


def verify_correlated(run: Run, result: CorrelatedResult) -> Verification:
    """The deviation shown for a player is the one that adds most to their regret."""
    run.structure.refuse_shared("a correlated equilibrium")
    checked = Recommendations.of(run, result)
    with suppress(TimeLimitReached):
        checked.measure(run)
    deviations: list[Vector | None] = [None] * len(run.problems)
    for p, moves in checked.moves.items():
        worst = max(moves, key=lambda entry: entry[0] * entry[1].gain)[1]
        if run.meter.well_supported:
            worst = max(moves, key=lambda entry: entry[1].gain)[1]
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
    weights = objective_weights(objective, players)
    return weights / abs(weights).max() if weights.any() else None
