"""The default method: SGM with every player's deviation in a round, and a sample kept small."""

from __future__ import annotations

from ipgfast._core.regret.profile import Profile
from ipgfast.equilibria.guesses.paths import PathGuesser
from ipgfast.equilibria.guesses.select import guesser_for
from ipgfast.equilibria.nash.searches import Search
from ipgfast.equilibria.rehearsal import REHEARSAL_ROUND, rehearse
from ipgfast.equilibria.run import Run
from ipgfast.equilibria.verdict import NashVerdict
from ipgfast.regret.scout import Scout

#: A strategy is set aside after this many rounds unplayed, and one more for every so many so far.
#: That growth is what makes the method end: see docs/algorithms.md.
_PATIENCE = 8
_ROUNDS_FOR_ONE_MORE = 50
#: No game that ends within so many rounds and pivots is worth a path through the whole of it.
_FEW_ROUNDS = 16
_FEW_PIVOTS = 2000
#: Where payoffs are expressions, Newton's method makes a guess once in so many rounds.
_ROUNDS_A_ROOT = 4


def auto(run: Run, verdict: NashVerdict, search: Search, profile: Profile, guessing: bool) -> None:
    """From an equilibrium of the sample, add deviations until there is none."""
    meter, sample, history, counts = run.meter, run.sample, run.history, run.counts
    deviations, age = (Scout(meter) if meter.slow else meter).deviations, sample.cache.age
    guesses, paths, guess = guesser_for(run), None, None
    prefer_pure = meter.compiled.has_continuous
    while True:
        verdict.offer(profile)
        moves = deviations(profile)
        if not verdict.grows(profile, moves) and (guess is None or verdict.has_accepted):
            return
        rounds, guess = len(history), None
        age(_PATIENCE + rounds // _ROUNDS_FOR_ONE_MORE)
        if rounds == REHEARSAL_ROUND and guessing:
            rehearse(run, profile)
        if rounds >= guesses.next and guessing:
            guess = guesses.make(rounds, profile, moves)
        if (rounds >= _FEW_ROUNDS or counts.pivots >= _FEW_PIVOTS) and guessing and guess is None:
            paths = paths or PathGuesser(run)
            guess = paths.make(rounds, profile, moves) if rounds >= paths.next else None
        if meter.custom and guessing and not rounds % _ROUNDS_A_ROOT and run.structure.bends:
            from ipgfast.equilibria.nonlinear.nash import mixed_root

            guess = guess or mixed_root(run, profile)
        if guess is not None:
            profile = sample.adopt(guess)
        else:
            profile = (prefer_pure and search.pure()) or search.any(profile)


def sharpen_if_curved(run: Run, verdict: NashVerdict) -> None:
    """Only where a payoff may peak between the vertices of a player's continuous variables."""
    if run.meter.compiled.is_curved:
        from ipgfast.equilibria.nash.first_order import sharpen

        sharpen(run, verdict)
