"""Chooses the source of guesses that fits a game."""

from __future__ import annotations

from ipgfast.equilibria.guesses.guesser import Guesser
from ipgfast.equilibria.guesses.relaxation import RelaxationGuesser
from ipgfast.equilibria.guesses.table import MAX_STRATEGIES, TableGuesser, is_finite
from ipgfast.equilibria.rehearsal import PlayGuesser
from ipgfast.equilibria.run import Run


def guesser_for(run: Run) -> Guesser:
    if run.meter.compiled.is_curved:
        from ipgfast.equilibria.guesses.curved import curved_guesser

        return curved_guesser(run)
    if run.meter.custom and not run.structure.is_pairwise and PlayGuesser.fits(run):
        return PlayGuesser(run)
    return TableGuesser(run) if is_finite(run, MAX_STRATEGIES) else RelaxationGuesser(run)
