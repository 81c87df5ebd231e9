"""The default method: SGM with every player's deviation in a round, and a sample kept small."""

from __future__ import annotations

from ipgfast._core.profile import Profile
from ipgfast.algorithms.referee import Referee
from ipgfast.algorithms.run import Run
from ipgfast.algorithms.searches import Search
from ipgfast.model.player import Player


def auto(run: Run, referee: Referee, search: Search, profile: Profile) -> None:
    """From an equilibrium of the sample, add deviations until there is none."""
    sample, oracle = run.sample, run.oracle
    prefer_pure = any(
        isinstance(player, Player) and not player.integrality.all() for player in run.game.players
    )
    while True:
        referee.offer(profile)
        replies = oracle.respond_all(profile, early=True)
        if referee.accepts(profile, replies):
            return
        added = [sample.add(reply.strategy) for reply in replies if reply.deviates]
        if not any(added):  # a sampled strategy can gain only by rounding
            return
        now = len(run.history)
        for strategy in sample.strategies():
            if strategy.basic or strategy in added:
                strategy.last_played = now
            elif now - strategy.last_played > _patience(now):
                sample.remove(strategy, forget=True)
        profile = (prefer_pure and search.pure()) or search.any(profile)


def _patience(rounds: int) -> int:
    return 10 + rounds // 50
