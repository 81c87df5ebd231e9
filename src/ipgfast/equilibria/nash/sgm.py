"""The sampled generation method: Algorithm 1 of Carvalho, Lodi and Pedroso."""

from __future__ import annotations

from ipgfast._core.regret.profile import Profile
from ipgfast.equilibria.nash.deviations import ask_in_turn
from ipgfast.equilibria.nash.searches import Search
from ipgfast.equilibria.nash.subroutines import Subroutines
from ipgfast.equilibria.run import Run
from ipgfast.equilibria.verdict import NashVerdict


def sgm(
    run: Run, verdict: NashVerdict, search: Search, profile: Profile, subroutines: Subroutines
) -> None:
    """From an equilibrium of the sample, add one deviation a round until there is none."""
    deviators: list[int] = []
    while True:
        verdict.offer(profile)
        moves = ask_in_turn(run, profile, deviators, subroutines)
        if not verdict.grows(profile, moves):
            return
        deviators.append(moves[-1].strategy.player)
        profile = search.any(profile)
