"""The sampled generation method: Algorithm 1 of Carvalho, Lodi and Pedroso."""

from __future__ import annotations

from ipgfast._core.profile import Profile
from ipgfast.algorithms.deviations import ask_in_turn
from ipgfast.algorithms.referee import Referee
from ipgfast.algorithms.run import Run
from ipgfast.algorithms.searches import Search
from ipgfast.algorithms.subroutines import Subroutines


def sgm(
    run: Run, referee: Referee, search: Search, profile: Profile, subroutines: Subroutines
) -> None:
    """From an equilibrium of the sample, add one deviation a round until there is none."""
    deviators: list[int] = []
    while True:
        referee.offer(profile)
        replies = ask_in_turn(run, profile, deviators, subroutines)
        if referee.accepts(profile, replies):
            return
        deviation = run.sample.add(replies[-1].strategy)
        if deviation is None:  # a sampled strategy can gain only by rounding
            return
        deviators.append(deviation.player)
        profile = search.any(profile)
