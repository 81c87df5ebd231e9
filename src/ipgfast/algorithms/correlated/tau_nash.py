"""`CorrelatedResult.nash`: the τ-based Nash equilibrium of Carvalho, Lodi and Pedroso."""

from __future__ import annotations

from typing import Any, Final

import numpy as np

from ipgfast._core.profile import Profile
from ipgfast.algorithms.correlated.recommendations import Recommendations
from ipgfast.algorithms.referee import Referee
from ipgfast.algorithms.run import LimitReached, Run
from ipgfast.model.arrays import Vector
from ipgfast.model.deadline import TimeLimitReached
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game
from ipgfast.model.options import check_choice
from ipgfast.model.player import Player
from ipgfast.model.result import CorrelatedResult, Result, Status
from ipgfast.model.tolerances import ROUNDING
from ipgfast.polymatrix.correlated_nash import Surplus, matching_equilibrium

_OPTIONS: Final = (
    "backend", "eps", "time_limit", "max_iterations", "seed", "threads", "callback", "progress",
    "gurobi_env",
)  # fmt: skip

#: A regret is a surplus plus a shortfall, so each may take a little under half of eps.
_SHARE = 0.45


def tau_based_nash(result: CorrelatedResult, game: Game | None, **options: Any) -> Result | None:
    """A Nash equilibrium of the whole game that plays only recommended strategies, and pays each
    player what the result does, to within eps.

    ``None`` means that there is none. At a limit, the answer is a result with that status.
    """
    for name in options:
        check_choice(name, "option", _OPTIONS)
    game = result.game if game is None else game
    if game is None:
        raise InvalidGameError("a result that was read from a file needs its game: nash(game)")
    if len(result.eps) > 1 and (result.eps == result.eps[0]).all():  # it was given, not relative
        options.setdefault("eps", float(result.eps[0]))
    with Run(game, **options) as run:
        referee = Referee(run)
        try:
            status = _search(run, referee, Recommendations.of(run, result))
        except TimeLimitReached:
            status = Status.TIME_LIMIT
        except LimitReached as limit:
            status = limit.status
        except KeyboardInterrupt as interrupt:
            vars(interrupt)["result"] = referee.result(Status.STOPPED, measure=False)
            raise
        return None if status is None else referee.result(status)


def _search(run: Run, referee: Referee, advice: Recommendations) -> Status | None:
    """Every profile that the referee sees has the right payoffs. It checks the rest."""
    oracle, sample = run.oracle, run.sample
    advice.evaluate(run)
    for own, marginal in zip(advice.strategies, advice.marginals, strict=True):
        for i in np.flatnonzero(marginal).tolist():
            sample.add(own[i])
    recommended = sample.strategies()
    eps = np.array([oracle.tolerance(scale) for scale in advice.scales.tolist()])
    profile = sample.profile(np.concatenate([own[own > 0] for own in advice.marginals]).tolist())
    # The marginals come first, because they are the answer whenever the advice is independent.
    if (abs(oracle.payoffs(profile) - advice.payoffs) <= eps).all() and _holds(
        run, referee, profile
    ):
        return Status.EQUILIBRIUM
    while True:
        sizes = sample.sizes
        surplus = _surplus(run, advice, eps)
        probabilities = matching_equilibrium(surplus, run.deadline, run.counts)
        if probabilities is None:
            return None
        if _holds(run, referee, Profile(oracle.terms, recommended, probabilities.tolist())):
            return Status.EQUILIBRIUM
        if sample.sizes == sizes:
            return Status.PRECISION_LIMIT


def _holds(run: Run, referee: Referee, profile: Profile) -> bool:
    """Whether the profile is an equilibrium. If not, its deviations join the sample."""
    referee.offer(profile)
    replies = run.oracle.respond_all(profile, early=True)
    if referee.accepts(profile, replies):
        return True
    for reply in replies:
        if reply.deviates:
            run.sample.add(reply.strategy)
    return False


def _surplus(run: Run, advice: Recommendations, eps: Vector) -> Surplus:
    offsets, own, payoffs = run.sample.finite_game()
    owner = np.repeat(np.arange(len(eps)), np.diff(offsets))
    is_advised = np.arange(len(own)) - offsets[owner] < np.array(advice.support_sizes)[owner]
    advised, strategies = np.flatnonzero(is_advised), run.sample.strategies()
    rows, tolerances = payoffs[:, advised], np.empty(len(eps))
    for p, player in enumerate(run.game.players):
        block = rows[offsets[p] : offsets[p + 1]]
        # A player's probabilities sum to one, so their own columns can carry the constants.
        constant = player.constant if isinstance(player, Player) else 0.0
        wanted = advice.payoffs[p] - constant
        block[:, owner[advised] == p] = own[offsets[p] : offsets[p + 1], None] - wanted
        for k, externality in run.game._externalities[p].items():
            columns = owner[advised] == k
            block[:, columns] += [externality @ strategies[i].values for i in advised[columns]]
        scale = max(advice.scales[p], abs(block[: advice.support_sizes[p]]).max()) or 1.0
        block /= scale
        rounding = ROUNDING / 8 * max(1.0, abs(constant) / scale)
        tolerances[p] = max(_SHARE * eps[p] / scale, rounding)
    order = np.append(advised, np.flatnonzero(~is_advised))
    return Surplus(rows[order], owner[order], tolerances)
