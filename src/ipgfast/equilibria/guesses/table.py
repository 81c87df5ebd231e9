"""A guess at an equilibrium of a finite game, from its whole payoff table."""

from __future__ import annotations

from collections.abc import Sequence

from ipgfast._core.finite import table
from ipgfast._core.regret.moves import Move
from ipgfast._core.regret.payoffs import Strategy
from ipgfast._core.regret.profile import Profile
from ipgfast.equilibria.run import Run
from ipgfast.finite.game import FiniteGame
from ipgfast.finite.pivoting import Lemke
from ipgfast.runtime.deadline import TimeLimitReached

_FIRST_RETRY = 40
#: The most strategies of a finite game that is searched whole, which takes 300 MB.
MAX_STRATEGIES = 4200
#: So few that an opening guess which fails has cost next to nothing.
_FEW_STRATEGIES = 100
#: An odd number, which spreads neighbouring seeds over all 64 bits.
_SPREAD = 0x9E3779B97F4A7C15


class TableGuesser:
    """In a finite game the matrices are the payoff table, so pivoting needs no sample."""

    def __init__(self, run: Run) -> None:
        self._run, self.next = run, 1

    def make(
        self, rounds: int, profile: Profile, moves: Sequence[Move]
    ) -> dict[Strategy, float] | None:
        self.next = max(2 * rounds, _FIRST_RETRY)
        with self._run.searching:
            return _for_two(self._run, rounds) or self._trace(
                profile, spread_seed(self._run, rounds)
            )

    def _trace(self, prior: Profile, seed: int) -> dict[Strategy, float] | None:
        """Slower, but for any number of players and any scaling."""
        run, payoffs = self._run, prior.payoffs
        game = FiniteGame(*table.whole_game(payoffs, run.deadline.check))
        found = Lemke(run.deadline, run.counts, seed).scatter(game, table.all_means(prior), seed)
        return None if found is None else table.choices_played(payoffs, found)


def opening_guess(run: Run) -> Profile | None:
    """A guess at a small bimatrix game, where a first round would take as long as the answer."""
    if not 0 < table.count_choices(run.meter.kernels) <= _FEW_STRATEGIES:
        return None
    try:
        with run.searching:
            played = _for_two(run, 1)
    except TimeLimitReached:  # the run still needs a profile to return
        return None
    return None if played is None else run.sample.cache.adopt(played)


def spread_seed(run: Run, rounds: int) -> int:
    """A kernel's seed for this round of the run."""
    return (run.seed * 2**32 + rounds) * _SPREAD % 2**64


def _for_two(run: Run, rounds: int) -> dict[Strategy, float] | None:
    payoffs = run.meter.compiled
    if pure := table.mutual_best_replies(payoffs):  # most random bimatrix games have one
        return pure
    mixed, pivots = table.lemke_howson(payoffs, spread_seed(run, rounds), run.deadline.check)
    run.counts.pivots += pivots
    return mixed


def is_finite(run: Run, most: int) -> bool:
    """Whether every player picks one of their variables, of which there are so many at most."""
    return 0 < table.count_choices(run.meter.kernels) <= most
