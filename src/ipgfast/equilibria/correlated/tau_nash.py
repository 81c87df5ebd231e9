"""`CorrelatedResult.nash`: the τ-based Nash equilibrium of Carvalho, Lodi and Pedroso."""

from __future__ import annotations

from typing import Any

import numpy as np

from ipgfast._core.regret.profile import Profile
from ipgfast.equilibria.correlated.recommendations import Recommendations
from ipgfast.equilibria.run import Run
from ipgfast.equilibria.verdict import NashVerdict
from ipgfast.finite.correlated.nash import Surplus, matching_equilibrium
from ipgfast.model.arrays import Vector
from ipgfast.model.checks import check_choice
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game, structure_of
from ipgfast.model.outcome import Status
from ipgfast.model.result import CorrelatedResult, Result
from ipgfast.model.tolerances import ROUNDING
from ipgfast.runtime.call import until_limit
from ipgfast.runtime.options import Options

#: A regret is a surplus plus a shortfall, so each may take a little under half of eps.
_SHARE = 0.45


def tau_based_nash(
    result: CorrelatedResult, game: Game | None, options: dict[str, Any]
) -> Result | None:
    """A Nash equilibrium of the whole game that plays only recommended strategies, and pays each
    player what the result does, to within eps.

    ``None`` means that there is none. At a limit, the answer is a result with that status.
    """
    for name in options:
        check_choice(name, "option", [own for own in Options._fields if own != "well_supported"])
    game = result.game if game is None else game
    if game is None:
        raise InvalidGameError("a result that was read from a file needs its game: nash(game)")
    structure_of(game).refuse_shared("a correlated equilibrium")
    if len(result.eps) > 1 and (result.eps == result.eps[0]).all():  # it was given, not relative
        options.setdefault("eps", float(result.eps[0]))
    with Run(game, Options.among(options)) as run:
        verdict = NashVerdict(run)

        def work() -> Result | None:
            status = _search(run, verdict, Recommendations.of(run, result))
            return None if status is None else verdict.result(status)

        return until_limit(work, verdict.result)


def _search(run: Run, verdict: NashVerdict, advice: Recommendations) -> Status | None:
    """Every profile that the verdict sees has the right payoffs. It checks the rest."""
    meter, sample = run.meter, run.sample
    advice.evaluate(run)
    for own, marginal in zip(advice.strategies, advice.marginals, strict=True):
        for i in np.flatnonzero(marginal).tolist():
            sample.add(own[i])
    recommended = sample.strategies()
    eps = np.array([meter.tolerance(scale) for scale in advice.scales.tolist()])
    profile = sample.profile(np.concatenate([own[own > 0] for own in advice.marginals]).tolist())
    # The marginals come first, because they are the answer whenever the advice is independent.
    pays_alike = (abs(meter.payoffs(profile) - advice.payoffs) <= eps).all()
    if pays_alike and _holds(run, verdict, profile):
        return Status.EQUILIBRIUM
    if max(advice.support_sizes) == 1:
        return None
    for term in (term for payoff in run.structure.payoffs for term in payoff.terms):
        if len(term.opponents) > 1:
            raise InvalidGameError(
                f"{term.what} joins three or more players, so nash() can only try the lottery's "
                "marginals, which are no equilibrium with its payoffs; solve(game) finds another"
            )
    while True:
        sizes = sample.sizes()
        surplus = _surplus(run, advice, eps)
        probabilities = matching_equilibrium(surplus, run.deadline, run.counts)
        if probabilities is None:
            return None
        if _holds(run, verdict, Profile(meter.compiled, recommended, probabilities.tolist())):
            return Status.EQUILIBRIUM
        if sample.sizes() == sizes:
            return Status.PRECISION_LIMIT


def _holds(run: Run, verdict: NashVerdict, profile: Profile) -> bool:
    """Whether the profile is an equilibrium. If not, its deviations join the sample."""
    verdict.offer(profile)
    verdict.grows(profile, run.meter.respond_all(profile, early=True))
    return verdict.has_accepted


def _surplus(run: Run, advice: Recommendations, eps: Vector) -> Surplus:
    offsets, own, payoffs = run.sample.finite_game()
    owner = np.repeat(np.arange(len(eps)), np.diff(offsets))
    is_advised = np.arange(len(own)) - offsets[owner] < np.array(advice.support_sizes)[owner]
    advised, tables = np.flatnonzero(is_advised), run.sample.tables()
    recommended = [rows[:count] for rows, count in zip(tables, advice.support_sizes, strict=True)]
    rows, tolerances = payoffs[:, advised], np.empty(len(eps))
    for p, payoff in enumerate(run.structure.payoffs):
        block = rows[offsets[p] : offsets[p + 1]]
        # A player's probabilities sum to one, so their own columns can carry the constants.
        constant = payoff.constant
        wanted = advice.payoffs[p] - constant
        block[:, owner[advised] == p] = own[offsets[p] : offsets[p + 1], None] - wanted
        for term, values in payoff.spillovers(recommended):
            block[:, owner[advised] == term.opponent] += values
        scale = max(advice.scales[p], abs(block[: advice.support_sizes[p]]).max()) or 1.0
        block /= scale
        rounding = ROUNDING / 8 * max(1.0, abs(constant) / scale)
        tolerances[p] = max(_SHARE * eps[p] / scale, rounding)
    order = np.append(advised, np.flatnonzero(~is_advised))
    return Surplus(rows[order], owner[order], tolerances)
