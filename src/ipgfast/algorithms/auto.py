"""The default method: SGM with every player's deviation in a round, and a sample kept small."""

from __future__ import annotations

from ipgfast._core.profile import Profile
from ipgfast.algorithms.guesses import Guesses
from ipgfast.algorithms.referee import Referee
from ipgfast.algorithms.run import Run
from ipgfast.algorithms.searches import Search
from ipgfast.model.player import Player

#: A strategy is set aside after this many rounds unplayed, plus this share of all rounds so far.
#: The share is what makes the method end: see docs/algorithms.md.
_PATIENCE = 8
_PATIENCE_GROWTH = 0.02


def auto(run: Run, referee: Referee, search: Search, profile: Profile, guessing: bool) -> None:
    """From an equilibrium of the sample, add deviations until there is none."""
    sample, guesses, guessed = run.sample, Guesses(run), False
    prefer_pure = any(
        isinstance(player, Player) and 0 in player.integrality.data for player in run.game.players
    )
    while True:
        referee.offer(profile)
        replies = run.oracle.deviations(profile)
        if referee.accepts(profile, replies):
            return
        added = [sample.add(reply.strategy) for reply in replies if reply.deviates]
        if not any(added) and not guessed:  # a sampled strategy can gain only by rounding
            return
        rounds = len(run.history)
        sample.cache.age(_PATIENCE + int(_PATIENCE_GROWTH * rounds))
        guess = guesses.due(rounds, profile) if guessing else None
        guessed = guess is not None
        if guess is not None:
            profile = sample.adopt(guess)
        else:
            profile = (prefer_pure and search.pure()) or search.any(profile)
