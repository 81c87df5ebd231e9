"""`verify`: the regrets of any profile, by fresh best responses."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from ipgfast.algorithms.run import Run
from ipgfast.model.arrays import Vector, frozen
from ipgfast.model.deadline import TimeLimitReached
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game
from ipgfast.model.profiles import as_profile
from ipgfast.model.result import CorrelatedResult, Result, Verification
from ipgfast.responses.oracle import bounds_note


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
) -> Verification:
    """Check a profile against every player's whole strategy set.

    Parameters
    ----------
    strategies_or_result
        A `Result`, a `CorrelatedResult`, or for each player one of: a pure strategy, a
        `MixedStrategy`, a pair ``(support, probabilities)``. An infeasible strategy is an error.
    eps, backend, time_limit, threads, gurobi_env, well_supported
        As in `solve`. Nothing that a result says about itself is used, not even its ``eps``.
    """
    strategies = strategies_or_result
    with Run(
        game,
        backend=backend,
        eps=eps,
        time_limit=time_limit,
        threads=threads,
        progress=False,
        gurobi_env=gurobi_env,
        well_supported=well_supported,
    ) as run:
        if isinstance(strategies, CorrelatedResult):
            from ipgfast.algorithms.correlated.solve import verify_correlated

            return verify_correlated(run, strategies)
        if isinstance(strategies, Result):
            if not strategies.strategies:
                raise InvalidGameError(f"the result has no profile: it is {strategies.status}")
            strategies = strategies.strategies
        profile = run.oracle.profile(as_profile(game, strategies, "the profile"))
        payoffs, regrets, tolerances = np.full((3, len(game.players)), np.nan)
        deviations: list[Vector | None] = [None] * len(game.players)
        with suppress(TimeLimitReached):
            payoffs = run.oracle.payoffs(profile)
            for p in run.oracle.players:
                reply = run.oracle.respond(profile, p)
                regrets[p], tolerances[p] = reply.gain, reply.eps
                deviations[p] = frozen(reply.strategy.values) if reply.deviates else None
        if unproven := np.flatnonzero(np.isnan(regrets)).tolist():
            bounds = run.oracle.regret_bounds([(profile, p) for p in unproven])
            regrets[unproven], tolerances[unproven] = np.transpose(bounds)
        notes = bounds_note(game, unproven)
        return Verification(
            frozen(regrets), tuple(deviations), frozen(payoffs), frozen(tolerances), notes
        )
