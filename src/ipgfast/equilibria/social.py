"""The profile of greatest welfare, with no regard to incentives."""

from __future__ import annotations

from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np

from ipgfast.joint.errors import NoProgram
from ipgfast.joint.grid import Grid
from ipgfast.joint.select import joint_or_grid
from ipgfast.mip.solvers import Solvers
from ipgfast.model.arrays import Vector, frozen
from ipgfast.model.game import Game, structure_of
from ipgfast.model.strategy import MixedStrategy
from ipgfast.model.structure import Structure
from ipgfast.regret.offsets import without_offsets
from ipgfast.responses.family import rules_of
from ipgfast.runtime.call import Call
from ipgfast.runtime.deadline import TimeLimitReached
from ipgfast.runtime.options import Options
from ipgfast.runtime.solver_thread import within

_PURPOSE = "the social optimum"


@dataclass(frozen=True, eq=False)
class SocialOptimum:
    """What `social_optimum` found."""

    #: Under ``"time_limit"`` the profile is only the best that was found.
    status: Literal["optimal", "time_limit"]
    #: One pure strategy a player. Empty if time ran out before the first profile.
    profile: tuple[Vector, ...]
    #: Each player's payoff, or NaN without a profile.
    payoffs: Vector

    @property
    def welfare(self) -> float:
        """The sum of the payoffs."""
        return float(self.payoffs.sum())


def social_optimum(
    game: Game,
    *,
    backend: str = "auto",
    time_limit: float | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    gurobi_env: Any = None,
) -> SocialOptimum:
    """Find the profile that maximises the sum of the payoffs. It meets any shared constraints.

    Parameters
    ----------
    backend
        ``"highs"``, ``"gurobi"``, ``"scip"``, or ``"auto"`` for the best that takes the problem.
    time_limit, progress, gurobi_env
        As in `solve`.
    threads
        It has no effect here: there is one program, and a solver always runs on one thread.

    Examples
    --------
    >>> dilemma = ipgfast.games.bimatrix([[3, 0], [5, 1]], [[3, 5], [0, 1]])
    >>> ipgfast.social_optimum(dilemma).welfare
    6.0
    """
    options, structure = Options.among(locals()), structure_of(game)
    weights = np.ones(len(game.players))
    try:
        with Call(options) as call, closing(Solvers(backend, call.deadline, 1, gurobi_env)) as mip:
            profile, proven = best_profile(without_offsets(structure), weights, _PURPOSE, mip)
    except TimeLimitReached:
        return SocialOptimum("time_limit", (), frozen(weights * np.nan))
    mixed = list(map(MixedStrategy._pure, profile))
    payoffs = frozen(np.array([payoff.value(mixed) for payoff in structure.payoffs]))
    status: Literal["optimal", "time_limit"] = "optimal" if proven else "time_limit"
    return SocialOptimum(status, tuple(map(frozen, profile)), payoffs)


def best_profile(
    structure: Structure, weights: Vector, purpose: str, solvers: Solvers
) -> tuple[list[Vector], bool]:
    """The profile with the greatest weighted sum of payoffs, and whether that is proven."""
    try:
        if (profile := by_family(structure, weights, solvers)) is not None:
            return profile, True
    except TimeLimitReached as limit:
        if limit.incumbent is None:
            raise
        return [limit.incumbent[block] for block in structure.blocks], False
    is_even = bool((weights == weights[0]).all())
    try:
        build = partial(joint_or_grid, structure, purpose, solvers, has_deviations=not is_even)
        joint = within(solvers.deadline, build)
    except NoProgram:
        from ipgfast.joint.nonlinear import WholeGame

        takes = solvers.backend in ("auto", "scip")
        if not takes or (whole := WholeGame.of(structure, solvers.deadline)) is None:
            raise
        return whole.best_profile(weights, purpose)
    if isinstance(joint, Grid):
        return joint.best(joint.weighted(weights)), True
    point, proven = joint.maximize(joint.weighted(weights))
    return joint.profile(point), proven


def by_family(structure: Structure, weights: Vector, solvers: Solvers) -> list[Vector] | None:
    """The same profile, if the game's family has a short cut to it."""
    is_free = solvers.backend == "auto"
    return rules_of(structure).optimum(structure, weights, solvers) if is_free else None
