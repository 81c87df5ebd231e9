"""Pivots in the whole game, with best responses to find the strategies on the way."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from ipgfast._core.equilibria.tracing import Tracer
from ipgfast._core.regret.profile import Profile
from ipgfast.equilibria.guesses.dense_game import DenseGame
from ipgfast.equilibria.run import Run
from ipgfast.model.arrays import Table, Vector
from ipgfast.model.strategy import MixedStrategy

#: Steps of damped play for the first prior, and for any, and the share of the way to a best
#: response that one goes.
_FIRST_STEPS = 100
_MOST_STEPS = 200
_DAMPING = 0.15
#: A path from a prior is cut after so many pivots. That doubles with each path until it is this
#: many a variable, and then grows slowly.
_FIRST_PIVOTS = 800
_PIVOTS_A_VARIABLE = 8
_GROWTH = 1.05
#: A path from stand-ins that takes more pivots than this for each has left their neighbourhood.
_PIVOTS_A_STAND_IN = 40
#: The wider the faces that relaxed paths cross, the nearer the true game is to the relaxed one. At
#: this dimension both kinds of path get equal work. Away from it the ratio moves by this power,
#: until one gets so many times the work of the other.
_WIDE = 4.9
_STEEPNESS = 15
_FAVOUR = 12

#: Each player's strategies, and their weights.
_End: TypeAlias = list[tuple[Table, Vector]]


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
        self._steps, self._max_pivots = _FIRST_STEPS, float(_FIRST_PIVOTS)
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
        while found is None and self._work < allowed:
            before = self._work
            relaxed = dense if dense and self._is_turn_of(dense) else None
            found = self._from_relaxation(relaxed) if relaxed else self._from_play(profile)
            self._work = (
                tracer.work + self._response * tracer.responses + (dense.work if dense else 0)
            )
            self._relaxed_work += self._work - before if relaxed else 0
        if found is None or not all(len(weights) for _, weights in found):
            return None
        return [
            MixedStrategy._trusted(points, weights / weights.sum()) for points, weights in found
        ]

    def _is_turn_of(self, dense: DenseGame) -> bool:
        favour = min(max((max(dense.dimension, 0) / _WIDE) ** _STEEPNESS, 1 / _FAVOUR), _FAVOUR)
        favour = _FAVOUR if self._run.meter.slow else favour
        head_start = 2 * _FIRST_PIVOTS * self._response
        return self._relaxed_work <= favour * (self._work - self._relaxed_work + head_start)

    def _from_relaxation(self, dense: DenseGame) -> _End | None:
        faces = dense.equilibrium(self._rng)
        if faces is None:
            return None
        max_pivots = _PIVOTS_A_STAND_IN * sum(map(len, faces.stand_ins))
        return self._trace(faces.means, max_pivots, faces.stand_ins)

    def _from_play(self, profile: Profile) -> _End | None:
        if self._play is None:
            self._play = np.concatenate([profile.mean(p) for p in self._run.meter.players])
            self._tracer.average_play(self._play, self._steps // 4, _DAMPING)
        prior = self._tracer.average_play(self._play, self._steps, _DAMPING)
        found = self._trace(prior, int(self._max_pivots))
        self._steps = min(2 * self._steps, _MOST_STEPS)
        self._max_pivots *= 2 if self._max_pivots < _PIVOTS_A_VARIABLE * len(prior) else _GROWTH
        return found

    def _trace(
        self, prior: Vector, max_pivots: int, stand_ins: Sequence[Table] = ()
    ) -> _End | None:
        before = self._tracer.pivots
        try:
            return self._tracer.trace(prior, max_pivots, stand_ins)
        finally:
            self._run.counts.pivots += self._tracer.pivots - before
