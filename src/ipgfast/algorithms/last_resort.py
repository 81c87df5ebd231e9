"""What follows when a method ends on a near tie that its search could not tell from a tie."""

from __future__ import annotations

from ipgfast.algorithms.referee import Referee
from ipgfast.algorithms.run import Run
from ipgfast.algorithms.searches import Search

#: Each round may take a second, and with continuous variables there need be no last one.
_MAX_ROUNDS = 8


def last_resort(run: Run, referee: Referee, search: Search) -> None:
    """A few more rounds of SGM, with each sampled game solved in exact arithmetic."""
    for _ in range(_MAX_ROUNDS):
        profile = search.exactly()
        if profile is None:
            return
        referee.offer(profile)
        replies = run.oracle.deviations(profile)
        if referee.accepts(profile, replies):
            return
        added = [run.sample.add(reply.strategy) for reply in replies if reply.deviates]
        if not any(added):
            return
