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
from ipgfast.model.checks import check_choice, check_flag
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game, structure_of
from ipgfast.model.result import CorrelatedResult, Verification
from ipgfast.model.structure import Structure
from ipgfast.runtime.call import until_limit
from ipgfast.runtime.deadline import TimeLimitReached
from ipgfast.runtime.options import Callback, Options, objective_weights


def solve_correlated(
    game: Game,
    objective: Any = "welfare",
    *,
    close_gap: bool = False,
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
    objective is the best over ``result.sample``, which need not be the best over the whole game:
    no correlated equilibrium of that is better than ``result.bound``.
    Limits and Ctrl-C are as in `solve`.

    Parameters
    ----------
    objective
        ``"welfare"``, ``"worst"``, a weight on each player's payoff, or ``None`` for any.
    close_gap
        Go on until the objective meets the bound. That can take very long, so set a ``time_limit``.
        If the strategies that could be recommended are too many to list, a note says that a gap
        remains.
    start
        As in `solve`, or ``"all"`` to sample every strategy of a small game, which makes the
        objective the best over the whole game. Given strategies stay in the sample.
    backend, eps, time_limit, max_iterations, seed, threads, callback, progress, gurobi_env
        As in `solve`.

    Returns
    -------
    CorrelatedResult
        For ``"worst"``, its ``bound`` is a welfare that no correlated equilibrium is below.

    Raises
    ------
    InvalidGameError
        With shared constraints, or if a ``best_response`` function would face correlated opponents.

    Examples
    --------
    >>> chicken = ipgfast.games.bimatrix([[6, 2], [7, 0]], [[6, 7], [2, 0]])
    >>> ipgfast.solve_correlated(chicken, start="all").payoffs
    array([5.25, 5.25])
    >>> game = ipgfast.games.random_knapsack(2, 12, seed=1)
    >>> best = ipgfast.solve_correlated(game, close_gap=True)
    >>> best.bound == best.welfare
    True
    """
    structure_of(game).refuse_shared("solve_correlated")
    check_flag(close_gap, "close_gap")
    if close_gap and objective is None:
        raise InvalidGameError("close_gap needs an objective: with None there is no gap")
    if isinstance(start, str):
        check_choice(start, "start", (*STARTS, "all"))
    with TwoStageRun(game, Options.among(locals())) as run:
        weights = None if objective is None else objective_weights(objective, len(game.players))
        if weights is not None and weights.any():
            _refuse_functions(run.structure)
        run.sense = -1.0 if isinstance(objective, str) and objective == "worst" else 1.0
        loop = CorrelatedLoop(run, weights, close_gap)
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


def _refuse_functions(structure: Structure) -> None:
    for problem in structure.problems:
        if problem.best_response is not None and problem.listed is None:
            for term in problem.payoff.incentives:
                if len(term.opponents) > 1:
                    raise InvalidGameError(
                        f"{term.what} joins opponents whom a lottery may correlate, but "
                        "best_response takes independent ones; list the player's strategies, or "
                        "pass objective=None"
                    )
