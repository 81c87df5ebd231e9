"""`verify`: the regrets of any profile, by fresh best responses."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from ipgfast._core.regret.moves import Move
from ipgfast.equilibria.run import Run
from ipgfast.model.arrays import frozen
from ipgfast.model.checks import check_flag
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game
from ipgfast.model.result import CorrelatedResult, Result, Verification
from ipgfast.model.strategy import MixedStrategy
from ipgfast.regret.profiles import as_profile, check_shared
from ipgfast.runtime.deadline import TimeLimitReached
from ipgfast.runtime.options import Options


def verify(
    game: Game,
    strategies_or_result: Any,
    *,
    eps: float | None = None,
    backend: str = "auto",
    time_limit: float | None = None,
    threads: int | None = None,
    gurobi_env: Any = None,
    well_supported: bool = False,
    exact: bool = False,
) -> Verification:
    """Check a profile against every player's whole strategy set.

    In a game with shared constraints the profile must be pure and meet them, and a deviation counts
    only if it meets those that bind the player.

    Parameters
    ----------
    strategies_or_result
        A `Result`, a `CorrelatedResult`, or for each player one of: a pure strategy, a
        `MixedStrategy`, a pair ``(support, probabilities)``. An infeasible strategy is an error.
    eps, backend, time_limit, threads, gurobi_env, well_supported
        As in `solve`. Nothing that a result says about itself is used, not even its ``eps``.
    exact
        Prove the regrets in rational arithmetic, trusting no solver. A result's probabilities and
        continuous values are first made exact. Other strategies are taken as given, and may hold
        `Fraction` objects. ``eps`` is zero by default, and ``backend``, ``threads`` and
        ``gurobi_env`` have no effect.

    Returns
    -------
    Verification
        With ``exact``, its arrays hold fractions, and it also has ``is_finished``,
        ``least_regrets``, and the ``supports`` and ``probabilities`` that were checked. A check
        that could not finish is never ``is_equilibrium``.

    Raises
    ------
    InvalidGameError
        If a strategy is not feasible. With ``exact``, also for a player who has a variable that
        nothing bounds, a ``best_response`` function, nonlinear constraints, or constraints and a
        payoff that is neither linear nor concave quadratic in their own variables.

    Examples
    --------
    >>> pennies = ipgfast.games.bimatrix([[2, -1], [-1, 1]], [[-2, 1], [1, -1]])
    >>> check = ipgfast.verify(pennies, ipgfast.solve(pennies), exact=True)
    >>> print(check.is_equilibrium, *check.regrets, *check.payoffs)
    True 0 0 1/5 -1/5
    """
    check_flag(exact, "exact")
    if exact:
        options = Options.among(locals())
        from ipgfast.equilibria.exact.verify import verify_exactly

        return verify_exactly(game, strategies_or_result, options)
    strategies = strategies_or_result
    with Run(game, Options.among(locals() | {"progress": False})) as run:
        if isinstance(strategies, CorrelatedResult):
            from ipgfast.equilibria.correlated.solve import verify_correlated

            return verify_correlated(run, strategies)
        if isinstance(strategies, Result):
            if not strategies.strategies:
                raise InvalidGameError(f"the result has no profile: it is {strategies.status}")
            strategies = strategies.strategies
        mixed = as_profile(run.problems, strategies, "the profile")
        if run.structure.shared is not None:
            check_shared(run.structure, mixed, "the profile")
            mixed = [MixedStrategy._pure(own.support[own.probabilities.argmax()]) for own in mixed]
        profile = run.meter.profile(mixed)
        payoffs, moves = np.full(len(game.players), np.nan), dict[int, Move]()
        with suppress(TimeLimitReached):
            payoffs = run.meter.payoffs(profile)
            for p in run.meter.players:
                moves[p] = run.meter.respond(profile, p)
        regrets, tolerances, notes = run.meter.regrets(profile, moves)
        better = {p: frozen(move.strategy.values) for p, move in moves.items() if move.deviates}
        deviations = tuple(map(better.get, run.meter.players))
        return Verification(frozen(regrets), deviations, frozen(payoffs), frozen(tolerances), notes)
