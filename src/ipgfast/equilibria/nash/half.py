"""The half-approximate equilibrium of Daskalakis, Mehta and Papadimitriou."""

from __future__ import annotations

from ipgfast._core.regret.profile import Profile
from ipgfast.equilibria.run import Run
from ipgfast.equilibria.verdict import NashVerdict


def half(run: Run, verdict: NashVerdict, start: Profile) -> None:
    """Player 1 best-responds to player 0's start, and player 0 answers that half of the time.

    Each player then meets a strategy to which they play a best response with probability one half
    or more, so neither regret is above half of that player's range of payoffs.
    """
    meter, sample = run.meter, run.sample
    first = max(zip(start.probabilities[0], start.supports[0], strict=True), key=lambda e: e[0])[1]
    opening = Profile(meter.compiled, [first, start.supports[1][0]], [1.0, 1.0])
    second = meter.respond(opening, 1).strategy
    facing = Profile(meter.compiled, [first, second], [1.0, 1.0])
    answer = meter.respond(facing, 0)
    sample.add(second)
    sample.add(answer.strategy)
    profile = facing
    if answer.deviates:
        profile = Profile(meter.compiled, [first, answer.strategy, second], [0.5, 0.5, 1.0])
    verdict.offer(profile)
    verdict.accepts(profile, meter.respond_all(profile), last=True)
