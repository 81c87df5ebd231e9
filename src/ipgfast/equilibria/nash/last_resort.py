"""What follows when a method ends on a near tie that its search could not tell from a tie."""

from __future__ import annotations

from ipgfast.equilibria.nash.searches import Search
from ipgfast.equilibria.run import Run
from ipgfast.equilibria.verdict import NashVerdict

#: Each round may take a second, and with continuous variables there need be no last one.
_MAX_ROUNDS = 8


def last_resort(run: Run, verdict: NashVerdict, search: Search) -> None:
    """A few more rounds of SGM, with each sampled game solved in exact arithmetic."""
    for _ in range(_MAX_ROUNDS):
        profile = search.exactly()
        if profile is None:
            return
        verdict.offer(profile)
        if not verdict.grows(profile, run.meter.respond_all(profile, True)):
            return
