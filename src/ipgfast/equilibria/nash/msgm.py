"""The modified sampled generation method: Algorithm 2 of Carvalho, Lodi and Pedroso."""

from __future__ import annotations

from dataclasses import dataclass, field

from ipgfast._core.regret.payoffs import Strategy
from ipgfast._core.regret.profile import Profile
from ipgfast.equilibria.nash.deviations import ask_in_turn
from ipgfast.equilibria.nash.searches import Search
from ipgfast.equilibria.nash.subroutines import Subroutines
from ipgfast.equilibria.run import Run
from ipgfast.equilibria.verdict import NashVerdict


@dataclass
class _Level:
    """Sampled game k."""

    #: x(k), which must be played. Sampled game 0 has none.
    forced: Strategy | None
    #: The equilibrium of sampled game k − 1.
    previous: Profile | None
    #: The deviations from this game's equilibria. They are in the sample, but are not played here.
    deviations: list[Strategy] = field(default_factory=list)


def msgm(
    run: Run, verdict: NashVerdict, search: Search, profile: Profile, subroutines: Subroutines
) -> None:
    """SGM as a depth-first search: each new strategy must be played, or the method backtracks."""
    levels = [_Level(None, None)]
    while True:
        verdict.offer(profile)
        deviators = [level.forced.player for level in levels if level.forced is not None]
        moves = ask_in_turn(run, profile, deviators, subroutines)
        if verdict.accepts(profile, moves):
            return
        deviation = run.sample.add(moves[-1].strategy)
        if deviation is None:  # a sampled strategy can gain only by rounding
            return
        levels[-1].deviations.append(deviation)
        levels.append(_Level(deviation, profile))
        profile = _solve_or_backtrack(run, search, levels)


def _solve_or_backtrack(run: Run, search: Search, levels: list[_Level]) -> Profile:
    while True:
        level = levels[-1]
        found = search.restricted(level.previous, level.forced, level.deviations)
        if found is not None:
            return found
        if len(levels) == 1:
            # Only rounding leads here. Game 0 takes in its deviations, so the sample still grows.
            level.deviations.clear()
            return search.any(None)
        for strategy in levels.pop().deviations:
            run.sample.remove(strategy)
        run.backtracks += 1
