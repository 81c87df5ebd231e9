"""Fictitious play, whose replies circle an equilibrium and so save the rounds of finding them."""

from __future__ import annotations

from ipgfast._core.equilibria import fictitious
from ipgfast._core.regret.profile import Profile
from ipgfast.equilibria.run import Run

#: It costs about as much as this many rounds, so it is for a run that has outlasted them.
REHEARSAL_ROUND = 2
#: Each player replies so many times, unless all have repeated their replies for `_CALM` turns.
_TURNS = 16
_CALM = 2
#: With more variables than this, the responses are most of a round, and there is little to save.
_SMALL = 600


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
