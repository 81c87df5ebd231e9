"""What the default method tries before its first round."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ipgfast._core.regret.profile import Profile
from ipgfast.equilibria.guesses.table import opening_guess, spread_seed
from ipgfast.equilibria.run import Run
from ipgfast.equilibria.turns import take_turns
from ipgfast.equilibria.verdict import NashVerdict
from ipgfast.finite.multiway import Joined, MultiwayGame, MultiwaySolver
from ipgfast.model.errors import UnboundedPayoffError
from ipgfast.model.strategy import MixedStrategy
from ipgfast.model.terms.matrices import Linear
from ipgfast.model.terms.multiway import Tensor
from ipgfast.model.terms.sampled import Cells
from ipgfast.responses.shapes import picks_one
from ipgfast.runtime.deadline import TimeLimitReached


def opening(run: Run, verdict: NashVerdict) -> Sequence[MixedStrategy] | None:
    """Offer the verdict a guess that needs no sample. It may return a start for the rounds."""
    if not run.meter.custom or run.structure.is_pairwise:
        guess = opening_guess(run)
    elif (game := _whole_table(run)) is not None:
        guess = _traced(run, game)
    else:
        return _walked(run, verdict)
    if guess is not None:
        verdict.offer(guess)
        verdict.accepts(guess, run.meter.respond_all(guess, True))
    return None


def _whole_table(run: Run) -> MultiwayGame | None:
    """The game itself, if every player picks one variable and is paid by tables."""
    own, terms = [], []
    for p, (problem, shape) in enumerate(zip(run.problems, run.meter.shapes, strict=True)):
        if problem.constraints is None or not picks_one(problem.constraints, shape):
            return None
        own.append(np.zeros(problem.size))
        for term in problem.payoff.incentives:
            if type(term) is Linear:
                own[p] += term.c
            elif type(term) is Tensor:
                values = term.values.transpose(-1, *range(len(term.opponents)))
                terms.append(Joined(p, term.opponents, Cells(values)))
            else:
                return None
    return MultiwayGame(np.cumsum([0, *map(len, own)]), np.concatenate(own), None, terms)


def _traced(run: Run, game: MultiwayGame) -> Profile | None:
    solver, found = MultiwaySolver(game, run.deadline, run.counts, spread_seed(run, 0)), None
    with suppress(TimeLimitReached), run.searching:  # the run still needs a profile to return
        found = solver.trace(np.ones(len(game.own)))
    if found is None:
        return None
    played = {}
    for p, own in enumerate(np.split(found, game.offsets[1:-1])):
        for i in own.nonzero()[0].tolist():
            choice = np.zeros(len(own))
            choice[i] = 1
            played[run.meter.strategy(p, choice)] = own.item(i)
    return run.sample.adopt(played)


def _walked(run: Run, verdict: NashVerdict) -> Sequence[MixedStrategy] | None:
    """Best responses in turn end in congestion games. In those close to one, most come to rest.

    With continuous variables they would only creep up on an equilibrium.
    """
    walk = None
    if not run.meter.compiled.has_continuous:
        with suppress(TimeLimitReached, UnboundedPayoffError):
            walk = take_turns(run)
    if walk is None:
        return None
    if walk.moves:
        run.sample.adopt({only: 1.0 for (only,) in walk.profile.supports})
        verdict.offer(walk.profile)
        verdict.accepts(walk.profile, walk.moves)
    return run.meter.mixed(walk.profile)
