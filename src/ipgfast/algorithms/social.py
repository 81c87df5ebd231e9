"""The profile of greatest welfare, with no regard to incentives."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ipgfast.algorithms.joint import Joint
from ipgfast.model.arrays import Vector, frozen
from ipgfast.model.deadline import Deadline, TimeLimitReached
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game
from ipgfast.model.options import check_amount, check_choice
from ipgfast.responses.select import BACKENDS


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
    game: Game, *, backend: str = "auto", time_limit: float | None = None
) -> SocialOptimum:
    """Find the profile that maximises the sum of the payoffs.

    Parameters
    ----------
    backend
        ``"highs"``, ``"gurobi"``, ``"scip"``, or ``"auto"`` for the best that takes the problem.
    time_limit
        In seconds.

    Examples
    --------
    >>> dilemma = ipgfast.games.bimatrix([[3, 0], [5, 1]], [[3, 5], [0, 1]])
    >>> ipgfast.social_optimum(dilemma).welfare
    6.0
    """
    if not isinstance(game, Game):
        raise InvalidGameError(f"game must be a Game, not a {type(game).__name__}")
    check_choice(backend, "backend", BACKENDS)
    if time_limit is not None:
        check_amount(time_limit, "time_limit")
    deadline = Deadline(None if time_limit is None else float(time_limit))
    count = len(game.players)
    with suppress(TimeLimitReached):
        joint = Joint(game, "the social optimum", backend, deadline)
        point, proven = joint.maximize(joint.weighted([1.0] * count))
        return SocialOptimum(
            "optimal" if proven else "time_limit",
            tuple(map(frozen, joint.profile(point))),
            frozen(np.array([joint.payoff(p).value(point) for p in range(count)])),
        )
    return SocialOptimum("time_limit", (), frozen(np.full(count, np.nan)))
