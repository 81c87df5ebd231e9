"""The first stage of `solve_correlated`: a Nash equilibrium, which is a correlated one too.

Pivoting finds it far sooner than the LP would find any equilibrium. It gives the run an answer to
fall back on, and a small sample that is sure to hold an equilibrium of the whole game.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ipgfast._core.regret.payoffs import Strategy
from ipgfast.equilibria.correlated.recommendations import Recommendations
from ipgfast.equilibria.guesses.table import is_finite
from ipgfast.equilibria.nash.auto import auto, sharpen_if_curved
from ipgfast.equilibria.nash.multiway import search_for
from ipgfast.equilibria.nash.subroutines import Subroutines
from ipgfast.equilibria.run import Run
from ipgfast.equilibria.starts import initialize
from ipgfast.equilibria.verdict import Candidate, NashVerdict
from ipgfast.equilibria.whole_game import sample_everything
from ipgfast.finite.correlated.coupling import independent
from ipgfast.finite.correlated.game import Distribution
from ipgfast.runtime.deadline import TimeLimitReached

#: The strategies met on the way fill the LP's first sample up to this size, and no further: the
#: LP has a row for each pair of a player's strategies, and its cost is about cubic in those.
FIRST_SAMPLE = 12
#: A finite game with at most this many strategies in all is sampled whole.
SMALL_FINITE = 24
#: The most profiles in which a product of mixed strategies is written out.
LONGEST_PRODUCT = 100_000
#: Strategies that differ by less than this share are steps towards the same one.
_NEAR = 0.05


class TwoStageRun(Run):
    """A run in which a Nash equilibrium need not be the last round, so limits apply after it."""

    goes_on = False
    #: Whether the gap is still to be closed.
    goes_further = False

    def record(self, support_sizes: tuple[int, ...], regret: float, *, last: bool) -> None:
        goes_on = self.goes_further or (self.goes_on and max(self.sample.sizes()) > 1)
        super().record(support_sizes, regret, last=last and not goes_on)


class NashStage(NashVerdict):
    """Runs the default method, and turns its profile into `Recommendations`."""

    def __init__(self, run: TwoStageRun) -> None:
        super().__init__(run)
        self._stages = run
        #: Whether the sample is the whole game.
        self.has_everything = False

    def solve(self, start: Any, *, goes_on: bool) -> Recommendations:
        """The equilibrium. Its support is left at the head of each player's sample, in order."""
        run, sample = self._stages, self._stages.sample
        everything = isinstance(start, str) and start == "all"
        everything |= start is None and is_finite(run, SMALL_FINITE)
        profile = initialize(run, None if everything else start)
        self.offer(profile)
        if everything:
            sample_everything(run, "start='all'", "another start", as_listed=True)
            self.has_everything = True
        given = sample.strategies() if everything or not isinstance(start, str | None) else []
        search = search_for(run, "lemke", "lemke", Subroutines())
        run.goes_on = goes_on
        if max(sample.sizes()) > 1:
            profile = search.any(profile)
        auto(run, self, search, profile, guessing=True)
        run.goes_on, rough = False, self.last
        sharpen_if_curved(run, self)
        assert self.last is not None
        nash = Candidate(*self.last)
        self._choose_sample(nash.profile.supports, given, self.last is not rough)
        found = self._independent(nash)
        if np.isnan(found.payoffs).any():
            found.measure(run)
        return found

    def so_far(self) -> Recommendations | None:
        """After a limit: the best profile, or its likeliest strategies if time is too short."""
        candidates = [Candidate(*kept) for kept in (self.best, self.last) if kept is not None]
        if not candidates:
            return None
        best = min(candidates, key=lambda c: (not c.is_equilibrium, c.regret))
        with suppress(TimeLimitReached):
            return self._independent(best)
        likeliest = np.array([[np.argmax(own) for own in best.profile.probabilities]])
        return Recommendations(best.profile.supports, Distribution(likeliest, np.ones(1)))

    def _choose_sample(
        self, supports: Sequence[Sequence[Strategy]], given: list[Strategy], is_sharp: bool
    ) -> None:
        """The steps that led up to a sharpened strategy would only let the LP spend eps."""
        sample = self._stages.sample
        met = [own[::-1] for own in sample.members]
        for strategy in sample.strategies():
            sample.remove(strategy)
        for strategy in itertools.chain(*supports, given):
            sample.add(strategy)
        for newer in itertools.chain.from_iterable(itertools.zip_longest(*met)):
            if newer is not None and sum(sample.sizes()) < FIRST_SAMPLE:
                x, played = newer.values, supports[newer.player]
                if not is_sharp or not any(np.allclose(x, s.values, _NEAR) for s in played):
                    sample.add(newer)

    def _independent(self, nash: Candidate) -> Recommendations:
        """A mixed profile as recommendations. They tell nothing, so the regrets stay the same.

        If a term joins three who mix and the product is too long, it is only a start for the LP.
        """
        meter, profile = self._stages.meter, nash.profile
        mixed = [np.array(own) for own in profile.probabilities]
        mixing = {p for p, own in enumerate(mixed) if len(own) > 1}
        needs_product = len(mixing) > 2 and any(
            len(mixing & {*term.opponents, None if term.is_passive else payoff.p}) > 2
            for payoff in meter.structure.payoffs
            for term in payoff.terms
        )
        whole = needs_product and math.prod(map(len, mixed)) <= LONGEST_PRODUCT
        found = Recommendations(profile.supports, independent(mixed, self._stages.deadline, whole))
        if needs_product and not whole:
            return found
        found.payoffs = meter.payoffs(profile)
        found.scales = np.array([meter.standing(profile, p)[1] for p in meter.players])
        for p, move in nash.proven.items():
            found.regrets[p], found.eps[p] = move.gain, move.eps
        found.regret = nash.regret
        return found
