"""Fictitious play, whose replies circle an equilibrium and so save the rounds of finding them."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from itertools import chain, product

import numpy as np

from ipgfast._core.equilibria import fictitious
from ipgfast._core.regret.moves import Move
from ipgfast._core.regret.payoffs import Strategy
from ipgfast._core.regret.profile import Profile
from ipgfast.equilibria.run import Run
from ipgfast.model.terms.load import LoadTerm

#: It costs about as much as this many rounds, so it is for a run that has outlasted them.
REHEARSAL_ROUND = 2
#: Each player replies so many times, unless all have repeated their replies for `_CALM` turns.
_TURNS = 16
_CALM = 2
#: With more variables than this, the responses are most of a round, and there is little to save.
_SMALL = 600
#: The round and the turns of a `PlayGuesser`, and how many of each player's replies it keeps.
_LATE_ROUND, _LATE_TURNS, _KEPT = 12, 50, 25


def rehearse(run: Run, profile: Profile) -> None:
    """Widen the sample of a small game in which every player has a kernel.

    The next search starts from the last replies. A run that was given a wide start keeps its own.
    """
    meter, cache = run.meter, run.sample.cache
    if None in meter.kernels or max(cache.sizes()) > REHEARSAL_ROUND + 1:
        return
    if meter.compiled.variables <= _SMALL:
        with meter.responding:
            if latest := fictitious.play(cache, meter.kernels, profile, _TURNS, _CALM):
                cache.adopt(latest)


class PlayGuesser:
    """The same for players with terms, whose replies are dearer: once, in a run that drags on."""

    def __init__(self, run: Run) -> None:
        self._run, self.next = run, _LATE_ROUND

    @staticmethod
    def fits(run: Run) -> bool:
        """Whether quick kernels answer for all, and wide mixtures are cheap: loads need not be."""
        meter, payoffs = run.meter, run.structure.payoffs
        has_loads = any(isinstance(term, LoadTerm) for own in payoffs for term in own.incentives)
        if has_loads or meter.slow or not all(own.is_linear for own in payoffs):
            return False
        return all(own.plain is not None for own in meter.custom.values())

    def make(self, rounds: int, profile: Profile, moves: Sequence[Move]) -> dict[Strategy, float]:
        """Each player's last replies, which count in proportion to their turns."""
        meter, self.next = self._run.meter, sys.maxsize
        played = [list(own) for own in profile.supports]
        weights = [np.array(own) for own in profile.probabilities]
        for turn, p in product(range(_LATE_TURNS), meter.players):
            self._run.deadline.check()
            if p in meter.custom:
                with meter.responding:
                    reply = meter.playable(p, meter.custom[p].best_response(profile.mixed()))
            else:
                reply = meter.respond(profile, p).strategy
            played[p].append(reply)
            weights[p] = np.append(weights[p] * (turn + 1), 2) / (turn + 3)
            profile = Profile(meter.compiled, chain(*played), np.concatenate(weights))
        guess: dict[Strategy, float] = {}
        for own, shares in zip(played, weights, strict=True):
            last = shares[-_KEPT:]
            guess.update(zip(own[-_KEPT:], (last / last.sum()).tolist(), strict=True))
        return guess
