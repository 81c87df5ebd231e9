"""The profile of greatest welfare, with no regard to incentives."""

from __future__ import annotations

from contextlib import closing
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ipgfast.algorithms.joint.program import Joint
from ipgfast.model.arrays import Vector, frozen
from ipgfast.model.deadline import Deadline, TimeLimitReached
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game
from ipgfast.model.options import check_amount
from ipgfast.model.player import Player
from ipgfast.model.strategy import MixedStrategy
from ipgfast.responses.custom import CustomResponder
from ipgfast.responses.families import family_optimum
from ipgfast.responses.offsets import without_offsets
from ipgfast.responses.solvers import Solvers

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
    game: Game, *, backend: str = "auto", time_limit: float | None = None, gurobi_env: Any = None
) -> SocialOptimum:
    """Find the profile that maximises the sum of the payoffs.

    Parameters
    ----------
    backend
        ``"highs"``, ``"gurobi"``, ``"scip"``, or ``"auto"`` for the best that takes the problem.
    time_limit
        In seconds.
    gurobi_env
        As in `solve`.

    Examples
    --------
    >>> dilemma = ipgfast.games.bimatrix([[3, 0], [5, 1]], [[3, 5], [0, 1]])
    >>> ipgfast.social_optimum(dilemma).welfare
    6.0
    """
    if not isinstance(game, Game):
        raise InvalidGameError(f"game must be a Game, not a {type(game).__name__}")
    if time_limit is not None:
        check_amount(time_limit, "time_limit")
    deadline = Deadline(None if time_limit is None else float(time_limit))
    try:
        with closing(Solvers(backend, deadline, 1, gurobi_env)) as solvers:
            weights = np.ones(len(game.players))
            profile, proven = best_profile(without_offsets(game), weights, _PURPOSE, solvers)
    except TimeLimitReached:
        return SocialOptimum("time_limit", (), frozen(np.full(len(game.players), np.nan)))
    status: Literal["optimal", "time_limit"] = "optimal" if proven else "time_limit"
    return SocialOptimum(status, tuple(map(frozen, profile)), frozen(_payoffs(game, profile)))


def best_profile(
    game: Game, weights: Vector, purpose: str, solvers: Solvers
) -> tuple[list[Vector], bool]:
    """The profile with the greatest weighted sum of payoffs, and whether that is proven."""
    try:
        if (profile := by_family(game, weights, solvers)) is not None:
            return profile, True
    except TimeLimitReached as limit:
        if limit.incumbent is None:
            raise
        return np.split(limit.incumbent, np.cumsum([p.size for p in game.players[:-1]])), False
    joint = Joint(game, purpose, solvers)
    point, proven = joint.maximize(joint.weighted(weights))
    return joint.profile(point), proven


def by_family(game: Game, weights: Vector, solvers: Solvers) -> list[Vector] | None:
    """The same profile, if the game's family has a short cut to it."""
    if solvers.backend != "auto" or game._family is None:
        return None
    return family_optimum(game, weights.tolist(), solvers)


def _payoffs(game: Game, profile: list[Vector]) -> Vector:
    payoffs = np.empty(len(profile))
    terms: list[Any]
    for p, (player, x) in enumerate(zip(game.players, profile, strict=True)):
        if isinstance(player, Player):
            terms = [
                player.constant,
                player.c @ x,
                0 if player.Q is None else -x @ (player.Q @ x) / 2,
            ]
            terms += [profile[k] @ (matrix @ x) for k, matrix in game._matrices[p].items()]
            terms += [profile[k] @ vector for k, vector in game._externalities[p].items()]
        else:
            mixed = [MixedStrategy._pure(own) for own in profile]
            terms = CustomResponder(game, p, Deadline()).expected(x[None], mixed)[0].tolist()
        payoffs[p] = sum(terms)
    return payoffs
