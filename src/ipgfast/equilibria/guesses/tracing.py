"""Pivots in the whole game, with best responses to find the strategies on the way."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ipgfast._core.equilibria.tracing import Tracer
from ipgfast._core.regret.profile import Profile
from ipgfast.equilibria.guesses.dense_game import DenseGame
from ipgfast.equilibria.run import Run
from ipgfast.model.arrays import Table, Vector
from ipgfast.model.strategy import MixedStrategy

#: The share of the way to a best response that a step of damped play goes, with dense interactions
#: and without. The first prior is the average over the shorter time, the others over the longer.
_DENSE_DAMPING, _DAMPING = 0.15, 0.05
_FIRST_TIME, _TIME = 8, 25
#: A path from a prior is cut after so many pivots. That doubles with each cut until it is this
#: many a variable, and then grows slowly.
_FIRST_PIVOTS = 800
_PIVOTS_A_VARIABLE = 8
_GROWTH = 1.05
#: A path from stand-ins that takes more pivots than this for each has left their neighbourhood.
_PIVOTS_A_STAND_IN = 40
#: With this many stand-ins, a player's mean is likely to be a mixture of true strategies already.
_MANY = 20
#: The wider the faces that relaxed paths cross, the nearer the true game is to the relaxed one. At
#: this dimension both kinds of path get equal work. Away from it the ratio moves by this power,
#: until one gets so many times the work of the other.
_WIDE = 4.9
_STEEPNESS = 15
_FAVOUR = 12


class Tracing:
    """Paths start from averaged play, or from an equilibrium of a dense relaxation."""

    def __init__(self, run: Run, dense: DenseGame | None, responses: int) -> None:
        meter = run.meter
        linear = np.concatenate([own.c for own in run.structure.matrices or ()])
        responders = [meter.responders[p].maximize for p in meter.players]
        self._tracer = Tracer(meter.compiled, linear, meter.kernels, responders, run.deadline.check)
        self._run, self._dense, self._rng = run, dense, np.random.default_rng(run.seed)
        self._response = responses // len(responders)
        self._play: Vector | None = None
        self._max_pivots = float(_FIRST_PIVOTS)
        self._work = self._relaxed_work = 0

    @classmethod
    def of(cls, run: Run, is_dense: bool, responses: int) -> Tracing | None:
        """``None`` where paths do not apply. ``responses`` is the work of one of every player."""
        terms = run.structure.matrices
        if terms is None or run.meter.custom or not all(own.size for own in run.problems):
            return None
        pairs = zip(terms, run.problems, strict=True)
        if any(own.Q is not None and problem.has_continuous for own, problem in pairs):
            return None  # a response would move with every step
        dense = DenseGame.of(run) if is_dense else None
        return cls(run, dense, responses) if dense or not run.meter.slow else None

    def guess(self, profile: Profile, allowed: float) -> list[MixedStrategy] | None:
        """The end of a path, if one arrives before the work of all so far is past that allowed."""
        tracer, dense, found = self._tracer, self._dense, None
        while found is None and self._work < allowed and tracer.has_room:
            before = self._work
            relaxed = dense if dense and self._is_turn_of(dense) else None
            found = self._from_relaxation(relaxed) if relaxed else self._from_play(profile)
            self._work = (
                tracer.work + self._response * tracer.responses + (dense.work if dense else 0)
            )
            self._relaxed_work += self._work - before if relaxed else 0
        return found

    def _is_turn_of(self, dense: DenseGame) -> bool:
        favour = min(max((max(dense.dimension, 0) / _WIDE) ** _STEEPNESS, 1 / _FAVOUR), _FAVOUR)
        favour = _FAVOUR if self._run.meter.slow else favour
        head_start = 2 * _FIRST_PIVOTS * self._response
        return self._relaxed_work <= favour * (self._work - self._relaxed_work + head_start)

    def _from_relaxation(self, dense: DenseGame) -> list[MixedStrategy] | None:
        faces = dense.equilibrium(self._rng)
        if faces is None:
            return None
        sizes = list(map(len, faces.stand_ins))
        if max(sizes) >= _MANY and (mixed := dense.as_mixtures(faces)):
            return mixed
        return self._trace(faces.means, _PIVOTS_A_STAND_IN * sum(sizes), faces.stand_ins)

    def _from_play(self, profile: Profile) -> list[MixedStrategy] | None:
        tracer, damping, time = self._tracer, _DENSE_DAMPING if self._dense else _DAMPING, _TIME
        if self._play is None:
            self._play = np.concatenate([profile.mean(p) for p in self._run.meter.players])
            time = _FIRST_TIME
            tracer.average_play(self._play, int(time / 4 / damping), damping)
        prior = tracer.average_play(self._play, int(time / damping), damping)
        limit = tracer.pivots + int(self._max_pivots)
        found = self._trace(prior, int(self._max_pivots))
        if tracer.pivots >= limit:
            self._max_pivots *= 2 if self._max_pivots < _PIVOTS_A_VARIABLE * len(prior) else _GROWTH
        return found

    def _trace(
        self, prior: Vector, max_pivots: int, stand_ins: Sequence[Table] = ()
    ) -> list[MixedStrategy] | None:
        before = self._tracer.pivots
        try:
            end = self._tracer.trace(prior, max_pivots, stand_ins)
        finally:
            self._run.counts.pivots += self._tracer.pivots - before
        if end is None or not all(len(weights) for _, weights in end):
            return None
        return [MixedStrategy._trusted(points, weights / weights.sum()) for points, weights in end]
