"""The half-approximate equilibrium of Daskalakis, Mehta and Papadimitriou."""

from __future__ import annotations

from ipgfast._core.profile import Profile
from ipgfast.algorithms.referee import Referee
from ipgfast.algorithms.run import Run


def half(run: Run, referee: Referee, start: Profile) -> None:
    """Player 1 best-responds to player 0's start, and player 0 answers that half of the time.

    Each player then meets a strategy to which they play a best response with probability one half
    or more, so neither regret is above half of that player's range of payoffs.
    """
    oracle, sample = run.oracle, run.sample
    first = max(zip(start.probabilities[0], start.supports[0], strict=True), key=lambda e: e[0])[1]
    opening = Profile(oracle.terms, [first, start.supports[1][0]], [1.0, 1.0])
    second = oracle.respond(opening, 1).strategy
    facing = Profile(oracle.terms, [first, second], [1.0, 1.0])
    answer = oracle.respond(facing, 0)
    sample.add(second)
    sample.add(answer.strategy)
    profile = facing
    if answer.deviates:
        profile = Profile(oracle.terms, [first, answer.strategy, second], [0.5, 0.5, 1.0])
    referee.offer(profile)
    referee.accepts(profile, oracle.respond_all(profile), last=True)
