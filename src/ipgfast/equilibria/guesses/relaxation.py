"""A guess at an equilibrium of a large linear game, from its linear relaxation.

When a player mixes over many items, their rows can be filled exactly in so many ways that their
point of the relaxation is a mixture of true strategies. If that holds for everyone, the
relaxation's equilibrium is one of the game.
"""

from __future__ import annotations

import math
import random
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from ipgfast._core.regret.moves import Move
from ipgfast._core.regret.profile import Profile
from ipgfast.equilibria.run import Run
from ipgfast.model.strategy import MixedStrategy

if TYPE_CHECKING:
    from ipgfast.equilibria.guesses.mixtures import Approximation
    from ipgfast.equilibria.guesses.relaxed_game import Optimum, RelaxedGame
    from ipgfast.equilibria.guesses.sparse_game import SparseGame

#: A game with this many variables gets a guess at once; a smaller one only if it drags on.
_LARGE = 700
_FIRST_RETRY = 40
#: Searches of the relaxation, each from other starting points, before giving up on finding one.
_ATTEMPTS = 8
#: Another equilibrium of the relaxation may be an exact mixture where this one is not. The more
#: items are split, in units of this many, the more that is worth against finishing by SGM.
_WORTH_A_RETRY = 40
_MOST_ATTEMPTS = 60
_EXACT = 1e-5
#: With fewer strategies in play than this, the rounds will soon end, and mixtures would miss.
_WIDE = 20
#: About the least nanoseconds in which pivoting through many rows can end, for each variable.
_LEAST_WORK = 5000


class RelaxationGuesser:
    _failures = 0

    def __init__(self, run: Run) -> None:
        self._run = run
        self.next = 1 if run.meter.compiled.variables >= _LARGE else _FIRST_RETRY

    def make(
        self, rounds: int, profile: Profile, moves: Sequence[Move]
    ) -> list[MixedStrategy] | None:
        """A profile whose means are an equilibrium of the relaxation, or at first, near one.

        A near miss is a good start, but later on it would undo what the rounds have gained.
        """
        self.next, played = max(3 * rounds // 2, _FIRST_RETRY), sum(profile.support_sizes())
        if rounds > 1 and played < _WIDE:
            return None
        seeds = random.Random(self._run.seed * 2**32 + rounds)
        with self._run.searching:
            if best := self._best(seeds, rounds == 1):
                return [own.strategy for own in best]
            if self._game is not None and not self._game.is_entangled:
                return None
            return self._by_pivoting(profile, self._run.counts.pivots * played**2, seeds)

    @cached_property
    def _game(self) -> RelaxedGame | None:
        from ipgfast.equilibria.guesses.relaxed_game import RelaxedGame

        return RelaxedGame.of(self._run.structure)

    @cached_property
    def _sparse_game(self) -> SparseGame | None:
        from ipgfast.equilibria.guesses.sparse_game import SparseGame

        return SparseGame.of(self._run.structure)

    def _by_pivoting(
        self, profile: Profile, spent_on_samples: int, seeds: random.Random
    ) -> list[MixedStrategy] | None:
        """For many rows. It pays where the sampled games are dear, so it gets a share of that."""
        run, work = self._run, spent_on_samples >> self._failures
        if work < _LEAST_WORK * run.meter.compiled.variables:
            return None
        if (game := self._sparse_game) is None:
            return None
        from ipgfast.equilibria.guesses.peeling import peel

        self._failures += 1
        means = [profile.mean(p) for p in run.meter.players]
        while work > 0:
            points, spent = game.equilibrium(means, seeds.getrandbits(63), work, run.deadline.check)
            work -= spent
            if points:
                pairs = zip(game.programs, points, strict=True)
                mixed = [own for pair in pairs if (own := peel(*pair, run.deadline)) is not None]
                if len(mixed) == len(points):
                    return mixed
                self._sparse_game = None  # its polytopes are not the players' hulls
                break
        return None

    def _best(self, seeds: random.Random, may_miss: bool) -> list[Approximation]:
        best: list[Approximation] = []
        made, attempts, game = 0, _ATTEMPTS, self._game
        while game is not None and not game.is_entangled and made < attempts:
            self._run.deadline.check()  # an attempt's kernels may all end before their first poll
            made, seed = made + 1, seeds.getrandbits(63)
            if not (optima := game.equilibrium(seed, self._run.deadline.check)):
                continue
            split = sum(own.split for own in optima)
            attempts = min(split**2 // _WORTH_A_RETRY**2, _MOST_ATTEMPTS)
            allowed = _error(best) if best else math.inf if may_miss else _EXACT
            guess = self._mixtures(game, optima, seed, allowed)
            if len(guess) == len(optima) and _error(guess) < allowed:
                best = guess
            if (best and _error(best) < _EXACT) or any(own.dear for own in guess):
                break
        return best

    def _mixtures(
        self, game: RelaxedGame, optima: Sequence[Optimum], seed: int, allowed: float
    ) -> list[Approximation]:
        """One for each player, up to the first that fails or errs by more than is allowed."""
        from ipgfast.equilibria.guesses.mixtures import as_mixture

        guess = []
        for own, optimum in zip(game.sets, optima, strict=True):
            if (found := as_mixture(own, optimum, seed, self._run.deadline.check)) is None:
                break
            guess.append(found)
            if found.error >= allowed:
                break
        return guess


def _error(guess: Sequence[Approximation]) -> float:
    return max(own.error for own in guess)
