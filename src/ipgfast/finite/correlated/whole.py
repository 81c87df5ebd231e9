"""The best correlated equilibrium of a game with long lists, and a bound at every stage.

Whatever prices the incentive constraints have, no equilibrium is better than the best profile is in
the Lagrangian. An LP with few profiles would set wild prices, which call up profiles of no use. The
penalty limits the sum of the prices, so here it starts low, and rises as the LP settles.
"""

from __future__ import annotations

import math

import numpy as np

from ipgfast.finite.correlated.game import Distribution
from ipgfast.finite.correlated.landscape import PartSum
from ipgfast.finite.correlated.search import CorrelatedSearch
from ipgfast.finite.correlated.steps import SteppedGame
from ipgfast.finite.correlated.tolerances import IMPROVEMENT, LAST_PENALTY, NOISE, REFINED_NOISE
from ipgfast.finite.game import SearchCounts
from ipgfast.model.arrays import Indices, Mask, Vector
from ipgfast.runtime.deadline import Deadline

_FIRST_PENALTY, _RISE = 2.0, 4.0
#: The LP has settled once pricing promises less than this share of its lead on the best lottery.
_SETTLED = 0.3
#: What is added at once: constraints for one recommendation, and profiles.
_ROWS, _PROFILES = 4, 80
#: Local searches for each batch of profiles, and random profiles of strategies that are played.
_CLIMBS, _MIXES = 100, 3000
#: A new strategy needs constraints of its own, so the mixes come first. So many others may enter.
_FEWEST_NEW = 5
#: After so many batches, constraints alone are added until the lottery is an equilibrium.
_BATCHES = 8


class WholeSearch(CorrelatedSearch):
    """``start`` is an equilibrium, or near one. Regrets are held to the ``tolerances``."""

    _game: SteppedGame

    def __init__(
        self,
        game: SteppedGame,
        start: Distribution,
        tolerances: Vector,
        deadline: Deadline,
        counts: SearchCounts,
    ) -> None:
        super().__init__(game, start, deadline, counts)
        self._tolerances, self._rng = tolerances, np.random.default_rng(0)
        self._penalty, self._batches, self._best = _FIRST_PENALTY, 0, start
        self._set_costs()
        #: No equilibrium has a greater objective, in the units of `SteppedGame.objective`.
        self.bound = math.inf
        self.is_over = False

    def step(self) -> Distribution | None:
        """Solve the LP, add what it lacks, and return its answer if that is an equilibrium."""
        return self._on_thread(self._step)

    @property
    def _is_listed(self) -> bool:
        return False

    def _step(self) -> Distribution | None:
        self._resolve()
        game, (values, _, _, duals) = self._game, self._solution
        play, priced = self._distribution(values, NOISE), self._rows
        steps, usual = game.both_violated(play, self._tolerances, _ROWS)
        grew = self._add_rows(steps) | self._add_rows(usual)
        is_relaxed = values[0] > NOISE
        if grew and not is_relaxed and self._batches % _BATCHES == _BATCHES - 1:
            return None
        if not grew and not is_relaxed and len(usual.player):
            play = self._distribution(
                self._lp.refine(values, self._activities(values)), REFINED_NOISE
            )
            usual = game.violated(play, self._tolerances, _ROWS)
            grew = self._add_rows(usual)
        if (holds := not len(usual.player)) and self._worth(play) > self._worth(self._best):
            self._best = play
        landscape = game.lagrangian(priced, np.maximum(duals[1:], 0), 1.0)
        self._extend(landscape, play, grew, is_relaxed)
        return play if holds or not (grew or is_relaxed) else None

    def _extend(self, landscape: PartSum, play: Distribution, grew: bool, is_relaxed: bool) -> None:
        """Add the profiles that would improve the LP, and raise the penalty if they are poor."""
        level = landscape.values(self._profiles).max() + landscape.noise(play.profiles)
        profiles, values = _ranked(landscape, self._climbed(landscape, play))
        promise = _SETTLED * (level - self._worth(self._best)) * is_relaxed
        is_settled = values[0] <= level + max(promise, IMPROVEMENT) and (is_relaxed or not grew)
        if is_settled and self._game.is_searchable:
            profiles, values = _ranked(landscape, landscape.search(level, _PROFILES))
            self.bound = min(self.bound, values.max(initial=level))
        self._batches += 1
        mixes, worth = _ranked(landscape, self._mixes(play))
        mixes = mixes[worth > level + IMPROVEMENT][:_PROFILES]
        room = max(_FEWEST_NEW, (_PROFILES - len(mixes)) // 2)
        profiles = np.vstack([mixes, profiles[values > level + IMPROVEMENT][:room]])
        grew |= self._add_columns(np.unique(profiles, axis=0))
        if is_settled and is_relaxed and self._penalty < LAST_PENALTY:
            self._penalty *= _RISE
            self._set_costs()
        elif not grew:
            self.is_over = True

    def _climbed(self, landscape: PartSum, play: Distribution) -> Indices:
        """Local searches from played profiles, half of them with a strategy changed."""
        rng, playable = self._rng, np.array(self._game.playable)
        starts, half = rng.choice(play.profiles, _CLIMBS), np.arange(_CLIMBS // 2)
        held = rng.integers(len(playable), size=_CLIMBS)
        starts[half, held[half]] = rng.integers(playable[held[half]])
        held[half[::2]] = -1
        return landscape.climb(starts, held)[0]

    def _mixes(self, play: Distribution) -> Indices:
        return np.column_stack(
            [self._rng.choice(np.unique(own), _MIXES) for own in play.profiles.T]
        )

    def _worth(self, play: Distribution) -> float:
        return float(self._game.objective(play.profiles) @ play.probabilities)

    def _lasting(self) -> Mask:
        """With the best lottery's profiles, the LP can always meet every constraint."""
        best = set(map(tuple, self._best.profiles.tolist()))
        return np.array([own in best for own in map(tuple, self._profiles.tolist())])


def _ranked(landscape: PartSum, profiles: Indices) -> tuple[Indices, Vector]:
    """The distinct profiles with their values, best first."""
    profiles = np.unique(profiles, axis=0)
    values = landscape.values(profiles)
    order = np.argsort(-values, kind="stable")
    return profiles[order], values[order]
